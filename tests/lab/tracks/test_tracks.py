"""The track estimator, against closed forms, a simulator of its own and real files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from chemo_lab import fit, read_experiment
from chemo_lab.tracks.solve import filters
from chemo_utils import InputError, Model, relative_error
from chemo_utils.forward.particles import limiting_sde, run_and_tumble, to_tracks

SHARED = Path(__file__).parents[4] / "shared" / "data"
needs_files = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")
MODEL = Model(T0="2.5*(1+0.3*sin(x))", T1="0.7+0.5*tanh(x)", rho0=1)
CENTRE = np.linspace(-1.5, 1.5, 61)


def simulated(model=MODEL, *, cells=300, time=10.0, noise=0.1, seed=0):
    """Tracks of 101 frames, with `noise` in steps."""
    rng = np.random.default_rng(seed)
    paths = run_and_tumble(model, cells=cells, time=time, rng=rng)
    return to_tracks(paths, noise=noise * model.speed / model.eps * time / 100, rng=rng)


def deviations(result, model=MODEL):
    """The root-mean-square error of T0 and of T1, in their own standard errors."""
    kernel = result.kernel.interp(x=CENTRE)
    return [
        float(np.sqrt(np.mean(((kernel[n] - t) / (kernel[f"{n}_high"] - kernel[n]) * 1.96) ** 2)))
        for n, t in zip(("T0", "T1"), model.kernel(CENTRE), strict=True)
    ]


@pytest.fixture(scope="module")
def tracks():
    return simulated()


@pytest.fixture(scope="module")
def baseline(tracks):
    return fit(tracks)


@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_first_step_has_the_characteristic_function_of_the_telegraph_process(noise):
    plus, minus, speed = 1.3, 0.6, 0.01
    move = speed * np.linspace(-2, 2, 2001)
    steps = np.full(move.size, 0.5), move, np.ones(move.size), np.zeros(move.size, bool)
    rates = np.array([[plus] * 2, [minus] * 2])
    density = np.exp(filters.densities(*steps, rates, speed, (noise * speed) ** 2))
    for k in (0, 1, 3):
        generator = np.array([[1j * k - plus, plus], [minus, -1j * k - minus]])
        expected = expm(generator).sum() / 2 * np.exp(-((k * noise) ** 2))
        found = np.trapezoid(density * np.exp(1j * k * move / speed), move)
        assert found == pytest.approx(expected, abs=1e-3)


def test_density_of_a_step_sums_to_one_where_the_rates_have_slopes():
    move = 0.02 * np.linspace(-1.2, 1.2, 2001)
    steps = np.full(move.size, 0.5), move, np.ones(move.size), np.zeros(move.size, bool)
    density = np.exp(filters.densities(*steps, np.array([[0.1, 4], [3, 0.1]]), 0.02, 2e-4**2))
    assert np.trapezoid(density, move) == pytest.approx(1, abs=5e-4)


def test_kalman_filter_is_gaussian_conditioning():
    k, speed, noise, t = 0.8, 0.01, 4e-6, np.array([0, 1, 2, 4, 4.5, 6])
    lag = np.abs(t[:, None] - t)
    msd = 2 * speed**2 * (k * lag + np.expm1(-k * lag)) / k**2 + 2 * noise * (lag > 0)
    covariance = -np.diff(np.diff(msd, axis=0), axis=1) / 2
    move = speed * np.array([0.7, -0.2, 1.1, 0.3, -0.9])
    steps = np.full(5, 0.5), move, np.diff(t), np.arange(5) > 0
    found = filters.moments(*steps, np.full((2, 2), k / 2), speed, noise, np.zeros(2))[:, -1]
    weights = np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1])
    square = covariance[-1, -1]
    assert found == pytest.approx(
        [weights @ move[:-1], square - weights @ covariance[:-1, -1], square]
    )


@pytest.mark.parametrize(("noise", "allowed"), [(0, 0.08), (0.1, 0.12)])
def test_cells_from_another_simulator_in_laboratory_units(noise, allowed):
    def kernel(x):
        return 0.8 + 0.25 * np.cos(x / 150), -0.15 - 0.2 * np.exp(-(((x - 350) / 200) ** 2))

    rng, speed, interval, ticks = np.random.default_rng(1), 22.0, 0.3, 25
    x, heading, frames = rng.uniform(0, 800, 2000), rng.choice([-1, 1], 2000), []
    for tick in range(100 * ticks + 1):
        if tick % ticks == 0:
            frames.append(x + noise * speed * interval * rng.standard_normal(x.size))
        T0, T1 = kernel(x)
        turns = rng.random(x.size) < (T0 + heading * T1) * interval / ticks
        share = np.where(turns, 2 * rng.random(x.size) - 1, 1)
        x = x + heading * share * speed * interval / ticks
        heading = np.where(turns ^ ((x < 0) | (x > 800)), -heading, heading)
        x = 800 - np.abs(800 - np.abs(x))
    frame, track = np.indices((101, 2000)).reshape(2, -1)
    result = fit(pd.DataFrame({"track": track, "t": interval * frame, "x": np.ravel(frames)}))
    x = np.linspace(100, 700, 61)
    assert relative_error(result.T0(x), kernel(x)[0]) < allowed
    assert relative_error(result.T1(x), kernel(x)[1]) < allowed
    assert result.speed == pytest.approx(speed, rel=0.002)
    assert result.details["localisation_noise"] / (speed * interval) == pytest.approx(
        noise, abs=0.01
    )
    assert not result.warnings


def test_intervals_cover_the_truth():
    scores = [deviations(fit(simulated(cells=100, seed=seed))) for seed in range(12)]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_slope_of_T0_does_not_pass_for_T1_when_frames_are_runs_apart():
    model = Model(T0="2.5*(1+0.5*sin(1.5*x))", T1=0, rho0=1, eps=0.5)
    result = fit(simulated(model, cells=1000), eps=0.5)
    assert result.details["turns_per_frame"] > 0.9
    phantom = 0.375 * np.cos(1.5 * CENTRE) / (1 + 0.5 * np.sin(1.5 * CENTRE))  # T0'/(2 T0)
    assert abs(result.T1(CENTRE) @ phantom) < 0.15 * phantom @ phantom
    assert not result.warnings


def test_gaps_short_tracks_and_an_open_field():
    whole, rng = simulated(cells=1000), np.random.default_rng(1)
    outside = whole.x.abs() > 1.7
    breaks = whole.t.eq(0) | outside | (rng.random(len(whole)) < 0.1)
    damaged = whole.assign(track=breaks.cumsum(), x=whole.x.where(rng.random(len(whole)) > 0.2))
    result = fit(damaged[~outside])
    assert max(deviations(result)) < 2
    assert relative_error(result.T0(CENTRE), MODEL.T0(CENTRE)) < 0.05
    assert not result.warnings


def test_rare_turns_and_a_strong_bias():
    model = Model(T0="1.5*exp(-x**2/2)", T1="exp(-x**2/2)", rho0="exp(-x**2)")
    result = fit(simulated(model, cells=500, time=1, noise=0))
    assert result.speed == pytest.approx(1, abs=1e-3)
    assert result.details["method"] == "likelihood of the steps"
    assert (abs(result.kernel.T1) < result.kernel.T0).all()


def test_units_eps_and_row_order_change_nothing_else(tracks, baseline):
    other = tracks.assign(x=300 * tracks.x + 1e4, t=60 * tracks.t - 7).sample(
        frac=1, random_state=0
    )
    other.attrs = {"x_unit": "µm"}
    result = fit(other, eps=0.1)
    assert result.speed == pytest.approx(0.5 * baseline.speed, rel=1e-5)
    for name, factor in {"rate_plus": 1 / 60, "drift_high": 5, "T1_low": 0.1 / 60}.items():
        assert relative_error(result.kernel[name], factor * baseline.kernel[name]) < 1e-3
    assert result.data[0].attrs == {"x_unit": "µm"}


def test_resimulation_matches_good_data(baseline):
    (statistics,) = baseline.resimulation
    for values in statistics.data_vars.values():
        assert values.dims[0] == "source" and values.ndim == 2 and values.attrs["long_name"]
        assert np.isfinite(values).all()
    assert baseline.misfit < 0.05


@pytest.mark.parametrize(("held", "free"), [("T0", "T1"), ("T1", "T0")])
def test_held_component_and_given_speed(tracks, held, free):
    result = fit(tracks, speed=1, **{held: getattr(MODEL, held)})
    assert result.speed == 1 and result.details["speed_error"] == 0
    assert np.allclose(result.kernel[f"{held}_low"], getattr(MODEL, held)(result.kernel.x.values))
    assert relative_error(getattr(result, free)(CENTRE), getattr(MODEL, free)(CENTRE)) < 0.15


def test_dictionary_and_several_experiments(tracks):
    result = fit([tracks, simulated(seed=1)], basis="1, sin(x), cos(3*x)")
    assert result.details["T0_coefficients"] == pytest.approx([2.5, 0.75, 0], abs=0.1)
    assert len(result.resimulation) == 2


def test_cells_that_differ_get_a_warning_and_the_moment_estimate():
    kinds = [simulated(MODEL.replace(speed=v), cells=150, seed=k) for k, v in enumerate((0.8, 1.2))]
    result = fit(pd.concat([kinds[0], kinds[1].assign(track=kinds[1].track + 150)]))
    assert ["only approximates" in text for text in result.warnings] == [True]
    assert np.median(result.T0(CENTRE) / MODEL.T0(CENTRE)) == pytest.approx(1, abs=0.1)


def test_diffusing_cells_keep_their_diffusion_and_lose_their_speed():
    result = fit(to_tracks(limiting_sde(MODEL, cells=200, rng=np.random.default_rng(0))))
    assert ["No runs are resolved" in text for text in result.warnings] == [True]
    kernel = result.kernel.interp(x=CENTRE)
    assert relative_error(kernel.diffusion, 0.5 / MODEL.T0(CENTRE)) < 0.1
    assert (kernel.T0_low == 0).all()


def test_wrong_link_is_reported_and_left_out(tracks, baseline):
    result = fit(tracks.assign(x=tracks.x.mask(tracks.index == 500, 1e3)))
    assert ["wrong links" in text for text in result.warnings] == [True]
    assert relative_error(result.T0(CENTRE), baseline.T0(CENTRE)) < 0.005


def test_empty_region_is_reported_and_has_wide_intervals():
    result = fit(simulated(MODEL.replace(rho0="exp(-200*(abs(x)-1.5)**2)"), time=0.4))
    assert ["undetermined" in text for text in result.warnings] == [True]
    assert result.kernel.T0_high.interp(x=0) > 1.8 * result.kernel.T0.interp(x=0)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.drop(columns="t"), "column named t"),
        (lambda d: d.astype({"x": str}), "no numbers for x"),
        (lambda d: d.assign(x=d.x.mask(d.index == 3, np.inf)), "infinite"),
        (lambda d: d.assign(track=d.track.mask(d.index == 3)), "no track"),
        (lambda d: d.assign(track=0), "track 0 twice"),
        (lambda d: d[d.t < 0.15], "three frames"),
        (lambda d: d[:0], "three frames"),
        (lambda d: d.assign(x=d.track), "moves"),
        (lambda d: d[:30], "usable steps"),
        (lambda d: d.assign(x=d.x.mask(d.index == 3, 1e300)), "range of x"),
        (lambda d: d.assign(t=1e-300 * d.t), "range of t"),
    ],
)
def test_refusals(tracks, damage, message):
    with pytest.raises(InputError, match=message):
        fit(damage(tracks))


def test_cells_that_never_turn_are_not_said_to_diffuse(tracks):
    few = tracks[tracks.track < 20]
    straight = few.assign(x=few.track + few.t + np.random.default_rng(0).normal(0, 0.01, len(few)))
    assert "goes the same way" in fit(straight).warnings[0]


def test_a_wrong_speed_is_blamed_and_an_impossible_one_refused(tracks):
    few = tracks[tracks.track < 20]
    assert "Check that value" in fit(few, speed=1e3).warnings[0]
    with pytest.raises(InputError, match="the steps need about"):
        fit(few, speed=1e-20)


@needs_files
@pytest.mark.parametrize("field", ["on", "off"])
def test_neutrophils(field):
    tracks = read_experiment(SHARED / "hl60_galvanotaxis" / f"field_{field}.csv", dt=60)
    result, steps = fit(tracks), tracks.groupby("track")[["t", "x"]].diff()
    expected = steps.x.sum() / steps.t.sum() if field == "on" else 0
    assert abs(result.details["mean_drift"] - expected) < 2 * result.details["mean_drift_error"]
    assert 60 * result.details["mean_drift_error"] < 0.2
    assert 0.2 < 60 * result.kernel.T0.mean() < 0.45  # half the autocorrelation's decay rate
    assert ["only approximates" in text for text in result.warnings] == [True]


@needs_files
@pytest.mark.parametrize("replicate", [2, 4, 5])
def test_bacteria_with_no_gradient_show_no_drift(replicate):
    details = fit(read_experiment(SHARED / "ecoli_2d" / f"replicate_{replicate}.csv")).details
    assert abs(details["mean_drift"]) < 2 * details["mean_drift_error"]
    assert abs(details["mean_drift"] - details["plain_drift"]) < details["plain_drift_error"]


@needs_files
@pytest.mark.parametrize("axis", ["x", "y"])
def test_colloids(axis):
    result = fit(read_experiment(SHARED / "trackpy" / "linked.csv", axis=axis))
    assert any("No runs are resolved" in text for text in result.warnings)
