"""The simulated method of moments: find the gait whose surrogate has the data's statistics.

With the data's statistics m, and the surrogate's m̃(θ), the estimate minimises

    χ²(θ) = (m - m̃(θ))' W (m - m̃(θ))

(McFadden 1989). θ holds the mean tumble rate, and then the gait. W⁻¹ is the covariance that m - m̃
would have if the cells were the surrogate's, plus as much error of the model itself as it takes to
make the least χ² credible. Weights from the data's own covariance would be biased (Altonji and
Segal 1996), so that one enters only the errors, by the sandwich formula.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from ...inference.layout import Layout
from ...inference.priors import Quadratic
from ...motility.gait import Gait
from .. import tuning
from ..data.survey import Survey
from .moments import OF_SPEED, Moments, choose_lags, measure, sines
from .parameters import most_reversals, parameters
from .surrogate import Clock, Surrogate


@dataclass(frozen=True)
class Match:
    """χ² near one θ.

    Attributes:
        chi_square: A quadratic in θ.
        model_error: What had to be added to each statistic, as a share of its scatter in one step.
    """

    chi_square: Quadratic
    model_error: float

    @property
    def approximate(self) -> bool:
        """Whether the cells contradict the model."""
        return self.model_error > tuning.MATERIAL_ERROR


def _whitener(covariance: np.ndarray) -> np.ndarray:
    """A matrix that turns errors with this covariance into independent ones of size 1."""
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _without_noise(R: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The slope of the equations Q'(miss - J·step) = 0, where J = Q R was itself simulated.

    Noise N in J adds N'N to J'J. That passes for information, and it shortens every step. Taking it
    away leaves (1 - S'S) R, with S = N R⁻¹.
    """
    S = noise @ np.linalg.pinv(R, rcond=1e-9)
    shares, directions = np.linalg.eigh(S.T @ S)
    return (directions * (1 - shares.clip(0, tuning.MOST_NOISE))) @ directions.T @ R


class Matching:
    """The data's statistics, and the unknowns. A `speed` that is given is not among them."""

    def __init__(self, survey: Survey, dimensions: int, speed: float | None) -> None:
        self.survey, self.dimensions = survey, dimensions
        self.lags = choose_lags(survey)
        self.observed = measure(survey.steps, survey, self.lags)
        self.held = Gait(flutter_time=survey.memory * survey.steps.dt / 2, speed=speed or 1.0)
        dt = survey.steps.dt
        scales = survey.way / dt, 1 / (survey.memory * dt), survey.stride * dt
        every = parameters(dimensions, dt, *scales, survey.smoothing.noise)
        self.parameters = [p for p in every if p.name != "speed" or speed is None]
        self.layout = Layout(dict.fromkeys(p.name for p in self.parameters))
        self.start, self.prior, self.low, self.high = (
            np.array([getattr(p, name) for p in self.parameters], dtype=float)
            for name in ("start", "prior", "low", "high")
        )

    def gait(self, theta: np.ndarray) -> Gait:
        """The gait of θ, which is first brought within its limits.

        In θ the mean cosine is that of all turns, and in a gait that of those that do not reverse.
        """
        pairs = zip(self.parameters, theta.clip(self.low, self.high), strict=True)
        values = {p.name: float(value ** (1 / p.power)) for p, value in pairs}
        del values["tumble_rate"]
        values["reversals"] = min(values["reversals"], most_reversals(values["mean_cosine"]))
        others = (values["mean_cosine"] + values["reversals"]) / (1 - values["reversals"])
        return replace(self.held, **values | {"mean_cosine": float(np.clip(others, -1, 1))})

    def rate(self, theta: np.ndarray) -> float:
        """The mean tumble rate in θ."""
        return theta[self.layout["tumble_rate"]]

    def nudges(self, theta: np.ndarray) -> np.ndarray:
        """The change of each parameter over which the statistics are taken as linear."""
        pairs = zip(self.parameters, theta, strict=True)
        return np.array([p.nudge + p.relative * abs(value) for p, value in pairs])

    def _clock(self, theta: np.ndarray) -> Clock:
        return Clock.near(self.gait(theta), self.rate(theta), self.survey.steps.dt)

    def _uniform(self, surrogate: Surrogate, theta: np.ndarray, clock: Clock) -> Moments:
        """The statistics of a surrogate with one tumble rate and no bias."""
        steps, _ = surrogate.swim(self.gait(theta), self.rate(theta), clock=clock)
        return measure(steps, self.survey, self.lags)

    def slopes(
        self, surrogate: Surrogate, theta: np.ndarray, *, centred: bool = True
    ) -> np.ndarray:
        """∂m̃/∂θ, from simulations that share their random numbers."""
        clock = self._clock(theta)
        here = self._uniform(surrogate, theta, clock).means
        columns = []
        for k, nudge in enumerate(np.diag(self.nudges(theta))):
            up, down = np.minimum(theta + nudge, self.high), np.maximum(theta - nudge, self.low)
            if not centred:
                room_above = theta[k] + nudge[k] <= self.high[k]
                up, down = (up, theta) if room_above else (theta, down)
            above, below = (
                here if end[k] == theta[k] else self._uniform(surrogate, end, clock).means
                for end in (up, down)
            )
            columns.append((above - below) / (up[k] - down[k]))
        return np.column_stack(columns)

    def _one_step(self, simulated: Moments) -> np.ndarray:
        """The covariance of the surrogate's statistics, times its number of steps."""
        floor = tuning.LEAST_SCATTER**2 * np.eye(simulated.means.size)
        return simulated.steps * simulated.covariance + floor

    def _model_error(self, simulated: Moments) -> np.ndarray:
        """The covariance of an error of the model that is as large as the scatter of one step.

        The statistics of the cells' speeds have none. They are what `speed` and `speed_spread`
        mean, whatever else is wrong.
        """
        variances = self._one_step(simulated).diagonal().copy()
        variances[:OF_SPEED] = 0
        return np.diag(variances)

    def rough(self) -> np.ndarray:
        """A first θ, by a trust-region search with a small surrogate."""
        surrogate = Surrogate(self.survey, self.dimensions, tuning.ROUGH_SIZE, seed=0)
        first = self._uniform(surrogate, self.start, self._clock(self.start))
        whiten = _whitener((self._one_step(first) + self._model_error(first)) / tuning.ROUGH_SIZE)
        unit = self.nudges(self.start)  # the search moves in nudges from the start

        def residuals(z: np.ndarray) -> np.ndarray:
            theta = self.start + unit * z
            # Rates within a factor of two share a clock, and so their random numbers.
            clock = self._clock(theta)
            clock = replace(clock, ceiling=2 ** np.ceil(np.log2(clock.ceiling)))
            miss = self._uniform(surrogate, theta, clock).means - self.observed.means
            return np.r_[whiten @ miss, z * unit / self.prior]

        def jacobian(z: np.ndarray) -> np.ndarray:
            slopes = self.slopes(surrogate, self.start + unit * z, centred=False)
            return np.vstack([whiten @ slopes, np.diag(1 / self.prior)]) * unit

        limits = (self.low - self.start) / unit, (self.high - self.start) / unit
        guesses = [np.full(unit.size, 1.0).clip(max=limits[1] / 2)]  # clear of the lower limits
        turning = [self.layout[name] for name in ("tumble_rate", "mean_cosine", "reversals")]
        for cosine, reversals in tuning.REVERSING:
            values = self.rate(self.start) / (1 - cosine), cosine, reversals
            guesses.append(guesses[0].copy())
            guesses[-1][turning] = (values - self.start[turning]) / unit[turning]
        found = least_squares(
            residuals,
            min(guesses, key=lambda z: np.linalg.norm(residuals(z))),
            jacobian,
            limits,
            method="dogbox",
            ftol=tuning.ROUGH_PROGRESS,
            xtol=tuning.ROUGH_PROGRESS,
            max_nfev=tuning.ROUGH_TRIALS,
        )
        return (self.start + unit * found.x).clip(self.low, self.high)

    def near(self, theta: np.ndarray, simulated: Moments, slopes: np.ndarray) -> Match:
        """χ² about θ, at which a surrogate had the statistics `simulated`.

        `slopes` holds two independent estimates of ∂m̃/∂θ. Half of their difference is as noisy as
        their mean.
        """
        slopes, noise = (slopes[0] + slopes[1]) / 2, (slopes[0] - slopes[1]) / 2
        if "circling" in self.layout:
            # Only the sines tell left from right. The other statistics have no slope at zero, and
            # would send the circling back and forth across it.
            unsigned = ~sines(self.lags), self.layout["circling"]
            slopes[unsigned] = noise[unsigned] = 0
        miss, shape = self.observed.means - simulated.means, self._model_error(simulated)
        expected = self._one_step(simulated) / self.observed.steps
        box = np.vstack([np.eye(theta.size), -np.eye(theta.size)])
        limits = np.r_[self.low - theta, theta - self.high]
        freedom = max(1, miss.size - theta.size)
        for error in tuning.MODEL_ERRORS:
            whiten = _whitener(expected + simulated.covariance + error**2 * shape)
            in_step = Quadratic(whiten @ slopes, whiten @ miss)
            step, _ = in_step.posterior(np.diag(self.prior), (box, limits))
            if in_step(step) < chi2.ppf(tuning.CREDIBLE, freedom):
                break

        # The least χ² solves the equations Q' whiten (miss - slopes·step) = 0, where Q spans the
        # whitened slopes. They are now put in units of their true errors.
        share = tuning.SURROGATE_CELLS / (tuning.SURROGATE_CELLS + self.survey.steps.group[-1] + 1)
        of_data = (1 - share) * self.observed.covariance + share * expected
        Q, R = np.linalg.qr(in_step.A)
        equations = Q.T @ whiten
        true = equations @ (of_data + simulated.covariance + error**2 * shape) @ equations.T
        in_errors, nudges = _whitener(true), self.nudges(theta)
        A = in_errors @ _without_noise(R * nudges, whiten @ noise * nudges) / nudges
        return Match(Quadratic(A, in_errors @ equations @ miss + A @ theta), float(error))
