"""The scheme, against exact solutions and against methods that share nothing with it."""

import re

import numpy as np
import pytest
from point_source import MODEL, distance, potential
from scipy.integrate import solve_ivp
from scipy.special import j0

from chemo_lab.plane import KineticModel, solve_keller_segel, solve_kinetic
from chemo_lab.plane.headings import quadrant
from chemo_utils import InputError, Model
from chemo_utils.forward.spectral import solve_spectral


def last(model, points, coarsest=11, **options):
    every = slice(None, None, (points - 1) // (coarsest - 1))
    solution = solve_kinetic(model, points=points, frames=2, **options)
    return solution.isel(t=-1, x=every, y=every)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("count", [4, 8, 20])
def test_every_rule_of_headings_is_isotropic(dimensions, count):
    rule = quadrant(dimensions, count)
    assert np.linalg.norm(rule.omega, axis=0) == pytest.approx(1)
    assert rule.omega**2 @ rule.weights == pytest.approx(1 / dimensions)


@pytest.mark.parametrize(("dimensions", "flight"), [(2, j0), (3, lambda z: np.sinc(z / np.pi))])
def test_a_wave_decays_as_the_renewal_equation_says(dimensions, flight):
    """a(t) = g(t) + rate ∫ g(s) a(t - s) ds, where g is what is left of a wave in one run."""
    eps, speed, rate, wavenumber = 0.8, 1.3, 2 * 0.7 / 0.8**2, np.pi * np.hypot(1 / 2, 1 / 3)
    t, dt = np.linspace(0, 1, 1001, retstep=True)
    g = np.exp(-rate * t) * flight(wavenumber * speed / eps * t)
    a = np.ones(t.size)
    for n in range(1, t.size):
        a[n] = (g[n] + rate * dt * (g[n:0:-1] @ a[:n] - g[n] / 2)) / (1 - rate * dt / 2)

    def wave(x, y):
        return np.cos(np.pi * x / 2) * np.cos(np.pi * y / 3)

    model = KineticModel(
        T0=0.7,
        T1=0,
        rho0=lambda x, y: 1 + wave(x, y),
        eps=eps,
        speed=speed,
        box=[(0, 2), (0, 3)],
        dimensions=dimensions,
    )
    rho = solve_kinetic(model, frames=11, points=41).rho
    exact = 1 + a[::100, None, None] * wave(rho.x, rho.y).values
    assert abs(rho - exact).max() < 5e-4


@pytest.mark.parametrize("eps", [1, 0.1, 1e-4])
def test_a_line_gives_the_papers_model(eps):
    parts = {
        "T0": lambda x: 2 + np.sin(x),
        "T1": lambda x: np.sin(np.pi * x / 2) / 2,
        "rho0": lambda x: 2 + np.cos(np.pi * x / 2),
        "eps": eps,
    }
    line = KineticModel(**parts, box=[(-2, 2)], dimensions=1)
    ours = solve_kinetic(line, points=101, frames=2).isel(t=-1).squeeze()
    theirs = solve_spectral(Model(**parts), points=101, frames=2).isel(t=-1)
    assert distance(ours.rho, theirs.rho) < 3e-4
    assert distance(ours.J, theirs.J) < 2e-3
    assert distance(ours.P, ours.rho) < 1e-14


@pytest.mark.parametrize("eps", [1, 0.3, 0.1, 0.01, 1e-4])
def test_the_order_is_two_and_mass_is_kept_at_every_eps(eps):
    model = MODEL.replace(eps=eps)
    # One short time step for all three grids isolates the error in space. The default is longer.
    coarse, middle, fine = (last(model, n, 17, headings=8, steps=700) for n in (17, 33, 65))
    default = last(model, 33, 17, headings=8)
    for name in ("rho", "J", "P"):
        ratio = distance(coarse[name], middle[name]) / distance(middle[name], fine[name])
        assert np.log2(ratio) == pytest.approx(2, abs=0.1)
        assert distance(default[name], fine[name]) < 1.5 * distance(middle[name], fine[name])
    mass = solve_kinetic(model, points=17, frames=5).rho.integrate(["x", "y"])
    assert np.ptp(mass.values) < 1e-12


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_limit_is_keller_segel_and_is_approached_as_eps_squared(dimensions):
    model = MODEL.replace(dimensions=dimensions)
    rho = {eps: last(model.replace(eps=eps), 41, headings=8).rho for eps in (0.4, 0.2, 1e-4, 0)}
    limit = solve_keller_segel(model, points=11, modes=20).rho[-1]
    assert distance(rho[0], limit) < 1.5e-3
    assert distance(rho[1e-4], rho[0]) < 1e-7
    assert distance(rho[0.4], rho[0]) / distance(rho[0.2], rho[0]) == pytest.approx(4, rel=0.3)


def test_the_default_headings_err_less_than_the_default_grid():
    default = last(MODEL, 61).rho
    finer_grid, more_headings = last(MODEL, 121).rho, last(MODEL, 61, headings=64).rho
    assert distance(default, more_headings) < distance(default, finer_grid) < 5e-4


def test_a_cube_in_which_nothing_depends_on_z_is_the_square():
    def flat(field):
        return lambda x, y, z: field(x, y)

    square = MODEL.replace(dimensions=3, eps=0.5)
    cube = square.replace(
        T0=flat(square.T0),
        T1=lambda x, y, z: (*square.T1(x, y), 0),
        rho0=flat(square.rho0),
        box=[*square.box, (0, 1)],
    )
    solid, plane = (last(m, 11, steps=40, headings=8) for m in (cube, square))
    assert abs(solid.rho - plane.rho).max() < 1e-12
    assert abs(solid.J.sel(i="z")).max() < 1e-12


@pytest.mark.parametrize("eps", [1, 0.03])
def test_a_gradient_has_a_steady_state_with_no_preferred_heading(eps):
    model = MODEL.replace(rho0=lambda x, y: np.exp(-potential(x, y)), eps=eps)
    f = solve_kinetic(model, points=41, frames=2, distribution=True).f
    assert distance(f[-1], f[0]) < 2e-3


def test_the_longest_step_is_stable_for_a_rough_start():
    rough = np.random.default_rng(0).random((15, 15))
    for eps in np.logspace(0, -3, 13):
        model = MODEL.replace(rho0=lambda x, y: rough, eps=eps, alignment=1)
        assert abs(solve_kinetic(model, points=15, time=8, frames=2, headings=8).rho[-1]).max() < 2


def test_the_limit_solves_its_equation_for_a_constant_drift():
    """Against the method of lines, on a line with d = 3."""
    model = KineticModel(
        T0=0.5, T1=[0.4], rho0=lambda x: 2 + np.cos(np.pi * x), box=[(0, 1)], dimensions=3, speed=2
    )
    drift, diffusion = -2 * 0.4 / (3 * 0.5), 2**2 / (2 * 3 * 0.5)
    dx = 1 / 100
    centres = np.arange(dx / 2, 1, dx)

    def change(t, rho):
        flux = drift * (rho[1:] + rho[:-1]) / 2 - diffusion * np.diff(rho) / dx
        return -np.diff(flux, prepend=0, append=0) / dx

    exact = solve_ivp(change, (0, 0.1), model.rho0(centres), "LSODA", rtol=1e-8).y[:, -1]
    found = solve_keller_segel(model, time=0.1, points=201).rho[-1, 1::2]
    assert distance(found, exact) < 1e-4


def test_a_constant_vector_may_be_a_tuple_or_an_array():
    first, second = (last(MODEL.replace(T1=T1), 11) for T1 in ((0.3, 0), np.array([0.3, 0])))
    assert first.equals(second)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"T1": (1.5, 0)}, {}, "not admissible"),
        ({"T1": 0.3}, {}, "is a vector"),
        ({"T0": lambda x: x}, {}, "function of x, y"),
        ({"T0": "2 + x"}, {}, "one value at each point"),
        ({"T0": np.nan}, {}, "NaN or infinite"),
        ({"rho0": lambda x, y: x}, {}, "nowhere negative"),
        ({"box": (0, 1)}, {}, "pairs of ends"),
        ({"dimensions": 1}, {}, "no more coordinates"),
        ({"alignment": 2}, {}, "negative density"),
        ({"T1": (20, 0), "eps": 0.01}, {}, "more than 81 points"),
        ({}, {"headings": 6}, "multiple of 4"),
        ({}, {"steps": 2}, "unstable"),
        ({}, {"points": 5000}, "fewer points"),
        ({}, {"time": 1e9}, "shorter time"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(changes, options, message):
    with pytest.raises(InputError, match=message):
        solve_kinetic(MODEL.replace(**changes), **{"points": 11} | options)


def test_the_steps_that_a_refusal_asks_for_are_the_fewest_allowed():
    with pytest.raises(InputError, match="unstable") as refusal:
        solve_kinetic(MODEL, points=11, frames=2, steps=2)
    least = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    solve_kinetic(MODEL, points=11, frames=2, steps=least)
    with pytest.raises(InputError, match="unstable"):
        solve_kinetic(MODEL, points=11, frames=2, steps=least - 1)
