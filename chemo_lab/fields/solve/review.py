"""After a descent: do the residuals call for another estimate of the noise, or for finer grids?"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from .. import tuning
from ..data.noise import flicker_size
from ..data.observations import Observation
from .experiment import Experiment
from .likelihood import State
from .start import grids


def _persists(experiment: Experiment) -> bool:
    """Whether a part of the residuals that matters lasts to the next frame."""
    r, data = experiment.state.residual, experiment.likelihood.data
    squares = np.sum(r**2, axis=(1, 2)).clip(1e-300)
    correlation = np.sum(r[:, 1:] * r[:, :-1], axis=(1, 2)) / squares
    chance = tuning.CLEARLY / np.sqrt(data.measured.sum(axis=(1, 2)))
    clear = correlation > np.maximum(tuning.CORRELATED, chance)
    matters = correlation * data.relative(experiment.state.difference) ** 2 > tuning.PATTERN**2
    return bool((clear & matters).any())


def _inflation(experiment: Experiment, prior: np.ndarray) -> float:
    """The number of values after the first frame, over the number that the fit leaves free."""
    root = experiment.with_others().posterior(block_diag(prior, experiment.own_prior()))[1]
    spent = np.sum((experiment.chi_square.A @ root) ** 2)
    measured = experiment.likelihood.data.measured
    later = measured[:, 1:].sum()
    return float(later / np.clip(measured.sum() - spent, tuning.LEAST_FREEDOM * later, later))


def _flickers(data: Observation, state: State) -> bool:
    """Whether the frames' best gains differ by more than their noise."""
    signal, weight = state.signal[: len(data.values)], data.weight / state.excess
    information = np.sum(weight * signal**2, axis=(0, 2))
    pull = np.sum(weight * signal * state.difference, axis=(0, 2)) + state.flickers * information
    sought = data.recording.status("brightness") == "auto"
    return sought and flicker_size(pull, information)[1] > tuning.FLICKER_PRICE


def reviewed(experiment: Experiment, prior: np.ndarray) -> Experiment | None:
    """The experiment with the noise and the grids that its fit calls for, if they are new."""
    old, state = experiment.likelihood, experiment.state
    predicted = state.predicted[: len(old.data.values)]
    data = old.data.with_noise_of(predicted, _inflation(experiment, prior))
    new = replace(old.on(data=data), persistent=old.persistent or _persists(experiment))
    coarse, fine = grids(new.coarse, state.parts)
    new = replace(new, coarse=coarse, fine=fine, flickering=_flickers(data, state))

    change = np.log(data.variance / old.data.variance)[data.measured]
    if (
        np.sqrt(np.mean(change**2)) < tuning.CHANGED
        and new.flickering == old.flickering
        and (data.counted, new.persistent) == (old.data.counted, old.persistent)
        and fine.counts.sum() < 2 * old.fine.counts.sum()
    ):
        return None
    return replace(experiment, likelihood=new, state=new.evaluate(state.parts))
