"""What a fit of swimmers should tell its user, in plain words."""

import numpy as np

from ...inference.notices import Notice, notice_if
from ...inference.pace import Pace, pace_of
from ...inference.plain_drift import ACROSS, NO_UNITS, PlainDrift, disagreement_warning, plain_drift
from ...inference.tuning import LEAST_GROUPS
from .. import tuning
from ..data import Data
from ..data.smoothing import NO_FILTER
from ..data.steps import Steps, lengths
from ..data.survey import Survey
from ..solve import Solution
from ..solve.detection import features
from ..uncertainty import spreading_ratio
from .walls import between_walls

BLIND = (
    "The data say little about the {name} {where}, so its band is wide there. Track more cells "
    "there, or read its mean over the field."
)


def survey_warnings(data: Data) -> list[Notice]:
    """What was left out of the tracks, or found to have been done to them."""
    survey = data.survey
    warnings = notice_if(
        survey.cells < LEAST_GROUPS,
        "few_tracks",
        f"The number of tracks is only {survey.cells}, so the intervals describe these cells, and "
        f"not others like them. Track {LEAST_GROUPS} or more.",
    )
    warnings += notice_if(
        survey.jumps,
        "wrong_links",
        f"Steps that are far too long for any cell were left out as wrong links: {survey.jumps:,}. "
        "Check the tracker's largest allowed move.",
    )
    warnings += notice_if(
        survey.stuck_share > tuning.NOTABLE_STUCK,
        "stuck_cells",
        f"In {survey.stuck_share:.0%} of the steps the cells are stuck or do not swim. Those were "
        "left out, and every figure describes the cells that move.",
    )
    warnings += notice_if(
        survey.smoothing.name != NO_FILTER,
        "smoothed_tracks",
        f"The tracks seem to have been smoothed, by something like {survey.smoothing.name}. The "
        "fit allows for that, but the length of a tumble and the noise depend on the exact filter. "
        "Export the tracks unsmoothed if you can.",
    )
    return warnings + notice_if(
        survey.narrowest < tuning.LOOK_AHEAD * survey.spacing,
        "narrow_field",
        "The field is so narrow that even cells in its middle can reach an edge within a few "
        "frames. Turns at a wall may count as tumbles, and lower the diffusion. Film a wider field "
        "or at a shorter interval.",
    )


def unresolved_warning(dt: float, *, options_ignored: bool) -> Notice:
    """For frames that are too far apart."""
    ignored = " The basis and any held T0 or T1 describe the rates, so they were not used."
    return Notice(
        f"The frames, {dt:.3g} apart, are too far apart to see tumbles, or the cells do not run: "
        "they forget their heading within about a frame. The drift and the diffusion are "
        "estimated, but not the tumble rate, its bias, the speed or the gait. For those, film five "
        f"frames or more to a run.{ignored * options_ignored}",
        "unresolved",
    )


def has_few_tumbles(solution: Solution) -> bool:
    """Whether the fitted tumbles are too rare or too gentle to be told from a run's wandering."""
    matching, theta = solution.problem.matching, solution.problem.theta(solution.p)
    rare = matching.rate(theta) < 2 * matching.rate(matching.low)
    return bool(rare or theta[matching.layout["mean_cosine"]] > tuning.GENTLE)


def model_warnings(solution: Solution) -> list[Notice]:
    """Where the model fails the cells."""
    spreading = spreading_ratio(solution)
    warnings = notice_if(
        solution.last.match.approximate,
        "approximate_model",
        "The model only approximates these cells: no gait matches their speeds and turns to within "
        "chance. The intervals were widened for that, but what counts as a tumble is then a matter "
        "of definition, so trust the tumble rate less than the speed or the sign of the bias. "
        "Compare the model with the data in the report.",
    )
    warnings += notice_if(
        abs(spreading - 1) > tuning.MATERIAL_SPREADING,
        "spreading_misfit",
        f"Over a few runs the cells spread {spreading:.2f} times as fast as the model's, so the "
        "diffusion may be off by that factor or more, and its band was widened.",
    )
    return warnings + notice_if(
        has_few_tumbles(solution),
        "few_tumbles",
        "The cells show few tumbles, or only ones that hardly turn them, which look like the "
        "wandering of a run. Do not rely on the tumble rate, its bias or the gait of a tumble. The "
        "speed and the diffusion do not depend on that distinction.",
    )


def _runs(steps: Steps, survey: Survey) -> np.ndarray:
    """The steps that are neither slow nor near a change of velocity."""
    seen, running = features(steps, survey), tuning.RUNNING / tuning.CLASS_WIDTH
    even = np.maximum(seen.before, seen.after) < running
    return even & (seen.speed > running) & steps.move.any(axis=1)


def _speed_against_heading(steps: Steps, runs: np.ndarray, about: np.ndarray) -> PlainDrift:
    """The slope over the steps of the mask `runs`. Those with one label in `about` share a mean."""
    way, groups = lengths(steps.move)[runs], steps.group[runs]
    heading, counts = steps.along[runs] / way, np.bincount(about).clip(1)
    for each in (heading, way):
        each -= (np.bincount(about, each) / counts)[about]
    squares, products = (np.bincount(groups, heading * each) for each in (heading, way))
    seen = np.flatnonzero(squares)
    if not seen.size:
        return PlainDrift(0.0, np.inf)
    return plain_drift(seen, squares[seen] * steps.dt, products[seen])


def flow_warning(survey: Survey, pace: Pace = NO_UNITS) -> list[Notice]:
    """Whether runs are faster one way along the gradient than the other, as in a flow.

    In a flow F, the speed of a run with the heading ω is about v + F ω. So F is the slope of the
    speed against ω, over steps that are neither slow nor near a change of velocity. Fast cells may
    also sense the gradient better, and so head along it more. That gives no slope within a track.
    """
    steps = survey.steps
    runs = np.concatenate([_runs(batch, survey) for _, batch in steps.batches()])
    if runs.sum() < tuning.LEAST_STEPS:
        return []
    track = steps.group[runs]
    flow = _speed_against_heading(steps, runs, about=np.zeros_like(track))
    within = _speed_against_heading(steps, runs, about=track)
    material = max(tuning.MATERIAL_FLOW, tuning.BY_BIAS / survey.memory) * survey.way / steps.dt
    confirmed = np.sign(flow.mean) * within.mean >= material
    return notice_if(
        confirmed and abs(flow.mean) >= max(tuning.SURE * flow.error, material),
        "flow",
        f"Runs are faster one way along the gradient than the other, as in a flow of about "
        f"{pace.speed(flow.mean)}. The model has no such effect, and it can pass for a bias. If "
        "the liquid or the stage moved, subtract that motion from the positions.",
    )


def _mean_velocity(steps: Steps, move: np.ndarray) -> PlainDrift:
    firsts = steps.bounds[:-1]
    return plain_drift(steps.group[firsts], steps.sizes * steps.dt, np.add.reduceat(move, firsts))


def plain_mean(steps: Steps) -> PlainDrift:
    """The mean velocity along the gradient, with no model."""
    return _mean_velocity(steps, steps.along)


def plain_details(data: Data) -> dict[str, float]:
    """The mean velocity of the cells that move, as a vector unless there is a centre."""
    steps = data.survey.steps
    details = plain_mean(steps).details()
    if "centre" not in data.sources[0].attrs:
        for name, move in zip(ACROSS, steps.move.T[1 : steps.coordinates], strict=False):
            details |= _mean_velocity(steps, move).details(name)
    return details


def drift_warning(data: Data, solution: Solution, fitted: PlainDrift) -> list[Notice]:
    """Whether the mean velocity of the cells is far from what their tumbles account for."""
    plain = plain_mean(data.survey.steps)
    if not disagreement_warning(plain, fitted.mean, expected=fitted):
        return []
    walled = between_walls(data, solution)
    expected = PlainDrift(walled.mean, np.hypot(walled.error, fitted.error))
    causes = " A flow, or cells that steer or change speed with their heading, also cause it."
    pace = pace_of(data.sources)
    return disagreement_warning(plain, fitted.mean, expected=expected, causes=causes, pace=pace)
