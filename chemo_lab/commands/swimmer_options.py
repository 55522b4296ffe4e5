"""The options of `chemo simulate` for cells that swim in two or three dimensions."""

import argparse
from typing import Any

_GAIT = {
    "speed_spread": "the speed's standard deviation between cells, over its mean (default 0.2)",
    "tumble_time": "the mean length of a tumble (default 0.14)",
    "mean_cosine": "the mean cosine of a tumble's turn (default 1/3)",
    "rotational_diffusion": "of a run's heading, in rad² per unit of time (default 0.06)",
    "localisation_noise": "the standard deviation of each coordinate's error (default 0.15)",
    "circling": "the rate at which runs curve left in the plane, in radians (default 0)",
    "reversals": "the share of tumbles that turn a cell right round (default 0)",
}
NAMES = ("tumble_rate", "tumble_bias", *_GAIT, "width", "centre")
"""The options that `add_arguments` adds. Each is None unless the user gave it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "swimming cells",
        "With --dimensions 2 or 3. The defaults are those of E. coli, in µm and s.",
    ).add_argument
    add("--tumble-rate", metavar="FORMULA", help="of a running cell (default 1)")
    add(
        "--tumble-bias",
        metavar="FORMULA",
        help="times the heading's x-component, it adds to the rate (default 0)",
    )
    for name, meaning in _GAIT.items():
        add("--" + name.replace("_", "-"), type=float, metavar="NUMBER", help=meaning)
    add("--width", type=float, help="the walls in y and z are at 0 and here (default: as in x)")
    add(
        "--centre",
        type=float,
        nargs="+",
        metavar="C",
        help="a point source; the formulas' x is then the distance from it",
    )


def chosen(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `swim` that the user gave, with `args.speed`, if given, in the gait."""
    from ..motility.gait import Gait

    values = {name: getattr(args, name) for name in (*NAMES, "speed")}
    given = {name: value for name, value in values.items() if value is not None}
    gait = {name: given.pop(name) for name in (*_GAIT, "speed") if name in given}
    return given | {"gait": Gait(**gait)}
