"""Laws from steady profiles, from tracks and from swimmers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import streams
import xarray as xr
from streams import LEVELS, assert_near

from chemo_lab import fit, read_experiment
from chemo_lab.laws.responses import Response
from chemo_lab.laws.simulation import swim_in
from chemo_lab.report.answer import answer
from chemo_lab.studies.sheet import read_samples
from chemo_utils import InputError

SHARED = Path(__file__).parents[4] / "shared/data"
X = np.linspace(5, 995, 100)
RAMPS = [f"{level}*(0.1 + x/1000)" for level in LEVELS]


def steady(level):
    rho = np.exp(streams.LAWS["range"](level * (0.1 + X / 1000)) / 280)
    return rho / rho.mean()


def profile(values):
    return xr.Dataset({"rho": ("x", np.asarray(values, float))}, {"x": X}, {"x_unit": "µm"})


def test_steady_profiles_give_chi_over_D_and_say_so():
    rng = np.random.default_rng(0)
    result = fit([profile(rng.poisson(2000 * steady(level))) for level in LEVELS], signal=RAMPS)
    truth = {"chi_over_D": 500 / 280, "K_low": 18, "K_high": 2900}
    assert list(result.law["parameters"]) == list(truth)
    for name, value in truth.items():
        assert_near(result.law["parameters"][name], value, 0.15)
    assert result.codes == ("steady_state",)
    assert "only χ/D" in result.warnings[0]
    with pytest.raises(InputError, match="does not determine how fast"):
        result.predict(1, 10, signal="x")


def test_smoothed_profiles_get_intervals_that_hold_the_truth():
    """Each is a parabola through the logarithms of 40 counts to a pixel, with no noise left."""
    held = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        counts = [rng.poisson(40 * np.exp(slope * (X / 1000 - 0.5))) for slope in (0.5, 1, 2)]
        smooth = [profile(np.exp(np.polyval(np.polyfit(X, np.log(each), 2), X))) for each in counts]
        result = fit(smooth, signal=["0.5*x", "x", "2*x"], law="linear")
        chi = result.law["parameters"]["chi_over_D"]
        held.append(chi["low"] < 1e-3 < chi["high"] < 1.3e-3)
        assert "smoothed_profile" in result.codes
    assert sum(held) >= 9

    alone = fit(smooth[1])
    assert "smoothed_profile" in alone.codes
    # The counts fix the slope to 5.6e-5, and the smooth points alone would claim far better.
    assert 3e-5 < alone.details["drift_over_diffusion_error"] < 3e-4


def telegraph(rng, drift, cells=600, frames=201, dt=0.5, parts=20):
    """Two-velocity cells by small time steps, in a channel too long for its walls to matter."""
    x, heading, h = rng.uniform(0, 4000, cells), rng.choice([-1, 1], cells), dt / parts
    rows = []
    for step in range(frames * parts):
        if step % parts == 0:
            rows.append(
                pd.DataFrame({"track": range(cells), "t": step * h, "x": rng.normal(x, 0.2)})
            )
        rate = 14 * (14 - heading * drift(x, step * h)) / (2 * 280)
        x = x + 7 * h * heading
        heading = np.where(rng.random(cells) < rate * h, -heading, heading)
        x = x + 7 * h * heading
    return pd.concat(rows)


def test_tracks_give_a_law_in_a_signal_that_reverses():
    def drift(x, t, level):
        S = level * np.exp(np.sign(40 - t + 1e-9) * (x - 2000) / 1000)
        return 20_000 * 100 / (100 + S) ** 2 * S * np.sign(40 - t + 1e-9) / 1000

    rng, levels = np.random.default_rng(0), (20, 500)
    tracks = [telegraph(rng, lambda x, t, c=c: drift(x, t, c)) for c in levels]
    tracks[1]["t"] += 500
    signals = [
        f"{c}*exp((1 - 2*step(t - {t}))*(x - 2000)/1000)"
        for c, t in zip(levels, (40, 540), strict=True)
    ]
    result = fit(tracks, signal=signals)
    assert (result.law["name"], result.warnings) == ("receptor", ())
    assert_near(result.law["parameters"]["chi"], 20_000, 0.1)
    assert_near(result.law["parameters"]["K"], 100, 0.2)
    assert_near(result.law["diffusion"], 280, 0.03)
    assert result.misfit < 0.1


def crawlers(rng, delay):
    """Velocities that relax to a drift of ±2, which itself follows the field after a `delay`."""
    x, velocity, drift, rows = rng.uniform(0, 1000, 200), rng.normal(0, 1.5, 200), 0.0, []
    for step in range(601):
        t = step / 2
        if step % 10 == 0:
            rows.append(pd.DataFrame({"track": range(200), "t": t, "x": rng.normal(x, 0.3)}))
        drift += (2 * ((t >= 60) - 2 * (t >= 180)) - drift) * 0.5 / max(delay, 0.5)
        change = 0.1 * (drift - velocity) + 1.5 * np.sqrt(0.2) * rng.standard_normal(200)
        x, velocity = x + 0.5 * (velocity + change / 2), velocity + change
    return pd.concat(rows)


def test_crawling_cells_fit_a_law_unless_they_answer_late():
    field = "x*(step(t - 60) - 2*step(t - 180))"
    prompt, late = (fit(crawlers(np.random.default_rng(0), d), signal=field) for d in (0, 25))
    assert (prompt.law["name"], prompt.law["fits"]) == ("linear", True)
    assert_near(prompt.law["parameters"]["chi"], 2, 0.1)
    assert "law_too_fast" not in prompt.codes
    assert "approximate_model" in prompt.codes and "not firm" in " ".join(answer(prompt))
    assert "answer late" in late.warnings[0]
    assert not late.law["fits"]


def test_swimmers_give_a_law_in_a_signal_that_reverses():
    signal = "exp((1 - 2*step(t - 10))*x/200)"
    tracks = swim_in(signal, Response("log", "chi=500"), rng=np.random.default_rng(0), cells=800)
    result = fit(tracks, signal=signal, law="log")
    assert result.law["fits"] and "not firm" not in " ".join(answer(result))
    assert_near(result.law["parameters"]["chi"], 500, 0.15)
    rho = result.predict("exp(-((x - 500)/40)**2)", 9, 2, signal=signal).rho[-1]
    assert float((rho * rho.x).sum() / rho.sum()) == pytest.approx(500 + 2.5 * (9 - 1.3), abs=4)


@pytest.mark.skipif(not SHARED.exists(), reason="the real files are not part of the project")
def test_real_cells():
    data, signals = read_samples(SHARED / "ecoli_measp_maltose/measp_only.csv")
    result = fit(data, signal=signals)
    assert {"smoothed_profile", "law_ambiguous"} <= set(result.codes)
    assert result.law["parameters"]["K"]["high"] > 3 * result.law["parameters"]["K"]["low"]
    tracks = [read_experiment(file) for file in SHARED.glob("corneal_electrotaxis/field_200*")]
    result = fit(tracks, signal="200*x*(step(t - 60) - 2*step(t - 180))")
    assert "answer late" in result.warnings[0]
    assert answer(result)[0] == "No law fits."
    assert result.law["left_out"] == ["log", "receptor", "range"]
