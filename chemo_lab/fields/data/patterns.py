"""What the data show before any fit: whether anything changes, and the speed that J implies."""

from collections.abc import Sequence

import numpy as np

from .. import tuning
from .observations import Observation, block_sums
from .quadrature import Quadrature

LEAST_VARIANCE = 1e-8  # of a block's mean, over the density's square; a flux of zeros needs one


def significant(chi_square: float, freedom: float) -> bool:
    """Whether noise alone cannot explain `chi_square`."""
    return chi_square > tuning.NOISE_MARGIN * freedom + tuning.SIGMAS * np.sqrt(2 * freedom)


def _proportion(
    a: np.ndarray, a_variance: np.ndarray, b: np.ndarray, b_variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a = k b along the first axis, with noise in both: k, its error, and the chi-square."""
    k = (a * b).sum(axis=0) / (b * b).sum(axis=0).clip(1e-300)
    for _ in range(tuning.REWEIGHTINGS):
        w = 1 / (a_variance + k**2 * b_variance)
        information = (w * b * b).sum(axis=0).clip(1e-300)
        k = (w * a * b).sum(axis=0) / information
    return k, information**-0.5, (w * (a - k * b) ** 2).sum(axis=0)


def _block_means(data: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Coarse means of the fields, and their variances."""
    counts = block_sums(np.ones_like(data.values), *tuning.CHANGE_BLOCKS)
    means = block_sums(data.values, *tuning.CHANGE_BLOCKS) / counts
    floor = tuning.SLIGHT**2 * np.mean(means**2, axis=(1, 2), keepdims=True) + LEAST_VARIANCE
    return means, block_sums(data.variance, *tuning.CHANGE_BLOCKS) / counts**2 + floor


def _changes(data: Observation, rho: np.ndarray, variance: np.ndarray) -> bool:
    """Whether the density changes in time, by more than a brightness that may vary."""
    frames = np.ones((len(rho), 1))
    if data.recording.status("brightness") == "auto":
        frames = rho.mean(axis=1, keepdims=True)
    chi_square = _proportion(rho, variance, frames + 0 * rho, 0 * rho)[2].sum()
    return len(rho) > 1 and significant(chi_square, rho[1:].size)


def flux_pattern(experiments: Sequence[Observation]) -> str:
    """Whether the flux is "none", "proportional" to the density at all times, or "varying"."""
    flowing = []
    for data in experiments:
        means, variances = _block_means(data)
        rho = means[0], variances[0]
        flux = np.sum(means[1:] ** 2 / variances[1:])
        # A change of the density shows a flux that is not measured, or is measured too poorly.
        if flux < tuning.WELL_MEASURED * rho[0].size and _changes(data, *rho):
            return "varying"
        if significant(flux, rho[0].size):
            flowing.append((means[1], variances[1], *rho))
    if not flowing:
        return "none"
    if len(flowing) < len(experiments):  # a steady state fixes T1, and then any flux fixes T0
        return "varying"
    pooled = [np.concatenate(arrays) for arrays in zip(*flowing, strict=True)]
    varying = significant(_proportion(*pooled)[2].sum(), pooled[0][1:].size)
    return "varying" if varying else "proportional"


def speed_ratio(experiments: Sequence[Observation]) -> tuple[float, float]:
    """The factor k on the speed such that rho_t + k J_x = 0 in weak form, and its standard error.

    It is 1, with an infinite error, if the data do not show it.
    """
    parts = []
    for data in (data for data in experiments if data.has_flux and data.t.size > 1):
        t, x = Quadrature(data.t, tuning.TESTS[0]), Quadrature(data.x, tuning.TESTS[1])
        part = []
        for field, A, B in ((0, t.slope, x.value), (1, -t.value, x.slope)):
            A, B = t.weights(A), x.weights(B)
            part += [A @ data.values[field] @ B.T, A**2 @ data.variance[field] @ B.T**2]
        parts.append(np.reshape(part, (4, -1)))
    if not parts:
        return 1.0, np.inf
    change, change_variance, flow, flow_variance = pooled = np.hstack(parts)
    if min(np.mean(change**2 / change_variance), np.mean(flow**2 / flow_variance)) < tuning.SEEN:
        return 1.0, np.inf
    k, error, chi_square = _proportion(*pooled)
    return float(k), float(tuning.TEST_OVERLAP * error * np.sqrt(max(1, chi_square / flow.size)))
