"""Tables and drawings of the paper's experiment that several chapters share."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm

from ..notebook.chapter import Chapter
from ..report import plots
from .experiment import PARTS, Coefficients, Experiment, solver_name

TEX = {"T0": "$T_0$", "T1": "$T_1$"}
_INTERVALS = 5  # between the ticks of a small panel: enough to read a bar, with room for labels
_MEASURES = {
    "loss_G": r"$\mathcal G$",
    "err_J": r"$\Vert\bar J\Vert^2$",
    "loss_E": r"$\mathcal E$",
    "err_rho": r"$\Vert\bar\rho\Vert^2$",
    "gap_G": r"gap in $\mathcal G$",
    "sum_J": r"$\sum\bar J^2$",
    "gap_E": r"gap in $\mathcal E$",
    "sum_rho": r"$\sum\bar\rho^2$",
}
_METHODS: dict[str, dict[str, Any]] = {
    "least squares": {"color": plots.ORANGE, "linewidth": 1.3},
    "PartInv": {"color": plots.BLUE, "linewidth": 2.4},
    "Exact search": {"color": plots.GREEN, "linewidth": 2.4},
}


def heading(column: str) -> str:
    """The heading of a column such as "eps", "T0_c1" or "loss_G"."""
    part, _, term = column.partition("_c")
    if part in TEX and term:
        return f"{TEX[part]}: $c_{{{term}}}$"
    return ({"case": "Case", "run": "Run", "eps": r"$\varepsilon$"} | _MEASURES).get(column, column)


def case_names(runs: Mapping[tuple[int, float], Experiment]) -> dict[int, str]:
    """What to call the experiments of each case. Only the paper's own are "Case 2" and so on."""
    return {case: run.name or f"Case {case}" for (case, _), run in runs.items()}


def with_names(table: pd.DataFrame, runs: Mapping[Any, Experiment] | None) -> pd.DataFrame:
    """The table, with names in place of its column of cases if `runs` are not the paper's."""
    if not (runs and any(run.name for run in runs.values())):
        return table
    return table.assign(case=table.case.map(case_names(runs))).rename(columns={"case": "run"})


def unchanged(page: Chapter, number: str) -> str:
    """The start of a caption, such as "Figure 3", for what shows the paper's cases in any rerun."""
    return f"**{number}.**" if page.at_defaults else f"**{number}, the same in every run.**"


def of_case_4(page: Chapter, number: str) -> str:
    """The start of a caption, such as "Figure 12", for Case 4. No reader's kernel enters it."""
    return "**A rerun of Case 4.**" if page.is_readers_own else f"**{number}.**"


def called(page: Chapter, number: str) -> str:
    """How to refer to a table such as "Table 3", which in a rerun is no longer the paper's."""
    if page.is_readers_own:
        return "the table of your estimates"
    return number if page.at_defaults else f"the table in place of {number}"


def show(page: Chapter, table: pd.DataFrame, caption: str, *, name: str | None = None) -> None:
    """Show a table of coefficients, losses or errors, in the paper's number formats."""
    formats = {column: ".1e" if column in _MEASURES else ".4f" for column in table}
    formats |= {"case": "d", "eps": "g"}
    page.table(table, caption, formats=formats, headers={c: heading(c) for c in table}, name=name)


def show_settings(page: Chapter, run: Experiment) -> None:
    """Show the paper's Table 1, with the values that `run` has."""
    density = run.data.rho[0] / run.data.rho[0].integrate("x")
    mean = float((density * density.x).integrate("x"))
    spread = float((density * (density.x - mean) ** 2).integrate("x")) ** 0.5
    columns = {
        "dt": (r"$\Delta t$", 1 / run.steps),
        "dx": (r"$\Delta x$", np.ptp(run.x) / (run.x.size - 1)),
        "time": ("$T$", float(run.data.t[-1])),
        "x_min": ("left wall", run.model.domain[0]),
        "x_max": ("right wall", run.model.domain[1]),
        "rho0_mean": (r"mean of $\rho(x,0)$", round(mean, 2) + 0.0),
        "rho0_sd": ("its standard deviation", round(spread, 2)),
        "J0": ("$J(x,0)$", float(np.abs(run.data.J[0]).max())),
    }
    page.table(
        pd.DataFrame([{name: value for name, (_, value) in columns.items()}]),
        f"**Table 1.** How the data are made. {scheme_note(bool(run.upwind))}",
        headers={name: label for name, (label, _) in columns.items()},
        name="table_1",
    )


def coefficient_columns(estimates: Sequence[Coefficients], part: str) -> pd.DataFrame:
    """One row for each estimate, and one column for each term that any of them uses."""
    values = np.array([estimate[part] for estimate in estimates])
    used = np.flatnonzero(values.any(axis=0))
    return pd.DataFrame(values[:, used] + 0.0, columns=[f"{part}_c{k + 1}" for k in used])


def truth_table(runs: Mapping[int, Experiment]) -> pd.DataFrame:
    """The true coefficients of each case, laid out as the paper's Table 2."""
    truths = [run.truth for run in runs.values()]
    columns = [coefficient_columns(truths, part) for part in PARTS]
    return pd.concat([pd.DataFrame({"case": list(runs)}), *columns], axis=1)


def recovery_tables(
    estimates: Mapping[tuple[int, float], Coefficients],
    scores: Sequence[Mapping[str, Any]],
    runs: Mapping[tuple[int, float], Experiment] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table laid out as the paper's Table 3, and one of the measures in their second sense.

    With `runs`, a reader's own experiments go by their names.
    """
    keys = with_names(pd.DataFrame(list(estimates), columns=["case", "eps"]), runs)
    measured = pd.DataFrame(scores)
    T0, T1 = (coefficient_columns(list(estimates.values()), part) for part in PARTS)
    first = keys, T0, measured[["loss_G", "err_J"]], T1, measured[["loss_E", "err_rho"]]
    second = keys, measured[["gap_G", "sum_J", "gap_E", "sum_rho"]]
    return pd.concat(first, axis=1), pd.concat(second, axis=1)


def show_noisy_tables(
    page: Chapter,
    number: int,
    estimates: Mapping[tuple[int, float], Coefficients],
    scores: Sequence[Mapping[str, Any]],
    runs: Mapping[tuple[int, float], Experiment] | None = None,
) -> None:
    """Show Table 4 or 6, and then its losses and forward errors in their second sense."""
    table, second = recovery_tables(estimates, scores, runs)
    given = page.parameters
    start = of_case_4(page, "Table 6") if number == 6 else f"**Table {number}.**"
    show(
        page,
        table,
        f"{start} {solver_name(page)} with {100 * given['noise']:g}% noise, one trial "
        "for each row. The losses and errors are taken against the true kernel and the clean "
        "solution. "
        + scheme_note(given["upwind"], given["quadrature"], given.get("form", "printed")),
        name=f"table_{number}",
    )
    show(
        page,
        second,
        f"The other columns of {called(page, f'Table {number}')}, as the paper seems to compute "
        "them: the gaps of the last chapter, and sums over the nodes against the "
        f"{'*noisy* ' if given['noise'] else ''}last frame.",
    )


def judge_supports(
    page: Chapter, runs: Mapping[Any, Experiment], estimates: Mapping[Any, Coefficients]
) -> None:
    """Say whether the solver kept the true terms in each experiment, and if not, what to try."""
    solver = solver_name(page)
    held = {key: run for key, run in runs.items() if not run.shortfall}
    wrong = [run for key, run in held.items() if not run.has_true_support(estimates[key])]
    page.conclude(len(held) == len(runs) and not wrong, f"{solver} keeps exactly the true terms.")

    def share(count: int) -> str:
        return "Here" if len(runs) == 1 else f"In {count} of {len(runs)} experiments,"

    if lacking := len(runs) - len(held):
        page.say(
            f"{share(lacking)} the dictionary does not hold the kernel, so there are no true "
            "terms to find."
        )
    if not wrong:
        return
    counts = sorted({np.count_nonzero(run.truth[part]) for run in wrong for part in PARTS})
    sparsity = page.parameters.get("sparsity")
    if sparsity != "auto" and counts != [sparsity]:
        cause = (
            "It keeps `sparsity` terms in each part, and the true parts have "
            f'{" or ".join(map(str, counts))}. Set it to "auto" to let a rule choose.'
        )
    elif solver == "PartInv":
        cause = (
            "Noise, the grid or the greedy search itself can lead it astray. Set `solver` to "
            '"exact" to [try every support](solvers.ipynb).'
        )
    else:
        cause = "Given the errors of these data, other terms fit them as well."
    page.say(f"{share(len(wrong))} the solver did not keep exactly the true terms. {cause}")


def draw_kernel(ax: Axes, run: Experiment) -> None:
    """The true T0 and T1."""
    for part, style in zip(PARTS, ("-", "-."), strict=True):
        ax.plot(run.x, run.kernel[part], style, label=TEX[part])
    ax.set(xlabel="$x$", ylabel="kernel")


def draw_dictionary(ax: Axes, run: Experiment) -> ScalarMappable:
    """Every term, coloured by its number. Pass the result to `colorbar`."""
    size = len(run.dictionary)
    palette = mpl.colormaps["viridis"].resampled(size)
    colours = ScalarMappable(BoundaryNorm(np.arange(size + 1) + 0.5, size), palette)
    for k, term in enumerate(run.psi.T):
        ax.plot(run.x, term, color=palette(k), linewidth=1.2)
    ax.set(xlabel="$x$", ylabel=r"$\Psi_k$")
    return colours


def draw_coefficients(ax: Axes, run: Experiment, part: str, method: str, c: np.ndarray) -> None:
    """The coefficients from the named `method` as bars, and the true ones as rings."""
    terms = np.arange(1, c.size + 1)
    ax.bar(terms, c, color=_METHODS[method]["color"], label=method)
    label = "best $c_k$" if run.shortfall else "true $c_k$"
    ax.plot(terms, run.truth[part], "o", color=plots.BLACK, markerfacecolor="none", label=label)
    ax.locator_params(axis="y", nbins=_INTERVALS, min_n_ticks=_INTERVALS - 1)
    ax.use_sticky_edges = False
    ax.set(xlabel="term $k$", ylabel=f"$c_k$ of {TEX[part]}", xticks=terms[:: 1 + c.size // 5])


def draw_estimates(
    ax: Axes, run: Experiment, part: str, estimates: Mapping[str, Coefficients]
) -> None:
    """One part of the kernel, as each named method estimates it."""
    for method, estimate in estimates.items():
        ax.plot(run.x, run.psi @ estimate[part], label=method, **_METHODS[method])
    ax.plot(run.x, run.kernel[part], label="truth", **plots.TRUTH)
    ax.set(xlabel="$x$", ylabel=TEX[part])


def scheme_note(upwind: bool, quadrature: str = "paper", form: str = "printed") -> str:
    """What tells a caption which scheme made the data, and how the losses are not the paper's."""
    note = f"The scheme runs {'with' if upwind else 'without'} its numerical diffusion."
    if quadrature != "paper":
        note += f" The losses use the {quadrature} rule."
    return note if form == "printed" else f"{note} The loss for $T_0$ has the {form} form."
