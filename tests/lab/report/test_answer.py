"""The opening sentences say what the intervals say, and no more."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest

from chemo_lab.inference.notices import Notice
from chemo_lab.report.answer import answer
from chemo_lab.report.console import as_text


@pytest.fixture
def told(result):
    """The answer for a made-up drift, with the given standard error, in µm and s."""

    def tell(drift, error, *, attrs=(), details=(), **changes):
        x = result.kernel.x
        value, half = drift(x) + 0 * x, 1.96 * error
        kernel = result.kernel.assign(drift=value, drift_low=value - half, drift_high=value + half)
        data = result.data[0].assign_attrs(dict(attrs), x_unit="µm", t_unit="s")
        changes = {"kernel": kernel, "data": (data,), "details": dict(details)} | changes
        return " ".join(answer(dataclasses.replace(result, **changes)))

    return tell


@pytest.mark.parametrize(("sign", "way"), [(1, "larger"), (-1, "smaller")])
def test_an_even_drift(told, sign, way):
    text = told(lambda x: sign * 2.3456, 0.4)
    assert text.startswith(f"The cells drift towards {way} x.")
    assert "at 2.3 µm/s (95% interval 1.6 to 3.1)" in text
    assert "5.9 standard errors from zero, so chance cannot" in text
    assert "no clear change" in text


def test_weak_evidence_is_called_weak(told):
    text = told(lambda x: 2.3, 1.0)
    assert text.startswith("The cells probably drift") and "chance could still" in text


def test_no_drift_comes_with_what_could_have_been_missed(told):
    text = told(lambda x: 1.0, 1.0)
    assert text.startswith("The data show no drift")
    assert "-1.0 to 3.0" in text and "could have been missed" in text


def test_one_place_that_just_leaves_its_band_is_no_finding(told):
    text = told(lambda x: 2.5 * np.exp(-20 * x**2), 1.0)
    assert text.startswith("The data show no drift") and "no clear change" in text


def test_a_drift_in_one_place(told):
    text = told(lambda x: -6.0 * (x > 1.49), 1.0)
    assert text.startswith("The cells drift towards smaller x between x = 1.5 µm and 2 µm")


def test_a_drift_that_averages_out_is_not_called_none(told):
    text = told(lambda x: -3 * x, 0.09)
    assert text.startswith("The cells drift both ways: towards larger x between x = -2 µm and -0.1")
    assert "varies along the channel: it is 6.00 µm/s at x = -2 µm, and -6.00 µm/s" in text


def test_a_point_source(told):
    text = told(lambda x: -2.0, 0.1, attrs={"centre": (0, 0)})
    assert text.startswith("The cells drift towards the centre.") and "At r = " in text


def test_the_estimators_own_mean_stands_beside_the_plain_one(told):
    details = {"mean_drift": -11.9, "mean_drift_error": 3.0, "speed_error": 0.2}
    details |= {"plain_drift": -5.1, "plain_drift_error": 3.0}
    tracks = pd.DataFrame({"track": 0, "t": [0, 1], "x": [0.0, 1.0]})
    changes = {"data": (tracks,), "estimator": "tracks", "speed": 10.0, "eps": 0.5}
    text = told(lambda x: -11.9, 3.0, details=details, **changes)
    assert "they do so at 12 (95% interval 6 to 18)" in text
    assert "plain mean velocity is 5 (95% interval -1 to 11), towards smaller x" in text
    assert "run at 20.0 (95% interval 19.2 to 20.8)" in text


def test_the_diffusion_is_quoted_with_its_interval(result):
    (sentence,) = (text for text in answer(result) if "diffusion coefficient" in text)
    x, *quoted = map(float, re.findall(r"(?<= )-?[\d.]*\d", sentence))
    there = result.kernel.sel(x=x, method="nearest")
    band = [there.diffusion, there.diffusion_low, there.diffusion_high]
    assert quoted[0] == pytest.approx(0.25, rel=0.02)
    assert quoted == pytest.approx(np.array(band), abs=0.001)


def test_a_drift_held_at_zero_is_not_reported_as_measured(result):
    names = [name + end for name in ("T1", "drift") for end in ("", "_low", "_high")]
    kernel = result.kernel.assign(dict.fromkeys(names, 0 * result.kernel.x))
    assert "not measured" in answer(dataclasses.replace(result, kernel=kernel))[0]


def test_warnings_follow_the_answer_at_once(result):
    text = as_text(dataclasses.replace(result, warnings=("One.", "Two.")), wrap=False)
    assert "Read the 2 warnings below before you rely on these figures.\n\nWarning: One." in text


@pytest.mark.parametrize(
    "code", ["approximate_model", "spreading_misfit", "flow", "long_memory", "alternating_turns"]
)
def test_a_drift_of_swimmers_that_rests_on_a_failing_model_is_not_firm(told, code):
    """The plain mean is far from the fitted drift, so it cannot stand in."""
    details = {"mean_drift": 3.0, "mean_drift_error": 0.1}
    details |= {"plain_drift": 1.0, "plain_drift_error": 0.1}
    tracks = pd.DataFrame({"track": 0, "t": [0, 1], "x": [0.0, 1.0]})
    changes = {"data": (tracks,), "estimator": "swimmers", "details": details}
    assert "chance cannot" in told(lambda x: 3.0, 0.1, **changes)
    text = told(lambda x: 3.0, 0.1, warnings=(Notice("Amiss.", code),), **changes)
    assert text.startswith("The cells seem to drift") and "chance cannot" not in text
