"""A comparison of conditions as files, and as text for a terminal."""

import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from ..io.atomic import staged
from ..io.table_text import as_csv, as_given
from ..progress import working
from ..studies.runner import FORMAT
from ..studies.sheet import DESIGN
from ..studies.study import Study, unit_of
from . import page, study_plots, study_words
from .console import wrapped
from .files import files_listed, warn_of_stale
from .labels import with_unit
from .pictures import Picture
from .summary import plain_values, versions

TABLES = ("contrasts", "conditions", "replicates", "recordings")
FILES = (*(f"{name}.csv" for name in (*TABLES, "cells")), "comparison.json", "report.html")
CELLS_DRAWN = 3000  # in all; more would hide the replicates
MOST_DOSES = 3  # numeric columns that get a figure
_OF_CELLS = ["track", "frames", "duration", "path", "speed", "along", "drift"]
_IN_A_PLANE = ["across", "fmi_along", "fmi_across", "directness", "angle"]


def _cell_tables(study: Study, runs: Path) -> Iterator[pd.DataFrame]:
    """Each recording's cells with its labels, one recording at a time."""
    columns = _OF_CELLS + _IN_A_PLANE * ("directness" in study.quantities)
    for each in study.parts:
        if each.results.get("cells"):
            cells = pd.read_csv(runs / f"{each.key}.csv", converters={"track": str})
            cells = cells.assign(track=as_given(cells.track)).reindex(columns=columns)
            labels = {role: each.labels.get(role, "") for role in DESIGN} | {"recording": each.name}
            yield pd.DataFrame(labels, cells.index).join(cells)


def _write_cells(study: Study, runs: Path, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for cells in _cell_tables(study, runs):
            file.write(as_csv(cells, header=not file.tell()))
        if not file.tell():  # films have no single cells
            file.write(as_csv(pd.DataFrame(columns=[*DESIGN, "recording", *_OF_CELLS])))


def _cells_to_draw(study: Study, runs: Path) -> pd.DataFrame:
    share = max(CELLS_DRAWN // len(study.parts), 1)
    samples = [cells.iloc[:: -(-len(cells) // share)].copy() for cells in _cell_tables(study, runs)]
    return pd.concat(samples, ignore_index=True) if samples else pd.DataFrame()


def pictures(study: Study, folder: str | os.PathLike[str]) -> list[Picture]:
    """The figures of a comparison, given the folder that it was written to."""
    cells = _cells_to_draw(study, Path(folder, "runs"))
    faint = "Faint dots are some of the single cells, and the farthest are off the axes. "
    plain = " The drift that was compared is the plain one, and not this curve's mean."
    found = [
        Picture(
            "replicates",
            "replicates",
            "For each condition, the replicates, and their mean with its interval",
            f"{faint * len(cells.head(1))}Bold dots are the replicates. The black bar is their "
            "mean, with its 95% interval.",
            partial(study_plots.draw_replicates, study, cells),
        ),
        Picture(
            "kernels",
            "kernels",
            "The fitted curves of all the conditions, against position",
            "Thin lines are single recordings, over the places where most of their cells were. A "
            "thick line is the mean of a condition. T₀ sets how often cells turn, and a negative "
            f"T₁ gives a positive drift.{plain * (study.sources['drift'] == 'plain')}",
            partial(study_plots.draw_kernels, study),
        ),
    ]
    for number, heading in enumerate(list(study.doses())[:MOST_DOSES], 1):
        caption = (
            f"The replicates against {heading}, with each mean and its 95% interval. No curve is "
            "fitted."
        )
        name = "dose_response" + f"_{number}" * (number > 1)
        drawing = partial(study_plots.draw_doses, study, heading)
        found.append(Picture(name, "doses", f"The response against {heading}", caption, drawing))
    return found


def _tables(study: Study) -> dict[str, list[study_words.Line]]:
    """For each quantity, by its title."""
    return {
        with_unit(study_words.title(name), unit_of(name, study.pace)): study_words.lines(
            study, name
        )
        for name in study.quantities
    }


def write_study(study: Study, folder: str | os.PathLike[str], figures: str) -> None:
    """Write the tables, the report and its figures, all or none."""
    about = {"answer": study.answer, "warnings": study.warnings, "methods": study.methods}
    about = plain_values(about | {"settings": study.settings, "versions": versions()})
    earlier = files_listed(Path(folder, "comparison.json"))
    with working("Writing the report"), staged(folder) as scratch:
        for name in TABLES:
            (scratch / f"{name}.csv").write_bytes(as_csv(getattr(study, name)).encode())
        _write_cells(study, Path(folder, "runs"), scratch / "cells.csv")
        files, drawn = page.drawn(pictures(study, folder), figures)
        about["files"] = sorted([*FILES, *files])
        files["comparison.json"] = json.dumps({"format": FORMAT} | about, indent=2).encode()
        html = page.template("study").render(
            about,
            study=study,
            drawn=drawn,
            tables=_tables(study),
            left_out=study_words.left_out(study),
            options=page.entries(about["settings"]),
        )
        (scratch / "figures").mkdir()
        for name, content in (files | {"report.html": html.encode()}).items():
            (scratch / name).write_bytes(content)
    warn_of_stale(folder, earlier, about["files"], "comparison")


def as_text(study: Study, *, wrap: bool = True) -> str:
    """The answer, the warnings, and a table for each quantity."""
    parts = [
        wrapped([" ".join(study.answer)] if wrap else list(study.answer), wrap, indent=""),
        wrapped([f"Warning: {warning}" for warning in study.warnings], wrap),
        wrapped(study_words.left_out(study), wrap),
    ]
    for name, lines in _tables(study).items():
        headings = (name, "n", "mean (95% interval)", "less the control", "p")
        sides = ("left", "right", "right", "right", "right")
        parts.append(tabulate(lines, headings, "plain", disable_numparse=True, colalign=sides))
    return "\n\n".join(part for part in parts if part)
