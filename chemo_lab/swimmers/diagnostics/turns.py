"""What the checks of single turns share: the turns, a sample of the tracks, and a slope."""

from typing import NamedTuple

import numpy as np

from ...inference.plain_drift import PlainDrift, plain_drift
from .. import tuning
from ..data.steps import Steps
from ..data.survey import Survey
from ..solve.detection import Detector, features
from .resimulation import degrees_between

UNKNOWN = PlainDrift(0.0, np.inf)


def slope(group: np.ndarray, cause: np.ndarray, effect: np.ndarray) -> PlainDrift:
    """That of a line through zero, with its error taken over tracks."""
    if cause.size < tuning.LEAST_PAIRS or not cause.any():
        return UNKNOWN
    return plain_drift(group, cause**2, cause * effect)


def beyond_chance(found: PlainDrift) -> bool:
    return abs(found.mean) > found.chance(tuning.HISTORY_FALSE_ALARM)


def sampled(survey: Survey) -> np.ndarray:
    """Which groups are looked at: all, or in a long film an even share."""
    every = 1 + len(survey.steps) // tuning.HISTORY_SAMPLE
    return np.arange(survey.steps.group.max() + 1) % every == 0


class Turns(NamedTuple):
    """Spells of tumbling, with a run on either side.

    Attributes:
        rows: The first step of each.
        before: The way that the cell made just before it.
        angle: Between that way and the one just after, in degrees.
        slowest: The least speed in the spell, over the cell's own.
        clear: Whether no wall is near.
    """

    rows: np.ndarray
    before: np.ndarray
    angle: np.ndarray
    slowest: np.ndarray
    clear: np.ndarray


def turns(steps: Steps, detector: Detector) -> Turns:
    survey = detector.survey
    seen = features(steps, survey)
    tumbling = detector.tumbling(seen) > tuning.TURNING
    first = np.flatnonzero(tumbling & ((steps.before == 0) | ~np.roll(tumbling, 1)))
    last = np.flatnonzero(tumbling & ((steps.after == 0) | ~np.roll(tumbling, -1)))
    slowest = np.minimum.reduceat(np.where(tumbling, seen.speed, tuning.CLASSES), first)
    whole = (steps.before[first] >= survey.stride) & (steps.after[last] >= survey.stride)
    first, last = first[whole], last[whole]
    before, after = (steps.ways(rows, survey.stride) for rows in (first - survey.stride, last + 1))
    clear = steps.clearance[first] > tuning.LOOK_AHEAD * survey.spacing
    speed = tuning.CLASS_WIDTH * slowest[whole]
    return Turns(first, before, degrees_between(before, after), speed, clear)
