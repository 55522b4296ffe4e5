"""Checks of the kernel and the speed: what the data leave undetermined."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...inference.expansions import expansion
from ...inference.intervals import Z95
from ...inference.notices import Notice, notice_if
from ...inference.unknowns import GRID
from .. import tuning
from ..data import Data
from ..solve import Solution, solve
from ..uncertainty import covariance_of, lacks_speed
from ..uncertainty.covariance import CENTRAL

SPEED_ASSUMED = Notice(
    "No speed was given, so the fit takes it as 1 in the data's units. T0 and T1 depend on that "
    "choice. Give the speed at which the cells swim.",
    "speed_assumed",
)
CONSTANT_VELOCITY = Notice(
    "T0 and T1 are undetermined: J/rho is constant in time, so the data fix only the combination "
    "T0*J + T1*rho. The values shown are one of many that fit. Add an experiment with another "
    "initial density or another flow, or hold one of the two fixed.",
    "constant_velocity",
)
BLIND = (
    "{name} is undetermined for x {where}: there are too few cells there, or J/rho changes too "
    "little. The curve is an extrapolation, and its interval is widened. Add an experiment in "
    "which a band of cells spreads through that region, or record for longer."
)
BLIND_AS_EXPLAINED = (
    "{name} is undetermined for x {where}, for the reason above. The curve there is an "
    "extrapolation."
)


def conflict_warning(data: Data) -> list[Notice]:
    if data.other_speed is None:
        return []
    text = (
        f"The flux conserves mass at a speed of {data.other_speed:.4g}, not at the {data.speed:g} "
        "given or recorded. Check the speed and the units of J."
    )
    return [Notice(text, "speed_conflict")]


def about_speed(
    data: Data, solution: Solution, speed: float, *, believed: bool
) -> tuple[str, list[Notice]]:
    """Where an unknown speed came from, and any warning. Unless it is `believed`, nothing holds."""
    if lacks_speed(data, solution):
        holding = ", and they hold" if believed else ""
        text = (
            "No speed was given, and T0 and T1 need the speed. The drift and the diffusion do not"
            f"{holding}. T0, T1 and the rates are placeholders, for a speed of {speed:.3g}. "
            "Give the speed at which the cells swim."
        )
        return "assumed", [Notice(text, "speed_unknown")]
    if any(each.has_flux for each in data.observations):
        return "estimated", notice_if(
            data.speed is None and speed != 1,
            "speed_from_flux",
            f"The flux conserves mass at a speed of {speed:.4g}, so the fit uses that in place of "
            "1. Give the speed if you know it.",
        )
    poor_fit = any(each.state.excess > tuning.POOR_FIT for each in solution.experiments)
    return "assumed", [SPEED_ASSUMED] if data.speed is None and (data.in_units or poor_fit) else []


def rough_warning(solution: Solution, root: np.ndarray) -> list[Notice]:
    """A warning if the splines are known so roughly that the smoothing shapes them."""
    unknowns = solution.unknowns
    errors = unknowns.kernel(solution.c).with_errors(root).error[unknowns.free][:, CENTRAL]
    widths = Z95 * np.sqrt(np.mean(errors**2, axis=1)) / unknowns.sizes(solution.c)
    return notice_if(
        unknowns.smooth and widths.max() >= tuning.WIDE,
        "rough",
        f"T{unknowns.free[widths.argmax()]} is known only roughly, to about {widths.max():.0%} "
        "either way. With so little information the estimate leans on the kernel being smooth, and "
        "a feature can be missed altogether. Record more frames or positions, or with less noise.",
    )


def varying_speed_warning(data: Data, solution: Solution, root: np.ndarray) -> list[Notice]:
    """A warning if the drift is what a speed that varies would give, with no bias.

    Cells that turn at one rate settle to a density of 1/v, and their diffusion goes as v². A fit at
    one speed puts that down to T0, so the logarithm of its steady state, -2 ∫ T1 dx, is half that
    of T0.
    """
    unknowns = solution.unknowns
    has_flux = any(each.has_flux for each in data.observations)
    if has_flux or unknowns.follows_signal or len(unknowns.free) < 2:
        return []
    kernel = unknowns.kernel(solution.c).with_errors(root)[:, CENTRAL]
    T0, T1 = kernel.value
    if T0.min() <= 0:
        return []
    steady = cumulative_trapezoid(-2 * T1, GRID[CENTRAL], initial=0)
    of_speed = np.log(T0) / 2
    varies = np.ptp(T0) > tuning.DISAGREEMENT * kernel.error[0, [T0.argmin(), T0.argmax()]].sum()
    return notice_if(
        varies and np.std(steady - of_speed) < tuning.SPEED_EXPLAINS * np.std(steady),
        "speed_varies",
        "The drift is minus half the slope of the diffusion. That is just what cells with no bias "
        f"would show if their speed varied, by {np.expm1(np.ptp(of_speed)):.0%} over the middle of "
        "the channel (chemokinesis). A density cannot tell the two apart. The diffusion holds "
        "either way, but T0 and T1 hold only if the speed is the same everywhere. Track some "
        "cells at each end, and compare their speeds.",
    )


def basis_warning(data: Data, solution: Solution) -> list[Notice]:
    """A warning if a dictionary or a held component is wrong, though faults may hide that.

    If any were found, or the model misfits, the fit is repeated with free splines, and the two
    kernels are compared.
    """
    unknowns = solution.unknowns
    doubted = any(e.verdict.present - {"initial flux"} or e.misfits for e in solution.experiments)
    free_already = unknowns.smooth and len(unknowns.free) == 2
    if not doubted or not solution.refined or unknowns.follows_signal or free_already:
        return []
    other = solve(replace(data, speed=data.units.speed), expansion(data.units), refine=True)
    free = other.unknowns.kernel(other.c).with_errors(covariance_of(other).shared)
    gap = (unknowns.kernel(solution.c).values - free.value) / free.error
    return notice_if(
        np.mean(gap[:, CENTRAL] ** 2, axis=1).max() > tuning.DISAGREEMENT**2,
        "basis_misfit",
        "The model does not fit as it stands: a fit with free splines finds another kernel, so "
        "the basis, or the held component, is wrong. Add terms, free that component, or use "
        "splines.",
    )
