"""The mean velocity of tracked cells, found with no model, as a check on a fitted drift.

The steps of one cell are not independent, so every error here is taken over whole tracks. With
d_i the distance that track i covers in the time τ_i, and n tracks,

    mean = Σ d_i / Σ τ_i,        error² = n/(n-1) Σ (d_i - mean τ_i)² / (Σ τ_i)².

This is the usual error of a ratio in cluster sampling.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from . import tuning
from .notices import Notice, notice_if
from .pace import Pace

ACROSS = ("plain_drift_y", "plain_drift_z")  # the keys in `Fit.details` of the other components
NO_UNITS = Pace()
MANY = 1e6  # degrees of freedom, with which Student's distribution is the normal one


@dataclass(frozen=True)
class PlainDrift:
    """A mean velocity, its standard error, and that error's degrees of freedom."""

    mean: float
    error: float
    degrees: float = MANY

    def details(self, name: str = "plain_drift") -> dict[str, float]:
        """The entries for `Fit.details`."""
        return {name: self.mean, f"{name}_error": self.error}

    def chance(self, probability: float) -> float:
        """How far from the truth the mean lies, either way, with this probability."""
        return self.error * float(stdtrit(self.degrees, 1 - probability / 2))


def _error_of_sum(track: np.ndarray, shares: np.ndarray) -> tuple[float, float]:
    """The standard error of the sum of `shares`, one to a step, and its degrees of freedom.

    A few long tracks may carry most of the variance, so the degrees are Satterthwaite's.
    """
    groupings = [pd.factorize(track)[0]]
    if groupings[0].max() + 1 < tuning.LEAST_GROUPS:
        groupings.append(np.arange(track.size) * tuning.LEAST_GROUPS // track.size)
    squares = max((np.bincount(groups, shares) ** 2 for groups in groupings), key=np.sum)
    if not squares.any():
        return 0.0, 1.0
    variance = squares.sum() * squares.size / max(squares.size - 1, 1)
    # For Gaussian sums the mean fourth power is three times the squared variance.
    degrees = 3 / np.sum((squares / squares.sum()) ** 2)
    return float(np.sqrt(variance)), float(np.clip(degrees, 1, max(squares.size - 1, 1)))


def _mean_and_shares(span: np.ndarray, move: np.ndarray) -> tuple[float, np.ndarray]:
    """The mean velocity, and each step's share of its error."""
    mean = move.sum() / span.sum()
    return float(mean), (move - mean * span) / span.sum()


def plain_drift(track: np.ndarray, span: np.ndarray, move: np.ndarray) -> PlainDrift:
    """The mean velocity of steps that belong to `track`, last for `span` and cover `move`.

    Example:
        >>> track = np.arange(100)
        >>> plain = plain_drift(track, np.ones(100), np.where(track < 50, 3.0, -1.0))
        >>> print(f"{plain.mean:.1f} ± {plain.error:.1f}")
        1.0 ± 0.2
    """
    mean, shares = _mean_and_shares(span, move)
    return PlainDrift(mean, *_error_of_sum(track, shares))


def disagreement_warning(
    plain: PlainDrift,
    fitted: float,
    *,
    expected: PlainDrift | None = None,
    causes: str = "",
    pace: Pace = NO_UNITS,
) -> list[Notice]:
    """A warning if the `fitted` mean drift is far from the plain mean, for no known reason.

    Walls are such a reason: cells that have piled up against one still drift, but no longer
    advance. So give as `expected` the plain mean of cells simulated with the fit, if there is one.
    `causes` names any others that the estimator knows of.
    """
    for other in (PlainDrift(fitted, 0.0), *([expected] if expected else [])):
        chance = tuning.DISAGREEMENT * np.hypot(plain.error, other.error)
        if abs(other.mean - plain.mean) <= max(chance, tuning.MATERIAL * abs(fitted)):
            return []
    text = (
        f"The fitted drift, {pace.speed(fitted)}, disagrees with the plain mean velocity of the "
        f"cells, {pace.speed(plain.mean, plain.error)}. Walls that stop the cells can do that, but "
        "so can cells that are few or unlike each other. Unless they pile up at a wall, trust the "
        "plain figure, and track more cells."
    )
    return [Notice(text + causes, "drift_disagrees")]


def change_warning(
    track: np.ndarray,
    t: np.ndarray,
    span: np.ndarray,
    move: np.ndarray,
    predicted: np.ndarray | float = 0.0,
    prefix: str = "",
    pace: Pace = NO_UNITS,
) -> list[Notice]:
    """A warning if the drift in one period of the film differs from that in the rest.

    `t` is the time at which each step starts. The mean velocity also changes under a steady
    kernel, as cells get under way or reach a wall. So give each step's `predicted` move, if the
    fit has one: then only what it leaves unexplained counts. `prefix` names the experiment.
    """
    edges = np.quantile(t, np.linspace(0, 1, tuning.PERIODS + 1))
    period = np.searchsorted(edges[1:-1], t, side="right")
    masks = [period == k for k in range(tuning.PERIODS)]
    if not all(mask.any() for mask in masks):
        return []
    means = [move[mask].sum() / span[mask].sum() for mask in masks]
    material = tuning.MATERIAL * np.abs(means).max()
    unexplained = move - predicted
    changes = False
    for mask in masks:
        shares = np.empty(t.size)
        inside, shares[mask] = _mean_and_shares(span[mask], unexplained[mask])
        outside, shares[~mask] = _mean_and_shares(span[~mask], unexplained[~mask])
        gap = PlainDrift(inside - outside, *_error_of_sum(track, np.where(mask, shares, -shares)))
        changes |= abs(gap.mean) > max(gap.chance(tuning.FALSE_ALARM / tuning.PERIODS), material)
    periods = ", ".join(
        f"{pace.speed(mean)} from t = {pace.moment(start)}"
        for mean, start in zip(means, edges, strict=False)
    )
    return notice_if(
        changes and np.ptp(means) > material,
        "drift_changes",
        f"{prefix}The drift changes during the film: the plain mean velocity is {periods}. The fit "
        "assumes a steady kernel, and gives an average. Look for a flow, a moving stage or a "
        "gradient that forms or fades, and fit each part by itself with --period.",
    )
