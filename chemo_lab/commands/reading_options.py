"""The options of `chemo fit` that say how to read the files."""

import argparse
from typing import Any

_NAMES = (
    "dt",
    "pixel_size",
    "axis",
    "duplicates",
    "decimal",
    "layout",
    "sheet",
    "dimensions",
    "centre",
    "columns",
    "channel",
    "region",
    "period",
    "min_frames",
    "angle",
    "where",
    "split",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the files").add_argument
    add(
        "--columns",
        metavar="LIST",
        help="which column is which, by heading or by number from 1, as in track=Cell,t=2,x=3; "
        "also frame, y, z, rho and J",
    )
    add("--dt", type=float, metavar="SECONDS", help="the time between frames")
    add("--pixel-size", type=float, metavar="MICRONS", help="the width of a pixel")
    add(
        "--axis",
        type=str.lower,
        choices=("x", "y", "z", "r"),
        default="x",
        help="along the gradient (default x); r is the distance from --centre",
    )
    add(
        "--centre",
        type=float,
        nargs="+",
        metavar="C",
        help="x, y and perhaps z of a point source, in the file's own coordinates",
    )
    add(
        "--dimensions",
        type=int,
        choices=(1, 2, 3),
        default=1,
        help="that tracked cells swim in; 1, the default, is the two-velocity model",
    )
    add(
        "--duplicates",
        choices=("refuse", "split", "drop"),
        default="refuse",
        help="for a track with two positions at one time: refuse the file (default), split the "
        "track where its time goes back, or drop the track",
    )
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where it is in doubt")
    add("--layout", choices=("tx", "xt"), help="a matrix's rows are times (tx) or positions (xt)")
    add("--sheet", metavar="NAME", help="the worksheet, where several hold data")
    add("--channel", metavar="C", help="of a TIFF: its number (from 1), its name or its colour")

    add = parser.add_argument_group("choosing what to fit").add_argument
    add(
        "--period",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="the times to keep, in seconds with --dt, and otherwise in the file's unit",
    )
    add(
        "--region",
        type=number,
        nargs="+",
        metavar="EDGE",
        help="X0 X1, and perhaps Y0 Y1, in the file's own coordinates; of a TIFF, in pixels from "
        "the top left",
    )
    add("--min-frames", type=int, metavar="N", help="leave out tracks with fewer positions")
    add(
        "--angle",
        type=float,
        metavar="DEGREES",
        help="in place of --axis: the gradient's direction, from x towards y",
    )
    add(
        "--where",
        metavar="LIST",
        help="keep the rows with these labels, as in condition=buffer; film=2 picks one of a "
        "TIFF's films or stage positions",
    )
    add("--split", metavar="COLUMN", help="take each value of this column as a film of its own")


def number(text: str) -> float:
    """A whole number stays one, as pixels must."""
    value = float(text)
    return int(value) if value.is_integer() else value


def chosen(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_experiments`."""
    return {name: getattr(args, name) for name in _NAMES}
