"""Numbers as people write them: decimal commas, grouped digits and words for "missing"."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from .invisible import as_seen
from .source import Source, quoted

MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none", "ø")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][-+−]?\d+)?")
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand or so, or about one
_GAP = re.compile(r"(?<=\d)[\s'’](?=\d{3})")  # between thousands, as in 1 234,5
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def may_be_thousands(cell: str) -> bool:
    """Whether the comma in a cell could mark decimals, or as well thousands."""
    return "," in cell and _EITHER.fullmatch(cell) is not None


def decimal_mark(source: Source, cells: Iterable[str]) -> str | None:
    """The mark that the user gave or that most of `cells` prove, and None if they prove none."""
    if source.decimal:
        return "," if source.decimal == "comma" else "."
    return _proven_mark(cells)


def _proven_mark(cells: Iterable[str]) -> str | None:
    votes = {".": 0, ",": 0}
    for cell in (_GAP.sub("", cell) for cell in cells):
        marks = re.sub("[^.,]", "", cell)
        if marks and marks.count(marks[-1]) == 1 and is_number(cell):
            votes[marks[-1]] += not _EITHER.fullmatch(cell)
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def labels_as_numbers(labels: pd.Series) -> pd.Series:
    """A column of labels, such as doses, with NaN for a word. It is never refused.

    The decimal mark is a point, unless the column proves it to be a comma.

    Example:
        >>> labels_as_numbers(pd.Series(["buffer", "100", "2,500"])).tolist()
        [nan, 100.0, 2500.0]
    """
    thousands = "." if _proven_mark(labels) == "," else ","

    def plain(label: str) -> str:
        label = _GAP.sub("", label)
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([.,]\d*)?", label):
            label = label.replace(thousands, "")
        return label.replace(",", ".")

    return pd.to_numeric(labels.map(plain), errors="coerce")


def to_numbers(
    source: Source,
    cells: Iterable[str],
    mark: str | None,
    place: Callable[[int], tuple[int, str]],
) -> np.ndarray:
    """Convert text to floats, with NaN where it is missing.

    `place` gives the line and the column's name for the index of a cell that is refused.
    """
    seen = [as_seen(cell) if isinstance(cell, str) else "" for cell in cells]
    original = pd.Series(seen, dtype=object)
    text = original.str.replace("−", "-").str.removeprefix("'")
    text = text.mask(text.str.lower().isin(MISSING), "")
    with_comma = text[text.str.contains(",", regex=False)]
    mark = mark or decimal_mark(source, with_comma[:10_000])
    if mark is None and len(doubtful := with_comma[with_comma.map(is_number).astype(bool)]):
        line, column = place(doubtful.index[0])
        raise source.refusal(
            f"the comma in {quoted(doubtful.iloc[0])} (column {column}) could mark decimals or "
            "thousands. Say which is the decimal mark, with --decimal comma or --decimal point.",
            line,
        )
    if mark == ",":
        source.note("Commas in numbers were read as decimal marks.")
    mark = mark or "."
    other = "," if mark == "." else "."
    stray = text.str.fullmatch(rf"[-+]?\d*[{other}]\d+(?:[eE][-+]?\d+)?")
    stray &= ~text.str.fullmatch(_EITHER)
    if stray.any():
        source.note("The numbers have both decimal points and decimal commas.")
    # Among decimal commas, 1.234 may be a stray decimal point, so it needs the user's word.
    trusted = source.decimal or (mark == "." and not stray.any())
    group = rf"(?:[\s'’]|[{other}]" + (")" if trusted else f"(?=.*[{mark}]))")
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:[{mark}]\d*)?")
    if grouped.any():
        source.note(f"Numbers such as {quoted(text[grouped].iloc[0])} have grouped thousands.")
        text[grouped] = text[grouped].str.replace(group, "", regex=True)
    swap = stray if mark == "." else ~stray
    text[swap] = text[swap].str.translate(str.maketrans(",.", ".,"))
    bad = ~text.str.fullmatch(_PLAIN) & (text != "")
    values = text.mask(bad | (text == ""), "nan").to_numpy().astype(float)
    if len(refused := np.flatnonzero(bad | np.isinf(values))):
        cell, (line, column) = original[refused[0]], place(refused[0])
        cause = "is not a finite number. Correct it, empty the cell or delete the row."
        if _EITHER.fullmatch(cell):
            cause = (
                f"does not go with the decimal {'comma' if mark == ',' else 'point'} of the other "
                "numbers. Use one mark throughout, or give --decimal if this one groups thousands."
            )
        raise source.refusal(f"{quoted(cell)} in column {column} {cause}", line)
    return values
