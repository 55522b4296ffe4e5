"""A table with one row for each measurement, and a column for each quantity."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.columns import locate, refuse_columns, require_roles, settle, stated_unit
from ..common.dividers import as_labels, in_blocks, kind_of
from ..common.headings import (
    MICROMETRES,
    SECONDS,
    UNITS,
    canonical_unit,
    file_roles,
    plain_names,
)
from ..common.invisible import note_lookalikes
from ..common.numerals import is_number
from ..common.source import Columns, Source, listing, quoted
from ..trackers.links import follow_parents
from ..trackers.programs import PLAIN, Tracker, matching, recognise
from ..trackers.track_labels import within_clusters
from .delimited import Table

_MEASURED = ("t", "x", "y", "z")
_UNIT_HEADING = "(x|t|time|length|space|spatial|position)?units?"
MOST_BLOCKS = 4  # in a table's first rows, of a column that may name recordings; none is shorter


def read_columns(table: Table, header: int | None, start: int = 0) -> Columns:
    """The columns under this row of `table.head`. Without a header, they begin at row `start`."""
    source = table.source
    table.note_preamble(start if header is None else header)
    if header is None:
        headings, line = [""] * max(map(len, table.head[start:])), None
    else:
        headings, line = column_names(table, header), header + 1
    found = require_roles(source, headings, line=line)
    found = {role: _without_twins(table, places, line or 0) for role, places in found.items()}
    tracker = recognise(plain_names(headings)) if "track" in found else PLAIN
    free = set(range(len(headings))).difference(*found.values())
    unit_columns = [k for k in _unit_columns(table, headings, tracker) if k in free]
    asked_for = _asked_for(source, headings)
    clusters = matching(tracker.cluster, plain_names(headings)) if tracker.cluster else []
    named = [k for k in sorted(free) if kind_of(headings[k]) or k in asked_for + clusters]
    roles = settle(source, found, headings, line=line, also_used=unit_columns + named)
    source.format = tracker.name if "track" in roles else "field table"
    units = {role: stated_unit(role, headings[k]) for role, k in roles.items()}
    if header is not None:
        start = _skip_rows_of_units(table, header, tracker, roles, units)

    names = {k: quoted(headings[k]) if headings[k] else str(k + 1) for k in roles.values()}
    labels = [*unit_columns, *([roles["track"]] if "track" in roles else [])]
    others = sorted(free.difference(unit_columns, named)) if "track" in roles else []
    remarks = _may_name_recordings(table, start, named, others, numbers_too=tracker is PLAIN)
    wanted = names | dict.fromkeys(labels, "")
    cells, lines = table.read(start, len(headings), wanted, labels, remarks)
    values = {role: cells[k] for role, k in roles.items()}
    for k in unit_columns:
        _apply_unit_column(source, cells[k], units)
    _apply_habits(source, tracker, {role: headings[k] for role, k in roles.items()}, values, units)
    titles = {k: headings[k] or f"column {k + 1}" for k in remarks}
    recordings = {title: as_labels(title, cells[k]) for k, title in titles.items()}
    for k in titles:
        note_lookalikes(source, map(str, cells[k].cat.categories))
        if k in clusters:
            values["track"] = within_clusters(source, values["track"], recordings[titles[k]])
    if not values.keys() & {"t", "frame"} and _repeats_positions(values | recordings):
        raise refuse_columns(source, "no column is named t", headings, line=line)
    across = [found[role][0] for role in "yz" if role in found]
    coordinates = 1 + sum(table.varies(k, start) for k in across)
    return Columns(values, units, lines, coordinates, labels=recordings)


def _asked_for(source: Source, headings: list[str]) -> list[int]:
    """The columns that `where` and `split` name."""
    names = [*source.wanted, *([] if source.split is None else [source.split])]
    return [k for name in names for k in locate(name, headings)]


def _may_name_recordings(
    table: Table, start: int, named: list[int], others: list[int], *, numbers_too: bool
) -> list[int]:
    """The `named` columns, and those `others` whose first values stand in a few blocks.

    A tracking program writes many columns of numbers that seldom change, and none is a condition.
    """
    rows = [row for row in table.head[start:] if any(row) and not row[0].startswith("#")]

    def may(k: int) -> bool:
        cells = ["".join(row[k : k + 1]) for row in rows]
        fitting = all(cell and (numbers_too or not is_number(cell)) for cell in cells)
        return fitting and len(set(cells)) <= MOST_BLOCKS and in_blocks(cells)

    width = len(rows[0]) if rows else 0
    return sorted(k for k in (*named, *filter(may, others)) if k < width)


def column_names(table: Table, row: int) -> list[str]:
    """The headings in a row of `table.head`, with an empty one for each column that has none."""
    headings = table.headings(row)
    body = [cells for cells in table.head[row + 1 :] if any(cells)]
    written = len(table.head[row]) if table.separator != " " else len(headings)
    headings += [""] * (written - len(headings))
    # R names no column for its row numbers. A split decimal comma would also add a cell.
    if body and all(len(cells) == written + 1 and cells[-1] for cells in body):
        labels = {cells[0] for cells in body if cells[0].isdigit()}
        headings = ["", *headings] if len(labels) == len(body) else headings
    return headings


def _without_twins(table: Table, places: list[int], start: int) -> list[int]:
    """pandas saves an index that is also a column twice. Equal columns count as one."""

    def content(k: int) -> tuple[str, ...]:
        cells = (cell for row in table.head[start:] if any(row) for cell in row[k : k + 1])
        return tuple(cell.removesuffix(".0") for cell in cells)

    return places if len(places) == 1 else list({content(k): k for k in places}.values())


def _repeats_positions(values: dict[str, Any]) -> bool:
    """Whether a position of one recording has two densities. Then it is no steady profile."""
    rows = pd.DataFrame(values).dropna(subset="x").drop_duplicates()
    return bool(rows.drop(columns=["rho", "J"], errors="ignore").duplicated().any())


def is_row_of_units(cells: list[str]) -> bool:
    """Whether most of the filled cells are units."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(map(_is_unit, filled)) > len(filled)


def _is_unit(cell: str) -> bool:
    return cell[0] in "([" or canonical_unit(cell) in UNITS


def _skip_rows_of_units(
    table: Table, header: int, tracker: Tracker, roles: dict[str, int], units: dict[str, str]
) -> int:
    """The first row of data. The units in the rows before it are added to `units`."""
    start, spare = header + 1, tracker.header_rows - 1
    for k, cells in enumerate(table.head[start:], start):
        if not any(cells):
            continue
        if not spare or any(map(is_number, cells)):
            break
        below = {role: cells[j] for role, j in roles.items() if j < len(cells) and cells[j]}
        stated = {
            role: canonical_unit(cell)
            for role, cell in below.items()
            if role in _MEASURED and _is_unit(cell)
        }
        unitless = all(cell in ("-", "a.u.") or cell[0] in "([" for cell in below.values())
        if not (stated or unitless) and tracker.header_rows == PLAIN.header_rows:
            break
        units |= stated
        start, spare = k + 1, spare - 1
    return start


def _unit_columns(table: Table, headings: list[str], tracker: Tracker) -> list[int]:
    """The columns that name a unit of length or time in every row, as Imaris's does."""
    return [
        k
        for k in matching(_UNIT_HEADING, plain_names(headings))
        if tracker is not PLAIN  # elsewhere, a "unit" may be that of a density
        or any(canonical_unit("".join(row[k : k + 1])) in UNITS for row in table.head)
    ]


def _apply_unit_column(source: Source, cells: np.ndarray, units: dict[str, str]) -> None:
    written = pd.Series(cells).dropna().unique()
    if not (named := sorted({canonical_unit(str(cell)) for cell in written} - {""})):
        return
    roles = units.keys() & ({"t"} if named[0] in (*SECONDS, "frame") else set("xyz"))
    named = sorted({*named, *(units[role] for role in roles)} - {""})
    if len(named) > 1:
        raise source.refusal(
            f"its column of units and its headings name {listing(list(map(quoted, named)))} for "
            "one quantity. Use one unit throughout."
        )
    units |= dict.fromkeys(roles, named[0])


def _apply_habits(
    source: Source,
    tracker: Tracker,
    headings: dict[str, str],
    values: dict[str, np.ndarray],
    units: dict[str, str],
) -> None:
    """What the tracking program leaves unsaid: its units, its placeholder and its links."""
    for role in values.keys() & set("xyz"):
        # A column that the user added to the program's table may be in any unit.
        own = tracker.columns or file_roles([headings[role]]).keys() & set("xyz")
        if own and units[role] not in MICROMETRES:
            units[role] = units[role] or tracker.units.get("x", "")
        if tracker.no_position is not None and (unset := values[role] == tracker.no_position).any():
            source.note(f"A position of {tracker.no_position:g} was read as missing.")
            values[role] = np.where(unset, np.nan, values[role])
    if "t" in values and not np.nan_to_num(values["t"] % 1).any():
        units["t"] = units["t"] or tracker.units.get("t", "")
    follow_parents(source, values)
