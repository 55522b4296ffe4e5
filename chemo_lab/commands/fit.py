"""Estimate the cells' drift, diffusion and turning kernel from films, fields or tracks.

Several files are experiments that share one kernel or, with a signal, one law of response. The
output is kernel.csv, fit.json, posterior.npz, report.html and the report's figures.
"""

import argparse
import sys
from typing import Any

from chemo_utils.errors import InputError

from . import model_options, reading_options, recording_options

OUTPUTS = (
    *("kernel.csv", "fit.json", "posterior.npz", "report.html"),
    *("tumbles.csv", "migration_cells.csv", "migration_msd.csv"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help="a TIFF film or a folder of its frames, a tracker's export, a table, a workbook, or a "
        "file of arrays",
    )
    add(
        "--samples",
        metavar="FILE.csv",
        help="in place of files, a sheet with a row for each: the column file, and perhaps signal "
        "and any option for reading",
    )
    model_options.add_output(parser)
    model_options.add_arguments(parser)
    reading_options.add_arguments(parser)
    recording_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..progress import working

    model = model_options.chosen(args)
    reading = reading_options.chosen(args)
    with working("Reading"):
        from ..io.atomic import refuse_to_overwrite
        from ..studies.inputs import files_in

        data, signals, files = _read(args, reading | {"all_axes": True})
        recording = recording_options.chosen(args, data)
        typed = [*files, args.signal, *recording_options.settings(args).values()]
        refuse_to_overwrite(args.out, OUTPUTS, files_in(typed))

        from ..fitting import fit
        from ..report.console import as_text
        from ..report.files import write_fit

    result = fit(data, **model, **recording, signal=signals)
    settings = model | {"eps": result.eps} | reading | recording_options.settings(args)
    given = {"samples": args.samples, "signal": args.signal}
    settings |= {name: value for name, value in given.items() if value}
    write_fit(result, args.out, settings=settings, figures=args.figures)
    print_safely(as_text(result, wrap=sys.stdout.isatty()))
    tables = ["kernel.csv", *["tumbles.csv"] * (result.steps is not None)]
    if result.migration is not None and result.migration.in_a_plane:
        tables += ["migration_cells.csv", "migration_msd.csv"]
    files = [*tables, "fit.json", "posterior.npz", "report.html"]
    print_safely(f"\nWrote {', '.join(files)} and figures to {args.out}.")


def require_files_or_sheet(args: argparse.Namespace, command: str) -> None:
    if bool(args.files) == bool(args.samples):
        raise InputError(
            "Give the files, or a sheet that lists them with --samples, but not both."
            if args.files
            else "The following arguments are required: FILE, or --samples. "
            f"See 'chemo {command} --help'."
        )


def _read(args: argparse.Namespace, reading: dict[str, Any]) -> tuple[list, list | None, list]:
    """The experiments, their signals if any are given, and their files."""
    require_files_or_sheet(args, "fit")
    if args.samples:
        from ..studies.inputs import files_of
        from ..studies.sheet import read_samples, read_sheet

        files = [args.samples, *files_of(read_sheet(args.samples))]
        return *read_samples(args.samples, signal=args.signal, **reading), files

    from ..io import read_experiments
    from ..laws.signals import as_signal

    data = read_experiments(args.files, **reading)
    if args.signal is None:
        return data, None, args.files
    return data, [as_signal(args.signal, like=data[0], **reading)] * len(data), args.files


def print_safely(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))  # not every terminal has µ
