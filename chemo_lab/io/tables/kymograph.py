"""A table that is a matrix of densities, with or without its times and positions."""

import re

import numpy as np

from ..common.columns import BY_NUMBER, ONE_ROW_EACH
from ..common.evidence import frames_run, refuse_paths, require_density, require_layout
from ..common.fields import Grid, bare_grid
from ..common.headings import UNITS, canonical_unit, find_roles, measures, split_heading
from ..common.numerals import MISSING, decimal_mark, is_number, to_numbers
from ..common.source import MAX_VALUES, Source, counted, listing, quoted
from .delimited import Table
from .labels import Label, read_label

_NARROWEST = 5  # columns of a kymograph; fewer are more likely a table that lost its header
_WORDS = {"t": "time", "x": "position"}


def matrix_row(table: Table) -> int | None:
    """The first row of a kymograph: all numbers or labelled numbers, bar its first cell."""
    for k in range(len(table.head)):
        cells = table.headings(k)
        filled = [cell for cell in cells[1:] if cell.lower() not in MISSING]
        numbers = sum(read_label(cell) is not None for cell in filled)
        if len(cells) >= _NARROWEST and numbers > max(2, 0.6 * len(filled)):
            return k
    return None


def _named_axis(source: Source, cell: str) -> dict[str, str]:
    """The axis that a cell names, by its name or by its unit, and that unit."""
    unit = split_heading(cell)[1] or (canonical_unit(cell) if canonical_unit(cell) in UNITS else "")
    roles = find_roles([cell], source.axis)
    if "frame" in roles:
        return {"t": "frame"}
    axis = "t" if "t" in roles else "x" if "x" in roles else measures(unit)
    return {axis: unit} if axis else {}


def _corner_axes(source: Source, corner: str) -> dict[str, str]:
    r"""The axes and their units, in the order of a corner cell such as "t (s) \ x (µm)"."""
    if (
        "\\" not in corner
        and split_heading(corner)[1] in UNITS
        and find_roles([corner], source.axis)
    ):
        return _named_axis(source, corner)  # such as "t/min"
    parts = [_named_axis(source, part) for part in re.split(r"[\\/|,;]", corner)]
    return {axis: unit for part in parts for axis, unit in part.items()}


def _axes(
    table: Table, row: int, corner: str, labels: tuple[list[Label], list[Label]], rho: np.ndarray
) -> tuple[str, dict[str, str]]:
    """The layout, "tx" or "xt", and the units of t and x. The `labels` run down and across."""
    source = table.source
    in_corner = _corner_axes(source, corner)
    # A cell such as "x (µm)" may stand over the labels.
    over = [_named_axis(source, cell) for cells in table.head[:row] for cell in cells[1:]]
    above = {axis: unit for named in over for axis, unit in named.items()}
    for cells in table.head[:row]:
        if cells and find_roles(cells[:1], source.axis):
            above = _named_axis(source, cells[0]) | above
    units = above | {axis: unit for axis, unit in in_corner.items() if unit}

    stated = [{label.unit for label in side} - {""} for side in labels]
    layouts = {
        "tx" if label.axis == usual else "xt"
        for usual, side in zip("tx", labels, strict=True)
        for label in side
        if label.axis
    }
    if max(map(len, [*stated, layouts])) > 1:
        raise source.refusal("the labels have different units. Use one unit.", row + 1)
    if layouts:
        layout = layouts.pop()
        if source.layout not in (None, layout):
            raise source.refusal(
                f"the labels in this row are {_WORDS[layout[1]]}s. Leave out --layout.", row + 1
            )
    else:
        layout = source.layout or _layout_by_corner(source, corner, list(in_corner), above, rho)
        if not layout:
            raise source.refusal(
                f"the corner cell {quoted(corner)} could name the first row or the first column. "
                "Give --layout tx if times run down the table, or --layout xt if positions do.",
                row + 1,
            )
    return layout, units | {k: unit.pop() for k, unit in zip(layout, stated, strict=True) if unit}


def _layout_by_corner(
    source: Source, corner: str, named: list[str], above: dict[str, str], rho: np.ndarray
) -> str:
    """A corner names the column under it. But it may name its row, so the totals are heard too.

    The layout is empty where it stays in doubt.
    """
    if named == ["t", "x"] or (named == ["x", "t"] and "\\" in corner):
        return "".join(named)
    layout = "xt" if named[:1] == ["x"] or (not named and list(above) == ["t"]) else "tx"
    require_layout(source, rho, layout)
    # A lone "x" is written as often before a row of positions as over a column of them.
    doubtful = len(named) == 2 or (split_heading(corner)[0] == source.axis and "t" not in above)
    return "" if doubtful and frames_run(rho) is None else layout


def _refuse_ragged(table: Table, row: int, widths: list[int]) -> None:
    """One short row is a slip. Rows of many lengths, with no labels, are a track each."""
    lengths = [len(cells) for cells in table.head[row:] if any(cells)]
    usual = max(widths, key=widths.count, default=0)
    if len(set(lengths)) > 1 and sum(0 < width != usual for width in widths) > 1:
        raise table.source.refusal(
            f"it has no header, and its rows hold from {min(lengths)} to {max(lengths)} numbers, "
            f"so it looks like one row for each track. {ONE_ROW_EACH}"
        )


def _is_ramp(values: np.ndarray) -> bool:
    """Whether the values count evenly upwards, as an axis does and a density hardly ever."""
    steps = np.diff(values)
    return bool(steps.size > 1 and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0))


def _bare_rows(source: Source, matrix: np.ndarray) -> np.ndarray | None:
    """The densities in a matrix of numbers alone. None if it has a corner 0, and then two axes."""
    times_down = _is_ramp(matrix[1:, 0])
    if _is_ramp(matrix[0]) and not times_down:
        if np.array_equal(matrix[0], np.arange(matrix.shape[1])):
            source.note("The first row only numbers the columns, and was skipped.")
            return matrix[1:]
        if not source.layout:
            raise source.refusal(
                "the first row counts evenly upwards, like an axis, but no column holds the other "
                "axis. Put the times in the first column, under a corner cell 't'."
            )
    across = np.diff(matrix[0, 1:])
    ordered = (across > 0).all() or (across < 0).all()
    calibrated = source.dt is not None and source.pixel_size is not None
    if matrix[0, 0] == 0 and ordered and (times_down or not calibrated):
        if not (np.diff(matrix[1:, 0]) > 0).all():
            require_density(source, matrix)
        source.note("The 0 in the first cell was taken as an empty corner.")
        return None
    if times_down:
        raise source.refusal(
            "the first column counts evenly upwards, like times, but no row of positions is "
            "marked. Put the positions in the first row, after a corner cell 't'. If each row is "
            f"one measurement, say which column is which, as in {BY_NUMBER}."
        )
    return matrix


def _require_axis_first(source: Source, top: list[str], row: int) -> None:
    """Refuse a first column that is a profile like the others."""
    axis_elsewhere = any(
        find_roles([cell], source.axis) for cell in top[1:] if not read_label(cell)
    )
    if read_label(top[0]) and (axis_elsewhere or not is_number(top[0])):
        raise source.refusal(
            f"the first column has the label {quoted(top[0])}, so it is no axis. Put the positions "
            "or the times in the first column, under a heading such as 'Distance (µm)' or 't (s)'.",
            row + 1,
        )


def _labels(cells: list[str]) -> list[Label]:
    return [read_label(cell) or Label(cell) for cell in cells]


def _refuse_tracks(
    source: Source, corner: str, labels: tuple[list[Label], list[Label]], matrix: np.ndarray
) -> None:
    """Whole numbers along one side may number cells, and not frames or positions."""
    if "x" in (named := _corner_axes(source, corner)):
        return
    down, across = (not any(label.axis == "t" for label in side) for side in labels)
    if across and not (matrix[0, 1:] % 1).any():
        refuse_paths(source, matrix[1:, 1:].T, "column")
    if down and not named and not (matrix[1:, 0] % 1).any():
        refuse_paths(source, matrix[1:, 1:], "row")


def read_kymograph(table: Table, row: int) -> Grid:
    """The matrix whose first row is this row of `table.head`."""
    margin = min(next(j for j, cell in enumerate(r) if cell) for r in table.head[row:] if any(r))
    source, top = table.source, table.headings(row)
    if not margin and not read_label(top[1]) and _corner_axes(source, top[1]):
        source.note("The first column was not used.")
        margin = 1
    top = top[margin:]
    table.note_preamble(row)
    widths = [len(table.headings(k)) - margin for k in range(row + 1, len(table.head))]
    if is_number(top[0]):
        _refuse_ragged(table, row, widths)
    if (usual := max(widths, key=widths.count, default=0)) == len(top) + 1 and top[0]:
        top = ["", *top]  # the header has no corner cell
    elif is_number(top[0]):
        top += [""] * (usual - len(top))
    _require_axis_first(source, top, row)
    width = 1 + max(k for k, cell in enumerate(top) if not cell or re.search(r"\d", cell))
    if remarks := [quoted(cell) for cell in top[width:]]:
        source.note(f"{counted(len(remarks), 'column')} not used: {listing(remarks)}.")
    columns = {k: str(k + 1) for k in range(margin, margin + width)}
    worded = not is_number(top[0]) and any(
        read_label(cell) and not is_number(cell)
        for cells in table.head[row + 1 :]
        for cell in cells[margin : margin + 1]
    )
    values, lines = table.read(row + 1, margin + len(top), columns, [margin] if worded else [])
    source.limit(lines.size * (width - 1), MAX_VALUES, "values")
    side = [c.strip() if isinstance(c, str) else "" for c in values[margin]] if worded else []
    labels = _labels(side), _labels(top[1:width])
    numbers = [[label.number for label in each] for each in labels]
    cells = [top[0] if is_number(top[0]) else "", *numbers[1]]
    mark = decimal_mark(source, cells + [c for r in table.head[row + 1 :] for c in r[:50]])
    first = to_numbers(source, cells, mark, lambda k: (row + 1, columns[margin + k]))
    if worded:
        values[margin] = to_numbers(source, numbers[0], mark, lambda k: (lines[k], columns[margin]))
    matrix = np.vstack([first, np.column_stack([values[k] for k in columns])])
    if is_number(top[0]) and (rho := _bare_rows(source, matrix)) is not None:
        return bare_grid(source, {"rho": rho})

    body = matrix[1:]
    _refuse_tracks(source, top[0], labels, matrix)
    layout, units = _axes(table, row, top[0], labels, body[:, 1:])
    down, across = list(layout)
    if len(gaps := np.flatnonzero(np.isnan(first[1:]))):
        raise source.refusal(
            f"column {margin + gaps[0] + 2} has no {_WORDS[across]}. Fill it in.", row + 1
        )
    if len(gaps := np.flatnonzero(np.isnan(body[:, 0]))):
        raise source.refusal(f"this row has no {_WORDS[down]}. Fill it in.", lines[gaps[0]])
    source.format = "kymograph"
    source.note(f"Read as a kymograph: {_WORDS[down]}s down, {_WORDS[across]}s across.")
    axes = {down: body[:, 0], across: first[1:]}
    places = {down: (source.row_noun, lines), across: ("column", margin + np.arange(2, width + 1))}
    return Grid(axes, {"rho": body[:, 1:] if down == "t" else body[:, 1:].T}, units, places)
