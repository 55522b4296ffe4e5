"""One figure for a whole fit: a curve's mean over the cells, or the plain figure in its place."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from . import tuning
from .intervals import Z95
from .pace import Pace, pace_for, pace_of
from .result import Fit

# With these warnings, tumbles do not account for the drift, so the model's is not the cells'.
_OTHER_DRIFT = {"few_tumbles", "drift_disagrees"}
# With these, tumbles depend on the past, so the model's diffusion is not the cells'.
_OTHER_DIFFUSION = {"long_memory", "alternating_turns"}
# With these, the model does not explain the data, so no claim that rests on it is firm.
_UNEXPLAINED = {
    *("misfit", "basis_misfit", "wrong_speed", "incredible_faults", "unsettled"),
    *("speed_conflict", "setting_conflict", "spreading_misfit", "approximate_model"),
    *("flow", "steering", *_OTHER_DIFFUSION),
}
ROUGHER = 2.0  # for cells that do run and tumble, the two errors are about equal


class Figure(NamedTuple):
    """An estimate, and its standard error."""

    value: float
    error: float


def presence(fit: Fit) -> np.ndarray:
    """The share of the cells' time that was spent near each point of `Fit.kernel`."""
    x = fit.kernel.x.values
    total = np.zeros(x.size)
    for number, data in enumerate(fit.data):
        if isinstance(data, xr.Dataset):
            cells = fit.recording[number].cells if fit.recording else data.rho
            density = cells.fillna(0).mean("t").values.clip(0)
            total += np.interp(x, cells.x.values, density / density.max(), left=0, right=0)
        else:
            total += np.histogram(data.x, x.size, (x[0], x[-1]))[0]
    return total / total.sum()


def figure_of(fit: Fit, name: str) -> Figure:
    """An entry of `Fit.details` that has a standard error."""
    details: dict = dict(fit.details)
    return Figure(details[name], details[f"{name}_error"])


def mean_diffusion(fit: Fit) -> Figure:
    """The diffusion, averaged over the places where the cells were."""
    assert fit.posterior is not None
    mean = fit.posterior.curves["diffusion"].normal.exp().mean(presence(fit))
    return Figure(float(mean.value), float(mean.error))


def pace_of_fit(fit: Fit) -> Pace:
    """The units in which a fit is shown. A law's constants and a steady state keep the data's."""
    first = fit.data[0]
    if fit.law is not None or fit.details.get("steady"):
        return pace_for(first)
    if isinstance(first, xr.Dataset):
        return pace_for(first, diffusion=float(fit.kernel.diffusion.median()))
    return pace_of([first])


def gradient_changes(fit: Fit) -> bool:
    """Whether a film's kernel was found to change. Unlike that of tracks, its fit is no average."""
    return fit.estimator == "fields" and "drift_changes" in fit.codes


def unexplained(fit: Fit) -> bool:
    """Whether the fitted model fails to explain the data."""
    return gradient_changes(fit) or bool(_UNEXPLAINED & set(fit.codes))


def misses_drift(fit: Fit) -> bool:
    """Whether tracked cells drift in some way that the model lacks, as by steering.

    A flow is no such way: the model then rightly finds that the cells themselves have no bias.
    """
    codes = set(fit.codes)
    carried = "flow" in codes and "few_tumbles" not in codes
    return (bool(codes & _OTHER_DRIFT) or _tumbles_tell_little(fit)) and not carried


def misses_diffusion(fit: Fit) -> bool:
    """Whether swimmers spread at a rate that the model cannot give."""
    return bool(_OTHER_DIFFUSION & set(fit.codes))


def _tumbles_tell_little(fit: Fit) -> bool:
    """Whether the plain mean shows a drift that the far rougher one from tumbles cannot."""
    if fit.estimator != "swimmers" or "plain_drift" not in fit.details:
        return False
    plain, fitted = figure_of(fit, "plain_drift"), figure_of(fit, "mean_drift")
    only_plain = abs(plain.value) > Z95 * plain.error and abs(fitted.value) < Z95 * fitted.error
    return only_plain and fitted.error > ROUGHER * plain.error


def plain_leads(fit: Fit) -> bool:
    """Whether the model describes tracked cells so poorly that their plain figures come first.

    They do not if walls hold the cells back, since the plain mean then understates the drift.
    """
    if fit.law is not None or "plain_drift" not in fit.details:
        return False
    if misses_drift(fit):
        return True
    plain, fitted = figure_of(fit, "plain_drift"), fit.details["mean_drift"]
    near = max(tuning.DISAGREEMENT * plain.error, tuning.MATERIAL * abs(fitted))
    approximate = "approximate_model" in fit.codes or misses_diffusion(fit)
    return approximate and "flow" not in fit.codes and abs(plain.value - fitted) <= near
