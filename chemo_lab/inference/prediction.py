"""The density that a fit predicts for a new experiment, with a band.

The estimate's `Transport` is solved to a tolerance. For the band, draws from the posterior are
solved beside the estimate on one plain grid, whose own error cancels in their differences.
"""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, make_interp_spline

from chemo_utils.errors import InputError, require_count, require_domain
from chemo_utils.forward.implicit import march, simulate, step_counts
from chemo_utils.model import Model, Profile, ProfileLike, as_profile, frame_times

from . import tuning
from .intervals import Quantity, Uncertain
from .posterior import Transport
from .unknowns import MARGIN

if TYPE_CHECKING:
    from .result import Fit

DRAWS = 400  # in opposite pairs; the width of a band is then known to about 6%
CELLS, STEPS = 400, 100  # for the draws: their differences need only be right to a few per cent
POINTS = 801  # at which the estimate is solved, so that interpolating it adds no error
SAMPLES = 8  # of rho0 in each of those cells, so that a narrow band keeps its mass
MOST_FRAMES, MOST_VALUES = 5000, 5_000_000  # which keep the memory under a gigabyte
VAGUE = 10.0  # a diffusion that is nowhere known within this factor is a placeholder
# Gauss and Hermite's three-point rule, for the logarithm of a cell's speed.
SPEED_NODES, SPEED_SHARES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


class Cells(NamedTuple):
    """Kernels at unit speed over (draw, point of `x`), and their eps. Draw 0 is the estimate."""

    x: np.ndarray
    T0: np.ndarray
    T1: np.ndarray
    eps: np.ndarray

    def kernel(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """T0 and T1 at `points`, brought within what the model allows."""
        inside = np.clip(points, self.x[0], self.x[-1])
        T0, T1 = (CubicSpline(self.x, values, axis=1)(inside) for values in (self.T0, self.T1))
        T0 = T0.clip(MARGIN * np.interp(inside, self.x, self.T0[0]))
        with np.errstate(divide="ignore"):  # with no inertia, any T1 is allowed
            most = (1 - MARGIN) * T0 / self.eps[:, None]
        return T0, T1.clip(-most, most)

    def estimate(self, rho0: Profile, walls: tuple[float, float]) -> Model:
        one = Cells(self.x, self.T0[:1], self.T1[:1], self.eps[:1])
        T0, T1 = (lambda x: one.kernel(x)[0][0]), (lambda x: one.kernel(x)[1][0])
        return Model(T0=T0, T1=T1, rho0=rho0, eps=self.eps[0], domain=walls)


def _classes(x: np.ndarray, transport: Transport, z: np.ndarray) -> list[tuple[float, Cells]]:
    """The share of each class of speed, and its kernel for each row of the normal numbers `z`.

    Cells that are f times as fast as the mean drift f times as fast, and diffuse f² times as fast.
    """
    T0, T1 = Quantity(transport.T0).draw(z), Quantity(transport.T1).draw(z)
    eps = np.sqrt(Quantity(transport.inertia, low=0).draw(z))
    if not transport.speed_spread:
        return [(1.0, Cells(x, T0, T1, eps))]
    factors = np.exp(np.sqrt(np.log1p(transport.speed_spread**2)) * SPEED_NODES)
    factors /= SPEED_SHARES @ factors
    square = SPEED_SHARES @ factors**2
    return [
        (share, Cells(x, T0 * square / f**2, T1 * square / f, eps * np.sqrt(square) / f))
        for share, f in zip(SPEED_SHARES, factors, strict=True)
    ]


def _march_draws(cells: Cells, model: Model, t: np.ndarray) -> Iterator[np.ndarray]:
    """For each time, the density of every draw at the nodes, from the start of `model`."""
    grid = model.grid(2 * CELLS + 1)
    nodes, h = grid[::2], grid[2] - grid[0]
    T0, T1 = cells.kernel(grid[1::2])
    # Scharfetter and Gummel's factor keeps the density positive, however wild a draw is.
    peclet = np.abs(T1 * h).clip(1e-300)
    T0, T1 = (np.ascontiguousarray(np.tanh(peclet) / peclet * part) for part in (T0, T1))
    offsets = h * ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5)
    start = model.initial_density(np.clip(nodes[:, None] + offsets, *model.domain)).mean(axis=1)
    rho, J = np.tile(start, (len(T0), 1)), np.zeros((len(T0), nodes.size + 1))
    spans, counts, closed = np.diff(t, prepend=0.0), step_counts(t, STEPS), np.empty((0, 2))
    for frame in range(t.size):
        steps = spans[frame : frame + 1], counts[frame : frame + 1]
        for k, eps in enumerate(cells.eps):
            march(T0[k], T1[k], eps, h, rho[k], J[k], *steps, closed, CELLS)
        yield rho


def _transport(fit: "Fit") -> Transport:
    """That of `fit`, or a refusal if it cannot predict."""
    kernel = fit.kernel
    if "centre" in fit.attrs:
        raise InputError(
            "This fit is along the distance from a centre, and a prediction needs a straight "
            "channel. Fit cells whose gradient lies along an axis."
        )
    if not (kernel.diffusion_high < VAGUE * kernel.diffusion_low).any():
        raise InputError(
            "This fit does not determine how fast the cells spread, so it cannot predict. Its "
            "warnings say why. Fit an experiment in which a band of cells spreads."
        )
    if fit.posterior is not None:
        return fit.posterior.transport
    walls = float(kernel.x[0]), float(kernel.x[-1])
    if fit.estimator == "swimmers":
        drift, diffusion = Uncertain.of(kernel.drift), Uncertain.of(kernel.diffusion)
        return Transport.in_the_limit(drift, diffusion, walls)
    parts = np.broadcast_arrays(kernel.T0, kernel.T1, fit.speed)
    return Transport.of(Uncertain.of(parts), fit.eps, walls)


def _walls(domain: tuple[float, float], x: np.ndarray) -> tuple[float, float]:
    left, right = require_domain(domain)
    slack = tuning.NEAR_THE_DATA * np.ptp(x)
    if left < x[0] - slack or right > x[-1] + slack:
        raise InputError(
            f"The domain from {left:g} to {right:g} reaches beyond the data, where the kernel is "
            f"not known. Keep it between {x[0]:g} and {x[-1]:g}."
        )
    return left, right


def _times(time: float | None, frames: int | ArrayLike, points: int) -> np.ndarray:
    if time is None and np.ndim(frames) == 0:
        raise InputError("A prediction needs a time. Give time, or list the times as frames.")
    count = np.size(frames) if np.ndim(frames) else require_count("frames", cast(int, frames), 2)
    if count > MOST_FRAMES or count * require_count("points", points, 3) > MOST_VALUES:
        raise InputError(
            f"{count} frames of {points} points are too many. Ask for at most {MOST_FRAMES:,} "
            f"frames, and keep their product below {MOST_VALUES:,}."
        )
    return frame_times(time or 0.0, frames)


def predict(
    fit: "Fit",
    rho0: ProfileLike,
    time: float | None,
    frames: int | ArrayLike,
    points: int,
    domain: tuple[float, float] | None,
    rng: np.random.Generator,
) -> xr.Dataset:
    """`Fit.predict`, where the arguments are described."""
    transport, known, t = _transport(fit), fit.kernel.x.values, _times(time, frames, points)
    walls = transport.walls if domain is None else _walls(domain, known)
    x = np.linspace(*(domain or (max(walls[0], known[0]), min(walls[1], known[-1]))), points)
    start = as_profile(rho0, "rho0")

    columns = max(part.root.shape[-1] for part in (transport.T0, transport.T1, transport.inertia))
    z = rng.standard_normal((DRAWS // 2, columns))
    classes = _classes(known, transport, np.vstack([0 * z[0], z, -z]))
    # The walls may lie half a pixel beyond the data, where rho0 need not be defined.
    models = [cells.estimate(lambda p: start(p.clip(x[0], x[-1])), walls) for _, cells in classes]
    if not models[0].initial_density(models[0].grid(CELLS * SAMPLES)).any():
        raise InputError("rho0 is zero throughout the domain. Give a density with some mass.")

    shares = np.array([share for share, _ in classes])
    solved = [simulate(model, frames=t, points=POINTS) for model in models]
    rho = np.tensordot(shares, [each.rho.interp(x=x).values for each in solved], axes=1)
    solver_error = max(each.attrs["error"] for each in solved) * np.sqrt(np.mean(rho**2))

    marches = [_march_draws(c, model, t) for (_, c), model in zip(classes, models, strict=True)]
    changes = []
    for densities in zip(*marches, strict=True):
        estimate, *draws = np.tensordot(shares, densities, axes=1)
        changes.append(np.quantile(draws - estimate, [0.025, 0.975], axis=0, method="weibull"))
    nodes = models[0].grid(CELLS + 1)
    below, above = make_interp_spline(nodes, np.stack(changes, axis=1), 1, axis=2)(x)

    band = rho + below.clip(max=0) - solver_error, rho + above.clip(0) + solver_error
    if fit.posterior is None:
        warnings.warn(
            "This fit was saved without its joint uncertainty, so the prediction has no band. Fit "
            "the data again to have one.",
            stacklevel=3,
        )
        band = np.nan * rho, np.nan * rho
    fields = dict(zip(("rho", "rho_low", "rho_high"), (rho, *band), strict=True))
    variables = {name: (("t", "x"), values.clip(0)) for name, values in fields.items()}
    units = {name: fit.attrs.get(name, "") for name in ("t_unit", "x_unit")}
    return xr.Dataset(variables, {"t": t, "x": x}, units)
