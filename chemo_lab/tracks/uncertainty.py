"""The kernel of tracks with its intervals, and the mean drift with its error."""

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from ..inference.intervals import WIDEST_LOG, half_width, kernel_with_intervals
from ..inference.unknowns import GRID
from .equations import BINS, CENTRES
from .filters import LEAST_SPREAD
from .parameters import NOISE, Parameters
from .stages import Outcome
from .steps import Steps

PLACES = GRID[::2]  # of `Fit.kernel`, in the unit channel
NEAR = PLACES.size // 8  # points about a place whose turns bear on it: three spline intervals
LEAST_RATE = 0.25  # of the typical rate: cells that were seen not to turn are evidence too
BLIND_ERROR = 0.5  # of the typical rate: the standard error at which a band spans all it could be


def turns_seen(steps: Steps, at: Parameters) -> np.ndarray:
    """The turns expected near each of `PLACES`, at most one to a frame."""
    place = np.rint(steps.x[steps.counted] * (PLACES.size - 1)).astype(int)
    time = np.bincount(place, steps.span[steps.counted], PLACES.size)
    rate = at.rates(PLACES).mean(axis=0).clip(LEAST_RATE * at.turns).clip(max=1)
    return NEAR * uniform_filter1d(time * rate, NEAR).clip(0)


def random_share(steps: Steps, at: Parameters, u: np.ndarray) -> np.ndarray:
    """1 - flow²/speed² at `u`: the share of the squared speed that spreads the cells apart."""
    flow = np.interp(u, np.linspace(0, 1, steps.flow.size), steps.flow)
    return (1 - (flow / at.speed) ** 2).clip(LEAST_SPREAD)


def diffusion_share(steps: Steps, outcome: Outcome) -> float:
    """The diffusion that `kernel` gives in the middle of the domain, over v²/(2 T0)."""
    if outcome.resolved and not outcome.contradicted:
        return 1.0
    return float(random_share(steps, outcome.solution.parameters, PLACES)[PLACES.size // 2])


def _covariance(at: Parameters, root: np.ndarray, seen: np.ndarray, eps: float) -> np.ndarray:
    """The covariance of (T0, T1, v) at `PLACES`.

    A prior that suits the rest of the domain would claim to know the splines where no cell went.
    So each free component gains an error that rises to its full range where no turn was `seen`.
    """
    local = at.jacobian(PLACES)[:, :NOISE] @ root
    covariance = local @ local.transpose(0, 2, 1)
    for k in at.unknowns.free if at.unknowns.smooth else []:
        covariance[:, k, k] += (BLIND_ERROR * at.turns / (1 + seen)) ** 2
    units = at.unknowns.units
    scale = np.array([eps**2 / units.duration, eps / units.duration, units.speed])
    return covariance * np.outer(scale, scale)


def kernel(steps: Steps, outcome: Outcome, root: np.ndarray, eps: float) -> xr.Dataset:
    """`Fit.kernel`. `root` is that of the solution, with any further error of the speed.

    Under a drift Γ, two-velocity cells spread at (s² - Γ²)/k, which is less than D = s²/k. Where
    the cells are not known to be such, D means nothing, and only the spreading is measured. So
    that is given as the diffusion, with the cells' mean velocity for Γ.
    """
    at, units = outcome.solution.parameters, outcome.solution.parameters.unknowns.units
    x, seen = units.left + units.length * PLACES, turns_seen(steps, at)
    T0, T1 = at.unknowns.kernel(at.c, x, eps)
    covariance = _covariance(at, root, seen, eps)
    found = kernel_with_intervals(x, T0, T1, covariance, eps=eps, speed=units.speed)
    if outcome.resolved and not outcome.contradicted:
        return found
    share = random_share(steps, at, PLACES)
    measured = _covariance(at, outcome.solution.root, seen, eps)
    factor = np.exp(half_width(measured, -1 / T0, 0, 2 / (share * units.speed)).clip(0, WIDEST_LOG))
    spreading = share * found.diffusion
    return found.assign(
        diffusion=spreading, diffusion_low=spreading / factor, diffusion_high=spreading * factor
    )


def mean_drift(steps: Steps, at: Parameters, root: np.ndarray) -> tuple[float, float]:
    """The drift's mean over the places where cells were seen, and its standard error."""
    units = at.unknowns.units
    share = np.histogram(steps.x, BINS, (0, 1), weights=steps.span)[0] / steps.span.sum()
    rate, drift = at.rates(CENTRES).mean(axis=0), at.drift(CENTRES)
    slopes = share * np.stack([-drift / rate, -at.speed / rate, drift])  # of -speed bias / rate
    gradient = np.einsum("kn,nkp->p", slopes, at.jacobian(CENTRES)[:, :NOISE])
    unit = units.length / units.duration
    return float(unit * share @ drift), float(unit * np.linalg.norm(gradient @ root))
