"""The bound that is free of eps, and the two places where it is weaker than on a line."""

import numpy as np
import pytest
from point_source import MODEL, T0, T1, potential

from chemo_lab.plane import KineticModel, energy_bound
from chemo_utils import InputError, Model
from chemo_utils.stability import Comparison

COARSE = {"points": 21, "headings": 8}


def too_large(x, y):
    return 1.05 * T0(x, y)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_for_a_gradient_the_bound_is_close_and_level_in_eps(dimensions):
    estimate = {
        "T0": too_large,
        "T1": lambda x, y: 0.9 * np.array(T1(x, y)),
        "potential": lambda x, y: 0.9 * potential(x, y),
    }
    models = [MODEL.replace(eps=eps, dimensions=dimensions) for eps in (1, 0.1, 1e-4)]
    bounds = [energy_bound(model, **estimate, **COARSE) for model in models]
    for bound in bounds:
        assert bound.growth == pytest.approx(1)
        assert bound.error < bound.source < 6 * bound.error
    assert bounds[2].source == pytest.approx(bounds[1].source, rel=0.05)


def test_a_swirl_costs_a_factor_that_does_not_grow_as_eps_falls():
    def swirling(x, y):
        return np.array(T1(x, y)) + 0.1 * np.array([-y, x])

    large, small = (
        energy_bound(MODEL.replace(eps=eps), T1=swirling, potential=potential, **COARSE)
        for eps in (0.5, 1e-4)
    )
    assert large.error < large.growth * large.source
    assert small.error < small.growth * small.source
    assert 1.1 < small.growth < large.growth < 2


def test_the_growth_has_its_closed_form_for_a_uniform_bias():
    """With no potential B is T1, and on a line mu is 2 T0 ± 2 eps T1."""
    model = KineticModel(T0=2, T1=0.5, rho0=1, eps=0.4, box=[(-2, 2)], dimensions=1)
    s = np.sqrt(2 * 3 * np.mean(0.5**2 / np.array([4.4, 3.6])))
    bound = energy_bound(model, time=3, points=21)
    assert bound.growth == pytest.approx((1 + s) * np.exp(s) * np.exp(s**2))


def test_on_a_line_it_is_the_bound_of_the_two_velocity_model():
    parts = {"T0": 2, "T1": lambda x: x / 2, "rho0": lambda x: 0.1 + np.exp(-4 * x**2), "eps": 0.1}
    estimate = {"T0": 2.1, "T1": lambda x: 0.55 * x}
    line = KineticModel(**parts, box=[(-2, 2)], dimensions=1)
    ours = energy_bound(line, **estimate, potential=lambda x: 0.55 * x**2, points=101, frames=61)
    theirs = Comparison(Model(**parts), **estimate).energy_bounds()[0]
    assert ours.error == pytest.approx(theirs.error, rel=0.01)
    assert ours.source == pytest.approx(theirs.factor, rel=0.01)
    assert ours.unseen < 1e-20


def test_what_the_loss_for_T0_misses_falls_as_eps_squared():
    large, small = (energy_bound(MODEL.replace(eps=e), T0=too_large, **COARSE) for e in (0.1, 0.01))
    assert large.unseen / small.unseen == pytest.approx(100, rel=0.1)


def test_an_aligned_start_is_mispredicted_although_both_losses_vanish():
    """f = 1 + cos(2 theta) exp(-2 T0 t) has no flux, and yet it depends on T0."""
    model = KineticModel(T0=1, T1=0, rho0=1, alignment=1)
    bound = energy_bound(model, T0=1.2, frames=41, **COARSE)
    area = 16
    assert bound.seen < 1e-25
    assert bound.error == pytest.approx(area * (np.exp(-2) - np.exp(-2.4)) ** 2 / 2)
    assert bound.unseen == pytest.approx(area * 0.2**2 * -np.expm1(-4) / 8, rel=0.01)
    assert bound.error < bound.source


def test_a_potential_that_breaks_the_theorem_is_refused():
    with pytest.raises(InputError, match="does not apply"):
        energy_bound(MODEL, potential=lambda x, y: 20 * x, **COARSE)
