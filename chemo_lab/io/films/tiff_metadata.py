"""The calibration that ImageJ, OME and Micro-Manager keep in a TIFF file, in µm and seconds."""

import math
import re
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import tifffile

from ..common.headings import MICROMETRES, SECONDS, canonical_unit
from ..common.source import Source, quoted
from .ome import pixels_of

# In µm, and far below what light resolves. Where Micro-Manager knows no pixel size it stores
# 2**32 - 1 pixels per cm, and ImageJ passes that on.
SMALLEST_PIXEL = 1e-4


@dataclass
class Metadata:
    """What a file says of its pixels and frames. Whatever it does not say is left out.

    Attributes:
        pixel: The size of a pixel along "x" and "y".
        time_axis: For a kymograph, the picture's axis whose unit is one of time.
        interval: The time between frames.
        stamps: The time of each picture, by its channel and frame, which both count from 0.
        channel_names: In the file's order.
    """

    pixel: dict[str, float] = field(default_factory=dict)
    time_axis: str | None = None
    interval: float | None = None
    stamps: dict[tuple[int, int], float] = field(default_factory=dict)
    channel_names: list[str] = field(default_factory=list)

    def times(self, channel: int, held: np.ndarray) -> np.ndarray | None:
        """The frames' own times, if each that is `held` has one and they advance, or even steps."""
        frames, known = np.arange(held.size), np.flatnonzero(held)
        stamps = np.array([self.stamps.get((channel, k), np.nan) for k in known.tolist()])
        if known.size > 1 and (np.diff(stamps) > 0).all():
            # A frame that is lacking gets a time on the beat of the others.
            beat = (stamps[-1] - stamps[0]) / (known[-1] - known[0])
            times = beat * frames + np.interp(frames, known, stamps - beat * known)
            times[known] = stamps
            return times - times[0]
        return None if self.interval is None else self.interval * frames


def read_metadata(
    source: Source, file: tifffile.TiffFile, page: Any, record: dict[str, Any]
) -> Metadata:
    """That of the film which starts with `page`, of which Micro-Manager may have a `record`.

    OME's entries replace Micro-Manager's, and those replace ImageJ's.
    """
    metadata = Metadata()
    if file.imagej_metadata:
        _add_imagej(source, metadata, file.imagej_metadata, file.pages.first.tags)
    if size := _measure(source, record.get("PixelSizeUm"), "µm", MICROMETRES):
        metadata.pixel = dict.fromkeys("xy", size)
    position = int(record.get("PositionIndex", 0)) if file.series[0].kind == "mmstack" else None
    if (pixels := pixels_of(source, file, page, position)) is not None:
        _add_ome(source, metadata, pixels)
    metadata.pixel = {axis: size for axis, size in metadata.pixel.items() if size > SMALLEST_PIXEL}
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


def _add_ome(source: Source, metadata: Metadata, pixels: Element) -> None:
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
