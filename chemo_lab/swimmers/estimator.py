"""The tumble rate, its bias and the gait, from tracks in two or three dimensions.

1. Cut the tracks into steps, and survey them: scales, stuck cells, smoothing, walls.
2. Find the gait and the mean rate whose simulated twin has the data's statistics.
3. Regress the twin-taught tumble score of each step on place and heading.

Steps 2 and 3 are repeated together. If the frames are too far apart for them, `coarse` gives the
drift and the diffusion alone. The chapter on swimmers derives all of this.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_utils.bases import Dictionary, Splines
from chemo_utils.errors import InputError
from chemo_utils.model import Profile

from ..inference.intervals import Z95
from ..inference.plain_drift import PlainDrift
from ..inference.result import UNSETTLED, Fit
from ..inference.unknowns import GRID, SPLINES, Units, Unknowns
from ..motility.gait import require_dimensions
from . import comparison, diagnostics, motion_checks
from .bands import ENDS, Profiles, gait_intervals, profiles
from .coarse import fit_coarse
from .detection import looks
from .matching import Matching
from .parameters import gait_names
from .problem import Problem
from .screening import SAMPLE, Survey, survey
from .solving import solve
from .steps import checked, frame_steps, recorded_steps

RESOLVED = 2.0  # frames of memory; with fewer, most pairs of steps hold a tumble
SPEED_FACTOR = 3.0  # a given speed that is so far from that of the steps is in other units
SHOWN = GRID[::2]  # where the kernel is reported, as shares of the domain


@dataclass(frozen=True)
class _Tracks:
    """The experiments, as both ways of fitting need them."""

    recorded: pd.DataFrame
    centres: list
    survey: Survey
    domain: tuple[float, float]

    def of_each_experiment(self) -> list[np.ndarray]:
        """Masks over the survey's steps."""
        experiment = self.recorded.experiment.to_numpy()[self.survey.steps.link]
        return [experiment == number for number in range(1, len(self.centres) + 1)]

    def statistics(self, chosen: np.ndarray) -> xr.Dataset:
        return comparison.statistics(self.survey.steps.only(chosen), self.survey)


@dataclass(frozen=True)
class _Outcome:
    """What either way of fitting found. `tumbling` is the probability for each step."""

    profiles: Profiles
    kernel: tuple[Profile, Profile]
    gait: dict[str, np.ndarray]
    tumbling: np.ndarray
    resimulation: list[xr.Dataset]
    warnings: list[str]
    details: dict[str, Any]


def _resolved(
    tracks: _Tracks,
    matching: Matching,
    basis: Dictionary,
    held: tuple[Profile | None, Profile | None],
    eps: float,
) -> _Outcome:
    theta = matching.rough()
    left, length, unit = tracks.domain[0], tracks.domain[1] - tracks.domain[0], float(theta[0])
    # In these units the kernel is the rate and its bias, each divided by `unit`.
    unknowns = Unknowns(basis, held, Units(left, length, 1 / unit, eps * length * unit))
    problem = Problem(matching, unknowns, unit)
    solution = solve(problem, theta)
    p, steps = solution.estimate.point, tracks.survey.steps
    c = p[: problem.terms]
    unknowns.kernel(c, left + length * SHOWN, eps)  # refuses held rates that are not positive
    simulated, _ = problem.simulated(p, SAMPLE, seed=4)
    spreading = diagnostics.spreading_ratio(solution, simulated)
    found = profiles(solution, SHOWN, spreading)

    model = comparison.statistics(simulated, tracks.survey)
    resimulation = [
        comparison.beside(tracks.statistics(chosen), model).merge(
            comparison.rate_against_heading(solution, chosen), compat="equals", join="exact"
        )
        for chosen in tracks.of_each_experiment()
    ]
    means = found.means(steps.place)
    drift = PlainDrift(means["mean_drift"], means["mean_drift_error"])
    warnings = [
        *diagnostics.model_warnings(solution, spreading),
        *motion_checks.flow_warning(tracks.survey),
        *motion_checks.drift_warning(solution, drift, tracks.recorded, tracks.centres),
        *([] if solution.settled else [UNSETTLED]),
    ]
    return _Outcome(
        found,
        (unknowns.profile(c, 0), unknowns.profile(c, 1)),
        gait_intervals(solution),
        solution.last.detector.tumbling(looks(steps, tracks.survey)),
        resimulation,
        warnings,
        {
            "method": "simulated moments, and a regression of tumbles on place and heading",
            **unknowns.details(c),
            "model_error": solution.last.match.model_error,
        },
    )


def _unknown(x: np.ndarray) -> np.ndarray:
    return np.full(np.shape(x), np.nan)


def _unresolved(tracks: _Tracks, dimensions: int, *, options_ignored: bool) -> _Outcome:
    steps = tracks.survey.steps
    found = fit_coarse(tracks.survey, tracks.domain, SHOWN)
    means = found.means(tracks.survey.places)
    rates = means["mean_drift"], means["mean_diffusion"], steps.coordinates
    observed = [tracks.statistics(chosen) for chosen in tracks.of_each_experiment()]
    return _Outcome(
        found,
        (_unknown, _unknown),
        {name: np.full(len(ENDS), np.nan) for name in gait_names(dimensions)},
        _unknown(steps.place),
        [comparison.beside(each, comparison.diffusing(each, *rates)) for each in observed],
        [diagnostics.unresolved_warning(tracks.survey, options_ignored=options_ignored)],
        {"method": "mean and covariance of the steps", "basis": "penalised splines"},
    )


def _step_table(tracks: _Tracks, tumbling: np.ndarray) -> pd.DataFrame:
    """`Fit.steps`. A step across missed frames takes the highest probability among them."""
    probability = np.full(len(tracks.recorded), np.nan)
    np.fmax.at(probability, tracks.survey.steps.link, tumbling)
    table = tracks.recorded.drop(columns=["span", "dx", "dy", "dz"])
    return table.assign(tumble_probability=probability)


def _details(tracks: _Tracks, outcome: _Outcome, eps: float, speed: float | None) -> dict[str, Any]:
    steps, gait = tracks.survey.steps, dict(outcome.gait)
    if speed is not None:
        gait["speed"] = np.full(len(ENDS), speed / eps)
    run_speed = gait.pop("speed")
    gait = {"run_speed": run_speed, **gait}
    return {
        **outcome.details,
        "steps_used": len(steps),
        "frame_interval": steps.dt,
        "stuck_share": tracks.survey.stuck_share,
        "smoothing": tracks.survey.smoothing.name,
        **{name + end: float(gait[name][k]) for name in gait for k, end in enumerate(ENDS)},
        "speed_error": float(eps * (run_speed[2] - run_speed[1]) / (2 * Z95)),
        **outcome.profiles.means(steps.place),
        **motion_checks.plain_mean(steps).details(),
    }


def _require_speed(speed: float | None, eps: float, seen: Survey) -> None:
    needed = eps * seen.way / seen.steps.dt
    if speed is not None and not 1 / SPEED_FACTOR < speed / needed < SPEED_FACTOR:
        raise InputError(
            f"The speed is given as {speed:g}, but the steps need about {needed:.3g}. "
            "Check its units, or leave it out to have it estimated."
        )


def fit_swimmers(
    experiments: Sequence[pd.DataFrame],
    *,
    dimensions: int,
    eps: float = 1.0,
    speed: float | None = None,
    dictionary: Dictionary | None = None,
    T0: Profile | None = None,
    T1: Profile | None = None,
) -> Fit:
    """The estimator behind `chemo_lab.fit` for swimmers; the options are described there.

    Here T0 = eps² tumble_rate and T1 = eps tumble_bias, and a cell runs at speed / eps.
    """
    dimensions = require_dimensions(dimensions)
    names = [e.attrs.get("source") or f"Experiment {k}" for k, e in enumerate(experiments, 1)]
    data = [checked(each, name, dimensions) for each, name in zip(experiments, names, strict=True)]
    recorded, centres = recorded_steps(data), [each.attrs.get("centre") for each in data]
    steps, jumps = frame_steps(recorded, centres)
    seen, cells = survey(steps, recorded), np.unique(steps.group).size
    del steps  # the survey has its own copy
    tracks = _Tracks(recorded, centres, seen, (seen.steps.place.min(), seen.steps.place.max()))

    if resolved := seen.memory >= RESOLVED:
        _require_speed(speed, eps, seen)
        matching = Matching(seen, dimensions, None if speed is None else speed / eps)
        basis = dictionary or Splines(tracks.domain, SPLINES)
        outcome = _resolved(tracks, matching, basis, (T0, T1), eps)
    else:
        ignored = any(option is not None for option in (dictionary, T0, T1))
        outcome = _unresolved(tracks, dimensions, options_ignored=ignored)

    details = _details(tracks, outcome, eps, speed)
    return Fit(
        kernel=outcome.profiles.kernel(eps),
        T0=outcome.kernel[0],
        T1=outcome.kernel[1],
        eps=eps,
        speed=speed or eps * details["run_speed"],
        warnings=(
            *outcome.warnings,
            *diagnostics.screening_warnings(seen, jumps, cells),
            *diagnostics.undetermined_warnings(outcome.profiles),
        ),
        data=tuple(data),
        resimulation=tuple(outcome.resimulation),
        misfit=comparison.misfit(outcome.resimulation),
        details={"dimensions": dimensions, "tumbles_resolved": bool(resolved), **details},
        steps=_step_table(tracks, outcome.tumbling),
    )
