"""The error and the coverage of `fit` on tracks: of the model's cells, and of other cells."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chemo_lab import Fit, fit
from chemo_lab.family import kernel_scores, random_model
from chemo_utils import Model, relative_error
from chemo_utils.forward.particles import run_and_tumble, to_tracks

from . import oracle, other_cells
from .calibration import FITS, save_fits
from .common import table
from .scores import scores_in, verdict

CELLS, FRAMES, KERNELS = 2000, 101, 20
Damage = Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]


class Condition(NamedTuple):
    """How the cells are filmed. `noise` is in steps, and `damage` alters the finished tracks."""

    duration: float = 10.0
    noise: float = 0.1
    eps: float = 1.0
    speed: float = 1.0
    cells: int = CELLS
    damage: Damage = lambda tracks, rng: tracks


def _miss_frames(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return tracks[rng.random(len(tracks)) > 0.2]


def _cut_short(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return tracks.assign(track=(tracks.t.eq(0) | (rng.random(len(tracks)) < 1 / 8)).cumsum())


def _narrow_field(tracks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    outside = tracks.x.abs() > 1.7
    return tracks.assign(track=(tracks.t.eq(0) | outside).cumsum())[~outside]


CONDITIONS = {
    "no noise": Condition(noise=0.0),
    "noise of a tenth of a step": Condition(),
    "noise, a fifth of the frames missed": Condition(damage=_miss_frames),
    "noise, tracks of eight frames on average": Condition(damage=_cut_short),
    "noise, cells enter and leave": Condition(damage=_narrow_field),
    "noise, frames about a run apart": Condition(eps=0.5),
    "no noise, three times as long": Condition(duration=30.0, noise=0.0),
    "no noise, a tenth as long": Condition(duration=1.0, noise=0.0),
    "noise, 200 cells with a speed of 1.02": Condition(speed=1.02, cells=200),
}
BUMP_AND_LINE = Model(T0="2+exp(-2*x**2)", T1="0.4*x", rho0=1)
WITH_ORACLE = {
    "the random family": random_model,
    "a bump in $T_0$, a straight $T_1$": lambda rng: BUMP_AND_LINE,
}
CARRIED = {  # the drift, and the frames in which a cell forgets its own velocity
    "Brownian, drift twice the scatter of a step": (2.0, 0.0),
    "Brownian, drift ten times the scatter": (10.0, 0.0),
    "persistent, drift five times their own speed": (2.0, 3.0),
}


def _judged(result: Fit, model: Model) -> dict[str, Any]:
    """`kernel_scores`, and the verdict on the two components."""
    scores = kernel_scores(result.kernel, model)
    return scores | verdict(scores_in(scores, ("T0", "T1"))) | {"warned": bool(result.warnings)}


def _filmed(condition: Condition, rng: np.random.Generator) -> dict[str, Any]:
    model = random_model(rng, condition.eps).replace(speed=condition.speed)
    time = condition.duration
    paths = run_and_tumble(model, cells=condition.cells, rng=rng, time=time, frames=FRAMES)
    step = model.speed / model.eps * time / (FRAMES - 1)
    tracks = condition.damage(to_tracks(paths, noise=condition.noise * step, rng=rng), rng)
    return _judged(fit(tracks, eps=model.eps), model)


def _against_oracle(draw: Callable[..., Model], rng: np.random.Generator) -> dict[str, Any]:
    model = draw(rng)
    film = oracle.film(model, CELLS, np.linspace(0, Condition().duration, FRAMES), rng)
    return _judged(fit(film.tracks), model) | oracle.errors(film)


def _band(result: Fit, name: str, truth: float) -> tuple[np.ndarray, float]:
    """A quantity over the central three quarters, and the share of its band that holds `truth`."""
    margin = result.kernel.x.size // 8
    kernel = result.kernel.isel(x=slice(margin, -margin))
    inside = (kernel[f"{name}_low"] <= truth) & (truth <= kernel[f"{name}_high"])
    return kernel[name].values, float(inside.mean())


def _carried(drift: float, memory: float, rng: np.random.Generator) -> dict[str, Any]:
    result = fit(other_cells.carried(rng, drift=drift, memory=memory))
    values, covered = _band(result, "diffusion", other_cells.DIFFUSION)
    error = relative_error(values, np.full(values.size, other_cells.DIFFUSION))
    return {"error": error, "covered": covered, "warned": bool(result.warnings)}


def _unlike(rng: np.random.Generator) -> dict[str, Any]:
    """The true drift is zero, so its error is given as a share of the speed."""
    result = fit(other_cells.unlike(rng))
    values, covered = _band(result, "drift", 0.0)
    means = {key: result.details[key] / result.speed for key in ("mean_drift", "plain_drift")}
    error = np.sqrt(np.mean(values**2)) / result.speed
    return {"error": error, "covered": covered, "warned": bool(result.warnings)} | means


UNLIKE = "40 unlike swimmers with no bias"
TRIALS: dict[str, Callable[[np.random.Generator], dict[str, Any]]] = {
    **{name: partial(_filmed, condition) for name, condition in CONDITIONS.items()},
    **{name: partial(_against_oracle, draw) for name, draw in WITH_ORACLE.items()},
    **{name: partial(_carried, *values) for name, values in CARRIED.items()},
    UNLIKE: _unlike,
}


def _both(values: pd.Series, ending: str) -> str:
    return f"{values[f'T0_{ending}']:.1%}, {values[f'T1_{ending}']:.1%}"


def _kernel_row(name: str, fits: pd.DataFrame) -> dict[str, str]:
    return {
        "Tracks": name,
        "Median error": _both(fits.median(), "error"),
        "Worst": _both(fits.max(), "error"),
        "Covered": _both(fits.mean(), "covered"),
        "Warned": f"{fits.warned.sum()} of {len(fits)}",
    }


def _oracle_row(name: str, fits: pd.DataFrame) -> dict[str, str]:
    ratios = [(fits[f"{part}_error"] / fits[f"{part}_oracle"]).median() for part in ("T0", "T1")]
    return {
        "Kernel": name,
        "`fit`": _both(fits.median(), "error"),
        "Oracle": _both(fits.median(), "oracle"),
        "Median ratio": ", ".join(f"{ratio:.2f}" for ratio in ratios),
        "Oracle with hindsight": _both(fits.median(), "hindsight"),
    }


def _other_row(name: str, fits: pd.DataFrame) -> dict[str, str]:
    return {
        "Cells": name,
        "Judged": "drift" if name == UNLIKE else "diffusion",
        "Median error": f"{fits.error.median():.1%}",
        "Worst": f"{fits.error.max():.1%}",
        "Covered": f"{fits.covered.mean():.1%}",
        "Warned": f"{fits.warned.sum()} of {len(fits)}",
    }


def tables(fits: pd.DataFrame) -> str:
    """The results, from one row for each fit."""
    of = {name: rows.drop(columns="family") for name, rows in fits.groupby("family")}
    fitted, plain = np.sqrt((of[UNLIKE][["mean_drift", "plain_drift"]] ** 2).mean())
    return "\n\n".join(
        [
            "**Cells of the model.** Each pair of figures is for $T_0$, then $T_1$.",
            table(_kernel_row(name, of[name]) for name in CONDITIONS),
            "**Against the oracle.** Median errors, with no noise.",
            table(_oracle_row(name, of[name]) for name in WITH_ORACLE),
            "**Other cells.**",
            table(_other_row(name, of[name]) for name in [*CARRIED, UNLIKE]),
            f"For the unlike swimmers, the fitted mean drift is {fitted:.1%} of the speed in root "
            f"mean square, and the plain mean velocity {plain:.1%}.",
        ]
    )


def outcome(family: str, seed: int) -> dict[str, Any]:
    """Every family has the same seeds, so those with random kernels share their kernels."""
    return {"family": family} | TRIALS[family](np.random.default_rng(seed))


def report() -> str:
    families, seeds = zip(*product(TRIALS, range(KERNELS)), strict=True)
    with ProcessPoolExecutor() as pool:
        save_fits("tracks", pd.DataFrame(pool.map(outcome, families, seeds)))
    return tables(pd.read_csv(FITS["tracks"]))
