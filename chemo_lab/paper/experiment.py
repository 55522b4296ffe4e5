"""The paper's experiment, which several chapters share: simulate, recover, simulate again."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from chemo_utils.bases import Dictionary
from chemo_utils.errors import InputError
from chemo_utils.forward.ap import fewest_steps, solve_ap, steps_suffice
from chemo_utils.inverse.losses import WEIGHTS, Loss, loss_for_T0, loss_for_T1, weight_for
from chemo_utils.inverse.noisy_sums import NoisySums
from chemo_utils.inverse.partinv import partinv
from chemo_utils.inverse.search import solve_sparse
from chemo_utils.metrics import relative_error
from chemo_utils.model import Model, sample

from ..notebook.chapter import Chapter, sci

PARTS = ("T0", "T1")
SOLVER_NAMES = {"partinv": "PartInv", "exact": "Exact search"}
_MAX_WORK = 4e9  # node-steps to which a chapter raises a run by itself: some seconds
_FRAMES = np.linspace(0, 1, 101) ** 2  # crowded at the start, where the flux changes fastest
_ABSENT = 1e-6  # of the largest true coefficient: what rounding leaves of an absent term
_HELD = 1e-5  # the relative error of a kernel that its dictionary holds, once those terms are cut
_SAME_DIGITS = 10  # estimates that agree this far differ by rounding, and share a forecast

Coefficients = Mapping[str, np.ndarray]
"""The coefficients of "T0" and of "T1". Trials, if any, are on the first axis."""


class Experiment:
    """A true model, a dictionary, and a grid for the paper's scheme, from t = 0 to 1.

    The defaults of `upwind` (see `solve_ap`), `form` and `quadrature` (see `loss_for_T0`) are
    those with which the paper's tables reproduce. `steps` is raised if the scheme would be
    unstable. Unless a `weight` is given, the loss for T1 has the paper's, or rho if the known T0
    spans over three orders of magnitude. `name` is what to call it, unless it is one of the
    paper's cases as it stands.
    """

    def __init__(
        self,
        model: Model,
        dictionary: Dictionary,
        *,
        points: int = 801,
        steps: int = 80_000,
        upwind: float = False,
        form: str = "printed",
        weight: str | None = None,
        quadrature: str = "paper",
        name: str | None = None,
    ) -> None:
        self.model, self.dictionary, self.name = model, dictionary, name
        self.upwind, self.form, self.quadrature = upwind, form, quadrature
        self.x = model.grid(points)
        self.kernel = dict(zip(PARTS, model.kernel(self.x), strict=True))
        self.psi = dictionary.values(self.x)
        self.weight = weight or weight_for(self.kernel["T0"])
        self.steps = self._stable_steps(model, steps)
        self._forecasts: dict[tuple[str, ...], xr.Dataset | None] = {}

    def _stable_steps(self, model: Model, steps: int) -> int:
        if steps_suffice(model, steps, points=self.x.size, upwind=self.upwind):
            return steps
        needed = fewest_steps(model, points=self.x.size, upwind=self.upwind)
        if needed > max(steps, _MAX_WORK / self.x.size):
            raise InputError(
                f"With T0 as low as {sample(model.T0, self.x, 'T0').min():.2g} and eps = "
                f"{model.eps:g}, the paper's scheme needs {needed:.2g} steps. Take eps from "
                f"{self.x.size**2 / (6 * _MAX_WORK):.1e} to 1, fewer points, or another kernel."
            )
        return max(steps, needed)

    def _solve(self, model: Model, steps: int, *, sums: bool) -> xr.Dataset:
        options: dict[str, Any] = {"allow_inadmissible": True, "upwind": self.upwind, "sums": sums}
        return solve_ap(model, points=self.x.size, steps=steps, frames=_FRAMES, **options)

    @cached_property
    def data(self) -> xr.Dataset:
        """The clean solution, with its time sums."""
        return self._solve(self.model, self.steps, sums=True)

    @cached_property
    def truth(self) -> Coefficients:
        """The true kernel, projected on the dictionary. It serves only to judge estimates."""
        found = {part: np.linalg.lstsq(self.psi, self.kernel[part])[0] for part in PARTS}
        return {part: c * (np.abs(c) > _ABSENT * np.abs(c).max()) for part, c in found.items()}

    @cached_property
    def shortfall(self) -> float:
        """The relative L² error of `truth` in the worse part; 0 if the dictionary holds both."""
        worse = max(map(float, self.errors(self.truth).values()))
        return worse if worse > _HELD else 0.0

    def noisy(self, level: float, rng: np.random.Generator, *, trials: int = 1) -> xr.Dataset:
        """Independent trials of the data with noise at every node and step, as `NoisySums`."""
        return self._noisy_sums.draw(level, rng, trials=trials)

    @cached_property
    def _noisy_sums(self) -> NoisySums:
        return NoisySums(self.data)

    def losses(
        self,
        data: xr.Dataset | None = None,
        *,
        form: str | None = None,
        weight: str | None = None,
        quadrature: str | None = None,
    ) -> dict[str, Loss]:
        """The loss for each part, given the other part, from `data` or the clean solution."""
        data = self.data if data is None else data
        form, weight = form or self.form, weight or self.weight
        terms, rule = self.dictionary, quadrature or self.quadrature
        return {
            "T0": loss_for_T0(data, terms, T1=self.model.T1, form=form, quadrature=rule),
            "T1": loss_for_T1(data, terms, T0=self.model.T0, weight=weight, quadrature=rule),
        }

    def errors(self, estimate: Coefficients) -> dict[str, np.ndarray]:
        """The relative L² error of each part, in each trial."""
        return {
            part: np.apply_along_axis(relative_error, -1, estimate[part] @ self.psi.T, values)
            for part, values in self.kernel.items()
        }

    def has_true_support(self, estimate: Coefficients) -> bool:
        """Whether both parts have exactly the true terms, in every trial."""
        return all(((estimate[part] != 0) == (self.truth[part] != 0)).all() for part in PARTS)

    def resimulate(self, estimate: Coefficients) -> xr.Dataset | None:
        """The solution with both estimates, admissible or not; None if it cannot be computed."""
        digits = tuple(f"{c:.{_SAME_DIGITS}g}" for part in PARTS for c in estimate[part])
        if digits not in self._forecasts:
            self._forecasts[digits] = self._forecast(estimate)
        return self._forecasts[digits]

    def _forecast(self, estimate: Coefficients) -> xr.Dataset | None:
        model = self.model.replace(**{p: self.dictionary.combine(estimate[p]) for p in PARTS})
        try:
            return self._solve(model, self._stable_steps(model, self.steps), sums=False)
        except InputError:
            return None

    def scores(self, estimate: Coefficients, data: xr.Dataset | None = None) -> dict[str, Any]:
        """The two losses and the two forward errors of one estimate, each in two senses.

        `loss_G`, `loss_E`, `err_J` and `err_rho` follow their definitions: they are integrals
        against the true kernel and the clean solution at t = 1. `gap_G` and `gap_E` are those of
        `loss_gaps`, and `sum_J` and `sum_rho` are plain sums of squares over the nodes; these four
        use the `data` behind the estimate. If `resimulate` fails, the forward errors are text.
        """
        data = self.data if data is None else data
        miss = {part: self.psi @ estimate[part] - self.kernel[part] for part in PARTS}
        weight = self.data.sum_rho / self.kernel["T0"] ** WEIGHTS[self.weight]
        gaps = self.loss_gaps(estimate, self.losses(data))
        scores: dict[str, Any] = {
            "loss_G": float((miss["T0"] ** 2 * self.data.sum_JJ).integrate("x")),
            "loss_E": float((miss["T1"] ** 2 * weight).integrate("x")),
            "gap_G": float(gaps["T0"]),
            "gap_E": float(gaps["T1"]),
        }
        again = self.resimulate(estimate)
        for name in ("J", "rho"):
            if again is None:
                scores[f"err_{name}"] = scores[f"sum_{name}"] = "no solution"
                continue
            final, clean, given = (fields[name].values[-1] for fields in (again, self.data, data))
            scores[f"err_{name}"] = float(np.trapezoid((final - clean) ** 2, self.x))
            scores[f"sum_{name}"] = float(((final - given) ** 2).sum())
        return scores

    def loss_gaps(self, estimate: Coefficients, losses: Mapping[str, Loss]) -> Coefficients:
        """|c·Ac - 2 b·c + c*·Ac*| for each part and trial, where c* is the truth.

        That is the loss itself if A c* = b. Otherwise it is of first order in the error of b.
        """
        return {
            part: np.abs(loss.value(estimate[part]) + loss.A @ self.truth[part] @ self.truth[part])
            for part, loss in losses.items()
        }


def recover(
    losses: Mapping[str, Loss],
    sparsity: int | str,
    *,
    solver: str = "partinv",
    normalise: bool = True,
) -> Coefficients:
    """The coefficients for each part, in each trial, from `solve_sparse`.

    Without `normalise`, they are those of PartInv as printed, with as many terms.
    """
    estimate = {}
    for part, (A, b) in losses.items():
        estimate[part] = np.empty_like(b)
        for trial in np.ndindex(b.shape[:-1]):
            c = solve_sparse(A[trial], b[trial], sparsity=sparsity, solver=solver)
            if not normalise:
                kept = max(1, int(np.count_nonzero(c))) if isinstance(sparsity, str) else sparsity
                c = partinv(A[trial], b[trial], sparsity=kept, normalise=False).coefficients
            estimate[part][trial] = c
    return estimate


def solver_name(page: Chapter) -> str:
    """What to call the page's solver in a legend, or at the start of a sentence."""
    return SOLVER_NAMES[page.parameters.get("solver", "partinv")]


def settings(page: Chapter) -> dict[str, Any]:
    """The options of `Experiment` that the page has as parameters."""
    names = ("points", "steps", "upwind", "form", "quadrature")
    return {name: page.parameters[name] for name in names if name in page.parameters}


def experiments(
    page: Chapter, cases: Iterable[int], epsilons: Iterable[float]
) -> dict[tuple[int, float], Experiment]:
    """One experiment for each case and eps, under the page's parameters. Nothing runs yet.

    The page says whatever a reader must know to read the results of these experiments rightly.
    """
    runs, options, cases = {}, settings(page), list(cases)
    for case in cases:
        dictionary = page.dictionary(case)
        sparsity = page.parameters.get("sparsity", 1)
        page.require(
            sparsity == "auto" or sparsity <= len(dictionary),
            f"The sparsity must be from 1 to {len(dictionary)}, the size of the dictionary.",
        )
        for eps in epsilons:
            model = page.model(case=case, eps=eps)
            name = _own_name(page, case, alone=len(cases) == 1)
            run = runs[case, eps] = Experiment(model, dictionary, name=name, **options)
            page.require(
                run.kernel["T1"].any() and model.initial_density(run.x).any(),
                "Errors here are relative, so neither T1 nor rho0 may be zero everywhere.",
            )
    _say_what_is_replaced(page, cases)
    if solver_name(page) != SOLVER_NAMES["partinv"]:
        page.say(
            "The estimates of this run come from our exact search, and not from the paper's "
            "PartInv. Each table and figure names its solver."
        )
    for case, run in {case: run for (case, _), run in runs.items()}.items():
        _say_what_is_unusual(page, run, run.name or f"Case {case}")
    say_steps(page, runs.values())
    return runs


def say_steps(page: Chapter, runs: Iterable[Experiment]) -> None:
    """Say so if any of the experiments takes more steps than the page's parameter asks for."""
    if (most := max(run.steps for run in runs)) > page.parameters.get("steps", 80_000):
        page.say(f"To stay stable, the scheme takes up to {most:,} steps here.")


def _own_name(page: Chapter, case: int, *, alone: bool) -> str | None:
    given = page.parameters
    if given.get("T0") or given.get("T1"):
        return "Your kernel" if alone else f"Your kernel ({case})"
    return f"Altered Case {case}" if given.get("rho0") or given.get("dictionary") else None


def _say_what_is_replaced(page: Chapter, cases: list[int]) -> None:
    words = {"T0": "$T_0$", "T1": "$T_1$", "dictionary": "dictionary", "rho0": "initial density"}
    own = [word for name, word in words.items() if page.parameters.get(name)]
    if not own:
        return
    kept = [word for name, word in words.items() if word not in own and name != "rho0"]
    text = f"With your own {_and(own)}, this is not the paper's experiment."
    if kept and len(cases) == 1:
        text += f" It takes its {_and(kept)} from the paper's Case {cases[0]}."
    elif kept:
        text += f" Each run takes its {_and(kept)} from the paper's case with the same number."
    elif len(cases) > 1:
        text += " Nothing is left to tell the cases apart, so one value of `case` would do."
    page.say(text)


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def _say_what_is_unusual(page: Chapter, run: Experiment, name: str) -> None:
    if run.shortfall:
        page.say(
            f"**{name}: the dictionary does not hold the kernel.** The best sum of all its terms "
            f"has a relative error of {sci(run.shortfall)} in the worse part. The *true* "
            "coefficients below are those of that sum, and may be huge. So judge an estimate by "
            "the error of its kernel, or give a `dictionary` that holds the kernel."
        )
    elif np.linalg.matrix_rank(run.psi) < len(run.dictionary):
        page.say(
            f"**{name}: the terms of the dictionary are not independent on this grid.** The "
            "*true* coefficients below are one choice of many, so judge an estimate by the error "
            "of its kernel."
        )
    if run.weight == "rho":
        page.say(
            f"{name}: $T_0$ spans more than three orders of magnitude, so the loss for $T_1$ takes "
            r"the [plain weight](robustness.ipynb) $\rho$ in place of $\rho/T_0^2$."
        )
