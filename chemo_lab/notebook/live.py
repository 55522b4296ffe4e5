"""Precomputed figures that respond without a kernel. `_static/frames.js` draws them.

Labels are plain text with Unicode symbols, not LaTeX. Colours are indices into the book's
palette: 0 blue, 1 orange, 2 green, 3 pink. A line without a colour is dashed, for the truth.
"""

import html
import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import book_folder

Spec = dict[str, Any]
STANDING_IN = "<p><em>Run this cell to see a figure with sliders.</em></p>"


def _rounded(values: ArrayLike) -> list[float]:
    return [float(f"{value:.4g}") for value in np.asarray(values, dtype=float)]


def line(label: str, x: ArrayLike, y: ArrayLike, color: int | None = None) -> Spec:
    """A curve. About a hundred points keep the page light."""
    return {"kind": "line", "label": label, "x": _rounded(x), "y": _rounded(y), "color": color}


def bars(label: str, x: ArrayLike, y: ArrayLike, color: int | None = None) -> Spec:
    """Bars at whole numbers `x`. Several sets in one panel stand side by side."""
    return line(label, x, y, color) | {"kind": "bars"}


def band(label: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, color: int = 0) -> Spec:
    """A shaded interval."""
    return line(label, np.r_[x, np.flip(x)], np.r_[low, np.flip(high)], color) | {"kind": "band"}


def panel(
    xlabel: str, ylabel: str, *series: Spec, title: str = "", ylim: Sequence[float] | None = None
) -> Spec:
    """One pair of axes. Without `ylim`, its range holds still while the last control moves."""
    limits = None if ylim is None else _rounded(ylim)
    return {"xlabel": xlabel, "ylabel": ylabel, "title": title, "ylim": limits, "series": series}


def frames(
    controls: Mapping[str, Mapping[str, Any]],
    draw: Callable[..., Sequence[Spec]],
    *,
    start: Mapping[str, int] | None = None,
) -> Spec:
    """A figure with one slider for each control, for `Chapter.live` to show.

    `controls` maps each slider's name to its stops, as {label: value}. `draw` receives one value
    for each slider and returns the panels. Every stop must change the picture. A slider
    begins at its first stop, or at the index that `start` gives for its name.
    """
    stops = [list(control.values()) for control in controls.values()]
    return {
        "controls": [
            {"name": name, "labels": list(control), "start": (start or {}).get(name, 0)}
            for name, control in controls.items()
        ],
        "frames": [draw(*choice) for choice in itertools.product(*stops)],
    }


def to_html(specification: Mapping[str, Any], alt: str) -> str:
    """The figure with its own style and script, so that it moves in any notebook or page.

    The script replaces the paragraph, and also makes the controls.
    """
    data = json.dumps(specification, separators=(",", ":"), allow_nan=False)
    data = data.replace("<", r"\u003c")
    style, plot, show = (
        (book_folder("_static") / name).read_text(encoding="utf-8")
        for name in ("live.css", "plot.js", "frames.js")
    )
    return (
        f'<div class="live" data-alt="{html.escape(alt)}">'
        f'<script type="application/json">{data}</script>{STANDING_IN}</div>'
        f"<style>{style}</style><script>{plot}{show}</script>"
    )
