"""Whether cells that head the favoured way also turn by less. The model's cells do not.

A cell loses its heading at the tumble rate times one minus the mean cosine of a turn. The drift
comes from how that product depends on the heading, and the model sees only the first factor.
"""

import numpy as np

from ...inference.notices import Notice, notice_if
from ...inference.plain_drift import PlainDrift
from .. import tuning
from ..data.steps import lengths
from ..solve import Solution
from ..solve.bins import place_bins
from .turns import UNKNOWN, beyond_chance, sampled, slope, turns


def steering(solution: Solution) -> PlainDrift:
    """The drift that the sizes of the turns add, as a share of that from the tumble rate.

    Only turns in which the cell nearly stops are used. Among others, the share of false ones would
    change with the tumble rate, and so with the heading.
    """
    problem, survey = solution.problem, solution.problem.survey
    chosen = sampled(survey)[survey.steps.group]
    steps = survey.steps.only(chosen)
    found = turns(steps, solution.last.detector)
    usable = found.clear & (found.slowest < tuning.RUNNING) & found.before.any(axis=1)
    rows, before = found.rows[usable], found.before[usable]
    if rows.size < tuning.LEAST_PAIRS:
        return UNKNOWN
    bins = place_bins(steps.place[rows], problem.domain)
    rate, bias = problem.rates(solution.p)[:, tuning.PLACES * problem.scene[chosen][rows] + bins]
    heading = np.einsum("ni,ni->n", before, steps.outward[rows]) / lengths(before)
    of_rate = bias * heading / rate.mean()
    loss = 1 - np.cos(np.radians(found.angle[usable]))
    return slope(steps.group[rows], of_rate - of_rate.mean(), loss / loss.mean() - 1)


def steering_warning(solution: Solution) -> list[Notice]:
    extra = steering(solution)
    size, verb = ("less", "add") if extra.mean > 0 else ("more", "take away")
    return notice_if(
        beyond_chance(extra) and abs(extra.mean) > tuning.MATERIAL_STEERING,
        "steering",
        f"The cells steer: when they head the way that they drift, they also turn by {size}. The "
        f"model has only the tumble rate, and the turns {verb} about {abs(extra.mean):.0%} of its "
        "drift. Do not rely on the fitted drift or its band. The plain mean velocity holds both.",
    )
