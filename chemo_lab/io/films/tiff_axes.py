"""Which pages of a TIFF file make up the film, and which of them are frames, channels and slices.

tifffile arranges the pages along axes with letters: T for time, C for channels, Z for depth, and
I or Q where the file does not say.
"""

import math
from typing import Any

import numpy as np
import tifffile

from ..common.source import Source, counted

MOST_CHANNELS = 7  # in one of ImageJ's composite images; a longer axis is taken for time


def main_series(source: Source, file: tifffile.TiffFile) -> tuple[list[Any], list[tuple[str, int]]]:
    """The series that make up the film, and the letter and the length of each axis of pages."""
    largest = max(file.series, key=lambda series: series.size)
    alike = [series for series in file.series if series.keyframe.shape == largest.keyframe.shape]
    count = sum(series.size for series in alike) // largest.keyframe.size
    declared = (file.imagej_metadata or {}).get("images", 1)
    if count < declared and not file.is_ome and largest.keyframe.samplesperpixel == 1:
        raise source.refusal(
            f"it declares {declared:,} pictures but holds {count:,}, so it is incomplete. "
            "Save or copy it again."
        )
    if len(alike) < len(file.series):
        source.skip(f"{counted(len(file.series) - len(alike), 'picture')} of another size")
    if len(alike) == count > 1 and not file.is_ome:  # saved one page at a time
        return alike, [("I", count)]
    if len(alike) > 1:
        raise source.refusal(
            f"it holds {len(alike)} separate films. Open each in Fiji, and save it as its own TIFF."
        )
    axes: list[tuple[str, int]] = []
    for letter, length in zip(largest.axes, largest.shape, strict=True):
        if length > 1 and math.prod(length for _, length in axes) < count:
            axes.append((letter, length))
    return alike, axes


def arrange(source: Source, axes: list[tuple[str, int]]) -> np.ndarray:
    """The numbers of the pages, indexed [frame, channel, depth]."""
    letters, lengths = [letter for letter, _ in axes], [length for _, length in axes]
    unnamed = [k for k, letter in enumerate(letters) if letter in "IQ"]
    if "T" not in letters:  # programs call any pile of pictures slices, or even channels
        long = [k for k, length in enumerate(lengths) if length > MOST_CHANNELS]
        slices = [k for k, letter in enumerate(letters) if letter == "Z"]
        for k in (unnamed or slices or long)[:1]:
            source.note(
                f"The file names no time axis. Its {lengths[k]:,} pictures were taken as frames."
            )
            letters[k] = "T"
    for k in unnamed:
        if letters[k] != "T" and "C" not in letters and lengths[k] <= MOST_CHANNELS:
            letters[k] = "C"
    if not set(letters) <= set("TCZ") or len(set(letters)) < len(letters):
        raise source.refusal(
            f"its pictures form an array of {' × '.join(map(str, lengths))}, whose axes are not "
            "time, channel and depth. In Fiji, keep one film, name its axes with Image > "
            "Hyperstacks > Stack to Hyperstack, and save it as TIFF."
        )
    absent = [letter for letter in "TCZ" if letter not in letters]
    pages = np.arange(math.prod(lengths)).reshape(lengths + [1] * len(absent))
    pages = pages.transpose([(letters + absent).index(letter) for letter in "TCZ"])
    if pages.shape[2] > 1:
        source.note(f"Each frame is the mean of its {pages.shape[2]} slices.")
    return pages
