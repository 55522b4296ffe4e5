"""From frames and pixels to seconds and micrometres, never applied twice."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .headings import MICROMETRES, SECONDS
from .source import Columns, Source, quoted

# What may stand where a unit would, and yet leave the positions in pixels.
_NOT_PHYSICAL = r"|[-1?]|a\.? ?u\.?|.*(pix|px|voxel|index|cent(er|re|roid)|image|raw|arb|none).*"


def choose_clock(source: Source, columns: Columns) -> Columns:
    """Leave one time column, `t`, out of the time and the frame number."""
    values, units = dict(columns.values), dict(columns.units)
    frame, t = values.pop("frame", None), values.get("t")
    if frame is None:
        return columns
    # "sec" is ImageJ's default. A time in minutes is one that somebody has calibrated.
    doubtful = source.format.startswith("TrackMate") and units.get("t", "") in ("", "s", "frame")
    if t is not None and doubtful and np.array_equal(t, frame, True):
        if units.get("t", "") not in ("", "frame"):
            source.note(
                f"TrackMate's time is labelled {quoted(units['t'])} but equals the frame number, "
                "as it does when an image has no time calibration. It was read as frames."
            )
    elif t is not None and source.dt is None:
        return replace(columns, values=values)
    elif t is not None:
        source.note("The frame numbers and the given frame interval replace the file's times.")
    return replace(columns, values=values | {"t": frame}, units=units | {"t": "frame"})


def _times(source: Source, t: np.ndarray, unit: str, step: float) -> tuple[np.ndarray, str]:
    if source.dt is None:
        if unit == "frame":
            source.note("Times are in frames. Give the frame interval (--dt) to get seconds.")
        return t, unit
    if unit in ("", *SECONDS) and np.isclose(step * SECONDS.get(unit, 1), source.dt, 0.02, 0):
        source.note(f"The file's times are already {source.dt:g} s apart, and were kept.")
        return t * SECONDS.get(unit, 1), "s"
    if unit != "frame" and (unit or (t != t.round()).any()):
        raise source.refusal(
            f"its times are {f'{step:g} {unit}'.strip()} apart, but --dt says {source.dt:g} s. "
            "Leave out --dt, or name the column 'frame' if it counts frames."
        )
    source.note(f"Times were read as frame numbers and multiplied by {source.dt:g} s.")
    return t * source.dt, "s"


def _positions(source: Source, x: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    if source.pixel_size is None:
        if unit == "pixel":
            source.note("Positions are in pixels. Give the pixel size (--pixel-size) to get µm.")
        if unit == "inch":
            source.note(
                "Positions are in inches, which may be a picture's resolution for printing."
            )
        return x, unit
    if not re.fullmatch(_NOT_PHYSICAL, unit.lower()):
        raise source.refusal(
            f"its positions are already in {unit if unit in MICROMETRES else quoted(unit)}. Leave "
            "out --pixel-size, or change the unit in the file to 'pixel' if that is what they are."
        )
    source.note(f"Positions were read as pixels and multiplied by {source.pixel_size:g} µm.")
    return x * source.pixel_size, "µm"


def calibrate(
    source: Source, t: np.ndarray, x: np.ndarray, units: dict[str, str], step: float | None
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Times, positions and the experiment's attributes.

    `step` is the usual interval in `t`, and None for a steady profile, which has no times.
    """
    t, t_unit = (t, "") if step is None else _times(source, t, units.get("t", ""), step)
    x, x_unit = _positions(source, x, units.get("x", ""))
    for unit, others, what in ((x_unit, SECONDS, "position"), (t_unit, MICROMETRES, "time")):
        if unit in others:
            raise source.refusal(f"{unit!r} is not a unit of {what}. Correct the heading.")
    unknown = [what for what, unit in (("length", x_unit), ("time", t_unit)) if not unit]
    if unknown := [what for what in unknown if what == "length" or step is not None]:
        source.note(f"The file names no unit of {' or '.join(unknown)}. Results are in its own.")
    return (
        t,
        x,
        {
            "source": source.path.name.encode(errors="replace").decode(),
            "format": source.format,
            "axis": source.axis,
            "x_unit": x_unit,
            "t_unit": t_unit,
            "notes": source.notes,
        },
    )
