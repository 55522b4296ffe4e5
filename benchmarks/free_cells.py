"""Cells that run and tumble far from any wall, with their true drift and diffusion.

No code of the library is used. Lengths are in µm, and times in s.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import circulant
from scipy.optimize import brentq

FIELD = 600.0  # the width of the square in which the cells start
BLUR = 0.15  # the camera's error in each coordinate
TICKS = 10  # steps of a swimmer's simulation in a frame; its diffusion then errs by under 1%
HEADINGS = np.linspace(0, 2 * np.pi, 32, endpoint=False)  # their smooth law needs few harmonics
HARMONICS = np.fft.fftfreq(HEADINGS.size, 1 / HEADINGS.size)


def filmed(paths: np.ndarray, dt: float, rng: np.random.Generator) -> pd.DataFrame:
    """The table of positions over (cell, frame), which are complex for cells in a plane."""
    track, frame = np.indices(paths.shape).reshape(2, -1)
    tracks = pd.DataFrame({"track": track + 1, "t": dt * frame})
    tracks["x"] = rng.normal(paths.real.ravel(), BLUR)
    if np.iscomplexobj(paths):
        tracks["y"] = rng.normal(paths.imag.ravel(), BLUR)
    return tracks


@dataclass(frozen=True)
class Runners:
    """Cells with two velocities, whose `diffusion` is the model's v²/(2 T0)."""

    speed: float
    drift: float
    diffusion: float

    def path(self, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One cell's exact positions. It starts in the steady state."""
        T0, lean = self.speed**2 / (2 * self.diffusion), self.drift / self.speed
        way = 1 if rng.random() < (1 + lean) / 2 else -1
        turns, places = [0.0], [rng.uniform(0, FIELD)]
        while turns[-1] < times[-1]:
            run = rng.exponential(1 / (T0 * (1 - way * lean)))
            turns.append(turns[-1] + run)
            places.append(places[-1] + way * self.speed * run)
            way = -way
        return np.interp(times, turns, places)

    def paths(self, cells: int, frames: int, dt: float, rng: np.random.Generator) -> np.ndarray:
        return np.array([self.path(dt * np.arange(frames), rng) for _ in range(cells)])


def _on_headings(factors: np.ndarray) -> np.ndarray:
    """The matrix that multiplies each harmonic of a function of the heading by its factor."""
    return circulant(np.fft.ifft(factors).real)


def _steady(generator: np.ndarray) -> np.ndarray:
    """The shares of the `HEADINGS` that `generator` leaves unchanged. They sum to 1."""
    return np.linalg.solve(generator.T + 1, np.ones(HEADINGS.size))


def _diffusion(generator: np.ndarray, velocity: np.ndarray) -> float:
    """The time integral of the autocovariance of a `velocity` that depends on the heading."""
    steady = _steady(generator)
    excess = velocity - steady @ velocity
    return float(steady @ (excess * np.linalg.solve(steady - generator, excess)))


@dataclass(frozen=True)
class Swimmers:
    """Cells like E. coli in a plane, which tumble less often as they head along their `drift`.

    A tumble takes no time, and turns the cell by a normal angle.
    """

    drift: float
    speed: float = 20.0
    speed_spread: float = 0.2  # the standard deviation of its logarithm
    tumble_rate: float = 1.0
    mean_cosine: float = 1 / 3
    rotational_diffusion: float = 0.06

    def _rates(self, heading: np.ndarray, bias: float) -> np.ndarray:
        return self.tumble_rate * (1 - bias * np.cos(heading))

    def _generator(self, bias: float) -> np.ndarray:
        turn = _on_headings(self.mean_cosine ** (HARMONICS**2) - 1)
        wander = _on_headings(-self.rotational_diffusion * HARMONICS**2)
        return wander + self._rates(HEADINGS, bias)[:, None] * turn

    @cached_property
    def bias(self) -> float:
        """The share of the tumble rate that gives the `drift`."""

        def excess(bias: float) -> float:
            return self.speed * _steady(self._generator(bias)) @ np.cos(HEADINGS) - self.drift

        return float(brentq(excess, -1, 1))

    def diffusion(self, degrees: float = 0.0) -> float:
        """At an angle to the drift, as a mean over the cells."""
        root_mean_square = self.speed * np.exp(self.speed_spread**2 / 2)
        velocity = root_mean_square * np.cos(HEADINGS - np.radians(degrees))
        return _diffusion(self._generator(self.bias), velocity)

    def paths(self, cells: int, frames: int, dt: float, rng: np.random.Generator) -> np.ndarray:
        """Complex positions over (cell, frame). The headings start in their steady state."""
        tick, turn = dt / TICKS, np.sqrt(-2 * np.log(self.mean_cosine))
        speeds = self.speed * rng.lognormal(-(self.speed_spread**2) / 2, self.speed_spread, cells)
        heading = rng.choice(HEADINGS, cells, p=_steady(self._generator(self.bias)))
        heading += HEADINGS[1] * rng.uniform(-0.5, 0.5, cells)
        moves = np.empty((cells, (frames - 1) * TICKS), complex)
        for step in range(moves.shape[1]):
            moves[:, step] = tick * speeds * np.exp(1j * heading)
            tumbles = rng.random(cells) < tick * self._rates(heading, self.bias)
            heading += tumbles * rng.normal(0, turn, cells)
            heading += rng.normal(0, np.sqrt(2 * self.rotational_diffusion * tick), cells)
        start = rng.uniform(0, FIELD, (cells, 2)) @ [[1], [1j]]
        return np.hstack([start, moves]).cumsum(axis=1)[:, ::TICKS]
