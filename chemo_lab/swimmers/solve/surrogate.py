"""A simulated copy of an experiment, recorded just as the experiment was.

This surrogate has tracks of the same lengths, with the same gaps, coordinates, smoothing and
rounding. Whatever those do to a statistic of the data, they do to the surrogate's too. Each of its
cells swims in a uniform gradient with no walls, at the rates of one place where a real cell was.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from ...motility.gait import QUANTILES, Gait
from ...motility.motion import Paths, Surroundings, follow, steps_per_frame
from .. import tuning
from ..data.steps import ALONG_X, Steps
from ..data.survey import Survey


@dataclass(frozen=True)
class Clock:
    """What must stay the same for two simulations to use the same random numbers."""

    ceiling: float
    steps: int

    @classmethod
    def near(cls, gait: Gait, highest_rate: float, dt: float) -> "Clock":
        """A clock that also suits gaits and rates near these."""
        highest = float(highest_rate * gait.rate_factors().max())
        return cls(tuning.HEADROOM * highest, steps_per_frame(gait, dt))


def _levels(sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random number below 1 for each piece, such that the steps cover that range evenly.

    Speeds and places that are drawn at these levels follow their laws far better than by chance.
    """
    order = rng.permutation(len(sizes))
    levels = np.empty(len(sizes))
    levels[order] = (sizes[order].cumsum() - sizes[order] / 2) / sizes.sum()
    return levels


class Surrogate:
    """About `size` steps in the pattern of the survey's, ready to be filled by any gait.

    Attributes:
        pattern: The steps, with no moves yet. Their `place` is the same throughout a piece.
        places: That place, for each piece.
        picks: Its index among the survey's.
    """

    def __init__(self, survey: Survey, dimensions: int, size: int, seed: int) -> None:
        self.survey, self.dimensions, self.seed = survey, dimensions, seed
        data, rng = survey.steps, np.random.default_rng(seed)
        repeats = -(-size // len(data))
        copies = np.tile(rng.permutation(len(data.sizes)), repeats)
        copies = copies[: np.searchsorted(data.sizes[copies].cumsum(), size) + 1]
        sizes = data.sizes[copies]
        firsts = sizes.cumsum() - sizes
        piece = np.repeat(np.arange(len(sizes)), sizes)
        within = np.arange(piece.size) - firsts[piece]
        rows = data.bounds[copies][piece] + within

        self.picks = (_levels(sizes, rng) * survey.places.size).astype(int)
        self.places = survey.places[self.picks]
        self.pattern = replace(
            data,
            move=np.empty((0, 3)),
            place=self.places[piece],
            outward=np.broadcast_to(ALONG_X, (piece.size, 3)),
            link=np.cumsum((np.diff(data.link[rows], prepend=-1) != 0) | (within == 0)) - 1,
            piece=piece,
            group=piece,
            clearance=data.clearance[rows],
        )
        self._kinds = _levels(sizes, rng)
        self._ranks = (QUANTILES * _levels(sizes, rng)).astype(int)

        spare = survey.smoothing.reach
        self._frames = sizes + 1 + 2 * spare
        self._rows = (self._frames.cumsum() - self._frames + spare)[piece] + within
        self._noise = rng.standard_normal((self._frames.sum(), 3))
        self._starts = survey.pixel * rng.random((len(sizes), 3))

    def _recorded(self, positions: np.ndarray) -> np.ndarray:
        """The moves that the experiment would have recorded of these positions."""
        positions[:, self.pattern.coordinates :] = 0
        if self.survey.smoothing.reach:
            positions = convolve1d(positions, self.survey.smoothing.weights, axis=0)
        if pixel := self.survey.pixel:
            positions[:, :2] = pixel * np.rint(positions[:, :2] / pixel)
        move = np.diff(positions, axis=0).take(self._rows, axis=0)
        if (bridged := np.flatnonzero(self.pattern.bridged)).size:
            firsts = np.flatnonzero(np.diff(self.pattern.link[bridged], prepend=-1))
            frames = np.diff(firsts, append=bridged.size)
            shared = np.add.reduceat(move[bridged], firsts) / frames[:, None]
            move[bridged] = shared.repeat(frames, axis=0)
        return move

    def swim(
        self,
        gait: Gait,
        rate: np.ndarray | float,
        bias: np.ndarray | float = 0.0,
        clock: Clock | None = None,
    ) -> tuple[Steps, Paths]:
        """The recorded steps, given each piece's rate and bias; and the truth about each step."""
        cells, dt = len(self.places), self.pattern.dt
        rates = np.empty((cells, 2, 1))
        rates[:, 0, 0], rates[:, 1, 0] = rate, bias
        clock = clock or Clock.near(gait, np.abs(rates).sum(axis=1).max() / tuning.HEADROOM, dt)
        factors = gait.rate_factors()
        rates *= factors[(self._kinds * factors.size).astype(int), None, None]
        no_centre, no_walls = np.full(3, np.nan), np.tile([-np.inf, np.inf], (3, 1))
        paths = follow(
            gait,
            Surroundings(rates, 0.0, 1.0, no_centre, no_walls, clock.ceiling),
            dimensions=self.dimensions,
            starts=self._starts,
            speeds=gait.speeds()[self._ranks],
            tables=np.arange(cells),
            frames=self._frames,
            dt=dt,
            steps=clock.steps,
            lead=tuning.LEAD * self.survey.memory * dt,
            rng=np.random.default_rng([self.seed, 1]),
        )
        move = self._recorded(paths.positions + gait.localisation_noise * self._noise)
        truth = Paths(np.empty((0, 3)), paths.tumbles[self._rows], paths.tumbling[self._rows])
        return self.pattern.moving(move), truth
