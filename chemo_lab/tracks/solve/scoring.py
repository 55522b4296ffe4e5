"""The score equations of tracks, put in the form that the shared descent solves.

The descent's parameters are p = (c, log speed, log noise), the last two measured from the present
point. Score equations have no objective on which to search along a line. So each step is confined
to a region in which their linear model can be trusted.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...inference.descent import Linearisation, Move, descend
from ...inference.posterior import parameter_root
from ...inference.priors import Prior, Quadratic
from ...inference.tuning import TOLERANCE
from .. import tuning
from ..data import Steps
from .equations import Scores
from .parameters import LOCAL, Parameters


@dataclass(frozen=True)
class Solution:
    """Where the descent ended.

    Attributes:
        parameters: The estimate.
        root: S, where S S' is the covariance of (c, log speed, log noise).
        prior: The prior of c that was chosen.
        log_likelihood: That of the point before the last, small step.
        converged: Whether that step was too small to matter.
        exact: Whether the likelihood gave it, and not the moments.
        contradicted: Whether the cells failed the test of the two-velocity model.
        resolved: Whether the tracks tell runs from diffusion.
    """

    parameters: Parameters
    root: np.ndarray
    prior: Prior
    log_likelihood: float
    converged: bool
    exact: bool
    contradicted: bool = False
    resolved: bool = True

    @property
    def two_velocities(self) -> bool:
        """Whether the cells were seen to run, and may be those of the model."""
        return self.resolved and not self.contradicted


def _noise_fall(at: Parameters) -> float:
    """The furthest that the logarithm of the noise may fall in one step; at most zero."""
    least = tuning.LEAST_NOISE * at.step_square
    return float(np.clip(np.log(least / at.noise), -tuning.NOISE_STEP, 0))


def _own_limits(at: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """G and h such that G (log speed, log noise) ≥ h is in the trusted region."""
    speed_rise = tuning.SPEED_STEP
    if 0 in at.unknowns.free:  # the rates grow as the square of the speed
        speed_rise = np.clip(np.log(tuning.MOST_TURNS / at.turns) / 2, 0, tuning.SPEED_STEP)
    G = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    return G, np.array([-tuning.SPEED_STEP, -speed_rise, _noise_fall(at), -tuning.NOISE_STEP])


def _linearise(
    scores: Scores, at: Parameters, free_speed: bool
) -> tuple[Linearisation[Parameters], np.ndarray]:
    """The problem as it looks from `at`, and a root of the score variance that it leaves out.

    A noise that wants to fall further than it may is taken out of the equations, and falls as far
    as it may. Otherwise the other parameters would try to make up for it.
    """
    layout, noise = at.layout, LOCAL["log_noise"]
    score, information = scores.by_group[..., noise], scores.information[:, noise, noise]
    free_noise = score.sum() > _noise_fall(at) * information.sum()
    free = layout.join(kernel=True, log_speed=free_speed, log_noise=free_noise).astype(bool)
    chi_square, excess = scores.quadratic(at, free)
    to_all = np.eye(free.size)[:, free]
    here, own = layout.join(kernel=at.c), [free_speed, free_noise]

    def move(target: np.ndarray, share: float) -> Move[Parameters]:
        step = target - here
        if not free_noise:
            step[layout["log_noise"]] = _noise_fall(at)
        return Move(at.moved(**layout.split(share * step)))

    G, h = _own_limits(at)
    limiting = G[:, own].any(axis=1)
    local = Linearisation(
        unknowns=at.unknowns,
        parameters=here,
        chi_square=Quadratic(chi_square.A @ to_all.T, chi_square.y),
        sizes=at.unknowns.sizes(at.c),
        admissible=at.unknowns.constraints(at.c, 1 / at.speed),
        move=move,
        own_prior=np.diag([tuning.SPEED_SPREAD, tuning.NOISE_SPREAD])[:, own],
        own_limits=(G[limiting], h[limiting]),
    )
    return local, to_all @ excess


def _admissible(at: Parameters, chi_square: Quadratic, prior: Prior) -> Parameters:
    """The nearest admissible kernel. The last change of speed also moved the admissible set."""
    G, h = at.unknowns.constraints(at.c, 1 / at.speed)
    if (G @ at.c >= h).all():
        return at
    A = chi_square.A[:, : at.c.size]
    return replace(at, c=Quadratic(A, A @ at.c).posterior(prior.root, (G, h))[0])


def solve_scores(
    steps: Steps,
    start: Parameters,
    prior: Prior | None,
    *,
    exact: bool,
    free_speed: bool,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Solve the score equations from `start`, choosing the smoothing or the terms on the way.

    With S S' the posterior covariance, and E E' the variance of the scores that the chi-square
    leaves out, the covariance of the estimate is the sandwich S S' + (S S' E)(S S' E)'.
    """
    count, history = int(steps.counted.sum()), []

    def linearise(at: Parameters, _prior: Prior | None) -> Linearisation[Parameters]:
        scores = Scores.of(steps, at, exact=exact, free_speed=free_speed)
        local, excess = _linearise(scores, at, free_speed)
        history.append((scores.log_likelihood, excess))
        return local

    estimate = descend(linearise, start, observations=count, prior=prior, tolerance=tolerance)
    log_likelihood, excess = history[-1]
    S = estimate.local.posterior(estimate.prior)[1]
    root = np.hstack([parameter_root(estimate), S @ (S.T @ excess)])
    found = _admissible(estimate.point, estimate.local.chi_square, estimate.prior)
    return Solution(found, root, estimate.prior, log_likelihood, estimate.converged, exact)
