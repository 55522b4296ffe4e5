"""A comparison of conditions, as `compare` returns it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..inference.pace import Pace
from ..io.common.numerals import labels_as_numbers
from . import cautions
from .contrasts import condition_means, contrasts
from .design import conditions_of
from .recordings import Recording
from .replicates import quantities_of, recording_table, replicate_table, sources
from .sheet import DESIGN

# Each quantity's powers of length and of time. Any other has no unit, or one that is the user's.
DIMENSIONS = {
    **dict.fromkeys(("drift", "drift_across", "speed"), (1, -1)),
    **dict.fromkeys(("tumble_rate", "T0", "T1"), (0, -1)),
    "diffusion": (2, -1),
    "drift_over_diffusion": (-1, 0),
}
POSITIVE = ("diffusion", "speed", "directness", "tumble_rate")


def unit_of(quantity: str, pace: Pace) -> str:
    """Such as "µm²/s". It is empty where the data name no units."""
    length, time = DIMENSIONS.get(quantity, (0, 0))
    if (length and not pace.length) or (time and not pace.time):
        return ""
    above = {1: pace.length, 2: f"{pace.length}²"}.get(length, "1")
    below = pace.time if time else pace.length if length < 0 else ""
    return f"{above}/{below}" if below else ""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Conditions compared. The tables are those of its folder, in the data's own units.

    Attributes:
        control: The condition against which the others are set.
        contrasts: For each other condition and each quantity, its difference from the control as
            `value`, with `low`, `high` and `p`. Those three allow for the number of conditions.
        conditions: For each condition and quantity, the replicates' mean and its 95% interval.
        replicates: A row for each replicate, with a column for each quantity.
        recordings: A row for each recording, with its `status`, and any `error` or `warnings`.
        warnings: What could mislead in this comparison.
        answer: The sentences with which the report opens.
        methods: A paragraph for a paper.
        fitted: How many recordings this run had to fit.
    """

    control: str
    contrasts: pd.DataFrame
    conditions: pd.DataFrame
    replicates: pd.DataFrame
    recordings: pd.DataFrame
    warnings: tuple[str, ...]
    parts: Sequence[Recording]
    pace: Pace
    settings: Mapping[str, Any] = field(default_factory=dict)
    answer: tuple[str, ...] = ()
    methods: str = ""
    fitted: int = 0

    @classmethod
    def of(cls, recordings: Sequence[Recording], control: str, doubts: Sequence[str]) -> "Study":
        """From recordings, of which at least one has results, and any `doubts` on their labels."""
        names, quantities = conditions_of(recordings, control), quantities_of(recordings)
        table = recording_table(recordings)
        replicates = replicate_table(table, quantities)
        means = condition_means(replicates, names, quantities)
        means["low"] = means.low.mask(means.quantity.isin(POSITIVE) & (means.low < 0), 0.0)
        differences = contrasts(replicates, names, control, quantities)

        done = [each for each in recordings if each.results]
        own = Pace(done[0].scales[1], done[0].scales[2])
        for each in (means, differences):
            each["unit"] = [unit_of(quantity, own) for quantity in each.quantity]
        factor = min(each.results["factor"] for each in done)  # minutes, only if they suit all
        pace = own._replace(time="min", factor=factor) if factor != 1 else own

        first = differences[differences.quantity == quantities[0]]
        texts = cautions.of_recordings(recordings) + cautions.of_design(replicates, first, control)
        return cls(
            control, differences, means, replicates, table, (*texts, *doubts), recordings, pace
        )

    @property
    def names(self) -> list[str]:
        """The conditions, with the control first."""
        return list(self.conditions.condition.unique())

    @property
    def quantities(self) -> list[str]:
        """Those that were measured. The first gives the answer."""
        known = self.conditions.dropna(subset="value")
        return list(known.quantity.unique())

    @property
    def sources(self) -> dict[str, str]:
        """Whether the drift, and the speed, is the "fitted" or the "plain" one."""
        return sources(self.parts)

    def doses(self) -> dict[str, dict[str, float]]:
        """The labels that give each condition one number, and not the same one to all."""
        labels = pd.DataFrame([each.labels for each in self.parts if each.results]).fillna("")
        found: dict[str, dict[str, float]] = {}
        for heading in (*labels.columns.drop(list(DESIGN), errors="ignore"), "condition"):
            numbers = labels_as_numbers(labels[heading])
            finite = numbers.abs() < float("inf")
            by_condition = numbers[finite].groupby(labels.condition[finite], sort=False)
            doses = by_condition.first().to_dict()
            is_new = doses not in found.values()
            if is_new and numbers[finite].nunique() > 1 and by_condition.nunique().max() == 1:
                found[heading] = doses
        return found

    def __repr__(self) -> str:
        return f"Study({' '.join(self.answer)!r})"
