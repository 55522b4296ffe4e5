"""A measured signal: a profile, or a kymograph or film of a dye."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from chemo_utils.errors import InputError

from .common.headings import MICROMETRES, SECONDS, split_heading
from .common.source import Source
from .films.choosing import same_film
from .read import read_experiment
from .signatures import identify
from .tables.delimited import text_table

_HEADINGS = ("s", "c", "signal", "concentration", "conc", "dye", "attractant")


def _heading(source: Source) -> str | None:
    """That of a table's column of the signal, if it is not called as a density would be."""
    table = text_table(source)
    headings = (cell for row in range(len(table.head)) for cell in table.headings(row))
    return next((h for h in headings if split_heading(h)[0] in _HEADINGS), None)


def _still(source: Source, like: Any, channel: int | None) -> xr.DataArray | None:
    """A single picture of the size of the cells' film, which is no kymograph but one frame."""
    if source.format != "TIFF" or getattr(like, "attrs", {}).get("format") != "TIFF stack":
        return None
    from .films.reference import read_reference
    from .films.tiff import open_stack

    source = replace(source, channel=channel, where=same_film(like))
    with source.refusing_damage(), open_stack(source) as stack:
        if len(stack.pages) > 1 or tuple(stack.size) != tuple(like.attrs["image_size"]):
            return None
    values = read_reference(source.path, like.assign_attrs(channel=channel))
    return xr.DataArray(values, {"x": like.x.values})


def _calibrated(source: Source, like: Any, options: Mapping[str, Any]) -> xr.Dataset:
    """The file, with the calibration of the cells' recording where it has none of its own."""
    given: dict[str, Any] = {"channel": options.get("channel"), "decimal": options.get("decimal")}
    if source.format == "TIFF" and options.get("axis") != "r":
        given |= {name: options[name] for name in ("axis", "region", "angle") if name in options}
    if source.format == "TIFF":
        given["where"] = same_film(like)
    if not source.format:
        with source.refusing_damage():
            given["columns"] = (heading := _heading(source)) and {"rho": heading}
    try:
        data = read_experiment(source.path, **given)
    except InputError:  # a picture of a kymograph cannot be read without its times
        timing = {name: options[name] for name in ("dt", "layout") if options.get(name)}
        if source.format != "TIFF" or not timing:
            raise
        given |= timing
        data = read_experiment(source.path, **given)
    own = {"dt": data.attrs["t_unit"] in SECONDS or data.attrs.get("steady")}
    own["pixel_size"] = data.attrs["x_unit"] in MICROMETRES
    if lacking := {name: options[name] for name in own if options.get(name) and not own[name]}:
        data = read_experiment(source.path, **given, **lacking)
    if not isinstance(data, xr.Dataset):
        raise source.refusal("it holds tracks. Give a profile, a kymograph or a film.")
    return data


def read_signal(path: str | os.PathLike[str], like: Any = None, **options: Any) -> xr.DataArray:
    """Read a signal over `t` and `x`, from any file that could hold a density.

    Args:
        path: The file. In a table, the column may also be called S, signal or concentration.
        like: The experiment or the fit, whose units the result takes.
        **options: The signal's `channel`, and the options that the experiment was read with. The
            calibration carries over, and so do the axis and the region of a film.
    """
    source = Source(Path(path))
    with source.refusing_damage():
        identify(source)
    if (still := _still(source, like, options.get("channel"))) is not None:
        return still
    data, units = _calibrated(source, like, options), getattr(like, "attrs", {})
    signal = data.rho
    for name, sizes in (("x", MICROMETRES), ("t", SECONDS)):
        unit, wanted = data.attrs[f"{name}_unit"], units.get(f"{name}_unit", "")
        if unit in sizes and wanted in sizes:
            signal = signal.assign_coords({name: signal[name] * sizes[unit] / sizes[wanted]})
        elif unit and wanted and unit != wanted and signal[name].size > 1:
            raise source.refusal(
                f"it has {name} in {unit}, and the cells have it in {wanted}. Give both in the "
                "same unit, or in physical ones."
            )
    return signal
