"""Does our number match the published one? Whether it supports the paper is in `claims`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..experiment import PARTS
from ..experiment_views import TEX, heading
from ..published import published_claims
from .study import MEASURES, NOISE, Reproduction
from .verdicts import (
    CHANGED,
    FACTOR,
    ORDER,
    Finding,
    Reading,
    Test,
    Verdict,
    counted,
    judge_all,
    size,
    within_factor,
)

Measure = Callable[[Reproduction, Reading], float]


def _column(study: Reproduction, table: int, group: str, reading: Reading) -> Finding:
    lines = study.entries(reading)
    chosen = lines[(lines.table == table) & (lines.group == group)]
    return counted(chosen.matches.to_numpy(), "{} of {} entries")


def judge_columns(study: Reproduction) -> dict[str, Verdict]:
    """The columns of results in Tables 3, 4 and 6. The coefficients of a part count as one."""
    groups = {part: f"coefficients of {TEX[part]}" for part in PARTS}
    for name in MEASURES:
        kind = "loss" if name.startswith("loss") else "forward error"
        groups[name] = f"{kind} {heading(name)}"
    return judge_all(
        {
            f"Table {table}: the {label}": partial(_column, study, table, group)
            for table in NOISE
            for group, label in groups.items()
        }
    )


def _figure_8(study: Reproduction, reading: Reading) -> float:
    return study.forecast_error(3, reading, sparse=False)


def _figure_9(study: Reproduction, reading: Reading) -> float:
    return max(study.forecast_error(case, reading, sparse=True) for case in (1, 2, 3))


def _table_4(study: Reproduction, reading: Reading) -> float:
    lines = study.entries(reading)
    return float(lines.ours[(lines.table == 4) & lines.column.str.startswith("err")].median())


def judge_quoted(study: Reproduction) -> dict[str, Verdict]:
    """The orders of magnitude that the text quotes, and two ratios within its tables."""

    def same_order(measure: Measure, published: float, reading: Reading) -> Finding:
        ours = measure(study, reading)
        return Finding(within_factor(ours, published, ORDER), size(ours))

    def same_swing(table: int, published: float, reading: Reading) -> Finding:
        ours = study.swing(table, reading)
        return Finding(within_factor(ours, published, FACTOR), size(ours, ".1f"))

    tests: dict[str, Test] = {}
    for subject, name, measure in (
        ("Figure 8: the mixed error of least squares", "mixed_error_least_squares", _figure_8),
        ("Figure 9: the mixed error of PartInv", "mixed_error_partinv", _figure_9),
        ("Table 4: a typical forward error", "noisy_forward_error", _table_4),
    ):
        published = published_claims()[name]
        title = f"{subject} is about $10^{{{np.log10(published):.0f}}}$"
        tests[title] = partial(same_order, measure, published)
    for table in 3, 4:
        ratio = study.swing(table, CHANGED, "published")
        title = (
            rf"Table {table}: losses and errors vary with $\varepsilon$ by a factor of {ratio:.0f}"
        )
        tests[title] = partial(same_swing, table, ratio)
    return judge_all(tests)
