"""How one fit is judged: the error of each quantity that it gives, and whether its band holds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

WRONG = 0.1  # a relative error
# A band misses if it holds the truth at fewer than this share of the points. Errors are correlated
# along a curve, so a sound pointwise band often holds it at fewer than 95%.
MISSING = 0.5


class Score(NamedTuple):
    """A relative error, and the share of the points at which the band `covered` the truth."""

    error: float
    covered: float


def band_of(curves: xr.Dataset, name: str) -> list[np.ndarray]:
    """A curve, and the lower and upper ends of its band."""
    return [curves[name + end].values for end in ("", "_low", "_high")]


def score(
    estimate: Sequence[ArrayLike],
    truth: ArrayLike,
    *,
    weights: np.ndarray | None = None,
    size: float | None = None,
) -> Score:
    """Judge a number or a curve. `estimate` holds its value, and the two ends of its band.

    The error is a root mean square, over `size`. By default that is the truth's root mean square.
    """
    value, low, high, true = np.broadcast_arrays(*estimate, truth)
    if size is None:
        size = np.sqrt(np.average(true**2, weights=weights))
    error = np.sqrt(np.average((value - true) ** 2, weights=weights)) / size
    covered = np.average((low <= true) & (true <= high), weights=weights)
    return Score(float(error), float(covered))


def scores_in(row: Mapping[str, float], names: Iterable[str]) -> list[Score]:
    """The scores that a row holds in entries such as `T0_error` and `T0_covered`."""
    return [Score(row[f"{name}_error"], row[f"{name}_covered"]) for name in names]


def verdict(scores: Sequence[Score]) -> dict[str, float]:
    """A fit's largest `error`, and the least share `covered` among its quantities that are wrong.

    So a rough quantity whose band holds cannot hide a closer one whose band misses. If none is
    wrong, the share is that of the quantity with the largest error.
    """
    worst = max(scores, key=lambda each: each.error)
    wrong = [each for each in scores if each.error > WRONG]
    return {"error": worst.error, "covered": min(each.covered for each in wrong or [worst])}


def interval_counts(scores: Sequence[Score]) -> dict[str, int]:
    """Of single numbers: their `intervals`, those that `missed`, and the `wrong_and_missed`."""
    missed = [each for each in scores if not each.covered]
    return {
        "intervals": len(scores),
        "missed": len(missed),
        "wrong_and_missed": sum(each.error > WRONG for each in missed),
    }
