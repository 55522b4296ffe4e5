"""Text files and worksheets as tables: the encoding, the separator and the shape of each row."""

import codecs
import csv
import io
import re
import warnings
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ..common.numerals import decimal_mark, is_number, to_numbers
from ..common.source import MAX_ROWS, MAX_VALUES, Source, counted

HEAD = 200  # rows searched for the header
_SEPARATORS = ("\t", ";", "|", ",", " ")  # the earlier wins a tie
_LONGEST_LINE = 5_000_000
# Before 3.1, pandas may miss a float's last digit unless it is asked. Since then, asking warns.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _SingleSpaced(io.RawIOBase):
    """The lines of a text as UTF-8, with one space between their words."""

    def __init__(self, text: TextIO) -> None:
        self._text, self._waiting = text, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._waiting:
            lines = self._text.readlines(len(buffer))
            self._waiting = "".join(" ".join(line.split()) + "\n" for line in lines).encode()
        size = min(len(buffer), len(self._waiting))
        buffer[:size], self._waiting = self._waiting[:size], self._waiting[size:]
        return size

    def close(self) -> None:
        self._text.close()
        super().close()


class Table:
    """Delimited text. `head` holds its first rows; `read` converts the columns that are wanted.

    pandas does the conversion. It pads short rows and, when it reads only some columns, accepts
    long ones, so a first pass counts the cells in each row.
    """

    def __init__(
        self, source: Source, opener: Callable[[], TextIO], separator: str | None = None
    ) -> None:
        self.source, self._open = source, opener
        with opener() as stream:
            sample = stream.read(_LONGEST_LINE)
        if len(sample) == _LONGEST_LINE and "\n" not in sample:
            raise source.refusal("its first line has no end. Save the table with one row a line.")
        lines = sample.split("\n", HEAD)[:HEAD]

        def numbers(candidate: str) -> tuple[int, bool]:
            rows = [next(self._split([line[:2000]], candidate)) for line in lines]
            found = sum(is_number(cell.strip()) for row in rows if len(row) > 1 for cell in row)
            return found, any(candidate in line for line in lines)

        self.separator = separator or max(_SEPARATORS, key=numbers)
        if self.separator == " ":  # columns lined up with any mixture of spaces and tabs
            self._open = lambda: io.TextIOWrapper(
                io.BufferedReader(_SingleSpaced(opener())), "utf-8"
            )
        with self._open() as stream:
            rows = islice(self._split(stream, self.separator), min(HEAD, len(lines)))
            self.head = [[cell.strip() for cell in row] for row in rows]

    @staticmethod
    def _split(lines: Any, separator: str) -> Any:
        return csv.reader(lines, delimiter=separator, skipinitialspace=True)

    def headings(self, row: int) -> list[str]:
        """A row of `head` as column names, without the "#" that NumPy puts before them."""
        cells = list(self.head[row])
        if self.separator == " ":  # "x (µm)" is one heading
            cells = re.findall(r"[^\s#]+(?: [(\[][^)\]]*[)\]])?", " ".join(cells))
        cells[:1] = [cell.lstrip("#% \ufeff") for cell in cells[:1]]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def varies(self, column: int, start: int) -> bool:
        """Whether a column holds different numbers in `head`, from row `start` on."""
        cells = {row[column] for row in self.head[start:] if column < len(row)}
        return sum(map(is_number, cells)) > 1

    def note_preamble(self, row: int) -> None:
        """Record that the table starts at this row of `head`."""
        if titles := sum(map(any, self.head[:row])):
            self.source.skip(f"{counted(titles, self.source.row_noun)} above the table")

    def _row_lines(self, first: str, rest: TextIO, line: int, width: int) -> Iterator[str]:
        """The lines of one row. Only an open quotation asks for more, and it may swallow no row."""
        yield first
        while text := rest.readline():
            if min(first.count(self.separator), text.count(self.separator)) >= width - 1:
                break
            yield text
        raise self.source.refusal("a quotation mark is not closed. Remove or close it.", line)

    def _rows(self, start: int, width: int, least: int) -> tuple[np.ndarray, np.ndarray]:
        """The index and the line of each row of data, which has `least` to `width` cells."""
        separator, comments = self.separator, []
        indices, lines = array("i"), array("i")  # as lists, they would take ten times the memory
        with self._open() as stream:
            rows = self._split(stream, separator)
            line = max((rows.line_num for _ in islice(rows, start)), default=0)
            for index, text in enumerate(stream, start):
                first = line = line + 1
                outside = "".join(text.split('"')[::2]) if '"' in text else text
                # Splitting is slow, so it is kept for rows that are not plainly complete.
                if (
                    outside.count(separator) != width - 1
                    or text.lstrip('"')[:1] in "# \t,;|"
                    or outside[-1:] != "\n"
                ):
                    rows = self._split(self._row_lines(text, stream, first, width), separator)
                    cells = next(rows)
                    line += rows.line_num - 1
                    if not "".join(cells).strip():
                        continue
                    if cells[0].startswith("#") and not any(map(is_number, cells[1:])):
                        comments.append(first)
                        continue
                    if len(cells) < least or "".join(cells[width:]).strip():
                        raise self.source.refusal(
                            f"this row has {counted(len(cells), 'cell')} where the table has "
                            f"{width}. Complete or delete it. If its numbers have decimal commas, "
                            "save the file with semicolons between the cells.",
                            first,
                        )
                indices.append(index)
                lines.append(first)
        if comments:
            self.source.skip(f"comments ({self.source.naming(np.array(comments))})")
        if not lines:
            raise self.source.refusal("there are no rows under the header. Export the data again.")
        return np.array(indices), np.array(lines)

    def read(
        self,
        start: int,
        width: int,
        names: dict[int, str],
        labels: Collection[int] = (),
        remarks: Sequence[int] = (),
    ) -> tuple[dict[int, Any], np.ndarray]:
        """The columns in `names` from row `start` on, and the line of each row.

        They are floats, except the `labels`, which are text. The columns of `remarks` are read as
        well, just as they are written, and a row may lack them.
        """
        # A short row may have lost a cell from its middle, so only remarks may be left off its end.
        filled = (
            k for row in self.head[start:] for k in range(max(names), len(row)) if is_number(row[k])
        )
        rows, lines = self._rows(start, width, min(width, max(filled, default=max(names)) + 1))
        if not labels:  # tracks have labels and few columns, so the limit on lines bounds them
            self.source.limit(rows.size * len(names), 4 * MAX_VALUES, "cells")
        numeric = [k for k in names if k not in labels]
        sample = [row[k] for row in self.head[start:] for k in numeric[:50] if k < len(row)]
        mark = decimal_mark(self.source, sample)
        if mark is None and self.separator == ";":
            beside = (cell for row in self.head[start:] for cell in row[:50])
            mark = "," if any("," in cell and is_number(cell) for cell in beside) else None
        skipped = np.ones(rows[-1] + 1, bool)
        skipped[rows] = False

        def parse(columns: Sequence[int], **options: Any) -> pd.DataFrame:
            with self._open() as stream, warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    stream,
                    sep=self.separator,
                    header=None,
                    usecols=columns,
                    skiprows=set(np.flatnonzero(skipped).tolist()),
                    nrows=rows.size,
                    skipinitialspace=True,
                    index_col=False,
                    **options,
                )

        frame = parse(
            list(names),
            dtype=dict.fromkeys(labels, object),
            decimal=mark or ".",
            **_EXACT,
        )
        if len(frame) != rows.size:
            raise self.source.refusal("a quotation mark is not closed. Remove or close it.")
        values = {k: frame[k].to_numpy() for k in labels}
        if remarks:
            # Asked for categories at once, pandas 3.1 would read the label 007 as the number 7.
            as_written = parse(remarks, dtype=object, na_filter=False)
            values |= dict(as_written.astype("category").items())
        for k in numeric:
            if frame[k].dtype.kind in "iuf" and not np.isinf(frame[k]).any():
                values[k] = frame[k].to_numpy(float)
        if mark == ",":
            self.source.note("Commas in numbers were read as decimal marks.")
        if rest := [k for k in numeric if k not in values]:
            cells = parse(rest, dtype=object, na_filter=False)[rest].to_numpy().ravel()
            converted = to_numbers(
                self.source,
                cells,
                mark,
                lambda i: (lines[i // len(rest)], names[rest[i % len(rest)]]),
            )
            values |= dict(zip(rest, converted.reshape(-1, len(rest)).T, strict=True))
        return values, lines


def text_table(source: Source) -> Table:
    """A text file as a table."""
    return Table(source, text_opener(source))


def text_opener(source: Source) -> Callable[[], TextIO]:
    """What opens a file in the encoding that it marks, or else UTF-8, or else Windows-1252."""
    with source.path.open("rb") as stream:
        start = stream.read(2000)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            with source.path.open(encoding=candidate) as text:
                lines = 0
                while block := text.read(1 << 22):
                    if "\0" in block:
                        raise source.refusal(
                            "this is not text, or it is damaged. Save the data as CSV, TSV, xlsx, "
                            "npz, MATLAB or NetCDF."
                        )
                    lines += block.count("\n")
                    source.limit(lines, MAX_ROWS, "lines")
        except UnicodeError:
            continue
        if candidate in ("cp1252", "latin-1"):
            source.note("The file is not UTF-8. It was read as Western European text.")
        return partial(source.path.open, "r", encoding=candidate)
    raise source.refusal(f"it starts as {encoding} text but is damaged. Save it again as UTF-8.")
