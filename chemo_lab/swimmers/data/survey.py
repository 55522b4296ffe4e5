"""A first look at the steps: their scales, the cells that are stuck, and the walls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import ConvexHull

from chemo_utils.errors import InputError
from chemo_utils.forward.compiled import compiled

from ...inference.tuning import LEAST_GROUPS
from .. import tuning
from .smoothing import Smoothing, find_smoothing
from .steps import INDEX, Steps, experiment_rows, frame_steps, lengths, positions


@dataclass(frozen=True)
class Survey:
    """The steps of the cells that move, and their scales.

    Attributes:
        steps: Those steps.
        memory: The number of frames in which a cell forgets its velocity.
        way: The typical length of a step, without the camera's noise.
        stride: The number of frames over which a velocity is taken.
        smoothing: What was done to the tracks before they were exported.
        pixel: The spacing of the grid to which x and y were rounded, or 0.
        stuck_share: The share of all steps that were left out as stuck.
        narrowest: The frames that a fast cell needs to cross the widest margin of a narrow field.
        cells: The number of tracks, stuck or not.
        jumps: The number of steps that were taken for wrong links.
    """

    steps: Steps
    memory: float
    way: float
    stride: int
    smoothing: Smoothing
    pixel: float
    stuck_share: float
    narrowest: float
    cells: int
    jumps: int

    @property
    def spacing(self) -> int:
        """The frames between two velocities that are compared in the search for a tumble."""
        return max(self.stride, round(self.smoothing.width / 2 + 0.01))

    @cached_property
    def places(self) -> np.ndarray:
        """Where along the gradient the steps lie that are clear of the walls, in order."""
        return np.sort(self.steps.place[self.steps.clearance > self.stride])

    @property
    def lags(self) -> np.ndarray:
        """Frames from 1 on, for as long as memory, tracks and field allow."""
        allowed = tuning.COMPARED_LAG * self.memory, self.steps.typical_size - 1, self.narrowest
        lags = np.geomspace(1, max(min(allowed), tuning.LEAST_COMPARED_LAG), tuning.LAGS)
        return np.unique(lags.round().astype(int))


def clear_starts(steps: Steps, lag: int) -> np.ndarray:
    """Steps that go on for `lag` more frames, in which their cells cannot reach a wall."""
    return sample(np.flatnonzero((steps.after >= lag) & (steps.clearance > lag)))


def sample(rows: np.ndarray) -> np.ndarray:
    return rows[:: 1 + rows.size // tuning.SAMPLE].copy()


def _memory(steps: Steps) -> float:
    """The lag at which the correlation of the steps falls by e, extrapolated in short tracks."""
    move, mean = steps.move, steps.move.mean(axis=0)

    def covariance(lag: int) -> float:
        rows = sample(np.flatnonzero(steps.after >= lag))
        if rows.size < tuning.LEAST_PAIRS:
            return np.nan
        return np.einsum("ni,ni", move[rows] - mean, move[rows + lag] - mean) / rows.size

    # Noise adds twice as much at lag 0 as it takes away at lag 1, and leaves the others alone.
    variance = covariance(0) + 2 * np.fmin(covariance(1) - covariance(2), 0)
    memory, lag = 0.0, 2
    while variance > 0 and np.isfinite(share := covariance(lag) / variance):
        memory = -lag / np.log(np.clip(share, 0.01, 0.99))
        if memory < lag:
            break
        lag += max(1, lag // 3)
    return float(memory)


def _typical_way(steps: Steps, frames: int) -> float:
    """The median way in so many frames. Its square weights each, so stuck cells do not count."""
    rows = sample(np.flatnonzero(steps.after >= frames - 1))
    way = lengths(steps.ways(rows, frames))
    return float(np.quantile(way, 0.5, weights=way**2 + 1e-300, method="inverted_cdf"))


@compiled()
def _stays(path: np.ndarray, bounds: np.ndarray, frames: int, radii: np.ndarray) -> np.ndarray:
    """The steps of every stretch of `frames`, or shorter piece, that stays within its radius."""
    still = np.zeros(len(path) - 1, np.bool_)
    for piece in range(len(bounds) - 1):
        span = min(frames, bounds[piece + 1] - bounds[piece])
        for first in range(bounds[piece], bounds[piece + 1] - span + 1):
            for k in range(first + span, first, -1):
                square = 0.0
                for axis in range(3):
                    square += (path[k, axis] - path[first, axis]) ** 2
                if square > radii[span] ** 2:
                    break
            else:
                still[first : first + span] = True
    return still


def _stuck(steps: Steps, straight: int, reach: float) -> np.ndarray:
    """The steps in which a cell stays put, where a swimmer makes the way `reach` in `straight`."""
    frames = max(4 * straight, tuning.LEAST_STILL)
    multiple = np.arange(frames + 1) / straight
    ways = reach * np.minimum(multiple, np.sqrt(multiple))  # straight, and then diffusive
    stuck = np.empty(len(steps), bool)
    for rows, batch in steps.batches():
        path = np.vstack([np.zeros(3), batch.move.cumsum(axis=0)])
        stuck[rows] = _stays(path, batch.bounds, frames, tuning.STILL * ways)
    return stuck


def _distance_to_edge(points: np.ndarray, coordinates: int) -> tuple[np.ndarray, float]:
    """The distance to the convex outline of the points, and the narrowest margin.

    A wall and the edge of the view are treated alike. Beyond the widest margin the distance is inf.
    """
    angles = 2 * np.pi * np.arange(tuning.OUTLINE) / tuning.OUTLINE
    outermost = [np.argmax(points @ [np.cos(a), np.sin(a), 0]) for a in angles]
    corners = points[outermost, :2] - points[:, :2].mean(axis=0)
    sides = ConvexHull(corners, qhull_options="QJ").equations
    normals = [(x, y, 0.0) for x, y, _ in sides]
    normals += [(0.0, 0.0, 1.0), (0.0, 0.0, -1.0)] * (coordinates == 3)
    nearest, narrowest = np.full(len(points), np.inf), np.inf
    for normal in normals:
        depth = points @ np.negative(normal)
        depth -= depth.min()
        margin = tuning.WIDEST_MARGIN * depth.max()
        np.minimum(nearest, depth, out=nearest, where=depth < margin)
        narrowest = min(narrowest, margin)
    return nearest, narrowest


def _with_clearance(steps: Steps, recorded: pd.DataFrame) -> tuple[Steps, float]:
    fast = np.quantile(lengths(steps.move), tuning.FAST)
    clearance, narrowest = np.zeros(len(steps), np.float32), np.inf
    for rows in experiment_rows(steps, recorded):
        if (links := steps.link[rows]).size >= tuning.LEAST_PAIRS:
            distance, margin = _distance_to_edge(positions(recorded, links), steps.coordinates)
            clearance[rows], narrowest = distance / fast, min(narrowest, margin)
    return replace(steps, clearance=clearance), narrowest / fast


def _pixel(steps: Steps, way: float) -> float:
    """The least move in x or y, if all moves are multiples of it."""
    moves = np.abs(steps.move[sample(np.flatnonzero(~steps.bridged)), :2])
    least = moves[moves > tuning.FINEST_PIXEL * way].min(initial=np.inf)
    multiples = moves / least
    on_grid = np.isfinite(least) and np.abs(multiples - multiples.round()).max() < tuning.OFF_GRID
    return float(least) if on_grid else 0.0


def require_steps(count: int) -> None:
    """Refuse tracks with too few usable steps."""
    if count < tuning.LEAST_STEPS:
        raise InputError(
            f"The tracks have {count} usable steps, and a fit of swimmers needs "
            f"{tuning.LEAST_STEPS}. A step is usable if its track has four frames or more, and its "
            "cell moves and is clear of the edges of the field. Give more or longer tracks."
        )


def survey_of(recorded: pd.DataFrame, centres: Sequence, *, placed: bool = True) -> Survey:
    """Cut the detections into steps, leave out what is stuck or spoilt, and measure the rest.

    Tracks that are not `placed` where they were recorded have an outline that is no wall.
    """
    steps, jumps = frame_steps(recorded, centres)
    require_steps(len(steps))
    cells, memory = pd.unique(steps.group).size, _memory(steps)
    straight = int(np.clip(round(memory / 2), 1, steps.typical_size))  # frames of nearly one run
    reach = _typical_way(steps, straight)
    stuck = _stuck(steps, straight, reach)
    steps = steps.only(~stuck)
    require_steps(len(steps))

    smoothing = find_smoothing(steps)
    spoilt = smoothing.reach  # a filter lacks neighbours at the ends of a track
    steps = steps.only((steps.before >= spoilt) & (steps.after >= spoilt))
    require_steps(len(steps))
    steps, narrowest = _with_clearance(steps, recorded) if placed else (steps, np.inf)

    few = pd.unique(steps.group).size < LEAST_GROUPS
    longest = max(tuning.LEAST_CUT, round(tuning.LONGEST_PIECE * memory))
    longest = min(longest, len(steps) // LEAST_GROUPS) if few else longest
    steps = replace(steps, piece=np.cumsum(steps.before % longest == 0, dtype=INDEX))
    steps = replace(steps, group=pd.factorize(steps.piece if few else steps.group)[0].astype(INDEX))

    way = reach / straight
    above_noise = smoothing.noise / (tuning.NOISE_SHARE * way)
    stride = np.clip(above_noise, *np.multiply(tuning.STRIDES, memory))
    stride = max(1, min(int(np.ceil(stride)), steps.typical_size // 4))
    require_steps(int(np.sum(steps.clearance > stride)))
    pixel = _pixel(steps, way)
    stuck_share = float(stuck.mean())
    return Survey(
        steps, memory, way, stride, smoothing, pixel, stuck_share, narrowest, cells, jumps
    )
