"""The one entry point for comparing conditions."""

import inspect
import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from chemo_utils.errors import InputError, require_count, suggestion

from .fitting import fit
from .io import read_experiment
from .io.atomic import refuse_to_overwrite, staged
from .io.common.source import Source
from .report import study_words
from .report.files import require_format
from .report.study_files import FILES, write_study
from .studies.design import conditions_of, place_each
from .studies.inputs import files_in, files_of
from .studies.recordings import Recording, in_common_units, read_all
from .studies.runner import fit_each
from .studies.sheet import Sample, read_sheet
from .studies.study import Study

File: TypeAlias = str | os.PathLike[str]


def _by_purpose(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of reading, and those of fitting, without those that are at their defaults."""
    known = [
        list(inspect.signature(each).parameters.values())[1:] for each in (read_experiment, fit)
    ]
    names = [parameter.name for parameters in known for parameter in parameters]
    if unknown := [name for name in options if name not in names]:
        raise InputError(f"There is no option '{unknown[0]}'. {suggestion(unknown[0], names)}")

    def is_given(parameter: inspect.Parameter) -> bool:
        value = options.get(parameter.name, parameter.default)
        return type(value) is not type(parameter.default) or value != parameter.default

    reading, fitting = ({p.name: options[p.name] for p in each if is_given(p)} for each in known)
    fitting.pop("dimensions", None)  # the data carry it, since a sheet may give it row by row
    Source(Path(), **reading)  # refuses a bad option once, and not for every file
    return reading, fitting


def _require_one(recordings: Sequence[Recording], hint: str = "") -> None:
    if all(each.error for each in recordings):
        first = f"The first is {recordings[0].name}: {recordings[0].error}"
        raise InputError(f"No recording could be used. {first} {hint}".strip())


def compare(
    samples: File | Sequence[File],
    out: File,
    *,
    control: str | None = None,
    jobs: int = 2,
    dask: str | None = None,
    figures: str = "svg",
    **options: Any,
) -> Study:
    """Fit each recording, and compare the conditions with the replicate as the unit.

    This writes what `chemo compare` does. A recording that fails is named in the result's
    `warnings`, and loses no other. Further keywords are options of `read_experiment` and of `fit`.

    Args:
        samples: A sample sheet, with the columns `file`, `condition`, `replicate` and perhaps
            `day`. Or a list of files, which are taken apart by such columns of their own.
        out: The folder for the tables and the report. Each fit is kept there, and is not repeated
            while its data and options stay the same.
        control: The condition against which the others are set. By default it is the first.
        jobs: The fits at a time on this machine.
        dask: The address of a Dask scheduler, whose workers are used instead.
        figures: The format of the report's figures as files: "svg", "pdf" or "png".
    """
    require_format(figures)
    require_count("jobs", jobs, 1)
    reading, fitting = _by_purpose(options)
    if isinstance(samples, str | os.PathLike):
        sheet, rows = samples, read_sheet(samples)
    else:
        sheet, rows = None, [Sample(str(file), Path(file), str(file)) for file in samples]
    if not rows:
        raise InputError("There is no recording. Give a sample sheet, or a list of files.")
    refuse_to_overwrite(out, FILES, [sheet, *files_of(rows), *files_in(fitting.values())])
    with staged(out):
        pass  # refuse a folder that cannot be written before any fit, not after

    with tempfile.TemporaryDirectory(prefix="chemo-") as spool:
        recordings = read_all(rows, {"all_axes": True} | reading, Path(spool))
        _require_one(recordings, "" if sheet else "If it is a sheet, give it to --samples.")
        doubts = place_each(recordings, sheet)
        control = conditions_of(recordings, None if control is None else str(control).strip())[0]
        in_common_units(recordings, reading)
        fitted = fit_each(recordings, Path(out, "runs"), reading, fitting, jobs=jobs, dask=dask)
    _require_one(recordings)

    settings = {"samples": sheet and Path(sheet).name, "control": control} | reading | fitting
    study = replace(Study.of(recordings, control, doubts), settings=settings, fitted=fitted)
    answer, methods = study_words.answer(study), study_words.methods(study)
    study = replace(study, answer=tuple(answer), methods=methods)
    write_study(study, out, figures)
    return study
