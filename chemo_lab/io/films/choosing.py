"""The user's choice among a file's channels, or among its films."""

from collections.abc import Sequence
from typing import Any

from ..common.source import Source, counted, listing, quoted

COLOURS = ("red", "green", "blue")
MOST_CHANNELS = 7  # in one of ImageJ's composite images; a longer axis is taken for time
_FILM_HEADINGS = ("film", "position")


def _index_of(wanted: object, names: Sequence[str]) -> int | None:
    """Which of `names` is wanted, by its number from 1 or by its name."""
    key = str(wanted).strip().lower()
    for choices in ([str(k + 1) for k in range(len(names))], [name.lower() for name in names]):
        if wanted is not None and key in choices:
            return choices.index(key)
    return None


def _listed(names: Sequence[str]) -> str:
    shown = [f"{k} ({quoted(name)})" if name else str(k) for k, name in enumerate(names, 1)]
    return listing(shown, MOST_CHANNELS)


def _lacking(wanted: object) -> str:
    return "" if wanted is None else f", and none is {quoted(wanted)}"


def choose_channel(source: Source, count: int, names: Sequence[str] = ()) -> int:
    """The index of the channel that the user chose, by number or by name."""
    names = names if len(names) == count else [""] * count
    if count == 1 and (source.channel is None or source.channel_if_several):
        return 0
    if (index := _index_of(source.channel, names)) is None:
        kind = "is a colour image with" if names[0] == COLOURS[0] else "has"
        raise source.refusal(
            f"it {kind} {counted(count, 'channel')}{_lacking(source.channel)}. Choose the one that "
            f"shows the cells with --channel: {_listed(names)}."
        )
    if count > 1:
        source.note(f"Read channel {index + 1} of {count}.")
    return index


def film_wanted(source: Source) -> str | None:
    """The number or the name in `--where film=…`, if that is all that the option says."""
    if len(source.wanted) != 1:
        return None
    ((heading, text),) = source.wanted.items()
    return text if heading.lower() in _FILM_HEADINGS else None


def same_film(like: Any) -> dict[str, str] | None:
    """The `where` that picks the film of the recording `like` in a file that goes with it."""
    film = getattr(like, "attrs", {}).get("image_film")
    return None if film is None else {"film": film}


def choose_film(source: Source, names: Sequence[str], likely: Sequence[int], noun: str) -> int:
    """The index of the film that the user chose, or else of the only one that is `likely`."""
    wanted = film_wanted(source)
    index = likely[0] if wanted is None and len(likely) == 1 else _index_of(wanted, names)
    if index is None:
        raise source.refusal(
            f"it holds {counted(len(names), noun)}{_lacking(wanted)}. Choose one by its number or "
            f"its name, as in --where film=1: {_listed(names)}."
        )
    name = f" ({quoted(names[index])})" if names[index] else ""
    source.note(f"Of {counted(len(names), noun)}, number {index + 1}{name} was read.")
    return index
