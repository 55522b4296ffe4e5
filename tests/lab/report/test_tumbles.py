"""What `tumbles.csv` keeps of `Fit.steps`."""

import numpy as np
import pandas as pd
import pytest

from chemo_lab.report import tumbles
from chemo_lab.saved import _read_steps


def steps_of(labels, unit=1.0):
    """Steps of length 2 and duration 0.1, times `unit`."""
    rng, frames = np.random.default_rng(0), 30
    path = 500 + 2 * np.exp(2j * np.pi * rng.random(len(labels) * frames)).cumsum()
    probability = np.r_[np.nan, rng.random(path.size - 1)]
    return pd.DataFrame(
        {
            "experiment": 1,
            "track": np.repeat(labels, frames),
            "t": unit * 0.1 * np.tile(np.arange(frames), len(labels)),
            "x": unit * path.real,
            "y": unit * path.imag,
            "tumble_probability": probability,
        }
    )


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e3])
def test_the_digits_follow_the_steps_in_any_units(tmp_path, monkeypatch, unit):
    monkeypatch.setattr(tumbles, "ROWS_AT_A_TIME", 40)
    steps = steps_of([1, 2, 3], unit)
    tumbles.write_tumbles(steps, path := tmp_path / "tumbles.csv")
    written = pd.read_csv(path)
    assert list(written) == list(steps)
    np.testing.assert_allclose(written[["x", "y"]], steps[["x", "y"]], rtol=0, atol=0.01 * unit)
    np.testing.assert_allclose(written.t, steps.t, rtol=1e-12)
    np.testing.assert_allclose(written.tumble_probability, steps.tumble_probability, atol=5e-4)
    assert path.stat().st_size < 0.6 * len(steps.to_csv(index=False))


@pytest.mark.parametrize("labels", [[3, 1], ["007", "7"]])
def test_only_plain_whole_numbers_load_as_numbers(tmp_path, labels):
    tumbles.write_tumbles(steps_of(labels), path := tmp_path / "tumbles.csv")
    assert _read_steps(path).track.unique().tolist() == labels


def test_labels_stay_text_in_a_spreadsheet_and_load_as_they_were(tmp_path):
    steps = steps_of(["=1+1", "'a", "007", "NA", "µ, 2"])
    tumbles.write_tumbles(steps, path := tmp_path / "tumbles.csv")
    assert pd.read_csv(path).track[0] == "'=1+1"
    assert _read_steps(path).track.tolist() == steps.track.tolist()
