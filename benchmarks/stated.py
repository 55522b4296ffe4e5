"""The figures that the answer of a fit states, judged against the truth of a situation."""

import numpy as np

from chemo_lab import Fit
from chemo_lab.inference.averages import (
    gradient_changes,
    misses_diffusion,
    misses_drift,
    plain_leads,
    presence,
)
from chemo_lab.report import estimates
from chemo_lab.report.rounding import Interval

from .scores import Score, band_of, score
from .track_situations import Situation

UNMENTIONED = Interval(0.0, 0.0, 0.0)  # what a reader takes a drift to be if nothing speaks of it
# With these warnings, the answer gives one drift and says nothing of how it varies with the place.
NO_PLACES = {"drifts_differ", "stage_drift", "common_origin"}


def _on_kernel(result: Fit, truth: float | np.ndarray) -> np.ndarray:
    """A true constant, or a true value for each pixel, at the points of the kernel."""
    if isinstance(truth, np.ndarray):
        return np.interp(result.kernel.x, result.data[0].x, truth)
    return np.full(result.kernel.x.size, truth)


def _leading_drift(result: Fit) -> Interval:
    """The drift that the answer gives first."""
    relative = estimates.detail(result, "drift_less_stage")
    plain = estimates.detail(result, "plain_drift") if plain_leads(result) else None
    return relative or plain or estimates.mean_drift(result)


def _of_steady_state(result: Fit, ratio: np.ndarray) -> list[Score]:
    """A steady profile gives only the drift over the diffusion, which is -2 T1 / v."""
    true_T1 = -result.speed * ratio / 2
    scores = [score(band_of(result.kernel, "T1"), true_T1, weights=presence(result))]
    if mean := estimates.detail(result, "drift_over_diffusion"):
        scores.append(score(mean, ratio.mean()))
    return scores


def _of_drift(result: Fit, situation: Situation) -> list[Score]:
    """The mean drift, then any across the axis, and the curve if the answer speaks of places.

    Where no cell drifts, errors are shares of the diffusion over the length of the view. That drift
    would pile the cells up by a factor of e from end to end.
    """
    weights, drift = presence(result), _on_kernel(result, situation.drift)
    piling = np.mean(situation.diffusion) / np.ptp(result.kernel.x.values)
    size = float(np.sqrt(weights @ drift**2 + situation.drift_across**2) or piling)

    scores = [score(_leading_drift(result), weights @ drift, size=size)]
    if situation.drift_across:
        across = estimates.detail(result, "plain_drift_y") or UNMENTIONED
        scores.append(score(across, situation.drift_across, size=size))
    if not (misses_drift(result) or NO_PLACES & set(result.codes)):
        scores.append(score(band_of(result.kernel, "drift"), drift, weights=weights, size=size))
    return scores


def _of_diffusion(result: Fit, situation: Situation) -> list[Score]:
    """It is stated at the place of the median cell, unless it is too vague."""
    place = int(np.searchsorted(presence(result).cumsum(), 0.5))
    stated: Interval | None = estimates.at(result.kernel, "diffusion", place)
    if misses_diffusion(result):
        stated = estimates.detail(result, "plain_diffusion")
    if stated is None or estimates.is_vague(stated):
        return []
    return [score(stated, _on_kernel(result, situation.diffusion)[place])]


def stated_scores(result: Fit, situation: Situation) -> dict[str, list[Score]]:
    """What is stated of the `drift` and of the `diffusion`, each with its leading figure first."""
    if gradient_changes(result):
        return {}
    if result.details.get("steady"):
        ratio = _on_kernel(result, situation.drift / situation.diffusion)
        return {"drift": _of_steady_state(result, ratio)}
    return {"drift": _of_drift(result, situation), "diffusion": _of_diffusion(result, situation)}
