"""The regression of tumbles on place and heading, on scores that follow its model exactly."""

import numpy as np
import pytest

from chemo_lab.swimmers.solve.bins import CENTRES, place_bins
from chemo_lab.swimmers.solve.regression import Regression, Response, Trials, binned

DOMAIN = (0.0, 1.0)
RESPONSE = Response(false=0.01, caught=0.08, dead=0.2, kappa=0.7)
RATE, BIAS, GAIN = 1 + CENTRES, -0.4 * np.cos(CENTRES), 1.1


@pytest.fixture(scope="module")
def regression():
    """Each trial is a coin, whose chance is the formula of the chapter."""
    rng, count = np.random.default_rng(0), 1_000_000
    place, heading = rng.random(count), np.cos(rng.uniform(0, np.pi, count))
    bins = place_bins(place, DOMAIN)
    rate = RATE[bins] + 0.7 * BIAS[bins] * heading
    chance = GAIN * (0.01 + 0.08 * (1 - np.exp(-0.2 * rate)) / 0.2)
    score = (rng.random(count) < chance).astype(float)
    rows = np.arange(count)
    tried = Trials(rows, np.ones(count), heading, place, score, group=rows // 100)
    return Regression([binned(tried, DOMAIN)], RESPONSE)


def test_at_the_truth_the_misses_are_standard_normal(regression):
    misses, _ = regression.linearise(RATE, BIAS, GAIN)
    assert np.abs(misses.mean(axis=1)).max() < 3 / np.sqrt(CENTRES.size)
    assert misses.std(axis=1) == pytest.approx(1, abs=0.12)


def test_one_step_from_no_bias_finds_the_bias(regression):
    misses, slopes = regression.linearise(RATE, 0 * BIAS, GAIN)
    of_bias = slopes["bias"][1] * BIAS
    assert of_bias @ misses[1] / (of_bias @ of_bias) == pytest.approx(1, abs=0.06)
