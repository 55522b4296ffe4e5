"""Sums of residuals in bins along the gradient, and how much such sums scatter."""

import numpy as np

from .. import tuning

CENTRES = (np.arange(tuning.PLACES) + 0.5) / tuning.PLACES  # as shares of the domain
_WAVES = np.cos(np.pi * np.arange(tuning.WAVES)[:, None] * CENTRES)  # the first is constant


def place_bins(places: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
    """The bin of each place."""
    share = (places - domain[0]) / (domain[1] - domain[0])
    return (tuning.PLACES * share).clip(0, tuning.PLACES - 1).astype(np.int16)


def wave_totals(
    residuals: np.ndarray, bins: np.ndarray, groups: np.ndarray, count: int = 0
) -> np.ndarray:
    """The residuals, weighted by each slow wave and summed over each of `count` groups or more."""
    return np.array([np.bincount(groups, wave[bins] * residuals, count) for wave in _WAVES])


def dispersion(totals: np.ndarray, variances: np.ndarray, *, level_is_free: bool = False) -> float:
    """The factor by which sums of residuals vary more than the bins' `variances` say.

    The steps of one cell are not independent. So the residuals are weighted by a slow wave along
    the domain, and summed over each group. The squares of those `totals` give the true variance of
    that wave's sum. The ratios of a few waves are averaged, with most weight on the slowest.
    """
    numbers = np.arange(int(level_is_free), tuning.WAVES)
    ratios = []
    for number in numbers:
        level = np.average(_WAVES[number], weights=variances) if number else 0.0
        wave, sums = _WAVES[number] - level, totals[number] - level * totals[0]
        ratios.append(sums @ sums / max(wave**2 @ variances, 1e-300))
    return float(np.average(ratios, weights=1 / (1 + numbers)))
