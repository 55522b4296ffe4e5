"""Counts of the same cells in every frame, and the share of them that is stuck.

A stuck cell adds to a count but never changes it. If a share m of the cells diffuses, the count n
of a bin of width w changes over a time τ by

    E[(n(t + τ) - n(t))²] = 2 m E[n] (1 - P),        P = erf(a) - (1 - exp(-a²)) / (a √π),

where a = w / √(4 D τ), and P is the chance that a cell is still in its bin (Smoluchowski's
fluctuations; Chandrasekhar 1943, chapter III). The plateau gives m, and the approach to it D.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from .. import tuning

WHOLE = 1e-3  # how near to whole multiples of one cell the values must be


@dataclass(frozen=True)
class Stuck:
    """The `share` of the cells that never move, and the `diffusion` of the others."""

    share: float
    diffusion: float


def _one_cell(values: np.ndarray) -> float | None:
    """The value of one cell, if all `values` are whole multiples of it."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > WHOLE * gaps.max(initial=0)]
    if not gaps.size:
        return None
    counts = values / gaps.min()
    return float(gaps.min()) if np.abs(counts - counts.round()).max() < WHOLE else None


def _leaving(step: np.ndarray) -> np.ndarray:
    """1 - P, for a cell that moves by `step` bins in the root mean square."""
    a = 1 / (np.sqrt(2) * step)
    return 1 - erf(a) + (1 - np.exp(-(a**2))) / (a * np.sqrt(np.pi))


def stuck_cells(
    t: np.ndarray, x: np.ndarray, values: np.ndarray, residual: np.ndarray
) -> Stuck | None:
    """What the changes of counts in even bins and frames show, if they show stuck cells.

    `residual` is `values` less their smooth trend. If the best step is at either end of those that
    are tried, the plateau or the approach to it is out of sight, and nothing is claimed.
    """
    lags = np.arange(1, int(tuning.LAGS * t.size))
    even = all(np.allclose(np.diff(axis), np.diff(axis).mean(), rtol=0.01) for axis in (t, x))
    cell = _one_cell(values[np.isfinite(values)])
    if cell is None or not even or lags.size < tuning.LEAST_LAGS:
        return None
    changes = [np.nanmean((residual[lag:] - residual[:-lag]) ** 2) for lag in lags]
    # Each change is known to about the same relative error, so they are compared as logarithms.
    logs = np.log(np.array(changes) / (2 * cell * np.nanmean(values)))
    log_moving = logs - np.log(_leaving(tuning.STUCK_STEPS[:, None] * np.sqrt(lags)))
    best = log_moving.var(axis=1).argmin()
    share = 1 - np.exp(log_moving[best].mean())
    if best in (0, tuning.STUCK_STEPS.size - 1) or share < tuning.LEAST_STUCK:
        return None
    step = tuning.STUCK_STEPS[best] * (x[1] - x[0])
    return Stuck(float(share), float(step**2 / (2 * (t[1] - t[0]))))
