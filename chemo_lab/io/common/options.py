"""Checks of the options of `read_experiment` that need no file."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from chemo_utils.errors import InputError, suggestion

CHOICES = {
    "axis": ("x", "y", "z", "r"),
    "dimensions": (1, 2, 3),
    "duplicates": ("refuse", "split", "drop"),
    "decimal": (None, "point", "comma"),
    "layout": (None, "tx", "xt"),
}
QUANTITIES = ("track", "t", "frame", "x", "y", "z", "rho", "J")


def require_centre(centre: Any, axis: str) -> tuple[float, ...]:
    """Two or three finite coordinates."""
    if centre is None:
        raise InputError("The axis r is the distance from a point. Give it, as in --centre 40 25.")
    if axis not in ("x", "r"):
        raise InputError(f"The gradient cannot lie both along {axis} and about a centre. Give one.")
    point = np.asarray(centre)
    if (
        point.shape not in ((2,), (3,))
        or point.dtype.kind not in "iuf"
        or not np.isfinite(point).all()
    ):
        raise InputError(f"centre is {centre!r}. Give two or three finite numbers: x, y and z.")
    return tuple(point.astype(float).tolist())


def require_region(region: Any) -> tuple[int, ...]:
    """Two or four whole numbers."""
    edges = np.asarray(region)
    if edges.shape not in ((2,), (4,)) or edges.dtype.kind not in "iu":
        raise InputError(f"region is {region!r}. Give whole numbers of pixels: X0 X1 Y0 Y1.")
    return tuple(edges.tolist())


def parse_columns(columns: str | Mapping[str, str | int]) -> dict[str, str | int]:
    """The heading, or the number from 1, that the user gave for each quantity.

    Example:
        >>> parse_columns("track=Cell no., t=2, x=Position, µm")
        {'track': 'Cell no.', 't': 2, 'x': 'Position, µm'}
    """
    if isinstance(columns, str):
        parts = re.split(r"[,;](?=\s*\w+\s*=)", columns.strip(" ,;"))
        pairs: list[Any] = [part.partition("=")[::2] for part in parts]
    else:
        pairs = list(columns.items()) if isinstance(columns, Mapping) else []
    if not pairs or not all(str(wanted).strip() for _, wanted in pairs):
        raise InputError(
            f"columns is {columns!r}. Give each quantity a heading or a number, as in "
            "track=Cell,t=2,x=3."
        )
    by_case = {name.lower(): name for name in QUANTITIES}
    chosen: dict[str, str | int] = {}
    for name, wanted in pairs:
        if (role := by_case.get(str(name).strip().lower())) is None:
            raise InputError(f"columns names {name!r}. {suggestion(str(name), QUANTITIES)}")
        if role in chosen:
            raise InputError(f"columns names {role} twice. Give it once.")
        text = str(wanted).strip()
        numbered = isinstance(wanted, numbers.Integral) or re.fullmatch(r"-?[0-9]{1,9}", text)
        if numbered and int(text) < 1:
            raise InputError(f"columns gives {text} for {role}. The first column is number 1.")
        chosen[role] = int(text) if numbered else text.strip("'\"")
    if "track" in chosen and chosen.keys() & {"rho", "J"}:
        raise InputError("columns names both a track and a field. Leave out track, or rho and J.")
    return chosen
