"""The likelihood of one experiment, through the implicit solver and a model of the recording.

    predicted rho = [(1 + f) b(t) L(x) ((1 - m) rho + m rho(t = 0)) + g(x)] ** gamma,
    predicted J = (1 + f) b(t) L(x) (1 - m) J.

The logarithms of the brightness b and the lighting L are splines, and the background g is a level
plus splines. The share m of the cells stays where it was in the first frame. The flicker f of each
frame is normal, and is eliminated in closed form, to first order if gamma is not 1. Residuals come
from a fine grid. Their derivatives only steer the search and size the intervals, so they come from
a coarse one.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from ...inference.layout import Layout
from ...inference.priors import Quadratic
from .. import tuning
from ..data.noise import flicker_size
from ..data.observations import UNDERFLOW, Observation, block_sums
from .channel import DYNAMIC, Channel, Parts
from .faults import Fault, optical_splines
from .response import respond
from .speed import NUDGE

ROUNDING = 1e-6  # keeps a point on the border of two sites in the same one, whatever its units
CHUNK = 16  # frames of the Jacobian that are held at once; more fall out of the cache


def _excess(sums: np.ndarray, counts: np.ndarray) -> float:
    """The mean square of sums of residuals, over what independent ones would give; at least 1."""
    return max(1.0, float(np.mean(sums[counts > 0] ** 2 / counts[counts > 0])))


def _with_stuck(fields: np.ndarray, first: np.ndarray, parts: Parts) -> np.ndarray:
    """`fields` or their derivatives, when a share of the cells keeps the `first` density."""
    if not (share := parts["stuck"].item()):
        return fields
    mixed = (1 - share) * fields
    mixed[0] += share * first
    return mixed


@dataclass(frozen=True, eq=False)
class State:
    """An experiment's parameters, and how they fit. The arrays are over (field, t, x).

    Attributes:
        parts: The parameters, by name.
        cells: rho and J of the cells that move.
        signal: What the light makes of all the cells, without the flicker.
        flickers: Each frame's f.
        flicker: Their standard deviation.
        predicted: All that is recorded. Like the two above, it holds J even if none is measured.
        difference: The data less `predicted`; zero in a gap.
        residual: The same, in standard deviations.
        chi_square: The sum of its squares, plus the deviance of the flickers.
        excess: The variance of the residual's means over blocks, over what noise would give; at
            least 1. Independent noise averages out over a block, and a fault of the model does not.
        blocks: The number of those blocks.
        fixed: The same ratio for the means over time of single positions. It shows a pattern that
            is fixed to the pixels, which more frames do not average out.
    """

    parts: Parts
    cells: np.ndarray
    signal: np.ndarray
    flickers: np.ndarray
    flicker: float
    predicted: np.ndarray
    difference: np.ndarray
    residual: np.ndarray
    chi_square: float
    excess: float
    blocks: int
    fixed: float


@dataclass(frozen=True, eq=False)
class Likelihood:
    """One experiment's chi-square, as a function of its parameters.

    Attributes:
        coarse, fine: The two grids, which also hold the data.
        faults: Those that may be present.
        flickering: Whether f is free.
        persistent: Whether the residuals last from frame to frame.
    """

    coarse: Channel
    fine: Channel
    faults: dict[str, Fault]
    flickering: bool = False
    persistent: bool = False

    @property
    def data(self) -> Observation:
        return self.fine.data

    def layout(self, parts: Parts) -> Layout:
        """The parts that vary. The first two are shared."""
        names = ["kernel", "speed", "density", "pixel", *self.faults]
        return Layout({name: parts[name].size for name in names})

    def vector(self, parts: Parts) -> np.ndarray:
        return np.concatenate([parts[name] for name in self.layout(parts)])

    def dispersion(self, state: State) -> float:
        """The factor by which the chi-square overstates the information."""
        repeats = self.persistent * self.data.t.size / tuning.INDEPENDENT_FRAMES
        return max(state.excess, state.fixed, repeats)

    def on(self, **changes: Any) -> "Likelihood":
        """The same, with a change to both grids."""
        coarse, fine = replace(self.coarse, **changes), replace(self.fine, **changes)
        return replace(self, coarse=coarse, fine=fine)

    @cached_property
    def bases(self) -> dict[str, np.ndarray]:
        """The optical faults' bases. The initial density sets the scale, so b and L must not."""
        in_t, in_x = optical_splines(self.data.t), optical_splines(self.data.x)
        return {
            "brightness": in_t - in_t[0],
            "lighting": in_x - in_x.mean(axis=0),
            "pattern": in_x,
            "background": np.ones((len(in_x), 1)),
        }

    def curves(self, parts: Parts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The brightness over t, and the lighting and the background over x."""
        at = {name: basis @ parts[name] for name, basis in self.bases.items()}
        return np.exp(at["brightness"]), np.exp(at["lighting"]), at["background"] + at["pattern"]

    def evaluate(self, parts: Parts) -> State:
        """Solve on the fine grid, and compare with the data."""
        data, fields = self.data, len(self.data.values)
        weight = data.weight
        brightness, lighting, background = self.curves(parts)
        cells = self.fine.solve(parts, data.x)
        signal = brightness[:, None] * lighting * _with_stuck(cells, cells[0, 0], parts)
        predicted = signal.copy()
        predicted[0] += background
        if log_gamma := parts["gamma"].item():
            predicted[0], slope, _ = respond(predicted[0], log_gamma)
            signal[0] *= slope

        weighted = weight * signal[:fields]
        pull = np.sum(weighted * (data.values - predicted[:fields]), axis=(0, 2))
        information = np.sum(weighted * signal[:fields], axis=(0, 2))
        flicker, saved = flicker_size(pull, information) if self.flickering else (0.0, 0.0)
        chi_square = float(np.sum(weight * (data.values - predicted[:fields]) ** 2)) - saved
        flickers = flicker**2 * pull / (1 + flicker**2 * information)
        predicted += flickers[:, None] * signal

        difference = (data.values - predicted[:fields]) * data.measured
        residual = difference * np.sqrt(weight)
        counts = block_sums(data.measured.astype(float), *tuning.BLOCKS)
        excess = _excess(block_sums(residual, *tuning.BLOCKS), counts)
        fixed = _excess(residual.sum(axis=1), data.measured.sum(axis=1))
        fit = difference, residual, chi_square, excess, int(np.count_nonzero(counts)), fixed
        moving = (1 - parts["stuck"]) * cells
        return State(parts, moving, signal, flickers, flicker, predicted, *fit)

    @cached_property
    def _site_starts(self) -> np.ndarray:
        """The first point of each run of points that share their derivatives."""
        x, sites = self.data.x, self.coarse.cells / tuning.CELLS_PER_SITE
        site = np.floor((x - x[0]) / np.ptp(x) * sites + ROUNDING)
        return np.flatnonzero(np.diff(site, prepend=-1))

    def _site_sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._site_starts, axis=-1)

    def _site_means(self, values: np.ndarray) -> np.ndarray:
        return self._site_sums(values) / self._site_sums(np.ones(self.data.x.size))

    def _nudged(self, parts: Parts, sites: np.ndarray, cells: np.ndarray) -> dict[str, np.ndarray]:
        """The derivatives of the cells in the two parameters that change the grid itself."""
        coarse = self.coarse
        of_speed = NUDGE * coarse.speed_model.spread(coarse.unknowns, parts["kernel"])
        return {
            name: (coarse.solve({**parts, name: parts[name] + step}, sites) - cells) / step
            for name, step in {"pixel": tuning.PIXEL_NUDGE, "speed": of_speed}.items()
            if step
        }

    def quadratic(self, state: State) -> Quadratic:
        """The Gauss–Newton model of the chi-square near `state`, in the parameters' `vector`.

        With the Jacobian K, the weights W and the differences d, its normal equations have
        H = K'WK and the gradient K'Wd. Eliminating a frame's flicker, whose column is the signal s,
        takes v v' / (s'Ws + 1/flicker²) from H, where v = K'Ws.
        """
        data, parts, fields = self.data, state.parts, len(self.data.values)
        columns, at = self.layout(parts), self.vector(parts)
        sites = self._site_means(data.x)
        bases = {n: self._site_means(b.T).T for n, b in self.bases.items() if n != "brightness"}
        brightness, lighting, background = self.curves(parts)
        light = brightness[:, None] * self._site_means(lighting)
        gain = (1 + state.flickers[:, None]) * light
        solved = self.coarse.solve(parts, sites)
        nudged = {
            name: _with_stuck(slope, slope[0, 0], parts)
            for name, slope in self._nudged(parts, sites, solved).items()
        }
        nudged["stuck"] = -solved
        nudged["stuck"][0] += solved[0, 0]
        cells = _with_stuck(solved, solved[0, 0], parts)
        camera = respond(gain * cells[0] + self._site_means(background), parts["gamma"].item())
        root_weight = np.sqrt(self._site_sums(data.weight))
        residual = self._site_sums(data.weight * state.difference) / root_weight.clip(1e-300)
        of_light = root_weight * camera.slope  # gamma is 1 wherever there is a flux
        signal = of_light * light * cells[:fields]

        tangents = self.coarse.tangents(parts, sites)
        carried = Layout({name: parts[name].size for name in DYNAMIC})
        H, gradient = np.zeros((at.size, at.size)), np.zeros(at.size)
        for first in range(0, data.t.size, CHUNK):
            frames = slice(first, first + CHUNK)
            dynamic = np.array(list(islice(tangents, CHUNK))).swapaxes(0, 1)
            if not first:
                at_start = dynamic[0, 0]
            dynamic = _with_stuck(dynamic, at_start, parts)
            here = cells[:fields, frames, :, None]
            of_cells = {name: dynamic[..., where] for name, where in carried.items()}
            of_cells |= {name: slope[:fields, frames, :, None] for name, slope in nudged.items()}
            of_cells["lighting"] = here * bases["lighting"]
            of_cells["brightness"] = here * self.bases["brightness"][frames, None]

            K = np.zeros((*here.shape[:3], at.size))
            scale = (of_light[:, frames] * gain[frames])[..., None]
            for name, where in columns.items():
                if name in of_cells:
                    np.multiply(scale, of_cells[name], out=K[..., where])
                elif name in bases:
                    K[0, ..., where] = of_light[0, frames, :, None] * bases[name]
                elif name == "gamma":
                    K[0, ..., where] = (root_weight[0] * camera.of_log_gamma)[frames, :, None]
            K += UNDERFLOW
            rows = K.reshape(-1, at.size)
            H += rows.T @ rows
            gradient += residual[:, frames].ravel() @ rows
            if self.flickering:
                s, precision = signal[:, frames], state.flicker**-2
                v = np.einsum("ftx,ftxp->tp", s, K)
                pull = np.sum(s * residual[:, frames], axis=(0, 2))
                shrunk = v.T / (np.sum(s**2, axis=(0, 2)) + precision)
                H -= shrunk @ v
                f = state.flickers[frames]
                # Without the log determinant's part, a large signal would be favoured.
                of_determinant = 1 / np.maximum(1 + f, tuning.BLANK_FRAME)
                gradient -= shrunk @ (pull - precision * f + of_determinant)
        return Quadratic.from_normal_equations(H, gradient, at)
