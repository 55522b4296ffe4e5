"""The speed, where it is not known: one more parameter, which all the experiments share.

A flux shows the speed through the conservation of mass, rho_t + v J_x = 0. Density alone shows it
only through inertia: cells that keep their direction for a time eps² D / v² lag behind a diffusion.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from ...inference.descent import Linearisation, Move
from ...inference.layout import Layout
from ...inference.priors import Quadratic
from ...inference.unknowns import Unknowns
from .. import tuning
from ..data import Data

LEAST_INERTIA = 1e-12  # keeps the solver's pivots positive where T0 vanishes
NUDGE = 1e-5  # the relative step of a finite difference: far above rounding, and still linear

Point = TypeVar("Point")


def shared_layout(unknowns: Unknowns) -> Layout:
    """The parameters that all the experiments share: the kernel's c, and the speed's s."""
    return Layout({"kernel": unknowns.size, "speed": 1})


@dataclass(frozen=True)
class SpeedModel:
    """How the shared parameter s enters the equations.

    Attributes:
        eps: eps without units, at s = 0.
        through: "flux" if the speed is exp(s) times that of the units, "inertia" if s adds to
            eps², and None if the speed is known, which holds s at zero.
    """

    eps: float
    through: Literal["flux", "inertia"] | None = None

    @property
    def in_weak_form(self) -> "SpeedModel":
        """The weak form has the flux equation alone, in which a flux does not show the speed."""
        return SpeedModel(self.eps) if self.through == "flux" else self

    @classmethod
    def known(cls, data: Data) -> "SpeedModel":
        """For the speed of the data's units."""
        return cls(data.eps * data.units.flux)

    @classmethod
    def of(cls, data: Data, unknowns: Unknowns) -> "SpeedModel":
        """How the speed is to be found. Without a flux, a held component needs one given."""
        if data.speed is None and any(each.has_flux for each in data.observations):
            return cls(cls.known(data).eps, "flux")
        if data.speed is None and len(unknowns.free) == 2:
            return cls(0.0, "inertia")
        return cls.known(data)

    def at(self, s: np.ndarray) -> tuple[float, float]:
        """The solver's eps and speed."""
        if self.through == "inertia":
            return float(np.sqrt(max(self.eps**2 + s.item(), LEAST_INERTIA))), 1.0
        return self.eps, float(np.exp(s.item()))

    def spread(self, unknowns: Unknowns, c: np.ndarray) -> float:
        """The standard deviation of the prior of s. A run lasts eps² / (2 T0)."""
        if self.through == "inertia":
            return 2 * tuning.LONGEST_RUN * unknowns.sizes(c)[0]
        return tuning.LOG_SPEED_SPREAD if self.through else 0.0

    def linearisation(
        self,
        unknowns: Unknowns,
        p: np.ndarray,
        chi_square: Quadratic,
        move: Callable[[np.ndarray, float], Move[Point]],
    ) -> Linearisation[Point]:
        """The problem in p = (c, s), as `descend` takes it."""
        parts = shared_layout(unknowns).split(p)
        c = parts["kernel"]
        limits = (np.eye(1), np.array([-(self.eps**2)])) if self.through == "inertia" else None
        admissible = unknowns.constraints(c, self.at(parts["speed"])[0])
        prior = np.array([[self.spread(unknowns, c)]])
        return Linearisation(
            unknowns, p, chi_square, unknowns.sizes(c), admissible, move, prior, limits
        )
