"""Whether tracks were smoothed before they were exported, and with which filter.

The steps of an unsmoothed track have a covariance that is a sum, with positive weights, of the
camera's noise and of velocities that decay at various rates. A filter removes more of the fast
variation than any such sum lacks. So each common filter is tried on the sum, and the Gaussian
likelihood of short stretches of the changes between steps decides.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import nnls
from scipy.signal import savgol_coeffs

from .. import tuning
from .steps import Steps

NO_FILTER = "none"


@dataclass(frozen=True)
class Smoothing:
    """A filter's name and weights, and roughly the camera's noise before it was applied."""

    name: str
    weights: np.ndarray
    noise: float

    @property
    def reach(self) -> int:
        """The number of frames on each side that the filter draws on."""
        return len(self.weights) // 2

    @property
    def width(self) -> float:
        """The number of frames over which the filter spreads a sudden turn."""
        return float(1 / np.sum(self.weights**2))


def _filters() -> dict[str, np.ndarray]:
    filters = {NO_FILTER: np.ones(1), "the weights 1, 2, 1": np.array([1.0, 2.0, 1.0])}
    for frames in range(2, 12):
        filters[f"a moving average of {frames} frames"] = np.ones(frames)
    for frames in (5, 7, 9, 11):
        filters[f"a Savitzky–Golay filter of {frames} frames"] = savgol_coeffs(frames, 2)
    for width in (0.5, 0.6, 0.7, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0):
        lags = np.arange(-round(4 * width), round(4 * width) + 1)
        filters[f"a Gaussian of {width:g} frames"] = np.exp(-0.5 * (lags / width) ** 2)
    return {name: weights / weights.sum() for name, weights in filters.items()}


def _parts(weights: np.ndarray, size: int) -> np.ndarray:
    """Covariances of `size` changes of step: noise, each decay, and rounding after the filter."""

    def filtered(covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
        change = np.convolve(weights, [1, -1])
        both = np.convolve(covariance, np.convolve(change, change[::-1]), "same")
        return toeplitz(both[len(both) // 2 :][:size])

    lag = np.abs(np.arange(-size - len(weights), size + len(weights) + 1))
    noise = 2.0 * (lag == 0) - (lag == 1)
    decays = [
        np.where(lag == 0, z - 1 + np.exp(-z), (np.cosh(z) - 1) * np.exp(-z * lag))
        for z in tuning.DECAYS
    ]
    rounding = filtered(noise, np.ones(1))
    return np.array([*(filtered(each, weights) for each in (noise, *decays)), rounding])


def _best_sum(observed: np.ndarray, parts: np.ndarray) -> tuple[float, np.ndarray]:
    """The deviance, for each value, of the likeliest positive sum of `parts`; and its weights."""
    model, floor = observed, 1e-9 * np.eye(len(observed))
    for _ in range(tuning.PASSES):
        whiten = np.linalg.inv(np.linalg.cholesky(model + floor))
        columns = (whiten @ parts @ whiten.T).reshape(len(parts), -1).T
        norms = np.linalg.norm(columns, axis=0)
        weights = nnls(columns / norms, (whiten @ observed @ whiten.T).ravel())[0] / norms
        model = np.tensordot(weights, parts, axes=1) + floor
    deviance = np.trace(np.linalg.solve(model, observed)) + np.linalg.slogdet(model)[1]
    return deviance / len(observed), weights


def find_smoothing(steps: Steps) -> Smoothing:
    """The filter that best explains the steps in x and y, which is none unless it is clear."""
    size = min(tuning.STRETCH, steps.typical_size // 2)
    spare = size // 3  # a filter is often cut short at the ends of a track
    first = np.flatnonzero((steps.before >= spare) & (steps.after >= size + spare))
    first = first[:: max(size, 1, first.size // tuning.STRETCHES[1])]
    rows = first[:, None] + np.arange(size + 1)
    rows = rows[~steps.bridged[rows].any(axis=1)]
    changes = np.diff(np.vstack([steps.move[rows, 0], steps.move[rows, 1]]), axis=1)
    filters = _filters()
    if size < tuning.SHORTEST_STRETCH or len(rows) < tuning.STRETCHES[0] or not changes.any():
        return Smoothing(NO_FILTER, filters[NO_FILTER], 0.0)

    variance = np.mean(changes**2)
    observed = changes.T @ changes / (len(changes) * variance)
    fits = {name: _best_sum(observed, _parts(weights, size)) for name, weights in filters.items()}
    best = min(fits, key=lambda name: fits[name][0])
    gain = fits[NO_FILTER][0] - fits[best][0]
    if gain < max(tuning.LEAST_GAIN, tuning.EVIDENCE / changes.size):
        best = NO_FILTER
    shares = fits[best][1]
    return Smoothing(best, filters[best], float(np.sqrt(variance * (shares[0] + shares[-1]))))
