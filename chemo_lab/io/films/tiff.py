"""A TIFF file as a sequence of frames, of which only one is ever in memory."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import tifffile

from ..common.source import MAX_BYTES, Source, counted, listing, quoted
from .tiff_axes import MOST_CHANNELS, arrange, main_series
from .tiff_metadata import Metadata, read_metadata

COLOURS = ("red", "green", "blue")
_SAVE_AGAIN = "Open it in Fiji, and use File > Save As > Tiff."


class Stack:
    """The frames of one channel. TIFF stores pages, each of which may hold several colours.

    Attributes:
        pages: The numbers of the pages, indexed [frame, depth].
        size: The width and the height of a frame.
        highest_possible: The largest value that the type of the pixels can hold, if whole.
        channel: The channel that is read, counted from 1.
        metadata: The file's calibration.
    """

    def __init__(self, source: Source, file: tifffile.TiffFile, closing: ExitStack) -> None:
        self.source, self._file, self._closing = source, file, closing
        self.metadata: Metadata = read_metadata(source, file)
        self._series, axes = main_series(source, file)
        self._first = first = self._series[0].keyframe
        self._offset = self._series[0].dataoffset if self._series[0].is_truncated else None
        self._pillow: Any = None
        self.size = (first.imagewidth, first.imagelength)
        source.limit(first.nbytes, MAX_BYTES // 2, "bytes in one frame")
        if first.imagedepth > 1 or first.dtype is None or first.dtype.kind not in "buif":
            raise source.refusal(f"its pages are not plain pictures. {_SAVE_AGAIN}")
        if first.photometric == tifffile.PHOTOMETRIC.PALETTE:
            source.note("The image has a colour table. The values under it were read.")
        self.highest_possible = np.iinfo(first.dtype).max if first.dtype.kind in "ui" else None
        pages = arrange(source, axes)
        if first.samplesperpixel > 1:
            if pages.shape[1] > 1:
                raise source.refusal(f"it has both channels and colours. Keep one. {_SAVE_AGAIN}")
            self.pages = pages[:, 0]
            self._sample = self._choose_colour()
            self.channel = self._sample + 1
        else:
            self._sample = 0
            self.channel = self._choose(pages.shape[1], self.metadata.channel_names) + 1
            self.pages = pages[:, self.channel - 1]
        if file.is_micromanager and not self.metadata.stamps and self._offset is None:
            self._read_stamps()

    def _read_stamps(self) -> None:
        """Micro-Manager stamps each page, but lists the stamps in OME only when it has finished."""
        for frame, number in enumerate(self.pages[:, 0]):
            if (page := self._entry(int(number))) is not None and page.parent is self._file:
                entries = page.aspage().tags.valueof("MicroManagerMetadata", {})
                milliseconds = float(entries.get("ElapsedTime-ms", "nan"))
                self.metadata.stamps[self.channel - 1, frame] = milliseconds / 1000

    def _entry(self, number: int) -> Any:
        """What tifffile knows of a page."""
        return self._series[number][0] if len(self._series) > 1 else self._series[0][number]

    def planes(self, frame: int) -> Iterator[np.ndarray]:
        """The pictures of one frame, indexed [y, x]: one for each depth that the file holds."""
        for number in self.pages[frame]:
            if (page := self._page(int(number))) is not None:
                yield page[self._sample]

    def _page(self, number: int) -> np.ndarray | None:
        """A page indexed [colour, y, x], or None if the file declares it but does not hold it."""
        first, file = self._first, self._file
        if self._offset is not None:  # above 4 GB, ImageJ lists the first page only
            file.filehandle.seek(self._offset + number * first.nbytes)
            values = file.filehandle.read_array(
                first.dtype.newbyteorder(file.byteorder), first.size
            )
        else:
            if (page := self._entry(number)) is None:
                return None
            values = self._decode(page)
        planar, _, height, width, packed = first.shaped
        values = np.moveaxis(values.reshape(planar, height, width, packed), 3, 0)
        return values.reshape(planar * packed, height, width)

    def _decode(self, page: Any) -> np.ndarray:
        if "JPEG" in self._first.compression.name:
            self.source.note("The frames are compressed as JPEG, which alters their grey values.")
        handle = page.parent.filehandle
        with ExitStack() as reopened:
            if handle.closed:  # an OME film may go on in other files, which tifffile has closed
                handle.open()
                reopened.callback(handle.close)
            try:
                return page.asarray()
            except (ImportError, NotImplementedError, ValueError, KeyError) as error:
                if not isinstance(error, ImportError) and "imagecodecs" not in str(error):
                    raise
        return self._decode_with_pillow(page)

    def _decode_with_pillow(self, page: Any) -> np.ndarray:
        """tifffile leaves LZW and JPEG to a large optional package, but Pillow has both."""
        from PIL import Image

        try:
            self._pillow = self._pillow or self._closing.enter_context(Image.open(self.source.path))
            self._pillow.seek(page.index)
            values = np.asarray(self._pillow)
        except (OSError, EOFError):
            values = np.empty(0)
        first = self._first
        faithful = values.shape == first.shape and values.itemsize >= first.dtype.itemsize
        if not faithful or page.parent is not self._file:
            raise self.source.refusal(
                f"its pixels ({first.bitspersample} bits, compression {first.compression.name}) "
                f"cannot be unpacked here. {_SAVE_AGAIN}"
            )
        return values

    def _choose(self, count: int, names: list[str]) -> int:
        """The index of the channel that the user chose, by number or by name."""
        numbers = [str(k + 1) for k in range(count)]
        names = names if len(names) == count else [""] * count
        wanted = self.source.channel
        if count == 1 and (wanted is None or self.source.channel_if_several):
            return 0
        for choices in (numbers, [name.lower() for name in names]):
            if wanted is not None and (key := str(wanted).strip().lower()) in choices:
                index = choices.index(key)
                if count > 1:
                    self.source.note(f"Read channel {index + 1} of {count}.")
                return index
        shown = [f"{k} ({quoted(n)})" if n else k for k, n in zip(numbers, names, strict=True)]
        kind = "is a colour image with" if names[0] == COLOURS[0] else "has"
        lacking = "" if wanted is None else f", and none is {quoted(wanted)}"
        raise self.source.refusal(
            f"it {kind} {counted(count, 'channel')}{lacking}. Choose the one that shows the cells "
            f"with --channel: {listing(shown, MOST_CHANNELS)}."
        )

    def _choose_colour(self) -> int:
        """The user's colour. Without one, the picture must be grey, or in a single colour."""
        count = self._first.samplesperpixel
        self.source.note(
            "This is a colour image. Those are often scaled for display, and then not in "
            "proportion to the light. Use the camera's own grey values if you have them."
        )
        if self.source.channel is None and count >= len(COLOURS):
            numbers = self.pages[[0, len(self.pages) // 2, -1], 0]
            only = {_only_colour(self._page(int(number))) for number in numbers}
            if len(only) == 1 and (index := only.pop()) is not None:
                self.source.note(f"Read its {COLOURS[index]}: the other colours add nothing.")
                return index
        return self._choose(count, [*COLOURS, "alpha"][:count] if count >= len(COLOURS) else [])


def _only_colour(page: np.ndarray | None) -> int | None:
    """The first colour that is lit, if the others are dark or copies of it."""
    if page is None:
        return None
    lit = [k for k in range(len(COLOURS)) if page[k].any()] or [0]
    return lit[0] if all(np.array_equal(page[k], page[lit[0]]) for k in lit) else None


@contextmanager
def open_stack(source: Source) -> Iterator[Stack]:
    """Open a TIFF file. tifffile only logs a broken chain of pages, so its log is listened to."""
    faults = []

    def listen(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "page" in record.getMessage():
            faults.append(record)
        return False

    with ExitStack() as closing:
        logging.getLogger("tifffile").addFilter(listen)
        closing.callback(logging.getLogger("tifffile").removeFilter, listen)
        stack = Stack(source, closing.enter_context(tifffile.TiffFile(source.path)), closing)
        if faults and len(stack.pages) == 1:
            raise source.refusal("it is incomplete after its first picture. Save or copy it again.")
        if faults:
            source.note("The file's list of pages breaks off. Check the number of frames.")
        yield stack
