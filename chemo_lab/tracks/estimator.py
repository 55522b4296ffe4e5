"""T0, T1 and the speed from cell tracks, with no tumble detection.

All cells, in all experiments, share one speed and one level of localisation noise.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from chemo_utils.bases import Dictionary, Splines
from chemo_utils.errors import InputError
from chemo_utils.model import Profile

from ..inference.plain_drift import disagreement_warning
from ..inference.result import UNSETTLED, Fit
from ..inference.track_table import checked_tracks
from ..inference.unknowns import SPLINES, Units, Unknowns
from . import diagnostics, resimulation, uncertainty
from .stages import Outcome, estimate, first_guess
from .steps import LEAST_STEPS, Steps

SPEED_GUESS = 1.05  # over the scatter of the steps, which turns make smaller
WRONG_UNITS = 100.0  # a given speed this many times too slow for the steps is no rough value
# Relative errors of an estimated speed. The filter is not exact enough for less than the first.
# The second says that any speed will do, with the same drift and diffusion.
SPEED_PRECISION, SPEED_UNKNOWN = 1e-4, 1.0


def _units(parts: Sequence[Steps], eps: float, speed: float | None) -> Units:
    """The scales of the data, or a refusal if they cannot be fitted."""
    steps = Steps.join([part.inside() for part in parts])
    if (usable := steps.counted.sum()) < LEAST_STEPS or not steps.move.any():
        raise InputError(
            f"The tracks have {usable} usable steps, and a fit needs {LEAST_STEPS} in which cells "
            "move. A step is usable if it follows another, and starts more than a step away from "
            "both ends of the field. Give more or longer tracks, or a shorter frame interval."
        )
    guess = eps * np.hypot(np.mean(steps.pace), SPEED_GUESS * np.std(steps.pace))
    if speed is not None and speed < guess / WRONG_UNITS:
        raise InputError(
            f"The speed is given as {speed:g}, but the steps need about {guess:.3g} or more. "
            "Check its units, or leave it out to have it estimated."
        )
    left, right = min(part.ends[0] for part in parts), max(part.ends[1] for part in parts)
    return Units(left, right - left, float(np.median(steps.span)), speed or guess)


def _speed_source(outcome: Outcome, speed_given: bool) -> str:
    if speed_given:
        return "given"
    T0_held = 0 not in outcome.solution.parameters.unknowns.free
    return "estimated" if outcome.resolved or T0_held else "assumed"


def _root(outcome: Outcome, speed_source: str) -> np.ndarray:
    """The root of the covariance, with the error of the speed that the equations do not show."""
    root = outcome.solution.root
    error = {"given": 0.0, "estimated": SPEED_PRECISION, "assumed": SPEED_UNKNOWN}[speed_source]
    return np.column_stack([root, error * np.eye(len(root))[-2]])


def _details(steps: Steps, outcome: Outcome, root: np.ndarray) -> dict[str, Any]:
    at = outcome.solution.parameters
    units = at.unknowns.units
    drift, drift_error = uncertainty.mean_drift(steps, at, root)
    return {
        "method": "likelihood of the steps" if outcome.exact else "mean and variance of the steps",
        **at.unknowns.details(at.c),
        "steps_used": int(steps.counted.sum()),
        "frame_interval": units.duration,
        "turns_per_frame": at.turns,
        "localisation_noise": float(units.length * np.sqrt(at.noise)),
        "speed_error": float(units.speed * np.linalg.norm(root[-2])),
        "mean_drift": drift,
        "mean_drift_error": drift_error,
        "diffusion_share": uncertainty.diffusion_share(steps, outcome),
    }


def _kernel_warnings(steps: Steps, outcome: Outcome, x: np.ndarray) -> list[str]:
    at, warnings = outcome.solution.parameters, []
    if outcome.resolved and not outcome.contradicted:
        share = uncertainty.random_share(steps, at, steps.x).mean()
        warnings += diagnostics.spreading_warning(share)
    if at.unknowns.smooth:
        warnings += diagnostics.blind_warning(x, uncertainty.turns_seen(steps, at))
    return warnings if outcome.solution.converged else [*warnings, UNSETTLED]


def fit_tracks(
    experiments: Sequence[pd.DataFrame],
    *,
    eps: float = 1.0,
    speed: float | None = None,
    dictionary: Dictionary | None = None,
    T0: Profile | None = None,
    T1: Profile | None = None,
) -> Fit:
    """The estimator behind `chemo_lab.fit` for tracks; the options are described there."""
    names = [e.attrs.get("source") or f"Experiment {k}" for k, e in enumerate(experiments, 1)]
    data = [checked_tracks(each, name) for each, name in zip(experiments, names, strict=True)]
    parts, warnings = [], []
    for each, name in zip(data, names, strict=True):
        every_step = Steps.of(each)
        warnings += diagnostics.jump_warning(int(every_step.jumps.sum()), name)
        parts.append(every_step.sound())
    units = _units(parts, eps, speed)
    parts = [part.scaled(units.left, units.length, units.duration) for part in parts]
    scored = [part.inside() for part in parts]
    steps = Steps.join(scored)

    basis = dictionary or Splines((units.left, units.left + units.length), SPLINES)
    start = first_guess(steps, Unknowns(basis, (T0, T1), units), eps)
    outcome = estimate(steps, start, free_speed=speed is None)
    at = outcome.solution.parameters

    speed_source = _speed_source(outcome, speed is not None)
    root = _root(outcome, speed_source)
    kernel = uncertainty.kernel(steps, outcome, root, eps)
    details = _details(steps, outcome, root)
    simulated = [resimulation.simulate(part, at) for part in parts]
    comparisons = [
        resimulation.compare(*pair, units) for pair in zip(parts, simulated, strict=True)
    ]
    plain = diagnostics.plain_mean(Steps.join(parts), at)

    warnings += diagnostics.model_warning(experiments, steps, outcome, speed_given=bool(speed))
    warnings += _kernel_warnings(steps, outcome, kernel.x.values)
    expected = diagnostics.expected_mean(parts, simulated, at)
    warnings += disagreement_warning(plain, details["mean_drift"], expected=expected)
    for part, name in zip(scored, names, strict=True):
        prefix = f"{name}: " if len(names) > 1 else ""
        warnings += [prefix + text for text in diagnostics.unsteady_warning(part, at)]
    return Fit(
        kernel=kernel,
        T0=at.unknowns.profile(at.c, 0),
        T1=at.unknowns.profile(at.c, 1),
        eps=eps,
        speed=float(at.unknowns.units.speed),
        warnings=tuple(warnings),
        data=tuple(data),
        resimulation=tuple(comparisons),
        misfit=resimulation.relative_difference(comparisons),
        details=details | plain.details() | {"speed_source": speed_source},
    )
