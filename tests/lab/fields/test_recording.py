"""Fits to what a camera records. The films come from the spectral solver and `camera.record`."""

import argparse

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from chemo_lab import fit
from chemo_lab.camera import Camera, record
from chemo_lab.commands import recording_options
from chemo_lab.family import random_model, transport_scores
from chemo_utils import InputError, Model, relative_error
from chemo_utils.forward.spectral import solve_spectral
from chemo_utils.model import as_fields

MODEL = Model(
    T0="2+0.5*sin(x/150)",
    T1="0.03+0.06*tanh(x/200)",
    rho0="0.1+exp(-((x-60)/130)**2)",
    speed=20,
    domain=(-400, 400),
)
PHOTONS = 20_000


@pytest.fixture(scope="module")
def fields():
    clean = solve_spectral(MODEL, modes=64, time=600, frames=41, points=201)
    return clean.assign_attrs(x_unit="µm", t_unit="s")


def film(fields, seed=0, **faults):
    camera = Camera(**{"photons": PHOTONS} | faults)
    return record(fields, camera, np.random.default_rng(seed), pixels=80)


def assert_right(result, error):
    scores = transport_scores(result.kernel, MODEL)
    assert max(scores["drift_error"], scores["diffusion_error"]) < error
    assert scores["drift_covered"] + scores["diffusion_covered"] > 2 * 0.75


def found(result, experiment=0):
    summary = result.details["recording"][experiment]
    parts = ("background", "brightness", "lighting", "ends")
    return {name: summary[name] for name in parts if summary[name]["status"] == "found"}


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_a_clean_film_has_no_fault_and_the_noise_of_counts(fields):
    result = fit(film(fields, gain=2, read_noise=5), speed=20)
    assert_right(result, 0.02)
    assert not found(result)
    assert not result.warnings
    assert result.details["recording"][0]["noise"] == "counts"
    cells = fields.rho.mean("t")
    drift = -20 * MODEL.T1(cells.x.values) / MODEL.T0(cells.x.values)
    mean, error = result.details["mean_drift"], result.details["mean_drift_error"]
    assert abs(mean - np.average(drift, weights=cells)) < 3 * error < 0.01


@pytest.mark.parametrize(
    ("faults", "name", "key", "value"),
    [
        ({"background": 0.1}, "background", "value", 0.1 * PHOTONS),
        ({"background": 10, "photons": 20 * PHOTONS}, "background", "value", 200 * PHOTONS),
        ({"vignette": 0.3}, "lighting", "dimmest", 0.7),
        ({"growth": 0.25}, "brightness", "change", 0.25),
        ({"flicker": 0.05}, "brightness", "flicker", 0.05),
    ],
)
def test_each_fault_is_found_and_measured(fields, faults, name, key, value):
    result = fit(film(fields, **faults), speed=20)
    assert_right(result, 0.03)
    assert list(found(result)) == [name]
    assert found(result)[name][key] == pytest.approx(value, rel=0.3 if key == "flicker" else 0.05)
    assert result.details["recording"][0]["findings"]
    assert not result.warnings


def test_open_ends_are_found_with_the_cells_that_pass_them(fields):
    result = fit(film(fields, view=0.8), speed=20)
    assert_right(result, 0.05)
    assert list(found(result)) == ["ends"]
    assert warned(result, "A flat field would settle it")
    rho = fields.rho.sel(x=slice(-320, 320)).integrate("x").values  # from edge to edge of the view
    assert found(result)["ends"]["net_inflow"] == pytest.approx(rho[-1] / rho[0] - 1, abs=0.005)


def test_all_the_optical_faults_together_are_drawn_with_their_intervals(fields):
    faults = {"background": 0.3, "vignette": 0.3, "bleaching": 0.3, "flicker": 0.02}
    data = film(fields, **faults)
    result = fit(data, speed=20)
    assert_right(result, 0.04)
    curves = result.recording[0]
    light = Camera(**faults).light(curves.x.values)
    assert relative_error(curves.lighting / curves.lighting.mean(), light / light.mean()) < 0.02
    assert (curves.background_low < 0.3 * PHOTONS).all()
    assert (curves.background_high > 0.3 * PHOTONS).all()
    assert relative_error(result.resimulation[0].rho, data.rho) < 1.1 / np.sqrt(PHOTONS)


def test_an_inseparable_mixture_names_the_measurement_that_settles_it(fields):
    data = film(fields, view=0.8, vignette=0.3, growth=0.25, offset=500)
    result = fit(data, speed=20, dark=500)
    assert warned(result, "A flat field would settle it")
    # The band holds this drift at only about half of the points, and the warning says as much.
    assert warned(result, "the error may be larger")
    scores = transport_scores(result.kernel, MODEL)
    assert max(scores["drift_error"], scores["diffusion_error"]) < 1
    flat = 500 + 3000 * Camera(vignette=0.3).light(data.x.values)
    settled = fit(data, speed=20, dark=500, lighting=flat)
    assert_right(settled, 0.05)
    assert not warned(settled, "flat field")
    growth = Camera(growth=0.25).brightness(data.t.values)
    assert not fit(data, speed=20, dark=500, lighting=flat, brightness=growth).warnings


def test_a_smoother_twin_under_false_lighting_is_not_preferred():
    band = "0.1+exp(-((x-1)/0.45)**2)"
    model = random_model(np.random.default_rng(3), eps=0.1).replace(rho0=band)
    clean = solve_spectral(model, modes=80, time=6, frames=121, points=401)
    result = fit(record(clean, Camera(view=0.8), np.random.default_rng(0)), eps=0.1, speed=1)
    assert list(found(result)) == ["ends"]
    assert transport_scores(result.kernel, model)["drift_error"] < 0.05


def test_bleaching_that_open_ends_hide_is_within_the_bands():
    model = Model(
        T0="1-x/2500",
        T1="-0.04*sin(pi*x/800)",
        rho0="0.1+exp(-((x-250)/90)**2)",
        speed=20,
        domain=(0, 800),
    )
    clean = solve_spectral(model, modes=64, time=600, frames=61, points=401)
    data = record(clean, Camera(view=0.8, bleaching=0.2), np.random.default_rng(1), pixels=100)
    result = fit(data, speed=20, lighting="off")
    assert transport_scores(result.kernel, model)["drift_covered"] > 0.9
    advice = result.details["recording"][0]["findings"][-1]
    assert "The brightness of each frame would settle it" in advice


def test_a_background_that_could_hide_in_a_film_of_low_contrast_is_named():
    weak = MODEL.replace(rho0=1, T1="0.01*tanh(x/200)")
    even_start = solve_spectral(weak, modes=48, time=600, frames=41, points=201)
    data = film(even_start, background=3, photons=4000)
    assert warned(fit(data, speed=20), "without moving cells would settle it")
    settled = fit(data, speed=20, background=3 * 4000)
    assert transport_scores(settled.kernel, weak)["drift_covered"] > 0.7
    assert not warned(settled, "would settle it")


def test_given_faults_follow_their_data_through_sorting(fields):
    camera = Camera(background=0.5, bleaching=0.4)
    data = film(fields, background=0.5, bleaching=0.4).isel(t=slice(None, None, -1))
    factors = camera.brightness(fields.t.values)[::-1]
    result = fit(data, speed=20, background=0.5 * PHOTONS, brightness=factors)
    assert_right(result, 0.03)
    assert result.details["recording"][0]["brightness"]["status"] == "given"
    assert not found(result)


def test_a_fault_that_is_switched_off_is_not_estimated(fields):
    off = {"background": "off", "brightness": "off", "lighting": "off", "ends": "closed"}
    result = fit(film(fields, growth=0.25), speed=20, **off)
    assert not found(result)
    assert warned(result, "does not fit")


def test_each_experiment_has_its_own_faults(fields):
    result = fit([film(fields, background=0.2), film(fields, 1, bleaching=0.3)], speed=20)
    assert_right(result, 0.02)
    assert (list(found(result, 0)), list(found(result, 1))) == (["background"], ["brightness"])


def test_a_pattern_fixed_to_the_pixels_widens_the_intervals(fields):
    data = film(fields, photons=1e7)
    pattern = 1 + 1e-3 * np.random.default_rng(1).standard_normal(data.x.size)
    assert_right(fit(data * xr.DataArray(pattern, dims="x"), speed=20), 0.02)


def test_without_a_speed_the_drift_and_the_diffusion_still_hold(fields):
    result = fit(film(fields))
    assert_right(result, 0.02)
    assert warned(result, "T0 and T1 need the speed")
    true = MODEL.T0(result.kernel.x.values)
    assert ((result.kernel.T0_low <= true) & (true <= result.kernel.T0_high)).all()


def test_stuck_cells_among_counted_ones_are_a_background():
    rng = np.random.default_rng(0)
    start = np.r_[rng.uniform(0, 1000, 2000), rng.normal(600, 70, 1500)]
    steps = rng.normal(0, np.sqrt(2 * 15 * 5), (81, start.size)) * (rng.random(start.size) < 0.6)
    x = 1000 - abs(1000 - abs(start + steps.cumsum(axis=0)))
    counts = np.array([np.histogram(frame, 40, (0, 1000))[0] for frame in x])
    result = fit(as_fields(5.0 * np.arange(81), 12.5 + 25 * np.arange(40), counts), speed=25)
    assert warned(result, "the rest are stuck")
    assert not warned(result, "Add an experiment")
    assert result.recording[0].background.mean() / counts.mean() == pytest.approx(0.4, abs=0.06)
    assert result.kernel.diffusion.sel(x=600, method="nearest") == pytest.approx(15, rel=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"background": "on"}, "'auto', 'off', or its measured values"),
        ({"background": 1e9}, "No cells are left"),
        ({"lighting": np.ones(7)}, "one for each position"),
        ({"lighting": np.linspace(1, 2, 80), "dark": 1.5}, "no brighter than the dark"),
        ({"lighting": xr.DataArray([1, 2], coords={"x": [0, 1]})}, "does not cover"),
        ({"brightness": np.zeros(41)}, "not positive"),
        ({"dark": np.nan}, "missing value"),
        ({"ends": "off"}, "'closed' or 'open'"),
    ],
)
def test_a_bad_description_is_refused_with_the_remedy(fields, options, message):
    with pytest.raises(InputError, match=message):
        fit(film(fields), **options)


def test_tracks_have_no_recording():
    with pytest.raises(InputError, match="background applies to fields"):
        fit(pd.DataFrame({"track": [0], "t": [0], "x": [0]}), background=3)


def test_the_flags_become_keywords(fields, tmp_path):
    parser = argparse.ArgumentParser()
    recording_options.add_arguments(parser)
    (tmp_path / "gains.txt").write_text("1\n0.9\n")
    flags = ["--dark", "100", "--background", "off", "--brightness", str(tmp_path / "gains.txt")]
    chosen = recording_options.chosen(parser.parse_args(flags), [fields])
    assert chosen.pop("brightness").tolist() == [1, 0.9]
    assert chosen == {"background": "off", "lighting": "auto", "dark": 100, "ends": "auto"}
    with pytest.raises(InputError, match="no number and no file"):
        recording_options.chosen(parser.parse_args(["--flat", "missing.tif"]), [fields])
