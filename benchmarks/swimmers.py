"""The errors, coverage and cost of `fit` on cells that swim, and its peers on the same films."""

import resource
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from chemo_lab import fit
from chemo_lab.motility.simulation import E_COLI

from .calibration import COLUMNS, save_fits
from .common import table
from .scores import Score, verdict
from .swimmer_family import (
    CELLS,
    E_COLI_FILMS,
    FRAMES,
    OTHER_FILMS,
    PLACES,
    PROFILES,
    Estimate,
    film,
)

FILMS = E_COLI_FILMS | OTHER_FILMS
SHARED_FILMS = 3  # of each kind, which the peers read too
PILOT = 99  # the film on which a peer's settings are chosen; it is not among those that are judged
QUANTITIES = {
    "speed": "Speed",
    "tumble_rate": "Rate",
    "tumble_bias": "Bias",
    "drift": "Drift",
    "diffusion": "Diffusion",
}
GAIT = {
    "speed_spread": "spread of the speed",
    "tumble_time": "length of a tumble",
    "mean_cosine": "mean cosine",
    "rotational_diffusion": "rotational diffusion",
    "localisation_noise": "localisation noise",
}
MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # in the units of `ru_maxrss`


def _film(name: str, trial: int, labelled: bool = False) -> tuple[pd.DataFrame, Estimate]:
    return film(FILMS[name], seed=1000 * list(FILMS).index(name) + trial, labelled=labelled)


def _errors(estimate: Estimate, truth: Estimate) -> dict[str, float]:
    """Relative L² errors."""
    return {
        name: float(np.linalg.norm(value - truth[name]) / np.linalg.norm(truth[name]))
        for name, value in estimate.items()
    }


def _trial(name: str, trial: int) -> dict[str, Any]:
    tracks, truth = _film(name, trial)
    truth |= {key: getattr(E_COLI, key) for key in GAIT}
    start = time.process_time()
    result = fit(tracks, dimensions=FILMS[name].dimensions)
    seconds = time.process_time() - start
    kernel = result.kernel.interp(x=PLACES)
    details: dict[str, Any] = dict(result.details)

    def read(suffix: str) -> Estimate:
        found = {key: kernel[key + suffix].values for key in PROFILES}
        found |= {key: details[key + suffix] for key in GAIT}
        return found | {"speed": details["run_speed" + suffix]}

    low, high = read("_low"), read("_high")
    covered = {f"{k}_covered": np.mean((low[k] <= v) & (v <= high[k])) for k, v in truth.items()}
    about = {"name": name, "trial": trial, "seconds": seconds, "warned": bool(result.warnings)}
    about["bias_size"] = np.sqrt(np.mean(truth["tumble_bias"] ** 2))
    errors = _errors(read(""), truth)
    scores = [Score(errors[key], float(covered[f"{key}_covered"])) for key in QUANTITIES]
    return about | errors | covered | verdict(scores)


def _trials(name: str) -> pd.DataFrame:
    """Our fits of one kind of film, with the peak memory of the process that made them."""
    fit(_film(name, PILOT)[0].query("track < 50"), dimensions=FILMS[name].dimensions)  # compiles
    scores = pd.DataFrame(_trial(name, trial) for trial in range(FILMS[name].trials))
    return scores.assign(memory=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE)


def _peer_trials(name: str) -> Iterator[dict[str, Any]]:
    """The peers' errors. For each quantity, a peer takes the setting that is best on the pilot."""
    from .swimmer_peers import PEERS  # here, so that JAX does not count towards our memory

    films = {trial: _film(name, trial) for trial in (PILOT, *range(SHARED_FILMS))}

    def errors(method: str, trial: int, settings: Iterable[int]) -> pd.DataFrame:
        (tracks, truth), peer = films[trial], PEERS[method]
        positions = tracks.drop(columns=["track", "t"]).to_numpy().reshape(CELLS, FRAMES, -1)
        d = FILMS[name].dimensions
        rows = {k: _errors(peer.estimate(positions, d, peer.settings[k]), truth) for k in settings}
        return pd.DataFrame(rows).T

    for method, peer in PEERS.items():
        on_pilot = errors(method, PILOT, range(len(peer.settings)))
        best = on_pilot.idxmin()
        for trial in range(SHARED_FILMS):
            found = errors(method, trial, set(best))
            chosen = {quantity: found.loc[setting, quantity] for quantity, setting in best.items()}
            untuned = on_pilot.median().get("tumble_rate")
            yield {"name": name, "method": method, "untuned": untuned} | chosen


def _with_true_labels(ours: pd.DataFrame) -> str:
    """What the bias's error would be if no tumble had to be guessed."""
    from .swimmer_peers import from_labels

    def error(name: str, trial: int) -> float:
        tracks, truth = _film(name, trial, labelled=True)
        values = tracks.drop(columns=["track", "t"]).to_numpy().reshape(CELLS, FRAMES, -1)
        found = from_labels(values[..., :-1], FILMS[name].dimensions, values[:, :-1, -1] > 0)
        return _errors(found, truth)["tumble_bias"]

    ours = ours[ours.name.isin(E_COLI_FILMS)]
    told = pd.Series(map(error, ours.name, ours.trial), ours.index)
    weak = ours.bias_size.nsmallest(len(ours) // 4).index
    return (
        "How much of the bias's error is chance? The peers' regression was also given the "
        f"simulator's own record of the tumbles, in the {len(ours)} films of *E. coli*. Its median "
        f"error is {told.median():.1%} and its largest {told.max():.1%}, against "
        f"{ours.tumble_bias.median():.1%} and {ours.tumble_bias.max():.1%} for `fit`. On the "
        f"{len(weak)} films with the weakest bias, up to {ours.bias_size[weak].max():.2f} a second "
        f"in the root mean square, the mean errors are {told[weak].mean():.1%} with that record "
        f"and {ours.tumble_bias[weak].mean():.1%} for `fit`. On the others they are "
        f"{told.drop(weak).mean():.1%} and {ours.tumble_bias.drop(weak).mean():.1%}."
    )


def _accuracy(ours: pd.DataFrame) -> str:
    rows = (
        {"Cells": name, "Films": len(group)}
        | {
            label: f"{group[key].median():.1%} ({group[key].max():.1%})"
            for key, label in QUANTITIES.items()
        }
        for name, group in ours.groupby("name", sort=False)
    )
    return "The median error, and in brackets the largest:\n\n" + table(rows)


def _coverage(ours: pd.DataFrame) -> str:
    groups = list(ours.groupby("name", sort=False))
    groups.insert(len(E_COLI_FILMS), ("these three together", ours[ours.name.isin(E_COLI_FILMS)]))
    rows = (
        {"Cells": name}
        | {label: f"{group[f'{key}_covered'].mean():.0%}" for key, label in QUANTITIES.items()}
        | {
            "Warned": f"{group.warned.sum()} of {len(group)}",
            "Time": f"{group.seconds.max():.0f} s",
            "Memory": f"{group.memory.max():.0f} MB",
        }
        for name, group in groups
    )
    return "How often the 95% bands hold the truth, and the largest cost:\n\n" + table(rows)


def _gait(ours: pd.DataFrame) -> str:
    groups = [(name, ours[ours.name == name]) for name in E_COLI_FILMS]
    rows = (
        {"Quantity": label}
        | {
            name.capitalize(): f"{group[key].median():.1%} ({group[f'{key}_covered'].mean():.0%})"
            for name, group in groups
        }
        for key, label in GAIT.items()
    )
    return "The median error of the gait, and in brackets its coverage:\n\n" + table(rows)


def _comparison(ours: pd.DataFrame, peers: pd.DataFrame) -> str:
    shared = ours[ours.name.isin(E_COLI_FILMS) & (ours.trial < SHARED_FILMS)]
    everyone = pd.concat([shared.assign(method="`fit`"), peers])
    rows, losses = [], []
    for name, group in everyone.groupby("name", sort=False):
        means = group.groupby("method", sort=False)[list(QUANTITIES)].mean()
        for method, errors in means.iterrows():
            cells = {QUANTITIES[k]: "–" if np.isnan(v) else f"{v:.1%}" for k, v in errors.items()}
            rows.append({"Cells": name, "Method": method} | cells)
        for key, label in QUANTITIES.items():
            if better := list(means.index[means[key] < means.loc["`fit`", key]]):
                losses.append(f"the {label.lower()} {name} ({', '.join(better)})")
    untuned = peers[peers.method == "thresholds"].untuned
    return (
        f"The mean error of each method, on the first {SHARED_FILMS} films of each kind:\n\n"
        f"{table(rows)}\n\n"
        f"A peer does better than `fit` for {'; '.join(losses) or 'none of these'}. "
        "Without the pilot's help, the median pair of thresholds misses the rate by "
        f"{untuned.min():.0%} to {untuned.max():.0%}, depending on the kind of film."
    )


def _written(ours: pd.DataFrame, peers: pd.DataFrame) -> str:
    parts = [part(ours) for part in (_accuracy, _with_true_labels, _coverage, _gait)]
    return "\n\n".join([*parts, _comparison(ours, peers)])


def report() -> str:
    """Each kind of film is fitted in a fresh process, so that its memory can be read."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        ours = pd.concat(pool.map(_trials, FILMS), ignore_index=True)
    save_fits("swimmers", ours.rename(columns={"name": "family"})[COLUMNS])
    peers = pd.DataFrame(row for name in E_COLI_FILMS for row in _peer_trials(name))
    return _written(ours, peers)
