"""Films that the model of a steady kernel did not make, and two clean ones.

Each is of two-velocity cells in a closed channel, solved by the method of lines with no code of the
library. Lengths are in µm, and times in s.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.special import erf

SPEED, DIFFUSION, DRIFT, LENGTH = 14.0, 200.0, 0.6, 1000.0
PHOTONS = 4000  # in an average pixel
TIMES = np.linspace(0, 360, 61)
FACES = np.linspace(0, LENGTH, 301)  # of the solver's cells, three of which make a pixel
CELLS, WIDTH = (FACES[1:] + FACES[:-1]) / 2, FACES[1]
PIXELS = CELLS[1::3]
UNITS = {"x_unit": "µm", "t_unit": "s"}
SIGNAL_DIFFUSION, SIGNAL_AGE = 650.0, 20.0  # the attractant has spread so long before the film

Drift: TypeAlias = Callable[[np.ndarray, float], np.ndarray | float]


class Film(NamedTuple):
    """What is given to `fit`, the truth, and the code of the warning that names the `cause`."""

    data: xr.Dataset
    options: dict[str, Any]
    drift: float | np.ndarray
    diffusion: float | np.ndarray
    cause: str | None


def steady(x: np.ndarray, t: float) -> float:
    return DRIFT


def unbiased(x: np.ndarray, t: float) -> float:
    return 0.0


def fading(x: np.ndarray, t: float) -> float:
    return float(1.5 * np.exp(-t / 150))


def developing(x: np.ndarray, t: float) -> np.ndarray:
    """The drift of cells that sense the logarithm of a stream, which filled the right third."""
    spread = np.sqrt(4 * SIGNAL_DIFFUSION * (t + SIGNAL_AGE))
    centres = LENGTH * np.array([-1, 1, 3])[:, None]  # of the stream with its mirror images
    left, right = ((x - centres + side * LENGTH / 3) / spread for side in (1, -1))
    signal = np.sum(erf(left) - erf(right), axis=0) / 2
    slope = np.sum(np.exp(-(left**2)) - np.exp(-(right**2)), axis=0) / (np.sqrt(np.pi) * spread)
    sensitivity, threshold = 150.0, 0.3  # in µm²/s, and as a share of the stream's concentration
    return np.asarray(sensitivity * slope / (threshold + signal))


def band(width: float) -> np.ndarray:
    return 0.1 + np.exp(-(((CELLS - 0.45 * LENGTH) / width) ** 2) / 2)


def stream() -> np.ndarray:
    """Cells that fill the middle third, with sharp edges."""
    edge = 20.0
    inside = erf((CELLS - LENGTH / 3) / edge) - erf((CELLS - 2 * LENGTH / 3) / edge)
    return np.asarray(0.02 + inside / 2)


STARTS = {"band": band(80), "broad band": band(110), "stream": stream()}


@dataclass(frozen=True)
class Cells:
    """Their speed rises along the channel, from 1 - `speeding` to 1 + `speeding` times `SPEED`."""

    drift: Drift = steady
    start: str = "band"
    speeding: float = 0.0
    diffusion: float = DIFFUSION

    def speed(self, x: np.ndarray) -> np.ndarray:
        return SPEED * (1 + self.speeding * (2 * x / LENGTH - 1))


@cache
def density(cells: Cells) -> np.ndarray:
    """Over `TIMES` and `PIXELS`, with a mean of 1."""
    inner, relaxation = FACES[1:-1], SPEED**2 / cells.diffusion

    def change(t: float, state: np.ndarray) -> np.ndarray:
        rho, flux = np.split(state, [CELLS.size])
        carried = cells.drift(inner, t) * (rho[1:] + rho[:-1]) / 2
        pressure = cells.speed(inner) * np.diff(cells.speed(CELLS) * rho) / WIDTH
        return np.r_[-np.diff(np.r_[0, flux, 0]) / WIDTH, relaxation * (carried - flux) - pressure]

    first = STARTS[cells.start]
    start = np.r_[first / first.mean(), np.zeros(inner.size)]
    states = solve_ivp(change, TIMES[[0, -1]], start, t_eval=TIMES, rtol=1e-6, atol=1e-9).y.T
    return np.asarray(states[:, : CELLS.size].reshape(TIMES.size, PIXELS.size, -1).mean(axis=2))


def counted(light: np.ndarray, rng: np.random.Generator) -> xr.Dataset:
    """The photons that a camera catches of `light`, which is 1 in an average pixel."""
    counts = rng.poisson(PHOTONS * light).astype(float)
    return xr.Dataset({"rho": (("t", "x"), counts)}, {"t": TIMES, "x": PIXELS}, UNITS)


def _steady_film(data: xr.Dataset, cause: str | None) -> Film:
    return Film(data, {"speed": SPEED}, DRIFT, DIFFUSION, cause)


def changing(cells: Cells, rng: np.random.Generator, **options: Any) -> Film:
    """The true drift is the mean over the cells and the frames."""
    rho = density(cells)
    drifts = [np.mean(cells.drift(PIXELS, t) * frame) for t, frame in zip(TIMES, rho, strict=True)]
    given = {"speed": SPEED, **options}
    return Film(counted(rho, rng), given, float(np.mean(drifts)), DIFFUSION, "drift_changes")


def with_a_flat_field(rng: np.random.Generator) -> Film:
    frames = 16
    flat = rng.poisson(frames * PHOTONS, PIXELS.size) / frames
    return changing(Cells(developing, "stream"), rng, lighting=flat)


def chemokinesis(rng: np.random.Generator, speeding: float = 0.25) -> Film:
    cells = Cells(unbiased, speeding=speeding)
    diffusion = DIFFUSION * (cells.speed(PIXELS) / SPEED) ** 2
    return Film(counted(density(cells), rng), {"speed": SPEED}, 0.0, diffusion, "speed_varies")


def with_gamma(rng: np.random.Generator, gamma: float = 0.8) -> Film:
    photons = counted(density(Cells()), rng)
    grey = (PHOTONS * (photons / PHOTONS) ** gamma).round().assign_attrs(UNITS)
    return _steady_film(grey, "nonlinear_camera")


def partly_stuck(rng: np.random.Generator, share: float = 0.4, start: str = "stream") -> Film:
    rho = density(Cells(start=start))
    return _steady_film(counted(share * rho[0] + (1 - share) * rho, rng), "stuck_cells")


def smoothed_profile(rng: np.random.Generator) -> Film:
    """Counts in a steady state, after a moving average."""
    points, window, cells_each = 400, 21, 30
    x = (np.arange(points) + 0.5) * LENGTH / points
    rho = np.exp(DRIFT / DIFFUSION * x)
    counts = xr.DataArray(rng.poisson(cells_each * rho / rho.mean()).astype(float), {"x": x})
    smoothed = counts.rolling(x=window, center=True, min_periods=1).mean()
    return _steady_film(xr.Dataset({"rho": smoothed}, attrs={"x_unit": "µm"}), "smoothed_profile")


def clean(rng: np.random.Generator, background: float = 0.0) -> Film:
    return _steady_film(counted(density(Cells()) + background, rng), None)


FILMS: dict[str, Callable[[np.random.Generator], Film]] = {
    "A gradient that develops": lambda rng: changing(Cells(developing, "stream"), rng),
    "The same, with a flat field": with_a_flat_field,
    "Three inlets": lambda rng: changing(Cells(developing, "broad band"), rng),
    "A gradient that fades": lambda rng: changing(Cells(fading), rng),
    "A speed that varies, and no bias": chemokinesis,
    "A camera with a gamma of 0.8": with_gamma,
    "A smoothed steady profile": smoothed_profile,
    "A stream of which 40% is stuck": partly_stuck,
    "A clean film": clean,
    "A clean film over a background": lambda rng: clean(rng, background=0.3),
}
