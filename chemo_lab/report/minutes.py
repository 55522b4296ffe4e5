"""A fit of slow cells as it is shown: per minute."""

from dataclasses import replace
from typing import Any, cast

from ..inference.averages import pace_of_fit
from ..inference.details import Details
from ..inference.result import Fit

# The entries of `Fit.details` that are shown, by the power of the time in their unit.
_PER_TIME = (
    *("mean_drift", "plain_drift", "plain_drift_y", "plain_drift_z", "drift_less_stage"),
    *("speed", "plain_speed", "run_speed", "plain_diffusion"),
    *("mean_tumble_rate", "mean_tumble_bias", "rotational_diffusion"),
)
_POWERS = dict.fromkeys(_PER_TIME, -1) | {"tumble_time": 1, "plain_diffusion_lag": 1}
_ENDINGS = ("", "_low", "_high", "_error")


def as_shown(fit: Fit) -> Fit:
    """`fit`, or for slow cells a copy whose kernel, speed and quoted details are per minute.

    The copy serves the answer, the tables and the curves. Its other parts still count seconds.
    """
    if not fit.data or (pace := pace_of_fit(fit)).factor == 1:
        return fit
    details: dict[str, Any] = dict(fit.details)
    for name, power in _POWERS.items():
        for key in details.keys() & {name + ending for ending in _ENDINGS}:
            details[key] /= pace.factor**power
    first = fit.data[0].copy(deep=False)
    first.attrs = first.attrs | {"t_unit": pace.time}
    return replace(
        fit,
        kernel=fit.kernel * pace.factor,
        speed=fit.speed * pace.factor,
        details=cast(Details, details),
        data=(first, *fit.data[1:]),
    )
