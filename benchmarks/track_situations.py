"""Ordinary experiments with tracks that could mislead a fit, and two clean ones.

No cell meets a wall, and nothing depends on the place. Lengths are in µm, and times in s.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from . import other_swimmers
from .free_cells import Runners, Swimmers, filmed
from .other_cells import crawling, crawling_diffusion

IN_A_PLANE = {"dimensions": 2}
IN_A_CHANNEL = Runners(speed=12, drift=2, diffusion=120)
CHANNEL_WIDTH = 10.0
CHANNEL_DT = 0.4  # between the frames of any cells with two velocities: a third of a run or less
MINUTE = 60.0


class Situation(NamedTuple):
    """What is recorded, how it is fitted, and the truth.

    Attributes:
        data: A film, or the table of each file of tracks.
        options: Keywords for `fit`.
        drift: Along x. For a film it may have a value for each pixel, and so may the `diffusion`.
        cause: The code of the warning that names what is amiss, if there is one.
        also: The codes of other warnings that would be true.
        drift_across: Along y.
        conditions: Those that one table holds. A message names the cause if it names them all.
    """

    data: xr.Dataset | list[pd.DataFrame]
    options: dict[str, Any]
    drift: float | np.ndarray
    diffusion: float | np.ndarray
    cause: str | None
    also: tuple[str, ...] = ()
    drift_across: float = 0.0
    conditions: tuple[str, ...] = ()

    @property
    def clean(self) -> bool:
        return self.cause is None and not self.conditions


def _along_a_line(kind: Runners, cells: int, frames: int, rng: np.random.Generator) -> pd.DataFrame:
    return filmed(kind.paths(cells, frames, CHANNEL_DT, rng), CHANNEL_DT, rng)


def _in_a_channel(cells: int, degrees: float, rng: np.random.Generator) -> pd.DataFrame:
    """Each cell keeps its own distance from the side of a channel, which lies at an angle to x."""
    along = IN_A_CHANNEL.paths(cells, frames=81, dt=CHANNEL_DT, rng=rng)
    across = rng.uniform(0, CHANNEL_WIDTH, (cells, 1))
    return filmed((along + 1j * across) * np.exp(1j * np.radians(degrees)), CHANNEL_DT, rng)


def drift_along_y(rng: np.random.Generator) -> Situation:
    kind, dt = Swimmers(drift=3.7), 0.15
    tracks = filmed(1j * kind.paths(cells=150, frames=81, dt=dt, rng=rng), dt, rng)
    diffusion = kind.diffusion(degrees=90)
    return Situation([tracks], IN_A_PLANE, 0.0, diffusion, "off_axis", drift_across=kind.drift)


def replicates(rng: np.random.Generator) -> Situation:
    """The true drift is the mean of the three days."""
    drifts, diffusion = (2.8, 1.5, 1.8), 40.0
    days = [Runners(speed=8, drift=drift, diffusion=diffusion) for drift in drifts]
    tables = [_along_a_line(kind, cells=120, frames=61, rng=rng) for kind in days]
    return Situation(tables, {}, float(np.mean(drifts)), diffusion, "drifts_differ")


def two_conditions(rng: np.random.Generator) -> Situation:
    """Each numbers its tracks from 1. No one drift is true of both, so the stimulus's is taken."""
    drifts, diffusion, pause = {"buffer": 0.0, "aspartate": 3.0}, 60.0, 10 * MINUTE
    parts = []
    for number, (condition, drift) in enumerate(drifts.items()):
        kind = Runners(speed=10, drift=drift, diffusion=diffusion)
        tracks = _along_a_line(kind, cells=80, frames=51, rng=rng)
        parts.append(tracks.assign(t=tracks.t + number * pause, condition=condition))
    table = pd.concat(parts)
    return Situation([table], {}, drifts["aspartate"], diffusion, None, conditions=tuple(drifts))


def common_origin(rng: np.random.Generator) -> Situation:
    """The cells differ in their speeds, so only the fast ones get far."""
    drift, spread = 0.055, 0.5
    kind: dict[str, Any] = {"drift": drift * MINUTE, "speed_spread": spread}
    tracks = crawling(rng, cells=190, frames=101, interval=36 / MINUTE, **kind)
    tracks[["x", "y"]] -= tracks.groupby("track")[["x", "y"]].transform("first")
    return Situation([tracks], {}, drift, crawling_diffusion(**kind) / MINUTE, "common_origin")


def steering(rng: np.random.Generator) -> Situation:
    drift, spread = 0.029, 0.3
    kind: dict[str, Any] = {"drift": drift * MINUTE, "speed_spread": spread}
    tracks = crawling(rng, cells=120, frames=121, interval=20 / MINUTE, **kind)
    diffusion = crawling_diffusion(**kind) / MINUTE
    return Situation([tracks], IN_A_PLANE, drift, diffusion, "few_tumbles")


def long_memory(rng: np.random.Generator) -> Situation:
    tracks, drift, diffusion = other_swimmers.long_memory(rng)
    return Situation([tracks], IN_A_PLANE, drift, diffusion, "long_memory")


def reverse_and_flick(rng: np.random.Generator) -> Situation:
    tracks, drift, diffusion = other_swimmers.reverse_and_flick(rng)
    return Situation([tracks], IN_A_PLANE, drift, diffusion, "alternating_turns")


def tilted_channel(rng: np.random.Generator) -> Situation:
    """The truth is that along the channel."""
    tracks = _in_a_channel(cells=150, degrees=28, rng=rng)
    truth = IN_A_CHANNEL.drift, IN_A_CHANNEL.diffusion
    return Situation([tracks], {}, *truth, "tilted", also=("off_axis",))


def moving_stage(rng: np.random.Generator) -> Situation:
    """A fifth of the cells are stuck, and all move with the stage. The truth is of the others."""
    kind, cells, frames, dt, creep = Swimmers(drift=0), 200, 81, 0.2, 1.5
    paths = kind.paths(cells, frames, dt, rng)
    paths[: cells // 5] = paths[: cells // 5, :1]
    tracks = filmed(paths + creep * dt * np.arange(frames), dt, rng)
    return Situation([tracks], {}, 0.0, kind.diffusion(), "stage_drift", also=("stuck_cells",))


def clean_channel(rng: np.random.Generator) -> Situation:
    tables = [_in_a_channel(cells=50, degrees=0, rng=rng) for _ in range(3)]
    return Situation(tables, {}, IN_A_CHANNEL.drift, IN_A_CHANNEL.diffusion, None)


def clean_swimmers(rng: np.random.Generator) -> Situation:
    kind, dt = Swimmers(drift=3.2), 0.15
    tracks = filmed(kind.paths(cells=190, frames=101, dt=dt, rng=rng), dt, rng)
    return Situation([tracks], IN_A_PLANE, kind.drift, kind.diffusion(), None)


TRACKS: dict[str, Callable[[np.random.Generator], Situation]] = {
    "Swimmers that drift along y": drift_along_y,
    "Three days that disagree": replicates,
    "Two conditions in one table": two_conditions,
    "Tracks shifted to one origin": common_origin,
    "Crawling cells that steer": steering,
    "Swimmers with a memory of 10 s": long_memory,
    "Swimmers that reverse and flick": reverse_and_flick,
    "A channel at 28° to x": tilted_channel,
    "A stage that creeps": moving_stage,
    "Clean tracks in a channel, in three files": clean_channel,
    "Clean swimmers": clean_swimmers,
}
