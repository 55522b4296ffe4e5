"""The joint estimator, on data from the spectral solver, which it does not itself use."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from chemo_lab import fit
from chemo_lab.family import kernel_scores, random_model
from chemo_utils import InputError, Model, add_noise, get_case, relative_error, simulate
from chemo_utils.forward.particles import run_and_tumble, to_fields
from chemo_utils.forward.spectral import solve_spectral
from chemo_utils.model import as_fields

MODEL = Model(T0="2+0.6*sin(1.3*x)", T1="0.5+0.8*tanh(x)", rho0="0.1+exp(-2*(x-0.2)**2)")


def observe(model=MODEL, noise=0.02, seed=0, modes=64, **options):
    clean = solve_spectral(model, modes=modes, **{"frames": 41, "points": 81} | options)
    return add_noise(clean, noise, np.random.default_rng(seed))


def worst(result, model=MODEL):
    scores = kernel_scores(result.kernel, model)
    return max(scores["T0_error"], scores["T1_error"])


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def data():
    return observe()


@pytest.fixture(scope="module")
def result(data):
    return fit(data)


@pytest.mark.parametrize(
    ("number", "eps", "noise", "limit"),
    [(1, 0.01, 0, 0.001), (2, 1, 0, 0.001), (3, 0.1, 0.02, 0.015), (4, 1, 0.02, 0.015)],
)
def test_the_cases_are_recovered_from_their_dictionaries(number, eps, noise, limit):
    case = get_case(number)
    model = case.model(eps)
    found = fit(observe(model, noise, modes=160), eps=eps, basis=case.dictionary)
    scores = kernel_scores(found.kernel, model, share=1)
    assert (scores["T0_error"] + scores["T1_error"]) / 2 < limit
    assert (eps * abs(found.kernel.T1) < found.kernel.T0).all()
    assert not found.warnings


@pytest.mark.parametrize("eps", [1, 0.1])
def test_case_4_is_recovered_from_five_frames_of_21_values(eps):
    case = get_case(4)
    few = observe(case.model(eps), 0, modes=160, frames=5, points=21)
    found = fit(few, basis=case.dictionary)
    assert worst(found, case.model(eps)) < 0.005
    assert not found.warnings


def test_a_dictionarys_intervals_match_the_scatter_of_its_estimates():
    model = Model(T0="2+0.5*x", T1="0.8*tanh(x)", rho0=MODEL.rho0)
    clean, rng = observe(model, 0, frames=15, points=31), np.random.default_rng(0)
    basis, x = ["1", "x", "tanh(x)"], 0.8
    T0, T1 = model.kernel(x)
    truth = {"T0": T0, "T1": T1, "rate_plus": T0 + T1, "drift": -T1 / T0, "diffusion": 0.5 / T0}
    kernels = [fit(add_noise(clean, 0.02, rng), basis=basis).kernel for _ in range(10)]
    at = xr.concat(kernels, "trial").sel(x=x, method="nearest")
    for name, true in truth.items():
        claimed = (at[f"{name}_high"] - at[f"{name}_low"]).mean() / (2 * 1.96)
        assert 0.4 < np.sqrt(((at[name] - true) ** 2).mean()) / claimed < 2, name


@pytest.mark.parametrize(
    ("fields", "noise", "median", "most"),
    [(["rho", "J"], 0.02, 0.02, 0.05), (["rho"], 0.008, 0.04, 0.1)],
)
def test_smooth_kernels_need_no_dictionary_and_their_intervals_cover(fields, noise, median, most):
    rng, rows = np.random.default_rng(0), []
    for eps in [1, 0.1, 0.01] * 2:
        model = random_model(rng, eps)
        found = fit(add_noise(observe(model, 0), noise, rng)[fields])
        rows.append(kernel_scores(found.kernel, model))
    scores = pd.DataFrame(rows)
    assert scores[["T0_error", "T1_error"]].median().max() < median
    assert scores[["T0_error", "T1_error"]].max(axis=None) < most
    assert 0.85 < scores[["T0_covered", "T1_covered"]].mean(axis=None) < 1


def test_the_noise_level_and_the_misfit_are_those_of_the_data(result):
    assert result.details["noise"][0] == pytest.approx({"rho": 0.02, "J": 0.02}, rel=0.1)
    assert result.misfit == pytest.approx(0.02, rel=0.05)
    assert relative_error(result.resimulation[0].rho, observe(noise=0).rho) < 0.003
    assert not result.warnings


def test_rates_drift_and_diffusion_follow_from_the_kernel(result):
    k = result.kernel
    np.testing.assert_allclose(k.drift, -k.T1 / k.T0)
    np.testing.assert_allclose(k.diffusion, 0.5 / k.T0)
    np.testing.assert_allclose(k.rate_plus - k.rate_minus, 2 * k.T1)
    np.testing.assert_allclose(result.T0(k.x.values), k.T0)


def test_a_change_of_units_changes_nothing_else(data, result):
    length, time, cells = 250.0, 60.0, 1e9
    moved = (data * cells).assign_coords(x=data.x * length + 1e4, t=data.t * time + 7)
    scaled = fit(moved, speed=length / time).kernel
    for name in ("T0", "T1", "T0_low", "T1_high"):
        np.testing.assert_allclose(scaled[name] * time, result.kernel[name], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("held", ["T0", "T1"])
def test_a_component_can_be_held(data, held):
    found = fit(data, **{held: getattr(MODEL, held)})
    np.testing.assert_allclose(found.kernel[held + "_low"], getattr(MODEL, held)(MODEL.grid(201)))
    assert worst(found) < 0.02


@pytest.mark.parametrize("spoil", ["uneven", "frames", "values", "hole", "window", "late"])
def test_imperfect_recordings(data, spoil):
    rng = np.random.default_rng(1)
    spoilt = {
        "uneven": lambda: observe(frames=np.r_[0, np.sort(rng.uniform(0, 1, 60))], modes=48),
        "frames": lambda: data.where((data.t < 0.2) | (data.t > 0.45)),
        "values": lambda: data.where(rng.random(data.rho.shape) > 0.3),
        "hole": lambda: data.where(abs(data.x - 0.3) > 0.2),
        "window": lambda: data.sel(x=slice(-1, 1.2)),
        "late": lambda: data.isel(t=slice(8, None)),
    }[spoil]()
    found = fit(spoilt)
    assert worst(found) < 0.04
    assert not found.warnings


def test_a_second_experiment_narrows_the_intervals(data, result):
    other = observe(MODEL.replace(rho0="exp(-4*(x-1)**2)"), seed=1)
    both = fit([data, other]).kernel.sel(x=slice(0.8, 1.8))
    alone = result.kernel.sel(x=slice(0.8, 1.8))
    assert (both.T0_high - both.T0_low).mean() < 0.7 * (alone.T0_high - alone.T0_low).mean()


def test_the_weak_form_is_free_of_the_bias_from_noisy_regressors():
    # J is buried in noise, so a plain regression on it would put T0 far too low.
    clean = solve_spectral(Model(T0=2, T1=0.5, rho0=MODEL.rho0), modes=48, frames=21, points=31)
    rng, found = np.random.default_rng(0), []
    for _ in range(12):
        noisy = add_noise(clean, 0.01, rng).assign(J=add_noise(clean, 1.0, rng).J)
        found += fit(noisy, speed=1, basis=["1"], refine=False).details["T0_coefficients"]
    assert np.mean(found) == pytest.approx(2, rel=0.06)


@pytest.mark.parametrize("fields", [["rho", "J"], ["rho"]])
def test_a_steady_state_gives_T1_and_says_that_T0_is_undetermined(fields):
    found = fit(observe(MODEL.replace(rho0="exp(-x)*cosh(x)**(-1.6)"), 0.02)[fields])
    scores = kernel_scores(found.kernel, MODEL)
    assert scores["T1_error"] < 0.03
    assert scores["T0_covered"] == 1
    assert len(found.warnings) == 1
    assert warned(found, "T0 is undetermined")


@pytest.mark.parametrize("brightness", ["auto", "off"])  # if off, the density is seen to change
def test_a_constant_velocity_leaves_both_undetermined(brightness):
    t, x = np.linspace(0, 1, 21), MODEL.grid(41)
    rho = np.exp(-0.6 * x + 0.18 * t[:, None])  # with J = 0.3 rho, this solves the model below
    noisy = add_noise(as_fields(t, x, rho, 0.3 * rho), 0.02, np.random.default_rng(0))
    found = fit(noisy, brightness=brightness)
    scores = kernel_scores(found.kernel, Model(T0=2, T1=-0.327, rho0=1))
    assert warned(found, "J/rho is constant in time")
    assert scores["T0_covered"] == scores["T1_covered"] == 1


def test_intervals_widen_where_there_are_no_cells():
    narrow = MODEL.replace(rho0="exp(-30*(x+1.2)**2)")
    found = fit(observe(narrow, modes=128, time=0.5, frames=101, points=201))
    assert not warned(found, "does not fit")
    empty = found.kernel.sel(x=slice(0.5, 2))
    scores = kernel_scores(empty, MODEL, share=1)
    assert scores["T0_covered"] == scores["T1_covered"] == 1
    assert warned(found, "too few cells")


def test_coarse_density_is_exact_if_clean_and_called_rough_if_noisy():
    clean = observe(MODEL.replace(eps=0.1), 0, frames=11, points=21)[["rho"]]
    assert worst(fit(clean)) < 0.01
    assert warned(fit(add_noise(clean, 0.01, np.random.default_rng(0))), "only roughly")


def test_data_that_break_the_model_get_a_warning(data):
    assert warned(fit(data, basis="1, x"), "does not fit")


def test_counting_the_same_cells_in_every_frame_widens_the_intervals():
    paths = run_and_tumble(MODEL.replace(eps=0.1), cells=30_000, rng=np.random.default_rng(0))
    found = fit(to_fields(paths))
    assert not warned(found, "stuck")
    assert warned(found, "the same cells")
    assert not warned(found, "constant in time")
    assert kernel_scores(found.kernel, MODEL)["T0_covered"] > 0.7


def test_a_hot_pixel_is_pointed_out(data):
    hot = data.copy(deep=True)
    hot.rho[16, 60] = 100
    (warning,) = fit(hot).warnings
    assert "rho at t = 0.4, x = 1." in warning


def test_a_flux_that_is_measured_only_late_does_not_stall_the_search():
    model = Model(T0="3+cos(2*x+0.5)", T1="0.9*sin(1.1*x)-0.3", rho0="0.1+exp(-x**2)")
    late = observe(model, 0.03, modes=160, frames=51, points=101)
    found = fit(late.assign(J=late.J.where(late.t > 0.5)))
    assert not warned(found, "did not settle")
    assert kernel_scores(found.kernel, model)["T0_covered"] > 0.8


@pytest.mark.parametrize("speed", [2, 1.02, 1.002])
def test_the_flux_reveals_the_speed_however_near_it_is_to_1(speed):
    model = MODEL.replace(speed=speed)
    found = fit(observe(model, 0.01).drop_attrs())
    assert abs(found.speed - speed) < 3 * found.details["speed_error"] < 0.01 * speed
    assert kernel_scores(found.kernel, model)["T0_covered"] > 0.8


def test_a_speed_that_the_flux_contradicts_gets_a_warning():
    fast = observe(MODEL.replace(speed=2), frames=21, points=41).drop_attrs()
    assert warned(fit(fast, speed=1, refine=False), "Check the speed")


def test_recorded_eps_and_speed_are_used_and_a_conflict_is_named():
    model = MODEL.replace(eps=0.3, speed=2)
    fields = observe(model, 0.005)[["rho"]]
    found = fit(fields)
    assert (found.eps, found.speed, found.details["speed_source"]) == (0.3, 2, "recorded")
    assert worst(found, model) < 0.03
    assert not found.warnings
    assert warned(fit(fields, eps=0.25, refine=False), "The data record eps = 0.3")
    with pytest.raises(InputError, match="different values of speed: 2 and 3"):
        fit([fields, fields.assign_attrs(speed=3)])


def test_one_steady_profile_gives_the_drift_over_the_diffusion():
    x = np.arange(0.0, 400, 10)
    profile = xr.Dataset({"rho": ("x", np.exp(x / 200).round(4))}, {"x": x})
    found = fit(profile, speed=20)
    np.testing.assert_allclose(found.kernel.drift / found.kernel.diffusion, 1 / 200, rtol=1e-3)
    np.testing.assert_allclose(found.kernel.T1, -20 / 400, rtol=1e-3)
    assert (found.kernel.T0_high > 100 * found.kernel.T0).all()
    assert warned(found, "T0 is undetermined")
    assert fit(profile, speed=20, T0=2).kernel.drift[100] == pytest.approx(0.5, rel=1e-3)
    with pytest.raises(InputError, match="single profile"):
        fit([profile, observe().drop_attrs()])


@pytest.mark.parametrize("name", ["T0", "T1"])
def test_a_jump_in_the_kernel_is_pointed_out(name):
    jumping = MODEL.replace(**{name: {"T0": "2.2", "T1": "0.5"}[name] + "+0.5*tanh(40*(x-0.4))"})
    clean = simulate(jumping, frames=41, points=81, tolerance=1e-3)
    found = fit(add_noise(clean, 0.02, np.random.default_rng(0)))
    place = re.search(rf"{name} seems to jump near x = (\S+),", " ".join(found.warnings))
    assert float(place[1]) == pytest.approx(0.4, abs=0.1)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.isel(t=slice(3)), {}, "Record at least 5"),
        (lambda d: d * 0, {}, "holds no cells"),
        (lambda d: d[["J"]], {}, "needs a variable rho"),
        (lambda d: d.where(d.x < 1, np.inf), {}, "infinite"),
        (lambda d: xr.concat([d, d], "t"), {}, "repeated"),
        (lambda d: d.assign(J=-d.J), {}, "Reverse the sign"),
        (lambda d: d.assign(J=1e300 * d.J), {}, "times its rho"),
        (lambda d: d.assign_coords(x=1e200 * d.x), {}, "range of x"),
        (lambda d: d, {"eps": 0}, "eps"),
        (lambda d: d, {"eps": 1e-200}, "eps is 1e-200"),
        (lambda d: d, {"speed": 1e200}, "speed is 1e"),
        (lambda d: d, {"basis": "spline"}, "splines"),
        (lambda d: d, {"T0": 1, "T1": 0}, "both held"),
        (lambda d: "file.csv", {}, "read_experiment"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(data, change, options, message):
    with pytest.raises(InputError, match=message):
        fit(change(data), **options)
