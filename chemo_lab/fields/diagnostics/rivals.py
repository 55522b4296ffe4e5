"""Other models, which may explain a film better than the faults of a microscope do.

One has a drift that changes in time, and one has another speed. Each may have faults too, and is
charged for its freedom, as the hypotheses about the faults are.
"""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from ...inference.descent import Linearisation, Move, descend
from ...inference.expansions import expansion
from ...inference.priors import Prior
from ...inference.unknowns import Unknowns
from .. import tuning
from ..data import Data
from ..data.observations import block_sums
from ..solve import Solution, solve
from ..solve.channel import Parts
from ..solve.experiment import Experiment, Point
from ..solve.explanation import Explanation
from ..solve.faults import UNUSUAL, Fault
from ..solve.likelihood import Likelihood
from ..solve.search import linearise
from ..solve.speed import SpeedModel
from ..solve.start import set_up
from ..solve.weak import weak_estimate
from .changing_kernel import ChangingKernel

Rival: TypeAlias = Literal["changing drift", "another speed"]


def _with_unknowns(likelihood: Likelihood, parts: Parts, unknowns: Unknowns) -> Experiment:
    """The experiment at the same steady kernel, with any further `unknowns` at zero."""
    c = np.pad(parts["kernel"], (0, unknowns.size - parts["kernel"].size))
    return Experiment.at(likelihood.on(unknowns=unknowns), {**parts, "kernel": c})


def _promise(steady: Explanation, family: ChangingKernel) -> float:
    """The score that a change would save, as far as the slopes at the steady fit can tell."""
    old = steady.experiment
    start = replace(_with_unknowns(old.likelihood, old.state.parts, family), verdict=old.verdict)
    loose = family.loose_prior(family.sizes(start.state.parts["kernel"]))
    local = linearise([start], loose)
    (there,) = local.move(start.shared, 0.0).point
    held = Explanation(replace(there, verdict=old.verdict), family.held_steady(steady.prior))
    free = Explanation(there, local.choose_prior(loose, old.state.residual.size)).reweighed()
    return held.score() - free.score()


def _briefly(point: Point, prior: Prior | None) -> Linearisation[Point]:
    """As `linearise`, but the last move that is allowed counts as finished."""
    local = linearise(point, prior)

    def last_move(target: np.ndarray, share: float) -> Move[Point]:
        return replace(local.move(target, share), finished=True)

    return local if point[0].age + 1 < tuning.RIVAL_ITERATIONS else replace(local, move=last_move)


def _first_guess(like: Experiment, unknowns: Unknowns, speed_model: SpeedModel) -> Explanation:
    """From the weak form, and with no fault, since those of the steady fit would mislead."""
    data, flickering = like.likelihood.data, like.likelihood.flickering
    splines = expansion(unknowns.units)
    shared = weak_estimate([data], splines, speed_model.in_weak_form).point.parameters
    unusual = bool(like.verdict.present & UNUSUAL)
    likelihood, parts = set_up(data, splines, speed_model, shared, unusual=unusual)
    start = _with_unknowns(replace(likelihood, flickering=flickering), parts, unknowns)
    start = replace(start, verdict=replace(start.verdict, present=frozenset()))
    return Explanation(start, unknowns.loose_prior(splines.sizes(parts["kernel"])))


def _searched(start: Explanation) -> Explanation:
    point: Point = [start.experiment]
    size = start.experiment.likelihood.data.values.size
    found = descend(_briefly, point, observations=size, prior=start.prior, tolerance=np.inf)
    return Explanation(found.point[0], found.prior)


def _with_faults(fitted: Explanation, faults: dict[str, Fault]) -> Explanation:
    """The same point, at the start of a search that may take up these `faults`."""
    old = fitted.experiment
    start = Experiment.at(replace(old.likelihood, faults=faults), old.state.parts)
    verdict = replace(start.verdict, present=old.verdict.present)
    return fitted._replace(experiment=replace(start, verdict=verdict))


def _dispersion(rival: Experiment) -> float:
    """The factor by which the chi-square overstates what is known of a slow change."""
    state = rival.state
    frames = state.residual.shape[1]
    blocks = block_sums(state.residual, frames, tuning.BLOCKS[1])
    correlation = np.sum(blocks[:, 1:] * blocks[:, :-1]) / np.sum(blocks**2)
    slow = 1 + tuning.SLOW_MODES * max(correlation, 0) ** 2
    return max(rival.likelihood.dispersion(state), min(slow, frames / tuning.INDEPENDENT_FRAMES))


def _at_its_dispersion(rival: Explanation) -> Explanation:
    return rival.at(_dispersion(rival.experiment))


def _at_another_speed(like: Experiment, splines: Unknowns) -> Explanation | None:
    """A steady fit with the speed left free, if a wrong one may be what spoils the start."""
    doubted = "initial flux" in like.verdict.present and not like.likelihood.data.has_flux
    if not doubted or like.likelihood.fine.speed_model.through:
        return None
    return _searched(_first_guess(like, splines, SpeedModel(0.0, "inertia")))


def _changing(steady: Explanation) -> Explanation | None:
    """The fit with a drift that changes, if it beats this steady one."""
    likelihood = steady.experiment.likelihood
    family = ChangingKernel.around(likelihood.fine.unknowns)
    if not steady.experiment.far_fetched and _promise(steady, family) <= 0:
        return None
    start = _first_guess(steady.experiment, family, likelihood.fine.speed_model)
    faults = start.experiment.likelihood.faults
    # Far from its best change, the rival takes up faults, and may never be rid of them.
    faultless = _searched(_with_faults(start, {"initial flux": faults["initial flux"]}))
    if _beats(_at_its_dispersion(faultless), steady):
        start = _with_faults(faultless, faults)
    rival = _at_its_dispersion(_searched(start))
    # The rival may only have found faults that the steady search missed.
    held = Explanation(rival.experiment, family.held_steady(rival.prior)).reweighed()
    return rival if _beats(rival, held) and _beats(rival, steady) else None


def _beats(rival: Explanation, other: Explanation) -> bool:
    dispersion = rival.experiment.dispersion
    # A dispersion is only roughly known, so the price rises with it.
    to_beat = rival.score() + tuning.RIVAL_PRICE * np.sqrt(dispersion)
    return bool(other.at(dispersion).score() > to_beat)


def _best_rival(steady: Explanation) -> Rival | None:
    """What explains one experiment better than its steady fit with splines does, if anything."""
    splines = steady.experiment.likelihood.fine.unknowns
    changing = _changing(steady)
    free = _at_another_speed(steady.experiment, splines)
    if changing and not free:
        free = _at_another_speed(changing.experiment, splines)
    if changing and (not free or _beats(changing, free)):
        return "changing drift"
    if free and _beats(_at_its_dispersion(free), steady):
        return "another speed"
    return None


def _by_itself(data: Data, solution: Solution, k: int) -> Explanation:
    """Experiment `k` alone with free splines, so that no other misfit passes for a change."""
    unknowns = solution.unknowns
    if len(data.names) > 1 or not unknowns.smooth or len(unknowns.free) < 2:
        one = slice(k, k + 1)
        observations, sources = data.observations[one], data.sources[one]
        alone = replace(data, names=data.names[one], sources=sources, observations=observations)
        solution = solve(alone, expansion(data.units), refine=True)
    return Explanation(solution.experiments[0], solution.estimate.prior)


def best_rival(data: Data, solution: Solution, k: int) -> Rival | None:
    """What explains experiment `k` better than the fit does. A plain, good fit has no rival."""
    experiment = solution.experiments[k]
    plain = not experiment.verdict.present and not experiment.misfits
    if plain or not solution.refined or solution.unknowns.follows_signal:
        return None
    return _best_rival(_by_itself(data, solution, k))
