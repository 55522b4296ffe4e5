"""Write fields, tracks and films in forms that `read_experiment` reads back exactly."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_utils.errors import InputError, require_positive

from .atomic import staged
from .table_text import inert_table

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_TRACK_SUFFIXES = (*_SEPARATORS, ".npz", ".mat")
_FILM_TYPES = ("uint8", "uint16", "float32")  # all that ImageJ has for grey values


def write_fields(fields: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Save `rho` and, if present, `J`, atomically and at full precision.

    The extension sets the format: a table with the columns t, x, rho and J (.csv, .tsv, .txt),
    NumPy (.npz), MATLAB (.mat) or NetCDF 4 (.nc). The attributes `x_unit` and `t_unit` are saved
    where they are set; a table then has headings such as "x (µm)". The other formats also keep
    `eps` and `speed`, where those are not 1.
    """
    target = _with_suffix(path, (*_TRACK_SUFFIXES, ".nc"))
    units = _units(fields.attrs)
    model = {name: fields.attrs.get(name) for name in ("eps", "speed")}
    recorded = {name: float(value) for name, value in model.items() if value and value != 1}
    data = fields[[name for name in ("rho", "J") if name in fields]].transpose("t", "x")
    arrays = {str(name): variable.values for name, variable in data.variables.items()}
    with staged(target.parent) as scratch:
        file = scratch / target.name
        if file.suffix.lower() in _SEPARATORS:
            _write_table(file, data.to_dataframe(["t", "x"]).reset_index(), units)
        elif file.suffix.lower() == ".nc":
            axes = {name: (name, arrays[name], {"units": unit}) for name, unit in units.items()}
            data = data.drop_attrs().assign_coords(axes).assign_attrs(recorded)
            data.to_netcdf(file, engine="h5netcdf")
        else:
            _write_arrays(file, arrays | recorded, units)


def write_tracks(tracks: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save the columns `track`, `t`, `x` and, if present, `y` and `z`, as `write_fields` would.

    The extension sets the format: .csv, .tsv, .txt, .npz or .mat.
    """
    target = _with_suffix(path, _TRACK_SUFFIXES)
    units = _units(tracks.attrs)
    table = tracks[["track", "t", "x", *(name for name in "yz" if name in tracks)]]
    with staged(target.parent) as scratch:
        file = scratch / target.name
        if file.suffix.lower() in _SEPARATORS:
            _write_table(file, table, units)
        else:  # by way of lists, so that names become text and not pickled objects
            _write_arrays(file, {name: np.array(table[name].tolist()) for name in table}, units)


def write_film(
    frames: np.ndarray, path: str | os.PathLike[str], *, dt: float, pixel_size: float
) -> None:
    """Save a film as a TIFF stack, with the calibration that ImageJ reads.

    Args:
        frames: Grey values indexed [t, y, x], of type uint8, uint16 or float32.
        path: Ends in .tif or .tiff.
        dt: Seconds between frames.
        pixel_size: Micrometres per pixel.
    """
    import tifffile

    target = _with_suffix(path, (".tif", ".tiff"))
    if frames.ndim != 3 or frames.dtype.name not in _FILM_TYPES:
        raise InputError(
            f"The frames have the shape {frames.shape} and the type {frames.dtype}. Give an array "
            f"indexed [t, y, x], of type {', '.join(_FILM_TYPES)}."
        )
    pixels_per_unit = 1 / require_positive("pixel_size", pixel_size)
    metadata = {"axes": "TYX", "unit": "um", "finterval": require_positive("dt", dt)}
    with staged(target.parent) as scratch:
        tifffile.imwrite(
            scratch / target.name,
            frames,
            imagej=True,
            resolution=(pixels_per_unit, pixels_per_unit),
            metadata=metadata,
        )


def _with_suffix(path: str | os.PathLike[str], suffixes: Sequence[str]) -> Path:
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(
            f"The name {path} does not say which format to write. "
            f"End it with one of {', '.join(suffixes)}."
        )
    return Path(path)


def _units(attrs: dict[Any, Any]) -> dict[str, str]:
    return {name: unit for name in "tx" if (unit := attrs.get(f"{name}_unit"))}


def _write_table(file: Path, table: pd.DataFrame, units: dict[str, str]) -> None:
    if "x" in units:
        units = units | dict.fromkeys("yz", units["x"])
    table = table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items()})
    inert_table(table).to_csv(file, sep=_SEPARATORS[file.suffix.lower()], index=False, na_rep="NaN")


def _write_arrays(file: Path, arrays: dict[str, Any], units: dict[str, str]) -> None:
    from scipy.io import savemat

    arrays = arrays | {f"{name}_unit": unit for name, unit in units.items()}
    with file.open("wb") as stream:
        if file.suffix.lower() == ".npz":
            np.savez(stream, **arrays)
        else:
            savemat(stream, arrays)
