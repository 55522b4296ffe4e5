"""The report's opening picture, and its tables of verdicts and of entries."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...notebook.chapter import Chapter
from ...report import plots
from ..experiment_views import heading
from ..published import published_table
from .study import MEASURES
from .verdicts import Verdict, size

# Each range holds every published value, with room to see a miss. Ours are clipped to it.
_COEFFICIENTS = (-2.0, 9.0)
_MEASURES = (1e-8, 1e2)


def say_departures(page: Chapter) -> str:
    """Warn if the page's grid or sums are not the paper's, and return a phrase for its captions.

    The phrase is such as ", on your grid", and is empty at the paper's settings.
    """
    given, paper = page.parameters, published_table(1).iloc[0].to_dict()
    dx = (paper["x_max"] - paper["x_min"]) / (given["points"] - 1)
    dt = paper["time"] / given["steps"]
    ways = []
    if not np.allclose((dx, dt), (paper["dx"], paper["dt"]), rtol=1e-9, atol=0):
        ways.append("on your grid")
    if given["quadrature"] != "paper":
        ways.append(f"with the {given['quadrature']} rule")
    if not ways:
        return ""
    phrase = " and ".join(ways)
    page.say(
        f"**This is not the paper's experiment.** Both runs are made {phrase}, even the one called "
        "*as printed*. So a number that differs below, or a claim that fails, does not count "
        "against the paper."
    )
    return f", {phrase}"


def _scatter(ax: Axes, lines: pd.DataFrame, limits: tuple[float, float]) -> None:
    ours = lines.ours.clip(*limits)
    beyond = ours != lines.ours
    for chosen, marker, colour, label in (
        (lines.matches, "o", plots.BLUE, "matches"),
        (~lines.matches & ~beyond, "x", plots.ORANGE, "differs"),
        (~lines.matches & beyond, "d", plots.ORANGE, "off the scale"),
    ):
        points = lines.published[chosen], ours[chosen]
        (drawn,) = ax.plot(*points, marker, color=colour, markersize=4.5, label=label)
        drawn.set(clip_on=False, in_layout=False)  # whole markers, even on the edge
    ends = lines.published.min(), lines.published.max()
    ax.plot(ends, ends, color=plots.GREY, linewidth=1, zorder=1)
    ax.set_ylim(limits)


def picture(printed: pd.DataFrame, changed: pd.DataFrame) -> Figure:
    """Ours against the published value, for two results of `Reproduction.entries`."""
    figure, axes = plots.panels(2, 2, height=2.8, sharex="row", sharey="row")
    for (top, bottom), lines, name in zip(
        axes.T, (printed, changed), ("As printed", "As changed"), strict=True
    ):
        measure = lines.column.isin(MEASURES)
        bottom.set(xscale="log", yscale="log", xlabel="published loss or error")
        top.set(xlabel="published coefficient")
        top.set_title(f"{name}: {lines.matches.sum()} of {len(lines)} match", pad=10)
        _scatter(top, lines[~measure], _COEFFICIENTS)
        _scatter(bottom, lines[measure], _MEASURES)
    figure.get_layout_engine().set(hspace=0.08)  # the upper labels clear the lower markers
    for ax in axes[:, 0]:
        ax.set_ylabel("ours")
    plots.legend_above(figure)
    return figure


def show_verdicts(
    page: Chapter, verdicts: Mapping[str, Verdict], caption: str, *, passes: str, fails: str
) -> None:
    """Show two columns, which fit a phone: the verdict, then the test and what it found."""
    rows = [
        (verdict.words(passes, fails), f"{test}. *Ours:* {verdict.findings()}.")
        for test, verdict in verdicts.items()
    ]
    page.table(pd.DataFrame(rows, columns=["Verdict", "What is tested"]), caption)


def _number(value: float, column: str) -> str:
    """With a true minus sign, at which a line does not break."""
    return size(value, ".1e" if column in MEASURES else "z.4f").replace("-", "\N{MINUS SIGN}")


def entry_table(readings: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The same lines of `Reproduction.entries`, with a column of ours for each named reading."""
    lines = next(iter(readings.values()))
    table = {
        "Entry": [
            rf"Case {line.case}, $\varepsilon={line.eps:g}$, {heading(line.column)}"
            for line in lines.itertuples()
        ],
        "Published": list(map(_number, lines.published, lines.column)),
    }
    for name, entries in readings.items():
        table[name] = []
        for line in entries.itertuples():
            text = _number(line.ours, line.column)
            if line.scatter and np.isfinite(line.scatter):
                text += f" ±{_number(line.scatter, line.column)}"
            table[name].append(text if line.matches else f"**{text}**")
    return pd.DataFrame(table)
