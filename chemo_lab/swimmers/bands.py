"""The kernel and the gait with their 95% intervals, by the delta method.

An error is kept as a root: a row r, such that the error is r·z with z standard normal. The root of
a function of several estimates is then the sum of their roots, each times its derivative.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..inference.intervals import WIDEST_LOG, Z95, parameter_root, unseen_root
from ..motility.long_time import drift_and_diffusion
from .parameters import most_reversals
from .solving import Solution

SMALL = 0.02  # of a nudge or of the rate: a step for differences of the exact long-time formulas
THINNING = 5  # slopes in the gait are smooth in x, so every fifth point is enough
LINEAR = 0.25  # the share of a value up to which its slope in the gait is followed past a limit
LEAST_RATE = 1e-6  # of the mean rate; a held or selected formula may be zero somewhere
ENDS = ("", "_low", "_high")


class Uncertain(NamedTuple):
    """Values at some points, and the root of their error over (point, any)."""

    value: np.ndarray
    root: np.ndarray

    @property
    def error(self) -> np.ndarray:
        return np.linalg.norm(self.root, axis=-1)

    def times(self, factor: float) -> "Uncertain":
        return Uncertain(factor * self.value, factor * self.root)

    def plus(self, other: "Uncertain") -> "Uncertain":
        return Uncertain(self.value + other.value, self.root + other.root)


def interval(name: str, quantity: Uncertain) -> dict[str, np.ndarray]:
    """`name`, `name_low` and `name_high`. A rate stops at zero, and a diffusion short of it."""
    value, half = quantity.value, Z95 * quantity.error
    if name.endswith("diffusion"):
        factor = np.exp(np.minimum(half / value, WIDEST_LOG))
        low, high = value / factor, value * factor
    else:
        signed = name.endswith(("T1", "bias", "drift"))
        low, high = np.maximum(value - half, -np.inf if signed else 0), value + half
    return {name + end: each for end, each in zip(ENDS, (value, low, high), strict=True)}


@dataclass(frozen=True)
class Profiles:
    """Four quantities over `x`, and where the data leave each undetermined.

    The first `posterior` columns of each root are the fit's own. The rest widen the bands where
    there are few data, which a mean over the data does not need.
    """

    x: np.ndarray
    tumble_rate: Uncertain
    tumble_bias: Uncertain
    drift: Uncertain
    diffusion: Uncertain
    undetermined: dict[str, np.ndarray]
    posterior: int

    def kernel(self, eps: float) -> xr.Dataset:
        """`Fit.kernel`."""
        rate, bias = self.tumble_rate, self.tumble_bias
        quantities = {
            "T0": rate.times(eps**2),
            "T1": bias.times(eps),
            "rate_plus": rate.plus(bias),
            "rate_minus": rate.plus(bias.times(-1)),
            "drift": self.drift,
            "diffusion": self.diffusion,
            "tumble_rate": rate,
            "tumble_bias": bias,
        }
        columns = [interval(name, quantity) for name, quantity in quantities.items()]
        variables = {name: ("x", values) for three in columns for name, values in three.items()}
        return xr.Dataset(variables, coords={"x": self.x})

    def means(self, places: np.ndarray) -> dict[str, float]:
        """The entries of `Fit.details` that are averages over `places`."""
        nearest = np.digitize(places, (self.x[1:] + self.x[:-1]) / 2)
        shares = np.bincount(nearest, minlength=self.x.size) / places.size
        found: dict[str, np.ndarray] = {}
        for name in ("tumble_rate", "tumble_bias", "drift", "diffusion"):
            value, root = getattr(self, name)
            mean = Uncertain(shares @ value, shares @ root[:, : self.posterior])
            found |= interval(f"mean_{name}", mean)
            if name == "drift":
                found["mean_drift_error"] = mean.error
        return {name: float(value) for name, value in found.items()}


def profiles(solution: Solution, u: np.ndarray, spreading: float) -> Profiles:
    """The rates, the drift and the diffusion at the shares `u` of the domain.

    If the cells spread `spreading` times as fast as the model's, that factor is one more standard
    error of the diffusion.
    """
    problem, estimate = solution.last.problem, solution.estimate
    matching, theta = problem.matching, problem.theta(estimate.point)
    design, root = problem.unknowns.design(u), parameter_root(estimate)
    root = np.pad(root, [(0, 0), (1, 0)])  # the first column is for that error
    unseen, undetermined = unseen_root(estimate, u)
    rates = problem.unit * design @ np.r_[estimate.point[: problem.terms], 1]
    rates[0] = rates[0].clip(LEAST_RATE * problem.unit)
    roots = problem.unit * np.concatenate(
        [design[..., :-1] @ root[: problem.terms], unseen], axis=2
    )
    gait_roots = np.pad(root[problem.terms : -2], [(0, 0), (0, unseen.shape[2])])

    def long_time(rates: np.ndarray, theta: np.ndarray) -> np.ndarray:
        gait = matching.gait(theta)
        return np.array(drift_and_diffusion(rates[0], rates[1], gait, matching.dimensions))

    values = long_time(rates, theta)
    total = np.zeros_like(roots)
    for k, direction in enumerate(np.eye(2)):
        step = SMALL * rates[0]
        slope = (long_time(rates + direction[:, None] * step, theta) - values) / step
        total += slope[..., None] * roots[k]
    beyond, overshoot = np.zeros_like(values), problem.overshoot(estimate.point)
    for k, step in enumerate(SMALL * matching.nudges(theta)[1:], 1):
        step = step if theta[k] + step <= matching.high[k] else -step
        moved = long_time(rates[:, ::THINNING], theta + step * np.eye(theta.size)[k])
        thin_slope = (moved - values[:, ::THINNING]) / step
        slope = np.array([np.interp(u, u[::THINNING], row) for row in thin_slope])
        total += slope[..., None] * gait_roots[k - 1]
        beyond += slope * overshoot[k]
    values = values + beyond.clip(-LINEAR * np.abs(values), LINEAR * np.abs(values))
    total[1, :, 0] = values[1] * np.log(spreading)
    return Profiles(
        problem.domain[0] + problem.unknowns.units.length * u,
        tumble_rate=Uncertain(rates[0], roots[0]),
        tumble_bias=Uncertain(rates[1], roots[1]),
        drift=Uncertain(values[0], total[0]),
        diffusion=Uncertain(values[1], total[1]),
        undetermined={"tumble rate": undetermined[0], "tumble bias": undetermined[1]},
        posterior=root.shape[1],
    )


def gait_intervals(solution: Solution) -> dict[str, np.ndarray]:
    """The value and the two ends of the interval, for each fitted number of the gait."""
    problem = solution.last.problem
    theta = problem.theta(solution.estimate.point)
    errors = np.linalg.norm(parameter_root(solution.estimate)[problem.terms : -2], axis=1)
    found = {}
    for each, value, error in zip(problem.matching.parameters[1:], theta[1:], errors, strict=True):
        three = (value + Z95 * error * np.array([0, -1, 1])).clip(each.low, each.high)
        found[each.name] = three ** (1 / each.power)
    found["reversals"] = found["reversals"].clip(max=most_reversals(found["mean_cosine"][1]))
    return found
