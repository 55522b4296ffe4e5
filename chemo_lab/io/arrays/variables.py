"""Named arrays before they are loaded, and what a file records beside them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.headings import MICROMETRES, canonical_unit
from ..common.source import Source

RECORDED = ("eps", "speed")  # numbers of the model that a file may hold beside its data
_UNIT_VARIABLES = {"x_unit": "x", "t_unit": "t"}
UNIT_TEXTS = ("units", "unit", *_UNIT_VARIABLES)
_LONGEST_UNIT = 100  # characters


@dataclass
class Variable:
    """An array that is not loaded yet, with what its file says of it."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    unit: str = ""
    dimensions: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of its values."""
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the dimensions that are longer than 1. Each is empty if it has none."""
        names = self.dimensions or ("",) * len(self.shape)
        return tuple(name for name, length in zip(names, self.shape, strict=True) if length != 1)


def text(value: Any) -> str:
    """An attribute or a small array as text, or "" if it holds none."""
    values = np.ravel(value)
    parts = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist()]
    return "".join(part for part in parts if isinstance(part, str))


def add_recorded_units(
    units: dict[str, str], variables: Mapping[str, Variable], attrs: Mapping[str, Any]
) -> None:
    """Add the units that stand in variables of their own, or in attributes of the whole file."""
    for name in UNIT_TEXTS:
        small = name in variables and variables[name].size < _LONGEST_UNIT
        unit = canonical_unit(text(variables[name].load() if small else attrs.get(name, "")))
        if unit and name in _UNIT_VARIABLES:
            units[_UNIT_VARIABLES[name]] = unit
        elif unit in MICROMETRES and units.get("x") == "":  # any other "unit" may be the density's
            units["x"] = unit


def recorded_numbers(
    source: Source, variables: Mapping[str, Variable], attrs: Mapping[str, Any]
) -> dict[str, float]:
    """The file's own eps and speed."""
    recorded = {}
    for name in RECORDED:
        scalar = name in variables and variables[name].size == 1
        value = np.ravel(variables[name].load() if scalar else attrs.get(name, ()))
        if value.size == 1 and value.dtype.kind in "iuf" and 0 < value[0] < np.inf:
            recorded[name] = float(value[0])
    if "speed" in recorded and (source.dt is not None or source.pixel_size is not None):
        source.note(f"The file's speed of {recorded.pop('speed'):g} has no unit, and was not used.")
    for name, number in recorded.items():
        source.note(f"The file records {name} = {number:g}.")
    return recorded
