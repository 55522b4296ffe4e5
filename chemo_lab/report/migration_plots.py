"""Drawings of what tracks show with no model."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inference.averages import pace_of_fit
from ..inference.result import Fit
from ..migration.figures import Migration
from ..migration.paths import Paths
from . import plots
from .labels import label, position_name, units_of, with_unit
from .rounding import probability
from .sheet import sheet

TRACKS_DRAWN = 150  # more would hide each other
STEPS_DRAWN = 200  # to a track; a longer one is thinned
PETALS = 16  # a multiple of four, so that one is centred on each axis
_WAYS = {True: ("up the axis", plots.BLUE), False: ("down the axis", plots.ORANGE)}


def _moves_by_track(paths: Paths) -> Iterator[np.ndarray]:
    for batch in paths.batches():
        if (firsts := np.flatnonzero(np.diff(batch.track[batch.starts], prepend=-1))).size:
            yield from np.split(batch.oriented_moves()[:, :2], firsts[1:])


def _from_the_origin(ax: Axes, migration: Migration) -> int:
    """Draw an even sample of the tracks, and return its size."""
    stride, drawn = -(-len(migration.cells) // TRACKS_DRAWN), 0
    for paths in migration.paths:
        for moves in islice(_moves_by_track(paths), 0, None, stride):
            way = np.vstack([[0, 0], moves.cumsum(axis=0)])
            way = np.vstack([way[:: -(-len(way) // STEPS_DRAWN)], way[-1]])
            name, colour = _WAYS[bool(way[-1, 0] > 0)]
            ax.plot(*way.T, color=colour, linewidth=0.6, alpha=0.6, label=f"ends {name}")
            drawn += 1
    return drawn


@plots.own_settings()
def draw_directions(fit: Fit) -> Figure:
    """The tracks from a common origin, beside a rose plot of their net directions."""
    assert fit.migration is not None
    cells, unit = fit.migration.cells, units_of(fit)["x"]
    figure = Figure(figsize=(plots.WIDTH, 3.6), layout="constrained")
    tracks, rose = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="polar")
    drawn = _from_the_origin(tracks, fit.migration)
    tracks.axhline(0, color=plots.GREY, linewidth=0.6)
    tracks.axvline(0, color=plots.GREY, linewidth=0.6)
    centre = cells.along.mean(), cells.across.mean()
    tracks.plot(*centre, "P", color=plots.BLACK, mec="white", ms=10, label="centre of mass")
    tracks.set_aspect("equal", adjustable="datalim")
    tracks.set_title(f"{drawn} of {len(cells):,} tracks")
    names = ("outwards", "around") if position_name(fit) == "r" else ("along x", "along y")
    label(tracks, *(with_unit(name, unit) for name in names))

    width = 2 * np.pi / PETALS
    petal = np.rint(np.radians(cells.angle.dropna()) / width).astype(int) % PETALS
    counts = np.bincount(petal, minlength=PETALS)
    # A petal's area, and not its length, is in proportion to its count.
    rose.bar(width * np.arange(PETALS), np.sqrt(counts), width, color=plots.SKY, ec="white")
    marks = np.unique(np.ceil(counts.max() * np.array([0.25, 1])).astype(int))
    rose.set_yticks(np.sqrt(marks), map(str, marks))
    rose.set_xticks(np.radians([0, 90, 180, 270]))
    rose.set_xlabel(f"Rayleigh {probability(fit.details['rayleigh_p'])}")
    plots.legend_above(figure)
    return figure


@plots.own_settings()
def draw_squared_displacement(fit: Fit) -> Figure:
    """The mean squared displacement of each experiment, on plain and on logarithmic axes."""
    assert fit.migration is not None
    pace = pace_of_fit(fit)
    figure, (plain, logarithmic) = sheet(2)
    for _, table in fit.migration.msd.groupby("experiment"):
        lag = table.lag / pace.factor
        for ax in (plain, logarithmic):
            ax.errorbar(lag, table.msd, table.error, fmt="o-", ms=2.5, linewidth=1)
    plain.set(xlim=(0, None), ylim=(0, None))
    logarithmic.set(xscale="log", yscale="log")
    for ax in (plain, logarithmic):
        area = with_unit("displacement", pace.length and f"{pace.length}²")
        label(ax, with_unit("lag", pace.time), f"mean squared\n{area}")
    return figure
