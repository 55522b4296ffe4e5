"""What an experiment may hold besides a kernel and an initial density, and which of it is there.

Each fault is a set of coefficients with a Gaussian prior. A hypothesis says which faults are
present, and holds the others at zero. Once the likelihood is linearised, the marginal likelihood of
every hypothesis has a closed form. The best gives the estimate, and its rivals widen the intervals:
this is Bayesian model averaging (Hoeting, Madigan, Raftery and Volinsky, 1999).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from chemo_utils.bases import Splines

from ...inference.priors import Quadratic, average_prior, correlation_root
from .. import tuning

# With open ends, some uneven light and another kernel give exactly the same data.
INSEPARABLE = frozenset({"ends", "lighting"})
# These change only how the cells are seen, and need no new solution of the model.
OPTICAL = frozenset({"background", "pattern", "lighting", "brightness", "stuck", "gamma"})
UNUSUAL = frozenset({"stuck", "gamma"})  # sought only if the others do not settle the matter


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault's candidate priors, `size * shape` for each pair, and the price of admitting it."""

    shapes: list[np.ndarray]
    sizes: np.ndarray
    price: float

    @property
    def loose(self) -> np.ndarray:
        """A prior to start from."""
        return np.median(self.sizes) * self.shapes[-1]

    @property
    def widest(self) -> np.ndarray:
        """A prior that allows the largest fault that is plausible."""
        return self.sizes[-1] * self.shapes[-1]


@cache
def profile_prior(size: int) -> np.ndarray:
    """A prior of about unit variance that prefers smooth splines and excludes none."""
    smooth = correlation_root(size, tuning.ROUGH)
    return np.linalg.cholesky(smooth @ smooth.T + tuning.WHITE * np.eye(size))


def optical_splines(points: np.ndarray) -> np.ndarray:
    """The basis of a smooth optical fault, at `points` in t or in x."""
    return Splines((points[0], points[-1]), tuning.OPTICAL_SPLINES).values(points)


def wall_splines(share_of_time: np.ndarray) -> np.ndarray:
    """The basis for the flux through an end. It is finest at the start, where the flux adjusts."""
    return Splines((0, 1), tuning.WALL_SPLINES).values(np.sqrt(share_of_time))


def _polynomials(deviations: tuple[float, ...]) -> np.ndarray:
    """A prior for the optical splines that allows only these multiples of Legendre polynomials."""
    z = np.linspace(-1, 1, 2 * tuning.OPTICAL_SPLINES)
    values = np.polynomial.legendre.legvander(z, len(deviations))[:, 1:] * deviations
    return np.linalg.lstsq(optical_splines(z), values)[0]


@cache
def possible_faults(initial_splines: int, has_flux: bool) -> Mapping[str, Fault]:
    """Every fault, the largest first. An initial flux is no fault, but is weighed as one."""
    wavy = correlation_root(tuning.OPTICAL_SPLINES, tuning.WAVY)
    gentle = correlation_root(tuning.OPTICAL_SPLINES, tuning.GENTLE)
    beams = [_polynomials(tuning.CENTRED_BEAM), _polynomials(tuning.SHIFTED_BEAM)]
    patterns = [profile_prior(tuning.OPTICAL_SPLINES), gentle]
    gentle_flux = correlation_root(tuning.WALL_SPLINES, tuning.GENTLE)
    walls = [profile_prior(tuning.WALL_SPLINES), gentle_flux]
    common, rare = (price + tuning.WITH_FLUX * has_flux for price in (tuning.COMMON, tuning.RARE))
    return {
        "initial flux": Fault([profile_prior(initial_splines)], tuning.FLUXES, tuning.RARE),
        "ends": Fault([block_diag(wall, wall) for wall in walls], tuning.FLUXES, rare),
        "pattern": Fault(patterns, tuning.LEVELS, rare + tuning.RELUCTANCE),
        "lighting": Fault([*beams, wavy, gentle], tuning.LIGHTS, common),
        "brightness": Fault([_polynomials(tuning.EXPONENTIAL), wavy, gentle], tuning.GAINS, common),
        "background": Fault([np.eye(1)], tuning.LEVELS, common),
        "stuck": Fault([np.eye(1)], tuning.STUCK_SHARES, rare),
        "gamma": Fault([np.eye(1)], tuning.LOG_GAMMAS, rare),
    }


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the data say of the faults.

    Attributes:
        priors: The prior that each fault has if it is present.
        odds: For each hypothesis, which is a set of faults, its probability over that of `present`.
        present: The hypothesis that the estimate assumes.
    """

    priors: Mapping[str, np.ndarray]
    odds: Mapping[frozenset[str], float]
    present: frozenset[str]

    def roots(self, hypothesis: frozenset[str]) -> list[np.ndarray]:
        """The prior of each fault under `hypothesis`. An absent one has no columns."""
        return [R if name in hypothesis else R[:, :0] for name, R in self.priors.items()]

    def doubt(self, faults: frozenset[str]) -> float:
        """The probability that none of these `faults` is there."""
        without = sum(odds for hypothesis, odds in self.odds.items() if not hypothesis & faults)
        return without / sum(self.odds.values()) if without else 0.0


def _deviances(
    system: np.ndarray, blocks: list[tuple[str, int]]
) -> Iterator[tuple[frozenset[str], float]]:
    """Minus twice the log marginal likelihood of each subset of `blocks`.

    `system` is [A | y], for coefficients with standard normal priors. Dropping a block deletes its
    columns. Keeping it integrates them out, which adds log det(I + A'A) and shrinks the system.
    """
    if not blocks:
        yield frozenset(), float(np.sum(system**2))
        return
    (name, size), others = blocks[0], blocks[1:]
    yield from _deviances(system[:, size:], others)
    R = np.asarray(np.linalg.qr(np.vstack([system, np.eye(size, system.shape[1])]), mode="r"))
    volume = 2 * np.log(np.abs(R.diagonal()[:size])).sum()
    for subset, deviance in _deviances(R[size:, size:], others):
        yield subset | {name}, deviance + volume


def weigh(
    chi_square: Quadratic, faults: Mapping[str, Fault], last: Verdict, certain: frozenset[str]
) -> Verdict:
    """Weigh every hypothesis that includes the `certain` faults.

    `chi_square` is over the faults' coefficients, with all else integrated out. First each fault
    gets the prior that suits it, with the others as they were in the `last` verdict.
    """
    block = np.repeat(np.arange(len(faults)), [len(fault.loose) for fault in faults.values()])
    priors, roots = {}, last.roots(last.present)
    for k, (name, fault) in enumerate(faults.items()):
        others = block_diag(np.empty((0, 0)), *roots[:k], *roots[k + 1 :])
        alone = chi_square.marginal(block == k, others)
        priors[name] = average_prior(alone, fault.shapes, fault.sizes)
        if name in last.present:
            roots[k] = priors[name]

    system = np.column_stack([chi_square.A @ block_diag(*priors.values()), chi_square.y])
    scores = {
        subset: deviance + sum(faults[name].price for name in subset)
        for subset, deviance in _deviances(system, [(n, R.shape[1]) for n, R in priors.items()])
        if certain <= subset
    }
    best = min(scores, key=lambda h: scores[h] + tuning.INSEPARABLE_MARGIN * (h >= INSEPARABLE))
    odds = {subset: float(np.exp((scores[best] - score) / 2)) for subset, score in scores.items()}
    return Verdict(priors, odds, best)
