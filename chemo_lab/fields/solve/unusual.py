"""Whether stuck cells or a camera's gamma explain a film better than the usual faults do.

These two are kept out of the first search. In a film that hardly changes, either can win just by
making the kernel smoother, and then leads the search astray.
"""

from dataclasses import replace

import numpy as np

from ...inference.descent import Estimate
from .. import tuning
from .experiment import Experiment, Point
from .explanation import Explanation
from .faults import UNUSUAL
from .start import sought_faults


def _tempted(fitted: Explanation) -> bool:
    """Whether an unusual fault is admitted, as far as the slopes at this fit can tell."""
    old = fitted.experiment
    faults = sought_faults(old.likelihood.data, old.state.parts["density"].size, unusual=True)
    priors = {name: fault.loose for name, fault in faults.items()} | dict(old.verdict.priors)
    likelihood = replace(old.likelihood, faults=faults)
    wider = replace(old, likelihood=likelihood, verdict=replace(old.verdict, priors=priors))
    weighed = fitted._replace(experiment=wider).at(old.dispersion).reweighed()
    return bool(weighed.experiment.verdict.present & UNUSUAL)


def worth_a_search(estimate: Estimate[Point]) -> bool:
    """Whether the faults that some experiment needs may stand in for an unusual one."""
    follows_signal = estimate.local.unknowns.follows_signal  # a misfit is then the law's
    return any(
        (each.far_fetched and not follows_signal) or _tempted(Explanation(each, estimate.prior))
        for each in estimate.point
        if each.verdict.present or each.misfits
    )


def possible(experiment: Experiment) -> bool:
    """Whether there are such cells, and such cameras."""
    parts = experiment.state.parts
    return bool(0 <= parts["stuck"] < 1 and np.abs(parts["gamma"]) < tuning.LARGEST_LOG_GAMMA)


def _saving(usual: Explanation, other: Explanation) -> float:
    """The score that `other` saves, with both judged by the noise that it found."""
    first, second = usual.experiment, other.experiment
    likelihood = first.likelihood.on(data=second.likelihood.data)
    first = replace(first, likelihood=likelihood, state=likelihood.evaluate(first.state.parts))
    scores = [
        each.at(second.dispersion).score() for each in (usual._replace(experiment=first), other)
    ]
    return scores[0] - scores[1]


def is_better(usual: Estimate[Point], other: Estimate[Point]) -> bool:
    """Whether `other` explains the data with an unusual fault, and clearly better."""
    unusual = [each for each in other.point if each.verdict.present & UNUSUAL]
    if not unusual or not other.converged:
        return False
    if not all(possible(each) and not each.misfits for each in unusual):
        return False
    saving = sum(
        _saving(Explanation(first, usual.prior), Explanation(second, other.prior))
        for first, second in zip(usual.point, other.point, strict=True)
    )
    return saving > tuning.UNUSUAL_MARGIN
