"""The cells of one experiment, on a grid: their fields, and the derivatives of those.

The first and the last position may lie on the walls, as a solver's nodes do, or half a pixel
inside them, as in a film or a histogram. So the width of a pixel, as a share of the spacing, is a
parameter. The walls lie half that width beyond the data, and each value is a mean over that width.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chemo_utils.bases import Splines
from chemo_utils.forward.implicit import GAMMA, march, step_counts

from ...inference.layout import Layout
from ...inference.unknowns import Kernel, Unknowns
from .. import tuning
from ..data.observations import Observation
from .faults import wall_splines
from .speed import SpeedModel
from .tangent import advance

GAUSS = 0.5 / np.sqrt(3)  # the two points of Gauss's rule, in widths from a pixel's centre
DYNAMIC = ("kernel", "density", "initial flux", "ends")  # the parts that the tangent carries

Parts = Mapping[str, np.ndarray]


def _interpolate(grid: np.ndarray, values: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Linear interpolation along the first axis, and extrapolation beyond `grid`."""
    left = (np.searchsorted(grid, x) - 1).clip(0, grid.size - 2)
    share = ((x - grid[left]) / (grid[left + 1] - grid[left]))[:, None]
    return values[left] + share * (values[left + 1] - values[left])


def _pixel_width(parts: Parts) -> float:
    return max(tuning.USUAL_PIXEL + parts["pixel"].item(), tuning.NARROWEST_PIXEL)


@dataclass(frozen=True, eq=False)
class Channel:
    """A grid of `cells` between the walls, with `counts[k]` time steps to reach frame k."""

    data: Observation
    unknowns: Unknowns
    speed_model: SpeedModel
    initial: Splines
    cells: int
    counts: np.ndarray

    @cached_property
    def _shares(self) -> tuple[np.ndarray, np.ndarray]:
        """Where rho and J live, as shares of the way from wall to wall."""
        nodes = np.linspace(0, 1, self.cells + 1)
        return nodes, np.r_[0, (nodes[1:] + nodes[:-1]) / 2, 1]

    @cached_property
    def _initial_bases(self) -> list[np.ndarray]:
        return [self.initial.values(shares) for shares in self._shares]

    @cached_property
    def _spans(self) -> np.ndarray:
        return np.diff(self.data.t, prepend=0.0)

    @cached_property
    def _wall_basis(self) -> np.ndarray:
        """The wall splines at the two stages of every step."""
        dt = np.repeat(self._spans / self.counts.clip(1), self.counts)
        stages = dt.cumsum()[:, None] - dt[:, None] * [1 - GAMMA, 0]
        return wall_splines(stages.ravel() / self.data.t[-1])

    def walls(self, parts: Parts) -> tuple[float, float]:
        x, width = self.data.x, _pixel_width(parts)
        return x[0] - width * (x[1] - x[0]) / 2, x[-1] + width * (x[-1] - x[-2]) / 2

    def _grids(self, parts: Parts) -> list[np.ndarray]:
        """The positions of rho and of J."""
        left, right = self.walls(parts)
        return [left + (right - left) * shares for shares in self._shares]

    def _start(self, parts: Parts) -> tuple:
        """The solver's eps and h, its initial state, and the wall fluxes at every stage."""
        nodes = self._grids(parts)[0]
        eps, speed = self.speed_model.at(parts["speed"])
        rho = self._initial_bases[0] @ parts["density"]
        J = self._initial_bases[1] @ parts["initial flux"]
        walls = self._wall_basis @ parts["ends"].reshape(2, -1).T
        return eps, (nodes[1] - nodes[0]) / speed, (rho, J), walls

    def _stages(self, frames: range) -> slice:
        """Those of the steps that lead to `frames`."""
        return slice(2 * self.counts[: frames.start].sum(), 2 * self.counts[: frames.stop].sum())

    def _kernels(self, parts: Parts, h: float) -> Iterator[tuple[range, Kernel]]:
        """Runs of frames, each with the kernel that is held on the way to them."""
        data, faces = self.data, self._grids(parts)[1][1:-1]
        length = 1 if self.unknowns.varies_in_time else data.t.size
        for first in range(0, data.t.size, length):
            midway = data.t[first] - self._spans[first] / 2
            kernel = self.unknowns.kernel(parts["kernel"], faces, t=midway, experiment=data.number)
            (T0, T1), steepest = kernel.values, tuning.STABLE_PECLET / h
            stable = np.stack([T0.clip(0), T1.clip(-steepest, steepest)])
            yield range(first, first + length), kernel._replace(values=stable)

    def solve(self, parts: Parts, x: np.ndarray) -> np.ndarray:
        """rho and J over (field, frame, x), as means over the pixels there."""
        eps, h, state, walls = self._start(parts)
        runs = []
        for frames, kernel in self._kernels(parts, h):
            steps = self._spans[frames], self.counts[frames], walls[self._stages(frames)]
            runs.append(march(*kernel.values, eps, h, *state, *steps, 1))
        fields = np.concatenate(runs, axis=1)
        gaps = np.diff(self.data.x)
        spacing = np.interp(x, self.data.x, np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]))
        offset = GAUSS * spacing * np.clip(_pixel_width(parts), 0, 1)
        nodes = self._grids(parts)[0]
        sides = [[_interpolate(nodes, f.T, x + d).T for f in fields] for d in (-offset, offset)]
        return np.mean(sides, axis=0)

    def tangents(self, parts: Parts, x: np.ndarray) -> Iterator[list[np.ndarray]]:
        """For each frame, each measured field's derivatives at `x`, in the `DYNAMIC` parts."""
        eps, h, state, walls = self._start(parts)
        columns = Layout({name: parts[name].size for name in DYNAMIC})
        d_rho, d_J = (np.zeros((field.size, columns.size)) for field in state)
        d_rho[:, columns["density"]], d_J[:, columns["initial flux"]] = self._initial_bases
        d_walls = np.zeros((len(walls), 2, columns.size))
        d_walls[..., columns["ends"]] = np.kron(np.eye(2), self._wall_basis[:, None])
        measured = list(zip(self._grids(parts), (d_rho, d_J), strict=True))[: len(self.data.values)]

        for frames, kernel in self._kernels(parts, h):
            for k in frames:
                if self.counts[k]:
                    stages = self._stages(range(k, k + 1))
                    flows = walls[stages], d_walls[stages]
                    advance(*kernel, eps, h, self._spans[k], *flows, state, (d_rho, d_J))
                yield [_interpolate(grid, rows, x) for grid, rows in measured]

    def with_waves_resolved(self, parts: Parts) -> "Channel":
        """Steps shortened up to the last frame that a halving still changes.

        Where T0 is tiny, waves cross the channel many times between two frames.
        """
        data = self.data
        channel = replace(self, counts=step_counts(data.t, tuning.FIRST_STEPS))
        allowed = tuning.OF_SIGNAL**2 * np.mean(data.values**2, axis=2)
        while True:
            finer = replace(channel, counts=2 * channel.counts)
            change = (finer.solve(parts, data.x) - channel.solve(parts, data.x))[: len(allowed)]
            rough = (np.mean(change**2, axis=2) > allowed).any(axis=0)
            counts = channel.counts * (1 + np.maximum.accumulate(rough[::-1])[::-1])
            if not rough[1:].any() or counts.sum() > tuning.MOST_STEPS + data.t.size:
                return channel
            channel = replace(channel, counts=counts)
