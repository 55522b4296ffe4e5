"""Explorers for Jupyter: sliders that call the library and redraw a figure."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import ipywidgets
from matplotlib.figure import Figure

from chemo_utils.errors import InputError

from ..report.plots import to_png


class Stops(NamedTuple):
    """A slider's values, and the one at which it starts."""

    values: Sequence[Any]
    start: Any


def around(start: Any, others: Iterable[Any]) -> Stops:
    """Stops in order, which include the notebook's own value and begin there."""
    return Stops(sorted({start, *others}), start)


def explore(draw: Callable[..., Figure], **stops: Stops | Sequence[Any]) -> ipywidgets.VBox:
    """One slider for each keyword, over its values, and the figure that `draw` makes of them.

    A slider begins at its first value, unless `around` made its stops. A refused combination
    shows its message in place of the figure. Explorers need a running kernel, so tag their cells
    ``remove-cell`` to keep them off static pages.
    """
    sliders = {name: _slider(name, values) for name, values in stops.items()}
    image, message = ipywidgets.Image(format="png", width=720), ipywidgets.Label()

    def redraw(_change: object = None) -> None:
        # Hidden first: if the drawing fails, the last figure must not stand beside the new values.
        message.value, image.layout.visibility = "", "hidden"
        try:
            image.value = to_png(draw(**{name: slider.value for name, slider in sliders.items()}))
            image.layout.visibility = None
        except InputError as error:
            message.value = str(error)

    for slider in sliders.values():
        slider.observe(redraw, "value")
    redraw()
    return ipywidgets.VBox([*sliders.values(), message, image])


def _slider(name: str, stops: Stops | Sequence[Any]) -> ipywidgets.SelectionSlider:
    values, start = stops if isinstance(stops, Stops) else (stops, next(iter(stops)))
    return ipywidgets.SelectionSlider(
        options=values, value=start, description=name, continuous_update=False
    )
