"""What the user says about a recording, checked and laid on the grid of its data.

The model of a recording is

    recorded(t, x) = brightness(t) * lighting(x) * rho(t, x) + background(x) + dark(x),

and cells may pass through the ends of the view. Each part is estimated, switched off, or given.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chemo_utils.errors import InputError

Setting: TypeAlias = str | bool | ArrayLike | xr.Dataset | list[Any] | None
ENDS = ("auto", "closed", "open")
_ALONG = {"background": "x", "dark": "x", "lighting": "x", "brightness": "t"}


@dataclass(frozen=True, eq=False)
class Recording:
    """The keywords of `chemo_lab.fit` that describe a recording; they are explained there."""

    background: Setting = "auto"
    brightness: Setting = "auto"
    lighting: Setting = "auto"
    dark: Setting = None
    ends: Any = "auto"

    def stated(self) -> list[str]:
        """The keywords that are not at their defaults."""
        return [part.name for part in fields(self) if self.status(part.name) != "auto"]

    def status(self, name: str) -> str:
        """Whether a part is left to the fit ("auto"), is "off", or is "given"."""
        value = getattr(self, name)
        if name == "ends":
            if not isinstance(value, str) or value not in ENDS:
                raise InputError(f"ends is {value!r}. Give 'auto', 'closed' or 'open'.")
            return {"auto": "auto", "closed": "off", "open": "given"}[value]
        if value is None or isinstance(value, bool):
            return "off" if value is False else "auto"
        if not isinstance(value, str):
            return "given"
        if value not in ("auto", "off"):
            raise InputError(f"{name} is {value!r}. Give 'auto', 'off', or its measured values.")
        return value

    def split(self, experiments: int) -> list["Recording"]:
        """One for each experiment. A list with an entry for each is shared out among them."""
        lists = {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, list | tuple) and len(value) == experiments
        }
        return [
            replace(self, **{name: value[k] for name, value in lists.items()})
            for k in range(experiments)
        ]

    def aligned(self, data: xr.Dataset) -> "Recording":
        """The same, with given values labelled by the `t` or `x` of `data`, to survive sorting."""
        labelled: dict[str, Any] = {
            name: xr.DataArray(self._values(name, data, 0.0), coords={key: _axis(data, key)})
            for name, key in _ALONG.items()
            if self.status(name) == "given"
        }
        return replace(self, **labelled)

    def known(self, data: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The given brightness, lighting and offset, over the `t` or the `x` of `data`.

        The factors have a mean of 1, so that the density keeps the units of the data.
        """
        dark = self._values("dark", data, 0.0)
        offset = self._values("background", data, dark)  # a measured background includes the dark
        lighting = self._values("lighting", data, 1.0)
        if np.ptp(lighting):  # a constant is even light, on any scale
            lighting = lighting - dark
        brightness = self._values("brightness", data, 1.0)
        if not (lighting > 0).all():
            darkest = data.x.values[lighting.argmin()]
            raise InputError(
                f"The flat field is no brighter than the dark at x = {darkest:g}. "
                "Check that the two are not swapped, or fit only the part that is lit."
            )
        if not (brightness > 0).all():
            raise InputError("A given brightness is not positive. Give one factor for each frame.")
        return brightness / brightness.mean(), lighting / lighting.mean(), offset

    def _values(self, name: str, data: xr.Dataset, default: float | np.ndarray) -> np.ndarray:
        key = _ALONG[name]
        axis = _axis(data, key)
        value = getattr(self, name) if self.status(name) == "given" else default
        if isinstance(value, xr.Dataset) and "rho" in value:
            value = value.rho
        if isinstance(value, xr.DataArray) and key in value.indexes:
            value = _interpolated(name, value, key, axis)
        each = "position" if key == "x" else "frame"
        try:
            values = np.broadcast_to(np.asarray(value, dtype=float), axis.shape)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} does not match the data, which have {axis.size} {each}s. "
                f"Give one number, or one for each {each}."
            ) from None
        if not np.isfinite(values).all():
            raise InputError(f"{name} has a missing value. Give a number for each {each}.")
        return values


def _axis(data: xr.Dataset, key: str) -> np.ndarray:
    """The times or the positions. A single profile may have no time."""
    return np.atleast_1d(data[key].values if key in data.coords else 0.0).astype(float)


def _interpolated(name: str, given: xr.DataArray, key: str, axis: np.ndarray) -> np.ndarray:
    """`given`, averaged over its other axes, at the points of `axis`."""
    given = given.mean([other for other in given.dims if other != key]).dropna(key).sortby(key)
    points = given[key].values
    step = np.diff(points).max(initial=0)
    if not points.size or axis.min() < points[0] - step or axis.max() > points[-1] + step:
        raise InputError(
            f"{name} does not cover the data's {key}, from {axis.min():g} to {axis.max():g}. "
            "Give it over the same range, in the same units."
        )
    return np.interp(axis, points, given.values)
