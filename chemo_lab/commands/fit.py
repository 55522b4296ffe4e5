"""Estimate the cells' drift, diffusion and turning kernel from films, fields or tracks.

Several files are experiments that share one kernel. The output is kernel.csv, fit.json,
posterior.npz, report.html and the report's figures.
"""

import argparse
import sys
from pathlib import Path

from chemo_utils.errors import InputError

from . import reading_options, recording_options

_FITTING = ("eps", "speed", "basis", "T0", "T1")
_OUTPUTS = ("kernel.csv", "fit.json", "posterior.npz", "report.html", "tumbles.csv")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a TIFF film, a tracker's export, a table, a workbook, or a file of arrays",
    )
    add("--out", required=True, metavar="DIR", help="the folder for the output")
    add(
        "--figures",
        type=str.lower,
        choices=("svg", "pdf", "png"),
        default="svg",
        help="the format of the files in DIR/figures (default svg)",
    )

    add = parser.add_argument_group("the model").add_argument
    add("--eps", type=float, help="by default, what the file records, or else 1")
    add(
        "--speed",
        type=float,
        metavar="V",
        help="by default, what the file records, or else what the data show",
    )
    add(
        "--basis",
        default="splines",
        help="splines (default), case1 to case4, or formulas such as '1, x, tanh(x)'",
    )
    add("--T0", metavar="FORMULA", help="hold T0 at this, and estimate T1 alone")
    add("--T1", metavar="FORMULA", help="hold T1 at this, and estimate T0 alone")

    reading_options.add_arguments(parser)
    recording_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..progress import working

    model = {name: getattr(args, name) for name in _FITTING}
    reading = reading_options.chosen(args)
    with working("Reading"):
        from ..io import read_experiments

        data = read_experiments(args.files, **reading)
        recording = recording_options.chosen(args, data)
        _refuse_to_overwrite(args)

        from ..fitting import fit
        from ..report.console import as_text
        from ..report.files import write_fit

    result = fit(data, **model, **recording)
    settings = model | {"eps": result.eps} | reading | recording_options.settings(args)
    write_fit(result, args.out, settings=settings, figures=args.figures)
    print_safely(as_text(result, wrap=sys.stdout.isatty()))
    tables = "kernel.csv" if result.steps is None else "kernel.csv, tumbles.csv"
    print_safely(
        f"\nWrote {tables}, fit.json, posterior.npz, report.html and figures to {args.out}."
    )


def print_safely(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding))  # not every terminal has µ


def _refuse_to_overwrite(args: argparse.Namespace) -> None:
    typed = [*args.files, *recording_options.settings(args).values()]
    inputs = [Path(text) for text in typed if text and Path(text).is_file()]
    for output in (Path(args.out, name) for name in _OUTPUTS):
        if output.exists() and any(output.samefile(file) for file in inputs):
            raise InputError(f"The output would replace the input {output}. Choose another --out.")
