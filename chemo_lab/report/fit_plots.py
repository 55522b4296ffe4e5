"""Drawings of an experiment and of a `Fit`, labelled in the experiment's units."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..inference.result import Fit
from . import plots
from .labels import ALL_TITLES, Labelled, label, position_name, units_of, with_unit
from .labels import TITLES as TITLES
from .rounding import plain
from .sheet import colour_bar, legend_above, sheet

_FIELDS = {"rho": "density ρ", "J": "flux J"}
_TRACKS_DRAWN = 30
_PIXELS = 400  # a kymograph is thinned to about this many rows and columns
_FRAMES_DRAWN = np.array([0, 0.15, 0.4, 1])  # as shares of the film; most changes come early
_OUTLYING = 0.005  # the share of residuals that may lie beyond the ends of the colour scale
_SHORT_UNIT = 7  # characters, so that four entries of a legend fit in one row
_MISSING = "#bbbbbb"
_SIGNED = ("T1", "drift", "tumble_bias")  # a reader first asks on which side of zero these lie


def _axis_names(data: Labelled) -> tuple[str, str]:
    units = units_of(data)
    return with_unit(position_name(data), units["x"]), with_unit("t", units["t"])


def _when(fields: xr.Dataset, frame: int) -> str:
    return f"t = {plain(fields.t.values[frame], 3)} {units_of(fields)['t'][:_SHORT_UNIT]}"


def _edges(centres: np.ndarray) -> np.ndarray:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _kymograph(ax: Axes, field: xr.DataArray, title: str, *, reach: float | None = None) -> None:
    """A field over x and t, with time running down. A signed one is coloured out to ±`reach`."""
    thin = field.thin({name: -(-field.sizes[name] // _PIXELS) for name in "tx"}).transpose("t", "x")
    colours: dict = {} if reach is None else {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    x, t = _edges(thin.x.values), _edges(thin.t.values)
    colour_bar(ax, ax.pcolorfast(x, t, thin.values, **colours))
    ax.set(title=title, facecolor=_MISSING, ylim=(t[-1], t[0]))


@plots.own_settings()
def draw_data(data: xr.Dataset | pd.DataFrame) -> Figure:
    """Kymographs of the fields, or some of the tracks beside a histogram of all positions."""
    if isinstance(data, pd.DataFrame):
        return _draw_tracks(data)
    x, t = _axis_names(data)
    fields = [name for name in _FIELDS if name in data]
    figure, axes = sheet(len(fields))
    for ax, name in zip(axes, fields, strict=True):
        if data.t.size == 1:
            ax.plot(data.x, data[name].isel(t=0), "o", markersize=3)
            label(ax, x, _FIELDS[name])
        else:
            reach = float(abs(data.J).max()) or 1.0 if name == "J" else None
            _kymograph(ax, data[name], _FIELDS[name], reach=reach)
            label(ax, x, t)
    return figure


def _draw_tracks(tracks: pd.DataFrame) -> Figure:
    x, t = _axis_names(tracks)
    figure, (left, right) = sheet(2)
    right.sharex(left)
    names = tracks.track.unique()
    drawn = names[:: -(-len(names) // _TRACKS_DRAWN)]
    for _, track in tracks[tracks.track.isin(drawn)].groupby("track"):
        left.plot(track.x, track.t, linewidth=0.9)
    left.invert_yaxis()
    left.set_title(f"{len(drawn)} of {len(names):,} tracks")
    right.hist(tracks.x, bins=40, color=plots.BLUE)
    right.set_title("all tracks")
    label(left, x, t)
    label(right, x, "positions recorded")
    return figure


def _limit_to_estimate(ax: Axes, kernel: xr.Dataset, name: str, truth: ArrayLike) -> None:
    """Scale the axis to the part that is well determined, and let a huge band run off it."""
    value, low, high = (kernel[name + end].values for end in ("", "_low", "_high"))
    width = high - low
    known = np.isfinite(width) & (width <= max(4 * np.nanmedian(width), np.median(abs(value))))
    if not known.any():
        return
    reach = 10 * np.abs(value[known]).max() or np.inf
    if name not in _SIGNED:  # those may well be zero, and far inside their bands
        low, high = low.clip(value - reach), high.clip(max=value + reach)
    zero = [0] if name in _SIGNED else []
    shown = np.concatenate([low[known], high[known], np.ravel(truth), zero])
    margin = 0.08 * max(np.ptp(shown), 0.05 * np.abs(shown).max()) or 1.0
    ax.set_ylim(shown.min() - margin, shown.max() + margin)


def _draw_estimate(ax: Axes, kernel: xr.Dataset, name: str, truth: ArrayLike = ()) -> None:
    plots.band(ax, kernel, name)
    if name in _SIGNED:
        ax.axhline(0, color=plots.GREY, linewidth=0.8, zorder=0)
    if np.size(truth):
        ax.plot(kernel.x, truth, label="truth", **plots.TRUTH)
    _limit_to_estimate(ax, kernel, name, truth)


@plots.own_settings()
def draw_kernel(
    fit: Fit, names: Sequence[str] = ("T0", "T1"), *, truth: Mapping[str, ArrayLike] | None = None
) -> Figure:
    """Quantities of `Fit.kernel` with their 95% bands, and any `truth` at the same points."""
    units, truth = units_of(fit), truth or {}
    figure, axes = sheet(len(names), legend=bool(truth))
    for ax, name in zip(axes, names, strict=True):
        _draw_estimate(ax, fit.kernel, name, truth.get(name, ()))
        label(ax, _axis_names(fit)[0], with_unit(ALL_TITLES[name], units[name]))
    if truth:
        legend_above(figure)
    return figure


@plots.own_settings()
def draw_steady(fit: Fit) -> Figure:
    """The drift over the diffusion, -2 T1 / v, which is all that a steady density tells."""
    unit = units_of(fit)["x"]
    ratio = -2 * fit.kernel[["T1", "T1_low", "T1_high"]] / fit.speed
    ratio = ratio.rename(T1_low="T1_high", T1_high="T1_low")
    figure, (ax,) = sheet(1)
    _draw_estimate(ax, ratio, "T1")
    label(ax, _axis_names(fit)[0], with_unit("drift / diffusion", unit and f"1/{unit}"))
    return figure


@plots.own_settings()
def draw_comparison(fit: Fit, index: int = 0) -> Figure:
    """One experiment against the model: a few frames of fields, or statistics of tracks."""
    data, model = fit.data[index], fit.resimulation[index]
    if isinstance(data, pd.DataFrame):
        return _compare_statistics(model, units_of(data))
    fields = [name for name in _FIELDS if name in data and name in model]
    figure, axes = sheet(2 * len(fields), legend=data.t.size > 1)
    frames = np.unique((_FRAMES_DRAWN * (data.t.size - 1)).round().astype(int))
    x, t = _axis_names(data)
    for left, right, name in zip(axes[::2], axes[1::2], fields, strict=True):
        for k, marker in zip(frames, "os^v", strict=False):
            (line,) = left.plot(model.x, model[name][k], linewidth=1.3, label=_when(data, k))
            left.plot(data.x, data[name][k], marker, color=line.get_color(), ms=2, alpha=0.5)
        label(left, x, _FIELDS[name])
        residual = data[name] - model[name]
        if data.t.size == 1:
            right.plot(residual.x, residual[0], "o", markersize=2)
            label(right, x, "data − model")
        else:
            reach = float(np.nanquantile(abs(residual.values), 1 - _OUTLYING)) or 1.0
            _kymograph(right, residual, "data − model", reach=reach)
            label(right, x, t)
    if data.t.size > 1:
        legend_above(figure)
    return figure


@plots.own_settings()
def draw_prediction(prediction: xr.Dataset) -> Figure:
    """What `Fit.predict` gave: a few frames with their 95% bands, beside all the frames."""
    x, t = _axis_names(prediction)
    figure, axes = sheet(min(prediction.t.size, 2), legend=True)
    frames = np.unique((_FRAMES_DRAWN * (prediction.t.size - 1)).round().astype(int))
    for k, colour in zip(frames, plots.COLOURS, strict=False):
        plots.band(axes[0], prediction.isel(t=k), "rho", color=colour, label=_when(prediction, k))
    label(axes[0], x, "predicted density ρ")
    if prediction.t.size > 1:
        _kymograph(axes[1], prediction.rho, "predicted density ρ")
        label(axes[1], x, t)
    legend_above(figure)
    return figure


def faults_found(fit: Fit, index: int = 0) -> list[str]:
    """The faults of one recording that were found or given, and so are part of the model."""
    if not fit.recording:
        return []
    about: Mapping[str, Any] = fit.details["recording"][index]
    faults = ("background", "lighting", "brightness", "ends")
    return [name for name in faults if about[name]["status"] in ("found", "given")]


@plots.own_settings()
def draw_recording(
    fit: Fit, index: int = 0, *, truth: Mapping[str, ArrayLike] | None = None
) -> Figure:
    """What the microscope added to one experiment, with 95% bands, and any `truth` beside it."""
    recording, faults = fit.recording[index], faults_found(fit, index)
    along = dict(zip("xt", _axis_names(fit.data[index]), strict=True))
    figure, axes = sheet(max(len(faults), 1))
    for ax, fault in zip(axes, faults, strict=False):
        if fault == "ends":
            plots.band(ax, recording, "inflow_left", label="left end")
            plots.band(ax, recording, "inflow_right", label="right end", color=plots.ORANGE)
            label(ax, along["t"], "share of cells\nthat has entered")
            ax.legend()
            continue
        (over,) = recording[fault].dims
        plots.band(ax, recording, fault)
        if truth and fault in truth:
            ax.plot(recording[over], truth[fault], **plots.TRUTH)
        ax.set_ylim(min(0, ax.get_ylim()[0]), 1.1 * ax.get_ylim()[1])
        label(ax, along[str(over)], fault)
    return figure


def _compare_statistics(statistics: xr.Dataset, units: Mapping[str, str]) -> Figure:
    def title(array: xr.DataArray) -> str:
        unit = "speed" if array.name in ("velocity", "change") else str(array.name)
        return with_unit(array.attrs.get("long_name", array.name), units.get(unit, ""))

    figure, axes = sheet(len(statistics.data_vars), legend=True)
    for ax, values in zip(axes, statistics.data_vars.values(), strict=True):
        along = values[next(name for name in values.dims if name != "source")]
        ax.plot(
            along, values.sel(source="data"), "o", color=plots.BLACK, markersize=3, label="data"
        )
        ax.plot(along, values.sel(source="model"), color=plots.BLUE, label="model")
        label(ax, title(along), textwrap.fill(title(values), 24))
    legend_above(figure)
    return figure
