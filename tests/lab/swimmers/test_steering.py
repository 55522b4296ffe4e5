"""Swimmers that also bias the size of their turns are named as such, and others are not."""

import numpy as np
import pytest

from benchmarks import swimmer_family
from chemo_lab import fit
from chemo_lab.report.answer import answer


@pytest.mark.parametrize("steering", [0.0, 0.5])
def test_steering_is_named_though_the_drifts_of_two_halves_cancel(steering, monkeypatch):
    monkeypatch.setattr(swimmer_family, "CELLS", 800)
    tracks = swimmer_family._swim_in_small_steps(
        np.ones_like, lambda x: 0.35 * np.tanh((x - 500) / 100), steering, np.random.default_rng(0)
    )
    result = fit(tracks, dimensions=2)
    assert ("steering" in result.codes) == bool(steering)
    assert ("too clear for chance" in " ".join(answer(result))) != bool(steering)
