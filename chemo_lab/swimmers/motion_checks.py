"""Checks of a fitted drift against the plain motion of the cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..inference.plain_drift import PlainDrift, disagreement_warning, plain_drift
from ..motility.motion import Surroundings, follow, steps_per_frame
from .detection import CLASS_WIDTH, looks
from .screening import LEAST_STEPS, Survey
from .solving import Solution
from .steps import Steps, along_gradient, lengths, positions
from .twin import LEAD

SURE = 3.5  # standard errors, for a test that every fit takes and few should fail
MATERIAL_FLOW = 0.01  # of the speed; a slower flow is a tenth of a usual drift
BY_BIAS = 0.1  # over the frames of memory: how far unseen tumbles alone can slow one heading
STEADY = 0.45  # of the cell's speed: a step of a run is faster, and changes by less


def flow_warning(survey: Survey) -> list[str]:
    """Whether runs are faster one way along the gradient than the other, as in a flow.

    In a flow F, the speed of a run with the heading ω is about v + F ω. So F is the slope of the
    speed against ω, over steps that are neither slow nor near a change of velocity.
    """
    steps, seen = survey.steps, looks(survey.steps, survey)
    change, speed = CLASS_WIDTH * np.maximum(seen.before, seen.after), CLASS_WIDTH * seen.speed
    rows = np.flatnonzero((change < STEADY) & (speed > STEADY) & steps.move.any(axis=1))
    if rows.size < LEAST_STEPS:
        return []
    way = lengths(steps.move[rows])
    heading = steps.along[rows] / way
    heading -= heading.mean()
    flow = plain_drift(steps.group[rows], heading**2 * steps.dt, heading * (way - way.mean()))
    material = max(MATERIAL_FLOW, BY_BIAS / survey.memory) * survey.way / steps.dt
    if abs(flow.mean) < max(SURE * flow.error, material):
        return []
    return [
        f"Runs are faster one way along the gradient than the other, as in a flow of about "
        f"{flow.mean:.2g}. The model has no such effect, and it can pass for a bias. If the liquid "
        "or the stage moved, subtract that motion from the positions."
    ]


def plain_mean(steps: Steps) -> PlainDrift:
    """The mean velocity along the gradient, with no model."""
    return plain_drift(steps.group, np.full(len(steps), steps.dt), steps.along)


def _between_walls(solution: Solution, recorded: pd.DataFrame, centres: Sequence) -> PlainDrift:
    """The plain mean of the model's cells, started where the real ones were, in a closed box."""
    problem, p = solution.last.problem, solution.estimate.point
    survey, gait, rates = problem.matching.survey, problem.gait(p), problem.rates(p)
    steps, rng = survey.steps, np.random.default_rng(0)
    points, experiment = positions(recorded), recorded.experiment.to_numpy()
    firsts, cells, moves = steps.link[steps.bounds[:-1]], [], []
    for number in np.unique(experiment[firsts]):
        pieces, centre = np.flatnonzero(experiment[firsts] == number), centres[number - 1]
        inside = points[experiment == number]
        walls = np.column_stack([inside.min(axis=0), inside.max(axis=0)])
        walls[np.ptp(walls, axis=1) < survey.way] = -np.inf, np.inf  # unseen, or as good as flat
        point = np.r_[centre or (), np.full(3, np.nan)][:3]
        ceiling = float(np.abs(rates).sum(axis=0).max())
        around = Surroundings(rates[None], *problem.domain, point, walls, ceiling).for_kinds(gait)
        paths = follow(
            gait,
            around,
            dimensions=problem.matching.dimensions,
            starts=points[firsts[pieces]],
            speeds=rng.choice(gait.speeds(), pieces.size),
            tables=np.arange(pieces.size) % len(around.rates),
            frames=steps.sizes[pieces] + 1,
            dt=steps.dt,
            steps=steps_per_frame(gait, steps.dt),
            lead=LEAD * survey.memory * steps.dt,
            rng=rng,
        )
        cell = np.repeat(pieces, steps.sizes[pieces] + 1)
        outward, same = along_gradient(paths.positions, centre)[1][:-1], np.diff(cell) == 0
        moves.append(np.einsum("ni,ni->n", np.diff(paths.positions, axis=0), outward)[same])
        cells.append(cell[:-1][same])
    move = np.concatenate(moves)
    return plain_drift(np.concatenate(cells), np.full(move.size, steps.dt), move)


def drift_warning(
    solution: Solution, fitted: PlainDrift, recorded: pd.DataFrame, centres: Sequence
) -> list[str]:
    """Whether the mean velocity of the cells is far from what their tumbles account for."""
    plain = plain_mean(solution.last.problem.matching.survey.steps)
    if not disagreement_warning(plain, fitted.mean, expected=fitted):
        return []
    walled = _between_walls(solution, recorded, centres)
    expected = PlainDrift(walled.mean, np.hypot(walled.error, fitted.error))
    warnings = disagreement_warning(plain, fitted.mean, expected=expected)
    causes = " A flow, or cells that steer or change speed with their heading, also cause it."
    return [warning + causes for warning in warnings]
