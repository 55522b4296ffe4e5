"""A family of kernels whose T1 changes in time, as it does in a gradient that changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import block_diag

from chemo_utils.bases import Splines
from chemo_utils.model import Profile

from ...inference.priors import Prior, Quadratic, average_prior, correlation_root
from ...inference.unknowns import GRID, Kernel, Unknowns
from .. import tuning

TIMES = np.linspace(0, 1, 401)  # where the functions of time are tabulated
IN_T, IN_X = tuning.CHANGE_SPLINES
SWITCH_IN_T, SWITCH_IN_X = tuning.SWITCH_TERMS
GRADUAL_TERMS = IN_T * IN_X
TERMS = GRADUAL_TERMS + SWITCH_IN_T * SWITCH_IN_X


@cache
def _in_time() -> np.ndarray:
    """The splines of a gradual change and then those of a switch, at `TIMES`, less their means.

    The first are finest at the start, when a stream spreads fastest.
    """
    gradual = Splines((0, 1), IN_T).values(np.sqrt(TIMES))
    sudden = Splines((0, 1), SWITCH_IN_T).values(TIMES)
    values = np.hstack([gradual, sudden])
    return values - values.mean(axis=0)


def _factors(times: np.ndarray, u: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For a gradual change and then for a switch, the functions of t at `times` and of x at `u`."""
    gradual, sudden = np.hsplit(make_interp_spline(TIMES, _in_time(), 1)(times), [IN_T])
    inside = u.clip(0, 1)
    splines = Splines((0, 1), IN_X).values(inside)
    polynomials = np.polynomial.legendre.legvander(2 * inside - 1, SWITCH_IN_X - 1)
    return [(gradual, splines), (sudden, polynomials)]


@cache
def _shapes() -> list[np.ndarray]:
    """The candidate priors of the change.

    There is a gradual one for each pair of lengths, and a switch that is or is not even in x.
    """
    gradual = [
        np.kron(correlation_root(IN_T, duration), correlation_root(IN_X, length))
        for duration in tuning.CHANGE_DURATIONS
        for length in tuning.CHANGE_LENGTHS
    ]
    random_walk = np.tri(SWITCH_IN_T) / np.sqrt(SWITCH_IN_T)
    sudden = [np.kron(random_walk, np.eye(SWITCH_IN_X, kept)) for kept in (1, SWITCH_IN_X)]
    no_gradual, no_switch = gradual[0][:, :0], sudden[0][:, :0]
    return [
        *(block_diag(each, no_switch) for each in gradual),
        *(block_diag(no_gradual, each) for each in sudden),
    ]


@dataclass(frozen=True)
class ChangingKernel(Unknowns):
    """The splines of a `steady` kernel, plus a change of T1 whose mean over time is zero.

    The unknowns are those of `steady`, then the weights of products of splines in t and x, and
    then those of finer splines in t, times polynomials in x.
    """

    steady: Unknowns

    @property
    def varies_in_time(self) -> bool:
        return True

    @classmethod
    def around(cls, steady: Unknowns) -> "ChangingKernel":
        return cls(steady.held, steady.units, steady)

    @property
    def size(self) -> int:
        return self.steady.size + TERMS

    def kernel(self, c: np.ndarray, u: np.ndarray = GRID) -> Kernel:
        values, slopes = self.steady.kernel(c[: self.steady.size], u)
        return Kernel(values, np.pad(slopes, [(0, 0), (0, 0), (0, TERMS)]))

    def values_over_time(
        self, c: np.ndarray, u: np.ndarray, times: np.ndarray, experiment: int
    ) -> np.ndarray:
        of_steady, change = np.split(c, [self.steady.size])
        values = self.steady.values_over_time(of_steady, u, times, experiment).copy()
        both = zip(np.split(change, [GRADUAL_TERMS]), _factors(times, u), strict=True)
        for weights, (in_t, in_x) in both:
            values[1] += in_t @ weights.reshape(in_t.shape[1], -1) @ in_x.T
        return values

    def over_time(self, c: np.ndarray, u: np.ndarray, times: np.ndarray, experiment: int) -> Kernel:
        slopes = np.repeat(self.kernel(c, u).slopes[:, None], times.size, axis=1)
        products = [
            np.einsum("ti,uj->tuij", in_t, in_x).reshape(times.size, u.size, -1)
            for in_t, in_x in _factors(times, u)
        ]
        slopes[1, ..., self.steady.size :] = np.concatenate(products, axis=-1)
        return Kernel(self.values_over_time(c, u, times, experiment), slopes)

    def _joined(self, blocks: Sequence[np.ndarray], change: np.ndarray) -> Prior:
        return Prior(block_diag(*blocks, change), [*blocks, change])

    def held_steady(self, prior: Prior) -> Prior:
        """A `prior` of this family or of the steady one, with the change held at zero."""
        return self._joined(prior.blocks[: len(self.free)], np.zeros((TERMS, 0)))

    def loose_prior(self, sizes: Sequence[float]) -> Prior:
        return self._joined(self.steady.loose_prior(sizes).blocks, sizes[-1] * _shapes()[0])

    def choose_prior(
        self,
        chi_square: Quadratic,
        last: Prior,
        sizes: Sequence[float],
        observations: int,
        admissible: tuple[np.ndarray, np.ndarray],
    ) -> Prior:
        is_steady = np.arange(self.size) < self.steady.size
        blocks, (G, h) = last.blocks[:-1], admissible
        before = Prior(block_diag(*blocks), blocks)
        in_change = chi_square.marginal(~is_steady, before.root)
        change = average_prior(in_change, _shapes(), tuning.CHANGE_SIZES)
        in_steady, limits = chi_square.marginal(is_steady, change), (G[:, is_steady], h)
        after = self.steady.choose_prior(in_steady, before, sizes, observations, limits)
        return self._joined(after.blocks, change)

    def profile(self, c: np.ndarray, k: int) -> Profile:
        return self.steady.profile(c[: self.steady.size], k)

    def details(self, c: np.ndarray) -> dict[str, Any]:
        return self.steady.details(c[: self.steady.size])
