"""An estimate as a function of x, which knows where the data were."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chemo_utils.model import Profile, derivative

from . import tuning


class ExtrapolationWarning(UserWarning):
    """An estimate was asked for where there were no data."""


@dataclass(frozen=True, eq=False)
class FittedProfile:
    """One component as a function of x, which warns outside the `domain` of the data."""

    name: str
    profile: Profile
    domain: tuple[float, float]

    def _checked(self, x: ArrayLike) -> np.ndarray:
        points, (left, right) = np.asarray(x, dtype=float), self.domain
        slack = tuning.NEAR_THE_DATA * (right - left)
        if (outside := (points < left - slack) | (points > right + slack)).any():
            warnings.warn(
                f"{self.name} is extrapolated to x = {points[outside].flat[0]:g}, and may be far "
                f"off there. The data reach from {left:g} to {right:g}, so keep x within that.",
                ExtrapolationWarning,
                stacklevel=3,
            )
        return points

    def __call__(self, x: ArrayLike) -> np.ndarray:
        return self.profile(self._checked(x))

    def derivative(self, x: ArrayLike) -> np.ndarray:
        """The derivative in x."""
        return derivative(self.profile, self._checked(x))

    def __getattr__(self, name: str) -> Any:
        """An expansion's `coefficients` and `dictionary`, or a formula's `text`."""
        if name == "profile" or name.startswith("_"):  # a copy asks before it has a profile
            raise AttributeError(name)
        return getattr(self.profile, name)
