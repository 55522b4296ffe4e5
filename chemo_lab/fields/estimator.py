"""T0 and T1 together, from density and flux or from density alone."""

from collections.abc import Sequence

import xarray as xr

from chemo_utils.bases import Dictionary
from chemo_utils.model import Profile

from ..inference.expansions import expansion
from ..inference.result import Fit
from .data import Recording, prepare
from .diagnostics import diagnose, diagnose_steady
from .solve import at_unit_speed, solve, solve_steady
from .uncertainty import covariance_of, quantify, quantify_steady


def fit_fields(
    experiments: Sequence[xr.Dataset],
    *,
    eps: float = 1.0,
    speed: float | None = None,
    dictionary: Dictionary | None = None,
    T0: Profile | None = None,
    T1: Profile | None = None,
    refine: bool = True,
    recording: Recording | None = None,
) -> Fit:
    """The estimator behind `chemo_lab.fit` for fields; the options are described there."""
    data = prepare(experiments, recording or Recording(), eps=eps, speed=speed)
    unknowns = expansion(data.units, dictionary, held=(T0, T1))

    if data.flux == "none":  # a steady state, which shows T1 alone
        steady = solve_steady(data, unknowns)
        posterior = quantify_steady(data, steady)
        diagnosis = diagnose_steady(data, steady, posterior)
    else:
        solution = solve(data, unknowns, refine=refine)
        covariance = covariance_of(solution)
        if held := at_unit_speed(data, solution, covariance.shared):
            solution, covariance = held, covariance_of(held)
        posterior = quantify(data, solution, covariance)
        diagnosis = diagnose(data, solution, covariance, posterior)

    return Fit.of("fields", data.sources, posterior, diagnosis)
