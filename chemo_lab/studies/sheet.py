"""A sample sheet: a row for each recording, with its signal, its reading options and its labels."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from chemo_utils.errors import InputError

from ..io import append_experiment, read_experiment, read_text_rows
from ..io.common.headings import MICROMETRES, SECONDS, split_heading
from ..io.common.invisible import as_seen
from ..io.common.numerals import may_be_thousands
from ..io.common.source import listing, quoted
from ..io.tables.named_columns import is_row_of_units
from ..laws.signals import Signal, as_signal


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _whole(text: str) -> int:
    return int(re.sub(r"[.,]0*$", "", text))  # pandas writes 2 as 2.0 beside an empty cell


def _list_of(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def listed(text: str) -> list[Any]:
        spaced = text.strip("()[]").replace(", ", " ").replace(";", " ")
        return list(map(convert, spaced.split(None if " " in spaced else ",")))

    return listed


_NAMING = ("sheet", "columns", "where", "split")  # options that name a part of the recording
# Each reading option: what turns a cell into its value, and what the cell should hold.
_OPTIONS: dict[str, tuple[Callable[[str], Any], str]] = {
    "dt": (_number, "a number of seconds"),
    "pixel_size": (_number, "a number of micrometres"),
    "dimensions": (_whole, "1, 2 or 3"),
    "centre": (_list_of(_number), "numbers with spaces between them"),
    "region": (_list_of(_number), "numbers with spaces between them"),
    "period": (_list_of(_number), "two times with a space between them"),
    "min_frames": (_whole, "a whole number"),
    "angle": (_number, "a number of degrees"),
    "channel": (lambda text: re.sub(r"^(\d+)\.0$", r"\1", text), "text"),
    **dict.fromkeys(("axis", "duplicates", "decimal", "layout"), (str.lower, "text")),
    **dict.fromkeys(_NAMING, (str, "text")),
}
DESIGN = ("condition", "replicate", "day")
_REPLICATE = re.compile("(bio|biological)?(rep|replicate)")
_UNITS = {"dt": SECONDS, "pixel_size": MICROMETRES}


@dataclass(frozen=True)
class Sample:
    """One row of a sheet.

    Attributes:
        place: The sheet and the row, for a message.
        name: The file, as it was typed.
        signal: As it was typed, or empty.
        reading: Options of `read_experiment`.
        labels: The other columns, as text.
    """

    place: str
    file: Path
    name: str
    signal: str = ""
    reading: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    folder: Path = Path()


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _role(heading: str) -> str:
    """The name of a column that has a meaning, or else the heading as it is."""
    names = {name.replace("_", ""): name for name in ("file", "signal", *_OPTIONS)}
    return names.get(split_heading(heading)[0], heading)


def design_role(heading: str) -> str:
    """One of `DESIGN`, however it is spelt, or else the heading as it is."""
    name = re.sub("(s|id|name|no|number)$", "", split_heading(heading)[0])
    return name if name in DESIGN else "replicate" if _REPLICATE.fullmatch(name) else heading


def _option(heading: str, text: str) -> Any:
    name, unit = _role(heading), split_heading(heading)[1]
    convert, wanted = _OPTIONS[name]
    try:
        value = convert(text if name in _NAMING else as_seen(text))
    except ValueError:
        raise InputError(f"{heading} is '{text}'. Give {wanted}.") from None
    if unit and name in ("period", "region", "centre"):
        raise InputError(f"{heading} is in each file's own unit. Take the unit off the heading.")
    if not unit or name not in _UNITS:
        return value
    if unit not in _UNITS[name]:
        raise InputError(f"the heading {heading} has an unknown unit. Give {wanted}.")
    if _UNITS[name][unit] < 1 and may_be_thousands(text):  # in ms or nm, thousands are usual
        raise InputError(
            f"{heading} is '{text}', whose comma could mark decimals or thousands. Write "
            f"{text.replace(',', '')} or {text.replace(',', '.')}."
        )
    return value * _UNITS[name][unit]


def _sample(place: str, folder: Path, headings: list[str], cells: list[str]) -> Sample:
    padded = headings + [""] * len(cells)
    if stray := [
        cell for heading, cell in zip(padded, cells, strict=False) if cell and not heading
    ]:
        raise InputError(
            f"'{stray[0]}' is under no heading. Name that column, or put quotation marks round a "
            "cell that holds a comma."
        )
    row = dict(zip(headings, cells + [""] * len(headings), strict=False))
    named = {_role(heading): cell for heading, cell in row.items() if heading}
    if not (file := named.pop("file")):
        if is_row_of_units(cells):
            raise InputError("it holds units. Move each into its heading, as in 'dt (ms)'.")
        raise InputError("the file is missing. Fill it in, or delete the row.")
    signal = named.pop("signal", "")
    reading = {
        _role(h): _option(h, cell) for h, cell in row.items() if _role(h) in _OPTIONS and cell
    }
    labels = {as_seen(name): as_seen(cell) for name, cell in named.items() if name not in _OPTIONS}
    path = folder / file.replace("\\", "/")
    if not os.path.exists(path):  # a path that is copied from a dialogue may bring an unseen mark
        path = folder / as_seen(file).replace("\\", "/")
    return Sample(place, path, file, signal, reading, labels, folder)


def read_sheet(path: str | os.PathLike[str]) -> list[Sample]:
    """The rows of a sample sheet, in CSV or xlsx. The files are not yet opened."""
    (first, headings), *rows = read_text_rows(path, "file")
    roles = [design_role(_role(heading)) for heading in headings if heading]
    if twice := [role for role in roles if roles.count(role) > 1]:
        raise InputError(f"{path}, row {first}: two columns are called {twice[0]}. Keep one.")
    if not rows:
        raise InputError(f"{path} lists no recording. Give each one a row under the headings.")
    if not headings[0] and [cells[0] for _, cells in rows] == list(map(str, range(len(rows)))):
        headings, rows = headings[1:], [(k, cells[1:]) for k, cells in rows]  # pandas's own index
    samples = []
    for number, cells in rows:
        with _naming(place := f"{path}, row {number}"):
            samples.append(_sample(place, Path(path).parent, headings, cells))
    return samples


def signal_of(sample: Sample, otherwise: Any, data: Any, options: Mapping[str, Any]) -> Signal:
    """A row's own signal, or else that of the command, tried on its recording `data`."""
    if not sample.signal and otherwise is None:
        raise InputError("the signal is missing. Fill it in; for a control, write 0.")
    given, folder = (sample.signal, sample.folder) if sample.signal else (otherwise, "")
    signal = as_signal(given, folder=folder, like=data, **{**options, **sample.reading})
    if data.attrs.get("dimensions", 1) == 1 or "centre" not in data.attrs:
        signal(*([data[key].min(), data[key].max()] for key in "xt"))
    return signal


def _require_one_condition(path: object, samples: list[Sample]) -> None:
    """Conditions that differ in their signal may stay together, for one law to join."""
    by_signal: dict[str, dict[str, None]] = {}
    for each in samples:
        for heading, text in each.labels.items():
            if text and design_role(heading) == "condition":
                by_signal.setdefault(each.signal, {})[quoted(text)] = None
    if len(names := max(by_signal.values(), key=len, default={})) > 1:
        raise InputError(
            f"{path} lists the conditions {listing(list(names))}. One fit would merge them. Give "
            "the sheet to 'chemo compare', or list only one."
        )


def read_samples(
    path: str | os.PathLike[str], *, signal: str | None = None, **options: Any
) -> tuple[list[xr.Dataset | pd.DataFrame], list[Signal] | None]:
    """The recordings of a sample sheet, and their signals, as `fit` takes them.

    Each recording has the sheet's other columns in `attrs["labels"]`. Further keywords are options
    of `read_experiment`, for the rows that leave them empty.

    Args:
        path: The sheet. Its paths are relative to its own folder.
        signal: For the rows that give none.
    """
    samples, signals = read_sheet(path), []
    experiments: list[xr.Dataset | pd.DataFrame] = []
    _require_one_condition(path, samples)
    has_signals = signal is not None or any(sample.signal for sample in samples)
    for sample in samples:
        with _naming(sample.place):
            reading = options | dict(sample.reading)
            data = read_experiment(sample.file, **reading)
            append_experiment(experiments, data, [each.file for each in samples])
            data.attrs["labels"] = dict(sample.labels)
            if has_signals:
                signals.append(signal_of(sample, signal, data, options))
    return experiments, signals or None
