"""Swimmers whose tumbles depend on their past, with their true drift and diffusion along x.

They swim in a plane with no walls, and a tumble takes no time. No code of the library is used.
Lengths are in µm, and times in s.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

FIELD = 600.0  # the width of the square in which the cells start
BLUR = 0.15  # the camera's error in each coordinate
SPEED_SPREAD = 0.15  # the standard deviation of the logarithm of a cell's speed
WANDERING = 0.06  # the rotational diffusion of a run
TUMBLE_ANGLE = np.sqrt(2 * np.log(3))  # a normal angle of this size has a mean cosine of 1/3
FLICK_SCATTER = np.radians(20)  # about a right angle
TICKS = 8  # steps of the simulation in a frame; a cell turns in one of about 40
SETTLING = 15  # frames that the cells swim unseen, for each second of their memory and one more
# The truth is from so many cells and frames, which give the diffusion to about 2%. Its lag is
# several times the longest memory, by when the variance grows at its final rate.
TRUTH_CELLS, TRUTH_FRAMES, TRUTH_LAG = 4000, 1200, 150


class Swum(NamedTuple):
    """A table with the columns `track, t, x, y`, and the truth as a mean over the cells."""

    tracks: pd.DataFrame
    drift: float
    diffusion: float


@dataclass(frozen=True)
class Kind:
    """Cells that turn less often as they go towards larger x.

    Attributes:
        dt: The time between frames.
        bias: The share by which the rate is lower for a cell that heads along x.
        gain: The fall in the rate's logarithm for each µm that a cell is ahead of its mean place
            over its `memory`. In a linear gradient, that is a comparison of concentrations.
        turns: "tumble" through a normal angle, "reverse", or "alternate" between a reversal and a
            flick. "either" chooses between those two at random.
        stages: A run ends after so many exponential stages, so with several it is more regular.
    """

    speed: float = 20.0
    rate: float = 1.0
    dt: float = 0.2
    bias: float = 0.0
    gain: float = 0.0
    memory: float = 1.0
    turns: Literal["tumble", "reverse", "alternate", "either"] = "tumble"
    stages: int = 1

    def _angles(self, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The next turns of cells that have turned `counts` times."""
        if self.turns == "tumble":
            return rng.normal(0, TUMBLE_ANGLE, counts.size)
        side = rng.choice([-1, 1], counts.size)
        flick = side * rng.normal(np.pi / 2, FLICK_SCATTER, counts.size)
        if self.turns == "either":
            counts = rng.integers(2, size=counts.size)
        return np.where((counts % 2 == 0) | (self.turns == "reverse"), np.pi, flick)

    def paths(self, cells: int, frames: int, rng: np.random.Generator) -> np.ndarray:
        """Complex positions over (cell, frame), from zero."""
        tick, unseen = self.dt / TICKS, round(SETTLING * (1 + self.memory))
        speed = self.speed * rng.lognormal(-(SPEED_SPREAD**2) / 2, SPEED_SPREAD, cells)
        heading, stage = rng.uniform(0, 2 * np.pi, cells), rng.integers(2 * self.stages, size=cells)
        place, ahead, film = np.zeros(cells, complex), np.zeros(cells), []
        for _ in range(unseen + frames):
            for _ in range(TICKS):
                direction = np.exp(1j * heading)
                place = place + tick * speed * direction
                ahead += tick * (speed * direction.real - ahead / self.memory)
                rate = self.rate * (1 - self.bias * direction.real) * np.exp(-self.gain * ahead)
                advances = rng.random(cells) < tick * self.stages * rate
                stage += advances
                turning = advances & (stage % self.stages == 0)
                heading[turning] += self._angles(stage[turning] // self.stages, rng)
                heading += rng.normal(0, np.sqrt(2 * WANDERING * tick), cells)
            film.append(place)
        seen = np.transpose(film[unseen:])
        return seen - seen[:, :1]

    def tracks(self, cells: int, frames: int, rng: np.random.Generator) -> pd.DataFrame:
        """What a camera records of cells that start anywhere in the field."""
        starts = rng.uniform(0, FIELD, (cells, 2)) @ [[1], [1j]]
        paths = (starts + self.paths(cells, frames, rng)).ravel()
        track, frame = np.indices((cells, frames)).reshape(2, -1)
        x, y = rng.normal([paths.real, paths.imag], BLUR)
        return pd.DataFrame({"track": track + 1, "t": self.dt * frame, "x": x, "y": y})


@cache
def truth(kind: Kind) -> tuple[float, float]:
    """The drift, and the diffusion about each cell's own drift, from one large simulation.

    The covariances of successive ways sum to 2D times their duration. Unequal speeds also give
    unequal drifts, which add the same to every covariance. A far lag measures that part.
    """
    x = kind.paths(TRUTH_CELLS, TRUTH_FRAMES, np.random.default_rng(0)).real
    drift = x[:, -1].mean() / ((TRUTH_FRAMES - 1) * kind.dt)
    ways = x[:, TRUTH_LAG:] - x[:, :-TRUTH_LAG]
    ways -= ways.mean()
    near, far = (np.mean(ways[:, k:] * ways[:, :-k]) for k in (TRUTH_LAG, 3 * TRUTH_LAG))
    growth = np.mean(ways**2) + 2 * near - 3 * far
    return float(drift), float(growth / (2 * TRUTH_LAG * kind.dt))


LONG_MEMORY = Kind(gain=0.011, memory=10.0)
REVERSE_AND_FLICK = Kind(speed=40.0, rate=2.25, dt=0.08, bias=0.24, turns="alternate")


def long_memory(rng: np.random.Generator, cells: int = 130, frames: int = 151) -> Swum:
    """Swimmers that compare the attractant with that of the last 10 s."""
    return Swum(LONG_MEMORY.tracks(cells, frames, rng), *truth(LONG_MEMORY))


def reverse_and_flick(rng: np.random.Generator, cells: int = 130, frames: int = 151) -> Swum:
    """Swimmers that turn by 180° and by about 90° in turn, as Vibrio does."""
    return Swum(REVERSE_AND_FLICK.tracks(cells, frames, rng), *truth(REVERSE_AND_FLICK))
