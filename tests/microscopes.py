"""TIFF files as Micro-Manager and old versions of ImageJ write them, and tifffile cannot."""

import json
import struct

ASCII, SHORT, LONG, RATIONAL = 2, 3, 4, 5
NO_PIXEL_SIZE = 2**32 - 1  # pixels per cm


def add_page(file, frame, tags, *, last):
    """Append a directory, its pixels, and then its long values. Return where each of them lies."""
    height, width = frame.shape
    start = len(file)
    tags = {
        256: (LONG, width),
        257: (LONG, height),
        258: (SHORT, 16),
        262: (SHORT, 1),
        273: (LONG, 0),
        277: (SHORT, 1),
        278: (LONG, height),
        279: (LONG, frame.nbytes),
    } | tags
    pixels = start + 2 + 12 * len(tags) + 4
    tags[273] = (LONG, pixels)
    directory, rest, places = struct.pack("<H", len(tags)), frame.astype("<u2").tobytes(), {}
    for code, (kind, value) in sorted(tags.items()):
        count = 1
        if kind in (ASCII, RATIONAL):
            data = value.encode() + b"\0" if kind == ASCII else struct.pack("<II", *value)
            count = len(data) if kind == ASCII else 1
            value = places[code] = pixels + len(rest)
            rest += data + b"\0" * (len(data) % 2)
        directory += struct.pack("<HHII", code, kind, count, value)
    file += directory + struct.pack("<I", 0 if last else pixels + len(rest)) + rest
    return places | {"page": start, "pixels": pixels}


def write_old_imagej(path, frames, description):
    """With no Compression tag."""
    file = bytearray(b"II*\0" + struct.pack("<I", 8))
    for k, frame in enumerate(frames):
        tags = {270: (ASCII, description), 282: (RATIONAL, (1, 4))}
        add_page(file, frame, {} if k else tags, last=k == len(frames) - 1)
    path.write_bytes(file)
    return path


def _add_pages(file, pictures, description=None):
    """Micro-Manager's pages have 13 tags, and tifffile finds their pixels by that."""
    file += b"\0" * (len(file) % 2)
    file[4:8] = struct.pack("<I", len(file))
    for k, (frame, record) in enumerate(pictures):
        size = record["PixelSizeUm"]
        per_cm = (RATIONAL, (int(1e4 / size) if size else NO_PIXEL_SIZE, 1))
        tags = {259: (SHORT, 1), 282: per_cm, 283: per_cm, 296: (SHORT, 3)}
        tags[51123] = (ASCII, json.dumps(record))
        if description and k == 0:
            tags[270] = (ASCII, description)
        yield add_page(file, frame, tags, last=k == len(pictures) - 1)


def write_micromanager(path, pictures, description=None, **planned):
    """A stack of (frame, record) pairs. `planned` counts its Frames, Channels and Positions."""
    summary = {"Prefix": path.name.split("_MMStack")[0], "MicroManagerVersion": "2.0.3"} | planned
    text = json.dumps(summary).encode()
    header = struct.pack("<8I", 54773648, 40 + len(text), 0, 0, 0, 0, 2355492, len(text))
    file = bytearray(b"II*\0\0\0\0\0" + header + text + struct.pack("<II", 3453623, len(pictures)))
    index = len(file)
    file += bytes(20 * len(pictures))
    pages = _add_pages(file, pictures, description)
    for k, ((_, record), at) in enumerate(zip(pictures, pages, strict=True)):
        place = [
            record.get(f"{axis}Index", 0) for axis in ("Channel", "Slice", "Frame", "Position")
        ]
        struct.pack_into("<5I", file, index + 20 * k, *place, at["page"])
    path.write_bytes(file)
    return path


def write_ndtiff(path, pictures):
    """A file of (frame, record) pairs, and its index. Each record has its `Axes`."""
    file = bytearray(b"II*\0\0\0\0\0" + struct.pack("<5I", 483729, 3, 3, 2355492, 2) + b"{}")
    index = b""
    for (frame, record), at in zip(pictures, _add_pages(file, pictures), strict=True):
        for text in (json.dumps(record["Axes"]), path.name):
            index += struct.pack("<i", len(text)) + text.encode()
        index += struct.pack("<Iiiii", at["pixels"], *frame.shape[::-1], 1, 0)
        index += struct.pack("<Iii", at[51123], len(json.dumps(record)), 0)
    path.write_bytes(file)
    path.with_name("NDTiff.index").write_bytes(index)
    return path
