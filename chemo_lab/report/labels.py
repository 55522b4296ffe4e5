"""The names and the units of what a fit reports.

Units come from the user's file, so no label is parsed as mathematics.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TITLES = {
    "T0": "T₀",
    "T1": "T₁",
    "rate_plus": "λ₊",
    "rate_minus": "λ₋",
    "drift": "drift Γ",
    "diffusion": "diffusion D",
}
"""The quantities in every `Fit.kernel`, in the order of the columns of `kernel.csv`."""

ALL_TITLES = TITLES | {"tumble_rate": "tumble rate", "tumble_bias": "tumble bias"}
"""The same, and those that a fit of swimming cells adds."""

LONGEST_UNIT = 30  # characters; a longer one would crowd the axes out of a figure


class Labelled(Protocol):
    """An experiment, a `Fit` or a prediction."""

    @property
    def attrs(self) -> Mapping[Any, Any]: ...


def units_of(data: Labelled) -> dict[str, str]:
    """The units of x, t, the speed and each quantity of `Fit.kernel`; empty where unknown."""
    x, t = data.attrs.get("x_unit", ""), data.attrs.get("t_unit", "")
    rate, length, time = f"1/{t}" if t else "", x or "length", t or "time"
    speed, diffusion = (f"{length}{power}/{time}" if x or t else "" for power in ("", "²"))
    kernel = dict.fromkeys(ALL_TITLES, rate) | {"drift": speed, "diffusion": diffusion}
    return {"x": x, "t": t, "speed": speed, **kernel}


def with_unit(name: str, unit: str) -> str:
    """A label such as "x (µm)"."""
    return f"{name} ({unit[:LONGEST_UNIT]})" if unit else name


def position_name(data: Labelled) -> str:
    """What the kernel's coordinate is called: r if it is the distance from a point, or else x."""
    return "r" if "centre" in data.attrs else "x"


def label(ax: "Axes", x: str, y: str) -> None:
    """Name both axes, with text that is shown as it is."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
