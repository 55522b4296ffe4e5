"""Tracks made ready to fit: checked, and cut into steps of one frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from chemo_utils.errors import InputError
from chemo_utils.forward.compiled import compiled

from ...inference.batches import batches
from ...inference.track_table import checked_tracks, frame_interval
from ...motility.simulation import COORDINATES
from .. import tuning

ALONG_X = np.array([1.0, 0.0, 0.0])
INDEX = np.int32  # for numbers that every step has; the usual type takes twice the memory


def checked(tracks: pd.DataFrame, name: str, dimensions: int) -> pd.DataFrame:
    """The columns `track, t, x, y[, z]`, sorted and without missed detections, or a refusal."""
    has_depth = dimensions == 3 and "z" in tracks and np.unique(tracks["z"].dropna()).size > 1
    axes = list(COORDINATES[: 3 if has_depth else 2])
    data = checked_tracks(tracks, name, axes)
    if (centre := data.attrs.get("centre")) is not None and not (
        np.ndim(centre) == 1 and 2 <= len(centre) <= len(axes) and np.isfinite(centre).all()
    ):
        raise InputError(f"The centre of {name} is {centre}. Give a point in {', '.join(axes)}.")
    return data


def positions(table: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Three coordinates for each of the `rows`. One that was not recorded is zero."""
    points = np.zeros((len(rows), 3))
    for axis, name in enumerate(COORDINATES):
        if name in table:
            points[:, axis] = table[name].to_numpy()[rows]
    return points


def lengths(vectors: np.ndarray) -> np.ndarray:
    """The length of each row."""
    return np.sqrt(np.einsum("ni,ni->n", vectors, vectors))


def along_gradient(
    points: np.ndarray, centre: Sequence[float] | None
) -> tuple[np.ndarray, np.ndarray]:
    """The place of each point along the gradient, and the unit vector in which that place grows."""
    if centre is None:
        return points[:, 0], np.broadcast_to(ALONG_X, points.shape)
    outward = np.zeros_like(points)
    outward[:, : len(centre)] = points[:, : len(centre)] - np.asarray(centre)
    distance = lengths(outward)
    return distance, outward / distance.clip(1e-300)[:, None]


@compiled()
def _ways(move: np.ndarray, rows: np.ndarray, frames: int) -> np.ndarray:
    ways = np.zeros((len(rows), 3))
    for n, first in enumerate(rows):
        for k in range(first, first + frames):
            for axis in range(3):
                ways[n, axis] += move[k, axis]
    return ways


def _chosen(values: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """The rows of the mask `keep`. A row that is only broadcast stays so, and takes no memory."""
    return values[keep] if values.strides[0] else values[: np.count_nonzero(keep)]


@dataclass(frozen=True)
class Steps:
    """Moves that last one frame each, in unbroken pieces of track.

    A move across missed detections is shared evenly among the frames that it spans.

    Attributes:
        move: The displacement, in three coordinates.
        place: Where the step starts, along the gradient.
        outward: The direction of the gradient there.
        link: The row of the detection that starts the move of which this is all or a part.
        piece: A label that changes wherever a step does not follow on from the one before.
        group: The number of its track, or of another unit that is independent of the others.
        clearance: How many frames a fast cell would need to get from here to a wall.
        dt: The time between frames.
        coordinates: How many coordinates were recorded.
    """

    move: np.ndarray
    place: np.ndarray
    outward: np.ndarray
    link: np.ndarray
    piece: np.ndarray
    group: np.ndarray
    clearance: np.ndarray
    dt: float
    coordinates: int

    def __len__(self) -> int:
        return len(self.link)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The first step of each piece, and then the number of steps."""
        return np.r_[np.flatnonzero(np.diff(self.piece, prepend=INDEX(-1))), len(self)]

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of steps in each piece."""
        return np.diff(self.bounds)

    @cached_property
    def before(self) -> np.ndarray:
        """How many steps of its piece come before each step."""
        firsts = self.bounds[:-1].astype(INDEX)
        return np.arange(len(self), dtype=INDEX) - np.repeat(firsts, self.sizes)

    @cached_property
    def after(self) -> np.ndarray:
        """How many steps of its piece come after each step."""
        lasts = self.bounds[1:].astype(INDEX) - 1
        return np.repeat(lasts, self.sizes) - np.arange(len(self), dtype=INDEX)

    @cached_property
    def bridged(self) -> np.ndarray:
        """Which steps are a part of a move across missed detections."""
        same = np.diff(self.link) == 0
        return np.r_[same, False] | np.r_[False, same]

    def ways(self, rows: np.ndarray, frames: int) -> np.ndarray:
        """The displacement in so many steps from each of the `rows`, whose pieces go on so long."""
        return _ways(self.move, rows, int(frames))

    @property
    def along(self) -> np.ndarray:
        """The part of each move that goes along the gradient."""
        return np.einsum("ni,ni->n", self.move, self.outward)

    @property
    def typical_size(self) -> int:
        """Half of the steps lie in pieces of at least this size."""
        return int(np.quantile(self.sizes, 0.5, weights=self.sizes, method="inverted_cdf"))

    def shifted(self, values: np.ndarray, frames: int) -> np.ndarray:
        """Each step's neighbour among `values`, so many frames later; NaN beyond its piece."""
        result = np.roll(values, -frames, axis=0)
        result[(self.after < frames) | (self.before < -frames)] = np.nan
        return result

    def moving(self, move: np.ndarray) -> "Steps":
        """Other moves in the same pattern, whose pieces need not be found again."""
        steps = replace(self, move=move)
        steps.__dict__.update(bounds=self.bounds, bridged=self.bridged)
        return steps

    def _columns(self) -> dict[str, np.ndarray]:
        every = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: values for name, values in every.items() if np.ndim(values)}

    def only(self, keep: np.ndarray) -> "Steps":
        """The steps of the mask `keep`. A new piece opens after each that is left out."""
        if keep.all():
            return self
        columns = self._columns() | {"piece": self.piece + np.cumsum(~keep, dtype=INDEX)}
        kept: dict[str, Any] = {name: _chosen(values, keep) for name, values in columns.items()}
        return replace(self, **kept)

    def part(self, rows: slice) -> "Steps":
        """A run of the steps, which shares their memory."""
        if rows.stop - rows.start == len(self):
            return self
        columns: dict[str, Any] = {name: each[rows] for name, each in self._columns().items()}
        return replace(self, **columns)

    def batches(self) -> Iterator[tuple[slice, "Steps"]]:
        """The steps in parts of whole pieces, each with its rows."""
        return ((rows, self.part(rows)) for rows in batches(self.bounds))


def _follows_on(tracks: pd.DataFrame) -> np.ndarray:
    """Which of an experiment's detections are followed by another of their track."""
    return np.r_[np.diff(pd.factorize(tracks.track)[0]) == 0, False]


def detections(data: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """All the experiments' rows, each with its `experiment`, and whether it `starts` a step."""
    if len({"z" in tracks for tracks in data}) > 1:
        raise InputError("Only some experiments have z. Fit those by themselves, or drop z.")
    tables, intervals = [], []
    for number, tracks in enumerate(data, 1):
        starts = _follows_on(tracks)
        intervals.append(frame_interval(np.diff(tracks.t)[starts[:-1]]))
        tables.append(tracks.assign(experiment=np.int16(number), starts=starts))
        tables[-1].attrs = {}
    if max(intervals) > (1 + tuning.SAME_INTERVAL) * min(intervals):
        raise InputError(
            f"The experiments have frames from {min(intervals):.4g} to {max(intervals):.4g} apart, "
            "but swimmers in one fit need one interval. Fit each frame rate by itself."
        )
    return pd.concat(tables, ignore_index=True)


def experiment_rows(steps: Steps, recorded: pd.DataFrame) -> list[slice]:
    """Where each experiment's steps are."""
    experiment = recorded.experiment.to_numpy()
    ends = np.searchsorted(experiment[steps.link], np.arange(experiment[-1] + 1), side="right")
    return [slice(first, end) for first, end in pairwise(ends)]


def _moves(recorded: pd.DataFrame, rows: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The move in one frame, from each of the `rows` to the next, which is so many frames later."""
    move = positions(recorded, rows + 1)
    move -= positions(recorded, rows)
    move /= frames[:, None]
    return move


def _sound_frames(recorded: pd.DataFrame) -> tuple[np.ndarray, float, int]:
    """The frames from each detection to the next, or 0 for a long gap, a wrong link or an end.

    Also the time between frames, and the number of wrong links.
    """
    rows = np.flatnonzero(recorded.starts).astype(INDEX)
    spans = np.diff(recorded.t)[rows]
    dt = frame_interval(spans)
    frames = np.rint(spans / dt).clip(1, tuning.LONGEST_GAP + 1).astype(np.int8)
    way, short = lengths(_moves(recorded, rows, frames)), frames <= tuning.LONGEST_GAP
    moving = way[short & (way > 0)]
    jumps = short & (way > tuning.JUMP * (np.quantile(moving, tuning.FAST) if moving.size else 0))
    sound = np.zeros(len(recorded), np.int8)
    sound[rows] = frames * (short & ~jumps)
    return sound, dt, int(jumps.sum())


def frame_steps(recorded: pd.DataFrame, centres: Sequence) -> tuple[Steps, int]:
    """The steps of one frame, without long gaps and wrong links; and the number of the latter."""
    frames, dt, jumps = _sound_frames(recorded)
    link = np.repeat(np.arange(len(recorded), dtype=INDEX), frames)
    along_x = np.broadcast_to(ALONG_X, (link.size, 3))
    steps = Steps(
        move=_moves(recorded, link, frames[link]),
        place=np.empty(link.size),
        outward=along_x if all(each is None for each in centres) else along_x.copy(),
        link=link,
        piece=np.cumsum(frames == 0, dtype=INDEX)[link],
        group=np.cumsum(~recorded.starts.to_numpy(), dtype=INDEX)[link],
        clearance=np.full(link.size, np.inf, np.float32),
        dt=dt,
        coordinates=3 if "z" in recorded else 2,
    )
    for rows, centre in zip(experiment_rows(steps, recorded), centres, strict=True):
        for _, batch in steps.part(rows).batches():
            frames_gone = np.arange(len(batch)) - np.searchsorted(batch.link, batch.link)
            start = positions(recorded, batch.link) + frames_gone[:, None] * batch.move
            batch.place[:], outward = along_gradient(start, centre)
            if centre is not None:
                batch.outward[:] = outward
    return steps, jumps
