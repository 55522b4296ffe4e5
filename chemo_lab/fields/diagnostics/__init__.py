"""How well the model explains the fields, and what their user should be told.

`adequacy` comes first, and asks whether the model explains the data at all. It tries `rivals`, one
of them with a `changing_kernel`, and looks at the `residuals`. Only if the model passes do `checks`
look at each experiment, `kernel_checks` and `jumps` at the kernel, and `findings` at the recording.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np
import xarray as xr

from chemo_utils.model import as_fields

from ...inference.notices import Notice, blind_warnings, notice_if, unsettled_warning
from ...inference.posterior import Posterior
from ...inference.result import Diagnosis
from .. import tuning
from ..data import Data
from ..data.observations import Observation
from ..solve import Solution, SteadySolution
from ..uncertainty import Covariance, inseparable
from ..uncertainty.recording import recording_curves
from . import checks, kernel_checks
from .adequacy import objections
from .findings import recording_summary, without_findings
from .jumps import jump_warnings


def _resimulation(
    data: Data, observations: Sequence[Observation], predicted: Sequence[np.ndarray]
) -> tuple[list[xr.Dataset], float]:
    """The `predicted` rho and J in the units of the data, and their relative misfit."""
    fields, misfits = [], []
    for source, seen, model in zip(data.sources, observations, predicted, strict=True):
        fields.append(as_fields(source.t.values, source.x.values, *seen.as_recorded(model)))
        misfits += list(seen.relative(seen.values - model[: len(seen.values)]))
    return fields, float(np.sqrt(np.mean(np.square(misfits))))


def _noise(observations: Sequence[Observation]) -> list[dict[str, float]]:
    levels = (each.relative(np.sqrt(each.variance)).tolist() for each in observations)
    return [dict(zip(("rho", "J"), level, strict=False)) for level in levels]


def _warnings(
    data: Data, solution: Solution, covariance: Covariance, posterior: Posterior, allowed_for: bool
) -> list[Notice]:
    """For a fit that explains the data: the warnings of each experiment, and then the kernel's.

    If an unseen fault was `allowed_for`, that explains why the bands are wide.
    """
    if inseparable(data, solution.unknowns):
        return [kernel_checks.CONSTANT_VELOCITY]
    unusual, warnings = [], []
    for name, each, root in zip(data.names, solution.experiments, covariance.own, strict=True):
        unusual += checks.unusual_warnings(each, name)
        warnings += checks.mixture_warning(each, root, name)
    blind = kernel_checks.BLIND_AS_EXPLAINED if warnings else kernel_checks.BLIND
    warnings += blind_warnings(posterior, tuning.MARGINS, blind)
    if solution.refined and not warnings and not allowed_for:
        warnings += kernel_checks.rough_warning(solution, covariance.shared)
    warnings += kernel_checks.varying_speed_warning(data, solution, covariance.shared)
    warnings += jump_warnings(solution.estimate)
    return unusual + warnings + unsettled_warning(solution.estimate.converged)


def diagnose(
    data: Data, solution: Solution, covariance: Covariance, posterior: Posterior
) -> Diagnosis:
    """The diagnosis for fields that change."""
    fitted, speed = solution.experiments, posterior.figure("speed")
    observations = [each.likelihood.data for each in fitted]
    against = [] if inseparable(data, solution.unknowns) else objections(data, solution)
    reported, roots = fitted, covariance.own
    if against:  # the faults then only make up for what the model lacks
        reported, roots = map(list, zip(*map(without_findings, fitted, roots), strict=True))
    curves = list(map(recording_curves, reported, roots, data.sources))
    summaries = list(map(partial(recording_summary, judged=not against), reported, curves))
    allowances = [] if against else list(map(checks.allowance, fitted, roots))
    own = [] if against else _warnings(data, solution, covariance, posterior, any(allowances))
    if not against and not any(each.code.startswith("needs_") for each in own):
        for summary, allowance in zip(summaries, allowances, strict=True):
            summary["findings"] += allowance
    objected = {each.code for each in against}
    if objected <= {"misfit"}:
        own += chain.from_iterable(map(checks.stray_warning, fitted, data.sources, data.names))
    if objected == {"misfit"}:
        own += blind_warnings(posterior, tuning.MARGINS, kernel_checks.BLIND_AS_EXPLAINED)
        own += jump_warnings(solution.estimate)  # a cause of the misfit that can be tested
    speed_source, speed_warnings = kernel_checks.about_speed(
        data, solution, speed["speed"], believed=not against
    )
    warnings = [
        *against,
        *kernel_checks.conflict_warning(data),
        *(checks.stuck_warning(stuck, data.names[k]) for k, stuck in solution.stuck.items()),
        *speed_warnings,
        *own,
        *notice_if(
            not solution.refined and any(each["findings"] for each in summaries),
            "unrefined",
            "The recording seems to have faults, which the weak form takes no account of, so the "
            "estimate may be biased. Leave refine on, to estimate them with the kernel.",
        ),
    ]
    details = {
        "method": "weak form, refined by maximum likelihood" if solution.refined else "weak form",
        "steady": False,
        "speed_source": speed_source,
        "speed_error": speed["speed_error"],
        "starts_at_rest": ["initial flux" not in each.verdict.present for each in fitted],
        "closed_ends": ["ends" not in each.verdict.present for each in reported],
        "recording": summaries,
        **posterior.basis,
        "noise": _noise(observations),
        **posterior.figure("mean_drift"),
    }
    resimulation, misfit = _resimulation(data, observations, [e.state.predicted for e in fitted])
    return Diagnosis(warnings, resimulation, misfit, details, recording=curves)


def diagnose_steady(data: Data, solution: SteadySolution, posterior: Posterior) -> Diagnosis:
    """The diagnosis for a steady state."""
    single = all(each.t.size == 1 for each in data.observations)
    why = "there is one profile" if single else "the density does not change beyond its noise"
    warnings = [
        *kernel_checks.conflict_warning(data),
        *checks.smoothed_warning([data.names[k] for k in solution.smoothed]),
        *notice_if(
            solution.asked.held[0] is None,
            "steady_state",
            f"T0 is undetermined: {why}, and a steady state reveals only T1, or the drift over the "
            "diffusion. The value shown for T0 is a placeholder, and so are the rates, the drift "
            "and the diffusion. Start the cells away from their steady state, in several bands, "
            "say, and record the spreading. A background or uneven light cannot be seen in a "
            "steady state either, so give any that there is.",
        ),
        *notice_if(
            solution.dispersion > tuning.STEADY_MISFIT,
            "misfit",
            f"The steady profile is missed by {np.sqrt(solution.dispersion):.1f} times its noise. "
            "The intervals are widened, but the estimate may be biased. Check the basis.",
        ),
        *blind_warnings(posterior, tuning.MARGINS, kernel_checks.BLIND),
        *([kernel_checks.SPEED_ASSUMED] if data.speed is None and data.in_units else []),
        *unsettled_warning(solution.estimate.converged),
    ]
    details = {
        "method": "steady state",
        "steady": True,
        **posterior.figure("drift_over_diffusion"),
        "speed_source": "assumed",
        "starts_at_rest": [True] * len(data.sources),
        "closed_ends": [True] * len(data.sources),
        "recording": [],
        **posterior.basis,
        "noise": _noise(data.observations),
        **posterior.figure("mean_drift"),
    }
    return Diagnosis(warnings, *_resimulation(data, data.observations, solution.predicted), details)
