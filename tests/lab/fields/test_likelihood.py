"""The likelihood's derivatives, and the evidence for faults, against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from chemo_lab.fields.data import prepare
from chemo_lab.fields.data.recording import Recording
from chemo_lab.fields.solve.faults import Fault, Verdict, weigh
from chemo_lab.fields.solve.speed import SpeedModel
from chemo_lab.fields.solve.start import set_up
from chemo_lab.inference.expansions import expansion
from chemo_lab.inference.priors import Quadratic
from chemo_utils import Model, add_noise, get_case
from chemo_utils.forward.spectral import solve_spectral


@pytest.mark.parametrize(("flux", "flickering"), [(True, False), (True, True), (False, False)])
def test_the_quadratic_has_the_gradient_of_the_chi_square(flux, flickering):
    rng = np.random.default_rng(0)
    model = Model(T0=2, T1=0.5, rho0="0.1+exp(-2*x**2)")
    fields = add_noise(solve_spectral(model, modes=48, frames=15, points=41), 0.02, rng)
    data = prepare([fields if flux else fields[["rho"]]], Recording(), eps=1.0, speed=None)
    unknowns = expansion(data.units, get_case(1).dictionary)
    shared = np.r_[30, np.zeros(9), 2, np.zeros(9), 0 if flux else 16]
    likelihood, parts = set_up(
        data.observations[0], unknowns, SpeedModel.of(data, unknowns), shared, unusual=True
    )
    likelihood = replace(likelihood, fine=likelihood.coarse, flickering=flickering)
    parts = {name: part + 0.02 * rng.standard_normal(part.size) for name, part in parts.items()}
    parts["pixel"] = np.array([-0.5])  # no width, so that the tangent and the values agree exactly
    parts |= {"stuck": np.array([0.3]), "gamma": np.array([0.0 if flux else -0.3])}
    assert ("gamma" in likelihood.faults) != flux
    quadratic = likelihood.quadratic(likelihood.evaluate(parts))

    for name in sorted(likelihood.layout(parts).keys() - {"pixel"}):
        step = 1e-5 * rng.standard_normal(parts[name].size)
        ends = [{**parts, name: parts[name] + sign * step} for sign in (1, -1)]
        actual = np.diff([likelihood.evaluate(end).chi_square for end in ends])
        predicted = np.diff([quadratic(likelihood.vector(end)) for end in ends])
        assert predicted == pytest.approx(actual, rel=0.02), name


@pytest.mark.parametrize("size", [0.7, 30.0])  # the wider the prior, the more Occam's factor costs
def test_the_odds_are_ratios_of_gaussian_densities(size):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((12, 5))
    y = A[:, :2] @ [1.0, -1.0] + rng.standard_normal(12)
    columns = {"a": A[:, :2], "b": A[:, 2:4], "c": A[:, 4:]}
    faults = {
        name: Fault([np.eye(B.shape[1])], np.array([size]), 2.0) for name, B in columns.items()
    }
    start = Verdict({name: fault.loose for name, fault in faults.items()}, {}, frozenset())
    verdict = weigh(Quadratic(A, y), faults, start, frozenset())

    densities = {}
    for names in (n for k in range(4) for n in itertools.combinations(columns, k)):
        covariance = np.eye(12) + sum(size**2 * columns[name] @ columns[name].T for name in names)
        densities[frozenset(names)] = multivariate_normal(cov=covariance).pdf(y) / np.e ** len(
            names
        )
    best = max(densities.values())
    assert densities[verdict.present] == best
    assert verdict.odds == pytest.approx(
        {h: p / best for h, p in densities.items()}, rel=1e-6, abs=0
    )


def test_counts_get_their_poisson_variance_under_a_given_lighting():
    fields = solve_spectral(Model(T0=2, T1=0.5, rho0="0.1+exp(-2*x**2)"), modes=48, frames=41)
    light = np.linspace(0.5, 1.5, fields.x.size)
    mean = 500 * light * fields.rho
    counts = mean.copy(data=np.random.default_rng(0).poisson(mean)).to_dataset(name="rho")
    seen = prepare([counts], Recording(lighting=light), eps=1.0, speed=1.0).observations[0]
    unit = seen.field_units[0] * seen.gain
    reviewed = seen.with_noise_of(mean.values[None] / unit, inflation=1.0)
    assert reviewed.counted
    assert reviewed.variance[0] * unit**2 == pytest.approx(mean.values, rel=0.1)
