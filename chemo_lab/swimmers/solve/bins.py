"""Sums of residuals in bins along the gradient, and how much such sums scatter."""

import numpy as np

from .. import tuning

CENTRES = (np.arange(tuning.PLACES) + 0.5) / tuning.PLACES  # as shares of the domain


def place_bins(places: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
    """The bin of each place."""
    share = (places - domain[0]) / (domain[1] - domain[0])
    return (tuning.PLACES * share).astype(int).clip(0, tuning.PLACES - 1)


def dispersion(
    residuals: np.ndarray,
    variances: np.ndarray,
    bins: np.ndarray,
    groups: np.ndarray,
    *,
    level_is_free: bool = False,
) -> float:
    """The factor by which sums of `residuals` vary more than the bins' `variances` say.

    The steps of one cell are not independent. So the residuals are weighted by a slow wave along
    the domain, and summed over each group. The squares of those sums give the true variance of
    that wave's total. The ratios of a few waves are averaged, with most weight on the slowest.
    """
    numbers = np.arange(int(level_is_free), tuning.WAVES)
    ratios = []
    for number in numbers:
        wave = np.cos(np.pi * number * CENTRES)
        if number:
            wave -= np.average(wave, weights=variances)
        totals = np.bincount(groups, wave[bins] * residuals)
        ratios.append(totals @ totals / max(wave**2 @ variances, 1e-300))
    return float(np.average(ratios, weights=1 / (1 + numbers)))
