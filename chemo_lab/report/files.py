"""A fit as files: tables, a JSON summary, a web page and its figures."""

import json
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from chemo_utils.errors import InputError

from ..inference.result import Fit
from ..io.atomic import staged
from ..io.table_text import as_csv
from ..progress import working
from ..saved import POSTERIOR, write_posterior
from . import page
from .estimates import ENDS
from .labels import ALL_TITLES
from .summary import summarise
from .tumbles import write_tumbles

FIGURE_FORMATS = ("svg", "pdf", "png")

Render = Callable[[Fit, Mapping[str, Any], str], dict[str, bytes]]


def require_format(figures: str) -> None:
    """Refuse a format that figures are not saved in."""
    if figures not in FIGURE_FORMATS:
        raise InputError(f"figures is {figures!r}. Give one of {', '.join(FIGURE_FORMATS)}.")


def write_fit(
    fit: Fit,
    folder: str | os.PathLike[str],
    *,
    settings: Mapping[str, Any] | None = None,
    figures: str = "svg",
    render: Render = page.render,
) -> None:
    """Write `kernel.csv`, `fit.json`, `posterior.npz`, `report.html` and `figures/`, all or none.

    A fit of swimming cells also gets `tumbles.csv`, and one of tracks in a plane gets
    `migration_cells.csv` and `migration_msd.csv`. `load_fit` reads the folder back. The caller's
    matplotlib settings are neither used nor changed.

    Args:
        fit: What `chemo_lab.fit` returned.
        folder: It is made if need be. Other files in it are left alone.
        settings: The options that led to the fit, for the record.
        figures: The format of the report's figures as files: "svg", "pdf" or "png".
        render: What draws the page and its figures. It gets the fit, its summary and `figures`,
            and returns the content of each file by name.
    """
    require_format(figures)
    if fit.stored:
        raise InputError(
            "This fit was loaded from a folder, without the data that a report draws. Copy that "
            "folder, or fit the data again."
        )
    summary = summarise(fit, settings=settings)
    earlier = files_listed(Path(folder, "fit.json"))
    with working("Writing the report"), staged(folder) as scratch:
        _write_tables(fit, scratch)
        if fit.posterior is not None:
            write_posterior(fit.posterior, scratch / POSTERIOR)
        (scratch / "figures").mkdir()
        for name, content in render(fit, summary, figures).items():
            (scratch / name).write_bytes(content)
        written = [path.relative_to(scratch).as_posix() for path in scratch.rglob("*.*")]
        summary["files"] = sorted([*written, "fit.json"])
        text = json.dumps(summary, indent=2, allow_nan=False)
        (scratch / "fit.json").write_text(text + "\n", encoding="utf-8")
    warn_of_stale(folder, earlier, summary["files"], "fit")


def _write_tables(fit: Fit, folder: Path) -> None:
    columns = [name + end for name in ALL_TITLES if name in fit.kernel for end in ENDS]
    fit.kernel.to_dataframe()[columns].to_csv(folder / "kernel.csv")
    if fit.steps is not None:
        write_tumbles(fit.steps, folder / "tumbles.csv")
    if fit.migration is not None and fit.migration.in_a_plane:
        for name, table in (("cells", fit.migration.cells), ("msd", fit.migration.msd)):
            (folder / f"migration_{name}.csv").write_bytes(as_csv(table).encode())


def files_listed(summary: Path) -> list[str]:
    """The files that a `summary` such as `fit.json`, if there is one, names as its own."""
    try:
        listed = json.loads(summary.read_bytes())["files"]
        return [name for name in listed if (summary.parent / name).is_file()]
    except (OSError, ValueError, LookupError, TypeError):  # absent, older, or not ours
        return []


def warn_of_stale(folder: object, earlier: list[str], written: list[str], result: str) -> None:
    """Name the files of an earlier `result` that this one has not replaced."""
    if stale := [name for name in earlier if name not in written]:
        warnings.warn(
            f"These files in {folder} were written earlier, and may not belong to this {result}: "
            f"{', '.join(stale)}. Delete them, or write each {result} to a folder of its own.",
            stacklevel=3,
        )
