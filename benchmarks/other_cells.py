"""Tracks of cells that the two-velocity model does not describe."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import i0, i1

TICKS = 10  # steps of the simulation in a frame
DIFFUSION = 0.5  # of the `carried` cells: their kicks have unit variance in a frame
SPEED, WANDER = 6.0, 0.4  # of the `crawling` cells, in µm/min and rad²/min


def _as_tracks(x: np.ndarray) -> pd.DataFrame:
    track, t = np.indices(x.shape)
    return pd.DataFrame({"track": track.ravel(), "t": t.ravel().astype(float), "x": x.ravel()})


def carried(
    rng: np.random.Generator, *, drift: float, memory: float = 0.0, cells: int = 40
) -> pd.DataFrame:
    """Cells with a uniform `drift`, seen at 60 frames, one unit apart.

    Their own velocity is Gaussian, and is forgotten in `memory` frames. At zero they are Brownian.
    """
    frames, kept = 60, np.exp(-1 / (TICKS * memory)) if memory else 0.0
    kicks = rng.standard_normal((cells, frames * TICKS)) / np.sqrt(TICKS)
    kicks[:, 0] /= np.sqrt(1 - kept**2)  # so that the velocity starts in its steady state
    moves = lfilter([1 - kept], [1, -kept], kicks) + drift / TICKS
    return _as_tracks(rng.uniform(0, frames, (cells, 1)) + moves.cumsum(axis=1)[:, ::TICKS])


def unlike(rng: np.random.Generator, *, cells: int = 40) -> pd.DataFrame:
    """Unbiased swimmers in a plane, each with its own speed and rate of tumbling.

    They are like E. coli at 20 frames a second, in µm and frames. A fifth of them hardly move. A
    track ends at a random time, or when its cell leaves a field 400 µm wide.
    """
    frames, width = 600, 400.0
    speed = rng.lognormal(0, 0.4, (cells, 1)) * np.where(rng.random((cells, 1)) < 0.2, 0.03, 1)
    tumbles = rng.random((cells, frames)) < rng.lognormal(np.log(0.02), 0.8, (cells, 1))
    turns = tumbles * rng.uniform(-np.pi, np.pi, tumbles.shape) + rng.normal(0, 0.08, tumbles.shape)
    heading = rng.uniform(-np.pi, np.pi, (cells, 1)) + turns.cumsum(axis=1)
    x = rng.uniform(0, width, (cells, 1)) + (speed * np.cos(heading)).cumsum(axis=1)
    ended = (x < 0) | (x > width) | (np.arange(frames) > 30 + rng.exponential(250, (cells, 1)))
    seen = ~np.maximum.accumulate(ended, axis=1)
    return _as_tracks(x + rng.normal(0, 0.12, x.shape))[seen.ravel()]


def _focus(drift: float) -> float:
    """Headings settle to a von Mises distribution, whose mean cosine gives the drift."""
    return float(brentq(lambda k: SPEED * i1(k) / i0(k) - drift, -20, 20))


def crawling(
    rng: np.random.Generator,
    *,
    drift: float = 0.0,
    towards: float = 0.0,
    cells: int = 80,
    frames: int = 31,
    interval: float = 1.0,
    stuck: float = 0.0,
    speed_spread: float = 0.3,
) -> pd.DataFrame:
    """Cells that steer and never tumble, like neutrophils, in µm and s.

    They crawl at 6 µm/min on average, and drift at exactly `drift` µm/min, `towards` an angle in
    degrees. The share `stuck` stays where it is. The frames are `interval` minutes apart.
    """
    field, blur = 600.0, 0.2  # µm
    focus, per_minute = _focus(drift), TICKS / interval
    heading = rng.vonmises(np.pi * (focus < 0), abs(focus), cells)
    speeds = SPEED * rng.lognormal(-(speed_spread**2) / 2, speed_spread, cells)
    speeds[: round(stuck * cells)] = 0
    moves = np.empty((cells, (frames - 1) * TICKS), complex)
    for tick in range(moves.shape[1]):
        moves[:, tick] = speeds * np.exp(1j * (heading + np.radians(towards))) / per_minute
        turn = rng.normal(0, np.sqrt(2 * WANDER / per_minute), cells)
        heading += turn - focus * WANDER * np.sin(heading) / per_minute
    start = rng.uniform(0, field, (cells, 2)) @ [[1], [1j]]
    path = np.hstack([start, moves]).cumsum(axis=1)[:, ::TICKS]
    path = path + rng.normal(0, blur, (*path.shape, 2)) @ [1, 1j]
    tracks = _as_tracks(path.real).assign(y=path.imag.ravel())
    tracks["t"] *= 60 * interval
    tracks.attrs = {"x_unit": "µm", "t_unit": "s"}
    return tracks


def crawling_diffusion(drift: float, speed_spread: float) -> float:
    """That of the `crawling` cells along their drift, in µm²/min, as a mean over the cells.

    With p the steady density of the heading, and F the integral of (cos - ⟨cos⟩) p from -π, the
    autocovariance of the cosine has the time integral ∫ F²/p over the heading, divided by `WANDER`.
    """
    heading, focus = np.linspace(-np.pi, np.pi, 721), _focus(drift)
    p = np.exp(focus * np.cos(heading)) / (2 * np.pi * i0(focus))
    F = cumulative_trapezoid((np.cos(heading) - drift / SPEED) * p, heading, initial=0)
    mean_square = SPEED**2 * np.exp(speed_spread**2)
    return float(mean_square * trapezoid(F**2 / p, heading) / WANDER)
