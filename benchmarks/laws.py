"""Laws of response: errors against Fisher's limits and the peers, the choice of law, and cost."""

import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import Fit, fit
from chemo_lab.io import write_fields
from chemo_lab.laws.responses import Response
from chemo_lab.laws.simulation import Assay, swim_in
from chemo_utils import relative_error
from chemo_utils.forward.particles import to_tracks

from . import law_family as family
from .calibration import COLUMNS, COUNTS, save_fits
from .commands import CHEMO, run_command
from .common import seconds, table, timed
from .law_peers import NAMES, PEERS
from .scores import Score, band_of, interval_counts, score, verdict

FITS, PEER_FITS, OTHER_LAWS, PREDICTIONS = 200, 50, 30, 20
UNSEEN = 600.0  # µM, the fourth concentration
RANGE = family.TRUTHS["range"]
SWIMMERS = {"chi": 300.0}  # for the law `log`; E. coli could not drift as fast as `RANGE` asks
TITLES = {"chi": "$\\chi$", "D": "$D$", "K_low": "$K_\\text{low}$", "K_high": "$K_\\text{high}$"}


def stream(level: float) -> str:
    return (
        f"stream(level={level}, start=0, end={family.STREAM_WIDTH}, D={family.SIGNAL_DIFFUSION}, "
        f"age={family.HEAD_START}, length={family.LENGTH})"
    )


SIGNALS = [stream(level) for level in family.LEVELS]


def _scored(
    values: dict[str, float], intervals: dict[str, tuple[float, float]], truth: dict[str, float]
) -> dict[str, float]:
    """Each parameter's relative error, and whether its interval holds the truth."""
    errors = {name: values.get(name, np.nan) / truth[name] - 1 for name in truth}
    held = {n: float(ends[0] <= truth[n] <= ends[1]) for n, ends in intervals.items() if n in truth}
    return errors | {f"{name} held": value for name, value in held.items()}


def _of_sensitivity(result: Fit, law: str, truth: dict[str, float]) -> Score:
    """χ S f'(S) over the signals that the cells met. Unlike a constant, every law has one."""
    assert result.law_curves is not None
    curves = result.law_curves.against_signal
    S, chi = curves.S.values, truth["chi"] if "chi" in truth else truth["chi_over_D"]
    slope = chi * family.SENSITIVITIES[law](S, truth)
    return score(band_of(curves, "sensitivity"), S * slope if curves.logarithmic else slope)


def _outcome(result: Fit, law: str, truth: dict[str, float], elapsed: float) -> dict[str, Any]:
    """The verdict is on the sensitivity and the diffusion. The constants are counted apart."""
    assert result.law is not None
    estimates = {**result.law["parameters"], "D": result.law["diffusion"]}
    values = {name: each["value"] for name, each in estimates.items()}
    intervals = {name: (each["low"], each["high"]) for name, each in estimates.items()}
    left = [each["name"] for each in result.law["ranking"] if not each["ruled_out"]]
    about = {"picked": result.law["name"], "sure": result.law["sure"], "left": left}
    about |= {"codes": result.codes, "warned": bool(result.warnings), "time": elapsed}

    numbers = {n: score((values[n], *intervals[n]), truth[n]) for n in truth if n in values}
    diffusion = [numbers["D"]] if "D" in numbers else []
    judged = verdict([_of_sensitivity(result, law, truth), *diffusion])
    counts = interval_counts(list(numbers.values()))
    return _scored(values, intervals, truth) | about | judged | counts


def _of_films(law: str, seed: int) -> dict[str, Any]:
    truth = family.TRUTHS[law]
    films = family.films(law, truth, np.random.default_rng(seed))
    result, elapsed = timed(lambda: fit(films, speed=family.SPEED, signal=SIGNALS), budget=0)
    outcome = _outcome(result, law, truth, elapsed)
    if law == "range" and seed < PREDICTIONS:
        grid = {"points": 10 * family.PIXELS + 1, "domain": (0, family.LENGTH)}
        new = result.predict(family.band, frames=family.TIMES, signal=stream(UNSEEN), **grid)
        pixels = new.rolling(x=2).mean().isel(x=slice(1, None)).coarsen(x=10).mean()
        counts = family.expected_counts(law, truth, UNSEEN)
        true = counts * float(pixels.rho[0].mean()) / counts[0].mean()
        outcome["predicted"] = relative_error(pixels.rho.values, true)
        outcome["worst pixel"] = np.abs(pixels.rho.values / true - 1).max()
        outcome["in band"] = float(
            ((pixels.rho_low <= true) & (true <= pixels.rho_high))[1:].mean()
        )
    return outcome


def _of_peer(name: str, seed: int) -> dict[str, Any]:
    films = family.films("range", RANGE, np.random.default_rng(seed))
    signals = [partial(family.signal, level=level) for level in family.LEVELS]
    estimate, elapsed = timed(lambda: PEERS[name](films, signals), budget=0)
    return _scored(estimate.values, estimate.intervals, RANGE) | {"time": elapsed}


def _of_tracks(seed: int) -> dict[str, Any]:
    rng, constants = np.random.default_rng(seed), {k: v for k, v in RANGE.items() if k != "D"}
    cells = Response("range", constants), RANGE["D"], family.band, family.SPEED
    assays = [Assay(signal, *cells, domain=(0, family.LENGTH)) for signal in SIGNALS]
    paths = [each.paths(cells=1000, rng=rng, time=120, frames=241) for each in assays]
    tracks = [to_tracks(each, noise=0.2, rng=rng) for each in paths]
    result, elapsed = timed(lambda: fit(tracks, signal=SIGNALS, law="range"), budget=0)
    return _outcome(result, "range", RANGE, elapsed)


def _of_swimmers(seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    tracks = swim_in(SIGNALS[1], Response("log", SWIMMERS), rng=rng, cells=1000, frames=301)
    result, elapsed = timed(lambda: fit(tracks, signal=SIGNALS[1], law="log"), budget=0)
    return _outcome(result, "log", SWIMMERS, elapsed)


def _of_profiles(seed: int) -> dict[str, Any]:
    """Counts in straight gradients, whose steady density is exp(χ f / D) in closed form."""
    rng, ratio = np.random.default_rng(seed), RANGE["chi"] / RANGE["D"]
    profiles, signals = [], [f"{level}*(0.1 + x/1000)" for level in family.LEVELS]
    for level in family.LEVELS:
        S = level * (0.1 + family.PLACES / 1000)
        rho = ((1 + S / RANGE["K_low"]) / (1 + S / RANGE["K_high"])) ** ratio
        counts = rng.poisson(2000 * rho / rho.mean()).astype(float)
        profiles.append(xr.Dataset({"rho": ("x", counts)}, {"x": family.PLACES}))
    result, elapsed = timed(lambda: fit(profiles, signal=signals, law="range"), budget=0)
    truth = {"chi_over_D": ratio, "K_low": RANGE["K_low"], "K_high": RANGE["K_high"]}
    outcome = _outcome(result, "range", truth, elapsed)
    return {name.replace("_over_D", ""): value for name, value in outcome.items()}


Trials: TypeAlias = tuple[Callable[[int], dict[str, Any]], int]  # a job, and its number of seeds
OTHER_ESTIMATORS: dict[str, Trials] = {
    "Three steady profiles; $\\chi$ is over $D$": (_of_profiles, 200),
    "Three films of 1,000 tracks": (_of_tracks, 40),
    "1,000 swimmers, under `log`": (_of_swimmers, 24),
}


def _gathered(pool: Executor, trials: dict[str, Trials]) -> dict[str, pd.DataFrame]:
    """All the jobs are queued before any is awaited, so that no core idles between them."""
    queued = {name: pool.map(job, range(seeds)) for name, (job, seeds) in trials.items()}
    return {name: pd.DataFrame(rows) for name, rows in queued.items()}


def _save(by_law: dict[str, pd.DataFrame], others: dict[str, pd.DataFrame]) -> None:
    families = {f"Three films, under `{law}`": found for law, found in by_law.items()} | others
    fits = pd.concat(found.assign(family=name) for name, found in families.items())
    save_fits("laws", fits[COLUMNS + COUNTS])


def _error(found: pd.DataFrame, name: str) -> float:
    return float(np.sqrt(np.mean(found[name] ** 2)))


def _median_error(found: pd.DataFrame, name: str) -> float:
    """For data that sometimes leave a constant undetermined, so that its error has no mean."""
    return float(found[name].abs().median())


def _row(
    title: str, found: pd.DataFrame, error: Callable[[pd.DataFrame, str], float] = _error
) -> dict[str, str]:
    def entry(name: str) -> str:
        if name not in found:
            return ""
        covered = f" ({found[f'{name} held'].mean():.0%})" if f"{name} held" in found else ""
        return f"{error(found, name):.2%}{covered}"

    entries = {TITLES[name]: entry(name) for name in NAMES}
    return {"": title, "Fits": str(len(found)), **entries, "Time": seconds(found.time.median())}


def _accuracy(ours: pd.DataFrame, peers: dict[str, pd.DataFrame]) -> Iterable[dict[str, str]]:
    limits = family.fisher_limits()
    yield _row("`fit`, which also chooses the law", ours)
    for start, limit in limits.items():
        entries = {
            TITLES[name]: f"{limit[name]:.2%} ({_error(ours, name) / limit[name]:.2f}×)"
            for name in NAMES
        }
        yield {"": f"Fisher's limit, with a {start}", "Fits": "", **entries, "Time": ""}
    for name, found in peers.items():
        yield _row(name, found)


def _choices(by_law: dict[str, pd.DataFrame]) -> Iterable[dict[str, Any]]:
    for law, found in by_law.items():
        wrong = found.picked != law
        yield {
            "True law": f"`{law}`",
            "Fits": len(found),
            "Picked": int((~wrong).sum()),
            "Sure of it": int((found.sure & ~wrong).sum()),
            "Sure of another": int((found.sure & wrong).sum()),
            "True law ruled out": sum(law not in left for left in found.left),
            "Said not to fit": sum("law_misfit" in codes for codes in found.codes),
        }


def _cost() -> Iterable[dict[str, str]]:
    """Whole commands, each the faster of two runs after one that compiles."""
    films = family.films("range", RANGE, np.random.default_rng(0))
    files = [f"{level:g}.csv" for level in family.LEVELS]
    jobs = {"with no law": files, "with `auto`": ["--samples", "sheet.csv"]}
    with tempfile.TemporaryDirectory() as folder:
        for film, file in zip(films, files, strict=True):
            write_fields(film, Path(folder, file))
        pd.DataFrame({"file": files, "signal": SIGNALS}).to_csv(
            Path(folder, "sheet.csv"), index=False
        )
        for number, (title, words) in enumerate(jobs.items()):
            command = [str(CHEMO), "fit", *words, "--speed", "14", "--out", f"fit_{number}"]
            elapsed, memory = min([run_command(command, folder) for _ in range(3)][1:])
            signal = SIGNALS if number else None
            alone = timed(partial(fit, films, speed=family.SPEED, signal=signal), budget=0)[1]
            yield {
                "The three films": title,
                "`fit`": seconds(alone),
                "`chemo fit`, with its report": seconds(elapsed),
                "Its memory": f"{memory:.0f} MB",
            }


def report() -> str:
    of_laws: dict[str, Trials] = {
        law: (partial(_of_films, law), FITS if law == "range" else OTHER_LAWS)
        for law in family.TRUTHS
    }
    with ProcessPoolExecutor() as pool:
        by_law = _gathered(pool, of_laws)
        others = _gathered(pool, OTHER_ESTIMATORS)
        _save(by_law, others)
        peers = _gathered(pool, {name: (partial(_of_peer, name), PEER_FITS) for name in PEERS})
    predicted = by_law["range"].dropna(subset="predicted")
    prediction = (
        f"From each of {len(predicted)} fits, the film at {UNSEEN:g} µM is predicted. The relative "
        f"$L^2$ error is {predicted.predicted.median():.2%} in the median, and at most "
        f"{predicted.predicted.max():.2%}. No pixel is off by more than "
        f"{predicted['worst pixel'].max():.1%}. The bands hold {predicted['in band'].mean():.0%} "
        "of the true values."
    )
    tables = table(_accuracy(by_law["range"], peers)), table(_choices(by_law)), table(_cost())
    medians = table(_row(title, found, _median_error) for title, found in others.items())
    return "\n\n".join([*tables, prediction, medians])
