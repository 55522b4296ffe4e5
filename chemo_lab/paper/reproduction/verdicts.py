"""How the reproduction report reaches a verdict.

A *reading* of the paper is the set of changes that we make to its printed method. A *test* takes
a reading, and returns a `Finding`. `judge` runs a test as printed, with every change, and with
each change left out in turn, so that a change is credited only where it is seen to be needed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...notebook.chapter import sci

Reading = frozenset[str]

CHANGES = ("scaling", "scheme", "weight", "gap", "sum", "labels")
PRINTED: Reading = frozenset()
CHANGED: Reading = frozenset(CHANGES)

ROUNDING = 5e-5  # exact values, which the paper prints to four decimals
COEFFICIENT = 0.003  # estimated coefficients: a twenty-fifth of the largest error in Table 3
FACTOR = 2  # losses and forward errors, as a ratio; they span five orders of magnitude
DEVIATIONS = 3  # a published entry with noise is one draw, so it may lie this far out
ORDER = 10  # "of the order of" and "changes little", as a ratio
CLOSE = 0.05  # the relative error of a kernel that is said to match the truth
SAME = 0.02  # the difference between relative errors that are said to be alike
_HUGE = 1e3  # past this an error means only that the method failed, and its digits are rounding


@dataclass(frozen=True)
class Finding:
    """Whether each of a test's comparisons passed, and what was found, in words for a table."""

    passed: ArrayLike
    found: str

    def __bool__(self) -> bool:
        return bool(np.all(self.passed))


Test = Callable[[Reading], Finding]


@dataclass(frozen=True)
class Verdict:
    """A test's findings as printed and as changed, and the changes that it needs."""

    printed: Finding
    changed: Finding
    needs: tuple[str, ...]

    def words(self, passes: str, fails: str) -> str:
        """The verdict for a table, where `passes` is a verb such as "holds"."""
        if self.printed:
            return f"**{passes}** {'as' if self.changed else 'only as'} printed"
        if not self.changed:
            return f"**{fails}**"
        needs = ", ".join(f"*{change}*" for change in self.needs)
        return f"**{passes}** with {needs or 'the changes, though it needs no single one'}"

    def findings(self) -> str:
        """What was found as changed, and as printed if that differs."""
        if self.printed.found == self.changed.found:
            return self.changed.found
        return f"{self.changed.found} (as printed: {self.printed.found})"


def judge(test: Test) -> Verdict:
    """Run `test`. It needs a change if, without that one alone, a comparison stops passing.

    Example:
        >>> verdict = judge(lambda reading: Finding("scheme" in reading, ""))
        >>> verdict.words("holds", "fails")
        '**holds** with *scheme*'
    """
    printed, changed = test(PRINTED), test(CHANGED)
    if printed:
        return Verdict(printed, changed, needs=())
    needs = []
    for change in CHANGES:
        without = test(CHANGED - {change})
        if np.any(np.logical_and(changed.passed, np.logical_not(without.passed))):
            needs.append(change)
    return Verdict(printed, changed, tuple(needs))


def judge_all(tests: Mapping[str, Test]) -> dict[str, Verdict]:
    """The verdict of each test, under the same name."""
    return {name: judge(test) for name, test in tests.items()}


class Tally(NamedTuple):
    """How many tests pass as printed, and how many either as printed or as changed."""

    printed: int
    either: int


def tally(verdicts: Mapping[str, Verdict]) -> Tally:
    """Count the tests of one kind. Kinds are never added together."""
    printed = sum(bool(verdict.printed) for verdict in verdicts.values())
    either = sum(bool(verdict.printed or verdict.changed) for verdict in verdicts.values())
    return Tally(printed, either)


def passing_as_changed(verdicts: Mapping[str, Verdict]) -> int:
    """How many tests pass with the changes. Unlike `Tally.either`, not those that they break."""
    return sum(bool(verdict.changed) for verdict in verdicts.values())


def counted(passed: ArrayLike, words: str = "{} of {}") -> Finding:
    """A finding that says how many comparisons passed, of how many."""
    return Finding(passed, words.format(np.count_nonzero(passed), np.size(passed)))


def size(value: float, spec: str = "") -> str:
    """A number for a table, with one digit and a power of ten unless `spec` gives its format."""
    if not np.isfinite(value):
        return "no solution"
    if abs(value) > _HUGE:
        return "huge"
    return format(value, spec) if spec else sci(value, 1)


def within_factor(value: float, published: float, factor: float) -> bool:
    """Whether two positive numbers differ by at most `factor`, either way."""
    return bool(published / factor <= value <= published * factor)


def entry_matches(published: float, trials: np.ndarray, *, coefficient: bool) -> bool:
    """Whether a published entry is near the mean of our trials, or else within their scatter.

    Near is within `COEFFICIENT` for a coefficient, and within `FACTOR` for a loss or an error.
    """
    if not np.isfinite(trials).all():
        return False
    mean = trials.mean()
    if abs(mean - published) <= DEVIATIONS * trials.std():
        return True
    if coefficient:
        return bool(abs(mean - published) <= COEFFICIENT)
    return within_factor(mean, published, FACTOR)
