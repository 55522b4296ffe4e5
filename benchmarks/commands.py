"""Whole commands, from start to exit, with the peak memory of all their processes together."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from .common import seconds, table
from .growth import tracks

CHEMO = Path(sys.executable).with_name("chemo")
UNIT = "import scipy, pandas, xarray, numba, matplotlib.pyplot"
# numba imports most of itself when it first loads a compiled loop, so a tiny solution counts too.
IMPORTS_OF_A_FIT = """
import chemo_lab.io.read, chemo_lab.fields.estimator, chemo_lab.report.files, chemo_utils
from chemo_utils.forward.implicit import solve_implicit
solve_implicit(chemo_utils.Model(T0=2, T1=0, rho0=1), points=21, frames=2)
"""
REPEATS = 5  # of each command after its first run; the least time is the least disturbed
SAMPLING = 0.1  # seconds between looks at the memory
FIELDS = "--T0 2 --T1 tanh(x) --rho0 0.1+exp(-x**2) --noise 0.05"
JOBS = {
    "`chemo --help`": "--help",
    "`chemo reproduce`": "reproduce --out paper",
    "`chemo simulate`": f"simulate {FIELDS} --out fields.csv",
    "`chemo fit`, 101 × 201 fields": "fit fields.csv --out fit",
    "`chemo fit`, a million rows of tracks": "fit tracks.csv --out fit",
}
LONG_FILM = {  # ten times the default film of swimmers; it takes minutes, so each is run once
    "`chemo simulate`, 40,000 swimmers": (
        "simulate --dimensions 2 --cells 40000 --tumble-bias -0.2 --out swimmers.csv"
    ),
    "`chemo fit`, their 8 million rows": "fit swimmers.csv --dimensions 2 --out fit_of_swimmers",
}


def run_command(command: list[str], folder: str) -> tuple[float, float]:
    """A command's wall time in seconds, and its peak memory in MB."""
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # the unit's libraries have their bytecode
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with contextlib.suppress(psutil.TimeoutExpired):
            if process.wait(SAMPLING):
                raise RuntimeError(f"{' '.join(command)} failed.")
    return time.perf_counter() - start, peak / 1e6


def _measure(command: list[str], folder: str) -> dict[str, str]:
    first, memory = run_command(command, folder)
    times, units = [], []
    for _ in range(REPEATS):  # in turn, so that both meet the same load
        units.append(run_command([sys.executable, "-c", UNIT], folder)[0])
        elapsed, peak = run_command(command, folder)
        times.append(elapsed)
        memory = max(memory, peak)
    return {
        "First run": seconds(first),
        "Later runs": seconds(min(times)),
        "The unit": seconds(min(units)),
        "In units": f"{min(times) / min(units):.2f}",
        "Memory": f"{memory:.0f} MB",
    }


def _measure_once(command: list[str], folder: str) -> dict[str, str]:
    elapsed, memory = run_command(command, folder)
    not_repeated = dict.fromkeys(["Later runs", "The unit", "In units"], "")
    return {"First run": seconds(elapsed), **not_repeated, "Memory": f"{memory:.0f} MB"}


def report() -> str:
    with tempfile.TemporaryDirectory() as folder:
        tracks(10_000).to_csv(Path(folder, "tracks.csv"), index=False)
        commands = {title: [str(CHEMO), *job.split()] for title, job in JOBS.items()}
        commands["A fit's imports alone"] = [sys.executable, "-c", IMPORTS_OF_A_FIT]
        rows = [{"Command": name} | _measure(each, folder) for name, each in commands.items()]
        for name, job in LONG_FILM.items():
            rows.append({"Command": name} | _measure_once([str(CHEMO), *job.split()], folder))
        return table(rows)
