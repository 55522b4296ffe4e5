"""Time and memory at the usual size, and at ten times that size."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import fit, plane, read_experiment
from chemo_lab.camera import Camera, record
from chemo_lab.io import write_fields, write_film
from chemo_lab.motility.simulation import swim
from chemo_utils import add_noise, get_case
from chemo_utils.forward.ap import solve_ap
from chemo_utils.forward.implicit import solve_implicit
from chemo_utils.forward.keller_segel import solve_keller_segel
from chemo_utils.forward.particles import limiting_sde, run_and_tumble, to_tracks
from chemo_utils.forward.spectral import solve_spectral
from chemo_utils.inverse.losses import loss_for_T0
from chemo_utils.inverse.partinv import partinv

from .common import seconds, table, timed

CASE = get_case(2)
MODEL = CASE.model()
PLANE = plane.KineticModel(
    T0=2, T1=lambda x, y: (x / 4, y / 4), rho0=lambda x, y: 0.1 + np.exp(-(x**2) - y**2), eps=0.1
)
CAMERA = Camera(background=0.3, vignette=0.3, bleaching=0.3)
FRAME = (256, 512)  # rows and columns of a film
Job = Callable[[], Any]


def tracks(cells: int) -> pd.DataFrame:
    """Simulated tracks of 101 frames, with localisation noise of a tenth of a step."""
    rng, model = np.random.default_rng(0), MODEL.replace(T0="2+0.5*sin(x)", T1="tanh(x)/2")
    return to_tracks(run_and_tumble(model, cells=cells, rng=rng, time=10), noise=0.01, rng=rng)


def _fields(frames: int, points: int) -> xr.Dataset:
    clean = solve_spectral(MODEL, frames=100 * frames + 1, points=200 * points + 1)
    return add_noise(clean, 0.05, np.random.default_rng(0))


def _write_trackmate(cells: pd.DataFrame, path: Path) -> None:
    """The tracks as TrackMate's action "Export tracks to XML file" lays them out."""
    with path.open("w", encoding="utf-8") as file:
        file.write('<Tracks spaceUnits="micron" frameInterval="0.1" timeUnits="sec">\n')
        for _, track in cells.groupby("track"):
            spots = (f'<detection t="{k}" x="{x}" y="0" z="0"/>\n' for k, x in enumerate(track.x))
            file.write(f"<particle>\n{''.join(spots)}</particle>\n")
        file.write("</Tracks>\n")


def _reading_jobs(long: xr.Dataset, cells: pd.DataFrame, folder: Path) -> dict[str, Job]:
    """Save the data in each format, and return the jobs that read them back."""
    folder.mkdir()
    for suffix in ("csv", "nc", "npz", "mat"):
        write_fields(long, folder / f"fields.{suffix}")
    long.rho.to_pandas().to_excel(folder / "fields.xlsx")
    profiles = long.rho.to_pandas().T.set_axis([f"Y{k}" for k in range(long.t.size)], axis=1)
    profiles.to_csv(folder / "profiles.csv", index_label="X")
    frames = np.random.default_rng(0).integers(4000, size=(long.t.size, *FRAME), dtype="uint16")
    write_film(frames, folder / "film.tif", dt=1, pixel_size=1)
    cells.to_csv(folder / "tracks.csv", index=False)
    cells.to_csv(folder / "bare.csv", index=False, header=False)
    _write_trackmate(cells[cells.track % 10 == 0], folder / "tracks.xml")
    files = {
        "a long CSV table, rows": "fields.csv",
        "an xlsx kymograph, rows": "fields.xlsx",
        "ImageJ's profiles, frames": "profiles.csv",
        "NetCDF, rows": "fields.nc",
        "npz, rows": "fields.npz",
        "MATLAB, rows": "fields.mat",
        "a TIFF film, frames": "film.tif",
        "tracks, rows": "tracks.csv",
        "TrackMate's XML, spots": "tracks.xml",
    }
    jobs: dict[str, Job] = {
        f"reading {name}": partial(read_experiment, folder / file) for name, file in files.items()
    }
    by_number = partial(read_experiment, folder / "bare.csv", columns="track=1,t=2,x=3")
    return jobs | {"reading by `--columns`, rows": by_number}


def _jobs(k: int, folder: Path) -> dict[str, Job]:
    rng = np.random.default_rng(0)
    long, wide = _fields(k, 1), _fields(1, k)
    cells = tracks(2000 * k)
    channel = MODEL.replace(T0="2+0.5*sin(x)", T1="tanh(x)/2", rho0="0.1+exp(-4*(x+0.7)**2)")
    film = record(solve_implicit(channel, time=5, frames=100 * k + 1), CAMERA, rng)
    swimmers = swim(1.0, -0.2, cells=1000 * k, rng=rng)
    moments = plane.solve_kinetic(PLANE, frames=20 * k + 1, points=41)
    jobs: dict[str, Job] = {
        "paper's scheme, steps": partial(solve_ap, MODEL, steps=80_000 * k),
        "implicit solver, points": partial(solve_implicit, MODEL, points=200 * k + 1),
        "implicit solver, steps": partial(solve_implicit, MODEL, steps=200 * k),
        "Keller–Segel solver, points": partial(solve_keller_segel, MODEL, points=200 * k + 1),
        "spectral solver, frames": partial(solve_spectral, MODEL, frames=100 * k + 1),
        "particles, cells": partial(run_and_tumble, MODEL, cells=10_000 * k, rng=rng),
        "SDE, cells": partial(limiting_sde, MODEL, cells=10_000 * k, rng=rng),
        "solver in the plane, headings": partial(
            plane.solve_kinetic, PLANE, frames=21, points=41, headings=16 * k
        ),
        "swimming cells, cells": partial(swim, cells=1000 * k, rng=rng),
        "paper's method in the plane, frames": lambda: partinv(
            *plane.loss_for_T0(moments, [1, np.add, np.multiply], T1=PLANE.T1), sparsity=1
        ),
        "paper's method, frames": lambda: partinv(
            *loss_for_T0(long, CASE.dictionary, T1=CASE.T1), sparsity=2
        ),
        "`fit`, frames": partial(fit, long),
        "`fit`, points": partial(fit, wide),
        "`fit` from density, frames": partial(fit, long[["rho"]]),
        "`fit` from tracks, cells": partial(fit, cells),
        "`fit` from a film with three faults, frames": partial(fit, film, speed=1),
        "`fit` from swimmers, cells": partial(fit, swimmers, dimensions=2),
    }
    return jobs | _reading_jobs(long, cells, folder / str(k))


def _cost(job: Job) -> tuple[float, float]:
    job()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return timed(job, budget=5)[1], peak / 1e6


def _megabytes(size: float) -> str:
    return f"{size:.2g} MB" if size < 10 else f"{size:.0f} MB"


def report() -> str:
    with tempfile.TemporaryDirectory() as folder:
        usual, large = (
            pd.DataFrame({name: _cost(job) for name, job in _jobs(k, Path(folder)).items()}).T
            for k in (1, 10)
        )
    growth = large / usual
    rows = [
        {"Job, and what grows": name, "Time": seconds(usual[0][name])}
        | {"grows by": f"{growth[0][name]:.1f}", "Memory": _megabytes(usual[1][name])}
        | {"grows by ": f"{growth[1][name]:.1f}"}
        for name in usual.index
    ]
    return table(rows)
