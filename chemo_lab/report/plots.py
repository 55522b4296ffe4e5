"""One figure style, and the drawings that several chapters share.

The colours are Okabe and Ito's, which readers with any common colour-vision deficiency can tell
apart. Figures are made without pyplot, so they need no display and are freed like any object.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00",
)  # fmt: skip
BLACK, GREY = "#111111", "#777777"
WIDTH = 6.4  # inches: with 11-point text this stays legible on a phone
TRUTH: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1.3, "zorder": 3}
STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "font.size": 11,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "image.cmap": "viridis",
    "savefig.facecolor": "white",
    "savefig.dpi": 150,
}


_FOR_FILES: dict[Any, Any] = {
    "axes.titley": 1.0,  # saves measuring each panel, to find its title a place
    "pdf.fonttype": 42,  # TrueType; many journals refuse the default, Type 3
    "svg.hashsalt": "chemo",  # the same figure gives the same file
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": None}
_DPI = {"svg": 150, "pdf": 300, "png": 300}  # in a vector file, this concerns only kymographs


@contextmanager
def default_settings() -> Iterator[None]:
    """Set the caller's matplotlib settings aside, and put them back afterwards."""
    with mpl.rc_context():
        mpl.rcdefaults()
        yield


@contextmanager
def own_settings() -> Iterator[None]:
    """Draw in the book's style alone, and leave the caller's matplotlib settings as they were."""
    with default_settings(), mpl.rc_context(STYLE | _FOR_FILES), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a unit in a script without a font
        yield


def panels(rows: int = 1, columns: int = 1, *, height: float = 2.7, **options: Any) -> Any:
    """A figure in the book's style and its axes, as from `plt.subplots`; `height` is per row.

    Lines and legends that are added later follow the caller's settings. So a chapter begins with
    ``matplotlib.style.use(STYLE)``, and the library draws within `own_settings`.
    """
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, **options)


def legend_above(figure: Figure, columns: int = 4) -> None:
    """One legend for the whole figure, with each label once."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    with mpl.rc_context(STYLE):
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)


def snapshots(ax: Axes, field: xr.DataArray, label: str, count: int = 11) -> ScalarMappable:
    """Draw up to `count` frames of a field, coloured by time. Pass the result to `colorbar`."""
    t = field.t.values
    colours = ScalarMappable(Normalize(t[0], t[-1]), "viridis")
    for k in np.unique(np.linspace(0, t.size - 1, count).round().astype(int)):
        ax.plot(field.x, field.isel(t=k), color=colours.to_rgba(t[k]), linewidth=1.2)
    ax.set(xlabel="$x$", ylabel=label)
    return colours


def band(
    ax: Axes, kernel: xr.Dataset, name: str, *, color: str = BLUE, label: str = "estimate"
) -> None:
    """Draw one quantity of `Fit.kernel`, or of `Fit.recording`, with its 95% band."""
    along, low, high = kernel[kernel[name].dims[0]], kernel[f"{name}_low"], kernel[f"{name}_high"]
    ax.fill_between(along, low, high, color=color, alpha=0.25, linewidth=0)
    ax.plot(along, kernel[name], color=color, label=label)


def to_png(figure: Figure) -> bytes:
    """The figure as PNG data."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=STYLE["savefig.dpi"], facecolor="white")
    return buffer.getvalue()


def to_file(figure: Figure, kind: str) -> bytes:
    """The figure as the content of an "svg", "pdf" or "png" file, fit for print."""
    buffer = io.BytesIO()
    with own_settings():
        figure.savefig(buffer, format=kind, dpi=_DPI[kind], metadata=_UNDATED[kind])
    return buffer.getvalue()
