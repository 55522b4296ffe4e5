"""Checks of each experiment against its fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from ...inference.intervals import Z95
from ...inference.notices import Code, Notice, notice_if
from .. import tuning
from ..solve.experiment import Experiment
from ..solve.stuck import Stuck
from ..uncertainty.covariance import if_known, relative_error

FLAT_FIELD = (
    "A flat field would settle it: image an even dye or slide in the same light, and give it as "
    "lighting= or --flat."
)
# In order of ease: the faults that a measurement shows, the code that asks for it, and how.
MEASUREMENTS: Mapping[tuple[str, ...], tuple[Code, str]] = {
    ("lighting",): ("needs_flat_field", FLAT_FIELD),
    ("background", "pattern"): (
        "needs_background",
        "A picture of the channel without moving cells would settle it: give it as background= or "
        "--background.",
    ),
    ("brightness",): (
        "needs_brightness",
        "The brightness of each frame would settle it: measure it on a fixed reference, and give "
        "it as brightness= or --brightness.",
    ),
    ("ends",): (
        "needs_whole_view",
        "A view of the whole channel, from wall to wall, would settle it. If this is one, give "
        "ends='closed' or --ends closed.",
    ),
}
IN_WORDS = {
    "lighting": "uneven light",
    "background": "a background",
    "pattern": "a background",
    "brightness": "a changing brightness",
    "ends": "open ends",
}


def stuck_warning(stuck: Stuck, name: str) -> Notice:
    return Notice(
        f"The counts in {name} change as if about {1 - stuck.share:.0%} of the cells move, with a "
        f"diffusion of about {stuck.diffusion:.2g}, and the rest are stuck. The stuck ones are a "
        "fixed background. It is taken off as that share of the first frame, so the kernel is that "
        "of the moving cells. If they stick elsewhere, give their profile as the background.",
        "stuck_cells",
    )


def smoothed_warning(names: Sequence[str]) -> list[Notice]:
    return notice_if(
        names,
        "smoothed_profile",
        f"There is hardly any noise from point to point in {', '.join(names)}, as in a profile "
        "that was smoothed or fitted. Its points are then not independent, and its true error "
        "cannot be seen. Each such profile is counted as two numbers, and the intervals are a "
        "rough guess from its misfit. Give the raw counts if you have them.",
    )


def stray_warning(experiment: Experiment, fields: xr.Dataset, name: str) -> list[Notice]:
    """A warning if a few values miss the model by more than its peak, and far beyond the noise."""
    state = experiment.state
    size = np.abs(state.difference)
    peak = np.abs(state.predicted[: len(size)]).max(axis=(1, 2), keepdims=True)
    stray = (size > peak) & (np.abs(state.residual) > tuning.STRAY)
    field, frame, point = np.unravel_index(np.argmax(size * stray), size.shape)
    return notice_if(
        0 < stray.mean() < tuning.FEW and state.excess <= tuning.BAD_FIT,
        "stray_values",
        f"There are stray values in {name}, {stray.sum()} in all. The worst is "
        f"{('rho', 'J')[field]} at t = {fields.t.values[frame]:g}, x = {fields.x.values[point]:g}. "
        "They spoil the estimate of the noise around them. If they are faults of the recording, "
        "such as hot pixels, leave those cells empty.",
    )


def unusual_warnings(experiment: Experiment, name: str) -> list[Notice]:
    """Warnings of stuck cells and of a camera's gamma, which the fit has allowed for."""
    parts, present = experiment.state.parts, experiment.verdict.present
    stuck = notice_if(
        "stuck" in present,
        "stuck_cells",
        f"About {parts['stuck'].item():.0%} of the cells in {name} seem to be stuck where they "
        "were in the first frame. The fit allows for them, so the kernel is that of the moving "
        "cells.",
    )
    return stuck + notice_if(
        "gamma" in present,
        "nonlinear_camera",
        f"The camera of {name} does not seem to be linear: the grey value goes as the light to the "
        f"power {np.exp(parts['gamma'].item()):.2f}. The fit undoes that, which is exact only for "
        "a gamma. Switch the camera's gamma off, or export the raw values.",
    )


def _remedy(experiment: Experiment, root: np.ndarray) -> tuple[float, str] | None:
    """The width of the intervals, and the easiest fault to measure, if faults make them wide."""

    def width(measured: tuple[str, ...]) -> float:
        return Z95 * relative_error(if_known(root, experiment, measured), experiment)

    now = width(())
    if now < max(tuning.WIDE, tuning.WORTHWHILE * width(tuple(IN_WORDS))):
        return None
    widths = {faults: width(faults) for faults in MEASUREMENTS}
    best = min((faults for faults in widths if "ends" not in faults), key=widths.__getitem__)
    if tuning.WORTHWHILE * widths[best] >= now:  # no optical measurement will do
        best = min(widths, key=widths.__getitem__)
    return now, best[0]


def _measurement(fault: str) -> tuple[Code, str]:
    return next(entry for faults, entry in MEASUREMENTS.items() if fault in faults)


def _assumes_even_light(experiment: Experiment) -> bool:
    likelihood = experiment.likelihood
    sought = "lighting" in likelihood.faults and not likelihood.data.has_flux
    return sought and "ends" in experiment.suspects


def mixture_warning(experiment: Experiment, root: np.ndarray, name: str) -> list[Notice]:
    """A warning if the faults that were found cannot be told from the kernel.

    It names the easiest measurement that would narrow the intervals well. `root` is the
    experiment's own. Faults of which the film shows no sign are no reason for a warning.
    """
    if not (present := experiment.suspects):
        return []
    of_found = if_known(root, experiment, IN_WORDS.keys() - present)
    several = len(present) > 1  # they can hide any other
    remedy = _remedy(experiment, root)
    if not remedy or not (several or _remedy(experiment, of_found)):
        wide = " The intervals are wide, and the error may be larger." * bool(remedy)
        return notice_if(
            _assumes_even_light(experiment),
            "even_light_assumed",
            f"Cells pass through the ends of {name}. Some kinds of uneven light then give the same "
            f"film with another drift, so the result holds only if the light is even.{wide} If the "
            f"light is even, give lighting='off' or --lighting off. {FLAT_FIELD}",
        )
    width, best = remedy
    code, measurement = _measurement(best)
    text = (
        f"In {name}, the kernel cannot be told well from {IN_WORDS[best]}, so its intervals "
        f"are wide: about {width:.0%} either way, and the error may be larger. {measurement}"
    )
    return [Notice(text, code)]


def allowance(experiment: Experiment, root: np.ndarray) -> list[str]:
    """A sentence, if the intervals are wide because of a fault that the film does not show."""
    remedy = _remedy(experiment, root) if experiment.suspects else None
    if remedy is None or remedy[1] in experiment.suspects:
        return []
    if remedy[1] == "lighting" and _assumes_even_light(experiment):  # no interval can allow for it
        return []
    return [
        f"There is no sign of {IN_WORDS[remedy[1]]}, but it could pass unseen, and the intervals "
        f"allow for that. {_measurement(remedy[1])[1]}"
    ]
