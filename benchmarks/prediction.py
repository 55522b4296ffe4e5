"""How often the band of a prediction holds the true density, from a start not yet seen."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import Fit, fit
from chemo_lab.camera import Camera, record
from chemo_lab.family import random_model
from chemo_lab.motility.simulation import swim
from chemo_utils import Model, add_noise, relative_error
from chemo_utils.forward.particles import run_and_tumble, to_tracks
from chemo_utils.forward.spectral import solve_spectral

from .common import table, timed
from .swimmer_family import SIDE, kernel

KERNELS, FRAMES, TIME = 40, 11, 2.0
SWIMMER_FILMS = 12
RELEASED = 400_000  # swimmers whose histogram stands for the truth, to about 1% in each bin
BINS = 20

Fitter = Callable[[Model, np.random.Generator], Fit]


def _fields(names: list[str], noise: float, model: Model, rng: np.random.Generator) -> Fit:
    return fit(add_noise(solve_spectral(model, modes=80), noise, rng)[names])


def _film(model: Model, rng: np.random.Generator) -> Fit:
    """With units, so that the speed is not known."""
    fields = solve_spectral(model, modes=80, time=6, frames=121, points=401)
    camera = Camera(background=0.3, vignette=0.3, bleaching=0.3, flicker=0.02)
    return fit(record(fields, camera, rng).drop_attrs().assign_attrs(x_unit="mm"))


def _tracks(model: Model, rng: np.random.Generator) -> Fit:
    paths = run_and_tumble(model, cells=2000, rng=rng, time=10, frames=101)
    return fit(to_tracks(paths, noise=0.01, rng=rng))


def _outcome(prediction: xr.Dataset, truth: np.ndarray, seconds: float) -> dict[str, float]:
    """The first frame is given, so it is left out."""
    rho, low, high = (prediction[name].values[1:] for name in ("rho", "rho_low", "rho_high"))
    return {
        "error": relative_error(rho, truth[1:]),
        "width": float(np.linalg.norm(high - low) / np.linalg.norm(truth[1:]) / 2),
        "covered": float(np.mean((low <= truth[1:]) & (truth[1:] <= high))),
        "seconds": seconds,
    }


def _two_velocities(fitter: Fitter, eps: tuple[float, ...], seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    model = random_model(rng, eps[seed % len(eps)])
    result, new_start = fitter(model, rng), random_model(rng).rho0
    prediction, seconds = timed(lambda: result.predict(new_start, TIME, FRAMES), budget=0)
    truth = solve_spectral(model.replace(rho0=new_start), time=TIME, frames=FRAMES, points=1601)
    inside = prediction.x.values.clip(*model.domain)
    return _outcome(prediction, truth.rho.interp(x=inside).values, seconds)


def _swimmers(seed: int) -> dict[str, float]:
    """The truth is a histogram of swimmers, each weighted by the new density where it started."""
    rng = np.random.default_rng(seed)
    (rate, bias), centre = kernel(rng), SIDE * rng.uniform(0.3, 0.7)
    result = fit(swim(rate, bias, cells=1000, rng=rng))

    def start(x: np.ndarray) -> np.ndarray:
        return 0.1 + np.exp(-(((x - centre) / 120) ** 2))

    job = partial(result.predict, start, 60, FRAMES, points=10 * BINS + 1)
    prediction, seconds = timed(job, budget=0)
    x = swim(rate, bias, cells=RELEASED, frames=FRAMES, dt=6.0, rng=rng).x.to_numpy()
    frames = x.reshape(-1, FRAMES).T.clip(0, SIDE)
    weights = start(frames[0]) * BINS / RELEASED
    truth = np.array([np.histogram(at, BINS, (0, SIDE), weights=weights)[0] for at in frames])
    middles = prediction.rolling(x=2).mean().isel(x=slice(1, None))
    return _outcome(middles.coarsen(x=10).mean(), truth, seconds)


FAMILIES: dict[str, Callable[[int], dict[str, float]]] = {
    "ρ and J, 5% noise": partial(_two_velocities, partial(_fields, ["rho", "J"], 0.05), (1, 0.1)),
    "ρ alone, 2% noise": partial(_two_velocities, partial(_fields, ["rho"], 0.02), (1, 0.1)),
    "A film with all the optical faults, and no speed": partial(_two_velocities, _film, (0.1,)),
    "Noisy tracks of 2,000 cells": partial(_two_velocities, _tracks, (1,)),
    "Tracks of 1,000 swimmers": _swimmers,
}


def outcome(family: str, seed: int) -> dict[str, Any]:
    return {"family": family, **FAMILIES[family](seed)}


def report() -> str:
    trials = [
        (family, seed)
        for family, seed in product(FAMILIES, range(KERNELS))
        if FAMILIES[family] is not _swimmers or seed < SWIMMER_FILMS
    ]
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame(pool.map(outcome, *zip(*trials, strict=True)))
    return table(
        {
            "Fitted to": family,
            "Fits": len(each),
            "Median error": f"{each.error.median():.1%}",
            "Half of the band": f"{each.width.median():.1%}",
            "Covered": f"{each.covered.mean():.1%} ± {each.covered.sem():.1%}",
            "Time": f"{each.seconds.median():.1f} s",
        }
        for family, each in found.groupby("family", sort=False)
    )
