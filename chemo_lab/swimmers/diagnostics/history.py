"""Whether tumbles depend on a cell's past. In the model they depend on its present alone.

Either kind of dependence changes how fast the cells spread, and hardly shows in a few frames.
"""

from typing import NamedTuple

import numpy as np

from ...inference.notices import Notice, notice_if
from ...inference.pace import Pace
from ...inference.plain_drift import PlainDrift
from .. import tuning
from ..data.steps import Steps
from ..data.survey import Survey
from ..solve import Solution
from ..solve.detection import Detector
from .turns import UNKNOWN, beyond_chance, sampled, slope, turns

NOT_THE_DIFFUSION = "Do not rely on the fitted diffusion."


class _Recalled(NamedTuple):
    """Trials whose cells have been followed for a while."""

    group: np.ndarray
    weight: np.ndarray
    residual: np.ndarray  # of the score, as a share of the tumble rate
    advance: np.ndarray  # the earlier way along the gradient, times the bias's share of the rate
    present: np.ndarray  # over (trial, term): what else the residual may follow


def _window(survey: Survey) -> tuple[int, int]:
    """The frames before a trial at which the earlier way ends, and at which it starts."""
    near, far = (round(each * survey.memory) for each in tuning.RECALLED)
    return max(near, 2 * survey.spacing), min(far, survey.steps.typical_size // 2)


def _recalled(solution: Solution, near: int, far: int) -> _Recalled:
    problem, regression, p = solution.problem, solution.last.regression, solution.p
    steps, response = problem.survey.steps, regression.response
    (rate, bias), gain = problem.rates(p), problem.factor(p, "gain")
    chosen, mean_rate = sampled(problem.survey), problem.matching.rate(problem.theta(p))
    score_of_rate = gain * response.slope(np.array(mean_rate)) * mean_rate
    parts = []
    for tried in regression.batches:
        keep = chosen[tried.group] & (steps.before[tried.rows] >= far)
        rows, share = tried.rows[keep], bias[tried.sites[keep]] / mean_rate
        expected = gain * response(regression.rates(tried, rate, bias))
        residual = (tried.score - expected)[keep] / score_of_rate
        way = steps.ways(rows - far, far - near)
        advance = np.einsum("ni,ni->n", way, steps.outward[rows])
        # A way along the present heading marks an old run, which may end sooner or later than most.
        onward = np.einsum("ni,ni->n", way, steps.move[rows - problem.survey.spacing])
        present = np.column_stack([np.ones(rows.size), share, share * tried.heading[keep], onward])
        parts.append((tried.group[keep], tried.weight[keep], residual, share * advance, present))
    return _Recalled(*map(np.concatenate, zip(*parts, strict=True)))


def memory_effect(solution: Solution) -> PlainDrift:
    """The share by which one standard deviation of a cell's earlier advance changes its rate.

    It is positive if having gone the favoured way acts as heading that way does.
    """
    near, far = _window(solution.problem.survey)
    if far <= near:
        return UNKNOWN
    past = _recalled(solution, near, far)
    if past.group.size < tuning.LEAST_STEPS:
        return UNKNOWN
    root = np.sqrt(past.weight)
    present, advance = root[:, None] * past.present, root * past.advance
    news = advance - present @ np.linalg.lstsq(present, advance)[0]
    if not news.any():  # the bias was held at zero
        return UNKNOWN
    news /= np.sqrt(news @ news / past.weight.sum())
    return slope(past.group, news, root * past.residual)


def _memory_warning(solution: Solution, pace: Pace) -> list[Notice]:
    """Whether cells with the same place and heading tumble according to where they have been."""
    effect, survey = memory_effect(solution), solution.problem.survey
    near, far = (frames * survey.steps.dt for frames in _window(survey))
    return notice_if(
        beyond_chance(effect) and abs(effect.mean) > tuning.MATERIAL_MEMORY,
        "long_memory",
        "The cells have a longer memory than the model's cells, which know only their present "
        f"heading. The way that a cell made along the gradient, from {pace.moment(near)} to "
        f"{pace.moment(far)} earlier, still changes its tumble rate, typically by "
        f"{abs(effect.mean):.0%}. {NOT_THE_DIFFUSION}",
    )


class Alternation(NamedTuple):
    """The chance that a turn is a reversal, after a reversal and after any other turn."""

    after_reversal: float
    after_other: float
    difference: PlainDrift
    other_angle: float  # the median, in degrees


def alternation(steps: Steps, detector: Detector) -> Alternation:
    """From successive turns of one cell, both clear of the walls."""
    rows, _, angle, _, clear = turns(steps, detector)
    paired = (np.diff(steps.piece[rows]) == 0) & clear[:-1] & clear[1:]
    reversal = angle > tuning.REVERSAL_ANGLE
    earlier, later = reversal[:-1][paired], reversal[1:][paired]
    if min(earlier.sum(), (~earlier).sum()) < tuning.LEAST_PAIRS:
        return Alternation(np.nan, np.nan, UNKNOWN, np.nan)
    group = steps.group[rows[1:][paired]]
    difference = slope(group, earlier.mean() - earlier, later - later.mean())
    other_angle = float(np.median(angle[~reversal]))
    return Alternation(later[earlier].mean(), later[~earlier].mean(), difference, other_angle)


def excess_alternation(solution: Solution) -> tuple[Alternation, PlainDrift]:
    """That of the cells, and by how much its difference exceeds that of the model's cells."""
    survey, detector = solution.problem.survey, solution.last.detector
    seen = alternation(survey.steps.only(sampled(survey)[survey.steps.group]), detector)
    data, model = seen.difference, alternation(solution.simulated, detector).difference
    if model is UNKNOWN:  # the model's cells lack one kind of turn, so nothing alternates
        return seen, data
    return seen, PlainDrift(data.mean - model.mean, np.hypot(data.error, model.error), data.degrees)


def _alternation_warning(solution: Solution) -> list[Notice]:
    """Whether a reversal tends to follow another kind of turn, and not a reversal."""
    seen, excess = excess_alternation(solution)
    return notice_if(
        beyond_chance(excess) and excess.mean > tuning.MATERIAL_ALTERNATION,
        "alternating_turns",
        f"The cells alternate between reversals and flicks of about {seen.other_angle:.0f}°, as "
        "Vibrio does, while the model draws each turn afresh. Among the turns that the frames tell "
        f"apart, a reversal follows {seen.after_other:.0%} of the flicks, but only "
        f"{seen.after_reversal:.0%} of the reversals. {NOT_THE_DIFFUSION}",
    )


def warnings(solution: Solution, pace: Pace) -> list[Notice]:
    """Those of both tests."""
    return _memory_warning(solution, pace) + _alternation_warning(solution)
