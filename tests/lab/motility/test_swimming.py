"""The simulator and the long-time formulas, against each other and against closed forms."""

import numpy as np
import pandas as pd
import pytest

from chemo_lab.motility.gait import Gait
from chemo_lab.motility.long_time import drift_and_diffusion
from chemo_lab.motility.simulation import swim
from chemo_utils import InputError

FAR = (-1e7, 1e7)  # walls that no cell meets


def positions(gait, dimensions, *, rate=1.0, bias=0.0, cells=4000, frames=21, dt=1.0):
    """An array over (cell, frame, coordinate), and the table that it came from."""
    sizes = {"dimensions": dimensions, "cells": cells, "frames": frames, "dt": dt, "domain": FAR}
    tracks = swim(rate, bias, gait, rng=np.random.default_rng(0), **sizes)
    return tracks[list("xyz"[:dimensions])].to_numpy().reshape(cells, frames, -1), tracks


@pytest.mark.parametrize("d", [2, 3])
def test_a_weak_bias_gives_the_closed_forms(d):
    forgetting, running = 1.5 * (1 - 1 / 3) + (d - 1) * 0.06, 1 / (1 + 1.5 * 0.14)
    drift, diffusion = drift_and_diffusion(1.5, -0.01, Gait(), d)
    assert drift == pytest.approx(running * 20 * (2 / 3) * 0.01 / (d * forgetting), rel=1e-3)
    assert diffusion == pytest.approx(running * 400 * 1.04 / (d * forgetting), rel=1e-3)


@pytest.mark.parametrize(
    ("d", "changes"),
    [
        (2, {}),
        (3, {}),
        (2, {"gradual_turns": 1.0}),
        (3, {"gradual_turns": 1.0, "reversals": 0.3}),
        (2, {"circling": 0.3, "circling_spread": 0.8}),
        (3, {"rate_spread": 0.5, "tumble_speed": 0.4, "speed_flutter": 0.3}),
    ],
)
def test_simulated_cells_drift_and_spread_as_the_formulas_say(d, changes):
    gait = Gait(speed_spread=0, **changes)
    x = positions(gait, d, rate=2.0, bias=-0.5, cells=8000, frames=7, dt=5.0)[0][..., 0]
    drift, diffusion = drift_and_diffusion(2.0, -0.5, gait, d)
    assert np.mean(x[:, -1] - x[:, 0]) / 30 == pytest.approx(drift, abs=0.12)
    growth = np.var(x[:, -1] - x[:, 0]) - np.var(x[:, 1] - x[:, 0])
    assert growth / (2 * 25) == pytest.approx(diffusion, rel=0.06)


@pytest.mark.parametrize("d", [2, 3])
def test_a_run_forgets_its_heading_at_the_stated_rate(d):
    gait = Gait(speed_spread=0, rotational_diffusion=0.4, localisation_noise=0)
    moves = np.diff(positions(gait, d, rate=1e-9, dt=0.05)[0], axis=1)
    correlation = np.mean(np.sum(moves[:, 0] * moves[:, 19], axis=1))
    assert correlation == pytest.approx(np.exp(-(d - 1) * 0.4 * 0.95), abs=0.02)


def test_the_truth_about_tumbles_adds_up():
    tracks = positions(Gait(), 2, rate=2.0)[1]
    running = 1 / (1 + 2 * 0.14)
    assert tracks.tumbling.mean() == pytest.approx(1 - running, rel=0.02)
    assert tracks.tumbles.mean() == pytest.approx(2 * running, rel=0.02)


def test_cells_stay_between_the_walls_and_gather_at_a_source():
    options = {"cells": 300, "frames": 101, "dt": 1.0, "domain": (0, 600), "centre": (300, 300)}
    tracks = swim(1.0, 0.8, Gait(localisation_noise=0), rng=np.random.default_rng(1), **options)
    assert tracks[["x", "y"]].stack().between(0, 600).all()
    distance = np.hypot(tracks.x - 300, tracks.y - 300).groupby(tracks.t).mean()
    assert distance.iloc[-1] < 0.5 * distance.iloc[0]


def test_a_seed_fixes_the_tracks():
    first, second = (swim(cells=3, frames=9, rng=np.random.default_rng(5)) for _ in range(2))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tumble_bias": 2.0}, "positive rate"),
        ({"dimensions": 1}, "2 or 3"),
        ({"dimensions": 3, "gait": Gait(circling=1.0)}, "circle only"),
        ({"centre": (1, 2, 3)}, "centre"),
        ({"cells": 10**6}, "too many"),
        ({"tumble_rate": 1e9}, "too often"),
    ],
)
def test_impossible_simulations_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        swim(rng=np.random.default_rng(0), **options)


@pytest.mark.parametrize("name", ["speed", "mean_cosine", "tumble_time", "rate_spread"])
def test_an_impossible_gait_is_refused(name):
    with pytest.raises(InputError, match=name):
        Gait(**{name: -2.0})
