"""Ordinary experiments that the models do not describe: what a fit states, and what it blames."""

import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import Fit, fit
from chemo_lab.io import read_experiments
from chemo_lab.report.summary import findings
from chemo_utils import InputError

from .calibration import save_fits, wrong_fits
from .common import table
from .other_films import FILMS, Film
from .scores import verdict
from .stated import stated_scores
from .track_situations import TRACKS, Situation

SEEDS = 4
HEADINGS = {"t": "t (s)", "x": "x (um)", "y": "y (um)"}
# These warnings say what the data cannot tell, and blame nothing.
LIMITS = {
    *("unsettled", "undetermined", "rough", "steady_state"),
    *("unresolved", "unused_coordinates", "slow_spreading", "few_tracks"),
}
# These say that the model does not fit, and name no cause. Only in a clean control are they false.
SYMPTOMS = {"misfit", "approximate_model", "drift_disagrees", "spreading_misfit"}


def _of_film(draw: Callable[[np.random.Generator], Film], rng: np.random.Generator) -> Situation:
    return Situation(*draw(rng))


SITUATIONS: dict[str, Callable[[np.random.Generator], Situation]] = {
    **{name: partial(_of_film, draw) for name, draw in FILMS.items()},
    **TRACKS,
}


def _fitted(situation: Situation) -> Fit:
    """Tracks pass through files, and are read as `chemo fit` reads them."""
    if isinstance(situation.data, xr.Dataset):
        return fit(situation.data, **situation.options)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"tracks_{number}.csv") for number in range(len(situation.data))]
        for tracks, file in zip(situation.data, files, strict=True):
            tracks.rename(columns=HEADINGS).to_csv(file, index=False)
        return fit(read_experiments(files, all_axes=True), **situation.options)


def _names_the_conditions(message: str, situation: Situation) -> bool:
    return bool(situation.conditions) and all(name in message for name in situation.conditions)


def _refused(message: str, situation: Situation) -> dict[str, Any]:
    """A refusal that names the cause is a warning. Any other counts as wholly wrong."""
    named = _names_the_conditions(message, situation)
    wrong = {} if named else {"error": np.inf, "covered": 0.0}
    said = {"warned": named, "named": named, "false_alarm": not named, "found": False}
    return wrong | said | {"codes": "refused"}


def _blame(result: Fit, situation: Situation) -> dict[str, Any]:
    """Whether the fit `named` the true cause, and whether it raised a `false_alarm` of another."""
    naming = {
        warning.code
        for warning in result.warnings
        if warning.code == situation.cause or _names_the_conditions(warning, situation)
    }
    true = naming | LIMITS | set(situation.also) | (set() if situation.clean else SYMPTOMS)
    return {
        "warned": bool(result.warnings),
        "named": bool(naming),
        "false_alarm": bool(set(result.codes) - true),
        "found": bool(findings(result)),
        "codes": " ".join(result.codes),
    }


def _figures(result: Fit, situation: Situation) -> dict[str, float]:
    """The verdict on all that is stated, and the scores of the leading figures. It may be empty."""
    stated = {name: found for name, found in stated_scores(result, situation).items() if found}
    row = verdict([each for found in stated.values() for each in found]) if stated else {}
    for name, (leading, *_) in stated.items():
        row |= {f"{name}_error": leading.error, f"{name}_covered": leading.covered}
    return row


def outcome(family: str, seed: int) -> dict[str, Any]:
    situation = SITUATIONS[family](np.random.default_rng(seed))
    about = {"family": family, "seed": seed, "clean": situation.clean}
    try:
        result = _fitted(situation)
    except InputError as refusal:
        return about | _refused(str(refusal), situation)
    return about | _figures(result, situation) | _blame(result, situation)


def _quantity(fits: pd.DataFrame, name: str) -> str:
    """The median error, and how often the interval holds, among the answers that state it."""
    errors, covered = fits[f"{name}_error"].dropna(), fits[f"{name}_covered"].dropna()
    if errors.empty:
        return "–"
    return f"{errors.median():.0%} ({covered.mean():.0%})"


def _row(family: str, fits: pd.DataFrame, quantities: Sequence[str]) -> dict[str, Any]:
    return {
        "Situation": family,
        "Fits": len(fits),
        **{name.capitalize(): _quantity(fits, name) for name in quantities},
        "Warned": fits.warned.sum(),
        "Cause named": "–" if fits.clean.all() else fits.named.sum(),
        "False cause": fits.false_alarm.sum(),
        "Fault found": fits.found.sum(),
        "Misleading": wrong_fits(fits)["and no warning"],
    }


def tables(fits: pd.DataFrame) -> str:
    """The results, from one row for each fit."""
    parts = []
    for title, group in ("Situations", fits[~fits.clean]), ("Clean controls", fits[fits.clean]):
        families = group.groupby("family", sort=False)
        rows = [_row(str(name), each, ("drift", "diffusion")) for name, each in families]
        total = dict.fromkeys(rows[0], "") | _row("All", group, ())
        parts += [f"**{title}.**", table([*rows, total])]
    return "\n\n".join(parts)


def report() -> str:
    families, seeds = zip(*product(SITUATIONS, range(SEEDS)), strict=True)
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(pool.map(outcome, families, seeds))
    save_fits("situations", fits)
    return tables(fits)
