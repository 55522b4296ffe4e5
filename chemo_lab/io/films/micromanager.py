"""What Micro-Manager records with each page, in its stacks and in NDTiff."""

import json
import struct
from pathlib import Path
from typing import Any

import tifffile

from ..common.source import Source
from .tiff_pages import opened

NDTIFF_INDEX = "NDTiff.index"


def ndtiff_index(path: Path) -> dict[tuple[str, int], tuple[dict[str, Any], int, int]]:
    """By each picture's file and offset: its axes, and the offset and the length of its record.

    It is empty unless a whole index lies beside `path`, and names it.
    """
    try:
        rows = list(tifffile.read_ndtiff_index(path.with_name(NDTIFF_INDEX)))
    except (OSError, ValueError, struct.error):
        return {}
    index = {
        (name, offset): (axes, record, length) for axes, name, offset, *_, record, length, _ in rows
    }
    return index if any(name == path.name for name, _ in index) else {}


class Records:
    """Gives the record of a page. It is empty in the files of other programs."""

    def __init__(self, source: Source, file: tifffile.TiffFile) -> None:
        self._index = ndtiff_index(source.path) if file.is_ndtiff else {}
        self.exist = bool(self._index or file.is_micromanager)
        summary = (file.micromanager_metadata or {}).get("Summary", {})
        self.frames_planned = int(summary.get("Frames", 0)) if file.is_mmstack else 0

    def of(self, page: Any) -> dict[str, Any]:
        if page is None or not self.exist:
            return {}
        with opened(page) as handle:
            if not self._index:
                record = page.aspage().tags.valueof("MicroManagerMetadata")
                return record if isinstance(record, dict) else {}
            axes, offset, length = self._index[page.parent.filename, page.dataoffsets[0]]
            handle.seek(offset)
            text = handle.read(length).rstrip(b"\0").decode(errors="replace")
            return json.loads(text or "{}") | {"Axes": axes}


def name_on_axis(record: dict[str, Any], axis: str) -> str:
    """What a page's "channel" or "position" is called, if anything."""
    key = {"channel": "Channel", "position": "PositionName"}[axis]
    names = (record.get("Axes", {}).get(axis), record.get(key))
    return next((name for name in names if isinstance(name, str)), "")


def seconds(record: dict[str, Any]) -> float:
    """When a page was taken, or NaN."""
    return float(record.get("ElapsedTime-ms", "nan")) / 1000


def place(record: dict[str, Any]) -> tuple[Any, ...]:
    """The channel and the stage position of a page, as a stack and as NDTiff give them."""
    axes = record.get("Axes", {})
    in_a_stack = record.get("ChannelIndex"), record.get("PositionIndex")
    return *in_a_stack, axes.get("channel"), axes.get("position")


def require_one_place(source: Source, places: set[tuple[Any, ...]]) -> None:
    """Refuse frames of several channels or positions, as a file gives that has lost its index."""
    if len(places) > 1:
        raise source.refusal(
            "its pages are of several channels or stage positions, and Micro-Manager's index of "
            f"them is missing or unfinished. If it is NDTiff, keep its name, and {NDTIFF_INDEX} "
            "beside it. Otherwise open it in Micro-Manager, and save it again as a stack."
        )
