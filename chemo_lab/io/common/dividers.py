"""The columns that divide one table among several films or conditions."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from .headings import split_heading
from .invisible import as_seen

Kind: TypeAlias = Literal["condition", "film"]

_ENDING = "s?(id|name|no|nr|n|num|number|label|index)?"
_PROFILER = "(image)?(metadata)?"  # CellProfiler writes Image_Metadata_Well
# One film of a density may run across several values of these, in time or along the channel.
_STRETCHES = "day|date|(source|image)?file|fov|fieldofview|site|position|series"
_AMOUNTS = "medium|conc|concentration|dose|stimulus"
# These name conditions even where the same cells pass from one to the next.
_ALWAYS_CONDITIONS = "(exp|experimental)?(condition|cond|treatment)(group|1)?"
_HEADINGS: dict[Kind, str] = {
    "film": f"{_STRETCHES}|film|movie|video|recording|dataset|experiment|exp|expt|sample|trial"
    "|batch|(biological|bio|technical)?(replicate|rep)|repeat|well|plate|dish|chamber|donor|mouse"
    "|animal|.*groupnumber|.*metadata(plate|well|site|series|position)",
    "condition": f"{_ALWAYS_CONDITIONS}|{_AMOUNTS}|group|strain|genotype|mutant|cellline|drug",
}
LEAST_TRACKS = 3  # under one value, on average; with fewer, a column describes single cells
STRAY_BLANKS = 0.01  # of the rows; so few were left empty by a slip, and name no group
LEAST_PIECE = 3  # positions of a track, or frames or places of a field, under one value
# Where a label passes to another cell, the position jumps across the field. A cell's own step is
# hardly ever this many times the mean.
JUMP = 3.0


def _matches(pattern: str, heading: str) -> bool:
    return bool(re.fullmatch(f"{_PROFILER}({pattern}){_ENDING}", split_heading(heading)[0]))


def kind_of(heading: str) -> Kind | None:
    """What a column names, if its heading tells."""
    return next((kind for kind, pattern in _HEADINGS.items() if _matches(pattern, heading)), None)


def in_blocks(values: Sequence[object] | np.ndarray) -> bool:
    """Whether equal values stand together, as when tables are pasted one under another."""
    codes = pd.factorize(np.asarray(values))[0]
    return bool(np.count_nonzero(np.diff(codes)) <= codes.max(initial=0))


def combined(*codes: np.ndarray) -> np.ndarray:
    """One number from 0 for each combination of some arrays of numbers from 0, in their order."""
    together = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        together = np.unique(together * (each.max() + 1) + each, return_inverse=True)[1]
    return together


def _steps(track: np.ndarray, t: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, ...]:
    """The rows at which each step of a track starts and ends, and its length."""
    order = np.lexsort((t, track))
    start, end = order[:-1], order[1:]
    length = np.abs(x[end] - x[start])
    linked = (track[start] == track[end]) & np.isfinite(length)
    return start[linked], end[linked], length[linked]


def _names_groups(heading: str, column: pd.Series, track: np.ndarray) -> bool:
    """For a column that keeps one value along each track."""
    if np.unique(track).size < LEAST_TRACKS * column.cat.categories.size:
        return False
    filled = all(column.cat.categories)
    return kind_of(heading) is not None or (filled and in_blocks(column.cat.codes.to_numpy()))


def dividers_of_tracks(
    labels: Mapping[str, pd.Series], track: np.ndarray, t: np.ndarray, x: np.ndarray
) -> list[str]:
    """The headings of those `labels` that tell recordings apart.

    A column that keeps one value along each track does so if its heading says that, or if its
    values stand in blocks. One that changes along a track does so if the position jumps there, for
    then the track's label has passed to another cell. Otherwise it describes a state of one cell.
    """
    track = pd.factorize(track, use_na_sentinel=False)[0]
    codes = {heading: column.cat.codes.to_numpy(np.int64) for heading, column in labels.items()}
    codes = {
        heading: each
        for heading, each in codes.items()
        if each.any() and np.bincount(combined(track, each)).max() >= LEAST_PIECE
    }
    if not codes:
        return []
    own_steps = _steps(combined(track, *codes.values()), t, x)[2]
    longest_own = JUMP * own_steps.mean() if own_steps.size else np.inf

    def likeliest_first(heading: str) -> tuple[bool, int]:
        return kind_of(heading) is None, int(np.count_nonzero(np.diff(codes[heading])))

    found: list[str] = []
    for heading in sorted(codes, key=likeliest_first):
        start, end, length = _steps(track, t, x)
        if (changes := codes[heading][start] != codes[heading][end]).any():
            jumps = np.median(length[changes]) > longest_own
            divides = jumps or _matches(_ALWAYS_CONDITIONS, heading)
        else:
            divides = _names_groups(heading, labels[heading], track)
        if divides:
            found.append(heading)
            track = combined(track, codes[heading])
    return [heading for heading in labels if heading in found]


def dividers_of_fields(labels: Mapping[str, pd.Series], axes: Sequence[np.ndarray]) -> list[str]:
    """The same for a table of densities. A part must have a range of values on each of `axes`."""

    def repeats() -> bool:
        return bool(pd.MultiIndex.from_arrays(axes).has_duplicates)

    def divides(heading: str, column: pd.Series) -> bool:
        if column.nunique() == 1:
            return False
        if _matches(f"{_STRETCHES}|{_AMOUNTS}", heading) and not repeats():
            return False
        parts = (pd.Series(axis).groupby(column.cat.codes.to_numpy()).nunique() for axis in axes)
        return all(sizes.median() >= LEAST_PIECE for sizes in parts)

    return [name for name, column in labels.items() if kind_of(name) and divides(name, column)]


def as_labels(heading: str, values: np.ndarray | pd.Series) -> pd.Series:
    """A column as categories of text, in the order in which they first appear.

    In a spreadsheet, a condition or a film is often named only in the first of its rows.
    """
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = np.array(["" if pd.isna(value) else as_seen(str(value)) for value in distinct], object)
    filled = (texts != "")[codes]
    named_once = not (filled[1:] & filled[:-1]).any()
    if kind_of(heading) and filled[0] and (named_once or (~filled).mean() < STRAY_BLANKS):
        codes = codes[np.maximum.accumulate(np.arange(filled.size) * filled)]
    codes, names = pd.factorize(texts[codes])
    return pd.Series(pd.Categorical.from_codes(codes, names))
