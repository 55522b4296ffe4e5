"""Tracks looked over with no model: before a fit, and for what they add to its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ..inference.details import Details
from ..inference.notices import Notice, notice_if
from ..inference.pace import pace_of
from ..inference.plain_drift import ACROSS
from ..inference.result import Fit
from ..inference.track_table import names_of
from .direction import Moves, off_axis_warning, tilt_warning, velocity_in_words
from .figures import Migration
from .paths import Paths
from .stage import Stage, find_stage

COMMON_ORIGIN = (
    "The tracks share their origin, so they were shifted, and where each cell was is lost. "
    "{consequence} To see how the cells vary with the place, export the positions as recorded."
)
_EVEN = "The kernel was therefore taken to be the same everywhere."
_UNIFORM = "A law then holds only if its drift is the same everywhere, as in a uniform field."


def _as_table(paths: Paths, like: pd.DataFrame) -> pd.DataFrame:
    """`paths`, with the coordinates and the attributes of the table that they came from."""
    positions = dict(zip("xyz", paths.points.T, strict=False))
    if "azimuth" in like:
        x, y = paths.points.T
        positions = {"x": np.hypot(x, y), "azimuth": np.arctan2(y, x)}
    table = pd.DataFrame({"track": paths.labels[paths.track], "t": paths.t} | positions)
    table.attrs = dict(like.attrs)
    return table


def _in_words(stage: Stage, paths: Paths, tracks: pd.DataFrame) -> str:
    pace = pace_of([_as_table(paths, tracks)])
    parts = velocity_in_words(tracks.attrs, stage.velocity(paths).tolist(), pace)
    return f"{stage.stuck:,} stuck cells move together, at {parts}"


def _steadied(
    tracks: pd.DataFrame, paths: Paths, stage: Stage | None, steady: Paths
) -> pd.DataFrame:
    """The tracks along `steady`, which is `paths` less the stage, and a note of what was done."""
    if stage is None:
        table = tracks.copy(deep=False)
        note = "No stuck cells show that the stage drifts, so nothing was taken off."
    else:
        table = _as_table(steady, tracks)
        note = f"{_in_words(stage, paths, tracks)}. Their path was taken off every track."
    table.attrs = tracks.attrs | {"notes": [*tracks.attrs.get("notes", []), note]}
    return table


@dataclass(frozen=True, eq=False)
class Review:
    """The `tracks` to fit, and for each the `stage` that still moves it, if any.

    It keeps no `Paths`, which would hold a second copy of a long film throughout the fit.
    """

    tracks: list[pd.DataFrame]
    stages: list[Stage | None]
    share_their_origin: bool

    @classmethod
    def of(cls, tracks: Sequence[pd.DataFrame], *, subtract_stage: bool) -> "Review":
        paths = list(map(Paths.of, tracks, names_of(tracks)))
        stages = list(map(find_stage, paths))
        if subtract_stage:
            steady = _without(stages, paths)
            tracks = list(map(_steadied, tracks, paths, stages, steady))
            paths, stages = steady, [None] * len(paths)
        marked = any(each.attrs.get("common_origin") for each in tracks)
        return cls(list(tracks), stages, marked or any(each.share_their_origin() for each in paths))

    def _stage_warnings(self, all_paths: Sequence[Paths]) -> list[Notice]:
        names = names_of(self.tracks)
        return [
            Notice(
                f"{f'{name}: ' * (len(names) > 1)}{_in_words(stage, paths, tracks)}. So the stage "
                "or the sample drifts, and that is a part of every figure. To take it off, give "
                "--subtract-stage (subtract_stage=True in Python).",
                "stage_drift",
            )
            for name, tracks, paths, stage in zip(
                names, self.tracks, all_paths, self.stages, strict=True
            )
            if stage is not None
        ]

    def added_to(self, fit: Fit) -> Fit:
        """`fit`, with the plain figures, and with warnings of what its estimator cannot see."""
        paths = list(map(Paths.of, self.tracks, names_of(self.tracks)))
        migration, moves = Migration.of(paths), Moves.of(paths)
        velocity, details = moves.velocity, cast(dict[str, Any], migration.details())
        for name, component in zip(ACROSS, velocity[1:], strict=False):
            details |= component.details(name)
        details |= fit.details  # an estimator that leaves out stuck cells has its own vector

        warnings = self._stage_warnings(paths)
        if warnings:
            moves = Moves.of(_without(self.stages, paths))
            velocity = moves.velocity
            details |= velocity[0].details("drift_less_stage")
        else:
            quoted = zip(("plain_drift", *ACROSS), velocity, strict=False)
            velocity = [replace(v, mean=details[k], error=details[f"{k}_error"]) for k, v in quoted]
        attrs, pace = self.tracks[0].attrs, pace_of(cast(Sequence[pd.DataFrame], fit.data))
        warnings += tilt_warning(moves, attrs) or off_axis_warning(velocity, attrs, pace)
        consequence = _UNIFORM if fit.posterior and fit.posterior.fitted else _EVEN
        text = COMMON_ORIGIN.format(consequence=consequence)
        warnings += notice_if(self.share_their_origin, "common_origin", text)
        everything = (*warnings, *fit.warnings)
        return replace(
            fit, details=cast(Details, details), warnings=everything, migration=migration
        )


def _without(stages: Sequence[Stage | None], paths: Sequence[Paths]) -> list[Paths]:
    pairs = zip(stages, paths, strict=True)
    return [each if stage is None else stage.removed_from(each) for stage, each in pairs]
