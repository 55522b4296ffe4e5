"""The statistics that the model must share with the data. None depends on the axes.

Velocities are first divided by their own cell's speed, so that fast cells and slow ones count
alike. The statistics are then soft histograms, whose bins overlap as triangles. They are bounded,
so that no odd step can rule them, and they change smoothly with the gait.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chemo_utils.forward.compiled import compiled

from .. import tuning
from ..data.steps import Steps
from ..data.survey import Survey

SPEED_BINS = 6  # centred at 0, 1/4, … 5/4 of the cell's speed; faster steps are what is left
# The centres of the bins of a turn, as distances between two unit headings. They are close at
# small turns, which tell the noise and the wandering of a run from the least of the tumbles.
CHORDS = (0.0, 0.15, 0.35, 0.7, 1.2, 1.7, 2.0)
SLOW = 0.7  # of the cell's speed; a step counts as a pause to the degree that it is slower
SPEED_CHANGE = 0.2  # of the cell's speed; greater changes, which are tumbles', count little more
FASTEST = 1.5  # of the cell's speed: the most weight that a step can have
BORROWED = 3  # strides at the typical speed that are added to a cell's own, to steady a short track
JOLT = 0.6  # of the cell's speed: the change of velocity that counts half as a tumble's
_JITTERS = tuning.JITTER * np.random.default_rng(0).standard_normal((2**17, 3))  # used many times
OF_SPEED = 2  # the first statistics: the mean of the cell's speed, and of its square
OF_STEPS = OF_SPEED + SPEED_BINS
OF_PAIRS = len(CHORDS) + 3


@compiled()
def _relative(
    move: np.ndarray, bounds: np.ndarray, clearance: np.ndarray, stride: int, way: float
) -> tuple[np.ndarray, np.ndarray]:
    velocity, speeds = np.zeros(move.shape), np.empty(len(bounds) - 1)
    for piece in range(len(speeds)):
        first, end = bounds[piece], bounds[piece + 1]
        total = BORROWED * stride * way
        square = total * way
        for k in range(first, end):
            low, high = max(first, k - stride // 2), min(end, k - stride // 2 + stride)
            for j in range(low, high):
                for axis in range(3):
                    velocity[k, axis] += move[j, axis] / (high - low)
            if clearance[k] > stride:
                size = math.sqrt(velocity[k, 0] ** 2 + velocity[k, 1] ** 2 + velocity[k, 2] ** 2)
                total += size
                square += size**2
        speeds[piece] = square / total
        for k in range(first, end):
            for axis in range(3):
                velocity[k, axis] /= speeds[piece]
    return velocity, speeds


def relative_velocities(steps: Steps, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """The mean move over a stride about each step, divided by its cell's own; and the latter.

    A cell's own move is Σ|move|² / Σ|move|, a mean by distance, which pauses hardly lower.
    """
    return _relative(steps.move, steps.bounds, steps.clearance, survey.stride, survey.way)


@compiled(fastmath=True, error_model="numpy")
def _sums(
    u: np.ndarray,
    speeds: np.ndarray,
    bounds: np.ndarray,
    clearance: np.ndarray,
    stride: int,
    lags: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each piece, the sum of each statistic, and the number of terms at lag 0 and each lag."""
    sums = np.zeros((len(speeds), OF_STEPS + OF_PAIRS * len(lags)))
    counts = np.zeros((len(speeds), 1 + len(lags)))
    size, chords = np.empty(len(u)), np.array(CHORDS)
    for piece in range(len(speeds)):
        first, end, row = bounds[piece], bounds[piece + 1], sums[piece]
        for k in range(first, end):
            size[k] = math.sqrt(u[k, 0] ** 2 + u[k, 1] ** 2 + u[k, 2] ** 2) + 1e-12
            if clearance[k] > stride:
                counts[piece, 0] += 1
                row[0] += speeds[piece]
                row[1] += speeds[piece] ** 2
                for b in range(SPEED_BINS):
                    row[OF_SPEED + b] += max(0.0, 1 - abs(4 * size[k] - b))
        for n, lag in enumerate(lags):
            at = OF_STEPS + OF_PAIRS * n
            for k in range(first, end - lag):
                j = k + lag
                if clearance[k + lag // 2] <= lag // 2 + stride:
                    continue
                counts[piece, 1 + n] += 1
                both = size[k] * size[j]
                cosine = (u[k, 0] * u[j, 0] + u[k, 1] * u[j, 1] + u[k, 2] * u[j, 2]) / both
                chord = math.sqrt(max(0.0, 2 - 2 * cosine))
                b = 0
                for inner in range(1, len(CHORDS) - 1):
                    b += chord > chords[inner]
                upper = (chord - chords[b]) / (chords[b + 1] - chords[b])
                weight = min(size[k], FASTEST) * min(size[j], FASTEST)
                row[at + 3 + b] += weight * (1 - upper)
                row[at + 4 + b] += weight * upper
                change = (size[j] - size[k]) ** 2
                row[at] += max(0.0, SLOW - size[k]) * max(0.0, SLOW - size[j])
                row[at + 1] += change / (change + SPEED_CHANGE**2)
                row[at + 2] += weight * (u[k, 0] * u[j, 1] - u[k, 1] * u[j, 0]) / both
    return sums, counts


@dataclass(frozen=True)
class Moments:
    """The mean of each statistic, the covariance of those means, and the number of steps."""

    means: np.ndarray
    covariance: np.ndarray
    steps: float

    @classmethod
    def pooled(cls, batches: Sequence["Moments"]) -> "Moments":
        """The moments of several independent batches of about one size."""
        means = np.mean([batch.means for batch in batches], axis=0)
        covariance = np.mean([batch.covariance for batch in batches], axis=0) / len(batches)
        return cls(means, covariance, sum(batch.steps for batch in batches))


def choose_lags(survey: Survey) -> np.ndarray:
    """One stride, two, four and so on, for as long as memory, tracks and field allow."""
    steps, lag = survey.steps, survey.stride
    lags: list[int] = []
    while lag <= tuning.LONGEST_LAG * survey.memory and lag < steps.typical_size:
        middle = (steps.before >= lag // 2) & (steps.after >= lag - lag // 2)
        if np.sum(middle & (steps.clearance > lag // 2 + survey.stride)) < tuning.LEAST_PAIRS:
            break
        if len(lags) >= tuning.LEAST_LAGS and lag // 2 + survey.stride > survey.narrowest:
            break
        lags.append(lag)
        lag *= 2
    return np.array(lags, dtype=np.int64)


@compiled(fastmath=True)
def _recurrences(
    u: np.ndarray, bounds: np.ndarray, clearance: np.ndarray, stride: int, near: int, far: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each piece, the sum of the covariances of a jolt with later ones, and their number.

    A jolt is a change of velocity, counted from 0 to 1. Later is by `near` to `far` frames.
    """
    jolt, usable = np.zeros(len(u)), np.zeros(len(u))
    for piece in range(len(bounds) - 1):
        for k in range(bounds[piece], bounds[piece + 1] - stride):
            if clearance[k] > 2 * stride:
                change = 0.0
                for axis in range(3):
                    change += (u[k + stride, axis] - u[k, axis]) ** 2
                jolt[k], usable[k] = change**2 / (change**2 + JOLT**4), 1.0
    jolt -= usable * jolt.sum() / max(usable.sum(), 1.0)
    jolts, number = jolt.cumsum(), usable.cumsum()
    sums, counts = np.zeros(len(bounds) - 1), np.zeros(len(bounds) - 1)
    for piece in range(len(sums)):
        for k in range(bounds[piece], bounds[piece + 1] - near):
            last = min(k + far, bounds[piece + 1] - 1)
            sums[piece] += jolt[k] * (jolts[last] - jolts[k + near - 1])
            counts[piece] += usable[k] * (number[last] - number[k + near - 1])
    return sums, counts


def sines(lags: np.ndarray) -> np.ndarray:
    """Which of the statistics are the sine of a turn."""
    return np.r_[np.zeros(OF_STEPS, bool), np.tile(np.arange(OF_PAIRS) == 2, len(lags)), False]


def measure(steps: Steps, survey: Survey, lags: np.ndarray) -> Moments:
    """The statistics of the steps that are clear of the walls.

    Of single steps: the cell's speed, its square, and a histogram of the relative speed. Of pairs
    at each lag: how often both are slow, how much the speed changes, the sine of the turn in the
    plane, and a histogram of the turn. The last two are weighted by both speeds, since a cell that
    pauses has no heading. Last comes the covariance of jolts that are far apart, which is there if
    some cells tumble more than others.
    """
    u, speeds = relative_velocities(steps, survey)
    for first in range(0, len(u), len(_JITTERS)):
        block = u[first : first + len(_JITTERS), : steps.coordinates]
        block += _JITTERS[: len(block), : steps.coordinates]
    sums, counts = _sums(u, speeds / survey.way, steps.bounds, steps.clearance, survey.stride, lags)
    counts = np.repeat(counts, [OF_STEPS] + [OF_PAIRS] * len(lags), axis=1)
    near, far = (
        round(memories * survey.memory) + survey.stride for memories in tuning.RECURRENCE_LAGS
    )
    recurrence, pairs = _recurrences(u, steps.bounds, steps.clearance, survey.stride, near, far)
    sums, counts = np.column_stack([sums, recurrence]), np.column_stack([counts, pairs])
    totals = counts.sum(axis=0).clip(1)
    means = sums.sum(axis=0) / totals
    # Each group of steps is independent of the others, and has its own share of the error.
    first_pieces = np.flatnonzero(np.diff(steps.group[steps.bounds[:-1]], prepend=-1))
    errors = np.add.reduceat((sums - means * counts) / totals, first_pieces)
    return Moments(means, errors.T @ errors, totals[0])
