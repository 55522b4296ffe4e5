"""Drawings of a `Fit` of cells that swim in two or three dimensions.

Units come from the user's file, so no label here is parsed as mathematics.
"""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ..inference.result import Fit
from . import plots
from .labels import label, position_name, units_of, with_unit

TRACKS_DRAWN = 40
STEPS_DRAWN = 400  # of each track; more would hide the runs
LIKELY = 0.5  # the probability from which a step is marked as a tumble
DATA = {"color": plots.BLACK, "marker": "o", "markersize": 3, "linestyle": "none"}
RIGHT_ANGLES = [0, 90, 180]


def draw_tracks(fit: Fit, index: int = 0) -> Figure:
    """Some tracks in the plane, and a closer view of one, with the likely tumbles marked."""
    assert fit.steps is not None
    first, end = fit.steps.experiment.searchsorted([index + 1, index + 2])
    steps, unit = fit.steps.iloc[first:end], units_of(fit.data[index])["x"]
    names = steps.track.unique()
    drawn = names[:: max(1, -(-len(names) // TRACKS_DRAWN))]
    shown = steps[steps.track.isin(drawn)].groupby("track", observed=True).head(STEPS_DRAWN)
    tracks = [track for _, track in shown.groupby("track", observed=True)]
    figure, (field, close) = plots.panels(1, 2, height=3.4)
    for track in tracks:
        field.plot(track.x, track.y, linewidth=0.8)
    if centre := fit.data[index].attrs.get("centre"):
        field.plot(*centre[:2], "+", color=plots.BLACK, markersize=10, label="centre")
    field.set_title(f"{len(drawn)} of {len(names):,} tracks")

    longest = max(tracks, key=lambda track: (track.tumble_probability.count(), len(track)))
    close.plot(longest.x, longest.y, ".-", linewidth=0.8, markersize=2, label="positions")
    if len(tumbles := longest[longest.tumble_probability > LIKELY]):
        close.plot(tumbles.x, tumbles.y, "o", color=plots.ORANGE, markersize=4, label="tumbles")
    close.set_title("one of them")
    for ax in (field, close):
        ax.set_aspect("equal", adjustable="datalim")
        label(ax, with_unit("x", unit), with_unit("y", unit))
    plots.legend_above(figure)
    return figure


def draw_headings(fit: Fit, index: int = 0) -> Figure:
    """The tumble rate against the heading, in each third of the domain."""
    rates, units = fit.resimulation[index].tumble_rate, units_of(fit.data[index])
    place = position_name(fit.data[index])
    figure, axes = plots.panels(1, rates.sizes["part"], height=3, sharey=True, sharex=True)
    digits = 2 - int(np.floor(np.log10(np.ptp(fit.kernel.x.values))))
    for part, ax in enumerate(axes):
        here = rates.isel(part=part)
        ax.plot(here.heading, here.sel(source="data"), label="data", **DATA)
        ax.plot(here.heading, here.sel(source="model"), color=plots.BLUE, label="model")
        start, end = np.round([here.part_start, here.part_end], digits) + 0.0  # + 0.0 mends "-0"
        ax.set_title(f"{place}: {start:.4g} to {end:.4g}")
        ax.set_xticks(RIGHT_ANGLES)
    axes[0].set_ylim(0, 1.1 * np.nanmax(np.r_[rates.values.ravel(), fit.kernel.tumble_rate.min()]))
    label(axes[0], "", with_unit("tumble rate", units["tumble_rate"]))
    label(axes[1], f"angle between the heading and growing {place} (°)", "")
    plots.legend_above(figure)
    return figure


def draw_statistics(fit: Fit, index: int = 0) -> Figure:
    """Speeds, turning angles, velocity correlation and mean squared displacement."""
    statistics, units = fit.resimulation[index], units_of(fit.data[index])
    lag = with_unit("lag", units["t"])
    area, square_speed = (
        with_unit("", units[name]).strip() + "²" * bool(units[name]) for name in ("x", "speed")
    )
    titles = {
        "speed_density": (with_unit("speed", units["speed"]), "density"),
        "angle_density": ("turn between steps (°)", "density"),
        "velocity_correlation": (lag, f"velocity correlation\n{square_speed}".strip()),
        "squared_displacement": (lag, f"mean squared\ndisplacement {area}".strip()),
    }
    figure, axes = plots.panels(2, 2)
    for ax, (name, (x, y)) in zip(axes.flat, titles.items(), strict=True):
        data, model = statistics[name]
        along = data[data.dims[0]]
        ax.plot(along, data, label="data", **DATA)
        if model.notnull().any():
            ax.plot(along, model, color=plots.BLUE, label="model")
        label(ax, x, y)
    if (statistics.angle_density > 0).any():
        axes[0, 1].set_yscale("log")  # tumbles are few among the steps
        axes[0, 1].yaxis.set_minor_formatter(NullFormatter())
    axes[0, 1].set_xticks(RIGHT_ANGLES)
    plots.legend_above(figure)
    return figure
