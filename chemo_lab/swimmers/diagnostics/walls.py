"""How far walls hold back the model's cells, which drift on but no longer advance."""

import numpy as np

from ...inference.plain_drift import PlainDrift, plain_drift
from ...motility.motion import Surroundings, follow, steps_per_frame
from ...motility.simulation import COORDINATES
from .. import tuning
from ..data import Data
from ..data.steps import along_gradient, positions
from ..solve import Solution


def _closed_box(data: Data, solution: Solution, number: int, rows: slice) -> Surroundings:
    """The fitted rates, within the extent of the experiment that has these `rows` of steps."""
    problem, tracks = solution.problem, data.sources[number]
    walls = np.tile([-np.inf, np.inf], (3, 1))
    for axis, name in enumerate(COORDINATES):
        if name in tracks and np.ptp(tracks[name]) >= data.survey.way:  # else as good as flat
            walls[axis] = tracks[name].min(), tracks[name].max()
    point = np.r_[tracks.attrs.get("centre") or (), np.full(3, np.nan)][:3]
    by_scene = problem.rates(solution.p).reshape(2, -1, tuning.PLACES)
    rates = by_scene[:, np.unique(problem.scene[rows])].mean(axis=1)
    ceiling = float(np.abs(rates).sum(axis=0).max())
    return Surroundings(rates[None], *problem.domain, point, walls, ceiling)


def between_walls(data: Data, solution: Solution) -> PlainDrift:
    """The plain mean of the model's cells, started where the real ones were, in a closed box."""
    gait, survey, rng = solution.problem.gait(solution.p), data.survey, np.random.default_rng(0)
    advances = []
    for number, rows in enumerate(data.of_each_experiment()):
        if rows.start == rows.stop:
            continue
        around = _closed_box(data, solution, number, rows).for_kinds(gait)
        for _, steps in survey.steps.part(rows).batches():
            cells = np.arange(steps.sizes.size)
            path = follow(
                gait,
                around,
                dimensions=data.dimensions,
                starts=positions(data.recorded, steps.link[steps.bounds[:-1]]),
                speeds=rng.choice(gait.speeds(), cells.size),
                tables=cells % len(around.rates),
                frames=steps.sizes + 1,
                dt=steps.dt,
                steps=steps_per_frame(gait, steps.dt),
                lead=tuning.LEAD * survey.memory * steps.dt,
                rng=rng,
            ).positions
            outward = along_gradient(path, data.sources[number].attrs.get("centre"))[1][:-1]
            moves = np.einsum("ni,ni->n", np.diff(path, axis=0), outward)
            cell = np.repeat(cells, steps.sizes + 1)
            same = np.diff(cell) == 0
            advances.append(np.bincount(cell[:-1][same], moves[same]))
    durations = survey.steps.sizes * survey.steps.dt
    return plain_drift(np.arange(durations.size), durations, np.concatenate(advances))
