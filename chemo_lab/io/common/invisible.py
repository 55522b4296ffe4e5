"""Text as its reader sees it. Pasting and typing leave characters in it that nobody can see."""

import re
import unicodedata
from collections.abc import Iterable

from .source import Source, listing

_UNSEEN_KINDS = ("Cc", "Cf")  # Unicode's controls, and its marks of format such as U+200B
# Letters and marks that are drawn as nothing: fillers, selectors of variants, and blank Braille.
_UNSEEN = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0"
    "\U000e0100-\U000e01ef]"
)


def _is_unseen(character: str) -> bool:
    return unicodedata.category(character) in _UNSEEN_KINDS or bool(_UNSEEN.match(character))


def as_seen(text: str) -> str:
    r"""With single plain spaces between its words, nothing unseen, and one form of each accent.

    Example:
        >>> as_seen(" cell\u00a03\u200b"), as_seen("e\u0301") == "é"
        ('cell 3', True)
    """
    if not (text.isascii() and text.isprintable()):
        kept = (character for character in text if character.isspace() or not _is_unseen(character))
        text = unicodedata.normalize("NFC", "".join(kept))
    return " ".join(text.split())


def note_lookalikes(source: Source, labels: Iterable[str]) -> None:
    """Say which labels are taken as one, though they differ by more than a space at either end."""
    spellings: dict[str, set[str]] = {}
    for label in labels:
        spellings.setdefault(as_seen(label), set()).add(label.strip())
    alike = (sorted(each) for each in spellings.values() if len(each) > 1)
    if pairs := [" and ".join(map(ascii, each)) for each in alike]:
        source.note(f"Labels that look the same were taken as one: {listing(pairs)}.")
