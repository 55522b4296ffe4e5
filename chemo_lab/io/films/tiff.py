"""A TIFF file as a sequence of frames, of which only one is ever in memory."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import tifffile

from ..common.source import MAX_BYTES, Source, counted
from . import micromanager, ome
from .choosing import COLOURS, choose_channel, choose_film
from .grey_values import read_grey_scale
from .tiff_axes import POSITION, arrange, main_series
from .tiff_metadata import read_metadata
from .tiff_pages import SAVE_AGAIN, Pages


class Stack:
    """The frames of one channel. TIFF stores pages, each of which may hold several colours.

    Attributes:
        pages: The numbers of the pages, indexed [frame, depth].
        held: Whether each frame is there, and not only declared.
        files: The names of the files that hold the film.
        size: The width and the height of a frame.
        channel: The channel that is read, counted from 1.
        grey: What the values of its pixels mean.
        metadata: The film's calibration.
    """

    def __init__(self, source: Source, file: tifffile.TiffFile, closing: ExitStack) -> None:
        self.source = source
        series, letters, numbers = main_series(source, file)
        self._pages = Pages(source, file, series, closing)
        self._records = micromanager.Records(source, file)
        first = self._pages.first
        self.size = (first.imagewidth, first.imagelength)
        source.limit(first.nbytes, MAX_BYTES // 2, "bytes in one frame")
        if first.imagedepth > 1 or first.dtype is None or first.dtype.kind not in "buif":
            raise source.refusal(f"its pages are not plain pictures. {SAVE_AGAIN}")
        self.grey = read_grey_scale(source, file, first)

        if POSITION in letters:
            numbers = self._choose_position(np.moveaxis(numbers, letters.index(POSITION), 0))
            letters.remove(POSITION)
        pages = arrange(source, letters, numbers)
        self.files = set(self._pages.homes(pages).ravel().tolist()) - {""}
        opening = self._first_held(pages)
        if opening is None:
            raise source.refusal("it holds no picture of this film. Choose another, if it has any.")
        self.metadata = read_metadata(source, file, opening, self._records.of(opening))

        self._sample = 0
        if first.samplesperpixel > 1:
            if pages.shape[1] > 1:
                raise source.refusal(f"it has both channels and colours. Keep one. {SAVE_AGAIN}")
            self.pages = pages[:, 0]
            self._sample = self._choose_colour()
            self.channel = self._sample + 1
        else:
            names = self.metadata.channel_names or self._names(pages.swapaxes(0, 1), "channel")
            self.channel = choose_channel(source, pages.shape[1], names) + 1
            self.pages = pages[:, self.channel - 1]
        self.held = (self._pages.homes(self.pages) != "").any(axis=1)
        if self._records.exist and not series[0].is_truncated:
            self._end_with_the_last_frame_taken()
            self._read_stamps()

    def _first_held(self, numbers: np.ndarray) -> tifffile.TiffPage | None:
        pages = (self._pages.entry(int(number)) for number in numbers.flat)
        return next((page for page in pages if page is not None), None)

    def _names(self, numbers: np.ndarray, axis: str) -> list[str]:
        """Micro-Manager's name for each entry along the first axis of `numbers`."""
        records = (self._records.of(self._first_held(each)) for each in numbers)
        return [micromanager.name_on_axis(record, axis) for record in records]

    def _choose_position(self, numbers: np.ndarray) -> np.ndarray:
        """The pages of one stage position: the user's, or else the only one in this very file."""
        own = [self.source.path.name in self._pages.homes(each) for each in numbers]
        names = self._names(numbers, "position")
        likely = np.flatnonzero(own).tolist()
        return numbers[choose_film(self.source, names, likely, "stage position"), ...]

    def _end_with_the_last_frame_taken(self) -> None:
        """Micro-Manager declares the frames that were planned."""
        planned = max(self.held.size, self._records.frames_planned)
        taken = np.trim_zeros(self.held, "b").size
        if 0 < taken < planned:
            self.source.note(
                f"The film ends after {taken:,} of the {counted(planned, 'frame')} that were "
                "planned. It was stopped or is unfinished, or a further file of it is missing."
            )
            self.pages, self.held = self.pages[:taken], self.held[:taken]

    def _read_stamps(self) -> None:
        """Micro-Manager stamps each page, but lists the stamps in OME only when it has finished."""
        channel, stamps = self.channel - 1, self.metadata.stamps
        if all((channel, frame) in stamps for frame in np.flatnonzero(self.held).tolist()):
            return
        places = set()
        for frame, numbers in enumerate(self.pages):
            record = self._records.of(self._first_held(numbers))
            stamps[channel, frame] = micromanager.seconds(record)
            if record:
                places.add(micromanager.place(record))
        micromanager.require_one_place(self.source, places)

    def planes(self, frame: int) -> Iterator[np.ndarray]:
        """The camera's counts in one frame, indexed [y, x]: one picture for each depth."""
        for number in self.pages[frame]:
            if (page := self._pages.values(int(number))) is not None:
                yield self.grey.counts(page[self._sample])

    def _choose_colour(self) -> int:
        """The user's colour. Without one, the picture must be grey, or in a single colour."""
        count = self._pages.first.samplesperpixel
        self.source.note(
            "This is a colour image. Those are often scaled for display, and then not in "
            "proportion to the light. Use the camera's own grey values if you have them."
        )
        if self.source.channel is None and count >= len(COLOURS):
            numbers = self.pages[[0, len(self.pages) // 2, -1], 0]
            only = {_only_colour(self._pages.values(int(number))) for number in numbers}
            if len(only) == 1 and (index := only.pop()) is not None:
                self.source.note(f"Read its {COLOURS[index]}: the other colours add nothing.")
                return index
        names = [*COLOURS, "alpha"][:count] if count >= len(COLOURS) else []
        return choose_channel(self.source, count, names)


def _only_colour(page: np.ndarray | None) -> int | None:
    """The first colour that is lit, if the others are dark or copies of it."""
    if page is None:
        return None
    lit = [k for k in range(len(COLOURS)) if page[k].any()] or [0]
    return lit[0] if all(np.array_equal(page[k], page[lit[0]]) for k in lit) else None


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """tifffile only logs a broken chain of pages or a lost tag, so its log is listened to."""
    errors = []

    def listen(record: logging.LogRecord) -> bool:
        is_lost_tag = "<TiffTag.fromfile>" in record.getMessage()  # in some versions, a warning
        if record.levelno >= logging.ERROR or is_lost_tag:
            errors.append(record.getMessage())
        return False

    logging.getLogger("tifffile").addFilter(listen)
    try:
        yield errors
    finally:
        logging.getLogger("tifffile").removeFilter(listen)


def _open_with_its_metadata(source: Source, closing: ExitStack) -> tifffile.TiffFile:
    """The file, with any OME-XML that it keeps elsewhere, and without an index of other files."""
    file = closing.enter_context(tifffile.TiffFile(source.path))
    if file.is_ndtiff and not micromanager.ndtiff_index(source.path):
        return closing.enter_context(tifffile.TiffFile(source.path, is_ndtiff=False))
    if xml := ome.companion_xml(source, file):
        return closing.enter_context(tifffile.TiffFile(source.path, omexml=xml))
    return file


def _require_description(source: Source, file: tifffile.TiffFile, errors: list[str]) -> None:
    """Without its description, a file's channels and slices would pass for frames."""
    lost = any("TiffTag 270 " in error for error in errors)
    if (lost or ome.is_cut_short(file.pages.first.description)) and not file.is_mmstack:
        raise source.refusal(
            "it is incomplete: the description of its axes and its calibration is cut off. Copy it "
            f"again from where it was recorded. {ome.WITHOUT_METADATA}"
        )


@contextmanager
def open_stack(source: Source) -> Iterator[Stack]:
    """Open a TIFF file."""
    with _logged_errors() as errors, ExitStack() as closing:
        file = _open_with_its_metadata(source, closing)
        _require_description(source, file, errors)
        stack = Stack(source, file, closing)
        if any("page" in error for error in errors):
            if len(stack.pages) == 1:
                raise source.refusal(
                    "it is incomplete after its first picture. Save or copy it again."
                )
            source.note("The file's list of pages breaks off. Check the number of frames.")
        if any("TiffTag" in error and "offset" in error for error in errors):
            source.note("The file is incomplete: a part of its metadata is cut off.")
        yield stack
