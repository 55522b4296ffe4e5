import numpy as np
import pytest

from chemo_lab.inference.information import cramer_rao
from chemo_utils import Dictionary, Model

MODEL = Model(T0=2, T1=0, rho0="1+0.5*cos(pi*x/2)", eps=0)


def test_the_bound_matches_that_of_a_decaying_cosine():
    t, x = np.linspace(0, 1, 101)[1:, None], MODEL.grid(201)
    rate = (np.pi / 2) ** 2 / (2 * 2)  # D k², with D = 1/(2 T0)
    wave = 0.5 * np.exp(-rate * t) * np.cos(np.pi * x / 2)
    sigma = 0.05 * np.sqrt(np.mean((1 + wave) ** 2, axis=1, keepdims=True))
    # The response to T1 is odd in x and that to T0 is even, so the two do not mix.
    exact = np.sum((wave * rate * t / 2 / sigma) ** 2) ** -0.5
    bound = cramer_rao(MODEL, Dictionary([1]), noise=0.05, flux=False)
    assert bound.T0.values == pytest.approx(exact, rel=2e-3)


def test_four_experiments_halve_the_bound():
    one, four = (cramer_rao([MODEL] * n, Dictionary([1, "x"]), noise=0.1) for n in (1, 4))
    np.testing.assert_allclose(four.T1, one.T1 / 2)
