"""Predictions, against closed forms, the spectral solver and simulated cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from chemo_lab import fit
from chemo_lab.commands.cli import main
from chemo_lab.family import random_model
from chemo_lab.inference.intervals import Uncertain
from chemo_lab.inference.posterior import Transport
from chemo_lab.motility.simulation import swim
from chemo_lab.report import write_fit
from chemo_utils import InputError, add_noise, relative_error
from chemo_utils.forward.spectral import solve_spectral

START = "0.1 + exp(-(x-6)**2)"


def covered(prediction, truth):
    return float(((prediction.rho_low <= truth) & (truth <= prediction.rho_high))[1:].mean())


def with_transport(result, transport):
    return replace(result, posterior=replace(result.posterior, transport=transport))


def test_the_band_of_a_decaying_wave_is_that_of_its_rate(fitted):
    """A cosine decays as exp(-D k² t), and D is 2 ± 0.05."""
    diffusion = Uncertain(np.full(201, 2.0), np.full((201, 1), 0.05))
    transport = Transport.in_the_limit(0 * diffusion, diffusion, (1, 9))
    at_wall = (
        with_transport(fitted("fields"), transport).predict("1 + cos(pi*(x-1)/8)", 3, 4).sel(x=1)
    )
    decay = (np.pi / 8) ** 2 * at_wall.t.values
    assert at_wall.rho.values == pytest.approx(1 + np.exp(-2 * decay), abs=1e-3)
    half = (at_wall.rho_high - at_wall.rho_low).values / 2
    assert half[1:] == pytest.approx((1.96 * 0.05 * decay * np.exp(-2 * decay))[1:], rel=0.15)


def test_cells_of_several_speeds_spread_with_the_mean_diffusion(fitted):
    """The variance of a band grows by 2 D t, and its mean moves with the mean drift."""
    drift, diffusion = Uncertain.of(np.full(201, 1.0)), Uncertain.of(np.full(201, 0.2))
    transport = Transport.in_the_limit(drift, diffusion, (1, 9))._replace(speed_spread=0.2)
    rho = with_transport(fitted("fields"), transport).predict("exp(-(x-4)**2/0.08)", 1, 2).rho[-1]
    mean = float((rho * rho.x).sum() / rho.sum())
    variance = float((rho * (rho.x - mean) ** 2).sum() / rho.sum())
    assert mean == pytest.approx(5, abs=0.002)
    assert variance == pytest.approx(0.04 + 2 * 0.2 + 0.2**2, rel=0.005)


@pytest.mark.parametrize(("kind", "error"), [("fields", 0.01), ("tracks", 0.05)])
def test_a_new_start_is_predicted(fitted, model, kind, error):
    prediction = fitted(kind).predict(START, 2, 9)
    truth = solve_spectral(model.replace(rho0=START), time=2, frames=9, points=801).rho
    truth = truth.interp(x=prediction.x.clip(1, 9))
    assert relative_error(prediction.rho.values, truth.values) < error
    assert covered(prediction, truth.values) > 0.8
    assert np.ptp(prediction.rho.integrate("x").values) < 0.005


def test_the_bands_cover_over_a_family():
    shares = []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        model, start = random_model(rng, (1, 0.1)[seed % 2]), random_model(rng).rho0
        data = add_noise(solve_spectral(model, modes=80, frames=41, points=81), 0.05, rng)
        truth = solve_spectral(model.replace(rho0=start), time=2, frames=6, points=41).rho
        shares.append(covered(fit(data).predict(start, 2, 6, points=41), truth.values))
    assert 0.9 <= np.mean(shares) <= 0.98


def test_swimmers_gather_where_they_are_predicted_to(fitted):
    prediction = fitted("swimmers").predict(1, 60, 2)
    x = swim(1, -0.2, cells=20_000, frames=2, dt=60, rng=np.random.default_rng(1)).x[1::2]
    rho = prediction.rho[-1]
    assert x.mean() > 580
    assert float((rho * rho.x).integrate("x") / rho.integrate("x")) == pytest.approx(
        x.mean(), abs=20
    )


def test_a_shorter_channel_keeps_its_cells(fitted):
    prediction = fitted("fields").predict(1, 30, [0, 30], domain=(3, 6))
    steady = np.exp(prediction.x / 3)
    assert prediction.rho[-1].values == pytest.approx(3 * steady / steady.integrate("x"), rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"domain": (0, 20)}, "beyond the data"),
        ({"time": None}, "needs a time"),
        ({"time": -1}, "time"),
        ({"frames": 10**7}, "too many"),
        ({"rho0": 0}, "zero throughout"),
        ({"rho0": "x - 5"}, "rho0"),
    ],
)
def test_a_bad_request_is_refused(fitted, options, words):
    with pytest.raises(InputError, match=words):
        fitted("fields").predict(**{"rho0": 1, "time": 1} | options)


def test_a_steady_state_cannot_predict(fitted):
    with pytest.raises(InputError, match="how fast the cells spread"):
        fitted("steady").predict(1, 1)


def test_the_command_writes_a_table_and_a_figure(fitted, tmp_path, capsys):
    write_fit(fitted("fields"), tmp_path)
    command = ["predict", str(tmp_path), "--rho0", START, "--time", "2", "--frames", "5", "--out"]
    assert main([*command, str(tmp_path / "new" / "next.csv")]) == 0
    table = pd.read_csv(tmp_path / "new" / "next.csv")
    expected = fitted("fields").predict(START, 2, 5).to_dataframe(["t", "x"]).reset_index()
    assert table.x.min() == 1
    assert list(table) == ["t", "x", "rho", "rho_low", "rho_high"]
    pd.testing.assert_frame_equal(table, expected)
    assert b"<svg" in (tmp_path / "new" / "next.svg").read_bytes()

    kernel = (tmp_path / "kernel.csv").read_bytes()
    for name, words in [("kernel.csv", "the fit's own"), ("next.txt", "ends in .csv")]:
        assert main([*command, str(tmp_path / name)]) == 2
        assert words in capsys.readouterr().err
    assert (tmp_path / "kernel.csv").read_bytes() == kernel
