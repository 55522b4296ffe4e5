"""NetCDF 3, and HDF5, which NetCDF 4 is built on. Both follow the CF conventions' attributes."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.io

from ..common.columns import candidates
from ..common.fields import Grid
from ..common.source import Columns, Source, listing, quoted
from .contents import interpret
from .variables import Variable, text

# What NetCDF leaves in a value that was never written. Single bytes have no such default.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"


def decode(raw: Any, attrs: Mapping[str, Any], fills: list[Any]) -> np.ndarray:
    """Stored numbers as values: NaN where they are declared missing or invalid, and then scaled.

    `fills` stand for missing values unless the attributes name their own `_FillValue`.
    """
    stored = np.asarray(raw[...])
    if stored.dtype.kind not in "iuf":
        return stored

    def numbers(name: str, default: Any) -> np.ndarray:
        given = np.ravel(attrs.get(name, default))
        return given if given.dtype.kind in "iuf" else np.array(text(given).split(), float)

    marks = [*numbers("_FillValue", fills), *numbers("missing_value", [])]
    with np.errstate(over="ignore"):  # a mark is compared at the precision of the data
        missing = np.isin(
            stored, np.array(marks, stored.dtype if stored.dtype.kind == "f" else None)
        )
    if text(attrs.get("_Unsigned", "")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.astype(f"u{stored.itemsize}")
    values = stored
    if "scale_factor" in attrs or "add_offset" in attrs:
        values = stored * float(numbers("scale_factor", 1)[0]) + float(numbers("add_offset", 0)[0])
    low, high = numbers("valid_range", [-np.inf, np.inf])
    for name, default, beyond in (("valid_min", low, np.less), ("valid_max", high, np.greater)):
        limit = numbers(name, default)[0]
        # Limits are on the stored numbers, but fractional limits on whole numbers must be scaled.
        scaled = limit.dtype.kind == "f" and stored.dtype.kind != "f"
        missing |= beyond(values if scaled else stored, limit)
    return np.where(missing, np.nan, values) if missing.any() else values


def _default_fill(dtype: np.dtype) -> list[Any]:
    return [DEFAULT_FILLS[code]] if (code := dtype.str[1:]) in DEFAULT_FILLS else []


def _unit(attrs: Mapping[str, Any]) -> str:
    return next((text(attrs[key]) for key in attrs if key.lower() in ("units", "unit")), "")


def read_netcdf_3(source: Source) -> Columns | Grid:
    """The classic format, and its variant with 64-bit offsets."""
    with source.path.open("rb") as stream, scipy.io.netcdf_file(stream, mmap=False) as file:
        variables = {
            name: Variable(
                v.shape,
                partial(decode, v.data, v._attributes, _default_fill(v.data.dtype)),
                _unit(v._attributes),
                v.dimensions,
            )
            for name, v in file.variables.items()
        }
        return interpret(source, variables, file._attributes)


def members(source: Source, group: h5py.Group) -> dict[str, Any]:
    """A group's datasets and groups. Links, which may lead to other files, are not followed."""
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    found = {name: group[name] for name in names}
    if any(isinstance(m, h5py.Dataset) and (m.external or m.is_virtual) for m in found.values()):
        raise source.refusal("its data lie in other files. Save a self-contained copy.")
    return found


def read_hdf5(source: Source) -> Columns | Grid:
    """NetCDF 4 or plain HDF5, with the arrays at the top or in the one group that holds data."""
    with h5py.File(source.path, "r") as file:
        group = _data_group(source, file)
        datasets = {
            name: member
            for name, member in members(source, group).items()
            if isinstance(member, h5py.Dataset) and member.shape is not None
        }
        names = {name: text(dataset.attrs.get("NAME", "")) for name, dataset in datasets.items()}
        if "_NCProperties" in file.attrs or any(d.is_scale for d in datasets.values()):
            source.format = "NetCDF 4"
        variables = {
            name: _variable(source, dataset)
            for name, dataset in datasets.items()
            if not names[name].startswith(_NO_VARIABLE)
        }
        if len(datasets) == 1 and (table := next(iter(datasets.values()))).dtype.names:
            _require_filters(source, table)
            variables = {
                name: Variable(table.shape, partial(table.__getitem__, name))
                for name in table.dtype.names
            }
        return interpret(source, variables, {**file.attrs, **group.attrs})


def _variable(source: Source, dataset: h5py.Dataset) -> Variable:
    usual = source.format == "NetCDF 4" or dataset.dtype.kind == "f"
    fills = _default_fill(dataset.dtype) if usual else []
    if dataset.dtype.kind in "iuf" and dataset.dtype.itemsize > 1 and dataset.fillvalue:
        fills.append(dataset.fillvalue)  # HDF5's own default is 0, which is a density like any
    if dataset.is_scale and dataset.ndim == 1:
        names = [dataset.name]
    else:
        names = [axis[0].name if len(axis) else axis.label for axis in dataset.dims]
    dimensions = tuple(name.rpartition("/")[2] for name in names)

    def load() -> np.ndarray:
        _require_filters(source, dataset)
        return decode(dataset, dataset.attrs, fills)

    return Variable(dataset.shape, load, _unit(dataset.attrs), dimensions)


def _require_filters(source: Source, dataset: h5py.Dataset) -> None:
    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise source.refusal(
                f"it is compressed with the plug-in {quoted(text(name) or code)}, which is not "
                "installed. Save it again with gzip, or with no compression."
            )


def _data_group(source: Source, file: h5py.File) -> h5py.Group:
    top = members(source, file)
    groups = {name: member for name, member in top.items() if isinstance(member, h5py.Group)}
    if "ImarisDataSet" in file.attrs or "DataSetInfo" in groups:
        raise source.refusal(
            "it is an Imaris image. Export the statistic Position of its tracks as CSV, or its "
            "frames as TIFF."
        )
    if any("pandas_type" in group.attrs for group in groups.values()):
        raise source.refusal(
            "it is a pandas store. Load it with pandas.read_hdf, and save it with to_csv."
        )

    def holds_data(group: h5py.Group) -> bool:
        names = [name for name, m in members(source, group).items() if isinstance(m, h5py.Dataset)]
        return bool(candidates(source, names).keys() & {"rho", "track"})

    if not groups or holds_data(file):
        return file
    if len(full := [name for name, group in groups.items() if holds_data(group)]) == 1:
        source.note(f"Read the group {quoted(full[0])}.")
        return groups[full[0]]
    if not full and len(top) > len(groups):
        return file
    raise source.refusal(
        f"its arrays lie in the groups {listing(list(map(quoted, full or groups)))}. Save the "
        "arrays of one experiment at the top of a file, or in a single group."
    )
