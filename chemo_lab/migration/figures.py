"""The plain figures of migration, as the ibidi Chemotaxis Tool and CelltrackR define them.

All are taken in the plane of x and y. A track's *path* is the sum of the lengths of its steps.
Its speed is the path over its duration, and its directness the distance from start to end over the
path. A forward migration index is the net displacement along one axis, over the path.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from . import tuning
from .paths import Paths

IN_THE_PLANE = ("fmi_along", "fmi_across", "directness")


@dataclass(frozen=True, eq=False)
class Migration:
    """What tracks show with no model. `Fit.details` has the means.

    Attributes:
        cells: A row for each track that has a step: `experiment`, `track`, `frames`, `duration`,
            `path`, `speed`, and its net displacement `along` the gradient, and that over its
            duration as `drift`. In a plane there are also `across`, `fmi_along`, `fmi_across`,
            `directness`, and the `angle` of the net displacement in degrees.
        msd: In a plane, the mean squared displacement `msd` at each `lag`, with its standard
            `error` over tracks, for each `experiment`.
        paths: Each experiment's positions.
    """

    cells: pd.DataFrame
    msd: pd.DataFrame
    paths: tuple[Paths, ...]

    @classmethod
    def of(cls, experiments: Sequence[Paths]) -> "Migration":
        cells = _stacked([cell_table(each) for each in experiments])
        msd = pd.DataFrame()
        if all(each.coordinates > 1 for each in experiments):
            msd = _stacked([squared_displacement(each) for each in experiments])
        return cls(cells, msd, tuple(experiments))

    @property
    def in_a_plane(self) -> bool:
        return all(each.coordinates > 1 for each in self.paths)

    def details(self) -> dict[str, float]:
        """The entries for `Fit.details`. Every track counts once, however long it is."""
        means = {"plain_speed": self.cells.speed}
        found = {}
        if self.in_a_plane:
            means |= {name: self.cells[name] for name in IN_THE_PLANE}
            found["rayleigh_p"] = rayleigh(np.radians(self.cells.angle.dropna().to_numpy()))
        for name, values in means.items():
            found |= {name: float(values.mean()), f"{name}_error": float(values.sem())}
        return found


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table, whose first column numbers the experiments from 1."""
    together = pd.concat(dict(enumerate(tables, 1)), names=["experiment", None])
    return together.reset_index(level=0).reset_index(drop=True)


def cell_table(paths: Paths) -> pd.DataFrame:
    """The rows of `Migration.cells`. A track that never moves has no direction."""
    cells = pd.concat(map(_cells, paths.batches()), ignore_index=True)
    return cells[cells.frames > 1]


def _cells(paths: Paths) -> pd.DataFrame:
    moves, oriented = paths.moves[:, :2], paths.oriented_moves()
    cells = pd.DataFrame({"track": paths.labels, "frames": np.bincount(paths.track)})
    cells["duration"] = paths.sums(paths.spans)
    cells["path"] = paths.sums(np.linalg.norm(moves, axis=1))
    cells["speed"] = cells.path / cells.duration
    cells["along"] = paths.sums(oriented[:, 0])
    cells["drift"] = cells.along / cells.duration
    if paths.coordinates > 1:
        cells["across"] = paths.sums(oriented[:, 1])
        distance = np.hypot(paths.sums(moves[:, 0]), paths.sums(moves[:, 1]))
        cells["fmi_along"] = cells.along / cells.path
        cells["fmi_across"] = cells.across / cells.path
        cells["directness"] = distance / cells.path
        went = distance > tuning.NOTHING * cells.path
        cells["angle"] = np.degrees(np.arctan2(cells.across, cells.along)).where(went)
    return cells


def rayleigh(angles: np.ndarray) -> float:
    """The p value of Rayleigh's test that `angles`, in radians, favour no direction.

    With R the length of the sum of n unit vectors, this is the approximation in Zar's
    *Biostatistical Analysis*: p = exp(√(1 + 4n + 4(n² - R²)) - (1 + 2n)).

    Example:
        Zar's example 27.1, for which he finds 0.001 < p < 0.002.

        >>> print(f"{rayleigh(np.radians([45, 55, 81, 96, 110, 117, 132, 154])):.5f}")
        0.00185
    """
    n, R = angles.size, abs(np.exp(1j * angles).sum())
    return float(np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - R**2)) - (1 + 2 * n)))


def _lags(frames: np.ndarray) -> np.ndarray:
    """In frames, for tracks that last so many."""
    longest = np.sort(frames)[-min(tuning.LEAST_TRACKS, int(np.count_nonzero(frames)))]
    if longest <= tuning.ALL_LAGS:
        return np.arange(1, longest + 1)
    return np.unique(np.geomspace(1, longest, tuning.ALL_LAGS).round().astype(int))


def _frames(paths: Paths, interval: float) -> np.ndarray:
    """How many frames each step lasts."""
    return np.rint(paths.spans / interval).clip(1).astype(np.int64)


def _stretches(paths: Paths, interval: float, lags: np.ndarray) -> np.ndarray:
    """Over (lag, track): the number of stretches, and the sum of their squared displacements."""
    advance = np.zeros(paths.t.size, np.int64)
    advance[paths.starts + 1] = _frames(paths, interval)
    advance[paths.firsts] = lags[-1] + 1  # so that no stretch joins two tracks
    clock, points = advance.cumsum(), paths.points[:, 0] + 1j * paths.points[:, 1]
    counts, sums = both = np.zeros((2, lags.size, paths.labels.size))
    for k, lag in enumerate(lags):
        later = np.searchsorted(clock, clock + lag).clip(max=clock.size - 1)
        start = np.flatnonzero(clock[later] == clock + lag)
        squares = np.abs(points[later[start]] - points[start]) ** 2
        counts[k] = np.bincount(paths.track[start], minlength=paths.labels.size)
        sums[k] = np.bincount(paths.track[start], squares, paths.labels.size)
    return both


def squared_displacement(paths: Paths) -> pd.DataFrame:
    """The mean over all the stretches of track that last for a lag, overlapping ones included."""
    interval = paths.interval
    frames = [batch.sums(_frames(batch, interval)) for batch in paths.batches()]
    lags = _lags(np.concatenate(frames).astype(int))
    each = [_stretches(batch, interval, lags) for batch in paths.batches()]
    rows = []
    for lag, counts, sums in zip(lags, *np.concatenate(each, axis=2), strict=True):
        if total := counts.sum():
            mean = sums.sum() / total
            rows.append((lag * interval, mean, np.linalg.norm(sums - mean * counts) / total))
    return pd.DataFrame(rows, columns=["lag", "msd", "error"])
