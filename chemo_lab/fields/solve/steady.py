"""T1 from a density that does not change.

With no flux, the model leaves rho_x + 2 T1 rho = 0, so each frame is

    rho(x) = a exp(-2 ∫ T1 dx).

The slope of log rho is the drift over the diffusion. T0 has dropped out, and so has all that could
tell a background or uneven light from the cells. The factor a of each frame absorbs its brightness.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import block_diag

from chemo_utils.model import as_profile

from ...inference.descent import Estimate, Linearisation, Move, descend
from ...inference.layout import Layout
from ...inference.priors import Prior, Quadratic
from ...inference.unknowns import GRID, Unknowns
from .. import tuning
from ..data import Data
from ..data.observations import Observation


@dataclass(frozen=True, eq=False)
class SteadySolution:
    """The estimate of T1, without units.

    Attributes:
        asked: The unknowns as they were asked for. Those of `estimate` hold T0, and free T1.
        predicted: Each experiment's rho and J.
        dispersion: The largest factor by which a chi-square exceeds what noise explains.
    """

    asked: Unknowns
    estimate: Estimate[np.ndarray]
    predicted: list[np.ndarray]
    dispersion: float

    @property
    def c(self) -> np.ndarray:
        return self.estimate.point[: self.estimate.local.unknowns.size]


class _MeanProfile:
    """One experiment's frames, averaged, with the model of their logarithm."""

    def __init__(self, data: Observation, unknowns: Unknowns, layout: Layout) -> None:
        rho, measured = data.values[0], data.measured[0].any(axis=0)
        self.gains = rho.mean(axis=1) / rho.mean()
        weight = data.weight[0] * self.gains[:, None]
        self.weight = np.sum(weight * self.gains[:, None], axis=0)
        self.rho = np.sum(weight * rho, axis=0) / self.weight.clip(1e-300)
        least = tuning.LEAST_STEADY_FREEDOM * data.x.size
        self.freedom = max(measured.sum() - unknowns.size, least)
        of_T1 = unknowns.kernel(np.zeros(unknowns.size), experiment=data.number).slopes[1]
        integrals = make_interp_spline(GRID, of_T1).antiderivative()
        self.design = np.zeros((data.x.size, layout.size))
        self.design[:, layout["kernel"]] = -2 * integrals(data.x)
        self.design[:, layout["log_levels"]][:, data.number] = 1

    def predicted(self, p: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):  # a wild step is refused by its chi-square
            return np.exp(self.design @ p)

    def chi_square(self, p: np.ndarray) -> float:
        return float(self.weight @ (self.rho - self.predicted(p)) ** 2)

    def dispersion(self, p: np.ndarray) -> float:
        return max(1.0, self.chi_square(p) / self.freedom)

    def of_logarithm(self) -> Quadratic:
        """The regression of the logarithm, which needs no guess."""
        root = np.sqrt(self.weight)
        root = root * (root * self.rho > tuning.ABOVE_NOISE) * self.rho
        return Quadratic(root[:, None] * self.design, root * np.log(self.rho.clip(1e-300)))

    def quadratic(self, p: np.ndarray) -> Quadratic:
        """The Gauss–Newton model near `p`."""
        root = np.sqrt(self.weight)
        A = (root * self.predicted(p))[:, None] * self.design
        y = A @ p + root * (self.rho - self.predicted(p))
        return Quadratic(A, y).inflated(self.dispersion(p))


def solve_steady(data: Data, asked: Unknowns) -> SteadySolution:
    """Fit T1, and log a for each experiment. Even a held T1 is fitted, to draw the model."""
    T0 = asked.held[0]
    unknowns = replace(asked, held=(as_profile(1.0) if T0 is None else T0, None))
    eps = 0.0 if T0 is None else data.eps * data.units.flux  # only a real T0 limits T1
    layout = Layout({"kernel": unknowns.size, "log_levels": len(data.observations)})
    profiles = [_MeanProfile(each, unknowns, layout) for each in data.observations]
    levels = tuning.LOG_LEVEL * np.eye(len(profiles))

    def linearise(p: np.ndarray, _prior: Prior | None) -> Linearisation[np.ndarray]:
        quadratic = Quadratic.stack(each.quadratic(p) for each in profiles)
        c = p[layout["kernel"]]

        def move(target: np.ndarray, share: float) -> Move[np.ndarray]:
            q = p + share * (target - p)
            fall = sum((e.chi_square(p) - e.chi_square(q)) / e.dispersion(p) for e in profiles)
            return Move(q, (fall, quadratic(p) - quadratic(q)))

        admissible = unknowns.constraints(c, eps)
        return Linearisation(unknowns, p, quadratic, unknowns.sizes(c), admissible, move, levels)

    loose = unknowns.loose_prior(unknowns.sizes(np.ones(unknowns.size)))
    of_logarithms = Quadratic.stack(each.of_logarithm() for each in profiles)
    start = of_logarithms.posterior(block_diag(loose.root, levels))[0]
    estimate = descend(linearise, start, observations=sum(each.rho.size for each in profiles))
    rhos = [np.outer(each.gains, each.predicted(estimate.point)) for each in profiles]
    dispersion = max(each.dispersion(estimate.point) for each in profiles)
    return SteadySolution(asked, estimate, [np.stack([rho, 0 * rho]) for rho in rhos], dispersion)
