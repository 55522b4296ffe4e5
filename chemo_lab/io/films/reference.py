"""A dark frame or a flat field, brought onto the positions of a recording."""

import os

import numpy as np
import xarray as xr

from ..common.headings import MICROMETRES, split_heading
from ..common.numerals import is_number
from ..common.source import MAX_VALUES, Source
from ..signatures import identify
from ..tables.delimited import text_table
from .choosing import same_film
from .film import profiles
from .frame_files import source_of
from .sequence import open_film
from .view import View

SAME_PLACE = 0.51  # of a pixel: some programs give its edge, and others its centre


def read_reference(path: str | os.PathLike[str], like: xr.Dataset) -> np.ndarray:
    """Read a dark frame or a flat field, and crop and average it as the recording `like` was.

    Args:
        path: A picture of the film's size (TIFF, npy or a text image), or a stack or a folder of
            TIFFs, whose mean is taken. Or one profile: a row or a column of values, or two columns
            of positions and values.
        like: The recording, from `read_experiment`.

    Returns:
        The grey value at each of `like.x`. It is not normalised.
    """
    channel = like.attrs.get("channel")
    source = source_of(path, channel=channel, channel_if_several=True, where=same_film(like))
    with source.refusing_damage():
        identify(source)
        values = _tiff_profile(source, like) if source.format == "TIFF" else _profile(source, like)
    if not np.isfinite(values).all():
        raise source.refusal(
            f"it is missing or saturated at {np.sum(~np.isfinite(values)):,} of {values.size:,} "
            "positions. Record it again with less light, or leave those out with --region."
        )
    return values


def _matching_view(source: Source, like: xr.Dataset, size: tuple[int, ...]) -> View:
    """The pixels of a picture of this size that lie at the recording's positions."""
    attrs, (width, height) = like.attrs, size
    axis, binning = attrs.get("image_axis", "x"), attrs.get("binning", 1)
    wanted = tuple(attrs.get("image_size", (like.x.size, 1)))
    x0, x1, y0, y1 = attrs.get("region", (0, like.x.size, 0, 1))
    if size == wanted and attrs.get("format") == "TIFF stack":
        return View((x0, x1, y0, y1), axis, binning, attrs.get("angle", 0.0))
    start, stop, length = (x0, x1, wanted[0]) if axis == "x" else (y0, y1, wanted[1])
    # A line of pixels serves any recording. A kymograph has no width for a picture to match.
    if (min(size) == 1 and not attrs.get("angle")) or attrs.get("format") != "TIFF stack":
        if width == length and (axis == "x" or height != length):
            return View((start, stop, 0, height), "x", binning)
        if height == length and (axis == "y" or width == 1):
            return View((0, width, start, stop), "y", binning)
    has = f"{wanted[0]} × {wanted[1]} pixels" if attrs.get("format") == "TIFF stack" else ""
    raise source.refusal(
        f"it has {width} × {height} pixels, but the recording has {has or f'{length} positions'}. "
        "Give one with the same crop and binning of the camera."
    )


def _tiff_profile(source: Source, like: xr.Dataset) -> np.ndarray:
    with open_film(source) as stack:
        view = _matching_view(source, like, stack.size)
        return _mean(profiles(source, stack, view))


def _mean(rows: np.ndarray) -> np.ndarray:
    """The mean over the frames that are there at all."""
    there = np.isfinite(rows).any(axis=1)
    return rows[there].mean(axis=0) if there.any() else rows[0]


def _profile(source: Source, like: xr.Dataset) -> np.ndarray:
    picture, unit = _numbers(source)
    if picture.shape == (like.x.size, 2):
        scale = MICROMETRES.get(unit, 1) / MICROMETRES.get(like.attrs.get("x_unit", ""), 1)
        x, values = picture[np.argsort(picture[:, 0])].T
        x = x * (scale if unit in MICROMETRES else 1)
        in_pixels = unit not in MICROMETRES and (np.diff(x) == 1).all()
        if in_pixels or np.allclose(x, like.x, 0, SAME_PLACE * np.diff(like.x).min()):
            return values
        raise source.refusal(
            f"its positions run from {x[0]:g} to {x[-1]:g}, but the recording's from "
            f"{like.x.values[0]:g} to {like.x.values[-1]:g}. Give it at the same positions."
        )
    view = _matching_view(source, like, picture.shape[::-1])
    mean = np.nanmean if view.angle else np.mean
    return view.binned(mean(view.crop(picture), axis=0))


def _numbers(source: Source) -> tuple[np.ndarray, str]:
    """A matrix, and the unit in the heading of its first column."""
    if source.format == "npy":
        values = np.load(source.path, mmap_mode="r", allow_pickle=False)
        source.limit(values.size, MAX_VALUES, "values")
        if values.ndim in (1, 2) and values.dtype.kind in "iuf":
            return np.atleast_2d(values).astype(float), ""
    elif not source.format:
        table = text_table(source)
        rows = [k for k, row in enumerate(table.head) if row and is_number(row[0])]
        if rows:
            width = len(table.headings(rows[0]))
            columns, _ = table.read(rows[0], width, {k: str(k + 1) for k in range(width)})
            heading = table.headings(rows[0] - 1)[:1] if rows[0] else []
            matrix = np.column_stack([columns[k] for k in range(width)])
            return matrix, split_heading("".join(heading))[1]
    raise source.refusal(
        "it is neither a picture nor a profile. Save it as TIFF, as npy, or as a table of numbers."
    )
