"""Run one notebook over a grid of parameters."""

import hashlib
import itertools
import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from chemo_utils.errors import InputError, RunError, require_count

from ..io.atomic import staged
from ..io.table_text import as_csv
from ..pool import finished, library_digest, side_by_side
from ..progress import counted
from .kernel import kill_kernels
from .parameters import resolve
from .runner import book_names, defaults, execute, is_chapter, locate, results

FORMAT = 1
OWN_COLUMNS = ("status", "error", "run")
_Outcome = tuple[dict[str, Any], str | None]  # the run's record, and its notebook


def _run(name: str, source: bytes, parameters: dict[str, Any], caller: Path) -> _Outcome:
    """One run. The notebook travels as data, so a worker needs no shared file system.

    Relative paths start from the `caller`'s folder. A worker that lacks it runs in an empty one,
    where it cannot take a file of its own for the caller's.
    """
    record: dict[str, Any] = {"format": FORMAT, "parameters": parameters}
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, name)).write_bytes(source)
        try:
            executed = execute(path, parameters, caller if caller.is_dir() else path.parent)
        except Exception as error:  # whatever ends this run, a dead kernel too, must spare the rest
            return record | {"error": " ".join(str(error).split()) or repr(error)}, None
    return record | {"results": results(executed)}, nbformat.writes(executed)


def _outcomes(
    tasks: dict[str, tuple], jobs: int, dask: str | None
) -> Iterator[tuple[str, _Outcome]]:
    # Each run has a kernel process of its own, so threads are enough to drive them.
    outcomes = side_by_side(_run, tasks, tasks.__getitem__, jobs=jobs, dask=dask, threads=True)
    try:
        for key, outcome in outcomes:
            yield key, ({"error": str(outcome)}, None) if isinstance(outcome, RunError) else outcome
    except KeyboardInterrupt:
        kill_kernels()
        raise


def _key(source: bytes, parameters: dict[str, Any]) -> str:
    """A name that changes with the notebook, its parameters, any input file, and the library."""
    listed = json.dumps(parameters, sort_keys=True, default=repr)
    digest = hashlib.sha256(source + library_digest() + listed.encode())
    for value in parameters.values():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str) and os.path.isfile(item):
                with open(item, "rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def sweep(
    notebook: str | os.PathLike[str],
    grid: Mapping[str, Sequence[Any]],
    out: str | os.PathLike[str],
    *,
    jobs: int = 2,
    dask: str | None = None,
) -> pd.DataFrame:
    """Run `notebook` at every combination in `grid`, and return one row for each.

    The table, also written to ``results.csv``, has the parameters, what the notebook recorded,
    `status`, `error` and `run`. Each run is stored in ``runs/`` as it ends and is not repeated.
    Runs use the notebook's own seed, so neither `jobs` nor `dask` changes a result.
    """
    path, folder = locate(notebook), Path(out, "runs")
    source, known = path.read_bytes(), defaults(path)
    require_count("jobs", jobs, 1)
    for name, values in grid.items():
        if not len(values):
            raise InputError(f"The grid has no values for {name}. List at least one.")
        if name in OWN_COLUMNS:
            raise InputError(f"results.csv has its own column '{name}'. Rename that parameter.")
    choices = itertools.product(*grid.values())
    checked = partial(resolve, defaults=known, strict=is_chapter(path), book=book_names(path))
    points = [checked(dict(zip(grid, choice, strict=True))) for choice in choices]
    runs = {_key(source, parameters): parameters for parameters in points}
    records = {key: record for key in runs if (record := finished(folder / f"{key}.json"))}
    waiting = [key for key in runs if key not in records]
    tasks = {key: (path.name, source, runs[key], Path.cwd()) for key in waiting}
    with staged(out):
        pass  # refuse a folder that cannot be written before any run, not after

    outcomes = _outcomes(tasks, jobs, dask)
    for key, (record, executed) in counted(outcomes, "Runs", total=len(tasks)):
        records[key] = record
        if executed is not None:
            with staged(folder) as scratch:
                (scratch / f"{key}.ipynb").write_text(executed, encoding="utf-8")
                text = json.dumps(record, default=repr)
                (scratch / f"{key}.json").write_text(text, encoding="utf-8")

    single = [
        {k: v[0] if isinstance(v, list) and len(v) == 1 else v for k, v in parameters.items()}
        for parameters in runs.values()
    ]
    table = pd.DataFrame(
        [row | records[key].get("results", {}) for key, row in zip(runs, single, strict=True)]
    )
    errors = [records[key].get("error", "") for key in runs]
    table = table.assign(
        status=["failed" if e else "ok" for e in errors], error=errors, run=[*runs]
    )
    with staged(out) as scratch:
        (scratch / "results.csv").write_bytes(as_csv(table).encode())
    return table
