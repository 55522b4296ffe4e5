"""How the tumble rate depends on place and heading, by a regression of tumbles on the past.

Each step is a trial. Its weight w is the probability that the cell was running, u is the part of
its relative velocity along the gradient, and both come from the past alone. Its score y is the
probability that a tumble then began. The model is

    E[y] = g F(λ₀(x) + κ λ₁(x) u).

The response F and the factor κ allow for missed tumbles, false ones and blurred headings, and are
measured on a surrogate. The gain g is free, since the mean rate is the business of `matching`.

Since a trial is conditional on its past, it does not matter how the cell came to be there. Cells
that have gathered at a source show their bias, although their mean velocity is zero.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from ...motility.gait import Gait
from .. import tuning
from ..data.steps import INDEX, Steps
from .bins import dispersion, place_bins, wave_totals
from .detection import Detector, features
from .moments import FASTEST, relative_velocities
from .surrogate import Surrogate

_SLOPES = ("rate", "bias", "gain")


class Trials(NamedTuple):
    """The steps that follow another and are clear of the walls."""

    rows: np.ndarray  # which they are
    weight: np.ndarray
    heading: np.ndarray  # u
    place: np.ndarray  # where the cell would be in the middle of the step, if it ran on
    score: np.ndarray
    group: np.ndarray


def trials(steps: Steps, detector: Detector, first: int = 0) -> Trials:
    """The trials of real steps or of a surrogate's, whose rows are counted from `first`."""
    survey, spacing = detector.survey, detector.survey.spacing
    rows = np.flatnonzero(steps.before >= spacing)
    rows = rows[steps.clearance[rows - spacing] > tuning.LOOK_AHEAD * spacing]
    past, seen = rows - spacing, features(steps, survey)
    u, speeds = relative_velocities(steps, survey)
    heading = np.einsum("ni,ni->n", u[past], steps.outward[past]).clip(-FASTEST, FASTEST)
    way = (spacing + 0.5) * np.repeat(speeds, steps.sizes)[past]
    place = steps.place[past] + way * heading
    weight, score = detector.ready(steps, seen)[rows], detector.begins(seen)[rows]
    return Trials((first + rows).astype(INDEX), weight, heading, place, score, steps.group[rows])


@dataclass(frozen=True)
class Response:
    """F(λ) = false + caught (1 - exp(-λ dead)) / dead, with κ and its relative error.

    This is the law of a counter that is blind for the time `dead` after each count.
    """

    false: float
    caught: float
    dead: float
    kappa: float
    kappa_error: float = 0.0

    def __call__(self, rate: np.ndarray) -> np.ndarray:
        return self.false + self.caught * rate * exprel(-rate * self.dead)

    def slope(self, rate: np.ndarray) -> np.ndarray:
        return self.caught * np.exp(-rate * self.dead)


def measure_response(
    surrogate: Surrogate, gait: Gait, rates: np.ndarray, detector: Detector
) -> Response:
    """Fit F and κ to a surrogate whose cells have known rates around `rates`, and known biases."""
    rng = np.random.default_rng([surrogate.seed, 2])
    rates = rates * tuning.RATE_RANGE ** rng.uniform(-1, 1, rates.size)
    biases = tuning.TEST_BIAS * rates * rng.choice([-1, 1], rates.size)
    tried = trials(surrogate.swim(gait, rates, biases)[0], detector)
    unit = rates.mean()
    rate, change = rates[tried.group] / unit, biases[tried.group] * tried.heading / unit

    def classes(values: np.ndarray) -> np.ndarray:
        return np.digitize(values, np.linspace(values.min(), values.max(), tuning.RESPONSE_BINS))

    cell = classes(np.log(rate)) * (tuning.RESPONSE_BINS + 1) + classes(change / rate)
    total = np.bincount(cell, tried.weight)
    rate, change, score = (
        np.bincount(cell, tried.weight * values)[total > 0] / total[total > 0]
        for values in (rate, change, tried.score)
    )
    typical = np.average(tried.score, weights=tried.weight)
    precision = np.sqrt(total[total > 0] / (1 + rate))  # a score's variance grows with the rate

    def residuals(p: np.ndarray) -> np.ndarray:
        response = Response(*p)
        return precision * (response(rate + response.kappa * change) - score / typical)

    found = least_squares(residuals, [0.1, 1, 0.1, 1], bounds=([0, 1e-3, -1, 0.1], [2, 20, 5, 3]))
    false, caught, dead, kappa = found.x
    # The product caught·κ is what turns a change of score into a bias.
    gradient = np.array([0, 1 / caught, -1, 1 / kappa])
    scatter = np.mean(found.fun**2) * np.linalg.pinv(found.jac.T @ found.jac)
    error = float(np.sqrt(gradient @ scatter @ gradient))
    return Response(typical * false, typical * caught / unit, dead / unit, kappa, error)


class Binned(NamedTuple):
    """Trials as in `Trials`, with their `sites` in place of their places."""

    rows: np.ndarray
    weight: np.ndarray
    heading: np.ndarray
    sites: np.ndarray
    score: np.ndarray
    group: np.ndarray

    @property
    def bins(self) -> np.ndarray:
        return self.sites % tuning.PLACES


def binned(tried: Trials, domain: tuple[float, float], scene: np.ndarray | int = 0) -> Binned:
    """The trials in `PLACES` bins along `domain`, and each in its `scene`."""
    sites = tuning.PLACES * scene + place_bins(tried.place, domain)
    return Binned(tried.rows, tried.weight, tried.heading, sites, tried.score, tried.group)


class Regression:
    """The trials of the data, in batches, and the response that they are to follow."""

    def __init__(self, batches: Iterable[Binned], response: Response, scenes: int = 1) -> None:
        self.batches = [each for each in batches if each.rows.size]
        self.size = sum(each.rows.size for each in self.batches)
        self.response, self.count = response, tuning.PLACES * scenes
        self.groups = 1 + max(each.group.max() for each in self.batches)
        # The mean is over all scenes. In one alone, a cell's own later headings would weigh on it.
        headings, weights = np.zeros((2, tuning.PLACES))
        for tried in self.batches:
            headings += np.bincount(tried.bins, tried.weight * tried.heading, tuning.PLACES)
            weights += np.bincount(tried.bins, tried.weight, tuning.PLACES)
        self.mean_heading = headings / weights.clip(1e-9)
        mean_score = sum(each.score.sum() for each in self.batches) / self.size
        self.least = tuning.LEAST_SCORE * float(response(np.zeros(1))[0] + mean_score)

    def rates(self, tried: Binned, rate: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """λ₀ + κ λ₁ u for each trial, given λ₀ and λ₁ at each site."""
        return rate[tried.sites] + self.response.kappa * bias[tried.sites] * tried.heading

    def _sums(
        self, tried: Binned, rate: np.ndarray, bias: np.ndarray, gain: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each test of one batch: five sums at each site, and the totals of its waves.

        The five are the variance, the miss, and the slopes in the order of `_SLOPES`.
        """
        rates, bins = self.rates(tried, rate, bias), tried.bins
        response = self.response(rates)
        slope = gain * self.response.slope(rates)
        changes = slope, slope * self.response.kappa * tried.heading, response
        residual = tried.score - gain * response
        variance = np.maximum(gain * response, self.least)  # up to a factor, as for a count
        sums, totals = [], []
        # The two equations of a bin weight its trials by these, and are then uncorrelated.
        for test in (tried.weight, tried.weight * (tried.heading - self.mean_heading[bins])):
            terms = test * variance, residual, *changes
            sums.append([np.bincount(tried.sites, test * term, self.count) for term in terms])
            totals.append(wave_totals(test * residual, bins, tried.group, self.groups))
        return np.array(sums), np.array(totals)

    def linearise(
        self, rate: np.ndarray, bias: np.ndarray, gain: float
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Σ test·(y - E[y]) at each site, and the slopes of Σ test·E[y], in standard errors.

        The sums are over (test, site). So are the slopes, in the "rate", the "bias" and the "gain".
        """
        sums, totals = self._sums(self.batches[0], rate, bias, gain)
        for tried in self.batches[1:]:
            more_sums, more_totals = self._sums(tried, rate, bias, gain)
            sums, totals = sums + more_sums, totals + more_totals
        variances, misses, *slopes = np.swapaxes(sums, 0, 1)
        errors = np.empty_like(variances)
        for test, level_is_free in enumerate((True, False)):
            in_bins = variances[test].reshape(-1, tuning.PLACES).sum(axis=0)
            factor = dispersion(totals[test], in_bins, level_is_free=level_is_free)
            errors[test] = np.sqrt(factor * variances[test]).clip(1e-9)
        return misses / errors, dict(zip(_SLOPES, slopes / errors, strict=True))
