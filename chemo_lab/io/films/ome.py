"""OME-XML: where it is kept, whether it is whole, and which of its images a page belongs to."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree.ElementTree import Element, ParseError, tostring

import tifffile

from ..common.safe_xml import parse_text
from ..common.source import MAX_BYTES, Source, quoted

WITHOUT_METADATA = (
    "Or open it with Fiji's File > Import > TIFF Virtual Stack, set its channels and its scale, "
    "and save it as TIFF."
)


def is_cut_short(description: str) -> bool:
    """Whether a page's description starts as OME-XML, and does not end so."""
    return bool(re.search(r"<(\w+:)?OME\s", description)) and "OME>" not in description


def companion_xml(source: Source, file: tifffile.TiffFile) -> str | None:
    """The OME-XML of a file that only names where it is: a companion, or another TIFF."""
    if not file.ome_metadata:
        return None
    own = parse_text(source, file.ome_metadata)
    if (pointer := own.find("{*}BinaryOnly")) is None:
        return None
    name = PureWindowsPath(pointer.get("MetadataFile", "")).name  # never from another folder
    whole = _read(source, source.path.parent / name)
    if whole is None or whole.get("UUID") not in (None, pointer.get("UUID", whole.get("UUID"))):
        if file.is_mmstack:  # which lists its own pages, each with its time and scale
            return None
        fault = "is missing or incomplete" if whole is None else "belongs to another recording"
        raise source.refusal(
            f"its axes and calibration are in the companion file {quoted(name)}, which {fault}. "
            f"Put its own companion in the same folder. {WITHOUT_METADATA}"
        )
    whole.set("UUID", own.get("UUID", ""))  # by which tifffile knows the pages of this file
    return tostring(whole, encoding="unicode")


def _read(source: Source, path: Path) -> Element | None:
    if not path.is_file():
        return None
    try:
        with tifffile.TiffFile(path) as master:
            text = master.ome_metadata or ""
    except tifffile.TiffFileError:
        source.limit(path.stat().st_size, MAX_BYTES, "bytes in its companion file")
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    try:
        root = parse_text(source, text)
    except ParseError:
        return None
    return root if root.find("{*}Image") is not None else None


def pixels_of(
    source: Source, file: tifffile.TiffFile, page: Any, position: int | None
) -> Element | None:
    """The `Pixels` of the image that starts with `page`, or of Micro-Manager's `position`."""
    if not file.ome_metadata:
        return None
    root = parse_text(source, file.ome_metadata)
    images = root.findall(".//{*}Pixels")
    if len(images) == 1:
        return images[0]
    if position is not None:
        return images[position] if position < len(images) else None

    def holds_page(data: Element) -> bool:
        uuid = data.find("{*}UUID")
        if uuid is None or (uuid.text or "").strip() == root.get("UUID"):
            same_file = page.parent is file
        else:
            same_file = Path(uuid.get("FileName", "")).name == page.parent.filename
        return same_file and int(data.get("IFD", 0)) == page.index

    holding = (each for each in images if any(map(holds_page, each.findall("{*}TiffData"))))
    return next(holding, None)
