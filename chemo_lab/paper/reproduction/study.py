"""The paper's experiments under any reading of it, and its tables entry by entry.

The readings share whatever they can: a solution, a draw of noise, a forecast. So two readings
differ only by their changes, and never by luck.
"""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_utils.cases import get_case
from chemo_utils.inverse.losses import Loss
from chemo_utils.inverse.partinv import least_squares
from chemo_utils.metrics import mixed_error

from ..experiment import PARTS, Coefficients, Experiment, recover
from ..published import published_table
from .verdicts import Reading, entry_matches

Key = tuple[int, float]
"""A row of the paper's tables: the case and eps."""

EPS = (1.0, 0.1, 0.01)
ROWS = [(case, eps) for case in (1, 2, 3) for eps in EPS]  # of Tables 3 and 4
ALL_ROWS = ROWS + [(4, eps) for eps in EPS]
NOISE = {3: 0.0, 4: 0.05, 6: 0.05}  # of each table of results
SPARSITY = 2
MEASURES = ("loss_G", "err_J", "loss_E", "err_rho")
_EXCHANGED = {"c4": "c5", "c5": "c4"}


def our_column(column: str, reading: Reading) -> str:
    """The name of our quantity that `reading` sets beside a published column."""
    first, second = column.split("_")
    if first == "loss" and "gap" in reading:
        return f"gap_{second}"
    if first == "err" and "sum" in reading:
        return f"sum_{second}"
    if "labels" in reading:
        return f"{first}_{_EXCHANGED.get(second, second)}"
    return column


@dataclass(frozen=True)
class Outcome:
    """PartInv's estimates in the trials of one row. `first` is the data of the first trial."""

    run: Experiment
    first: xr.Dataset
    losses: Mapping[str, Loss]
    estimates: Coefficients

    @property
    def estimate(self) -> Coefficients:
        """That of the first trial, which without noise is the only one."""
        return {part: self.estimates[part][0] for part in PARTS}

    @cached_property
    def errors(self) -> dict[str, float]:
        """The mean relative L² error of each part."""
        return {part: float(e.mean()) for part, e in self.run.errors(self.estimates).items()}

    @cached_property
    def _scores(self) -> dict[str, Any]:
        return self.run.scores(self.estimate, self.first)

    def values(self, column: str) -> np.ndarray:
        """A coefficient or a gap in every trial, or another of `Experiment.scores` in the first.

        The error of a forecast that has no solution is infinite.
        """
        first, second = column.split("_")
        if first in PARTS:
            return self.estimates[first][:, int(second.removeprefix("c")) - 1]
        if first == "gap":
            return self.run.loss_gaps(self.estimates, self.losses)["T0" if second == "G" else "T1"]
        score = self._scores[column]
        return np.array([np.inf if isinstance(score, str) else score])


class Reproduction:
    """Runs each experiment when it is first asked for. `options` go to `Experiment`."""

    def __init__(self, *, trials: int, seed: int, **options: Any) -> None:
        self.trials, self.seed, self.options = trials, seed, options
        self._runs: dict[tuple[Key, float], Experiment] = {}
        self._problems: dict[tuple, tuple[xr.Dataset, Mapping[str, Loss]]] = {}
        self._outcomes: dict[tuple, Outcome] = {}
        self._entries: dict[Reading, pd.DataFrame] = {}

    def experiment(self, key: Key, *, upwind: float) -> Experiment:
        """The experiment of one row, with this share of the scheme's numerical diffusion."""
        if (key, upwind) not in self._runs:
            chosen, eps = get_case(key[0]), key[1]
            run = Experiment(chosen.model(eps), chosen.dictionary, upwind=upwind, **self.options)
            run.data  # noqa: B018 (solved now, so that the copies that `run` makes share it)
            self._runs[key, upwind] = run
        return self._runs[key, upwind]

    def run(self, key: Key, reading: Reading) -> Experiment:
        """The experiment of one row, with the scheme and the weight of `reading`."""
        run = self.experiment(key, upwind="scheme" not in reading)
        if "weight" not in reading and run.weight != "rho/T0^2":
            run = copy.copy(run)
            run.weight = "rho/T0^2"
        return run

    def noisy(self, key: Key, level: float, reading: Reading) -> xr.Dataset:
        """The trials of one row. Every reading gets the same random numbers."""
        rng = np.random.default_rng([self.seed, ALL_ROWS.index(key), round(100 * level)])
        return self.run(key, reading).noisy(level, rng, trials=self.trials if level else 1)

    def outcome(self, key: Key, reading: Reading, *, noise: float = 0.0) -> Outcome:
        """What PartInv finds in one row at this level of noise."""
        run, normalise = self.run(key, reading), "scaling" in reading
        problem = key, noise, run.upwind, run.weight
        if problem not in self._problems:
            data = self.noisy(key, noise, reading)
            first = data.isel(trial=0).copy(deep=True)  # a view would keep every trial in memory
            self._problems[problem] = first, run.losses(data)
        if (problem, normalise) not in self._outcomes:
            first, losses = self._problems[problem]
            estimates = recover(losses, SPARSITY, normalise=normalise)
            self._outcomes[problem, normalise] = Outcome(run, first, losses, estimates)
        return self._outcomes[problem, normalise]

    def estimate(self, case: int, reading: Reading, *, sparse: bool) -> Coefficients:
        """That of PartInv, or else of least squares, as in Figures 5 to 9: no noise, eps = 1."""
        if sparse:
            return self.outcome((case, 1.0), reading).estimate
        losses = self.run((case, 1.0), reading).losses()
        return {part: least_squares(*loss) for part, loss in losses.items()}

    def forecast_error(self, case: int, reading: Reading, *, sparse: bool) -> float:
        """The largest mixed error of that estimate's forecast."""
        run = self.run((case, 1.0), reading)
        again = run.resimulate(self.estimate(case, reading, sparse=sparse))
        if again is None:
            return np.inf
        return max(float(mixed_error(again[name], run.data[name]).max()) for name in ("rho", "J"))

    def swing(self, table: int, reading: Reading, source: str = "ours") -> float:
        """The largest ratio of a loss or error at two values of eps; "ours" or "published"."""
        lines = self.entries(reading)
        lines = lines[(lines.table == table) & lines.column.isin(MEASURES)]
        if not np.isfinite(lines[source]).all():
            return np.inf
        over_eps = lines.groupby(["case", "column"])[source]
        return float((over_eps.max() / over_eps.min()).max())

    def levels_off(self, reading: Reading) -> bool:
        """Whether Table 3's losses and errors change by under 20% from eps = 0.1 to 0.01."""
        lines = self.entries(reading)
        lines = lines[(lines.table == 3) & lines.column.isin(MEASURES)]
        small, smaller = (lines.ours[lines.eps == eps].to_numpy() for eps in EPS[1:])
        return bool(np.isfinite(small).all() and np.allclose(smaller, small, rtol=0.2, atol=0))

    def entries(self, reading: Reading) -> pd.DataFrame:
        """One line for each entry of Tables 3, 4 and 6: the published value, and ours.

        `ours` and `scatter` are the mean and the standard deviation of the trials. `group` is
        "T0" or "T1" for a coefficient, and otherwise the column. `matches` is `entry_matches`.
        """
        if reading not in self._entries:
            lines = [line for table in NOISE for line in self._lines(table, reading)]
            self._entries[reading] = pd.DataFrame(lines)
        return self._entries[reading]

    def _lines(self, table: int, reading: Reading) -> Iterator[dict[str, Any]]:
        rows = published_table(table).set_index(["case", "eps"])
        for (case, eps, column), published in rows.stack().items():
            outcome = self.outcome((case, eps), reading, noise=NOISE[table])
            trials = outcome.values(our_column(column, reading))
            coefficient = column not in MEASURES
            yield {
                "table": table,
                "case": case,
                "eps": eps,
                "column": column,
                "group": column.split("_")[0] if coefficient else column,
                "published": published,
                "ours": trials.mean(),
                "scatter": trials.std() if trials.size > 1 else 0.0,
                "matches": entry_matches(published, trials, coefficient=coefficient),
            }
