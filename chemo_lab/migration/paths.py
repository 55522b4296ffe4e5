"""Tracks as arrays, with every coordinate that they have."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..inference.batches import batches
from ..inference.track_table import checked_tracks, frame_interval
from ..io.common.choices import share_their_origin


def _other_coordinates(tracks: pd.DataFrame) -> list[str]:
    """The columns beside x that hold a coordinate, in most rows."""

    def usable(name: str) -> bool:
        if list(tracks.columns).count(name) != 1 or tracks[name].dtype.kind not in "iuf":
            return False
        values = tracks[name].to_numpy(float, na_value=np.nan)
        return np.isfinite(values).mean() > 0.5 and np.nanmax(values) > np.nanmin(values)

    return [name for name in ("y", "z", "azimuth") if usable(name)]


@dataclass(frozen=True, eq=False)
class Paths:
    """One experiment's positions, in the order of their tracks and times.

    Attributes:
        labels: Each track's own label.
        track: For each position, the index of its track.
        points: A row for each position. The first column lies along the gradient, unless there is
            a `centre`.
        centre: The point source, if there is one and the points are not just distances from it.
    """

    labels: np.ndarray
    track: np.ndarray
    t: np.ndarray
    points: np.ndarray
    centre: np.ndarray | None = None

    @classmethod
    def of(cls, tracks: pd.DataFrame, name: str) -> "Paths":
        """From a table of tracks, which is refused if no estimator could read it."""
        axes = ["x", *_other_coordinates(tracks)]
        try:
            table = checked_tracks(tracks, name, axes)
        except ValueError:  # only a fault in x is one for every estimator
            table = checked_tracks(tracks, name, axes := ["x"])
        points, centre = table[axes].to_numpy(), tracks.attrs.get("centre")
        if "azimuth" in axes:
            r, azimuth = table.x.to_numpy(), table.azimuth.to_numpy()
            points, centre = np.column_stack([r * np.cos(azimuth), r * np.sin(azimuth)]), (0, 0)
        elif np.ndim(centre) != 1 or not 2 <= np.size(centre) <= len(axes):
            centre = None
        track, labels = pd.factorize(table.track)
        point = None if centre is None else np.array(centre, float)
        return cls(np.asarray(labels), track, table.t.to_numpy(), points, point)

    @property
    def coordinates(self) -> int:
        return self.points.shape[1]

    @property
    def directions(self) -> int:
        """The number of components of `oriented_moves`."""
        return self.coordinates if self.centre is None else 2

    @cached_property
    def firsts(self) -> np.ndarray:
        """The row at which each track starts."""
        return np.flatnonzero(np.diff(self.track, prepend=-1))

    @property
    def starts(self) -> np.ndarray:
        """The row at which each step starts."""
        return np.flatnonzero(self.track[1:] == self.track[:-1])

    @property
    def spans(self) -> np.ndarray:
        """The duration of each step."""
        return np.diff(self.t)[self.track[1:] == self.track[:-1]]

    @cached_property
    def interval(self) -> float:
        """The time between frames, even if half of them are missed."""
        return frame_interval(self.spans)

    @property
    def moves(self) -> np.ndarray:
        """The displacement of each step."""
        return np.diff(self.points, axis=0)[self.starts]

    def oriented_moves(self) -> np.ndarray:
        """The same, along the gradient and then across it.

        About a centre, that is outwards and then anticlockwise, as seen from each step's middle.
        """
        moves = self.moves
        if self.centre is None:
            return moves
        used = self.centre.size
        middle = self.points[self.starts, :used] + moves[:, :used] / 2 - self.centre
        outward = middle / np.linalg.norm(middle, axis=1, keepdims=True).clip(1e-300)
        along = np.einsum("ni,ni->n", moves[:, :used], outward)
        return np.column_stack([along, outward[:, 0] * moves[:, 1] - outward[:, 1] * moves[:, 0]])

    def batches(self) -> Iterator["Paths"]:
        """The paths in parts of whole tracks. Each part counts its tracks from 0."""
        for rows in batches(np.r_[self.firsts, self.track.size]):
            track = self.track[rows]
            labels = self.labels[track[0] : track[-1] + 1]
            t, points = self.t[rows], self.points[rows]
            yield replace(self, labels=labels, track=track - track[0], t=t, points=points)

    def sums(self, of_steps: np.ndarray) -> np.ndarray:
        """For each track, the sum of a quantity over its steps."""
        return np.bincount(self.track[self.starts], of_steps, self.labels.size)

    def share_their_origin(self) -> bool:
        """Whether the tracks were shifted to start at one point, so that their places are lost."""
        return share_their_origin(self.points[self.firsts], np.ptp(self.points[:, 0]))
