"""The calibration that ImageJ and OME keep in a TIFF file, in micrometres and seconds."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import tifffile

from ..common.headings import MICROMETRES, SECONDS, canonical_unit
from ..common.safe_xml import parse_text
from ..common.source import Source, quoted


@dataclass
class Metadata:
    """What a file says of its pixels and frames. Whatever it does not say is left out.

    Attributes:
        pixel: The size of a pixel along "x" and "y".
        time_axis: For a kymograph, the picture's axis whose unit is one of time.
        interval: The time between frames.
        stamps: The time of each picture, by its channel and frame, which both count from 0.
        channel_names: In the file's order.
        grey_line: The offset and the slope that turn stored values into grey values.
    """

    pixel: dict[str, float] = field(default_factory=dict)
    time_axis: str | None = None
    interval: float | None = None
    stamps: dict[tuple[int, int], float] = field(default_factory=dict)
    channel_names: list[str] = field(default_factory=list)
    grey_line: tuple[float, float] = (0.0, 1.0)

    def times(self, channel: int, frames: int) -> np.ndarray | None:
        """The frames' own times, if each has one and they advance, or else even steps."""
        stamps = np.array([self.stamps.get((channel, k), np.nan) for k in range(frames)])
        if frames > 1 and (np.diff(stamps) > 0).all():
            return stamps - stamps[0]
        return None if self.interval is None else self.interval * np.arange(frames)


def read_metadata(source: Source, file: tifffile.TiffFile) -> Metadata:
    """Where a file has both kinds, OME's entries replace ImageJ's."""
    metadata = Metadata()
    if file.imagej_metadata:
        _add_imagej(source, metadata, file.imagej_metadata, file.pages.first.tags)
    if file.ome_metadata:
        _add_ome(source, metadata, file.ome_metadata)
    return metadata


def _unit(text: object) -> str:
    r"""ImageJ writes µ as the six characters \u00B5."""
    return canonical_unit(re.sub(r"\\u([0-9A-Fa-f]{4})", lambda m: chr(int(m[1], 16)), str(text)))


def _measure(source: Source, value: Any, unit: str, sizes: dict[str, float]) -> float | None:
    """A positive `value` in the base unit of `sizes`, or None."""
    if value is None or not 0 < float(value) < math.inf or unit in ("", "pixel", "frame"):
        return None
    if unit not in sizes:
        source.note(
            f"The file's calibration in {quoted(unit)} is not understood, and was not used."
        )
        return None
    return float(value) * sizes[unit]


def _add_imagej(source: Source, metadata: Metadata, entries: dict[str, Any], tags: Any) -> None:
    """ImageJ names the units in its description, and puts pixels per unit in TIFF's own tags."""
    time_unit = _unit(entries.get("tunit", "sec"))
    metadata.interval = _measure(source, entries.get("finterval"), time_unit, SECONDS)
    x_unit = _unit(entries.get("unit", ""))
    per_centimetre = tags.valueof("ResolutionUnit") == tifffile.RESUNIT.CENTIMETER
    for axis, unit in (("x", x_unit), ("y", _unit(entries.get("yunit", x_unit)))):
        pixels, per = tags.valueof(f"{axis.upper()}Resolution", (0, 1))
        step = per / pixels if pixels else None
        # Micro-Manager counts pixels per centimetre under "unit=um", and ImageJ reads it so.
        if entries.get("unit") == "um" and unit == "µm" and per_centimetre:
            unit = "cm"
        if unit in SECONDS:
            metadata.time_axis, metadata.interval = axis, _measure(source, step, unit, SECONDS)
        elif unit == "inch":
            source.note("The file's scale in inches is a printer's resolution, and was not used.")
        elif size := _measure(source, step, unit, MICROMETRES):
            metadata.pixel[axis] = size
    if entries.get("cf") == 0:  # a straight line, which is how ImageJ stores signed values
        metadata.grey_line = (float(entries.get("c0", 0)), float(entries.get("c1", 1)))
    elif "c0" in entries:
        source.note("ImageJ's curve for the grey values was not applied.")


def _add_ome(source: Source, metadata: Metadata, text: str) -> None:
    pixels = parse_text(source, text).find(".//{*}Pixels")
    if pixels is None:
        return

    def measure(name: str, default: str, sizes: dict[str, float]) -> float | None:
        return _measure(source, pixels.get(name), _unit(pixels.get(f"{name}Unit", default)), sizes)

    for axis in "xy":
        if size := measure(f"PhysicalSize{axis.upper()}", "µm", MICROMETRES):
            metadata.pixel[axis] = size
    metadata.interval = measure("TimeIncrement", "s", SECONDS) or metadata.interval
    metadata.channel_names = [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]
    for plane in pixels.findall("{*}Plane[@DeltaT]"):
        seconds = SECONDS.get(_unit(plane.get("DeltaTUnit", "s")), np.nan)
        place = int(plane.get("TheC", 0)), int(plane.get("TheT", 0))
        metadata.stamps.setdefault(place, float(plane.attrib["DeltaT"]) * seconds)
