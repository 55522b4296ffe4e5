"""The intervals of derived quantities, against the exact formulas on draws of their inputs."""

import numpy as np
import pytest

from chemo_lab.inference.intervals import Quantity, Uncertain
from chemo_lab.inference.posterior import Transport, two_velocity_curves

MEAN = np.array([3.0, -1.2, 2.0])
ROOT = 0.01 * np.array([[3.0, 0, 0], [2.0, 1.5, 0], [0.8, -0.5, 1.0]])
KERNEL = Uncertain(MEAN[:, None], ROOT[:, None])
Z = np.random.default_rng(0).standard_normal((200_000, 3))


def assert_holds_95_per_cent(quantity, values):
    band = quantity.interval("it")
    assert np.mean(values < band["it_low"]) == pytest.approx(0.025, abs=0.004)
    assert np.mean(values > band["it_high"]) == pytest.approx(0.025, abs=0.004)


@pytest.mark.parametrize("eps", [1.0, 0.2])
def test_every_curve_agrees_with_its_formula(eps):
    T0, T1, v = MEAN[:, None] + ROOT @ Z.T
    exact = {
        "T0": T0,
        "T1": T1,
        "rate_plus": (T0 + eps * T1) / eps**2,
        "rate_minus": (T0 - eps * T1) / eps**2,
        "drift": -v * T1 / T0,
        "diffusion": v**2 / (2 * T0),
    }
    for name, curve in two_velocity_curves(KERNEL, eps).items():
        assert_holds_95_per_cent(curve, exact[name])
        assert np.std(curve.draw(Z)[:, 0] - exact[name]) < 0.03 * np.std(exact[name]), name


def test_the_transport_has_the_drift_the_diffusion_and_the_speed_of_its_cells():
    curves, unit = two_velocity_curves(KERNEL, 0.5), Transport.of(KERNEL, 0.5, (0, 1))
    assert 1 / (2 * unit.T0.value) == pytest.approx(curves["diffusion"].value)
    assert -unit.T1.value / unit.T0.value == pytest.approx(curves["drift"].value)
    assert_holds_95_per_cent(Quantity(unit.inertia), (0.5 / (MEAN[2] + Z @ ROOT[2])) ** 2)


def test_an_exponential_and_a_mean_follow_their_formulas():
    three, draws = Uncertain(MEAN, ROOT), MEAN + Z @ ROOT.T
    assert_holds_95_per_cent(Quantity(three[1].exp()), np.exp(draws[:, 1]))
    weights = np.array([1.0, 2.0, 5.0])
    assert_holds_95_per_cent(Quantity(three.mean(weights)), np.average(draws, 1, weights))


def test_limits_cut_an_interval_and_its_draws_alike():
    spread = Quantity(Uncertain(np.array(0.04), np.array([0.1])), "square", low=0)
    assert list(spread.interval("s").values()) == pytest.approx([0.2, 0, np.sqrt(0.236)], abs=1e-4)
    assert np.mean(spread.draw(Z) == 0) == pytest.approx(0.3446, abs=0.005)  # below -0.4 deviations
