"""The search for the maximum of the likelihood of all the experiments.

The experiments share the kernel and the speed. At each iteration every experiment weighs its
faults, and integrates out its own parameters. `descend` sees only the shared ones. After a descent
the noise and the grids are reviewed in the light of the residuals, and if they change, it goes on.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ...inference.descent import Estimate, Linearisation, Move, descend
from ...inference.priors import Prior, Quadratic
from .. import tuning
from ..data.noise import flicker_size
from ..data.observations import Observation
from .experiment import Experiment, Point, shared_prior
from .likelihood import State
from .start import grids


def _local(point: Point, prior: Prior, *, reconsider: bool) -> Linearisation[Point]:
    """The problem in the shared parameters. With `reconsider`, dispersions and verdicts are new."""
    experiments = []
    for each in point:
        dispersion = each.likelihood.dispersion(each.state) if reconsider else each.dispersion
        chi_square = each.likelihood.quadratic(each.state).inflated(dispersion)
        experiments.append(replace(each, chi_square=chi_square, dispersion=dispersion))
    reduced = [each.in_shared() for each in experiments] if len(point) > 1 else [point[0].others]
    for k, each in enumerate(experiments):
        if others := reduced[:k] + reduced[k + 1 :]:
            each = replace(each, others=Quadratic.stack(others))
        experiments[k] = each.weighed(shared_prior(point, prior)) if reconsider else each
        reduced[k] = experiments[k].in_shared()

    def move(target: np.ndarray, share: float) -> Move[Point]:
        moved, falls, predictions = zip(*(e.moved(target, share) for e in experiments), strict=True)
        fall = sum(falls), sum(predictions)
        return Move(moved, fall, finished=abs(fall[1]) < tuning.SETTLED_FALL)

    channel = point[0].likelihood.coarse
    together = Quadratic.stack(reduced)
    return channel.speed_model.linearisation(channel.unknowns, point[0].shared, together, move)


def linearise(point: Point, prior: Prior | None) -> Linearisation[Point]:
    """The problem as it looks from `point`, with a correction for a step that does badly.

    An optical fault and the kernel trade off along a narrow, curved valley. A straight step climbs
    its side, and shortening it wastes dozens of iterations. With the optical faults held where the
    step left them, one more step returns to the floor, so the two are judged together. It is
    the idea of variable projection (Golub and Pereyra, 1973).
    """
    assert prior is not None
    local = _local(point, prior, reconsider=True)

    def move(target: np.ndarray, share: float) -> Move[Point]:
        first = local.move(target, share)
        assert first.fall is not None
        actual, predicted = first.fall
        if first.finished and predicted - actual < 2 * tuning.SETTLED_FALL:
            return replace(first, fall=(predicted, predicted))  # the coarse slopes err by as much
        if not tuning.SETTLED_FALL + abs(predicted) / 2 < predicted - actual < np.inf:
            return first
        there = _local([each.with_optics_held() for each in first.point], prior, reconsider=False)
        second = there.move(there.target(prior), 1.0)
        assert second.fall is not None
        if not second.fall[0] > 0:
            return first
        pairs = zip(first.point, second.point, strict=True)
        corrected = [replace(each, state=other.state) for each, other in pairs]
        return Move(corrected, (actual + second.fall[0], predicted), finished=False)

    return replace(local, move=move)


def _descend(point: Point, prior: Prior) -> Estimate[Point]:
    observations = sum(each.likelihood.data.values.size for each in point)
    start: Point = [replace(each, age=0) for each in point]
    estimate = descend(linearise, start, observations=observations, prior=prior)
    if estimate.point is start:  # no step helped, but the experiments need their quadratics
        return replace(estimate, point=estimate.local.move(point[0].shared, 0.0).point)
    return estimate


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


def _reviewed(experiment: Experiment, prior: np.ndarray) -> Experiment | None:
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


def maximise(point: Point, prior: Prior) -> Estimate[Point]:
    """Descend from `point`, and review, until the review changes nothing."""
    estimate = _descend(point, prior)
    for _ in range(tuning.REVIEWS):
        point = estimate.point
        changed = [_reviewed(each, shared_prior(point, estimate.prior)) for each in point]
        if not any(changed):
            break
        point = [new or old for new, old in zip(changed, point, strict=True)]
        estimate = _descend(point, estimate.prior)
    return estimate
