"""What a column's name says: the quantity that it holds, and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from ..trackers.programs import matching, recognise

Value = TypeVar("Value")

MICROMETRES = {"nm": 1e-3, "µm": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
MICROMETRES |= {"pm": 1e-6, "Å": 1e-4, "dm": 1e5, "km": 1e9, "inch": 25_400.0, "ft": 304_800.0}
SECONDS = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0, "µs": 1e-6, "ns": 1e-9}
_SPELLINGS = {
    "nm": "nm|nanomet(er|re)s?",
    # The odd forms are µ in UTF-8, DOS and East Asian code pages, read as Windows-1252, or lost.
    "µm": "(u|[âî]?μ|î1⁄4|æ|ƒê|[¦¥]ì|[?\ufffd]{1,2}|ï¿1⁄2)m|microns?|micromet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "pm": "pm|picomet(er|re)s?",
    "Å": "å|[aå]ngstr[oö]ms?",
    "dm": "dm|decimet(er|re)s?",
    "km": "km|kilomet(er|re)s?",
    "inch": "in|inch(es)?",
    "ft": "ft|foot|feet",
    "pixel": "px|pix|pixels?|voxels?",
    "ns": "ns|nsec|nanoseconds?",
    "µs": "[uμ]s(ec)?|microseconds?",
    "ms": "ms|msec|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "frame": "frames?|slices?",
}
UNITS = frozenset(_SPELLINGS)
_NO_SUFFIX = ("in", "d", "us", "ns", "pm", "dm", "ft")  # "rho_in" and "x_d" name no unit

# Names in lower case and without punctuation. Where a table has two, the earlier one is used.
VAGUE_TRACK_NAMES = ("cellid", "cell", "id")
_NAMES: dict[str, tuple[str, ...]] = {
    "track": (
        *("track", "trackid", "trackn", "trackno", "tracknumber", "particle", "particleid"),
        *("trajectory", "tid", *VAGUE_TRACK_NAMES),
    ),
    "t": ("t", "time", "times", "positiont"),
    "frame": (
        "frame",
        "frames",
        "slice",
        "slicen",
        "sliceno",
        "frameno",
        "framenumber",
        "timeindex",
    ),
    "rho": ("rho", "ρ", "density", "celldensity"),
    "J": ("j",),
    **{k: (k, f"position{k}", f"{k}position", f"pos{k}", f"{k}pos") for k in "xyz"},
}
_NAMES["x"] += ("position", "positions")
_PROFILE_NAMES = {"x": "distance", "rho": "gr[ae]yvalue"}  # as ImageJ's Plot Profile has them


@lru_cache(maxsize=4096)
def canonical_unit(text: str) -> str:
    """The usual symbol for a known unit. Any other is kept as it is written."""
    text = "".join(filter(str.isprintable, text[:100])).strip().strip("()[]").strip()
    plain = unicodedata.normalize("NFKC", text).lower().split(" since ")[0]
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, plain)), text)


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit in headings such as "X (µm)", "time [s]", "x_um" and "t/min"."""
    name, unit = heading.strip().replace("（", "(").replace("）", ")"), ""
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]", name):
        name, unit = bracketed[1], canonical_unit(bracketed[2])
    elif (suffixed := re.fullmatch(r"(.+)[_/,\s](\w+)", name[:200])) and (
        canonical_unit(suffixed[2]) in UNITS
        and suffixed[2].lower() not in _NO_SUFFIX
        and not name.lower().endswith("reference frame")  # Imaris's words for its axes
    ):
        name, unit = suffixed[1].removesuffix(" in"), canonical_unit(suffixed[2])
    # "Track n°" keeps its degree sign in no two encodings alike.
    name = re.sub(r"(?<= n)[^\x00-\x7f]+$", "", name)
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower()), unit


def coordinate_names(axis: str) -> dict[str, str]:
    """The file's name for each of our x, y and z. Our x lies along the gradient."""
    return dict(zip("xyz", [axis, *(name for name in "xyz" if name != axis)], strict=True))


def plain_names(headings: Sequence[str]) -> list[str]:
    """The headings in lower case, without punctuation or unit."""
    return [split_heading(heading)[0] for heading in headings]


def measures(unit: str) -> str:
    """The axis that a unit belongs to: "t", "x", or "" if it is neither a time nor a length."""
    return "t" if unit in (*SECONDS, "frame") else "x" if unit in (*MICROMETRES, "pixel") else ""


def file_roles(headings: Sequence[str], *, fields: bool = False) -> dict[str, list[int]]:
    """For each quantity, the headings that have its best name. x, y and z are the file's own.

    With `fields`, the table is known to hold a density, whatever its heading.
    """
    names = plain_names(headings)
    present, roles = set(names), {}
    for role, choices in _NAMES.items():
        if best := next((choice for choice in choices if choice in present), None):
            roles[role] = [k for k, name in enumerate(names) if name == best]
    # Beside a density, or in TrackMate's table of spots, "id" does not name a track.
    vague = "track" in roles and names[roles["track"][0]] in VAGUE_TRACK_NAMES
    if fields or (vague and ("rho" in roles or "positiont" in present)):
        roles.pop("track", None)
    for role, patterns in ({} if fields else recognise(names).columns).items():
        roles[role] = next(filter(None, (matching(pattern, names) for pattern in patterns)), [])
    roles = {role: places for role, places in roles.items() if places}
    if "track" in roles:
        roles.pop("rho", None)
        roles.pop("J", None)
    else:  # along a track, a distance is the length of its path, and a grey value is the cell's
        for role, pattern in _PROFILE_NAMES.items():
            if role not in roles and (places := matching(pattern, names)):
                roles[role] = places
    return roles


def oriented(roles: Mapping[str, Value], axis: str) -> dict[str, Value]:
    """The same, with the file's coordinates renamed so that x lies along the gradient."""
    ours = {theirs: name for name, theirs in coordinate_names(axis).items()}
    return {ours.get(role, role): value for role, value in roles.items()}


def find_roles(headings: Sequence[str], axis: str) -> dict[str, list[int]]:
    """The headings of track, t, frame, rho, J, and as x the coordinate along the gradient."""
    roles = oriented(file_roles(headings), axis)
    return {role: places for role, places in roles.items() if role not in ("y", "z")}


def missing_roles(roles: Mapping[str, object], axis: str, *, steady: bool = False) -> list[str]:
    """The names that a table lacks to be one of tracks, of fields or perhaps a steady profile."""
    needs = {"t": {"t", "frame"}, axis: {"x"}, "track or rho": {"track", "rho"}}
    if steady and "rho" in roles:
        del needs["t"]
    return [name for name, any_of in needs.items() if not any_of & roles.keys()]
