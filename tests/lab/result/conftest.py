"""One fit by each estimator, of simulated cells in units where nothing is 1."""

from functools import cache

import numpy as np
import pytest

from chemo_lab import fit
from chemo_lab.motility.simulation import swim
from chemo_utils import Model, add_noise, simulate
from chemo_utils.forward.particles import run_and_tumble, to_tracks

# The drift is 0.75 and the diffusion 2.25, everywhere.
MODEL = Model(T0=2, T1=-0.5, rho0="0.2 + exp(-(x-4)**2)", eps=0.5, speed=3, domain=(1, 9))


@cache
def _fitted(kind):
    rng = np.random.default_rng(0)
    if kind == "swimmers":
        return fit(swim(1, -0.2, cells=400, rng=rng), dimensions=2)
    if kind == "tracks":
        paths = run_and_tumble(MODEL, cells=400, time=4, rng=rng)
        return fit(to_tracks(paths, noise=0.03, rng=rng), eps=0.5)
    if kind == "steady":
        late = simulate(MODEL.replace(rho0="exp(x/3)"), frames=11, points=41)
        return fit(add_noise(late[["rho"]], 0.01, rng))
    fields = add_noise(simulate(MODEL, frames=21, points=61), 0.02, rng)
    return fit(fields, basis="1, x, sin(x)") if kind == "dictionary" else fit(fields)


@pytest.fixture
def model():
    return MODEL


@pytest.fixture
def fitted():
    """Gives the fit of a kind of data."""
    return _fitted


@pytest.fixture(params=["fields", "dictionary", "steady", "tracks", "swimmers"])
def any_fit(request):
    return _fitted(request.param)
