"""From an estimate of the rates and the gait to a posterior, with the drift and the diffusion."""

from dataclasses import replace

import numpy as np

from chemo_utils.model import Profile

from ..inference.intervals import Link, Quantity, Uncertain
from ..inference.plain_drift import PlainDrift, plain_drift
from ..inference.posterior import (
    Fitted,
    Posterior,
    Transport,
    parameter_root,
    time_near,
    unseen_root,
)
from ..inference.unknowns import SHOWN
from ..motility.long_time import SMALL_BIAS, drift_and_diffusion
from . import tuning
from .data import Data
from .data.steps import Steps, lengths
from .data.survey import Survey, clear_starts
from .solve import CoarseSolution, Solution
from .solve.parameters import gait_names, most_reversals

LEAST_RATE = 1e-6  # of the mean rate; a held or selected formula may be zero somewhere


def _late_spreading(steps: Steps, survey: Survey) -> PlainDrift:
    """What the squared displacement gains in the second half of the longest lag, and its error.

    This is as near as the tracks come to showing the long-time diffusion by themselves.
    """
    lag = survey.lags[-1]
    rows = clear_starts(steps, lag)
    if rows.size < tuning.LEAST_PAIRS:
        return PlainDrift(np.nan, np.nan)
    half, whole = (lengths(steps.ways(rows, k)) ** 2 for k in (lag // 2, lag))
    return plain_drift(steps.group[rows], np.ones(rows.size), whole - half)


def spreading_ratio(solution: Solution) -> float:
    """How many times faster the cells spread than the model's simulated ones; 1 if by chance.

    Once the model is known to be approximate, no difference is put down to chance.
    """
    survey = solution.problem.survey
    data, model = (_late_spreading(each, survey) for each in (survey.steps, solution.simulated))
    chance = tuning.BEYOND_CHANCE * np.hypot(data.error, model.error)
    real = abs(data.mean - model.mean) > max(chance, tuning.MATERIAL_SPREADING * model.mean)
    comparable = data.mean > 0 and model.mean > 0
    real = real or solution.last.match.approximate
    return data.mean / model.mean if comparable and real else 1.0


def _long_time(solution: Solution, rates: Uncertain, root: np.ndarray) -> Uncertain:
    """The drift and the diffusion, given the rate and its bias, and the root of p."""
    problem, matching = solution.problem, solution.problem.matching
    theta, roots = problem.theta(solution.p), problem.layout.split(root)
    overshoot = problem.to_theta(solution.p)[0] - theta

    def formulas(rates: np.ndarray, theta: np.ndarray) -> np.ndarray:
        (rate, bias), gait = rates, matching.gait(theta)
        return np.array(drift_and_diffusion(rate, bias, gait, matching.dimensions))

    values, total = formulas(rates.value, theta), np.zeros_like(rates.root)
    for k, direction in enumerate(np.eye(2)):
        step = tuning.DIFFERENCE_STEP * rates.value[0]
        slope = (formulas(rates.value + direction[:, None] * step, theta) - values) / step
        total += slope[..., None] * rates.root[k]
    beyond = np.zeros_like(values)
    for name in problem.fitted_gait:
        k = matching.layout[name]
        step = tuning.DIFFERENCE_STEP * matching.nudges(theta)[k]
        step = step if theta[k] + step <= matching.high[k] else -step
        nudged = theta + matching.layout.join(**{name: step})
        slope = (formulas(rates.value, nudged) - values) / step
        total[..., : root.shape[1]] += slope[..., None] * roots[name]
        beyond += slope * overshoot[k]
    most = tuning.LINEAR * abs(values)
    return Uncertain(values + beyond.clip(-most, most), total)


def _mobility(solution: Solution, rate: Uncertain, root: np.ndarray) -> Uncertain:
    """The drift for each unit of -T1, at the cells' mean tumble `rate`."""
    bias = SMALL_BIAS * float(rate.value)
    rates = Uncertain(np.array([[rate.value], [-bias]]), np.array([[rate.root], [0 * rate.root]]))
    return _long_time(solution, rates, root)[0, 0] * (solution.problem.unit / bias)


def _gait(solution: Solution, root: np.ndarray) -> dict[str, Quantity]:
    """Each fitted number of the gait."""
    problem = solution.problem
    theta = problem.matching.layout.split(problem.theta(solution.p))
    roots, gait = problem.layout.split(root), {}
    for each in problem.matching.parameters:
        if each.name in roots:
            normal = Uncertain(theta[each.name], roots[each.name])
            link: Link = "square" if each.power == 2 else "identity"
            gait[each.name] = Quantity(normal, link, each.low, each.high)
    most = most_reversals(gait["mean_cosine"].interval("cosine")["cosine_low"].item())
    return gait | {"reversals": replace(gait["reversals"], high=min(most, gait["reversals"].high))}


def _quantity(name: str, estimate: Uncertain) -> Quantity:
    """A rate stops at zero, and a diffusion short of it."""
    if name == "diffusion":
        return Quantity(estimate.log(), "log")
    return Quantity(estimate, low=-np.inf if name in ("T1", "tumble_bias", "drift") else 0)


def _reported(
    data: Data, profiles: dict[str, Uncertain], gait: dict[str, Quantity], columns: int
) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    """The curves and the numbers of a posterior.

    The first `columns` of each root are the fit's own. The rest widen the bands where there are
    few data, which a mean over the data does not need.
    """
    eps, rate, bias = data.eps, profiles["tumble_rate"], profiles["tumble_bias"]
    curves = {
        "T0": eps**2 * rate,
        "T1": eps * bias,
        "rate_plus": rate + bias,
        "rate_minus": rate - bias,
        **profiles,
    }
    run_speed = gait["speed"] if data.speed is None else Quantity(Uncertain.of(data.speed / eps))
    speed = eps * run_speed.normal if data.speed is None else Uncertain.of(data.speed)
    numbers = {"run_speed": run_speed, **gait, "speed": Quantity(speed, low=0)}
    left, right = data.domain
    time = np.zeros(SHOWN.size)
    for _, steps in data.survey.steps.batches():
        time += time_near((steps.place - left) / (right - left))
    for name, profile in profiles.items():
        mean = replace(profile, root=profile.root[:, :columns]).mean(time)
        numbers[f"mean_{name}"] = _quantity(name, mean)
    return {name: _quantity(name, curve) for name, curve in curves.items()}, numbers


def _transport(data: Data, solution: Solution, profiles: dict[str, Uncertain]) -> Transport:
    """The limit, with the delay and the spread of speeds that swimmers have.

    Only the share p of the cells runs, so they also gather where p is small: the flux is
    Γρ - (D/p)(pρ)'. A velocity along x has the variance p⟨v²⟩/d, which is one over the inertia.
    """
    gait, x = solution.problem.gait(solution.p), solution.problem.unknowns.units.places()
    running = 1 / (1 + profiles["tumble_rate"].value * gait.tumble_time)
    variance = running.mean() * gait.speed**2 * (1 + gait.speed_spread**2) / data.dimensions
    limit = Transport.in_the_limit(profiles["drift"], profiles["diffusion"], data.domain)
    T1 = limit.T1 + np.gradient(np.log(running), x) / 2
    return limit._replace(T1=T1, inertia=Uncertain.of(1 / variance), speed_spread=gait.speed_spread)


def quantify(data: Data, solution: Solution) -> Posterior:
    """The posterior for frames that show tumbles.

    If the cells spread faster or more slowly than the model's, that factor is one more standard
    error of the diffusion.
    """
    problem = solution.problem
    unknowns, c = problem.unknowns, problem.c(solution.p)
    unknowns.shown(c, data.eps)  # refuses held rates that are not positive
    root = np.pad(parameter_root(solution.estimate), [(0, 0), (1, 0)])  # a column for that error
    unseen, undetermined = unseen_root(solution.estimate)
    rates = problem.unit * unknowns.kernel(c, SHOWN).with_errors(root).widened(unseen)
    rates.value[0] = rates.value[0].clip(LEAST_RATE * problem.unit)
    long_time = _long_time(solution, rates, root)
    drift, diffusion = long_time[0], long_time[1]
    diffusion.root[:, 0] = diffusion.value * np.log(spreading_ratio(solution))

    profiles = {"drift": drift, "diffusion": diffusion}
    profiles |= {"tumble_rate": rates[0], "tumble_bias": rates[1]}
    curves, numbers = _reported(data, profiles, _gait(solution, root), root.shape[1])
    transport = _transport(data, solution, profiles)
    blind = {"tumble rate": undetermined[0], "tumble bias": undetermined[1]}
    fitted = Fitted.of(unknowns, solution.estimate.prior, c, root)
    if unknowns.follows_signal:
        rate = numbers["mean_tumble_rate"].normal
        mobility = _mobility(solution, rate, root)
        fastest = (
            float(mobility.value * rate.value) / problem.unit
        )  # one heading then never tumbles
        fitted = fitted._replace(mobility=mobility, fastest=fastest)
    return Posterior.of(unknowns, c, data.eps, curves, numbers, transport, blind, fitted)


def _unknown(x: np.ndarray) -> np.ndarray:
    return np.full(np.shape(x), np.nan)


def quantify_coarse(data: Data, solution: CoarseSolution) -> Posterior:
    """The posterior for frames that are far apart. The rates and the gait are NaN."""
    estimate, unknowns = solution.estimate, solution.estimate.local.unknowns
    root, (unseen, undetermined) = parameter_root(estimate), unseen_root(estimate)
    both = unknowns.kernel(estimate.point, SHOWN).with_errors(root).widened(unseen)
    diffusion, drift = (unit * both[k] for k, unit in enumerate(solution.units))

    profiles = {"drift": drift, "diffusion": diffusion}
    profiles |= dict.fromkeys(["tumble_rate", "tumble_bias"], np.nan * drift)
    gait = dict.fromkeys(gait_names(data.dimensions), Quantity(np.nan * drift[0]))
    curves, numbers = _reported(data, profiles, gait, root.shape[1])
    rates: tuple[Profile, Profile] = _unknown, _unknown
    blind = {"diffusion": undetermined[0], "drift": undetermined[1]}
    x, basis = unknowns.units.places(), unknowns.details(estimate.point)
    transport = Transport.in_the_limit(drift, diffusion, data.domain)
    return Posterior(x, data.eps, rates, curves, numbers, transport, basis, blind)
