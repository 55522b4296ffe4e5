"""The shared core, driven by small estimators of the tests' own whose answers are known."""

import numpy as np
import pytest

from chemo_lab.inference.descent import Linearisation, Move, descend
from chemo_lab.inference.expansions import expansion
from chemo_lab.inference.posterior import parameter_root, unseen_root
from chemo_lab.inference.priors import Quadratic
from chemo_lab.inference.unknowns import SHOWN, Units
from chemo_utils.bases import Dictionary, Splines
from chemo_utils.model import as_profile

UNITS = Units(left=0.0, length=1.0, duration=1.0, speed=1.0)
NOISE = 0.02


def only_T0(basis):
    return expansion(UNITS, basis, (None, as_profile(0.0)))


def fit_logarithm(unknowns, u, y, start, *, judged=True, overshoot=1.0):
    """Fit y = log T0(u) + noise. `overshoot` understates the information, so that steps swing."""
    design = unknowns.kernel(start, u).slopes[0]

    def residual(c):
        return (y - np.log((design @ c).clip(1e-9))) / NOISE

    def linearise(c, _prior):
        A = design / (design @ c)[:, None] / NOISE
        quadratic = Quadratic.from_normal_equations(A.T @ A / overshoot, A.T @ residual(c), c)

        def move(target, share):
            new = c + share * (target - c)
            actual = np.sum(residual(c) ** 2 - residual(new) ** 2)
            return Move(new, (actual, quadratic(c) - quadratic(new)) if judged else None)

        sizes, admissible = unknowns.sizes(c), unknowns.constraints(c, 1.0)
        return Linearisation(unknowns, c, quadratic, sizes, admissible, move)

    return descend(linearise, start, observations=u.size)


def noisy_logarithm(T0, u):
    return np.log(T0(u)) + NOISE * np.random.default_rng(0).standard_normal(u.size)


@pytest.mark.parametrize("start", [0.1, 2.0, 40.0])
def test_splines_reach_a_smooth_curve_from_afar(start):
    unknowns, u = only_T0(Splines((0, 1), 15)), np.linspace(0, 1, 300)
    y = noisy_logarithm(lambda u: 2 + np.sin(5 * u), u)
    estimate = fit_logarithm(unknowns, u, y, np.full(15, start))
    assert estimate.converged
    assert unknowns.profile(estimate.point, 0)(u) == pytest.approx(2 + np.sin(5 * u), rel=0.015)


def test_score_equations_that_overshoot_are_damped():
    unknowns, u = only_T0(Dictionary(["1"])), np.linspace(0, 1, 300)
    y = noisy_logarithm(lambda u: 2 + 0 * u, u)
    estimate = fit_logarithm(unknowns, u, y, np.array([1.8]), judged=False, overshoot=2.5)
    assert estimate.converged
    assert estimate.point[0] == pytest.approx(np.exp(y.mean()), rel=1e-3)


def test_a_dictionary_keeps_the_true_term_with_its_textbook_error():
    unknowns, u = only_T0(Dictionary(["1", "sin(9*x)", "cos(14*x)"])), np.linspace(0, 1, 400)
    estimate = fit_logarithm(unknowns, u, noisy_logarithm(lambda u: 2 + 0 * u, u), np.eye(3)[0])
    errors = np.linalg.norm(parameter_root(estimate), axis=1)
    assert np.flatnonzero(estimate.point).tolist() == [0]
    assert errors[0] == pytest.approx(2 * NOISE / np.sqrt(u.size), rel=0.05)
    assert (errors[1:] > 0).all()  # the rival choices of terms


def test_an_estimators_own_parameter_is_found_and_widens_the_errors():
    unknowns, u = only_T0(Dictionary(["1 + x"])), np.linspace(0, 1, 200)
    A = np.column_stack([1 + u, np.ones(u.size)]) / NOISE
    quadratic = Quadratic(A, A @ [2.0, 0.5])

    def linearise(p, _prior):
        return Linearisation(
            unknowns,
            p,
            quadratic,
            unknowns.sizes(p[:1]),
            unknowns.constraints(p[:1], 1.0),
            lambda target, share: Move(p + share * (target - p)),
            own_prior=np.array([[1e3]]),
        )

    estimate = descend(linearise, np.array([1.0, 0.0]), observations=u.size)
    root = parameter_root(estimate)
    assert estimate.point == pytest.approx([2.0, 0.5])
    assert root @ root.T == pytest.approx(np.linalg.inv(A.T @ A), rel=1e-4)


def test_the_kernel_is_undetermined_only_where_there_are_no_data():
    unknowns, u = only_T0(Splines((0, 1), 27)), np.linspace(0, 0.5, 200)
    estimate = fit_logarithm(unknowns, u, noisy_logarithm(lambda u: 2 + 0 * u, u), np.ones(27))
    root, undetermined = (
        each[:, np.searchsorted(SHOWN, [0.25, 0.95])] for each in unseen_root(estimate)
    )
    assert undetermined[0].tolist() == [False, True]
    assert np.linalg.norm(root[0], axis=1)[0] == 0
    assert np.linalg.norm(root[0], axis=1)[1] > 2
