"""Long films are worked through in batches, since every temporary array is as long as its input."""

from itertools import pairwise

import numpy as np

from . import tuning


def batches(bounds: np.ndarray) -> list[slice]:
    """Runs of about `BATCH` rows, which are cut only at `bounds`. The last of those is the end.

    Example:
        >>> [(int(each.start), int(each.stop)) for each in batches(300_000 * np.arange(5))]
        [(0, 600000), (600000, 900000), (900000, 1200000)]
    """
    cuts = bounds[np.searchsorted(bounds, np.arange(0, bounds[-1], tuning.BATCH))]
    return [slice(first, end) for first, end in pairwise(np.unique(np.r_[cuts, bounds[-1]]))]
