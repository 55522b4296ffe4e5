"""Fields made ready to fit.

`observations` checks and scales them, takes off what is given of the `recording`, and estimates
their `noise`. `patterns` says what they show before any fit, with a weak form's `quadrature`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from chemo_utils.errors import InputError

from ...inference.unknowns import Units
from .. import tuning
from .observations import Observation, checked
from .patterns import flux_pattern, speed_ratio
from .recording import Recording


@dataclass(frozen=True, eq=False)
class Data:
    """The experiments as given, which are the `sources`, and as `observations` without units.

    Attributes:
        speed: None, unless it was given or recorded.
        flux: Whether it is "none", "proportional" to the density at all times, or "varying".
        other_speed: The speed at which the flux conserves mass, if that contradicts `speed`.
    """

    names: list[str]
    sources: list[xr.Dataset]
    observations: list[Observation]
    units: Units
    eps: float
    speed: float | None
    flux: str
    other_speed: float | None

    @property
    def in_units(self) -> bool:
        """Whether the data name their units, in which a speed of 1 would be a coincidence."""
        return any(each.attrs.get(key) for each in self.sources for key in ("x_unit", "t_unit"))


def prepare(
    experiments: Sequence[xr.Dataset], recording: Recording, *, eps: float, speed: float | None
) -> Data:
    """Check and scale the data. If the flux clearly shows a speed, that sets the units."""
    names = [e.attrs.get("source") or f"experiment {k}" for k, e in enumerate(experiments, 1)]
    sources = [checked(each, name) for each, name in zip(experiments, names, strict=True)]
    recordings = list(map(Recording.aligned, recording.split(len(names)), experiments))
    x = np.concatenate([each.x.values for each in sources]).astype(float)
    duration = max(float(np.ptp(each.t.values)) for each in sources)
    units = Units(x.min(), np.ptp(x), duration or 1.0, speed or 1.0)

    def scaled(units: Units) -> list[Observation]:
        return [Observation.of(each, k, units, recordings[k]) for k, each in enumerate(sources)]

    observations, other_speed = scaled(units), None
    ratio, error = speed_ratio(observations)
    if abs(ratio - 1) > max(tuning.LEAST_CONFLICT, tuning.CONFLICT * error):
        resolved = all(min(each.t.size, each.x.size) >= tuning.RESOLVED for each in observations)
        if ratio < 0 and resolved:
            raise InputError("J points against the motion of the density. Reverse the sign of J.")
        if ratio > 0 and speed is None:
            units = replace(units, speed=ratio)
            observations = scaled(units)
        elif speed is not None and resolved:
            other_speed = ratio * speed

    flux = flux_pattern(observations)
    if flux != "none" and any(each.t.size == 1 for each in observations):
        raise InputError(
            "A single profile is taken as a steady state, so it cannot have a flux, or join "
            "experiments that change. Fit its density by itself."
        )
    return Data(names, sources, observations, units, eps, speed, flux, other_speed)
