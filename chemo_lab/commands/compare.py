"""Fit each recording of a study, and say whether its conditions differ.

The replicate is the unit, and not the cell. The output is report.html, its figures, and the tables
contrasts.csv, conditions.csv, replicates.csv, recordings.csv and cells.csv. Finished fits are kept,
so a second run fits only what has changed.
"""

import argparse
import sys

from chemo_utils.errors import RunError

from . import model_options, reading_options, recording_options
from .fit import print_safely, require_files_or_sheet
from .sweep import add_pool_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help="in place of a sheet, tables that have their own columns condition and replicate",
    )
    add(
        "--samples",
        metavar="FILE.csv",
        help="a sheet with a row for each recording: the columns file, condition and replicate, "
        "and perhaps day, a dose, signal and any option for reading",
    )
    add("--control", metavar="NAME", help="the condition to compare with (default: the first)")
    model_options.add_output(parser)
    add_pool_arguments(parser)
    model_options.add_arguments(parser)
    reading_options.add_arguments(parser)
    recording_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    require_files_or_sheet(args, "compare")

    from ..comparing import compare
    from ..io.atomic import refuse_to_overwrite
    from ..report.study_files import FILES, as_text

    refuse_to_overwrite(args.out, FILES, [args.brightness])  # `compare` gets only its numbers
    options = model_options.chosen(args) | reading_options.chosen(args)
    options |= recording_options.chosen(args, None) | {"signal": args.signal}
    running = {name: getattr(args, name) for name in ("control", "jobs", "dask", "figures")}
    study = compare(args.samples or args.files, args.out, **running, **options)
    print_safely(as_text(study, wrap=sys.stdout.isatty()))
    total, failed = len(study.parts), [each.name for each in study.parts if each.error]
    print_safely(
        f"\nFitted {study.fitted} of {total} recordings in this run. Wrote report.html, its "
        f"figures and its tables to {args.out}."
    )
    if failed:
        raise RunError(
            f"{len(failed)} of {total} recordings failed, and the others were compared: "
            f"{'; '.join(failed)}. The report and recordings.csv give each reason."
        )
