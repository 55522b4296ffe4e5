"""Where each recording belongs: its condition, its replicate and its day, from labels as typed."""

import re
from collections import Counter
from collections.abc import Sequence

from chemo_utils.errors import InputError, suggestion

from ..io.common.dividers import kind_of
from ..io.common.numerals import MISSING
from ..io.common.recordings import GUESS, as_name, same_label
from ..io.common.source import listing, quoted
from .recordings import Recording
from .sheet import DESIGN

DOTTED = re.compile(r"\d+[.,]\d*[1-9]\d*")  # two numbers, and not a whole one such as 1.0
ONLY_CONDITION = "all"  # for files that are given with no sheet, and name none themselves
UNNAMED = (
    "No replicate is named for {count} of the {total} recordings, so each counts as one of its "
    "own. If some are views of one dish, give those the same entry in a column replicate."
)


def _alike(role: str, first: str, second: str) -> bool:
    """The doses 0.5 and 0.50 are one. The replicates 1.1 and 1.10, or the days, are two."""
    if role == "condition":
        return same_label(first, second)
    if any(DOTTED.fullmatch(text) for text in (first, second)):
        return first == second
    return same_label(first.lower(), second.lower())


def _spell_alike(recordings: Sequence[Recording]) -> None:
    """Give 1, 01 and 1.0 one spelling, and likewise R1 and r1 unless they are conditions."""
    if not any("day" in each.labels for each in recordings):
        for each in recordings:
            for heading in [heading for heading in each.labels if heading.lower() == "date"]:
                each.labels["day"] = each.labels.pop(heading)
    for role in DESIGN:
        seen: list[str] = []
        for each in (each for each in recordings if role in each.labels):
            text = each.labels.pop(role)
            if role == "condition" or text.lower() not in MISSING:
                known = next((s for s in seen if _alike(role, s, text)), None)
                seen += [text] * (known is None)
                each.labels[role] = known or text


def _fill_days(recordings: Sequence[Recording]) -> None:
    """A day that is written beside one view of a replicate holds for its other views."""
    days: dict[tuple[str, str | None], set[str]] = {}
    for each in recordings:
        if "day" in each.labels and "replicate" in each.labels:
            days.setdefault((each.condition, each.labels["replicate"]), set()).add(
                each.labels["day"]
            )
    for each in recordings:
        if len(own := days.get((each.condition, each.labels.get("replicate")), set())) == 1:
            each.labels.setdefault("day", *own)


def _divide_conditions(recordings: Sequence[Recording]) -> list[str]:
    """A dose or a strain that differs within one replicate makes conditions of its own.

    Where it differs only between replicates, they may be meant as such, and it gets a warning.
    """
    warnings = []
    headings = (heading for each in recordings for heading in each.labels)
    for heading in dict.fromkeys(h for h in headings if kind_of(h) == "condition"):
        for condition in dict.fromkeys(each.condition for each in recordings):
            own = [each for each in recordings if each.condition == condition and not each.error]
            values = {each.labels.get(heading) for each in own}
            if len(values - {None} if condition else values) < 2:  # a blank may be a slip
                continue
            places = [(each.labels.get("replicate"), each.labels.get("day")) for each in own]
            labelled = zip(places, (each.labels.get(heading) for each in own), strict=True)
            if condition and len(set(labelled)) == len(set(places)):
                warnings.append(
                    f"The replicates of {condition} differ in their {heading}. If that is to be "
                    "compared, give each value a condition of its own."
                )
                continue
            for each in own:
                name = as_name(heading, each.labels.get(heading, ""))
                each.labels["condition"] = f"{condition} / {name}" if condition else name
    return warnings


def _require_conditions(recordings: Sequence[Recording], sheet: object | None) -> None:
    guessed = [each.labels.pop(GUESS, "") for each in recordings]
    if not any(each.condition for each in recordings):
        if sheet is not None and not any(guessed):
            raise InputError(
                f"{sheet} names no condition. Add the columns condition and replicate, with an "
                "entry for each file."
            )
        for each, guess in zip(recordings, guessed, strict=True):
            each.labels["condition"] = guess if any(guessed) else ONLY_CONDITION
    for each in recordings:
        if not each.condition and not each.error:
            each.error = f"It has no condition ({each.sample.place}). Fill that in."


def _number_replicates(recordings: Sequence[Recording]) -> list[str]:
    """Make a replicate of each recording that names none."""
    taken = {(each.condition, each.labels.get("replicate")) for each in recordings}
    counts: Counter[str] = Counter()
    unnamed = [each for each in recordings if "replicate" not in each.labels]
    for each in unnamed:
        counts[each.condition] += 1
        while (each.condition, str(counts[each.condition])) in taken:
            counts[each.condition] += 1
        each.labels["replicate"] = str(counts[each.condition])
    in_doubt = any(counts[each.condition] > 1 for each in unnamed if not each.error)
    return [UNNAMED.format(count=len(unnamed), total=len(recordings))] * in_doubt


def _swapped(recordings: Sequence[Recording]) -> list[str]:
    """A warning if a file's own column names another of the study's conditions than its row."""
    names = {each.condition for each in recordings}
    swapped = [
        each.name for each in recordings if each.own_condition in names - {"", each.condition}
    ]
    text = f"The sheet gives {listing(swapped)} another condition than the file's own. Check it."
    return [text] * bool(swapped)


def place_each(recordings: Sequence[Recording], sheet: object | None) -> list[str]:
    """Give each recording a condition and a replicate, and return what is doubtful in that."""
    _spell_alike(recordings)
    _fill_days(recordings)
    warnings = _swapped(recordings) + _divide_conditions(recordings)
    _require_conditions(recordings, sheet)
    return warnings + _number_replicates(recordings)


def conditions_of(recordings: Sequence[Recording], control: str | None) -> list[str]:
    """The conditions in their order, but with any `control` first. An unknown one is refused."""
    names = list(dict.fromkeys(each.condition for each in recordings if each.condition))
    if control is not None and not any(same_label(name, control) for name in names):
        raise InputError(
            f"There is no condition {quoted(control)} to be the control. "
            + suggestion(control, names)
        )
    return sorted(names, key=lambda name: control is None or not same_label(name, control))
