"""Tracks on which a careless fit is confidently wrong. Most are not of the fit's own model."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import oracle
from benchmarks.other_cells import DIFFUSION, carried, unlike
from chemo_lab import fit
from chemo_lab.report import write_fit
from chemo_lab.report.console import as_text
from chemo_lab.tracks import tuning
from chemo_utils import Model, relative_error
from chemo_utils.forward.particles import limiting_sde, run_and_tumble, to_tracks

CENTRE = np.linspace(-1.5, 1.5, 61)
CONSTANT = Model(T0=2.5, T1=0.3, rho0=1)


@pytest.fixture(autouse=True)
def small_resimulations(monkeypatch):
    monkeypatch.setattr(tuning, "SIMULATED", 20_000)


def filmed(model, cells, *, time=10.0, noise=0.01, seed=0):
    rng = np.random.default_rng(seed)
    return to_tracks(run_and_tumble(model, cells=cells, time=time, rng=rng), noise=noise, rng=rng)


def middle(result):
    return result.kernel.isel(x=slice(25, -25))


def warned(result, words):
    return any(words in text for text in result.warnings)


def test_steps_that_repeat_within_a_track_add_no_precision():
    once = filmed(CONSTANT, 150)
    four_times = pd.concat([once.assign(t=once.t + 20 * k) for k in range(4)])
    fits = [fit(tracks, basis=["1"]) for tracks in (once, four_times)]
    assert fits[1].details["method"] == "likelihood of the steps"
    for name in ("T0", "T1"):
        first, second = (float((f.kernel[f"{name}_high"] - f.kernel[name])[100]) for f in fits)
        assert second == pytest.approx(first, rel=0.2)  # and half of it, were steps independent


def test_a_straight_T1_is_found_nearly_as_well_as_by_an_oracle():
    model, ratios, waviness = Model(T0="2+exp(-2*x**2)", T1="0.4*x", rho0=1), [], []
    for seed in range(5):
        film = oracle.film(model, 400, np.linspace(0, 10, 101), np.random.default_rng(seed))
        T1 = fit(film.tracks).T1(CENTRE)
        line = np.polyval(np.polyfit(CENTRE, T1, 1), CENTRE)
        ratios.append(relative_error(T1, 0.4 * CENTRE) / oracle.errors(film)["T1_oracle"])
        waviness.append(relative_error(T1, line))
    assert np.median(ratios) < 1.5
    assert np.median(waviness) < 0.03


def test_long_steps_neither_flatten_a_peak_nor_lower_the_level():
    model = Model(T0="2.5+0.8*cos(5*x)", T1=0, rho0=1)
    result = fit(filmed(model, 3000, time=30, noise=0), basis="1, cos(5*x)", T1=0)
    level, wave = result.details["T0_coefficients"]
    assert level == pytest.approx(2.5, rel=0.01)
    assert wave == pytest.approx(0.8, rel=0.08)  # rates read at the middle give a quarter less


def test_a_speed_near_one_is_not_taken_for_one():
    result = fit(filmed(CONSTANT.replace(speed=1.02), 100))
    assert result.speed == pytest.approx(1.02, abs=0.003)
    assert result.details["speed_source"] == "estimated"


@pytest.mark.parametrize(
    ("drift", "memory", "speed"),
    [(0.3, 0, None), (2, 0, None), (-20, 0, None), (2, 0, 3.0), (0.8, 3, None), (-3, 3, None)],
)
def test_diffusion_under_a_strong_drift(drift, memory, speed):
    tracks = carried(np.random.default_rng(0), drift=drift, memory=memory, cells=100)
    kernel = middle(fit(tracks, speed=speed))
    allowed = 0.3 if memory else 0.1  # about three standard errors
    assert float(kernel.diffusion.mean()) == pytest.approx(DIFFUSION, rel=allowed)
    assert ((kernel.diffusion_low < DIFFUSION) & (kernel.diffusion_high > DIFFUSION)).mean() > 0.9
    assert kernel.drift.values == pytest.approx(drift, abs=0.1)


def test_the_diffusion_agrees_with_the_formula_printed_beside_it(tmp_path):
    result = fit(carried(np.random.default_rng(0), drift=0.8, memory=3, cells=100))
    write_fit(result, tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    centre = result.kernel.isel(x=result.kernel.x.size // 2)
    limit = result.speed**2 / (2 * centre.T0)
    factor = 1 - (centre.drift / result.speed) ** 2
    assert factor < 0.8
    assert float(centre.diffusion) == pytest.approx(float(factor * limit), rel=0.1)
    for text in report, as_text(result, wrap=False):
        assert f"a factor of {float(centre.diffusion / limit):.2f}" in text
    assert "the diffusion D =" not in report


def test_diffusion_under_a_strong_drift_that_varies():
    model = Model(T0=4, T1="-4-2*sin(x/20)", rho0="exp(-x/20)", eps=0.01, domain=(0, 150))
    paths = limiting_sde(model, cells=100, time=80, frames=81, rng=np.random.default_rng(0))
    result = fit(to_tracks(paths))
    kernel = middle(result)
    assert kernel.diffusion.values == pytest.approx(0.125, rel=0.1)
    assert relative_error(kernel.drift, 1 + 0.5 * np.sin(kernel.x / 20)) < 0.03
    assert result.details["speed_source"] == "assumed"


def test_blurred_frames_keep_the_diffusion():
    paths = np.random.default_rng(0).normal(0, 0.1**0.5, (100, 600)).cumsum(axis=1)
    x = paths.reshape(100, 60, 10).mean(axis=2) + np.linspace(0, 100, 100)[:, None]
    track, t = np.indices(x.shape).reshape(2, -1)
    result = fit(pd.DataFrame({"track": track, "t": t, "x": x.ravel()}))
    assert float(middle(result).diffusion.mean()) == pytest.approx(0.5, rel=0.15)  # not 1/3


def test_two_velocity_cells_with_a_strong_bias_are_said_to_spread_slowly():
    model = Model(T0=0.3, T1=-0.255, rho0="exp(-x/20)", domain=(0, 300))
    result = fit(filmed(model, 100, time=100))
    assert float(middle(result).diffusion.mean()) == pytest.approx(1 / 0.6, rel=0.1)
    share = float(result.warnings[0].split("spread about it at only ")[1].split()[0])
    assert share == pytest.approx(1 - 0.85**2, abs=0.05)


def test_few_unlike_cells_have_no_more_drift_than_their_plain_mean():
    fits = [fit(unlike(np.random.default_rng(seed))) for seed in range(8)]
    keys = ("mean_drift", "plain_drift", "mean_drift_error")
    fitted, plain, error = np.array([[each.details[key] for key in keys] for each in fits]).T
    assert np.linalg.norm(fitted) < 1.5 * np.linalg.norm(plain)
    assert (np.abs(fitted) < 2.5 * error).all()
    diffusions = [middle(each).diffusion for each in fits]
    assert np.median([float(D.max() / D.min()) for D in diffusions]) < 1.8  # truly uniform


def test_the_plain_drift_is_distance_over_time():
    tracks = carried(np.random.default_rng(0), drift=0.3).assign(t=lambda d: 5 * d.t)
    covered = tracks.groupby("track")[["t", "x"]].agg(lambda v: v.iloc[-1] - v.iloc[0])
    details = fit(tracks).details
    assert details["plain_drift"] == pytest.approx(covered.x.sum() / covered.t.sum())
    assert details["plain_drift_error"] == pytest.approx((covered.x / covered.t).sem())


def test_a_drift_that_the_cells_do_not_show_is_questioned():
    tracks = carried(np.random.default_rng(0), drift=0.2, memory=3)
    assert warned(fit(tracks, T1=0), "disagrees with the plain mean")
    assert not warned(fit(tracks), "disagrees")


@pytest.mark.parametrize("frames", [101, 8])
def test_cells_that_pile_up_at_a_wall_draw_no_warning(frames):
    tracks = filmed(CONSTANT.replace(T1=0.8), 400, time=25)
    result = fit(tracks.assign(track=(tracks.index % 101 % frames == 0).cumsum()))
    assert abs(result.details["plain_drift"]) < 0.3 * abs(result.details["mean_drift"])
    assert not result.warnings


@pytest.mark.parametrize("memory", [0, 3])
def test_a_drift_that_changes_is_reported_with_its_experiment(memory):
    steady = carried(np.random.default_rng(0), drift=0, memory=memory)
    changing = steady.assign(x=steady.x + 0.8 * (steady.t - 30).clip(0))
    (text,) = (text for text in fit([steady, changing]).warnings if "drift changes" in text)
    assert text.startswith("Experiment 2")


@pytest.mark.parametrize("coordinates", [1, 2, 3])
def test_the_warning_points_to_dimensions_if_the_file_has_more(coordinates):
    tracks = unlike(np.random.default_rng(0), cells=15)
    tracks.attrs["coordinates"] = coordinates
    assert ("--dimensions" in fit(tracks).warnings[0]) == (coordinates > 1)
