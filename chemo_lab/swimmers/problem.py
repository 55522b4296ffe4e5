"""The unknowns of a fit of swimmers as one vector p, and the twins that a p gives.

p holds the kernel's coefficients c, the gait's offsets from the centres of their priors, the offset
of the regression's gain from 1, and the relative error of its κ.
"""

from dataclasses import dataclass

import numpy as np

from ..inference.unknowns import Unknowns
from ..motility.gait import Gait
from ..motility.long_time import drift_and_diffusion
from ..motility.motion import Paths
from .matching import Matching
from .scatter import CENTRES, PLACES, place_bins
from .steps import Steps
from .twin import Twin


@dataclass(frozen=True)
class Problem:
    """What stays the same in every round. `unit` is the rate in which the kernel is expressed."""

    matching: Matching
    unknowns: Unknowns
    unit: float

    @property
    def domain(self) -> tuple[float, float]:
        units = self.unknowns.units
        return units.left, units.left + units.length

    @property
    def terms(self) -> int:
        return len(self.unknowns.basis) * len(self.unknowns.free)

    def rates(self, p: np.ndarray) -> np.ndarray:
        """The tumble rate and its bias in each bin."""
        return self.unit * self.unknowns.design(CENTRES) @ np.r_[p[: self.terms], 1]

    def to_theta(self) -> tuple[np.ndarray, np.ndarray]:
        """M and b such that θ = M p + b. The mean rate is over the steps clear of the walls."""
        places, gait = self.matching.survey.places, len(self.matching.start) - 1
        share = np.bincount(place_bins(places, self.domain), minlength=PLACES) / places.size
        mean_rate = self.unit * share @ self.unknowns.design(CENTRES)[0]
        M = np.zeros((1 + gait, self.terms + gait + 2))
        M[0, : self.terms] = mean_rate[:-1]
        M[1:, self.terms : -2] = np.eye(gait)
        return M, np.r_[mean_rate[-1], self.matching.start[1:]]

    def theta(self, p: np.ndarray) -> np.ndarray:
        """The θ nearest to p's that can be simulated."""
        M, b = self.to_theta()
        return (M @ p + b).clip(self.matching.low, self.matching.high)

    def overshoot(self, p: np.ndarray) -> np.ndarray:
        """How far p's own θ lies beyond that one."""
        M, b = self.to_theta()
        return M @ p + b - self.theta(p)

    def gait(self, p: np.ndarray) -> Gait:
        return self.matching.gait(self.theta(p))

    def twin(self, sizes: tuple[float, int, int], seed: int) -> Twin:
        return self.matching.twin(self.size(sizes), seed)

    def size(self, sizes: tuple[float, int, int]) -> int:
        times, least, most = sizes
        return int(np.clip(times * len(self.matching.survey.steps), least, most))

    def _possible(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate and its bias, brought within what can be simulated."""
        rate = rates[0].clip(self.matching.low[0], self.matching.high[0])
        return rate, rates[1].clip(-rate, rate)

    def rates_of(
        self, twin: Twin, p: np.ndarray, excess: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rate and the bias of each cell of a twin."""
        rates = self.rates(p)
        rates[0] += excess
        return self._possible(rates[:, place_bins(twin.places, self.domain)])

    def without_spread_of_kernel(self, p: np.ndarray) -> np.ndarray:
        """p, where a twin with one rate everywhere has put the kernel's variation down to cells."""
        rate = self.rates(p)[0, place_bins(self.matching.survey.places, self.domain)]
        k = self.matching.index("rate_spread")
        p = p.copy()
        p[self.terms + k - 1] -= min(self.theta(p)[k], rate.var() / np.mean(rate**2))
        return p

    def excess(self, p: np.ndarray) -> float:
        """How much more often the real cells tumble than a twin with the same rates.

        A twin's cells drift freely, so more of them head the way in which tumbles are rare. Real
        cells that have gathered somewhere do not. The mean rate is λ₀ + λ₁⟨ω⟩, and the difference
        in ⟨ω⟩ is that in the mean velocity, over the speed and the share of time spent running.
        """
        steps, gait = self.matching.survey.steps, self.gait(p)
        clear = steps.clearance > self.matching.survey.stride
        rate, bias = self._possible(self.rates(p))
        drift, _ = drift_and_diffusion(rate, bias, gait, self.matching.dimensions)
        bins = place_bins(steps.place[clear], self.domain)
        sensitivity = bias * (1 + rate * gait.tumble_time) / gait.speed
        return float(np.mean(sensitivity[bins] * (steps.along[clear] / steps.dt - drift[bins])))

    def simulated(
        self, p: np.ndarray, size: int, seed: int, excess: float = 0.0
    ) -> tuple[Steps, Paths]:
        """The steps of a twin with the parameters `p`, and the truth about them."""
        twin = self.matching.twin(size, seed)
        return twin.swim(self.gait(p), *self.rates_of(twin, p, excess))
