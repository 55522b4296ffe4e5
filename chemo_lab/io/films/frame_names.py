"""Which pictures are the frames of one film, by the numbers in their names.

ImageJ writes `band0000.tif` or `band_t001_z001_c001.tif`, and Micro-Manager
`img_channel000_position000_time000000000_z000.tif`. The word before a number says what it counts.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from chemo_utils.errors import InputError

from .choosing import MOST_CHANNELS

MAKE_A_STACK = "make one stack of them with Fiji's File > Import > Image Sequence."
_NUMBER = re.compile(r"([0-9]+)")
_COUNTS = {
    "frame": r"t|tp|time|frame",
    "channel": r"c|ch|channel|w",
    "depth": r"z|slice",
    "film": r"pos|position|site|well|xy|rep|replicate|kymo|kymograph",
}


class Place(NamedTuple):
    """The numbers in a picture's name. One that the names do not have is 0."""

    frame: int
    channel: int
    depth: int


def _counted_by(text_before: str) -> str:
    """What a number counts, or nothing if the word before it does not say."""
    word = re.split(r"[^a-z]", text_before.lower().rstrip(" _-"))[-1]
    return next((role for role, words in _COUNTS.items() if re.fullmatch(words, word)), "")


def _roles(texts: Sequence[str], numbers: Sequence[Sequence[int]]) -> dict[int, str]:
    """What each number counts that differs among the names, by its place in them."""
    distinct = [len(set(column)) for column in zip(*numbers, strict=True)]
    roles = {k: _counted_by(texts[k]) for k, count in enumerate(distinct) if count > 1}
    if "frame" not in roles.values():  # programs call any pile of pictures slices, or channels
        unnamed = [k for k in roles if not roles[k]]
        slices = [k for k in roles if roles[k] == "depth"]
        long = [k for k in roles if roles[k] == "channel" and distinct[k] > MOST_CHANNELS]
        for k in (unnamed or slices or long)[-1:]:
            roles[k] = "frame"
    # The 2 of "dish2_0001" names a film. A bare number may as well be a part of a clock's time.
    return {k: role or ("film" if texts[k][-1:].isalpha() else "") for k, role in roles.items()}


def sequences(pictures: Sequence[Path], fewest: int) -> list[dict[Path, Place]]:
    """The films of `fewest` frames or more among `pictures`, with the place of each in its film."""
    alike: dict[tuple[Path, tuple[str, ...]], dict[Path, list[int]]] = defaultdict(dict)
    for path in pictures:
        parts = _NUMBER.split(path.name)
        alike[path.parent, tuple(parts[::2])][path] = [int(number) for number in parts[1::2]]
    found = []
    for (_, texts), files in alike.items():
        roles = _roles(texts, list(files.values()))
        if len(files) < fewest or "frame" not in roles.values():
            continue
        films: dict[tuple[int, ...], dict[Path, Place]] = defaultdict(dict)
        for path, numbers in files.items():
            named = {role: numbers[k] for k, role in roles.items()}
            film = tuple(numbers[k] for k, role in roles.items() if role == "film")
            films[film][path] = Place(*(named.get(role, 0) for role in Place._fields))
        clashing = any(len(set(film.values())) < len(film) for film in films.values())
        if clashing or "" in roles.values():
            first, *_, last = files
            raise InputError(
                f"{first} to {last.name}: the numbers in these pictures' names do not tell their "
                f"order. If each is a kymograph, give --layout. If they are frames, {MAKE_A_STACK}"
            )
        found += [
            film for film in films.values() if len({at.frame for at in film.values()}) >= fewest
        ]
    return found
