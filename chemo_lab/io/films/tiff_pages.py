"""The pages of a film by their numbers, and the values that are stored in each."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import tifffile

from ..common.source import Source

SAVE_AGAIN = "Open it in Fiji, and use File > Save As > Tiff."
_WITH_GAPS = ("ome", "mmstack", "ndtiff")  # tifffile's kinds of series that may lack pages


def is_held(page: Any) -> bool:
    """Whether a page that the metadata declare has been written."""
    return page is not None and any(page.dataoffsets)


@contextmanager
def opened(page: Any) -> Iterator[tifffile.FileHandle]:
    """The file of a page. A film may go on in other files, which tifffile has closed."""
    handle = page.parent.filehandle
    with ExitStack() as reopened:
        if handle.closed:
            handle.open()
            reopened.callback(handle.close)
        yield handle


class Pages:
    """The pages of one of tifffile's series, or of several series with one page each.

    Attributes:
        first: The page that tells the size and the type of all.
    """

    def __init__(
        self, source: Source, file: tifffile.TiffFile, series: list[Any], closing: ExitStack
    ) -> None:
        self._source, self._file, self._series, self._closing = source, file, series, closing
        self.first = series[0].keyframe
        self._offset = series[0].dataoffset if series[0].is_truncated else None
        self._pillow: Any = None

    def entry(self, number: int) -> Any:
        """What tifffile knows of a page, or None if the file declares it but does not hold it."""
        if self._offset is not None:
            return self.first
        page = self._series[number][0] if len(self._series) > 1 else self._series[0][number]
        return page if is_held(page) else None

    def homes(self, numbers: np.ndarray) -> np.ndarray:
        """The name of the file that holds each page, or an empty one if none does."""
        if self._series[0].kind not in _WITH_GAPS:
            return np.full(numbers.shape, self._file.filename)
        pages = (self.entry(int(number)) for number in numbers.flat)
        names = ["" if page is None else page.parent.filename for page in pages]
        return np.reshape(names, numbers.shape)

    def values(self, number: int) -> np.ndarray | None:
        """A page indexed [colour, y, x], or None if the file does not hold it."""
        first, file = self.first, self._file
        if self._offset is not None:  # above 4 GB, ImageJ lists the first page only
            file.filehandle.seek(self._offset + number * first.nbytes)
            values = file.filehandle.read_array(
                first.dtype.newbyteorder(file.byteorder), first.size
            )
        else:
            if (page := self.entry(number)) is None:
                return None
            values = self._decode(page)
        planar, _, height, width, packed = first.shaped
        values = np.moveaxis(values.reshape(planar, height, width, packed), 3, 0)
        return values.reshape(planar * packed, height, width)

    @property
    def _compression(self) -> str:
        """Its name. Where the tag is absent or unknown, tifffile gives a plain number."""
        code = self.first.compression
        return next((kind.name for kind in tifffile.COMPRESSION if kind == code), str(code))

    def _decode(self, page: Any) -> np.ndarray:
        if "JPEG" in self._compression:
            self._source.note("The frames are compressed as JPEG, which alters their grey values.")
        with opened(page):
            try:
                return page.asarray()
            except (ImportError, NotImplementedError, ValueError, KeyError) as error:
                if not isinstance(error, ImportError) and "imagecodecs" not in str(error):
                    raise
        return self._decode_with_pillow(page)

    def _decode_with_pillow(self, page: Any) -> np.ndarray:
        """tifffile leaves LZW and JPEG to a large optional package, but Pillow has both."""
        from PIL import Image

        source, first = self._source, self.first
        try:
            self._pillow = self._pillow or self._closing.enter_context(Image.open(source.path))
            self._pillow.seek(page.index)
            values = np.asarray(self._pillow)
        except (OSError, EOFError):
            values = np.empty(0)
        faithful = values.shape == first.shape and values.itemsize >= first.dtype.itemsize
        if not faithful or page.parent is not self._file:
            raise source.refusal(
                f"its pixels ({first.bitspersample} bits, compression {self._compression}) "
                f"cannot be unpacked here. {SAVE_AGAIN}"
            )
        # Pillow inverts such pictures for display, if they have 8 bits or fewer.
        inverted = first.photometric == tifffile.PHOTOMETRIC.MINISWHITE and values.itemsize == 1
        return ~values if inverted else values
