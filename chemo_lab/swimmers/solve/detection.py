"""Tumbles recognised by their features, which are learnt from the surrogate.

In the surrogate the truth about every step is known. So the probability that a real step holds a
tumble is the share of tumbles among the surrogate's steps that look like it. The features of a step
are its speed and the changes of velocity around it, none of which depends on the axes.
"""

from typing import NamedTuple

import numpy as np

from ...motility.motion import Paths
from .. import tuning
from ..data.steps import Steps, lengths
from ..data.survey import Survey
from .moments import relative_velocities

MISSING = tuning.CLASSES  # the class of a feature that needs a step beyond the end of its track


class Features(NamedTuple):
    """For each step k, the class of four lengths. u is the relative velocity, a spacing apart."""

    speed: np.ndarray  # |u[k]|
    before: np.ndarray  # |u[k] - u[k-1]|
    after: np.ndarray  # |u[k+1] - u[k]|
    across: np.ndarray  # |u[k+1] - u[k-1]|


def features(steps: Steps, survey: Survey) -> Features:
    """The features of real steps or of a surrogate's."""

    def classes(vectors: np.ndarray) -> np.ndarray:
        number = np.minimum(lengths(vectors) / tuning.CLASS_WIDTH, tuning.CLASSES - 1)
        return np.nan_to_num(number, nan=MISSING).astype(np.int8)

    u, _ = relative_velocities(steps, survey)
    earlier, later = steps.shifted(u, -survey.spacing), steps.shifted(u, survey.spacing)
    return Features(classes(u), classes(u - earlier), classes(later - u), classes(later - earlier))


def _likeness() -> np.ndarray:
    """How much each class counts towards each other. The long tail leaves no class empty."""
    distance = np.subtract.outer(np.arange(tuning.CLASSES), np.arange(tuning.CLASSES))
    likeness = np.full((tuning.CLASSES + 1, tuning.CLASSES + 1), 1e-9)
    likeness[: tuning.CLASSES, : tuning.CLASSES] = 1 / (1 + (distance / tuning.BLUR) ** 6)
    likeness[MISSING, MISSING] = 1
    return likeness


def _shares(classes: tuple[np.ndarray, ...], truth: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted mean of `truth` over the steps of each combination of classes."""
    shape = (tuning.CLASSES + 1,) * len(classes)
    cell = np.ravel_multi_index(classes, shape)

    def total(values: np.ndarray) -> np.ndarray:
        table = np.bincount(cell, values, np.prod(shape)).reshape(shape)
        for _ in shape:  # each pass blurs the first axis, and moves it to the end
            table = np.tensordot(table, _likeness(), axes=(0, 0))
        return table

    return total(weight * truth) / total(weight)


class Detector:
    """Three tables of probabilities, learnt from a surrogate's `steps` and the `truth` of them."""

    def __init__(self, steps: Steps, truth: Paths, survey: Survey) -> None:
        self.survey = survey
        seen, alike = features(steps, survey), np.ones(len(steps))
        begins = truth.tumbles > 0
        tumbling = begins | (truth.tumbling > 0)
        self._tumbling = _shares((seen.speed, seen.before, seen.after), tumbling, alike)
        self._running = _shares((seen.speed, seen.before), ~tumbling, alike)
        ready = self.ready(steps, seen)
        self._begins = _shares((seen.before, seen.after, seen.across), begins, ready)

    def tumbling(self, seen: Features) -> np.ndarray:
        """The probability that the cell tumbled during some of each step."""
        return self._tumbling[seen.speed, seen.before, seen.after]

    def ready(self, steps: Steps, seen: Features) -> np.ndarray:
        """The probability that the cell ran a spacing before each step, judged from the past alone.

        It is zero at the start of a track.
        """
        running = self._running[seen.speed, seen.before]
        return np.nan_to_num(steps.shifted(running, -self.survey.spacing))

    def begins(self, seen: Features) -> np.ndarray:
        """The probability that a tumble begins in each step, if the cell was running.

        It rests on changes of velocity alone, so a flow that adds to every velocity leaves it be.
        """
        return self._begins[seen.before, seen.after, seen.across]
