"""Tables in which the user's own text stays text when a spreadsheet opens them."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

_SIGNS = "=+\\-@＝＋－＠"  # East Asian spreadsheets also take the wide forms
_FORMULA = re.compile(rf"\s*[{_SIGNS}]|[\t\r]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets an apostrophe, as its users type it.

    Such text that has apostrophes already gets one more, so that no two labels become one.

    Example:
        >>> inert("=1+1"), inert("'=1+1"), inert("-EGF"), inert("-1"), inert("wild type")
        ("'=1+1", "''=1+1", "'-EGF", '-1', 'wild type')
    """
    return f"'{cell}" if isinstance(cell, str) and _is_formula(cell.lstrip("'")) else cell


def as_given(labels: Iterable[str]) -> list[str]:
    """The labels of a column as they were before `inert`. A bare formula shows that it never ran.

    Example:
        >>> as_given(["'=1+1", "''=1+1", "'a"]), as_given(["'=1+1", "=1+1"])
        (['=1+1', "'=1+1", "'a"], ["'=1+1", '=1+1'])
    """
    labels = list(labels)
    if any(map(_is_formula, labels)):
        return labels
    return [label[1:] if inert(label[1:]) == label else label for label in labels]


def _inert_column(column: pd.Series) -> pd.Series:
    """Each distinct label is looked at once, since a column may have millions of rows."""
    if column.dtype.kind != "O":
        return column
    if pd.api.types.infer_dtype(column) in ("string", "categorical"):
        return column.astype("category").cat.rename_categories(inert)
    return pd.Series([inert(cell) for cell in column], column.index, object)


def inert_table(table: pd.DataFrame) -> pd.DataFrame:
    """A table with no cell or heading that would run as a formula."""
    safe = table.copy(deep=False)
    for k, (_, column) in enumerate(table.items()):
        safe.isetitem(k, _inert_column(column))
    return safe.set_axis([inert(heading) for heading in table.columns], axis="columns")


def as_csv(table: pd.DataFrame, *, header: bool = True) -> str:
    """The `inert_table`, without its index."""
    return inert_table(table).to_csv(index=False, header=header, lineterminator="\n")
