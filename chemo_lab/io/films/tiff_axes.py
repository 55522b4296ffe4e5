"""Which pages of a TIFF file make up the film, and which of them are frames, channels and slices.

tifffile arranges the pages along axes with letters: T for time, C for channels, Z for depth, R for
stage positions, and I or Q where the file does not say.
"""

import math
from collections import Counter
from typing import Any

import numpy as np
import tifffile

from ..common.source import Source, counted
from .choosing import MOST_CHANNELS, choose_film, film_wanted
from .tiff_pages import is_held

POSITION = "R"


def _page_count(series: Any) -> int:
    return series.size // series.keyframe.size


def _likely_films(file: tifffile.TiffFile) -> list[Any]:
    """The series that look most like a film, and not like an overview, a label or a thumbnail."""
    pages_of_size: Counter[tuple[int, ...]] = Counter()
    for series in file.series:
        pages_of_size[series.keyframe.shape] += _page_count(series)

    def rank(series: Any) -> tuple[bool, bool, bool]:
        # OME-XML also describes the films of the other files that were recorded with this one.
        own = series.kind != "ome" or any(is_held(page) and page.parent is file for page in series)
        timed = series.kind == "ome" and "T" in series.axes
        return own, timed, pages_of_size[series.keyframe.shape] > 1

    ranks = [rank(series) for series in file.series]
    highest = max(ranks)
    best = [series for series, its in zip(file.series, ranks, strict=True) if its == highest]
    largest = max(best, key=lambda series: series.size)
    return [series for series in best if series.keyframe.shape == largest.keyframe.shape]


def main_series(source: Source, file: tifffile.TiffFile) -> tuple[list[Any], list[str], np.ndarray]:
    """The series that make up the film, the letters of its axes, and its pages along those."""
    alike = _likely_films(file)
    count = sum(map(_page_count, alike))
    declared = (file.imagej_metadata or {}).get("images", 1)
    listed = file.is_ome or file.is_mmstack  # these say which pages are lacking
    if count < declared and not listed and alike[0].keyframe.samplesperpixel == 1:
        raise source.refusal(
            f"it declares {declared:,} pictures but holds {count:,}, so it is incomplete. "
            "Save or copy it again."
        )
    page_by_page = len(alike) == count > 1 and not file.is_ome
    several = file.is_ome or len(alike) > 1 or film_wanted(source) is not None
    if len(file.series) > 1 and several and not page_by_page:
        names = [series.name for series in file.series]
        likely = [k for k, series in enumerate(file.series) if any(series is s for s in alike)]
        alike = [file.series[choose_film(source, names, likely, "separate film")]]
    elif len(alike) < len(file.series):
        source.skip(f"{counted(len(file.series) - len(alike), 'picture')} of another size")
    axes = [("I", count)] if page_by_page else _axes_of_pages(alike[0])
    letters, lengths = [letter for letter, _ in axes], [length for _, length in axes]
    if film_wanted(source) and POSITION not in letters and (page_by_page or len(file.series) == 1):
        source.note("The file holds one film, so the choice of film does not apply.")
    return alike, letters, np.arange(math.prod(lengths)).reshape(lengths)


def _axes_of_pages(series: Any) -> list[tuple[str, int]]:
    """The letter and the length of each axis but those within a page."""
    axes: list[tuple[str, int]] = []
    for letter, length in zip(series.axes, series.shape, strict=True):
        if length > 1 and math.prod(length for _, length in axes) < _page_count(series):
            axes.append((letter, length))
    return axes


def arrange(source: Source, letters: list[str], numbers: np.ndarray) -> np.ndarray:
    """The `numbers` of the pages, whose axes have these `letters`, as [frame, channel, depth]."""
    letters, lengths = letters.copy(), list(numbers.shape)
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
    pages = numbers.reshape(lengths + [1] * len(absent))
    pages = pages.transpose([(letters + absent).index(letter) for letter in "TCZ"])
    if pages.shape[2] > 1:
        source.note(f"Each frame is the mean of its {pages.shape[2]} slices.")
    return pages
