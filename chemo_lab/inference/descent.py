"""The iteration that every estimator runs.

An estimator supplies one function, which replaces its chi-square near a point by a quadratic
|A p - y|². The parameters p are the kernel's unknowns c, followed by any of the estimator's
own. Each iteration then takes three steps.

1. Choose the prior of c, smooth or sparse, that this quadratic supports.
2. Find the target: the p that minimises the quadratic plus the prior's penalty, among admissible p.
3. Move towards it, the whole way if that is safe.

With least squares this is the damped Gauss–Newton method, and with score equations it is Fisher
scoring. A point is a value that is passed on, and the descent never looks inside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from scipy.linalg import block_diag

from . import tuning
from .priors import Prior, Quadratic
from .unknowns import Unknowns

Point = TypeVar("Point")


@dataclass(frozen=True)
class Move(Generic[Point]):
    """The outcome of going some share of the way to a target.

    Attributes:
        point: Where the move ends.
        fall: How far the chi-square fell, and how far the quadratic said that it would. Score
            equations have no chi-square, and give None.
        finished: False if the estimator's own parameters need another iteration in any case.
    """

    point: Point
    fall: tuple[float, float] | None = None
    finished: bool = True


@dataclass(frozen=True)
class Linearisation(Generic[Point]):
    """An estimator's problem, as it looks from one point.

    Attributes:
        unknowns: The kernel as a function of c.
        parameters: p at this point.
        chi_square: The quadratic in p.
        sizes: The typical size of each free component, as from `Unknowns.sizes`.
        admissible: G and h such that G c ≥ h keeps the rates positive.
        move: Takes a target p and a share of the way to it.
        own_prior: The root of the prior of the estimator's own parameters. A row of zeros holds
            its parameter at zero.
        own_limits: G and h that confine those parameters in the same way.
    """

    unknowns: Unknowns
    parameters: np.ndarray
    chi_square: Quadratic
    sizes: Sequence[float]
    admissible: tuple[np.ndarray, np.ndarray]
    move: Callable[[np.ndarray, float], Move[Point]]
    own_prior: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    own_limits: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def c(self) -> np.ndarray:
        """The kernel's unknowns, which lead the parameters."""
        return self.parameters[: self.unknowns.size]

    def choose_prior(self, previous: Prior | None, observations: int) -> Prior:
        """The prior of c that the data support, with the other parameters integrated out."""
        in_c = self.chi_square
        if len(self.own_prior):
            in_c = in_c.marginal(np.arange(self.parameters.size) < self.c.size, self.own_prior)
        last = previous or self.unknowns.loose_prior(self.sizes)
        return self.unknowns.choose_prior(in_c, last, self.sizes, observations, self.admissible)

    def target(self, prior: Prior) -> np.ndarray:
        """The best admissible p."""
        G, h = self.admissible
        own_G, own_h = self.own_limits or (np.empty((0, len(self.own_prior))), np.empty(0))
        constraints = block_diag(G, own_G), np.r_[h, own_h]
        return self.chi_square.posterior(block_diag(prior.root, self.own_prior), constraints)[0]

    def posterior(self, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
        """The `target`, and S such that its covariance is S S'."""
        for_errors = prior.root if prior.envelope is None else prior.envelope
        root = self.chi_square.posterior(block_diag(for_errors, self.own_prior))[1]
        return self.target(prior), root


@dataclass(frozen=True)
class Estimate(Generic[Point]):
    """Where a descent ended.

    Attributes:
        point: The last point.
        local: The problem as it looked before the last step, which was small if `converged`.
        prior: The prior of c.
        converged: Whether that step was too small to matter.
    """

    point: Point
    local: Linearisation[Point]
    prior: Prior
    converged: bool


def _search(local: Linearisation[Point], target: np.ndarray, damping: float) -> Move[Point] | None:
    """The longest move towards `target` that does about as well as predicted, if there is one."""
    for share in damping * tuning.SHARES:
        move = local.move(target, share)
        if move.fall is None:
            return move
        actual, predicted = move.fall
        # A stronger prior can make the predicted fall negative. One unit of chi-square is noise.
        if actual > predicted - (1 - tuning.SUFFICIENT) * abs(predicted) - share:
            return move
    return None


def _damping(previous: float, step: np.ndarray, last_step: np.ndarray) -> float:
    """The share of a step to take where no chi-square can judge it. Steps are in errors."""
    if step @ last_step < -tuning.REVERSAL * (last_step @ last_step):
        return previous / 2
    return min(1.0, tuning.RECOVERY * previous)


def descend(
    linearise: Callable[[Point, Prior | None], Linearisation[Point]],
    point: Point,
    *,
    observations: int,
    prior: Prior | None = None,
    tolerance: float = tuning.TOLERANCE,
) -> Estimate[Point]:
    """Iterate from `point` until a step's squared length, in standard errors, is below `tolerance`.

    Args:
        linearise: Takes a point, and the prior so far, which an estimator may need in order to
            integrate parameters out by itself.
        point: Where to start.
        observations: The number of data, which sets the price of a dictionary's term.
        prior: Where the choice of smoothing starts; by default, from a loose prior.
        tolerance: See above.
    """
    damping = 1.0
    unjudged_step = None  # the last step, if no chi-square could judge it
    for iteration in range(tuning.ITERATIONS):
        local = linearise(point, prior)
        if prior is None or iteration < tuning.CHOOSING:
            prior = local.choose_prior(prior, observations)
        target = local.target(prior)

        step = target - local.parameters
        in_errors = local.chi_square.A @ step
        length = float(in_errors @ in_errors)
        change = local.unknowns.relative_change(local.c, target[: local.c.size])
        if unjudged_step is not None:
            damping = _damping(damping, in_errors, local.chi_square.A @ unjudged_step)

        move = _search(local, target, damping)
        if move is None:
            break
        point = move.point
        unjudged_step = step if move.fall is None else None
        if move.finished and (length < tolerance or change < tuning.WITHIN_SOLVER_ERROR):
            break
    assert prior is not None
    converged = length < max(tolerance, tuning.SETTLED) or change < tuning.NEGLIGIBLE
    return Estimate(point, local, prior, converged)
