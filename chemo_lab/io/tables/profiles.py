"""Profiles side by side, as ImageJ's Multi Plot lists them: X0, Y0, X1, Y1, or X, Y0, Y1."""

import re

import numpy as np

from ..common.columns import ONE_ROW_EACH
from ..common.headings import SECONDS, plain_names, split_heading
from ..common.numerals import to_numbers
from ..common.source import MAX_VALUES, Columns, quoted
from ..trackers.programs import matching
from .delimited import Table
from .labels import Label, read_label

_POSITIONS = r"(x|distance|position)\d*"
_VALUES = r"(y|gr[ae]yvalue)\d*"
_PLAIN = re.compile(r"-?\d+([.,]\d+)?")
_ROUNDING = 0.02  # of a step between positions, which ImageJ lists with about three decimals


def _timed(headings: list[str]) -> dict[int, Label]:
    """The headings that hold a time and its unit."""
    labels = enumerate(map(read_label, headings))
    return {k: label for k, label in labels if label and label.unit in SECONDS}


def _seconds(table: Table, row: int) -> list[float]:
    """The times in this row's headings."""
    labels = _timed(table.headings(row))
    cells, places = [label.number for label in labels.values()], list(labels)
    numbers = to_numbers(table.source, cells, None, lambda k: (row + 1, str(places[k] + 1)))
    return list(numbers * [SECONDS[label.unit] for label in labels.values()])


def _columns(headings: list[str]) -> tuple[list[int], list[int]]:
    """The columns of positions, and those of profiles."""
    names = plain_names(headings)
    return matching(_POSITIONS, names), list(_timed(headings)) or matching(_VALUES, names)


def _steps_evenly(table: Table, row: int, column: int) -> bool:
    """Whether a column rises as a profile's X does, and the path of a cell does not."""
    cells = [cell for cells in table.head[row + 1 :] for cell in cells[column : column + 1]]
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells if _PLAIN.fullmatch(cell)])
    return bool(steps.size > 1 and steps[0] > 0 and np.allclose(steps, steps[0], _ROUNDING, 0))


def profiles_row(table: Table) -> int | None:
    """The header that names positions and then profiles."""
    for k, cells in enumerate(table.head):
        if not any(cell[:1].isalpha() for cell in cells[1:4]):
            continue
        positions, values = _columns(headings := table.headings(k))
        if not positions or not values or positions[0] > values[0]:
            continue
        if len(positions) == 1 and _timed(headings):  # which is a kymograph
            continue
        lone_pair = len(values) == 1 and sum(map(bool, headings)) == 2
        if len(values) > 1 or (lone_pair and _steps_evenly(table, k, positions[0])):
            return k
    return None


def read_profiles(table: Table, row: int) -> Columns:
    """Each profile is a frame, and has the positions in the nearest such column to its left."""
    source, headings = table.source, table.headings(row)
    table.note_preamble(row)
    names = plain_names(headings)
    positions, profiles = _columns(headings)
    wanted = {k: quoted(headings[k]) for k in sorted(positions + profiles)}
    cells, lines = table.read(row + 1, len(table.head[row]), wanted)
    source.limit(lines.size * len(profiles), MAX_VALUES, "values")
    x = np.array([cells[max(j for j in positions if j < k)] for k in profiles])
    rho = np.array([cells[k] for k in profiles])
    steps = np.diff(x)[np.isfinite(np.diff(x))]
    shared = np.fmax.reduce(x) - np.fmin.reduce(x) <= 0
    if not shared[np.isfinite(x).any(axis=0)].all():
        raise source.refusal(
            "its columns X differ. If they belong to profiles, plot all of them along one line. "
            f"If each pair of X and Y is a track: {ONE_ROW_EACH}",
            row + 1,
        )
    units = {split_heading(headings[k])[1] for k in positions} - {""}
    if len(units) > 1:
        raise source.refusal("the profiles have different units. Use one unit.", row + 1)
    if not units and source.pixel_size not in (None, 1) and (np.abs(steps) != 1).any():
        raise source.refusal(
            "its positions are not one pixel apart, so ImageJ has calibrated them already. Leave "
            "out --pixel-size, and name their unit in the first heading, as in 'X0 (µm)'."
        )
    numbers = [int(re.sub(r"\D", "", names[k]) or -1) for k in profiles]
    frames = numbers if len(set(numbers) - {-1}) == len(numbers) else range(len(numbers))
    times = _seconds(table, row) if _timed(headings) else []
    there = ~(np.isnan(x) & np.isnan(rho))  # shorter profiles end in empty cells
    clock, line = np.broadcast_arrays(np.array(times or frames, float)[:, None], lines)
    values = {"x": x[there], "rho": rho[there]}
    if len(profiles) > 1:  # one alone is a steady profile
        source.format = "ImageJ profiles"
        source.note(f"Read {len(profiles)} profiles, as one frame each, in order.")
        values["t" if times else "frame"] = clock[there]
    return Columns(values, {"x": "".join(units), "t": "s" if times else ""}, line[there])
