"""The unknowns of a fit of swimmers as one vector p, and the surrogates that a p gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...inference.layout import Layout
from ...inference.scenes import Scenes
from ...inference.unknowns import Unknowns
from ...motility.gait import Gait
from ...motility.long_time import drift_and_diffusion, mobility
from ...motility.motion import Paths
from .. import tuning
from ..data.steps import Steps
from ..data.survey import Survey
from .bins import CENTRES, place_bins
from .matching import Matching
from .surrogate import Surrogate


@dataclass(frozen=True)
class Problem:
    """What stays the same in every round. `unit` is the rate in which the kernel is expressed.

    `scene` is that of each of the survey's steps. A site is a bin of places in one of the `scenes`.
    """

    matching: Matching
    unknowns: Unknowns
    unit: float
    scenes: Scenes
    scene: np.ndarray

    @property
    def survey(self) -> Survey:
        return self.matching.survey

    @property
    def domain(self) -> tuple[float, float]:
        return self.unknowns.units.domain

    @cached_property
    def fitted_gait(self) -> list[str]:
        """The names that θ and p have in common."""
        return [name for name in self.matching.layout if name != "tumble_rate"]

    @cached_property
    def layout(self) -> Layout:
        """That of p. After the kernel's unknowns, each entry is an offset from its prior's centre.

        `gain` and `kappa` are the relative errors of the regression's gain and of its κ.
        """
        own = dict.fromkeys([*self.fitted_gait, "gain", "kappa"])
        return Layout({"kernel": self.unknowns.size, **own})

    @cached_property
    def sites(self) -> np.ndarray:
        """The site of each of the survey's `places`."""
        steps = self.survey.steps
        clear = steps.clearance > self.survey.stride
        scene = self.scene[clear][np.argsort(steps.place[clear])]
        return tuning.PLACES * scene + place_bins(self.survey.places, self.domain)

    @cached_property
    def _counts(self) -> np.ndarray:
        """How many of the survey's `places` lie in each bin."""
        return np.bincount(place_bins(self.survey.places, self.domain), minlength=tuning.PLACES)

    def c(self, p: np.ndarray) -> np.ndarray:
        return p[self.layout["kernel"]]

    def factor(self, p: np.ndarray, name: str) -> float:
        """That on the gain, or on κ."""
        return 1 + p[self.layout[name]]

    def from_theta(self, values: np.ndarray, **others: np.ndarray | float) -> np.ndarray:
        """A vector like p, with the gait's entries from one like θ."""
        named = self.matching.layout.split(values)
        return self.layout.join(**{name: named[name] for name in self.fitted_gait}, **others)

    def rates(self, p: np.ndarray) -> np.ndarray:
        """The tumble rate and its bias at each site."""
        return self.unit * self.scenes.values(self.unknowns, self.c(p), CENTRES)

    def to_theta(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ, and its slopes in p. The mean rate is over the steps clear of the walls."""
        in_theta, weights = self.matching.layout, self.unit * self._counts / self._counts.sum()
        kernel = self.unknowns.kernel(self.c(p), CENTRES)
        slopes = np.zeros((in_theta.size, p.size))
        for name in self.fitted_gait:
            slopes[in_theta[name], self.layout[name]] = 1
        theta = self.matching.start + slopes @ p
        theta[in_theta["tumble_rate"]] = weights @ kernel.values[0]
        slopes[in_theta["tumble_rate"], self.layout["kernel"]] = weights @ kernel.slopes[0]
        return theta, slopes

    def theta(self, p: np.ndarray) -> np.ndarray:
        """The θ nearest to p's that can be simulated."""
        return self.to_theta(p)[0].clip(self.matching.low, self.matching.high)

    def gait(self, p: np.ndarray) -> Gait:
        return self.matching.gait(self.theta(p))

    def size(self, sizes: tuple[float, int, int]) -> int:
        """The steps of a surrogate, given their ratio to the data's, the least and the most."""
        times, least, most = sizes
        return int(np.clip(times * len(self.survey.steps), least, most))

    def surrogate(self, size: int, seed: int) -> Surrogate:
        return Surrogate(self.survey, self.matching.dimensions, size, seed)

    def _possible(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate and its bias, brought within what can be simulated."""
        (rate, bias), matching = rates, self.matching
        rate = rate.clip(matching.rate(matching.low), matching.rate(matching.high))
        return rate, bias.clip(-rate, rate)

    def rates_of(
        self, surrogate: Surrogate, p: np.ndarray, excess: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rate and the bias of each cell of a surrogate."""
        rates = self.rates(p) + np.array([[excess], [0]])
        return self._possible(rates[:, self.sites[surrogate.picks]])

    def without_spread_of_kernel(self, p: np.ndarray) -> np.ndarray:
        """p, where a surrogate with one rate has put the kernel's variation down to the cells."""
        rate = self.rates(p)[0, self.sites]
        spread = self.theta(p)[self.matching.layout["rate_spread"]]
        return p - self.layout.join(rate_spread=min(spread, rate.var() / np.mean(rate**2)))

    def excess(self, p: np.ndarray) -> float:
        """How much more often the real cells tumble than a surrogate with the same rates.

        A surrogate's cells drift freely, so more of them head the way in which tumbles are rare.
        Real cells that have gathered somewhere do not. The mean rate is λ₀ + λ₁⟨ω⟩, and ⟨ω⟩ differs
        as the mean velocity does, over the speed and the share of time spent running.
        """
        gait, total = self.gait(p), 0.0
        rate, bias = self._possible(self.rates(p))
        drift = self._drifts(rate, bias, gait)
        sensitivity = bias * (1 + rate * gait.tumble_time) / gait.speed
        for rows, steps in self.survey.steps.batches():
            sites = tuning.PLACES * self.scene[rows] + place_bins(steps.place, self.domain)
            each = sensitivity[sites] * (steps.along / steps.dt - drift[sites])
            total += each[steps.clearance > self.survey.stride].sum()
        return float(total / self.survey.places.size)

    def _drifts(self, rate: np.ndarray, bias: np.ndarray, gait: Gait) -> np.ndarray:
        """At each site. For many scenes it is taken to first order in the bias, which is quick."""
        dimensions = self.matching.dimensions
        if len(self.scenes) == 1:
            return drift_and_diffusion(rate, bias, gait, dimensions)[0]
        rates = np.linspace(rate.min(), rate.max(), tuning.PLACES)
        return -bias * np.interp(rate, rates, mobility(rates, gait, dimensions))

    def simulated(
        self, p: np.ndarray, size: int, seed: int, excess: float = 0.0
    ) -> tuple[Steps, Paths]:
        """The steps of a surrogate with the parameters `p`, and the truth about them."""
        surrogate = self.surrogate(size, seed)
        return surrogate.swim(self.gait(p), *self.rates_of(surrogate, p, excess))
