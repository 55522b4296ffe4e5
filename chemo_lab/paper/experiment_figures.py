"""The larger figures of the paper's experiments. Its own keep their panels in its order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..report import plots
from .experiment import PARTS, Coefficients, Experiment
from .experiment_views import TEX, draw_coefficients, draw_dictionary, draw_estimates, draw_kernel

_FIELDS = {"rho": r"$\rho$", "J": "$J$"}
_PLAIN = (0.1, 1000)  # the sizes whose labels need no more than four characters


def _panels(rows: int, columns: int, **options: Any) -> Any:
    """As `plots.panels`, but quicker to lay out, since plain ticks need no typesetting."""
    figure, axes = plots.panels(rows, columns, **options)
    for ax in figure.axes:
        ax.ticklabel_format(useMathText=False)
    return figure, axes


def _state_power_once(ax: Axes) -> None:
    """Keep the y labels narrow, by putting a large or small power of ten above the axis."""
    if not _PLAIN[0] < np.abs(ax.get_ylim()).max() < _PLAIN[1]:
        ax.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)


def _keep_readable(ax: Axes, values: np.ndarray) -> None:
    """Let a wild curve run off the panel, so that `values` fill at least a third of it."""
    if room := np.ptp(values):
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, values.min() - room), min(high, values.max() + room))


def two_solvers(
    run: Experiment, dense: Coefficients, sparse: Coefficients, solver: str = "PartInv"
) -> Figure:
    """Figures 5 to 7. A row for each part: the coefficients of each solver, then the kernels."""
    both = {"least squares": dense, solver: sparse}
    figure, axes = _panels(2, 3, height=2.2)
    for (*bars, curves), part in zip(axes, PARTS, strict=True):
        for ax, (method, estimate) in zip(bars, both.items(), strict=True):
            draw_coefficients(ax, run, part, method, estimate[part])
            _state_power_once(ax)
        bars[1].set_ylabel("")
        draw_estimates(curves, run, part, both)
        _keep_readable(curves, np.r_[run.kernel[part], run.psi @ sparse[part]])
    plots.legend_above(figure)
    return figure


def over_time(
    columns: Mapping[str, xr.Dataset | None], label: str, *, same_scale: slice = slice(0)
) -> Figure:
    """Figures 8 and 9. A column for each title, with rho above J; None is a failed forecast.

    `label` is that of each row, with {} for its field. In a row, the columns in `same_scale`
    share their scale.
    """
    figure, axes = _panels(2, len(columns), height=2.2, squeeze=False, sharex=True)
    for row in axes[:, same_scale]:
        for ax in row[1:]:
            ax.sharey(row[0])
    colours = None
    for panels, (title, fields) in zip(axes.T, columns.items(), strict=True):
        panels[0].set_title(title, y=1, pad=16)  # above the axis's power of ten
        for ax, name in zip(panels, _FIELDS, strict=True):
            if fields is None:
                ax.text(0.5, 0.5, "no solution", ha="center", transform=ax.transAxes)
                continue
            colours = plots.snapshots(ax, fields[name], "")
        panels[0].set_xlabel("")
    for ax in axes.flat:
        _state_power_once(ax)
    for ax, symbol in zip(axes[:, 0], _FIELDS.values(), strict=True):
        ax.set_ylabel(label.format(symbol))
    if colours is not None:
        figure.colorbar(colours, ax=axes, label="$t$", aspect=30, pad=0.02)
    return figure


def _name(case: Any, names: Mapping[int, str] | None) -> str:
    return names[case] if names else f"Case {case}"


def against_eps(
    errors: pd.DataFrame, titles: Mapping[str, str], names: Mapping[int, str] | None = None
) -> Figure:
    """A panel for each titled column of `errors`, which also has the columns case and eps.

    `names`, from `case_names`, says what to call each case.
    """
    figure, axes = _panels(1, len(titles), sharey=True)
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        for (case, rows), marker in zip(errors.groupby("case"), "os^D", strict=False):
            ax.loglog(rows.eps, rows[column], marker=marker, label=_name(case, names))
        ax.set(xlabel=r"$\varepsilon$", title=title)
    axes[0].set_ylabel("largest error")
    plots.legend_above(figure)
    return figure


def against_noise(
    levels: np.ndarray,
    errors: Mapping[tuple[int, float], Mapping[str, np.ndarray]],
    names: Mapping[int, str] | None = None,
) -> Figure:
    """Figure 10. A panel for each case and eps, from each part's errors by level and trial."""
    rows = len({case for case, _ in errors})
    figure, axes = _panels(
        rows,
        len(errors) // rows,
        height=max(1.9, 3 / rows),
        squeeze=False,
        sharex=True,
        sharey="row",
    )
    for ax, ((case, eps), parts) in zip(axes.flat, errors.items(), strict=True):
        for part, marker in zip(PARTS, "os", strict=True):
            mean, spread = 100 * parts[part].mean(axis=1), 100 * parts[part].std(axis=1)
            ax.errorbar(
                100 * levels,
                mean,
                spread,
                marker=marker,
                ms=3,
                lw=1.2,
                capsize=1.5,
                label=TEX[part],
            )
        ax.set_title(f"{_name(case, names)}, ε = {eps:g}", y=1)
        ax.set(xlabel="noise (%)", ylabel="error (%)")
        ax.label_outer()
    plots.legend_above(figure)
    return figure


def wide_kernel(run: Experiment) -> Figure:
    """Figure 11. The kernel on a logarithmic axis, and its dictionary."""
    figure, (left, right) = _panels(1, 2)
    draw_kernel(left, run)
    left.set_yscale("log")
    left.legend(loc="lower center")
    figure.colorbar(draw_dictionary(right, run), ax=right, label="$k$", ticks=[1, 4, 7, 10])
    return figure


def on_two_scales(run: Experiment, estimate: Coefficients, solver: str = "PartInv") -> Figure:
    """Figure 12. Each part on a linear axis, and below it on a logarithmic one."""
    figure, axes = _panels(2, 2, height=2.2, sharex=True)
    for (linear, logarithmic), part in zip(axes.T, PARTS, strict=True):
        for ax in linear, logarithmic:
            draw_estimates(ax, run, part, {solver: estimate})
        linear.set_xlabel("")
        logarithmic.set_yscale("log", nonpositive="mask")
    plots.legend_above(figure)
    return figure
