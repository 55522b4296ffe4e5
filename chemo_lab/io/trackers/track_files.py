"""Tracks in files that are no tables: TrackMate's two kinds of XML, and MTrackJ's data file."""

from array import array
from collections.abc import Iterator, Sequence, Sized
from xml.etree.ElementTree import Element

import numpy as np

from ..common.coordinates import track_columns
from ..common.headings import canonical_unit
from ..common.safe_xml import elements
from ..common.source import MAX_ROWS, Columns, Source, counted, quoted
from .links import unbranched

_SPOT = ("ID", "FRAME", "POSITION_T", "POSITION_X", "POSITION_Y", "POSITION_Z")
_EDGE = ("SPOT_SOURCE_ID", "SPOT_TARGET_ID")


def read_xml(source: Source) -> Columns:
    """A saved TrackMate session, or what its action "Export tracks to XML file" writes."""
    stream = elements(source)
    root = next(stream)
    if root.tag not in ("TrackMate", "Tracks"):
        raise source.refusal(
            f"it is XML, but not TrackMate's: it starts with {quoted(root.tag.split('}')[-1])}. "
            "Export one row for each position as CSV, with the columns track, t and x."
        )
    source.format, source.row_noun = "TrackMate XML", "spot"
    return _session(source, stream) if root.tag == "TrackMate" else _tracks(source, root, stream)


def _numbers(source: Source, element: Element, names: Sequence[str], count: int) -> list[float]:
    """The attributes of the element with this `count`, with NaN for those that it lacks."""
    source.limit(count, MAX_ROWS, f"{element.tag} elements")
    try:
        numbers = [float(element.get(name, "nan")) for name in names]
    except ValueError:
        numbers = [np.inf]
    if np.inf in numbers or -np.inf in numbers:
        raise source.refusal(
            f"{element.tag} element {count:,} has a value that is not a finite number, among "
            f"{', '.join(names)}. Correct it, or export the file again."
        )
    return numbers


def _require_tracks(source: Source, rows: Sized) -> None:
    if not len(rows):
        raise source.refusal(
            "it holds no tracks. In TrackMate, link the spots, loosen the filters on tracks, and "
            "save again."
        )


def _tracks(source: Source, root: Element, stream: Iterator[Element]) -> Columns:
    """Here t is the frame's number, while the positions are calibrated."""
    (interval,) = _numbers(source, root, ["frameInterval"], 1)
    length, time = (canonical_unit(root.get(name, "")) for name in ("spaceUnits", "timeUnits"))
    numbers = array("d")  # far smaller than a list of rows
    track, count = -1, 0
    for element in stream:
        if element.tag == "particle":
            track += 1
        elif element.tag == "detection":
            count += 1
            numbers.extend([track, *_numbers(source, element, "txyz", count)])
    _require_tracks(source, numbers)
    columns = np.reshape(numbers, (count, -1)).T
    values = dict(zip(("track", "frame", "x", "y", "z"), columns, strict=True))
    if interval > 0 and time != "frame":
        values["t"] = interval * values["frame"]
    units = {"t": time} | dict.fromkeys("xyz", length)
    return track_columns(source, values, units, np.arange(1, count + 1))


def _session(source: Source, stream: Iterator[Element]) -> Columns:
    """A session lists all spots, then each track's links, then the tracks that pass its filters."""
    spots, edges = array("d"), array("d")
    shown: list[int] | None = None
    track, units = np.nan, {}
    for element in stream:
        if element.tag == "Spot":
            spots.extend(_numbers(source, element, _SPOT, len(spots) // len(_SPOT) + 1))
        elif element.tag == "Edge":
            edges.extend([track, *_numbers(source, element, _EDGE, len(edges) // 3 + 1)])
        elif element.tag == "Track":
            track = int(element.attrib["TRACK_ID"])
        elif element.tag == "FilteredTracks":
            shown = []
        elif element.tag == "TrackID" and shown is not None:
            shown.append(int(element.attrib["TRACK_ID"]))
        elif element.tag == "Model":
            units = dict.fromkeys("xyz", canonical_unit(element.get("spatialunits", "")))
            units["t"] = canonical_unit(element.get("timeunits", ""))
    links = np.array(edges).reshape(-1, 3)
    if shown is not None and (hidden := np.setdiff1d(links[:, 0], shown)).size:
        source.note(f"Left out {counted(hidden.size, 'track')} that TrackMate's filters hide.")
        links = links[np.isin(links[:, 0], shown)]
    _require_tracks(source, links)

    table = np.array(spots).reshape(-1, len(_SPOT))
    linked, ends = np.unique(links[:, 1:], return_inverse=True)
    _, rows, _ = np.intersect1d(table[:, 0], linked, return_indices=True)
    if rows.size < linked.size:
        raise source.refusal("a track links spots that are not in the file. Save it again.")
    if rows.size < len(table):
        source.note(f"Left out {counted(len(table) - rows.size, 'spot')} in no track that is read.")
    values = dict(zip(("frame", "t", "x", "y", "z"), table[rows, 1:].T, strict=True))
    values = {role: column for role, column in values.items() if not np.isnan(column).all()}
    ends, tracks = ends.reshape(-1, 2), np.empty(rows.size)
    tracks[ends] = links[:, :1]
    clock = values.get("frame", values.get("t", tracks))
    in_time = np.take_along_axis(ends, np.argsort(clock[ends]), axis=1)  # links run either way
    values["track"] = unbranched(source, tracks, in_time)
    return track_columns(source, values, units, rows + 1)


def read_mtrackj(source: Source) -> Columns:
    """Lines "Point id x y z frame channel" in pixels, under a line "Track id" for each track."""
    rows, track = [], 0
    with source.path.open(encoding="latin-1") as stream:
        for line, text in enumerate(stream, 1):
            source.limit(line, MAX_ROWS, "lines")
            kind, *cells = text.split() or [""]
            if kind == "Track":  # the ids start again in each cluster, so tracks are counted
                track += 1
            elif kind == "Point":
                try:
                    x, y, z, frame = np.asarray_chkfinite(cells[1:5], float)
                except ValueError:
                    raise source.refusal(
                        "this point lacks a number for x, y, z or t. Correct or delete it.", line
                    ) from None
                rows.append([track, frame, x, y, z, line])
    if not rows:
        raise source.refusal("it is MTrackJ's data file, with no points. Save the tracks again.")
    *columns, lines = np.array(rows).T
    values = dict(zip(("track", "frame", "x", "y", "z"), columns, strict=True))
    return track_columns(source, values, dict.fromkeys("xyz", "pixel"), lines.astype(int))
