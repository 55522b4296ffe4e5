"""Read experiments from files, whatever their format."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import pandas as pd
import xarray as xr

from chemo_utils.errors import InputError

from .common import recordings
from .common.fields import Grid, fields_from_grid, grid_from_columns
from .common.headings import MICROMETRES, SECONDS
from .common.source import Columns, Source, quoted
from .common.tracks import tracks_from_columns
from .films.choosing import film_wanted
from .films.frame_files import File, by_experiment, source_of
from .signatures import identify
from .tables.delimited import text_table
from .tables.layouts import read_table
from .trackers.track_labels import tidy_labels, without_hidden

Experiment: TypeAlias = xr.Dataset | pd.DataFrame
Result = TypeVar("Result")

# The module and the function for each format. Their libraries are slow to import, so they wait.
_READERS = {
    "xlsx": ("tables.workbook", "read_workbook"),
    "npy": ("arrays.npz", "read_npy"),
    "npz": ("arrays.npz", "read_npz"),
    "MATLAB": ("arrays.matlab", "read_matlab"),
    "MATLAB 7.3": ("arrays.matlab", "read_matlab_73"),
    "HDF5": ("arrays.hdf5", "read_hdf5"),
    "NetCDF 3": ("arrays.hdf5", "read_netcdf_3"),
    "XML": ("trackers.track_files", "read_xml"),
    "MTrackJ": ("trackers.track_files", "read_mtrackj"),
    "TIFF": ("films.film", "read_film"),
}


def read_experiment(
    path: File | Sequence[File],
    *,
    dt: float | None = None,
    pixel_size: float | None = None,
    axis: str = "x",
    duplicates: str = "refuse",
    decimal: str | None = None,
    layout: str | None = None,
    sheet: str | None = None,
    dimensions: int = 1,
    centre: Sequence[float] | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    channel: int | str | None = None,
    region: Sequence[float] | None = None,
    period: Sequence[float] | None = None,
    min_frames: int | None = None,
    angle: float | None = None,
    where: str | Mapping[str, object] | None = None,
    split: str | None = None,
    all_axes: bool = False,
) -> xr.Dataset | pd.DataFrame:
    """Read fields or tracks. The file's content tells which, and in what format.

    Args:
        path: A text table, or a TIFF, XML, xlsx, npz, npy, MATLAB, NetCDF or HDF5 file. For
            a film with one TIFF for each frame: their folder, a pattern such as "band*.tif", or a
            list.
        dt: Seconds between frames, for a file that counts frames.
        pixel_size: Micrometres per pixel, for a file that counts pixels.
        axis: The coordinate along the gradient: "x", "y" or "z". It is returned as `x`. Or "r",
            the distance from `centre`.
        duplicates: What to do with a track that has two positions at one time: "refuse" the
            file, "split" the track wherever its time goes back, or "drop" the track.
        decimal: "point" or "comma", where the numbers leave the decimal mark in doubt.
        layout: "tx" if each row of a matrix is a frame and "xt" if each column is, where the
            file leaves that in doubt.
        sheet: The worksheet to read, where several hold data.
        dimensions: For tracks, the number of dimensions that the cells swim in. With 2 or 3,
            the other coordinates are returned too, in their order, as `y` and `z`.
        centre: For tracks about a point source, its x, y and perhaps z as the file would give
            them. In one dimension `x` is then the distance from it.
        columns: The heading, or the number from 1, of any of track, t, frame, x, y, z, rho and J,
            as "track=Cell,t=2,x=3" or as a dict. The others are found by their headings.
        channel: For a TIFF with several, the channel's number (from 1), its name or its colour.
        region: The part to keep, as (x0, x1, y0, y1) or (x0, x1), in the file's own coordinates.
            For a TIFF it is the pixels x0 <= x < x1 and y0 <= y < y1, from 0 at the top left.
        period: The first and the last time to keep, in the unit of the result's `t`.
        min_frames: Keep only the tracks with at least so many positions.
        angle: In place of `axis`, the gradient's direction in degrees from x towards y.
        where: Keep only the rows of a table with these labels, as "condition=buffer" or a dict.
            For a TIFF with several films or stage positions, "film=2" or "film=Pos1" picks one.
        split: The heading of a column whose values are films of one condition.
        all_axes: For tracks, also return the coordinates that `dimensions` does not need. A fit
            then looks for a drift in every direction, and gives the plain figures of migration.

    Returns:
        For fields, a Dataset with `rho` and perhaps `J` over sorted `t` and `x`, and NaN where
        a value is missing. For tracks, a DataFrame with the columns `track`, `t` and `x`, sorted
        by track and time. Tracks of several films also have the column `film`, by which `fit`
        takes them apart. The `attrs` hold:

        - always: `source`, `format`, `axis`, `x_unit` and `t_unit` (empty if unknown), and
          `notes` on all that was assumed, skipped or merged;
        - for tracks: `dimensions`, `coordinates` (how many of the file's vary), and `centre` (in
          the unit of `x`) if one was given;
        - for films: `averaged` (the pixels in each mean), and which pixels were read;
        - after a choice of what to keep: `left_out`, with the counts, and any `angle`;
        - for a steady profile, which has one frame: `steady`;
        - where the file records them: `eps` and `speed`.

    Raises:
        InputError: The file is broken, ambiguous or too large, or it holds several conditions.
    """
    source = source_of(
        path,
        dt=dt,
        pixel_size=pixel_size,
        axis=axis,
        duplicates=duplicates,
        decimal=decimal,
        layout=layout,
        sheet=sheet,
        dimensions=dimensions,
        centre=centre,
        columns=columns,
        channel=channel,
        region=region,
        period=period,
        min_frames=min_frames,
        angle=angle,
        where=where,
        split=split,
        all_axes=all_axes,
    )
    source, content = _leniently(_content, source)
    if isinstance(content, Columns):
        content = recordings.as_one(source, content)
    return _finished(source, content)


def read_recordings(
    path: File, **options: Any
) -> Iterator[tuple[dict[str, str], Callable[[], Experiment]]]:
    """For each recording in a file: its labels, and what reads it as `read_experiment` would.

    A table is taken apart by its columns of conditions and films. Any other file is one recording.
    """
    source, content = _leniently(_content, source_of(path, **options))
    if isinstance(content, Grid):
        yield {}, partial(_finished, source, content)
        return
    for labels, part in recordings.apart(source, content):
        yield labels, partial(_finished, source, part)


def _leniently(read: Callable[[Source], Result], source: Source) -> tuple[Source, Result]:
    """What `read` gives, and its notes. A fault in a coordinate that is not needed is noted."""
    try:
        return (trial := source.copy()), read(trial)
    except InputError as error:
        if not source.all_axes or trial.format.startswith("TIFF"):
            raise
        result = read(without := source.copy(all_axes=False))
        without.note(f"The other coordinates were left out. {error}")
        return without, result


def _content(source: Source) -> Columns | Grid:
    with source.refusing_damage():
        content = _load(source)
    if isinstance(content, Columns):
        content = without_hidden(source, tidy_labels(source, content))
        return recordings.chosen_rows(source, content)
    _refuse_labels(source)
    return content


def _refuse_labels(source: Source) -> None:
    """For a file that is no table of measurements. Only a TIFF has films to choose among."""
    picks_a_film = source.format.startswith("TIFF") and film_wanted(source) is not None
    if (source.where is not None and not picks_a_film) or source.split is not None:
        raise source.refusal("it has no columns of labels. Leave out --where and --split.")


def _finished(source: Source, content: Columns | Grid) -> Experiment:
    if isinstance(content, Columns) and "track" in content.values:
        return _leniently(partial(tracks_from_columns, columns=content), source)[1]
    source = source.copy()
    grid = grid_from_columns(source, content) if isinstance(content, Columns) else content
    return fields_from_grid(source, grid)


def read_experiments(paths: Iterable[File], **options: Any) -> list[xr.Dataset | pd.DataFrame]:
    """Read several files with the options of `read_experiment`, in the units of the first.

    Units that cannot be converted are refused. So are a mixture of fields and tracks, and a
    repeated experiment, which would make the intervals too narrow. Five or more TIFF pictures
    whose names differ in a number are the frames of one film, unless `layout` is given.
    """
    groups = by_experiment(paths, **options)
    names = [files[0] for files in groups]
    experiments: list[Any] = []
    for files in groups:
        append_experiment(experiments, read_experiment(files, **options), names)
    return experiments


def append_experiment(experiments: list[Any], data: Any, files: Sequence[object]) -> None:
    """Add `data` to `experiments` on the terms of `read_experiments`. `files` names them all."""
    path, first = files[len(experiments)], experiments[0] if experiments else data
    require_one_kind(data, path, first, files[0])
    convert(data, path, first, files[0], "x")
    clocks = [k for k, other in enumerate(experiments) if not other.attrs.get("steady")]
    if clocks and not data.attrs.get("steady"):
        convert(data, path, experiments[clocks[0]], files[clocks[0]], "t")
    for earlier, other in zip(files, experiments, strict=False):
        if data.equals(other):
            raise InputError(f"{earlier} and {path} hold the same data. Give it once.")
    experiments.append(data)
    t_unit = next((each.attrs["t_unit"] for each in experiments if each.attrs["t_unit"]), "")
    for each in experiments:  # a steady profile suits any unit of time
        each.attrs["t_unit"] = t_unit


def require_one_kind(data: Any, path: object, first: Any, first_path: object) -> None:
    """Refuse fields beside tracks."""
    if type(data) is not type(first):
        raise InputError(
            f"One of {first_path} and {path} holds fields and the other tracks. "
            "Fit each kind by itself."
        )


def convert(data: Any, path: object, first: Any, first_path: object, name: str) -> None:
    """Give `data` the unit that `first` has for `name`, which is "t" or "x"."""
    sizes, option = (SECONDS, "--dt") if name == "t" else (MICROMETRES, "--pixel-size")
    unit, wanted = data.attrs[f"{name}_unit"], first.attrs[f"{name}_unit"]
    if unit == wanted:
        return
    if unit not in sizes or wanted not in sizes:
        ours, theirs = (quoted(u) if u else "no stated unit" for u in (wanted, unit))
        raise InputError(
            f"{first_path} has {name} in {ours}, but {path} has it in {theirs}. Name a physical "
            f"unit in each heading, as in '{name} ({list(sizes)[1]})', or give {option}."
        )
    if name == "x" and "centre" in data.attrs:
        raise InputError(
            f"{first_path} is in {wanted} and {path} in {unit}, so --centre would be two "
            "different points. Save both in one unit."
        )
    factor = sizes[unit] / sizes[wanted]
    for column in "t" if name == "t" else [c for c in "xyz" if c in data]:
        data[column] = data[column].to_numpy() * factor
    if "speed" in data.attrs:
        data.attrs["speed"] *= factor if name == "x" else 1 / factor
    data.attrs[f"{name}_unit"] = wanted
    data.attrs["notes"].append(f"{name} was converted from {unit} to {wanted}.")


def _load(source: Source) -> Columns | Grid:
    identify(source)
    if source.format == "TIFF":
        _refuse_labels(source)
    elif source.channel is not None:
        raise source.refusal("--channel is for TIFF files. Leave it out.")
    if source.format != "xlsx" and source.sheet is not None:
        source.note("The file is not a workbook, so the choice of sheet does not apply.")
    if not source.format:
        return read_table(text_table(source))
    if source.chosen and source.format in ("TIFF", "XML", "MTrackJ"):
        raise source.refusal(f"it is {source.format}, which has no columns. Leave out --columns.")
    module, function = _READERS[source.format]
    return getattr(import_module(f".{module}", __package__), function)(source)
