"""A long film is worked through in batches, which must change no figure."""

import numpy as np
import pandas as pd
import pytest

from chemo_lab.inference import tuning
from chemo_lab.migration.direction import Moves
from chemo_lab.migration.figures import Migration
from chemo_lab.migration.paths import Paths
from chemo_lab.motility.gait import Gait
from chemo_lab.motility.simulation import swim
from chemo_lab.swimmers.data import prepare
from chemo_lab.swimmers.diagnostics.step_table import step_table
from chemo_lab.swimmers.solve.bins import CENTRES
from chemo_lab.swimmers.solve.detection import Detector
from chemo_lab.swimmers.solve.regression import Regression, Response, binned, trials
from chemo_lab.swimmers.solve.surrogate import Surrogate

SMALL_BATCH = 1500


@pytest.fixture(params=[None, (500, 500)], ids=["along x", "about a centre"])
def films(request):
    """Two films with missed frames, and a stuck cell in each."""
    rng = np.random.default_rng(0)
    both = [swim(1, -0.3, cells=n, frames=61, centre=request.param, rng=rng) for n in (80, 50)]
    for tracks in both:
        tracks.loc[tracks.track == 7, ["x", "y"]] = rng.normal(300, 0.1, (61, 2))
    return [tracks[rng.random(len(tracks)) > 0.1] for tracks in both]


def whole_and_in_batches(monkeypatch, work):
    whole = work()
    monkeypatch.setattr(tuning, "BATCH", SMALL_BATCH)
    return whole, work()


def test_the_regression_and_the_table_of_steps(films, monkeypatch):
    def work():
        data = prepare(films, dimensions=2, eps=1.0, speed=None)
        detector = Detector(*Surrogate(data.survey, 2, 20_000, 0).swim(Gait(), 1.0), data.survey)
        tried = [trials(steps, detector, rows.start) for rows, steps in data.survey.steps.batches()]
        response = Response(false=0.01, caught=0.08, dead=0.2, kappa=0.7)
        regression = Regression([binned(each, data.domain) for each in tried], response)
        misses, slopes = regression.linearise(1 + CENTRES, -0.3 * CENTRES, 1.1)
        return len(tried), [misses, *slopes.values()], step_table(data, detector)

    (one, sums, table), (many, batched_sums, batched_table) = whole_and_in_batches(
        monkeypatch, work
    )
    assert one == 1 and many > 3
    np.testing.assert_allclose(batched_sums, sums, atol=1e-9)
    pd.testing.assert_frame_equal(batched_table, table)


def test_the_plain_figures(films, monkeypatch):
    def work():
        paths = [Paths.of(tracks, "film") for tracks in films]
        moves = Moves.of(paths)
        velocity = [(each.mean, each.error) for each in moves.velocity]
        return Migration.of(paths), [*velocity, *moves.covariance]

    (migration, moves), (batched, batched_moves) = whole_and_in_batches(monkeypatch, work)
    pd.testing.assert_frame_equal(batched.cells, migration.cells)
    pd.testing.assert_frame_equal(batched.msd, migration.msd)
    np.testing.assert_allclose(batched_moves, moves)
