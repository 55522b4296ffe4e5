"""The covariance of the parameters, with the faults that the data neither show nor rule out.

Every covariance is held as a root S, with the covariance S S'. Independent errors, or the parts of
a mixture, then join side by side.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...inference.posterior import compact, parameter_root
from ...inference.priors import Prior
from ...inference.unknowns import GRID
from .. import tuning
from ..solve import Solution
from ..solve.experiment import Experiment, shared_prior
from ..solve.faults import INSEPARABLE, OPTICAL, Verdict

CENTRAL = abs(GRID - 0.5) <= 0.375  # where an error is measured: the margins are always poor

Rival = tuple[float, np.ndarray]


class Covariance(NamedTuple):
    """A root for the `shared` parameters (c, s), and one for all those of each experiment."""

    shared: np.ndarray
    own: list[np.ndarray]


def _hypotheses(experiment: Experiment, prior: np.ndarray) -> list[Rival]:
    """The odds of each likely hypothesis, best first, and a root of its spread about the best.

    With the posterior N(m, S S') under the hypothesis, that root is [S, m - best m].
    """
    chi_square, verdict = experiment.with_others(), experiment.verdict
    best, root = chi_square.posterior(block_diag(prior, experiment.own_prior()))
    found = [(1.0, root)]
    for hypothesis, odds in verdict.odds.items():
        if odds > tuning.LEAST_ODDS and hypothesis != verdict.present:
            mean, root = chi_square.posterior(block_diag(prior, experiment.own_prior(hypothesis)))
            found.append((odds - tuning.LEAST_ODDS, np.column_stack([root, mean - best])))
    return found


def _mixture(parts: Iterable[Rival]) -> np.ndarray:
    odds, roots = zip(*parts, strict=True)
    return np.hstack([np.sqrt(o / sum(odds)) * root for o, root in zip(odds, roots, strict=True)])


def if_known(root: np.ndarray, experiment: Experiment, faults: Iterable[str]) -> np.ndarray:
    """What is left of the `root` of an experiment's parameters, once `faults` are measured."""
    rows = experiment.layout.split(root)
    known = np.vstack([root[:0], *(rows[name] for name in faults if name in rows)])
    return root - np.linalg.lstsq(known.T, root.T)[0].T @ known


def relative_error(root: np.ndarray, experiment: Experiment) -> float:
    """The standard error of the worse component, over its size, in the root mean square."""
    unknowns, c = experiment.likelihood.fine.unknowns, experiment.state.parts["kernel"]
    kernel = unknowns.kernel(c).with_errors(root)[unknowns.free][:, CENTRAL]
    variance, square = np.mean([kernel.error**2, kernel.value**2], axis=2)
    least = np.array([0, tuning.NO_BIAS])[unknowns.free]
    return float(np.sqrt(variance / np.maximum(square, least**2)).max())


def _hidden_by(found: frozenset[str], verdict: Verdict) -> set[str]:
    """The faults that may pass unseen behind those that were `found`.

    Open ends, brightness and lighting all show as a change of the total in view, so the one that
    was found may have taken the credit for another. Lighting behind open ends is left out: it can
    never be excluded, and has a warning of its own.
    """
    if len(found & verdict.present) > 1:  # two faults can hide any third
        return {"background", "brightness", "lighting"}
    likely = set().union(*(h for h, odds in verdict.odds.items() if odds > tuning.LEAST_ODDS))
    if "ends" in found:
        return likely & {"brightness"}
    if found & {"brightness", "lighting"}:
        return likely & {"brightness", "lighting"}
    return set()


def _confounding(experiment: Experiment, kernel_prior: Prior) -> np.ndarray:
    """An extra error where the faults that were found can stand in for the kernel.

    The fit then settles on the smoothest kernel and the simplest faults, and priors chosen to suit
    those would claim to know them. So it is repeated with loose priors, and if the error that the
    faults cause is then large, it is added.
    """
    verdict, faults = experiment.verdict, experiment.likelihood.faults
    found = experiment.suspects
    if not found:
        return np.zeros((experiment.chi_square.A.shape[1], 0))
    unknowns, c = experiment.likelihood.fine.unknowns, experiment.state.parts["kernel"]
    if unknowns.smooth:
        kernel_prior = unknowns.loose_prior(unknowns.sizes(c))
    found |= _hidden_by(found, verdict) & faults.keys()
    priors = {n: faults[n].widest if n in OPTICAL else R for n, R in verdict.priors.items()}
    loosened = replace(experiment, verdict=replace(verdict, priors=priors))
    own_prior = loosened.own_prior(verdict.present | found)
    prior = block_diag(shared_prior([experiment], kernel_prior), own_prior)
    root = experiment.with_others().posterior(prior)[1]
    root -= if_known(root, experiment, found)
    if found >= INSEPARABLE:
        return tuning.INSEPARABLE_WIDENING * root
    onset = tuning.SLIGHTLY_CONFOUNDED, tuning.CONFOUNDED
    return np.interp(relative_error(root, experiment), onset, [0, 1]) * root


def covariance_of(solution: Solution) -> Covariance:
    """The shared root mixes the best hypotheses with each change to that of one experiment."""
    estimate = solution.estimate
    prior = shared_prior(solution.experiments, estimate.prior)
    mixed, confounded, own = [(1.0, parameter_root(estimate))], [], []
    for experiment in solution.experiments:
        hypotheses, extra = _hypotheses(experiment, prior), _confounding(experiment, estimate.prior)
        own.append(np.hstack([_mixture(hypotheses), extra]))
        if solution.refined:  # the weak form takes no account of faults
            mixed += [(odds, root[: len(prior)]) for odds, root in hypotheses[1:]]
            confounded.append(extra[: len(prior)])
    of_speed = [] if solution.speed_error is None else [solution.speed_error]
    return Covariance(compact(np.column_stack([_mixture(mixed), *confounded, *of_speed])), own)
