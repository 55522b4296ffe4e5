"""What all readers share: the options, the size limits, the notes and the refusals."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemo_utils.errors import InputError, require_count, require_positive

from .options import (
    CHOICES,
    parse_columns,
    parse_where,
    require_angle,
    require_centre,
    require_ranges,
)

MAX_BYTES = 500_000_000  # of a file that is held whole, and of what it unpacks to
MAX_WORKBOOK_BYTES = 100_000_000  # unpacked; a workbook is read far more slowly than text
MAX_ROWS = 20_000_000  # 100,000 tracks of 200 frames
MAX_TEXT_BYTES = 200 * MAX_ROWS  # a tracker's rows are long, but only a few columns are held
MAX_VALUES = 10_000_000  # times × positions of one field
_LEAST = 3  # frames, and positions of a field


def quoted(text: object) -> str:
    """A piece of the user's file, made short and safe to print."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def loss_in_words(choice: str, lost: int, among: int, noun: str) -> str:
    """How much one of the user's choices left out, as a sentence."""
    return f"{choice} left out {lost:,} of {counted(among, noun)} ({lost / among:.0%})."


def listing(items: Sequence[Any] | np.ndarray, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int | np.integer, noun: str) -> str:
    """A count with its noun, such as "1 row" or "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Columns:
    """Equally long columns by role (track, t, frame, x, y, z, rho, J), and each row's line."""

    values: dict[str, Any]
    units: dict[str, str]
    lines: np.ndarray
    coordinates: int = 1  # how many of the file's x, y and z vary, whether read or not
    attrs: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, pd.Series] = field(default_factory=dict)  # may name recordings; by heading

    def only(self, rows: np.ndarray) -> "Columns":
        """Some of the rows, by a mask or by their indices."""
        values = {role: column[rows] for role, column in self.values.items()}
        labels = {
            heading: pd.Series(column.array[rows]).cat.remove_unused_categories()
            for heading, column in self.labels.items()
        }
        return replace(self, values=values, lines=self.lines[rows], labels=labels)


@dataclass
class Source:
    """One file on its way in. The options are those of `read_experiment`."""

    path: Path
    dt: float | None = None
    pixel_size: float | None = None
    axis: str = "x"
    duplicates: str = "refuse"
    decimal: str | None = None
    layout: str | None = None
    sheet: str | None = None
    dimensions: int = 1
    centre: Sequence[float] | None = None
    columns: str | Mapping[str, str | int] | None = None
    channel: int | str | None = None
    region: Sequence[float] | None = None
    period: Sequence[float] | None = None
    min_frames: int | None = None
    angle: float | None = None
    where: str | Mapping[str, object] | None = None
    split: str | None = None
    all_axes: bool = False
    channel_if_several: bool = False  # one dark frame serves every channel of a film
    chosen: dict[str, str | int] = field(default_factory=dict)  # `columns`, once parsed
    wanted: dict[str, str] = field(default_factory=dict)  # `where`, once parsed
    format: str = ""
    row_noun: str = "line"
    part: str = ""  # the sheet that is being read, for messages
    notes: list[str] = field(default_factory=list)
    skips: list[str] = field(default_factory=list)  # the notes on what was left out
    left_out: list[dict[str, Any]] = field(default_factory=list)  # by each of the user's choices

    def __post_init__(self) -> None:
        for name in ("dt", "pixel_size"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                allowed = ", ".join(str(choice) for choice in choices if choice)
                raise InputError(f"{name} is {getattr(self, name)!r}. Choose from: {allowed}.")
        if self.columns is not None:
            self.chosen = parse_columns(self.columns)
        if self.where is not None:
            self.wanted = parse_where(self.where)
        if self.region is not None:
            self.region = require_ranges("region", self.region, (2, 4), "X0 X1 Y0 Y1, or X0 X1")
        if self.period is not None:
            self.period = require_ranges("period", self.period, (2,), "its start and its end")
        if self.min_frames is not None:
            require_count("min_frames", self.min_frames, 1)
        if self.angle is not None:
            self.angle = require_angle(self.angle, self.axis, self.centre)
        if self.centre is not None or self.axis == "r":
            self.centre = require_centre(self.centre, self.axis)
            self.axis = "x"  # the coordinates keep the file's order
            if self.dimensions == 2 < len(self.centre):
                raise InputError("centre has three coordinates. Give two, or --dimensions 3.")

    @property
    def coordinates_needed(self) -> int:
        """How many coordinates of a track the options cannot do without."""
        return max(self.dimensions, len(self.centre or ()), 1 if self.angle is None else 2)

    @property
    def reads_others(self) -> bool:
        """Whether a track's coordinates across the gradient are read."""
        return self.coordinates_needed > 1 or self.all_axes or self.region is not None

    def copy(self, **changes: Any) -> "Source":
        """The same file and options, with lists of notes of its own."""
        copy = replace(self, **changes)
        copy.notes, copy.skips, copy.left_out = [*self.notes], [*self.skips], [*self.left_out]
        return copy

    def refusal(self, message: str, line: int | None = None) -> InputError:
        """An error that starts with the file's name, and the line if one is to blame."""
        where = "" if line is None else f", {self.row_noun} {line}"
        return InputError(f"{self.path}{self.part}{where}: {message}")

    @contextmanager
    def refusing_damage(self) -> Iterator[None]:
        """Turn the errors that each format's library has for a broken file into refusals."""
        try:
            yield
        except InputError:
            raise
        except (csv.Error, pd.errors.ParserError):
            raise self.refusal(
                "it cannot be split into cells. Look for a quotation mark that is not closed."
            ) from None
        except PermissionError:
            raise self.refusal("you may not read it. Change its permissions.") from None
        except Exception as error:
            raise self.refusal(
                f"it cannot be read as {self.format or 'a table'} ({type(error).__name__}: "
                f"{quoted(error)}). It may be damaged or incomplete. Save or copy it again."
            ) from error

    def note(self, sentence: str) -> None:
        """Record something that was assumed, skipped or merged."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def skip(self, what: str) -> None:
        """Note that a part of the file was left out."""
        self.skips.append(f"Skipped {what}.")
        self.note(self.skips[-1])

    def leave_out(self, choice: str, kept: int, among: int, noun: str, more: str = "") -> None:
        """Record how much one of the user's choices left out."""
        lost = among - kept
        self.left_out.append({"choice": choice, "lost": lost, "among": among, "noun": noun})
        self.note(f"{loss_in_words(choice, lost, among, noun)} {more}".strip())

    def choices(self) -> dict[str, Any]:
        """The attributes of an experiment that record the user's choices, if any were made."""
        angle = {} if self.angle is None else {"angle": self.angle}
        return angle | ({"left_out": self.left_out} if self.left_out else {})

    def naming(self, lines: np.ndarray) -> str:
        """Words such as "line 7" or "lines 7, 9"."""
        return f"{self.row_noun}{'s' if len(lines) > 1 else ''} {listing(np.sort(lines))}"

    def limit(self, amount: int, most: int, what: str) -> None:
        """Refuse an `amount` above `most`."""
        if amount > most:
            raise self.refusal(
                f"{amount:,} {what} is above the limit of {most:,}. Keep fewer frames, positions "
                "or columns, or share the data among several files."
                + (" CSV files may be larger." if self.format == "xlsx" else "")
            )

    def require_enough(self, count: int, noun: str, subject: str, otherwise: str = "") -> None:
        """Refuse too few frames or positions. Rows that were skipped may be the cause."""
        if count < _LEAST:
            skipped = "".join(f" {note}" for note in self.notes if note in self.skips)
            raise self.refusal(
                f"{subject} {counted(count, noun)}, which is too few. Give at least {_LEAST} "
                f"{noun}s, with every row filled in.{otherwise}{skipped}"
            )

    def complete_rows(self, columns: Columns, needed: dict[str, str]) -> Columns:
        """Leave out, with a note, the rows that lack a value in one of the `needed` columns."""
        keep = np.ones(columns.lines.size, bool)
        for role, words in needed.items():
            lacking = keep & np.isnan(columns.values[role])
            if lacking.any():
                lines = self.naming(columns.lines[lacking])
                self.skip(f"{counted(lacking.sum(), 'row')} with no {words} ({lines})")
                keep &= ~lacking
                if not keep.any():
                    raise self.refusal(f"no usable row has a {words}. Fill in that column.")
        return columns if keep.all() else columns.only(keep)
