"""The plain drift as a vector, and whether the fitted axis is the one that the cells follow."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inference.notices import Notice, notice_if
from ..inference.pace import Pace
from ..inference.plain_drift import PlainDrift, plain_drift
from ..inference.tuning import FAST, JUMP, LEAST_GROUPS
from ..io.common.headings import coordinate_names
from . import tuning
from .paths import Paths


class Moves(NamedTuple):
    """The steps of several experiments, along the gradient and across it, without wrong links.

    Attributes:
        velocity: The mean along each coordinate.
        covariance: That of the steps.
        tracks: How many have a step.
    """

    velocity: list[PlainDrift]
    covariance: np.ndarray
    tracks: int

    @classmethod
    def of(cls, experiments: Sequence[Paths]) -> "Moves":
        shared = min(each.directions for each in experiments)
        usual_span = np.median(np.concatenate([each.spans for each in experiments]))

        def steps() -> Iterator[tuple[Paths, np.ndarray, np.ndarray]]:
            for paths in chain.from_iterable(each.batches() for each in experiments):
                move = paths.oriented_moves()[:, :shared]
                yield paths, move, np.linalg.norm(move, axis=1) / paths.spans.clip(usual_span)

        speeds = np.concatenate([speed[speed > 0] for _, _, speed in steps()])
        fastest = JUMP * np.quantile(speeds, FAST)
        stretches, products, count, tracks = [], np.zeros((shared, shared)), 0, 0
        for paths, move, speed in steps():
            sound = speed <= fastest
            track = tracks + pd.factorize(paths.track[paths.starts][sound])[0]
            stretches.append(_joined(track, np.column_stack([paths.spans, move])[sound]))
            products += move[sound].T @ move[sound]
            count, tracks = count + track.size, track.max(initial=tracks - 1) + 1
        track, span, *moves = np.concatenate(stretches).T
        mean = np.sum(moves, axis=1) / count
        velocity = [plain_drift(track, span, move) for move in moves]
        return cls(velocity, products / count - np.outer(mean, mean), int(tracks))


def _joined(track: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each track's number, and the sum of its steps. `plain_drift` needs all the steps of a few."""
    firsts = np.flatnonzero(np.diff(track, prepend=-1))
    if firsts.size < LEAST_GROUPS:
        return np.column_stack([track, steps])
    return np.column_stack([track[firsts], np.add.reduceat(steps, firsts)])


def axis_names(attrs: Mapping[Any, Any]) -> list[str]:
    """The file's own name for each of our coordinates."""
    return attrs.get("axes") or list(coordinate_names(attrs.get("axis", "x")).values())


def in_the_file(attrs: Mapping[Any, Any], vector: Sequence[float]) -> dict[str, float]:
    """A vector's components in the file's own coordinates."""
    components = dict(zip(axis_names(attrs), vector, strict=False))
    if angle := attrs.get("angle"):
        point = complex(*vector[:2]) * np.exp(1j * np.radians(angle))
        components |= {"x": point.real, "y": point.imag}
    return components


def velocity_in_words(attrs: Mapping[Any, Any], vector: Sequence[float], pace: Pace) -> str:
    """Such as "2 µm/min along x and 1 µm/min along y", in the file's own coordinates."""
    components = sorted(in_the_file(attrs, vector).items())
    return " and ".join(f"{pace.speed(value)} along {name}" for name, value in components)


def option_for(attrs: Mapping[Any, Any], vector: Sequence[float], doubt: float = 0.0) -> str:
    """The option that puts the axis along `vector`. A component within `doubt` may be zero."""
    components = in_the_file(attrs, vector)
    *others, (_, largest) = sorted((abs(value), name) for name, value in components.items())
    slight = max(doubt, np.tan(np.radians(tuning.TILT)) * np.linalg.norm(vector))
    if largest == "z" or not {"x", "y"} <= components.keys() or others[-1][0] < slight:
        return f"--axis {largest}"
    return f"--angle {np.degrees(np.arctan2(components['y'], components['x'])):.0f}"


def off_axis_warning(
    velocity: Sequence[PlainDrift], attrs: Mapping[Any, Any], pace: Pace
) -> list[Notice]:
    """A warning if the mean velocity has a clear part across the axis."""
    along, *others = velocity
    slight = np.tan(np.radians(tuning.OFF_AXIS)) * abs(along.mean)
    clear = [
        each for each in others if abs(each.mean) > max(each.chance(tuning.FALSE_ALARM), slight)
    ]
    if not clear:
        return []
    across = pace.speed(clear[0].mean, clear[0].error)
    if "centre" in attrs:
        text = f"The cells circle the centre, at {across}. Check --centre, and look for a flow."
        return [Notice(text, "off_axis")]
    vector = [each.mean for each in velocity]
    parts = velocity_in_words(attrs, vector, pace)
    option = option_for(attrs, vector, doubt=max(each.chance(0.05) for each in velocity))
    text = (
        f"The cells drift off the axis that was fitted. In the file's coordinates, their plain "
        f"mean velocity is {parts}. If the gradient lies that way, give {option}. If it does not, "
        "look for a flow or a moving stage."
    )
    return [Notice(text, "off_axis")]


def tilt_warning(moves: Moves, attrs: Mapping[Any, Any]) -> list[Notice]:
    """A warning if the cells keep to a line, as in a narrow channel, that is not the axis."""
    if len(moves.velocity) < 2 or "centre" in attrs:
        return []
    (least, most), directions = np.linalg.eigh(moves.covariance[:2, :2])
    line = directions[:, 1] * (np.sign(directions[0, 1]) or 1)
    tilt = np.degrees(np.arccos(min(line[0], 1)))
    enough = moves.tracks >= tuning.LEAST_TRACKS  # one straight run is a line too
    return notice_if(
        enough and least < tuning.ON_A_LINE * most and tilt > tuning.TILT,
        "tilted",
        f"The cells keep to a line that is tilted by {tilt:.0f}° from the axis, as in a narrow "
        "channel. This fit sees only the part of their motion along the axis, so its drift, speed "
        f"and diffusion are too small. Give {option_for(attrs, line.tolist())}.",
    )
