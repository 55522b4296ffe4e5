"""Whether the residuals of an experiment are noise and, if they are not, what they look like."""

import numpy as np
import xarray as xr

from ...inference.notices import Notice
from .. import tuning
from ..data.observations import block_sums
from ..solve.experiment import Experiment

SWITCHES = ("background", "brightness", "lighting", "ends")


def _pattern(experiment: Experiment) -> float:
    """The part of the residuals that noise does not explain, as a share of the signal."""
    state, data = experiment.state, experiment.likelihood.data
    left, signal = (
        np.sum(block_sums(values, *tuning.BLOCKS) ** 2, axis=(1, 2))
        for values in (state.difference, data.values)
    )
    signal = signal.clip(tuning.FAINT_FLUX * signal[0])
    return float(np.sqrt((1 - 1 / state.excess) * left / signal).max())


def _fades_quickly(residual: np.ndarray) -> bool:
    """Whether residuals lose their likeness within frames, as the counts of diffusing cells do.

    Their correlation falls as the root of the lag. That of a wrong model hardly falls.
    """
    next_frame = np.mean(residual[1:-1] * residual[:-2], axis=1)
    fall = next_frame - np.mean(residual[2:] * residual[:-2], axis=1)
    clear = fall.mean() > tuning.DISAGREEMENT * fall.std() / np.sqrt(fall.size)
    return bool(clear and np.median(fall) > tuning.FADES * np.median(next_frame))


def _cause(experiment: Experiment, source: xr.Dataset) -> str:
    """What the residuals of the density point to, with its remedy.

    A wrong model leaves them smooth in x. So what lasts in their rough part belongs to the pixels,
    if it lasts throughout, and otherwise to the cells that were counted.
    """
    residual = experiment.state.residual[0]
    rough = np.diff(residual, 2)
    rough = rough / np.sqrt(np.mean(rough**2)).clip(1e-300)

    def correlation(lag: int) -> float:
        return float(np.mean(rough[lag:] * rough[:-lag]))

    least = max(tuning.CORRELATED, tuning.CLEARLY / np.sqrt(rough.size / 2))
    briefly, throughout = correlation(1), correlation(len(rough) // 2)
    if throughout > max(least, briefly / 2):
        place = source.x.values[1 + np.abs(rough.mean(axis=0)).argmax()]
        return (
            f"Something sharp stays in one place, as dirt would, most clearly at x = {place:.4g}. "
            "Give a flat field and a picture of the background, or leave that place out."
        )
    if briefly > least or (experiment.likelihood.persistent and _fades_quickly(residual)):
        return (
            "The noise itself lasts, as it does when the same cells are counted in every frame. "
            "Fit their tracks if you can."
        )
    recording = experiment.likelihood.data.recording
    if off := [name for name in SWITCHES if recording.status(name) == "off"]:
        return f"The search for faults was off for {', '.join(off)}. Leave that to the fit."
    frames, points = residual.shape
    sums = np.abs(block_sums(residual, *tuning.BLOCKS))
    middle = (np.array(np.unravel_index(sums.argmax(), sums.shape)) + 0.5) / sums.shape
    frame, point = (middle * [frames, points]).astype(int)
    return (
        "No cause that the fit can test explains this. Look at the data near "
        f"t = {source.t.values[frame]:.4g}, x = {source.x.values[point]:.4g}, where it is worst."
    )


def misfit_warning(
    experiment: Experiment, source: xr.Dataset, name: str, refined: bool, *, explained: bool
) -> Notice | None:
    """A warning if the residuals are not noise, and that matters.

    It gives a cause, unless the misfit is `explained` by another warning.
    """
    pattern = _pattern(experiment)
    if experiment.patterned and pattern >= (tuning.PATTERN if refined else tuning.WEAK_PATTERN):
        finding = (
            f"have a pattern of about {pattern:.1%} of the signal, "
            f"{np.sqrt(experiment.state.excess):.1f} times what independent noise would leave"
        )
    elif experiment.likelihood.persistent:
        finding = "last from frame to frame, as independent noise would not"
    else:
        return None
    text = (
        f"The model does not fit {name}: the residuals {finding}. The intervals are widened, but "
        "the estimate may be biased."
    )
    return Notice(text if explained else f"{text} {_cause(experiment, source)}", "misfit")
