"""A fit in a few sentences: whether the cells drift, which way, how fast, how surely, and where."""

from collections.abc import Sequence

import numpy as np

from ..inference.averages import misses_diffusion, misses_drift, plain_leads, unexplained
from ..inference.intervals import Z95
from ..inference.notices import runs_of
from ..inference.plain_drift import ACROSS
from ..inference.result import Fit
from ..migration.direction import axis_names
from . import estimates
from .estimates import at, gradient_changes, measured, place
from .labels import position_name, units_of
from .law import law_answer
from .minutes import as_shown
from .rounding import Interval

# A claim about some place is picked from many places, so it needs more than a 95% interval. Three
# standard errors keep false claims below 5% over some twenty independent stretches.
SURE = 3.0
CERTAIN = 10.0  # standard errors; the intervals are not so exact that a larger count means more
NO_ANSWER = "This fit was saved without an answer in words. Fit the data again to have one."
_TIMES = {"s": "second", "min": "minute", "": "unit of time"}
_RADIAL = ("away from the centre", "towards the centre")
UNREAD = (
    "The file's other coordinates were not read, so a drift across the axis would be missed. In "
    "Python, read them with all_axes=True."
)
STAGE = "The stage or the sample drifts, and carries the cells with it."
NOT_FIRM = "The model does not explain the data, so that is no firm finding."
LAW_NOT_FIRM = "The model under the law does not explain all of the data, so these are not firm."
SPEED_VARIES = (
    "A speed that varies along the channel would explain this film, with no bias at all.",
    "What follows of the drift holds only if the speed is the same everywhere.",
)
UNSTEADY = (
    "The drift seems to change during the film.",
    "This fit assumes that it does not, so it cannot tell which way the cells drift, how fast, or "
    "how fast they spread.",
)


def answer(fit: Fit) -> list[str]:
    """What a fit says about the cells, as plain sentences. The report and `chemo fit` open so.

    Example:
        >>> from chemo_lab import fit
        >>> from chemo_utils import Model, simulate
        >>> fields = simulate(Model(T0=2, T1=-1, rho0="exp(-x**2)"), frames=21, points=41)
        >>> answer(fit(fields))[0][:33]
        'The cells drift towards larger x.'
    """
    if not fit.data:  # it was loaded, and where the cells were is no longer known
        return list(fit.stored.get("answer", [NO_ANSWER]))
    if fit.law is not None:
        stage = [STAGE] * ("stage_drift" in fit.codes)
        doubt = [LAW_NOT_FIRM] * (fit.law["fits"] and unexplained(fit))
        return stage + law_answer(fit) + doubt + caution(fit.warnings)
    if fit.details.get("steady"):
        return _steady(fit) + caution(fit.warnings)
    if gradient_changes(fit):
        return [*UNSTEADY, *caution(fit.warnings)]
    shown = as_shown(fit)
    # Along one axis, an approximate model's speed is only a scatter, and the plain one is given.
    has_plain_speed = fit.estimator == "tracks" and plain_leads(fit) and "fmi_along" in fit.details
    runs = [] if misses_drift(fit) or has_plain_speed else _runs(shown)
    return _drift(shown) + _spreading(shown) + runs + _minutes(fit, shown) + caution(fit.warnings)


def _drift(fit: Fit) -> list[str]:
    """All that is said of the drift. What would overturn the fitted one comes first."""
    held = np.array_equal(fit.kernel.T1_low, fit.kernel.T1_high)
    if held and not fit.kernel.T1.any():
        return ["The drift was not measured: T1 was held at zero, which means no drift."]
    if "drifts_differ" in fit.codes:
        return _replicates(fit) + _plain_figure(fit)
    if relative := estimates.detail(fit, "drift_less_stage"):
        figure = relative.in_words(units_of(fit)["drift"])
        return [
            STAGE,
            f"Relative to the stuck cells, the plain mean velocity is {figure}, where positive is "
            f"{_way(fit, 1)}.",
        ]
    assumed = ["T1 was held, so the direction of the drift was assumed."] * held
    if not (plain_leads(fit) and (plain := estimates.detail(fit, "plain_drift"))):
        direction = _direction(fit, estimates.mean_drift(fit))
        doubt = [*SPEED_VARIES] * ("speed_varies" in fit.codes)
        return doubt + _off_axis(fit, direction) + _plain_figure(fit) + _variation(fit) + assumed

    direction = _direction(fit, plain, places=not misses_drift(fit), by_model=False)
    fitted = estimates.mean_drift(fit).in_words(units_of(fit)["drift"])
    if misses_drift(fit):
        model = [f"The tumbling model does not describe these cells: its drift is {fitted}."]
    else:
        model = [f"The model only approximates these cells, and its drift is {fitted}."]
        model += _variation(fit)
    return _off_axis(fit, direction) + _plain_figure(fit) + _indices(fit) + model + assumed


def _way(fit: Fit, sign: float, coordinate: int = 0) -> str:
    """A direction along the gradient, or along one of the other coordinates."""
    if position_name(fit) == "r":
        ways = ("anticlockwise", "clockwise") if coordinate else _RADIAL
        return ways[int(sign <= 0)]
    ours, theirs = "xyz"[coordinate], axis_names(fit.attrs)[coordinate]
    renamed = "" if ours == theirs else f" (the file's {theirs})"
    if fit.attrs.get("angle") and coordinate < 2:
        renamed = f" (at {fit.attrs['angle'] + 90 * coordinate:g}° in the file)"
    return f"towards {'larger' if sign > 0 else 'smaller'} {ours}{renamed}"


def _off_axis(fit: Fit, direction: list[str]) -> list[str]:
    """`direction`, which speaks of the axis alone, with any drift or line that lies off it."""
    if "tilted" in fit.codes:
        opening = "The cells keep to a line that is tilted from the axis that was fitted."
    elif "off_axis" in fit.codes:
        across = {k: estimates.detail(fit, name) for k, name in enumerate(ACROSS, 1)}
        value, coordinate = max(
            ((v.value, k) for k, v in across.items() if v), key=lambda p: abs(p[0])
        )
        opening = f"The cells drift {_way(fit, value, coordinate)}, off the axis that was fitted."
    else:
        return direction
    first, *others = direction
    return [opening, f"Along that axis, {first[0].lower()}{first[1:]}", *others]


def _replicates(fit: Fit) -> list[str]:
    mean = estimates.detail(fit, "plain_drift") if misses_drift(fit) else None
    mean = mean or estimates.mean_drift(fit)
    figure = mean.in_words(units_of(fit)["drift"])
    doubt = ["So they are too few to show that another experiment would drift the same way."]
    return [
        "The experiments disagree on the drift.",
        f"With their scatter, its mean is {figure}, where positive is {_way(fit, 1)}.",
        *doubt * (mean.low <= 0 <= mean.high),
    ]


def _stretches(fit: Fit, inside: np.ndarray) -> str:
    """Where a mask over the kernel's points is true, in words."""
    return " or ".join(
        f"between {place(fit, first)} and {place(fit, last).partition('= ')[2]}"
        if last > first
        else f"at {place(fit, first)}"
        for first, last in runs_of(inside)
    )


def _sure_band(fit: Fit, name: str = "drift") -> tuple[np.ndarray, np.ndarray]:
    """The band of a quantity, widened so that it holds at all places together."""
    value, low, high = (fit.kernel[name + end].values for end in estimates.ENDS)
    return value + SURE / Z95 * (low - value), value + SURE / Z95 * (high - value)


def _errors_from_zero(drift: Interval) -> float:
    inner = drift.low if drift.value > 0 else drift.high
    if inner == drift.value:
        return np.inf if drift.value else 0.0
    return Z95 * abs(drift.value / (drift.value - inner))


def _has_doubt(fit: Fit) -> bool:
    """Whether the fitted drift may be wrong, however small its standard error."""
    return unexplained(fit) or "speed_varies" in fit.codes


def _verb(fit: Fit, verb: str) -> str:
    return f"seem to {verb}" if _has_doubt(fit) else verb


def _one_way(fit: Fit, mean: Interval, *, by_model: bool) -> list[str]:
    """For a mean drift whose interval excludes zero."""
    sign, errors = np.sign(mean.value), _errors_from_zero(mean)
    count = f"over {CERTAIN:.0f}" if errors > CERTAIN else f"{errors:.1f}"
    distance = f"That is {count} standard errors from zero"
    if by_model and _has_doubt(fit):
        verb, verdict = "seem to drift", [NOT_FIRM] * unexplained(fit)
    elif errors >= SURE:
        verb, verdict = "drift", [f"{distance}, so chance cannot explain it."]
    else:
        verb, verdict = "probably drift", [f"{distance}, so chance could still explain it."]
    return [
        f"The cells {verb} {_way(fit, sign)}.",
        f"On average they do so at {mean.times(sign).in_words(units_of(fit)['drift'])}.",
        *verdict,
    ]


def _direction(
    fit: Fit, mean: Interval, *, places: bool = True, by_model: bool = True
) -> list[str]:
    """Whether the cells drift, which way, how fast and how surely.

    With `places`, the kernel's band may show a drift that the `mean` hides. A mean that was not
    found `by_model` holds whether or not the model fits.
    """
    unit, (low, high) = units_of(fit)["drift"], _sure_band(fit)
    sure_of = {1: low > 0, -1: high < 0}
    ways = [sign for sign in sure_of if places and sure_of[sign].any()]
    where = [f"{_way(fit, sign)} {_stretches(fit, sure_of[sign])}" for sign in ways]
    average = f"On average the drift is {mean.in_words(unit)}"
    signed_average = f"{average}, where positive is {_way(fit, 1)}."
    drift, firm, doubt = _verb(fit, "drift"), not _has_doubt(fit), [NOT_FIRM] * unexplained(fit)
    if len(ways) == 2:
        return [
            f"The cells {drift} both ways: {where[0]}, and {where[1]}.",
            *(["Both directions are too clear for chance."] if firm else doubt),
            signed_average,
        ]
    errors, sign = _errors_from_zero(mean), np.sign(mean.value)
    if (errors >= SURE and ways != [-sign]) or (errors > Z95 and not ways):
        return _one_way(fit, mean, by_model=by_model)
    if ways:
        clearly = ", too clearly for chance" * firm
        return [
            f"The cells {drift} {where[0]}{clearly}. Elsewhere it is less clear.",
            *doubt,
            signed_average,
        ]
    return [
        "The data show no drift that chance could not explain.",
        f"{average}, so a drift within that range could have been missed.",
        *doubt * by_model,
    ]


def _plain_figure(fit: Fit) -> list[str]:
    """The plain mean velocity, with a part for each coordinate."""
    parts = []
    for coordinate, name in enumerate(("plain_drift", *ACROSS)):
        if (velocity := estimates.detail(fit, name)) is not None:
            sign = np.sign(velocity.value) or 1.0
            figure = velocity.times(sign).in_words(units_of(fit)["drift"])
            parts.append(f"{figure}, {_way(fit, sign, coordinate)}")
    if not parts:
        return []
    unread = len(parts) == 1 < fit.attrs.get("coordinates", 1) and position_name(fit) == "x"
    sentence = f"With no model, their plain mean velocity is {', and '.join(parts)}."
    return [sentence, UNREAD] if unread else [sentence]


def _indices(fit: Fit) -> list[str]:
    speed, index = (estimates.detail(fit, name) for name in ("plain_speed", "fmi_along"))
    if speed is None or index is None:
        return []
    return [
        f"They move at {speed.in_words(units_of(fit)['speed'])}, with a forward migration index "
        f"of {index.in_words()}."
    ]


def _minutes(fit: Fit, shown: Fit) -> list[str]:
    if shown is fit:
        return []
    drift = estimates.detail(fit, "plain_drift") if plain_leads(fit) else None
    drift = estimates.detail(fit, "drift_less_stage") or drift or estimates.mean_drift(fit)
    return [
        "These cells are slow, so the figures are per minute. The files keep seconds, in which "
        f"the drift is {drift.texts()[0]} {units_of(fit)['drift']}."
    ]


def _variation(fit: Fit) -> list[str]:
    """Whether the drift varies: it does if no constant fits inside its widened band."""
    if "common_origin" in fit.codes:
        return ["The tracks share their origin, so they say nothing about places."]
    low, high = _sure_band(fit)
    along = "with the distance" if position_name(fit) == "r" else "along the channel"
    if not low.max() > high.min():
        return [f"The data show no clear change in the drift {along}."]
    unit = units_of(fit)["drift"]
    first, second = (
        f"{at(fit.kernel, 'drift', index).texts()[0]} {unit}".strip() + f" at {place(fit, index)}"
        for index in sorted((int(low.argmax()), int(high.argmin())))
    )
    varies = "seems to vary" if _has_doubt(fit) else "varies"
    return [f"The drift {varies} {along}: it is {first}, and {second}."]


def _plain_spreading(fit: Fit) -> list[str]:
    opening = "The model's diffusion does not hold for these cells."
    if (plain := estimates.detail(fit, "plain_diffusion")) is None:
        return [opening, "To measure it with no model, film longer tracks in a wider field."]
    units, lag = units_of(fit), fit.details["plain_diffusion_lag"]
    figure = plain._replace(low=max(plain.low, 0.0)).in_words(units["diffusion"])
    within = f"{lag:.3g} {units['t']}".strip()
    later = ["With their long memory, it may differ over longer times."]
    return [
        opening,
        f"With no model, it is {figure}, over {within}.",
        *later * ("long_memory" in fit.codes),
    ]


def _spreading(fit: Fit) -> list[str]:
    if misses_diffusion(fit):
        return _plain_spreading(fit)
    index = int(np.searchsorted(estimates.presence(fit).cumsum(), 0.5))  # the median cell's place
    diffusion = at(fit.kernel, "diffusion", index)
    if estimates.is_vague(diffusion):
        return ["The data do not determine how fast the cells spread."]
    figure = diffusion.in_words(units_of(fit)["diffusion"])
    subject = "They" if "common_origin" in fit.codes else f"At {place(fit, index)}, they"
    spread = "seem to spread" if unexplained(fit) else "spread"
    return [f"{subject} {spread} with a diffusion coefficient of {figure}."]


def _runs(fit: Fit) -> list[str]:
    """How fast the cells swim and how often they turn, or why that is not known."""
    units = units_of(fit)
    if fit.estimator == "fields":
        if not estimates.speed_is_assumed(fit):
            return []
        return [
            "These data do not tell the cells' speed. The drift and the diffusion hold without it, "
            "but T0, T1 and the turning rates need it: give --speed."
        ]
    if not measured(fit, "T0"):
        return ["The frames are too far apart to show single runs, so the rates are unknown."]
    swimming = estimates.speed(fit).times(1 / fit.eps)
    sentence = f"They run at {swimming.in_words(units['speed'])}"
    if (rate := estimates.detail(fit, "mean_tumble_rate")) is not None:
        per = f"times per {_TIMES.get(units['t'], units['t'])}"
        sentence += f", and tumble {rate.in_words(per)}"
    return [sentence + "."]


def _steady(fit: Fit) -> list[str]:
    """A density that does not change tells only the ratio of the drift to the diffusion."""
    ratio = estimates.detail(fit, "drift_over_diffusion")
    low, high = _sure_band(fit, "T1")
    signs = [sign for sign, sure in ((1, high.min() < 0), (-1, low.max() > 0)) if sure]
    if "drifts_differ" in fit.codes:  # the bands then hold for no experiment
        signs = []
    if not signs and ratio and _errors_from_zero(ratio) >= SURE:
        signs = [np.sign(ratio.value)]
    ways = [_way(fit, sign) for sign in signs]
    direction = [
        "The data show no drift that chance could not explain.",
        f"The cells {_verb(fit, 'drift')} {''.join(ways)}.",
        f"The cells {_verb(fit, 'drift')} both ways, depending on the place.",
    ][len(ways)]
    unit = units_of(fit)["x"]
    size = f", which is {ratio.in_words(unit and f'per {unit}')} on average" if ratio else ""
    return [
        direction,
        *[NOT_FIRM] * unexplained(fit),
        "A density that does not change cannot tell how fast. It gives only the drift divided by "
        f"the diffusion{size}.",
    ]


def caution(warnings: Sequence[str]) -> list[str]:
    """The last sentence of an answer, if there are any warnings."""
    if not warnings:
        return []
    which = "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"
    return [f"Read {which} below before you rely on these figures."]
