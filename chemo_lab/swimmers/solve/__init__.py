"""The two sets of equations, solved together for the kernel and the gait.

`matching` fixes the gait and the mean tumble rate, and `regression` fixes how the rate varies with
place and heading. Both rest on surrogates, which are simulated at the current estimate. So the work
goes in rounds: simulate, descend with the surrogates' figures held, and repeat until nothing moves.

    surrogate, moments      simulate a copy of the experiment, and measure both alike
    parameters, matching    find the gait whose surrogate has the data's statistics
    detection, regression   learn from the surrogate what a tumble looks like, and count them
    problem, bins           the unknowns, and the places at which the equations are summed
    coarse                  instead of all these, if the frames are far apart
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chemo_utils.errors import InputError

from ...inference.descent import Estimate, Linearisation, Move, descend
from ...inference.priors import Prior, Quadratic
from ...inference.scenes import Scenes
from ...inference.unknowns import Units, Unknowns
from .. import tuning
from ..data import Data
from ..data.steps import Steps
from ..data.survey import require_steps
from .bins import CENTRES
from .coarse import CoarseSolution as CoarseSolution
from .coarse import solve_coarse as solve_coarse
from .detection import Detector
from .matching import Match, Matching
from .moments import Moments, measure
from .problem import Problem
from .regression import Binned, Regression, binned, measure_response, trials


@dataclass(frozen=True)
class Round:
    """The equations, as surrogates simulated at the parameters `anchor` give them."""

    problem: Problem
    anchor: np.ndarray
    match: Match
    detector: Detector
    regression: Regression

    def _chi_square(self, p: np.ndarray) -> Quadratic:
        problem, layout = self.problem, self.problem.layout
        rate, bias = problem.rates(p)
        gain, kappa = problem.factor(p, "gain"), problem.factor(p, "kappa")
        misses, slopes = self.regression.linearise(rate, kappa * bias, gain)
        of_kernel = (
            problem.unit * problem.scenes.kernel(problem.unknowns, problem.c(p), CENTRES).slopes
        )
        A = np.zeros((*misses.shape, p.size))
        for name, in_c in zip(("rate", "bias"), of_kernel, strict=True):
            A[..., layout["kernel"]] += slopes[name][..., None] * in_c
        A[..., layout["gain"]] = slopes["gain"]
        A[..., layout["kappa"]] = slopes["bias"] * bias
        rows = A.reshape(-1, p.size)
        (theta, M), match = problem.to_theta(p), self.match.chi_square
        matched = Quadratic(match.A @ M, match.y - match.A @ (theta - M @ p))
        return Quadratic.stack([Quadratic(rows, misses.ravel() + rows @ p), matched])

    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        """G and h that keep the gait nearly possible and near the anchor's, and the gain positive.

        Several numbers of a plain gait are zero. If chance could push them up but not down, the
        others would be biased. So while the model holds they may go a nudge past their limits, on
        the straight line of the slopes.
        """
        matching, theta = self.problem.matching, self.problem.theta(self.anchor)
        nudges = matching.nudges(theta)
        past = 0.0 if self.match.approximate else nudges
        low = np.maximum(matching.low - past, theta - tuning.TRUSTED * nudges) - matching.start
        high = np.minimum(matching.high + past, theta + tuning.TRUSTED * nudges) - matching.start
        lowest = self.problem.from_theta(low, gain=tuning.LEAST_SCORE_GAIN - 1, kappa=-np.inf)
        highest = self.problem.from_theta(high, gain=np.inf, kappa=np.inf)
        own = slice(self.problem.unknowns.size, None)
        rows, h = np.eye(lowest[own].size), np.r_[lowest[own], -highest[own]]
        return np.vstack([rows, -rows])[np.isfinite(h)], h[np.isfinite(h)]

    def linearise(self, p: np.ndarray, _prior: Prior | None) -> Linearisation[np.ndarray]:
        problem, unknowns = self.problem, self.problem.unknowns
        of_kappa = self.regression.response.kappa_error
        deviations = problem.from_theta(problem.matching.prior, gain=1.0, kappa=of_kappa)
        return Linearisation(
            unknowns,
            p,
            self._chi_square(p),
            sizes=[(1.0, tuning.BIAS_SIZE)[k] for k in unknowns.free],
            admissible=unknowns.constraints(problem.c(p), 1.0),
            move=lambda target, share: Move(p + share * (target - p)),
            own_prior=np.diag(deviations[unknowns.size :]),
            own_limits=self._limits(),
        )


def _simulated_moments(problem: Problem, p: np.ndarray, size: int) -> Moments:
    matching, count = problem.matching, -(-size // tuning.BATCH)
    excess = problem.excess(p)
    batches = (problem.simulated(p, size // count, 10 + k, excess)[0] for k in range(count))
    return Moments.pooled([measure(steps, matching.survey, matching.lags) for steps in batches])


def _trials(problem: Problem, detector: Detector) -> Iterator[Binned]:
    for rows, steps in problem.survey.steps.batches():
        tried = trials(steps, detector, rows.start)
        yield binned(tried, problem.domain, problem.scene[tried.rows])


def _simulate(problem: Problem, p: np.ndarray, slopes: np.ndarray, size: int) -> Round:
    """Simulate the surrogates of one round. The one that is matched has `size` steps."""
    survey, gait = problem.survey, problem.gait(p)
    match = problem.matching.near(problem.theta(p), _simulated_moments(problem, p, size), slopes)
    taught = problem.size(tuning.TAUGHT)
    least_rate = tuning.LEAST_TUMBLES / (taught * survey.steps.dt)
    lacking = max(0.0, least_rate - problem.matching.rate(problem.theta(p)))
    detector = Detector(*problem.simulated(p, taught, seed=2, excess=lacking), survey)
    tried = list(_trials(problem, detector))
    require_steps(sum(each.rows.size for each in tried))
    surrogate = problem.surrogate(taught, seed=3)
    rates, _ = problem.rates_of(surrogate, p, lacking)
    response = measure_response(surrogate, gait, rates, detector)
    regression = Regression(tried, response, len(problem.scenes))
    return Round(problem, p, match, detector, regression)


@dataclass(frozen=True)
class Solution:
    """The last round, where its descent ended, and whether the rounds had settled."""

    last: Round
    estimate: Estimate[np.ndarray]
    settled: bool

    @property
    def problem(self) -> Problem:
        return self.last.problem

    @property
    def p(self) -> np.ndarray:
        return self.estimate.point

    @cached_property
    def simulated(self) -> Steps:
        """Those of a fresh surrogate with the estimate, to be compared with the data."""
        return self.problem.simulated(self.p, tuning.SAMPLE, seed=4)[0]


def _require_speed(data: Data) -> None:
    needed = data.eps * data.survey.way / data.survey.steps.dt
    least, most = needed / tuning.SPEED_FACTOR, needed * tuning.SPEED_FACTOR
    if data.speed is not None and not least < data.speed < most:
        raise InputError(
            f"The speed is given as {data.speed:g}, but the steps need about {needed:.3g}. "
            "Check its units, or leave it out to have it estimated."
        )


def _scenes(data: Data, unknowns: Unknowns) -> tuple[Scenes, np.ndarray]:
    experiment, t = data.moments()
    return Scenes.of(unknowns, experiment, t / unknowns.units.duration)


def solve(data: Data, unknowns_in: Callable[[Units], Unknowns]) -> Solution:
    """Start from a rough θ, with a constant rate and no bias. That rate is the kernel's unit."""
    _require_speed(data)
    matching = Matching(data.survey, data.dimensions, data.speed and data.speed / data.eps)
    theta = matching.rough()
    (left, right), unit = data.domain, float(matching.rate(theta))
    units = Units(left, right - left, 1 / unit, data.eps * (right - left) * unit)
    unknowns = unknowns_in(units)
    problem = Problem(matching, unknowns, unit, *_scenes(data, unknowns))
    constant = problem.unknowns.nearest(T0=1.0, T1=0.0, u=CENTRES)
    p = problem.from_theta(theta - matching.start, kernel=constant)

    prior, sloped_at = None, np.full(theta.size, np.inf)
    number = 0
    while True:
        theta = problem.theta(p)
        if (np.abs(theta - sloped_at) > tuning.STALE * matching.nudges(theta)).any():
            surrogates = (problem.surrogate(problem.size(tuning.SLOPES), seed) for seed in (5, 6))
            slopes = np.array([matching.slopes(each, theta) for each in surrogates])
            sloped_at = theta
        # The first round does not know the kernel yet, so a small surrogate will do.
        size = problem.size(tuning.MATCHED if number else tuning.TAUGHT)
        now = _simulate(problem, p, slopes, size)
        estimate = descend(now.linearise, p, observations=now.regression.size, prior=prior)
        p, prior = estimate.point, estimate.prior
        p = p if number else problem.without_spread_of_kernel(p)
        move = now.match.chi_square.A @ (problem.theta(p) - theta)
        settled = bool(number and move @ move < tuning.SETTLED_MOVE)
        number += 1
        if settled or number == tuning.ROUNDS:
            return Solution(now, estimate, settled and estimate.converged)
        del now  # its trials take as much memory as the tracks
