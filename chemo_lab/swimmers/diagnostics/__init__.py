"""How well the model explains the swimmers: a `resimulation` beside the data, and `checks`."""

from typing import Any

import xarray as xr

from ...inference.notices import blind_warnings, unsettled_warning
from ...inference.pace import pace_of
from ...inference.plain_drift import PlainDrift
from ...inference.posterior import Posterior
from ...inference.result import Diagnosis
from ..data import Data
from ..solve import Solution
from . import checks, history
from .resimulation import beside, diffusing, misfit, rate_against_heading, statistics
from .spreading import plain_diffusion
from .steering import steering_warning


def _observed(data: Data) -> list[xr.Dataset]:
    steps = data.survey.steps
    return [statistics(steps.part(chosen), data.survey) for chosen in data.of_each_experiment()]


def _details(data: Data, posterior: Posterior, *, resolved: bool, method: str) -> dict[str, Any]:
    survey = data.survey
    bands = [each.interval(name) for name, each in posterior.numbers.items() if name != "speed"]
    return {
        "speed_source": "estimated",
        "dimensions": data.dimensions,
        "tumbles_resolved": resolved,
        "method": method,
        **posterior.basis,
        "steps_used": len(survey.steps),
        "frame_interval": survey.steps.dt,
        "stuck_share": survey.stuck_share,
        "smoothing": survey.smoothing.name,
        **{name: float(value) for band in bands for name, value in band.items()},
        "speed_error": posterior.figure("speed")["speed_error"],
        **posterior.figure("mean_drift"),
        **checks.plain_details(data),
    }


def diagnose(data: Data, solution: Solution, posterior: Posterior) -> Diagnosis:
    """The diagnosis for frames that show tumbles."""
    survey, model = data.survey, statistics(solution.simulated, data.survey)
    headings = [rate_against_heading(solution, chosen) for chosen in data.of_each_experiment()]
    resimulation = [
        beside(observed, model).merge(rates, compat="equals", join="exact")
        for observed, rates in zip(_observed(data), headings, strict=True)
    ]
    method = "simulated moments, and a regression of tumbles on place and heading"
    details = _details(data, posterior, resolved=True, method=method)
    details["model_error"] = solution.last.match.model_error
    drift = PlainDrift(details["mean_drift"], details["mean_drift_error"])
    pace = pace_of(data.sources)
    has_turns = not checks.has_few_tumbles(solution)
    depth_is_seen = survey.steps.coordinates >= data.dimensions  # or a dive passes for a stop
    of_history = history.warnings(solution, pace) if has_turns else []
    # If the kinds of turn alternate, a turn's size follows the heading with no steering.
    may_steer = has_turns and depth_is_seen and not of_history
    if of_history:
        details |= plain_diffusion(survey)
    warnings = [
        *of_history,
        *(steering_warning(solution) if may_steer else []),
        *checks.model_warnings(solution),
        *checks.flow_warning(survey, pace),
        *checks.drift_warning(data, solution, drift),
        *unsettled_warning(solution.settled),
        *checks.survey_warnings(data),
        *blind_warnings(posterior, 0.0, checks.BLIND),
    ]
    return Diagnosis(warnings, resimulation, misfit(resimulation), details)


def diagnose_coarse(data: Data, posterior: Posterior, *, options_ignored: bool) -> Diagnosis:
    """The diagnosis for frames that are far apart."""
    steps = data.survey.steps
    details = _details(data, posterior, resolved=False, method="mean and covariance of the steps")
    model = details["mean_drift"], details["mean_diffusion"], steps.coordinates
    resimulation = [beside(observed, diffusing(observed, *model)) for observed in _observed(data)]
    warnings = [
        checks.unresolved_warning(steps.dt, options_ignored=options_ignored),
        *checks.survey_warnings(data),
        *blind_warnings(posterior, 0.0, checks.BLIND),
    ]
    return Diagnosis(warnings, resimulation, misfit(resimulation), details)
