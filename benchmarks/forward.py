"""Error against time, for the forward solvers and their peers."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from chemo_lab.report import plots
from chemo_utils import Model, get_case, relative_error
from chemo_utils.forward.ap import fewest_steps, solve_ap
from chemo_utils.forward.implicit import march, solve_implicit
from chemo_utils.forward.spectral import solve_spectral

from .common import seconds, table, timed
from .peers import State, pde_job, scipy_job

EPS, GOAL = (1, 1e-2, 1e-4), 1e-4
ROUNDS = 20  # of the final timing: enough to span the slow spells of a shared machine
CELLS = (100, 200, 300, 400, 600, 800, 1200)
STEPS = (10, 15, 20, 30, 40, 60, 80, 120, 160, 240)
TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 1e-7)
OURS, WHOLE, PAPER = "implicit solver", "implicit solver, whole call", "paper's scheme"
CENTRED = "paper's scheme without upwinding"
COMPILE = """
import time, chemo_utils as cu
from chemo_utils.forward import ap, implicit
start = time.perf_counter()
{}(cu.get_case(1).model(), points=21, steps=100)
print(time.perf_counter() - start)
"""
Job = Callable[[], State]


def _library_job(solver: Callable, model: Model, cells: int, steps: int) -> Job:
    x = model.grid(cells + 1)

    def job() -> State:
        fields = solver(model, points=cells + 1, steps=steps, frames=[1.0])
        return [(x, fields.variables[name].data[0]) for name in ("rho", "J")]

    return job


def _stepping_job(model: Model, cells: int, steps: int) -> Job:
    """The implicit solver as the peers are timed: from arrays to arrays."""
    x = model.grid(2 * cells + 1)
    (T0, T1), start = model.kernel(x[1::2]), model.rho0(x[::2])
    schedule = np.ones(1), np.array([steps]), np.empty((0, 2))

    def job() -> State:
        initial = start.copy(), np.zeros(cells + 2)
        out = march(T0, T1, model.eps, x[2] - x[0], *initial, *schedule, 1)
        return [(x[::2], values[0]) for values in out]

    return job


def _runs(model: Model) -> Iterator[dict[str, Any]]:
    """Refine each method in time until that stops paying, then in space, up to the goal."""
    exact = solve_spectral(model, frames=[1.0], points=4001, modes=96).isel(t=0)
    curves = [CubicSpline(exact.x, exact[name]) for name in ("rho", "J")]

    def measure(method: str, make: Callable[[], Job]) -> dict[str, Any]:
        start = perf_counter()
        (job := make())()
        first = perf_counter() - start
        state, time = timed(job, budget=0.15)
        error = max(relative_error(v, f(x)) for (x, v), f in zip(state, curves, strict=True))
        costs = {"time": time, "first": first}
        return {"eps": model.eps, "method": method, "error": error, "job": job} | costs

    methods: dict[str, tuple[Callable, tuple, tuple]] = {
        OURS: (partial(_stepping_job, model), CELLS, STEPS),
        WHOLE: (partial(_library_job, solve_implicit, model), CELLS, STEPS),
    }
    explicit = model.eps == 1  # elsewhere, explicit steps must be shorter than eps²
    for name in ["BDF", "Radau", "LSODA"] + ["RK45"] * explicit:
        methods[f"SciPy {name}"] = partial(scipy_job, model, method=name), CELLS, TOLERANCES
    for name in ["Runge–Kutta"] if explicit else ["BDF"]:
        methods[f"py-pde {name}"] = (
            partial(pde_job, model, method=name),
            CELLS[3:6],
            TOLERANCES[2::2],
        )
    for method, (make, grids, settings) in methods.items():
        keyword, reached = "steps" if method in (OURS, WHOLE) else "rtol", 0
        for cells in grids:
            errors: list[float] = []
            for setting in settings:
                yield (run := measure(method, partial(make, cells=cells, **{keyword: setting})))
                errors.append(run["error"])
                settled = len(errors) > 2 and max(errors[-3:]) < 1.03 * min(errors[-3:])
                if errors[-1] < GOAL or settled:
                    break
            # One grid more than is needed may allow a cheaper setting in time.
            if (reached := reached + (errors[-1] < GOAL)) == 2:
                break
    for cells in (200, 400, 800, 1600):
        steps = fewest_steps(model, points=cells + 1)
        run = measure(PAPER, partial(_library_job, solve_ap, model, cells, steps))
        yield run | {"grid": "longest stable step" if cells == 800 else None}
    run = measure(PAPER, partial(_library_job, solve_ap, model, 800, 80_000))
    yield run | {"grid": "80,000 steps"}
    centred, steps = partial(solve_ap, upwind=False), fewest_steps(model, upwind=False)
    run = measure(CENTRED, partial(_library_job, centred, model, 800, steps))
    yield run | {"grid": "no upwinding, longest stable step"}


def _least_times(runs: pd.DataFrame) -> pd.DataFrame:
    """The time of each method's quickest run. They take turns, so that all meet the same load."""
    best = runs.loc[runs.groupby(["method", "eps"]).time.idxmin()]
    rounds = [[timed(job, budget=0.05)[1] for job in best.job] for _ in range(ROUNDS)]
    return best.assign(time=np.min(rounds, axis=0)).pivot_table("time", "method", "eps")


def _compile_time(solver: str) -> str:
    with tempfile.TemporaryDirectory() as empty:
        command = [sys.executable, "-c", COMPILE.format(solver)]
        found = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": empty})
    return seconds(float(found))


@plots.own_settings()
def _draw(runs: pd.DataFrame) -> None:
    figure, axes = plots.panels(1, 3, height=3.4, sharex=True, sharey=True)
    runs = runs[~runs.method.isin([WHOLE, CENTRED])]
    family = runs.method.str.replace(r"(py-pde) .*", r"\1", regex=True)
    colours = [
        plots.BLUE,
        plots.GREEN,
        plots.PINK,
        plots.SKY,
        plots.YELLOW,
        plots.GREY,
        plots.ORANGE,
    ]
    for ax, eps in zip(axes, EPS, strict=True):
        for name, marker, colour in zip(family.unique(), "os^vDPX", colours, strict=True):
            own = runs[(runs.eps == eps) & (family == name)].sort_values("time")
            best = own[own.error <= own.error.cummin()]
            ax.loglog(best.time, best.error, marker=marker, color=colour, label=name, ms=4, lw=1.2)
        ax.axhline(GOAL, **plots.TRUTH)
        ax.set(title=f"ε = {eps:g}", xlabel="time (s)", ylabel="relative error")
        ax.label_outer()
    plots.legend_above(figure)
    figure.savefig(Path(__file__).parent / "results/forward.png")


def report() -> str:
    runs = pd.DataFrame(run for eps in EPS for run in _runs(get_case(1).model(eps)))
    _draw(runs)
    times = _least_times(runs[(runs.error < GOAL) & runs.grid.isna()])[list(EPS)]
    rows = [
        {"Time to an error of 1e-4": method}
        | {f"ε = {eps:g}": "–" if pd.isna(t) else seconds(t) for eps, t in row.items()}
        for method, row in times.sort_values(1).iterrows()
    ]
    paper = {grid: own.set_index("eps") for grid, own in runs.groupby("grid")}
    rows += [
        {"Time to an error of 1e-4": f"paper's scheme, 801 nodes, {grid} (its error)"}
        | {f"ε = {e:g}": f"{seconds(run.time)} ({run.error:.3%})" for e, run in own.iterrows()}
        for grid, own in paper.items()
    ]

    best_peer = times.drop([OURS, WHOLE]).min()
    rows += [
        {"Time to an error of 1e-4": f"**best peer ÷ {method}**"}
        | {f"ε = {eps:g}": f"**{best_peer[eps] / times.loc[method, eps]:.1f}**" for eps in EPS}
        for method in (OURS, WHOLE)
    ]
    py_pde = runs[runs.method.str.startswith("py-pde")]["first"].max()
    return (
        f"{table(rows)}\n\n"
        f"Compiling takes {_compile_time('implicit.solve_implicit')} for the implicit solver "
        f"and {_compile_time('ap.solve_ap')} for the paper's scheme, once for an installation. "
        f"It takes py-pde up to {seconds(py_pde)} for each grid."
    )
