"""How often a fit is confidently wrong, over all the families of the parts that it reads.

Each of those parts leaves one row for each fit: its `family`, whether it `warned`, and the `error`
and the share `covered` of `scores.verdict`. A part whose results are single numbers also leaves the
`scores.interval_counts`, since a sound interval misses one time in twenty.
"""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from .common import table
from .scores import MISSING, WRONG

CURVES = {
    "smooth": "Fields",
    "recording": "Recordings",
    "tracks": "Tracks",
    "swimmers": "Swimmers",
    "laws": "Laws",
    "situations": "Situations",
}
NUMBERS = {"laws": "A law's constants", "studies": "A study's effect"}
FITS = {part: Path(__file__).parent / "results" / f"{part}_fits.csv" for part in CURVES | NUMBERS}
COLUMNS = ["family", "error", "covered", "warned"]
COUNTS = ["intervals", "missed", "wrong_and_missed"]
CHANCE = 0.05  # that a sound 95% interval misses


def save_fits(part: str, fits: pd.DataFrame) -> None:
    fits.to_csv(FITS[part], index=False, float_format="%.4g")


def wrong_fits(fits: pd.DataFrame) -> dict[str, object]:
    """The counts that lead to the fits that would mislead, which are the last."""
    wrong = fits.error > WRONG
    missed = wrong & (fits.covered < MISSING)
    return {
        "Fits": len(fits),
        f"Over {WRONG:.0%} off": wrong.sum(),
        "and bands miss": missed.sum(),
        "and no warning": (missed & ~fits.warned).sum(),
    }


def _wrong_numbers(fits: pd.DataFrame) -> dict[str, object]:
    intervals, missed = fits.intervals.sum(), fits.missed.sum()
    return {
        "Intervals": intervals,
        "One in twenty": f"{CHANCE * intervals:.0f}",
        "Miss": f"{missed} ({missed / intervals:.1%})",
        f"and over {WRONG:.0%} off": fits.wrong_and_missed.sum(),
        "and no warning": fits.wrong_and_missed[~fits.warned].sum(),
    }


def _gathered(parts: dict[str, str]) -> pd.DataFrame:
    return pd.concat([pd.read_csv(FITS[part]).assign(data=data) for part, data in parts.items()])


def _by_data(fits: pd.DataFrame, counts: Callable[[pd.DataFrame], dict[str, object]]) -> str:
    groups = [*fits.groupby("data", sort=False), ("All", fits)]
    return table({"Data": data} | counts(each) for data, each in groups)


def _misleading(fits: pd.DataFrame) -> str:
    found = fits[(fits.error > WRONG) & (fits.covered < MISSING) & ~fits.warned]
    rows = (
        {"Data": fit.data, "Family": fit.family, "Error": f"{fit.error:.0%}"}
        | {"Covered": f"{fit.covered:.0%}"}
        for fit in found.itertuples()
    )
    return f"These are the fits that would mislead:\n\n{table(rows)}" if len(found) else ""


def report() -> str:
    fits = _gathered(CURVES)
    silent = fits.covered[(fits.error > WRONG) & ~fits.warned]
    parts = (
        _by_data(fits, wrong_fits),
        f"Of the {len(silent)} fits that are over {WRONG:.0%} off with no warning, the bands hold "
        f"the truth at {silent.mean():.0%} of the points on average.",
        _misleading(fits),
        "For single numbers, a sound interval misses one time in twenty:",
        _by_data(_gathered(NUMBERS), _wrong_numbers),
    )
    return "\n\n".join(filter(None, parts))
