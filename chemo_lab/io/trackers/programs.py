"""The tables that tracking programs export. A new program is one more row of `TRACKERS`.

Headings are matched as regular expressions, in lower case and without punctuation or unit, so
that "Position X [µm]" is "positionx".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tracker:
    """How one program's table differs from a plain one.

    Attributes:
        name: The format's name in the output.
        marks: Headings that together tell the program.
        columns: For each quantity whose heading is not a usual one, the headings in order of
            preference. "object", "parent_object" and "parent_frame" link each row to the last.
            A row whose "visibility" is 0 is left out.
        units: The unit of positions ("x") or of times ("t"), where the file states none.
        header_rows: The most rows that the header takes, with its row of units.
        no_position: The number that stands for a missing position.
        cluster: The heading of a column under each of whose values the tracks count from 1.
    """

    name: str
    marks: tuple[str, ...]
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    header_rows: int = 2
    no_position: float | None = None
    cluster: str | None = None


PIXELS = {"x": "pixel"}
_IMARIS_POSITION = "(cell|nucleus)?position{}(referenceframe)?"
TRACKERS = (
    Tracker(
        "TrackMate",
        ("trackid", "positiont|spotid"),
        {"visibility": ("trackvisible",)},
        header_rows=4,
    ),
    Tracker("MTrackJ table", ("cid", "tid"), cluster="cid"),
    Tracker("Manual Tracking", ("trackn", "slicen"), units=PIXELS, no_position=-1),
    Tracker(
        "Manual Tracking", ("distance", "velocity", "pixelvalue"), units=PIXELS, no_position=-1
    ),
    Tracker("trackpy", ("particle", "frame"), units=PIXELS),
    Tracker(
        "Imaris",
        (_IMARIS_POSITION.format("[xyz]"), "collection|category|unit", "collection|trackid|parent"),
        {
            "track": ("trackid", "parent"),
            "t": ("birth", "time", "t"),
            "frame": ("timeindex", "frame"),
            **{k: (f"position{k}", _IMARIS_POSITION.format(k)) for k in "xyz"},
        },
        units={"t": "frame"},
    ),
    Tracker(
        "CellProfiler",
        ("imagenumber", r".*trackobjectslabel\d*"),
        {
            "track": (r".*trackobjectslabel\d*",),
            "frame": ("imagenumber",),
            **{k: (f".*locationcenter{k}", f".*areashapecenter{k}") for k in "xyz"},
            "object": ("objectnumber",),
            "parent_object": (r".*trackobjectsparentobjectnumber\d*",),
            "parent_frame": (r".*trackobjectsparentimagenumber\d*",),
        },
        units=PIXELS,
    ),
)
PLAIN = Tracker("track table", ())

# Tables of the same programs that hold no positions along tracks, by one of their headings.
WRONG_TABLES = {
    "spotsourceid": "This is TrackMate's table of edges. Export its table of spots.",
    "numberspots": "This is TrackMate's table of tracks. Export its table of spots.",
    "collection": "From Imaris, export the statistic Position of spots that have been tracked.",
    "objectnumber": "In CellProfiler, add the module TrackObjects, and export the locations.",
    "rawmass": "In trackpy, link the features before saving them.",
}


def matching(pattern: str, names: Sequence[str]) -> list[int]:
    """The places of the names that match."""
    return [k for k, name in enumerate(names) if re.fullmatch(pattern, name)]


def recognise(names: Sequence[str]) -> Tracker:
    """The first program whose marks are all among the names."""
    return next((t for t in TRACKERS if all(matching(mark, names) for mark in t.marks)), PLAIN)
