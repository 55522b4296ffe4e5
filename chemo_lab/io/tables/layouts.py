"""Tell how a table is laid out: named columns, profiles side by side, or a kymograph."""

from ..common.columns import BY_NUMBER, candidates, locate
from ..common.fields import Grid
from ..common.headings import missing_roles, plain_names
from ..common.numerals import MISSING, is_number
from ..common.source import Columns, counted, listing, quoted
from ..trackers.programs import PLAIN, recognise
from .delimited import HEAD, Table
from .kymograph import matrix_row, read_kymograph
from .named_columns import column_names, is_row_of_units, read_columns
from .profiles import profiles_row, read_profiles


def _worded_rows(table: Table) -> list[int]:
    """The rows that could be a header."""
    return [k for k, row in enumerate(table.head) if not all(map(is_number, row[1:9]))]


def header_row(table: Table, *, steady: bool = False) -> int | None:
    """The first row that names all the columns of tracks or of fields, or of a steady profile."""
    source = table.source
    for k in _worded_rows(table):
        if not missing_roles(candidates(source, table.headings(k)), source.axis, steady=steady):
            return k
    return None


def holds_data(table: Table) -> bool:
    """Whether any layout is found in the table."""
    if table.source.chosen:
        return _chosen_rows(table) != (None, None)
    finders = (profiles_row, matrix_row, lambda table: header_row(table, steady=True))
    return any(find(table) is not None for find in finders)


def read_table(table: Table) -> Columns | Grid:
    """The numbers in a table, whichever way it is laid out."""
    source = table.source
    if not any(map(any, table.head)):
        raise source.refusal("it is empty. Export the data again.")
    if source.chosen:
        header, start = _chosen_rows(table)
        if header is None and start is not None:
            return read_columns(table, None, start)
        return read_columns(table, _likeliest_header(table) if header is None else header)
    if (row := header_row(table)) is not None:
        return read_columns(table, row)
    if (row := profiles_row(table)) is not None:
        return read_profiles(table, row)
    matrix = matrix_row(table)
    if matrix is None and (row := header_row(table, steady=True)) is not None:
        return read_columns(table, row)
    best = _likeliest_header(table, matrix)
    if matrix is not None and (
        best == matrix or len(table.headings(best)) < len(table.headings(matrix)) - 1
    ):
        return read_kymograph(table, matrix)
    cells = table.headings(best)
    if not candidates(source, cells) and any(map(is_number, cells)):
        raise source.refusal(
            f"no header was found in the first {HEAD} {source.row_noun}s, and its "
            f"{counted(len(cells), 'column')} start with {listing(list(map(quoted, cells)), 12)}. "
            f"Say which is which, as in {BY_NUMBER}."
        )
    return read_columns(table, best)  # which says what the header lacks


def _likeliest_header(table: Table, above: int | None = None) -> int:
    """The row that names the most quantities, or else the widest."""

    def merit(k: int) -> tuple[int, int]:
        headings = table.headings(k)
        return len(candidates(table.source, headings)), len(headings)

    return max(range(len(table.head) if above is None else above), key=merit, default=0)


def _chosen_rows(table: Table) -> tuple[int | None, int | None]:
    """The header, if any, and for numbered columns the first row of data."""
    chosen = table.source.chosen
    places = {role: wanted - 1 for role, wanted in chosen.items() if isinstance(wanted, int)}
    if len(places) < len(chosen):
        for k in range(len(table.head)):
            if all(locate(wanted, table.headings(k)) for wanted in chosen.values()):
                return k, None
        return None, None

    def is_data(cells: list[str]) -> bool:
        if len(cells) <= max(places.values()):
            return False
        numeric = [cells[k] for role, k in places.items() if role != "track"] or cells
        filled = [cell for cell in numeric if cell.lower() not in MISSING]
        return 2 * sum(map(is_number, filled)) >= max(len(filled), 1)

    def merit(k: int) -> tuple[bool, bool, int]:
        tracker = recognise(plain_names(table.headings(k)))
        return tracker is not PLAIN, not is_row_of_units(table.head[k]), k

    start = next((k for k, cells in enumerate(table.head) if is_data(cells)), None)
    if start is None:
        return None, None
    cells = [cell for cell in table.head[start] if cell]
    if cells == [str(k) for k in range(len(cells))] and len(cells) > 2:  # pandas's own headings
        return start, None
    # A title has one cell, or a few. A header has one for nearly every column.
    wide = [k for k in range(start) if 2 * sum(map(bool, table.headings(k))) > len(cells)]
    wide = [k for k in wide if len(column_names(table, k)) > max(places.values())]
    worded = [k for k in wide if not any(map(is_number, table.head[k]))]
    headers = [k for k in worded if table.separator != " " or len(table.headings(k)) == len(cells)]
    return max(headers, key=merit, default=None), start
