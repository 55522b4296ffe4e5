"""Simulate an experiment from formulas, and write its fields, a film or tracks.

The output is a film if --out ends in .tif, tracks if --cells or --dimensions 2 or 3 is given, and
otherwise a field file. With --signal, a law of response takes the place of the kernel.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from chemo_utils.errors import InputError, require_count, require_positive

from . import camera_options, law_options, swimmer_options

if TYPE_CHECKING:
    from numpy.random import Generator
    from xarray import Dataset

    from chemo_utils.model import Model

MAX_VALUES = 5_000_000  # frames times points; a finer field is slow to solve, and no more use
NARROWEST = 1e-9  # a domain's width over its distance from 0; below it, rounding spoils the grid
SOLVED_POINTS = 401  # at the least, for a film: its pixels are averages over the solver's points
FILM_SUFFIXES = (".tif", ".tiff")
_FORMULAS = ("T0", "T1", "rho0")
_CHANNEL = {"eps": 1.0, "speed": 1.0, "domain": (-2.0, 2.0), "time": 1.0, "frames": 101}


class Kind(NamedTuple):
    """One kind of output."""

    name: str
    asked_by: str
    defaults: dict[str, Any]
    others: tuple[str, ...]  # the further options that it takes
    write: Callable[[argparse.Namespace, "Generator"], str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FILE", help="such as data.csv or film.tif")
    add("--T0", metavar="FORMULA", help="such as '3.5*(1-0.2*tanh(x))'")
    add("--T1", metavar="FORMULA", help="the bias; needs T0 > eps*|T1|")
    add("--rho0", metavar="FORMULA", help="the initial density; J starts at 0")
    add("--eps", type=float, help="0 is the Keller-Segel limit (default 1)")
    add("--speed", type=float, help="the speed v (default 1; for swimming cells 20)")
    add(
        "--domain",
        type=float,
        nargs=2,
        metavar=("LEFT", "RIGHT"),
        help="the walls (default -2 2; for swimming cells 0 1000)",
    )
    add("--time", type=float, help="the last frame's time (default 1; for swimming cells 20)")
    add("--frames", type=int, help="both ends included (default 101; for swimming cells 201)")
    add("--points", type=int, help="both walls included (default 201), or a film's pixels (200)")
    add("--noise", type=float, help="of fields; 0.05 is 5%% (default 0)")
    add("--seed", type=int, default=0, help="the seed of the random numbers (default 0)")
    add("--cells", type=int, help="write so many tracks (for swimming cells, 4000 by default)")
    add(
        "--dimensions",
        type=int,
        choices=(1, 2, 3),
        default=1,
        help="1, the default, is the two-velocity model; 2 and 3 give tracks of swimming cells",
    )
    law_options.add_arguments(parser)
    camera_options.add_arguments(parser)
    swimmer_options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    import numba  # noqa: F401  (`working` names a first compilation only if it is loaded)
    import numpy as np

    from ..progress import working

    kind = _kind(args)
    _refuse_other_options(args, kind)
    for name, default in kind.defaults.items():
        if getattr(args, name) is None:
            setattr(args, name, default)
    rng = np.random.default_rng(require_count("seed", args.seed, 0))
    with working("Simulating"):
        message = kind.write(args, rng)
    print(message)


def _kind(args: argparse.Namespace) -> Kind:
    if args.dimensions > 1:
        return SWIMMERS
    if Path(args.out).suffix.lower() in FILM_SUFFIXES:
        return FILM
    return FIELDS if args.cells is None else TRACKS


def _refuse_other_options(args: argparse.Namespace, kind: Kind) -> None:
    """An option that would have no effect is a mistake, and so is a missing formula."""
    taken = {*kind.defaults, *kind.others}
    for other in (FIELDS, FILM, SWIMMERS, TRACKS):
        for name in (*other.defaults, *other.others):
            if name not in taken and getattr(args, name) is not None:
                raise InputError(
                    f"--{name.replace('_', '-')} does not apply to {kind.name}. Leave it out, or "
                    f"ask for {other.name}, {other.asked_by}."
                )
    needed = law_options.needed(args, [name for name in _FORMULAS if name in taken])
    missing = [f"--{name}" for name in needed if getattr(args, name) is None]
    if missing:
        raise InputError(
            f"The following arguments are required: {', '.join(missing)}. "
            "See 'chemo simulate --help'."
        )


def _require_size(frames: int, count: int, things: str, most: int = MAX_VALUES) -> None:
    if require_count("frames", frames, 2) * count > most:
        raise InputError(
            f"{frames} frames of {count} {things} are too many. Keep their product below {most:,}."
        )


def _require_readable_tracks(args: argparse.Namespace) -> None:
    """Refuse more positions than `chemo fit` reads from such a file."""
    from ..io.common import source

    as_arrays = Path(args.out).suffix.lower() in (".npz", ".mat")
    most = source.MAX_VALUES if as_arrays else source.MAX_ROWS - 1  # the header is a line too
    _require_size(args.frames, args.cells, "cells", most)


def _model(args: argparse.Namespace) -> "Model":
    from chemo_utils.model import Model

    parts = {name: getattr(args, name) for name in (*_FORMULAS, "eps", "speed")}
    if args.signal is not None:  # then only the channel is wanted
        parts |= {"T0": 1, "T1": 0}
    model = Model(**parts, domain=tuple(args.domain))
    left, right = model.domain
    if not NARROWEST * max(-left, right) < right - left < float("inf"):
        raise InputError(
            f"The domain from {left} to {right} is too narrow or too wide for a grid. "
            "Give two finite ends in units that bring them nearer 0 and 1."
        )
    return model


def _solve(args: argparse.Namespace, points: int) -> "Dataset":
    from chemo_utils.forward.implicit import simulate

    model = _model(args)
    _require_size(args.frames, points, "points")
    if not model.initial_density(model.grid(10 * points)).any():
        raise InputError("rho0 is zero throughout the domain. Give a density with some mass.")
    if args.signal is not None:
        return law_options.assay(args, model).fields(
            time=args.time, frames=args.frames, points=points
        )
    return simulate(model, time=args.time, frames=args.frames, points=points)


def _write_fields(args: argparse.Namespace, rng: "Generator") -> str:
    from chemo_utils.noise import add_noise

    from ..io import write_fields

    if require_positive("noise", args.noise, or_zero=True) > 1:
        raise InputError(
            f"noise is {args.noise:g}. Give a share of at most 1, such as 0.05 for 5%."
        )
    fields = _solve(args, require_count("points", args.points, 3))
    write_fields(add_noise(fields, args.noise, rng), args.out)
    return f"Wrote {args.frames} simulated frames of {args.points} points to {args.out}."


def _write_film(args: argparse.Namespace, rng: "Generator") -> str:
    from ..camera import Camera, film, flat_field
    from ..io import write_film

    camera, out = Camera(**camera_options.chosen(args)), Path(args.out)
    flat = args.flat and Path(args.flat)
    if flat and (flat.suffix.lower() not in FILM_SUFFIXES or flat.resolve() == out.resolve()):
        raise InputError(f"--flat is {flat}. Give it a name of its own, which ends in .tif.")
    size = {"pixels": require_count("points", args.points, 3), "rows": args.rows}
    frames = film(_solve(args, max(args.points + 1, SOLVED_POINTS)), camera, rng, **size)
    left, right = args.domain
    seen = camera.view * (right - left)
    calibration = {"dt": args.time / (args.frames - 1), "pixel_size": seen / args.points}
    message = (
        f"Wrote {args.frames} simulated frames of {args.points} by {args.rows} pixels to {out}."
    )
    if flat:
        write_film(flat_field(camera, rng, **size), flat, **calibration)
        message += f" Its flat field is {flat}."
    write_film(frames, out, **calibration)
    if edge := (left + right - seen) / 2:
        message += f" A film's x starts at its left edge, which is x = {edge:g} in your formulas."
    return message


def _write_tracks(args: argparse.Namespace, rng: "Generator") -> str:
    from chemo_utils.forward.particles import limiting_sde, run_and_tumble, to_tracks

    from ..io import write_tracks

    _require_readable_tracks(args)
    noise = require_positive("localisation_noise", args.localisation_noise, or_zero=True)
    model, film = _model(args), {"cells": args.cells, "time": args.time, "frames": args.frames}
    if args.signal is not None:
        paths = law_options.assay(args, model).paths(**film, rng=rng)
    else:
        paths = (run_and_tumble if args.eps else limiting_sde)(model, **film, rng=rng)
    write_tracks(to_tracks(paths, noise=noise, rng=rng), args.out)
    return f"Wrote {args.cells} simulated tracks of {args.frames} frames to {args.out}."


def _write_swimmers(args: argparse.Namespace, rng: "Generator") -> str:
    from ..io import write_tracks
    from ..laws.simulation import swim_in
    from ..motility.simulation import swim

    _require_readable_tracks(args)
    follow: Callable = swim
    if args.signal is not None:
        follow = partial(swim_in, args.signal, law_options.response(args))
    tracks = follow(
        **swimmer_options.chosen(args),
        rng=rng,
        dimensions=args.dimensions,
        cells=args.cells,
        frames=args.frames,
        dt=require_positive("time", args.time) / (args.frames - 1),
        domain=tuple(args.domain),
    )
    tracks.attrs |= {"x_unit": "µm", "t_unit": "s"}
    write_tracks(tracks, args.out)
    return (
        f"Wrote {args.cells} simulated tracks of {args.frames} frames, in {args.dimensions} "
        f"dimensions, to {args.out}."
    )


FIELDS = Kind(
    "fields",
    "with an --out such as data.csv, and no --cells or --dimensions",
    _CHANNEL | {"points": 201, "noise": 0.0},
    _FORMULAS,
    _write_fields,
)
FILM = Kind(
    "a film",
    "with an --out that ends in .tif",
    _CHANNEL | {"points": 200, "rows": 8},
    (*_FORMULAS, *camera_options.NAMES),
    _write_film,
)
TRACKS = Kind(
    "tracks in one dimension",
    "with --cells",
    _CHANNEL | {"localisation_noise": 0.0},
    (*_FORMULAS, "cells"),
    _write_tracks,
)
SWIMMERS = Kind(
    "swimming cells",
    "with --dimensions 2 or 3",
    {"domain": (0.0, 1000.0), "time": 20.0, "frames": 201, "cells": 4000},
    ("speed", *swimmer_options.NAMES),
    _write_swimmers,
)
