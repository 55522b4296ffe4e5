"""`tumbles.csv`, which has a row for every step, and so can have millions."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from ..io.table_text import as_csv

ROWS_AT_A_TIME = 200_000  # some 6 MB of text
PROBABILITY_DECIMALS = 3  # no probability is calibrated to better than 0.01
# The last digit that is written stands for at most these shares of a typical step.
OF_ITS_LENGTH = 0.01  # less than a camera's noise
OF_ITS_DURATION = 1e-6  # so that a time keeps the digits that a tracker gave it


def _decimals(steps: pd.DataFrame) -> dict[str, int]:
    """For each column of numbers, whatever the units."""
    first = steps.iloc[:ROWS_AT_A_TIME]
    axes = [name for name in "xyz" if name in steps]
    changes = first.groupby(["experiment", "track"], observed=True)[["t", *axes]].diff()

    def to_resolve(sizes: pd.Series, share: float) -> int:
        typical = sizes[sizes > 0].median()
        return max(0, math.ceil(-math.log10(share * typical)))

    length = np.hypot(changes.x, changes.y)
    decimals = {"tumble_probability": PROBABILITY_DECIMALS}
    if (length > 0).any():
        decimals["t"] = to_resolve(changes.t, OF_ITS_DURATION)
        decimals |= dict.fromkeys(axes, to_resolve(length, OF_ITS_LENGTH))
    return decimals


def write_tumbles(steps: pd.DataFrame, path: Path) -> None:
    """Write `Fit.steps`, with only the digits that mean something."""
    decimals = _decimals(steps)
    with path.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, len(steps), ROWS_AT_A_TIME):
            part = steps.iloc[first : first + ROWS_AT_A_TIME]
            file.write(as_csv(part.round(decimals), header=not first))
