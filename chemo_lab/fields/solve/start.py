"""Setting up an experiment's likelihood: its grids, its bases and a first guess."""

from dataclasses import replace

import numpy as np

from chemo_utils.bases import Splines

from ...inference.priors import Quadratic
from ...inference.unknowns import Unknowns
from .. import tuning
from ..data.observations import Observation
from .channel import Channel, Parts
from .faults import UNUSUAL, Fault, possible_faults, profile_prior
from .likelihood import Likelihood
from .speed import SpeedModel, shared_layout
from .weak import weak_estimate


def _project(basis: np.ndarray, values: np.ndarray, variance: np.ndarray) -> tuple:
    """Spline coefficients for one profile, and their chi-square."""
    chi_square = Quadratic(basis / np.sqrt(variance)[:, None], values / np.sqrt(variance))
    c = chi_square.posterior(tuning.DENSITY_SPREAD * profile_prior(basis.shape[1]))[0]
    return c, chi_square(c)


def _initial_splines(data: Observation, shares: np.ndarray) -> Splines:
    """More splines than the first frame needs, by the Bayesian information criterion."""

    def criterion(size: int) -> float:
        basis = Splines((0, 1), size).values(shares)
        frames = zip(data.values[:, 0], data.variance[:, 0], strict=True)
        return sum(_project(basis, *frame)[1] + size * np.log(shares.size) for frame in frames)

    wanted = int(tuning.SPARE * min(tuning.SPLINE_COUNTS, key=criterion))
    return Splines((0, 1), min(wanted, max(shares.size + 2, tuning.SPLINE_COUNTS[0])))


def first_background(data: Observation, unknowns: Unknowns, speed_model: SpeedModel) -> float:
    """Zero, or nearly the lowest value if the weak form clearly prefers that.

    From zero, the search would not reach a background that is several times the signal.
    """
    if not data.may_hide_background:
        return 0.0
    low, high = data.extremes
    level = float(low - tuning.LEFT_FOR_CELLS * (high - low))
    fits = [weak_estimate([each], unknowns, speed_model) for each in (data, data.less(level))]
    without, with_level = (np.sum(fit.point.residuals[0].r ** 2) for fit in fits)
    return level if without - with_level > tuning.PREFERRED else 0.0


def grids(channel: Channel, parts: Parts) -> tuple[Channel, Channel]:
    """A coarse and a fine grid that suit `parts`, with no fewer cells than `channel`."""
    data = channel.data
    steepest = channel.unknowns.steepest(parts["kernel"])
    wanted = max(tuning.CELLS_PER_T1 * steepest, channel.cells)
    coarse = replace(channel, cells=int(min(wanted, tuning.MOST_CELLS))).with_waves_resolved(parts)
    cells, steps = tuning.FINEST if np.median(data.variance[0]) < tuning.QUIET**2 else tuning.FINE
    return coarse, replace(coarse, cells=cells, counts=steps * coarse.counts)


def sought_faults(data: Observation, initial_splines: int, *, unusual: bool) -> dict[str, Fault]:
    """The faults that the user has left to the fit, with or without the `UNUSUAL` ones."""
    status = data.recording.status
    sought = {name: status(name) == "auto" for name in ("background", "brightness", "lighting")}
    sought |= {"pattern": sought["background"], "ends": status("ends") != "off"}
    sought["stuck"] = sought["background"]
    sought["gamma"] = sought["brightness"] and not data.has_flux  # no camera records a flux
    return {
        name: fault
        for name, fault in possible_faults(initial_splines, data.has_flux).items()
        if sought.get(name, True) and (unusual or name not in UNUSUAL)
    }


def set_up(
    data: Observation,
    unknowns: Unknowns,
    speed_model: SpeedModel,
    shared: np.ndarray,
    background: float = 0.0,
    *,
    unusual: bool = False,
) -> tuple[Likelihood, Parts]:
    """The likelihood of `data`, and its parameters at the `shared` (c, s) and `background`."""
    shares = (data.x - data.x[0]) / np.ptp(data.x)
    initial = _initial_splines(data, shares)
    possible = possible_faults(len(initial), data.has_flux)
    parts = {name: np.zeros(len(fault.loose)) for name, fault in possible.items()}
    parts |= shared_layout(unknowns).split(shared) | {"pixel": np.zeros(1)}
    first_frame = data.values[0, 0] - background, data.variance[0, 0]
    parts["density"] = _project(initial.values(shares), *first_frame)[0]
    parts["background"] += background

    faults = sought_faults(data, len(initial), unusual=unusual)
    channel = Channel(data, unknowns, speed_model, initial, tuning.LEAST_CELLS, np.empty(0))
    return Likelihood(*grids(channel, parts), faults), parts
