"""Predict the density in a new experiment, from the folder of a fit.

The same cells start at rest from --rho0, between closed walls. They are in the same gradient or,
for a fit of a law, in --signal. The output is a table with the columns t, x, rho, rho_low and
rho_high, and a figure of the same name.
"""

import argparse
import warnings
from pathlib import Path

from chemo_utils.errors import InputError, require_count

from .fit import OUTPUTS, print_safely
from .model_options import SIGNAL_HELP, add_figure_format


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="DIR", help="the output of 'chemo fit'")
    add("--rho0", required=True, metavar="FORMULA", help="the initial density, as a formula in x")
    add("--time", required=True, type=float, help="the last frame's time, in the fit's units")
    add("--out", required=True, metavar="FILE.csv", help="the table; the figure goes beside it")
    add("--signal", help=f"for a fit of a law, {SIGNAL_HELP}")
    add("--frames", type=int, default=101, help="both ends included (default 101)")
    add("--points", type=int, default=201, help="both ends included (default 201)")
    add(
        "--domain",
        type=float,
        nargs=2,
        metavar=("LEFT", "RIGHT"),
        help="the walls (by default, the ends of the fit's data)",
    )
    add_figure_format(parser, "the figure")
    add("--seed", type=int, default=0, help="of the draws that give the band (default 0)")


def _spare_the_inputs(args: argparse.Namespace, outputs: list[Path]) -> None:
    """Refuse to write over any file of the fit, or over the signal."""
    from ..io.atomic import refuse_to_overwrite
    from ..report.files import files_listed
    from ..studies.inputs import files_in

    for name in (*OUTPUTS, *files_listed(Path(args.folder, "fit.json"))):
        own = Path(args.folder, name)
        if own.exists() and any(each.exists() and each.samefile(own) for each in outputs):
            raise InputError(
                f"The output would replace the fit's own {name}. Choose another --out."
            )
    refuse_to_overwrite("", map(str, outputs), files_in([args.signal]))


def run(args: argparse.Namespace) -> None:
    import numba  # noqa: F401  (`working` names a first compilation only if it is loaded)
    import numpy as np

    from ..io.atomic import staged
    from ..progress import working
    from ..report.fit_plots import draw_prediction
    from ..report.plots import to_file
    from ..saved import load_fit

    out = Path(args.out)
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out is {out}. Give a name that ends in .csv, such as prediction.csv.")
    fit = load_fit(args.folder, steps=False)
    figure = out.with_suffix(f".{args.figures}")
    _spare_the_inputs(args, [out, figure])

    rng = np.random.default_rng(require_count("seed", args.seed, 0))
    grid = {"points": args.points, "domain": args.domain and tuple(args.domain)}
    with working("Predicting"), staged(out.parent) as scratch:
        prediction = fit.predict(
            args.rho0, args.time, args.frames, **grid, rng=rng, signal=args.signal
        )
        prediction.to_dataframe(["t", "x"]).to_csv(scratch / out.name)
        (scratch / figure.name).write_bytes(to_file(draw_prediction(prediction), args.figures))
    for warning in fit.warnings:
        warnings.warn(f"The prediction rests on a fit that warned: {warning}", stacklevel=1)
    x = prediction.x.values
    print_safely(
        f"Wrote {args.frames} predicted frames, from x = {x[0]:.6g} to {x[-1]:.6g}, to {out}, and "
        f"their figure to {figure}."
    )
