"""Fits of swimmers, on cells from a simulator of their own and from the library."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from chemo_lab import fit, read_experiment
from chemo_lab.motility.gait import Gait
from chemo_lab.motility.simulation import swim
from chemo_lab.report import swimmer_plots
from chemo_utils import InputError

E_COLI = Path(__file__).parents[4] / "shared/data/ecoli_2d/replicate_5.csv"
INSIDE = slice(150, 850)


def rate(x):
    return 1 + 0.3 * np.sin(2 * np.pi * x / 1000)


def closed_forms(rate, bias, d):
    """The drift and the diffusion of E. coli, to first order in the bias."""
    factor = 1 / (1 + 0.14 * rate) / (d * (rate * 2 / 3 + (d - 1) * 0.06))
    return -20 * 2 / 3 * bias * factor, 400 * 1.04 * factor


def in_small_steps(cells, frames, rng):
    """E. coli with no walls, whose tumbles are spells of fast rotational diffusion."""
    h, kicks = 0.005, np.sqrt(2 * 0.005 * np.array([0.06, 2 / 0.14]))
    speed = rng.normal(20, 4, cells)
    z = rng.uniform(0, 1000, cells) + 1j * rng.uniform(0, 1000, cells)
    angle, tumbling, film = rng.uniform(0, 2 * np.pi, cells), np.zeros(cells, bool), []
    for _ in range(frames):
        seen, tumbled = z + rng.normal(0, 0.15, (cells, 2)) @ [1, 1j], tumbling.copy()
        for _ in range(20):
            z = z + h * speed * ~tumbling * np.exp(1j * angle)
            angle = angle + kicks[tumbling.astype(int)] * rng.standard_normal(cells)
            leaving = np.where(tumbling, 1 / 0.14, rate(z.real) - 0.3 * np.cos(angle))
            tumbling = tumbling ^ (rng.random(cells) < h * leaving)
            tumbled |= tumbling
        film.append([seen.real, seen.imag, tumbled])
    x, y, tumbled = np.transpose(film, (1, 2, 0)).reshape(3, -1)
    track, frame = np.divmod(np.arange(x.size), frames)
    tracks = pd.DataFrame({"track": track, "t": 0.1 * frame, "x": x, "y": y, "tumbled": tumbled})
    return tracks[tracks.x.between(0, 1000) & tracks.y.between(0, 1000)]  # cells leave the view


def simulated(*rates, **options):
    return swim(*rates, rng=np.random.default_rng(0), **{"cells": 300, **options})


def assert_near(result, **truths):
    """Each truth is within three standard errors, and each error is below the given size."""
    for name, (truth, largest) in truths.items():
        error = (result.details[f"{name}_high"] - result.details[f"{name}_low"]) / 3.92
        assert abs(result.details[name] - truth) < 3 * error < 3 * largest, name


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def independent():
    tracks = in_small_steps(900, 201, np.random.default_rng(0))
    return tracks, fit(tracks, dimensions=2)


def test_the_gait_is_found(independent):
    assert_near(
        independent[1],
        run_speed=(20, 0.2),
        speed_spread=(0.2, 0.01),
        tumble_time=(0.14, 0.005),
        mean_cosine=(1 / 3, 0.03),
        rotational_diffusion=(0.06, 0.003),
        localisation_noise=(0.15, 0.002),
        mean_tumble_bias=(-0.3, 0.025),
    )
    assert independent[1].details["gradual_turns"] > 0.7
    assert not warned(independent[1], "approximates")


def test_the_kernel_is_found(independent):
    kernel = independent[1].kernel.sel(x=INSIDE)
    rates = rate(kernel.x.values)
    drift, diffusion = closed_forms(rates, -0.3, 2)
    truths = {"tumble_rate": rates, "tumble_bias": -0.3, "drift": drift, "diffusion": diffusion}
    for (name, truth), tolerance in zip(truths.items(), (0.06, 0.15, 0.15, 0.08), strict=True):
        assert np.sqrt(np.mean((kernel[name] / truth - 1) ** 2)) < tolerance, name
    np.testing.assert_allclose(kernel.rate_plus, kernel.tumble_rate + kernel.tumble_bias)


def test_the_probability_of_a_tumble_is_calibrated(independent):
    tracks, result = independent
    steps = result.steps.merge(tracks[["track", "t", "tumbled"]]).dropna()
    assert len(steps) > 0.98 * len(tracks)
    classes = steps.groupby(np.digitize(steps.tumble_probability, [0.1, 0.5, 0.9]))
    np.testing.assert_allclose(classes.tumbled.mean(), classes.tumble_probability.mean(), atol=0.08)
    assert np.mean((steps.tumble_probability > 0.5) == steps.tumbled) > 0.93


def test_the_model_stands_beside_the_data(independent):
    result = independent[1]
    data, model = result.resimulation[0].tumble_rate.mean("part")
    for rates in (data, model):  # lowest when heading up the gradient
        assert rates[-1] - rates[0] == pytest.approx(0.6, abs=0.15)
    assert result.misfit < 0.06
    assert len(swimmer_plots.draw_statistics(result).axes) == 4
    assert swimmer_plots.draw_tracks(result).axes[1].lines[-1].get_label() == "tumbles"
    assert swimmer_plots.draw_headings(result).axes[2].get_title().endswith("to 1000")


def test_spoilt_tracks_of_swimmers_in_space_seen_in_a_plane():
    tracks = simulated(1.0, -0.3, dimensions=3, cells=1500, frames=41).drop(columns="z")
    stuck, rng = tracks.track % 5 == 0, np.random.default_rng(1)
    place = tracks[stuck].groupby("track")[["x", "y"]].transform("first")
    tracks.loc[stuck, ["x", "y"]] = rng.normal(place, 0.15)
    for axis in "xy":
        smoothed = tracks.groupby("track")[axis].rolling(3, center=True, min_periods=1).mean()
        tracks[axis] = smoothed.to_numpy()
    result = fit(tracks[rng.random(len(tracks)) > 0.05], dimensions=3)
    diffusion = closed_forms(1.0, -0.3, 3)[1]
    assert_near(
        result,
        run_speed=(20, 0.3),
        mean_tumble_rate=(1, 0.1),
        mean_tumble_bias=(-0.3, 0.07),
        mean_diffusion=(diffusion, 15),
    )
    assert warned(result, "stuck") and warned(result, "moving average of 3")


def test_cells_that_have_gathered_at_a_source_still_show_their_bias():
    tracks = simulated(1.0, 0.4, cells=100, frames=1500, domain=(0, 600), centre=(300, 300))
    result = fit(tracks[tracks.t > 90], basis="1, x")
    assert_near(result, mean_tumble_bias=(0.4, 0.04), mean_tumble_rate=(1, 0.04))
    assert abs(result.details["plain_drift"]) < 0.2 * abs(result.details["mean_drift"])
    assert result.details["T1_coefficients"][1] == 0
    assert not warned(result, "disagrees")


def test_a_flow_is_not_taken_for_a_bias():
    tracks = simulated(1.0, 0.0)
    result = fit(tracks.assign(x=tracks.x + 3 * tracks.t))
    assert_near(result, mean_tumble_bias=(0, 0.04))
    assert warned(result, "flow of about") and warned(result, "disagrees")


def test_clean_tracks_in_other_units_with_a_held_rate_and_speed():
    gait = Gait(speed_spread=0, tumble_time=0, rotational_diffusion=0, localisation_noise=0)
    tracks = simulated(1.0, -0.3, gait, cells=200)
    tracks = tracks.assign(x=tracks.x / 1000, y=tracks.y / 1000, t=tracks.t / 60)  # mm and minutes
    halves = [tracks[tracks.track % 2 == k] for k in (0, 1)]
    result = fit(halves, eps=0.1, speed=0.12, T0=0.6)
    assert_near(result, mean_tumble_bias=(-18, 2), mean_cosine=(1 / 3, 0.02))
    np.testing.assert_allclose(result.kernel.tumble_rate, 60)
    for end in ("", "_low", "_high"):
        np.testing.assert_allclose(result.kernel[f"T0{end}"], 0.6)
        np.testing.assert_allclose(
            result.kernel[f"T1{end}"], 0.1 * result.kernel[f"tumble_bias{end}"]
        )
    assert (result.speed, result.details["run_speed"]) == pytest.approx((0.12, 1.2))
    assert len(result.resimulation) == 2 and set(result.steps.experiment) == {1, 2}


@pytest.fixture(scope="module")
def reversing():
    tracks = simulated(1.0, 0.0, Gait(reversals=1.0), cells=200)
    return tracks, fit(tracks)


def test_cells_that_only_reverse_have_a_mean_cosine_of_minus_one(reversing):
    assert reversing[1].details["mean_cosine"] < -0.95
    assert_near(reversing[1], mean_tumble_rate=(1, 0.05))


def test_plain_tumbles_give_intervals_a_little_wider_than_counting_them(reversing):
    """In a plane, N tumbles give a rate of 1 to 1/√N, and its bias to √(2/N)."""
    tracks, result = reversing
    least = {
        "mean_tumble_rate": np.sqrt(1 / tracks.tumbles.sum()),
        "mean_tumble_bias": np.sqrt(2 / tracks.tumbles.sum()),
        "run_speed": 4 / np.sqrt(200),  # the cells' own speeds scatter by 4
    }
    for name, error in least.items():
        width = result.details[f"{name}_high"] - result.details[f"{name}_low"]
        assert 0.9 < width / (2 * 1.96 * error) < 1.5, name


def test_cells_that_never_tumble_have_their_diffusion_and_a_warning():
    result = fit(simulated(1e-6, 0.0, Gait(rotational_diffusion=0.5), cells=200))
    assert_near(result, mean_diffusion=(400 * 1.04 / (2 * 0.5), 40))
    assert warned(result, "few tumbles")


@pytest.mark.skipif(not E_COLI.exists(), reason="../shared/data is absent")
def test_real_e_coli_have_no_bias_and_the_speeds_that_they_show():
    result = fit(read_experiment(E_COLI, dimensions=2, dt=0.05, pixel_size=0.656))
    assert_near(result, mean_drift=(0, 1.5))
    data, model = result.resimulation[0].speed_density
    assert np.linalg.norm(model - data) < 0.25 * np.linalg.norm(data)
    assert warned(result, "approximates")


def test_frames_far_apart_give_the_drift_and_the_diffusion_alone():
    result = fit(simulated(rate, -0.2, cells=3000, frames=81, dt=1.2))
    kernel = result.kernel.sel(x=slice(250, 750))
    drift, diffusion = closed_forms(rate(kernel.x.values), -0.2, 2)
    assert np.sqrt(np.mean((kernel.drift / drift - 1) ** 2)) < 0.15
    assert np.sqrt(np.mean((kernel.diffusion / diffusion - 1) ** 2)) < 0.06
    assert warned(result, "too far apart") and not result.details["tumbles_resolved"]
    assert kernel.tumble_rate.isnull().all() and np.isnan(result.speed)
    assert result.steps.tumble_probability.isna().all()
    assert len(swimmer_plots.draw_statistics(result).axes[0].lines) == 1
    data, model = result.resimulation[0].squared_displacement.dropna("lag").values
    assert model[-1] == pytest.approx(data[-1], rel=0.1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop(columns="y"), "column named y"),
        (lambda d: d.assign(y="north"), "no numbers for y"),
        (lambda d: d.assign(y=1.0), "moves along y"),
        (lambda d: d.assign(x=d.x.where(d.index != 5, np.inf)), "infinite"),
        (lambda d: pd.concat([d, d[:1]]), "twice at time"),
        (lambda d: d[d.t < 0.15], "three frames"),
        (lambda d: d[:100], "usable steps"),
        (lambda d: [d, d.assign(t=2 * d.t)], "one interval"),
    ],
)
def test_bad_tracks_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        fit(spoil(simulated(cells=20)), dimensions=2)


def test_a_speed_in_other_units_is_refused():
    with pytest.raises(InputError, match="Check its units"):
        fit(simulated(cells=20), speed=0.02)
