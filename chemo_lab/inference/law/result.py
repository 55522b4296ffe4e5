"""What a law adds to the `Fit` of any estimator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..intervals import Quantity
from ..notices import Notice
from ..result import Fit
from ..unknowns import GRID, SHOWN
from . import checks
from .curves import LawCurves, against_signal, drift_in
from .parameters import FittedLaw
from .summary import Estimate, LawSummary

# The estimators' own signs of a misfit. Their remedies are for a kernel with no law.
_MISFITS = ("misfit", "drift_changes", "incredible_faults")
# What a law that does not fit is wrongly put down to.
_OF_MICROSCOPE = (
    *("needs_flat_field", "needs_background", "needs_brightness", "needs_whole_view"),
    "even_light_assumed",
)
_OF_STEADY = ("steady_state", "speed_assumed")


def _diffusion(fitted: FittedLaw) -> Estimate:
    if fitted.steady:
        return Estimate(value=np.nan, low=np.nan, high=np.nan)
    shares = sum(each.sum(axis=0) for each in fitted.unknowns.exposure.shares)
    logarithm = fitted.posterior.curves["diffusion"].normal.mean(np.interp(SHOWN, GRID, shares))
    value, low, high = map(float, Quantity(logarithm, "log").interval("").values())
    return Estimate(value=value, low=low, high=high)


def with_law(fit: Fit, without_law: Callable[[int], Fit]) -> Fit:
    """`fit`, whose unknowns were those of a law, with that law, its curves and its warnings."""
    assert fit.posterior is not None
    fitted = FittedLaw.of(fit.posterior)
    exposure, found = fitted.unknowns.exposure, fitted.choice.ranking
    parameters, ranking, responds = fitted.parameters(), fitted.ranking(), checks.responds(fitted)
    misfit = checks.misfit_warning(fitted, seen_in_residuals=bool(set(_MISFITS) & set(fit.codes)))

    warnings: list[Notice] = [*misfit, *checks.sharpness_warning(fitted)]
    warnings += [checks.STEADY] if fitted.steady else checks.speed_warning(fitted)
    if responds and not misfit:  # otherwise no law is favoured, and no constant is known
        warnings += checks.ambiguity_warning(ranking) + checks.undetermined_warning(parameters)
    replaced = _MISFITS + _OF_STEADY * fitted.steady + _OF_MICROSCOPE * bool(misfit)
    warnings += [each for each in fit.warnings if each.code not in replaced]

    ranked = {each["name"] for each in ranking}
    left_out = [each.name for each in fitted.unknowns.request.laws if each.name not in ranked]
    alone = len(ranking) > 1 and all(each["ruled_out"] for each in ranking[1:])
    law = LawSummary(
        name=fitted.name,
        formula=found[0].surface.law.formula.text if found else "",
        parameters=parameters,
        ranking=ranking,
        left_out=left_out,
        diffusion=_diffusion(fitted),
        responds=responds,
        fits=not misfit,
        sure=alone and not misfit and not left_out,
        signals=[each.signal.text for each in exposure.felt],
        signal_range=[exposure.scale.low, exposure.scale.high],
    )
    if misfit and fit.recording:  # the faults that were found only make up for the law
        details = fit.details.copy()
        details["recording"] = []
        fit = replace(fit, details=details, recording=())
    drifts = tuple(drift_in(fitted, k) for k in range(len(exposure.felt)))
    return replace(
        fit,
        warnings=tuple(warnings),
        posterior=replace(fitted.posterior, response=fitted.response, fitted=None),
        law=law,
        law_curves=LawCurves(against_signal(fitted), drifts, without_law),
    )
