"""A table that holds several recordings: its rows chosen, taken apart, or marked, never merged."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .columns import locate
from .dividers import combined, dividers_of_fields, dividers_of_tracks, kind_of
from .invisible import as_seen
from .numerals import MISSING, is_number
from .source import Columns, Source, counted, listing, quoted

FILM = "film"  # the column that marks each row's film, in tracks of several
GUESS = "perhaps the condition"


def _heading(source: Source, columns: Columns, option: str, wanted: str) -> str:
    headings = list(columns.labels)
    if not (places := locate(wanted, headings)):
        raise source.refusal(
            f"{option} names {quoted(wanted)}, but there is no such column, or it holds the data "
            "themselves. Give the heading of a column of labels."
        )
    return headings[places[0]]


def same_label(text: str, wanted: str) -> bool:
    """Whether two labels look the same. pandas writes 2 as 2.0 beside an empty cell."""
    text, wanted = as_seen(text), as_seen(wanted)
    if text == wanted or not (is_number(text) and is_number(wanted)):
        return text == wanted
    try:
        return math.isclose(float(text.replace(",", ".")), float(wanted.replace(",", ".")))
    except ValueError:
        return False


def _spellings(source: Source, labels: list[str], wanted: str) -> list[str]:
    """The labels that `wanted` stands for. Films 1.1 and 1.10 may be two, so its spelling wins."""
    alike = [text for text in labels if same_label(text, wanted)]
    if (exact := as_seen(wanted)) not in alike:
        return alike
    if others := [quoted(text) for text in alike if text != exact]:
        source.note(f"{quoted(exact)} was taken to be another label than {listing(others)}.")
    return [exact]


def chosen_rows(source: Source, columns: Columns) -> Columns:
    """The rows that `where` asks for."""
    for name, wanted in source.wanted.items():
        column = columns.labels[heading := _heading(source, columns, "--where", name)]
        keep = column.isin(_spellings(source, list(column.cat.categories), wanted))
        if not keep.any():
            present = listing([quoted(text) for text in column.cat.categories], 12)
            raise source.refusal(
                f"no row has {quoted(wanted)} under {quoted(heading)}. Choose from: {present}."
            )
        source.leave_out(f"Choosing {heading} {quoted(wanted)}", int(keep.sum()), keep.size, "row")
        columns = columns.only(keep.to_numpy())
    return columns


def dividers(source: Source, columns: Columns) -> tuple[list[str], list[str]]:
    """The headings that tell conditions apart, and those that tell films or anything else apart."""
    values = columns.values
    clock = [values[name] for name in ("t", "frame") if name in values][:1]
    if "track" in values:
        found = dividers_of_tracks(columns.labels, values["track"], clock[0], values["x"])
    else:
        found = dividers_of_fields(columns.labels, [*clock, values["x"]])
    films = [heading for heading in found if kind_of(heading) != "condition"]
    if source.split is not None:
        films = list(dict.fromkeys([*films, _heading(source, columns, "--split", source.split)]))
    return [heading for heading in found if heading not in films], films


def _groups(columns: Columns, headings: list[str]) -> np.ndarray:
    """Each row's recording, numbered in the order of the file."""
    codes = (columns.labels[heading].cat.codes.to_numpy(np.int64) for heading in headings)
    return pd.factorize(combined(*codes))[0]


def _refusal(source: Source, columns: Columns, heading: str, kind: str) -> Exception:
    names = list(columns.labels[heading].cat.categories)
    pooling = ""
    if "track" in columns.values:
        pooling = f" If they are films of one condition, give --split {quoted(heading)}."
    return source.refusal(
        f"its column {quoted(heading)} holds {len(names)} {kind}s: "
        f"{listing([quoted(name) for name in names])}. One fit would merge them. Give the file to "
        f"'chemo compare', or choose one with --where {quoted(f'{heading}={names[0]}')}." + pooling
    )


def as_one(source: Source, columns: Columns) -> Columns:
    """The table as one experiment. Tracks may be of several films, which are then marked."""
    conditions, films = dividers(source, columns)
    if conditions:
        raise _refusal(source, columns, conditions[0], "condition")
    if not films or not (film := _groups(columns, films)).any():
        return columns
    if "track" not in columns.values:
        raise _refusal(source, columns, films[0], "film")
    firsts = np.unique(film, return_index=True)[1]
    names = [", ".join(f"{h} {columns.labels[h].iloc[row]}" for h in films) for row in firsts]
    source.note(f"The table holds {counted(len(names), 'film')}: {listing(names)}.")
    values = columns.values | {"track": _apart(source, columns.values["track"], film), FILM: film}
    return replace(columns, values=values, attrs=columns.attrs | {FILM: names})


def _apart(source: Source, tracks: np.ndarray, film: np.ndarray) -> np.ndarray:
    """Tracks that are distinct, though each film may use the same labels again."""
    labels, distinct = pd.factorize(tracks)
    no_track = [str(name).strip().lower() in (*MISSING, "-1", "-1.0") for name in distinct]
    labels = np.where(np.r_[no_track, True][labels], -1, labels)
    apart = np.where(labels < 0, np.nan, film * distinct.size + labels)
    if np.unique(apart[labels >= 0]).size == np.unique(labels[labels >= 0]).size:
        return tracks
    source.note("The films use the same labels, so all tracks were numbered afresh.")
    return apart


def _naming_conditions(
    source: Source, columns: Columns, conditions: list[str], films: list[str]
) -> list[str]:
    """The fewest headings that name the conditions. An unknown one serves if no other does."""
    unknown = [h for h in films if kind_of(h) is None and not locate(source.split or "", [h])]
    needed: list[str] = []
    for heading in sorted(conditions, key=lambda h: not locate("condition", [h])) or unknown:
        if (
            not needed
            or _groups(columns, [*needed, heading]).max() > _groups(columns, needed).max()
        ):
            needed.append(heading)
    return needed


def apart(source: Source, columns: Columns) -> Iterator[tuple[dict[str, str], Columns]]:
    """Each recording of the table, and its labels.

    What tells the conditions apart is labelled `condition`, whatever its heading. If that heading
    is unknown, and may mean something else, the label is `GUESS` instead.
    """
    conditions, films = dividers(source, columns)
    naming = _naming_conditions(source, columns, conditions, films)
    groups = _groups(columns, conditions + films) if conditions + films else 0 * columns.lines
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        part = columns.only(rows)
        steady = {h: column.iloc[0] for h, column in part.labels.items() if column.nunique() == 1}
        labels = {h: text for h, text in steady.items() if kind_of(h) or h in conditions + films}
        if naming:
            name = " / ".join(as_name(heading, labels[heading]) for heading in naming)
            labels = {h: text for h, text in labels.items() if not locate("condition", [h])}
            labels["condition" if conditions else GUESS] = name
        yield labels, replace(part, labels={})


def as_name(heading: str, text: str) -> str:
    """A label as the name of a condition. A number or a blank needs its heading."""
    if not text:
        return f"{heading} empty"
    needs_heading = is_number(text) and not locate("condition", [heading])
    return f"{heading} {text}" if needs_heading else text
