"""How often a comparison of conditions errs, and what it costs for up to 100 recordings."""

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chemo_lab.camera import Camera, record
from chemo_lab.io import write_tracks
from chemo_lab.studies.contrasts import condition_means, contrasts
from chemo_lab.studies.measured import measure
from chemo_utils import Model
from chemo_utils.forward.particles import run_and_tumble, to_tracks
from chemo_utils.forward.spectral import solve_spectral

from .calibration import COLUMNS, COUNTS, save_fits
from .commands import CHEMO, run_command
from .common import seconds, table
from .other_cells import crawling
from .scores import interval_counts, score, verdict

DAYS = 200  # each has one recording of the control, one of a sham, and one of a treatment
CONDITIONS = ("control", "sham", "treated")
STUDIES = 2000  # of each design, so that a rate of 5% is known to ±0.5%
REPLICATES = (3, 6)
# The control's drift and the treatment's effect; and the scatter of a day, of a dish, and of the
# effect. All are in each family's own unit.
BASE, EFFECT, OF_DAY, OF_DISH, OF_EFFECT = 1.0, 1.0, 0.3, 0.3, 0.4
SIZES = (10, 30, 100)
RATES = ("Called different", "Of three", "By cells", "Difference covered", "Mean covered")
FALSE_HERE = ("off_axis", "tilted", "common_origin", "stage_drift")


def _crawlers(drift: float, rng: np.random.Generator) -> tuple[Any, float]:
    """The data, and the size of the family's unit of drift in their own units."""
    return crawling(rng, drift=drift, cells=150), 1 / 60


def _runners(drift: float, rng: np.random.Generator) -> tuple[Any, float]:
    model = Model(T0=1, T1=-drift / 10, rho0=1, speed=10, domain=(0, 500))
    return to_tracks(run_and_tumble(model, cells=150, rng=rng, time=20), noise=0.2, rng=rng), 1.0


def _film(drift: float, rng: np.random.Generator) -> tuple[Any, float]:
    unit, band = 0.3, "0.1 + exp(-((x - 400)/120)**2)"
    model = Model(T0=0.5, T1=-0.5 * unit * drift / 14, rho0=band, speed=14, domain=(0, 1000))
    fields = solve_spectral(model, modes=80, time=300, frames=31, points=401)
    film = record(fields, Camera(background=0.2), rng, pixels=80)
    return film.assign_attrs(x_unit="µm", t_unit="s"), unit


FAMILIES: dict[str, Callable[[float, np.random.Generator], tuple[Any, float]]] = {
    "Crawling cells": _crawlers,
    "Runs in a channel": _runners,
    "Films": _film,
}


def one_day(family: str, day: int) -> list[dict[str, Any]]:
    """The three recordings of one day, each measured as `compare` would."""
    rng = np.random.default_rng([day, list(FAMILIES).index(family)])
    level, rows = rng.normal(BASE, OF_DAY), []
    effects = 0.0, 0.0, rng.normal(EFFECT, OF_EFFECT)
    for condition, effect in zip(CONDITIONS, effects, strict=True):
        data, unit = FAMILIES[family](level + effect + rng.normal(0, OF_DISH), rng)
        results, cells = measure(data, {})
        drift = results["figures"]["plain_drift" if family == "Crawling cells" else "fitted_drift"]
        rows.append(
            {
                "condition": condition,
                "day": str(day),
                "drift": drift / unit,
                "error": np.nan if cells is None else cells.drift.sem() / unit,
                "alarm": any(code in FALSE_HERE for code, _ in results["warnings"]),
                "warned": bool(results["warnings"]),
            }
        )
    return rows


def _study(pool: pd.DataFrame, names: list[str], paired: bool, rng: np.random.Generator) -> Any:
    """Replicates of these conditions from the pool: on the same days, or each on its own.

    The pool is in the order of the days, and within a day in that of `CONDITIONS`.
    """
    sizes = rng.integers(REPLICATES[0], REPLICATES[1] + 1, len(names))
    days = rng.permutation(DAYS)
    own = [days[: sizes[0]]] * len(names) if paired else np.split(days, sizes.cumsum())
    rows = [
        len(CONDITIONS) * chosen + CONDITIONS.index(name.rstrip("2"))
        for name, chosen in zip(names, own, strict=False)
    ]
    study = pool.take(np.concatenate(rows)).reset_index(drop=True)
    study["condition"] = np.repeat(names, [each.size for each in rows])
    return study if paired else study.drop(columns="day")


def _by_cells(study: pd.DataFrame) -> float:
    """Whether a test that pools the cells of each condition finds a difference."""
    drifts, errors = study.drift.to_numpy(), study.error.to_numpy()
    control = (study.condition == "control").to_numpy()
    variance = sum(np.nansum(errors[own] ** 2) / own.sum() ** 2 for own in (control, ~control))
    difference = drifts[~control].mean() - drifts[control].mean()
    return float(abs(difference) > 1.96 * np.sqrt(variance)) if variance else np.nan


def drawn(family: str, paired: bool, pool: pd.DataFrame) -> pd.DataFrame:
    """A row for each study: the outcomes of `RATES`, and the verdict on the treatment's effect."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(STUDIES):
        null = _study(pool, ["control", "sham"], paired, rng)
        real = _study(pool, ["control", "treated"], paired, rng)
        effect = contrasts(real, ["control", "treated"], "control", ["drift"]).iloc[0]
        mean = condition_means(real, ["treated"], ["drift"]).iloc[0]
        row = {
            "Called different": contrasts(null, ["control", "sham"], "control", ["drift"]).p[0]
            < 0.05,
            "Of three": np.nan,
            "By cells": _by_cells(null),
            "Difference covered": effect.low <= EFFECT <= effect.high,
            "Mean covered": mean.low <= BASE + EFFECT <= mean.high,
        }
        if not paired:  # a day has only two recordings with no effect
            three = _study(pool, names := ["control", "sham", "sham2"], paired, rng)
            row["Of three"] = (contrasts(three, names, "control", ["drift"]).p < 0.05).any()
        scores = [score((effect.value, effect.low, effect.high), EFFECT)]
        rows.append(row | verdict(scores) | interval_counts(scores) | {"warned": real.warned.any()})
    return pd.DataFrame(rows).assign(data=family, days="paired" if paired else "apart")


def _rates(studies: pd.DataFrame) -> Iterator[dict[str, str]]:
    for (data, days), each in studies.groupby(["data", "days"], sort=False):
        shares = {name: each[name].astype(float).mean() for name in RATES}
        texts = {name: "–" if np.isnan(share) else f"{share:.1%}" for name, share in shares.items()}
        yield {"Data": data, "Days": days, **texts}


def _save(studies: pd.DataFrame) -> None:
    fits = studies.assign(family=studies.data + ", days " + studies.days)
    save_fits("studies", fits[COLUMNS + COUNTS])


def cost(count: int, folder: str) -> dict[str, str]:
    rng, rows = np.random.default_rng(count), ["file,condition,replicate"]
    for k in range(count):
        write_tracks(crawling(rng, drift=k % 2, cells=500), Path(folder, f"{k}.csv"))
        rows.append(f"{k}.csv,{'ab'[k % 2]},{k // 2}")
    Path(folder, "sheet.csv").write_text("\n".join(rows), encoding="utf-8")
    command = [str(CHEMO), "compare", "--samples", "sheet.csv", "--out", f"out_{count}"]
    (first, memory), (second, _) = (run_command(command, folder) for _ in range(2))
    return {
        "Recordings": str(count),
        "First run": seconds(first),
        "Second run": seconds(second),
        "Memory": f"{memory:.0f} MB",
    }


def report() -> str:
    with ProcessPoolExecutor() as workers:
        pools = {}
        for family in FAMILIES:
            days = workers.map(one_day, [family] * DAYS, range(DAYS))
            pools[family] = pd.DataFrame([row for day in days for row in day])
        designs = [(name, paired, pools[name]) for name, paired in product(FAMILIES, (False, True))]
        studies = pd.concat(workers.map(drawn, *zip(*designs, strict=True)), ignore_index=True)
    _save(studies)
    errors = table(_rates(studies))
    with tempfile.TemporaryDirectory() as folder:
        cost(4, folder)  # compiles the estimator
        costs = table(cost(count, folder) for count in SIZES)
    alarms = pools["Crawling cells"].alarm
    return (
        f"{errors}\n\nOf the {alarms.size} recordings of crawling cells, {alarms.sum()} got a "
        "false warning of a drift off the axis, a tilt, a common origin or a moving stage."
        f"\n\n{costs}"
    )
