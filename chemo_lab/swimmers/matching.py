"""The simulated method of moments: find the gait whose twin has the data's statistics.

With the data's statistics m, and the twin's m̃(θ), the estimate minimises

    χ²(θ) = (m - m̃(θ))' W (m - m̃(θ))

(McFadden 1989). θ holds the mean tumble rate, and then the gait. W⁻¹ is the covariance that m - m̃
would have if the cells were the twin's, plus as much error of the model itself as it takes to make
the least χ² credible. Weights from the data's own covariance would be biased (Altonji and Segal
1996), so that one enters only the errors, by the sandwich formula.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from ..inference.priors import Quadratic
from ..motility.gait import Gait
from .moments import OF_SPEED, Moments, choose_lags, measure, sines
from .parameters import most_reversals, parameters
from .screening import Survey
from .twin import Pace, Twin

ROUGH_SIZE = 30_000  # steps of the twin in the first search, which finds the rate to about 3%
ROUGH_TRIALS = 15  # most searches need half as many
# The search starts from E. coli or, if they match better, from cells that reverse at times or
# always. These are their mean cosines and shares of reversals.
REVERSING = ((-0.35, 0.4), (-0.9, 0.5))
ROUGH_PROGRESS = 0.03  # the search ends when a trial lowers χ² by less than this share
# With few cells, their own covariance is rough. The twin's is mixed into it, with the weight that
# it would have if it came from this many cells.
TWIN_CELLS = 10
LEAST_SCATTER = 0.02  # of a statistic in one step; some never occur in a twin without noise
MOST_NOISE = 0.6  # the greatest share of a slope that is put down to noise, so that steps stay safe
CREDIBLE = 0.99  # the quantile of χ² beyond which the model's own error is admitted
MATERIAL_ERROR = 0.003  # of one step's scatter; what an exact model needs is several times less
MODEL_ERRORS = np.r_[0, np.geomspace(1e-4, 1, 65)]  # as shares of one step's scatter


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
        return self.model_error > MATERIAL_ERROR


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
    return (directions * (1 - shares.clip(0, MOST_NOISE))) @ directions.T @ R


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
        numbers = np.array([p[2:] for p in self.parameters]).T
        self.start, self.prior, self.low, self.high, self._nudge, self._relative = numbers

    def gait(self, theta: np.ndarray) -> Gait:
        """The gait of θ, which is first brought within its limits.

        In θ the mean cosine is that of all turns, and in a gait that of those that do not reverse.
        """
        pairs = zip(self.parameters[1:], theta.clip(self.low, self.high)[1:], strict=True)
        values = {p.name: float(value ** (1 / p.power)) for p, value in pairs}
        values["reversals"] = min(values["reversals"], most_reversals(values["mean_cosine"]))
        others = (values["mean_cosine"] + values["reversals"]) / (1 - values["reversals"])
        return replace(self.held, **values | {"mean_cosine": float(np.clip(others, -1, 1))})

    def index(self, name: str) -> int:
        """The place of a parameter in θ."""
        return [each.name for each in self.parameters].index(name)

    def nudges(self, theta: np.ndarray) -> np.ndarray:
        """The change of each parameter over which the statistics are taken as linear."""
        return self._nudge + self._relative * np.abs(theta)

    def twin(self, size: int, seed: int) -> Twin:
        return Twin(self.survey, self.dimensions, size, seed)

    def _pace(self, theta: np.ndarray) -> Pace:
        return Pace.near(self.gait(theta), theta[0], self.survey.steps.dt)

    def _uniform(self, twin: Twin, theta: np.ndarray, pace: Pace) -> Moments:
        """The statistics of a twin with one tumble rate and no bias."""
        return measure(twin.swim(self.gait(theta), theta[0], pace=pace)[0], self.survey, self.lags)

    def slopes(self, twin: Twin, theta: np.ndarray, *, centred: bool = True) -> np.ndarray:
        """∂m̃/∂θ, from simulations that share their random numbers."""
        pace = self._pace(theta)
        here = self._uniform(twin, theta, pace).means
        columns = []
        for k, nudge in enumerate(np.diag(self.nudges(theta))):
            up, down = np.minimum(theta + nudge, self.high), np.maximum(theta - nudge, self.low)
            if not centred:
                room_above = theta[k] + nudge[k] <= self.high[k]
                up, down = (up, theta) if room_above else (theta, down)
            above, below = (
                here if end[k] == theta[k] else self._uniform(twin, end, pace).means
                for end in (up, down)
            )
            columns.append((above - below) / (up[k] - down[k]))
        return np.column_stack(columns)

    def _one_step(self, simulated: Moments) -> np.ndarray:
        """The covariance of the twin's statistics, times its number of steps."""
        floor = LEAST_SCATTER**2 * np.eye(simulated.means.size)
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
        """A first θ, by a trust-region search with a small twin."""
        twin = self.twin(ROUGH_SIZE, seed=0)
        first = self._uniform(twin, self.start, self._pace(self.start))
        whiten = _whitener((self._one_step(first) + self._model_error(first)) / ROUGH_SIZE)
        unit = self.nudges(self.start)  # the search moves in nudges from the start

        def residuals(z: np.ndarray) -> np.ndarray:
            theta = self.start + unit * z
            # Rates within a factor of two share a pace, and so their random numbers.
            pace = self._pace(theta)
            pace = replace(pace, ceiling=2 ** np.ceil(np.log2(pace.ceiling)))
            miss = self._uniform(twin, theta, pace).means - self.observed.means
            return np.r_[whiten @ miss, z * unit / self.prior]

        def jacobian(z: np.ndarray) -> np.ndarray:
            slopes = self.slopes(twin, self.start + unit * z, centred=False)
            return np.vstack([whiten @ slopes, np.diag(1 / self.prior)]) * unit

        limits = (self.low - self.start) / unit, (self.high - self.start) / unit
        guesses = [np.full(unit.size, 1.0).clip(max=limits[1] / 2)]  # clear of the lower limits
        turning = [0, self.index("mean_cosine"), self.index("reversals")]
        for cosine, reversals in REVERSING:
            values = self.start[0] / (1 - cosine), cosine, reversals
            guesses.append(guesses[0].copy())
            guesses[-1][turning] = (values - self.start[turning]) / unit[turning]
        found = least_squares(
            residuals,
            min(guesses, key=lambda z: np.linalg.norm(residuals(z))),
            jacobian,
            limits,
            method="dogbox",
            ftol=ROUGH_PROGRESS,
            xtol=ROUGH_PROGRESS,
            max_nfev=ROUGH_TRIALS,
        )
        return (self.start + unit * found.x).clip(self.low, self.high)

    def near(self, theta: np.ndarray, simulated: Moments, slopes: np.ndarray) -> Match:
        """χ² about θ, at which a twin had the statistics `simulated`.

        `slopes` holds two independent estimates of ∂m̃/∂θ. Half of their difference is as noisy as
        their mean.
        """
        slopes, noise = (slopes[0] + slopes[1]) / 2, (slopes[0] - slopes[1]) / 2
        if self.parameters[-1].name == "circling":
            # Only the sines tell left from right. The other statistics have no slope at zero, and
            # would send the circling back and forth across it.
            slopes[~sines(self.lags), -1] = noise[~sines(self.lags), -1] = 0
        miss, shape = self.observed.means - simulated.means, self._model_error(simulated)
        expected = self._one_step(simulated) / self.observed.steps
        box = np.vstack([np.eye(theta.size), -np.eye(theta.size)])
        limits = np.r_[self.low - theta, theta - self.high]
        freedom = max(1, miss.size - theta.size)
        for error in MODEL_ERRORS:
            whiten = _whitener(expected + simulated.covariance + error**2 * shape)
            in_step = Quadratic(whiten @ slopes, whiten @ miss)
            step, _ = in_step.posterior(np.diag(self.prior), (box, limits))
            if in_step(step) < chi2.ppf(CREDIBLE, freedom):
                break

        # The least χ² solves the equations Q' whiten (miss - slopes·step) = 0, where Q spans the
        # whitened slopes. They are now put in units of their true errors.
        share = TWIN_CELLS / (TWIN_CELLS + self.survey.steps.group[-1] + 1)
        of_data = (1 - share) * self.observed.covariance + share * expected
        Q, R = np.linalg.qr(in_step.A)
        equations = Q.T @ whiten
        true = equations @ (of_data + simulated.covariance + error**2 * shape) @ equations.T
        in_errors, nudges = _whitener(true), self.nudges(theta)
        A = in_errors @ _without_noise(R * nudges, whiten @ noise * nudges) / nudges
        return Match(Quadratic(A, in_errors @ equations @ miss + A @ theta), float(error))
