"""Whether the fitted model explains the data. Nothing is claimed from one that does not.

The search for faults cannot judge this, since faults are flexible enough to absorb much of a
misfit. So four questions are asked after it. Does another model do better? Is the basis wrong? Are
the residuals noise? Can the faults be believed? The first that fails gives the warning.
"""

import numpy as np

from ...inference.notices import Notice
from .. import tuning
from ..data import Data
from ..solve import Solution
from ..solve.experiment import Experiment
from .kernel_checks import basis_warning
from .residuals import misfit_warning
from .rivals import best_rival


def _rival_warning(data: Data, solution: Solution, k: int) -> Notice | None:
    rival, name = best_rival(data, solution, k), data.names[k]
    if rival == "changing drift":
        return Notice(
            f"The gradient in {name} seems to change in time: a drift that changes explains the "
            "film better than a steady one does. The fit assumes a steady drift, so its figures "
            "may be far outside their intervals, and the drift may have the wrong sign. Nor can it "
            "judge the recording. Give the attractant's concentration over time and place, as "
            "signal= or --signal. If it is known to be steady, the cells do not all keep to one "
            "kernel.",
            "drift_changes",
        )
    if rival == "another speed":
        return Notice(
            f"The first frames of {name} contradict the speed of {data.units.speed:g}: another "
            "speed explains them better. The figures may be far outside their intervals. Check "
            "the speed, its units and eps, or fit with no speed.",
            "wrong_speed",
        )
    return None


def _incredible(experiment: Experiment) -> list[str]:
    """The faults that are too large to believe, in words.

    One simple fault that explains a whole film is believed, however large it is.
    """
    present = experiment.verdict.present - {"initial flux"}
    if len(present) < 2 and "pattern" not in present:
        return []
    brightness, lighting, background = experiment.likelihood.curves(experiment.state.parts)
    factors = {"brightness": brightness, "light": lighting}
    words = [
        f"a {name} that changes {factor:.0f}-fold"
        for name, curve in factors.items()
        if (factor := curve.max() / curve.min()) > tuning.INCREDIBLE_FACTOR
    ]
    shares = background / np.abs(experiment.state.signal[0]).mean()
    if np.ptp(shares) > tuning.INCREDIBLE_BACKGROUND and len(present - {"background"}) > 1:
        words.append(f"a background that varies by {np.ptp(shares):.0%} of the cells' signal")
    elif -shares.mean() > tuning.INCREDIBLE_BACKGROUND:
        words.append(f"a background of {shares.mean():.0%} of the cells' signal")
    return words


def _incredible_warning(experiment: Experiment, name: str) -> Notice | None:
    if not (words := _incredible(experiment)):
        return None
    return Notice(
        f"The model fits {name} only with several faults at once, and with {' and '.join(words)}. "
        "Faults so large more likely stand in for something that the model lacks, so none is "
        "reported, and the figures may be far outside their intervals. If they are real, measure "
        "them and give them.",
        "incredible_faults",
    )


def objections(data: Data, solution: Solution) -> list[Notice]:
    """Why the fit is not to be believed. If it explains the data, there is nothing."""
    rivals = [_rival_warning(data, solution, k) for k in range(len(data.names))]
    if any(rivals):  # the kernel is shared, so the other experiments may misfit through no fault
        return [each for each in rivals if each]
    of_basis = basis_warning(data, solution)
    warnings = [
        misfit_warning(each, source, name, solution.refined, explained=bool(of_basis))
        or (None if of_basis else _incredible_warning(each, name))
        for each, source, name in zip(solution.experiments, data.sources, data.names, strict=True)
    ]
    return [each for each in warnings if each] + of_basis
