"""From the numbers that a TIFF file stores to what the camera counted, and to calibrated values."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

from ..common.source import Source
from .tiff_pages import SAVE_AGAIN

_SIGNED_OFFSET = 32768  # ImageJ adds it to a signed value of 16 bits, to store it as unsigned
_WHITE = 255  # the clear field of ImageJ's optical density, which it has for 8 bits only
_DARKEST = 0.5  # ImageJ's value for a black pixel, whose optical density would be infinite

# ImageJ's Analyze > Calibrate saves its choice as a number, `cf`, and coefficients c0, c1, …
_STRAIGHT_LINE, _NO_CURVE, _OPTICAL_DENSITY = 0, 20, 21
_CURVES: dict[int, tuple[str, Callable[..., np.ndarray]]] = {
    0: ("straight line", lambda x, a, b: a + b * x),
    1: ("2nd degree polynomial", lambda x, a, b, c: np.polyval([c, b, a], x)),
    2: ("3rd degree polynomial", lambda x, a, b, c, d: np.polyval([d, c, b, a], x)),
    3: ("4th degree polynomial", lambda x, a, b, c, d, e: np.polyval([e, d, c, b, a], x)),
    4: ("exponential", lambda x, a, b: a * np.exp(b * x)),
    5: ("power", lambda x, a, b: a * x**b),
    6: ("log", lambda x, a, b: a * np.log(b * x)),
    7: ("Rodbard", lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b)),
    8: (
        "gamma variate",
        lambda x, a, b, c, d: np.where(x > a, b * (x - a) ** c * np.exp((a - x) / d), 0),
    ),
    9: ("shifted log", lambda x, a, b, c: a + b * np.log(x - c)),
    10: (
        "Rodbard (NIH Image)",
        lambda x, a, b, c, d: np.where((a <= x) & (x < d), c * ((x - a) / (d - x)) ** (1 / b), 0),
    ),
    11: ("exponential with offset", lambda x, a, b, c: a * np.exp(-b * x) + c),
    12: ("Gaussian", lambda x, a, b, c, d: a + (b - a) * np.exp(-(((x - c) / d) ** 2) / 2)),
    13: ("exponential recovery", lambda x, a, b, c: a * (1 - np.exp(-b * x)) + c),
}


@dataclass(frozen=True)
class GreyScale:
    """What the stored numbers of a film mean.

    Attributes:
        highest_possible: The largest count that the type of the pixels can hold, if whole.
        counts: From a stored picture to what the camera counted, in which saturation shows.
        curve: The calibrated value of each count, if the file has a calibration.
    """

    highest_possible: int | None
    counts: Callable[[np.ndarray], np.ndarray] = np.asarray
    curve: np.ndarray | None = None


def read_grey_scale(source: Source, file: tifffile.TiffFile, page: Any) -> GreyScale:
    """The meaning of the numbers in `page`, and in all that are like it."""
    highest = np.iinfo(page.dtype).max if page.dtype.kind in "ui" else None
    if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
        source.note("The image has a colour table. The values under it were read.")
    if file.imagej_metadata:
        return _as_imagej_measures(source, file.imagej_metadata, page, highest)
    from_numpy = file.is_shaped and page.dtype.kind == "b"  # tifffile gives every mask this tag
    if not _zero_is_white(page) or from_numpy:
        return GreyScale(highest)
    if page.dtype.kind not in "ub":
        raise source.refusal(
            f"it says that 0 is white, but its pixels ({page.dtype}) have no value for black. "
            f"{SAVE_AGAIN} Before that, use Edit > Invert if the cells have the lower values."
        )
    black = 2**page.bitspersample - 1
    source.note(f"The file says that 0 is white, so each value was subtracted from {black}.")
    return GreyScale(highest, np.invert if highest is None else lambda stored: black - stored)


def _zero_is_white(page: Any) -> bool:
    return page.tags.valueof("PhotometricInterpretation") == tifffile.PHOTOMETRIC.MINISWHITE


def _has_inverted_table(page: Any) -> bool:
    """ImageJ's rule: the colours never get lighter as the values rise, bar the last."""
    if page.colormap is None:
        return _zero_is_white(page)
    return bool((np.diff(page.colormap[:, :_WHITE].sum(axis=0, dtype=int)) <= 0).all())


def _as_imagej_measures(
    source: Source, entries: dict[str, Any], page: Any, highest: int | None
) -> GreyScale:
    """ImageJ calibrates whole grey values only. Its tag for white changes only the display."""
    kind = entries.get("cf", _NO_CURVE)
    if kind == _NO_CURVE or page.dtype.name not in ("uint8", "uint16") or page.samplesperpixel > 1:
        if _zero_is_white(page):
            source.note("ImageJ shows this file with 0 as white. Its stored values were read.")
        return GreyScale(highest)
    line = (kind, entries.get("c0"), entries.get("c1"))
    if line == (_STRAIGHT_LINE, -_SIGNED_OFFSET, 1) and page.dtype.name == "uint16":
        return GreyScale(_SIGNED_OFFSET - 1, lambda stored: stored.astype(int) - _SIGNED_OFFSET)
    return GreyScale(highest, curve=_curve(source, entries, page))


def _curve(source: Source, entries: dict[str, Any], page: Any) -> np.ndarray | None:
    """The calibrated value of each count, with NaN where the curve has none."""
    kind, counts = entries["cf"], np.arange(np.iinfo(page.dtype).max + 1.0)
    if kind == _OPTICAL_DENSITY and page.dtype.name == "uint8":
        source.note("Each pixel was read as an optical density, by ImageJ's calibration.")
        light = _WHITE - counts if _has_inverted_table(page) else counts
        return np.log10(_WHITE / np.maximum(light, _DARKEST))
    name, formula = _CURVES.get(kind, ("", lambda x: x))
    needed = len(inspect.signature(formula).parameters) - 1
    coefficients = [entries.get(f"c{k}") for k in range(needed)]
    if not name or None in coefficients:
        source.note(
            f"ImageJ's curve for the grey values (cf={kind}) is unknown or incomplete, and was not "
            "applied. Convert the film to 32 bits in Fiji to apply it."
        )
        return None
    source.note(f"Each pixel was calibrated by ImageJ's curve '{name}'.")
    with np.errstate(all="ignore"):
        values = formula(counts, *np.array(coefficients, float))
    values = np.maximum(values, 0) if entries.get("zeroclip") else values
    return np.where(np.isfinite(values), values, np.nan)
