"""A small table of text, such as a sample sheet, as people save it."""

import csv
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..common.invisible import as_seen
from ..common.source import Source
from ..signatures import identify
from .delimited import text_opener

MOST_ROWS = 10_000  # no study has more recordings
_SEPARATORS = ",;\t|"

Row = tuple[int, list[str]]


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """A cell such as stream(level=20, D=650) stays whole, though it was typed with no quotes."""
    whole: list[str] = []
    for k, cell in enumerate(cells):
        is_open = whole and whole[-1].count("(") > whole[-1].count(")")
        if is_open and any(later.count(")") > later.count("(") for later in cells[k:]):
            whole[-1] += separator + " " + cell
        else:
            whole.append(cell)
    return whole


def _has(cells: Iterable[str], heading: str) -> bool:
    return any(as_seen(cell).lower() == heading for cell in cells)


def _text(source: Source, heading: str) -> Iterator[list[str]]:
    """The separator is the one that sets `heading` apart, since cells may hold any other."""
    with text_opener(source)() as stream:
        lines = stream.readlines()
    for line in lines:
        found = {mark: next(csv.reader([line], delimiter=mark), []) for mark in _SEPARATORS}
        if marks := [mark for mark, cells in found.items() if _has(cells, heading)]:
            mark = max(marks, key=lambda each: len(found[each]))
            rows = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=mark == ",")
            yield from (_rejoined(cells, mark) for cells in rows)
            return


def _workbook(source: Source, heading: str) -> list[list[str]]:
    """The first worksheet that has `heading`."""
    import openpyxl

    with source.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, data_only=True):
            rows = [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
            if any(_has(cells, heading) for cells in rows):
                return rows
    return []


def read_text_rows(path: str | os.PathLike[str], heading: str) -> list[Row]:
    """The row that has `heading`, and the filled ones after it, numbered as in a spreadsheet."""
    source = Source(Path(path))
    with source.refusing_damage():
        identify(source)
        if source.format not in ("", "xlsx"):
            raise source.refusal(f"it is {source.format}. Save the table as CSV or xlsx.")
        table = (_workbook if source.format else _text)(source, heading)
        rows = [(k, [cell.strip() for cell in cells]) for k, cells in enumerate(table, 1)]
    first = next((k for k, (_, cells) in enumerate(rows) if _has(cells, heading)), None)
    if first is None:
        raise source.refusal(f"no column is headed '{heading}'. Name the columns in the first row.")
    source.limit(len(rows), MOST_ROWS, "rows")
    filled = [(k, cells) for k, cells in rows[first:] if any(map(as_seen, cells))]
    return [(k, cells) for k, cells in filled if not cells[0].startswith("#")]
