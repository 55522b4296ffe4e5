"""NumPy's files. Nothing in them is ever unpickled."""

from functools import partial
from typing import IO

import numpy as np

from ..common.columns import candidates
from ..common.fields import Grid
from ..common.source import Columns, Source, quoted
from .contents import interpret
from .variables import Variable


def _pickled(source: Source, subject: str) -> Exception:
    return source.refusal(
        f"{subject} holds pickled Python objects, which are never loaded. Save arrays of numbers; "
        "for tracks, vectors track, t and x with one entry for each position."
    )


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The shape and the type at the start of an npy file."""
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read(stream)
    return shape, dtype


def read_npy(source: Source) -> Columns | Grid:
    """One matrix, or one array of records with named fields."""
    with source.path.open("rb") as stream:
        if _header(stream)[1].hasobject:
            raise _pickled(source, "it")
    array = np.load(source.path, mmap_mode="r", allow_pickle=False)
    parts = {name: array[name] for name in array.dtype.names or ()} or {"rho": array}
    return interpret(source, {name: Variable(v.shape, v.view) for name, v in parts.items()})


def read_npz(source: Source) -> Columns | Grid:
    """An archive of named arrays."""
    with np.load(source.path, allow_pickle=False) as archive:
        variables = {}
        for name in archive.files:
            with archive.zip.open(f"{name}.npy") as member:
                shape, dtype = _header(member)
            if not dtype.hasobject:
                variables[name] = Variable(shape, partial(archive.__getitem__, name))
            elif (
                name in source.chosen.values()
                or len(archive.files) == 1
                or (not source.chosen and candidates(source, [name]))
            ):
                raise _pickled(source, quoted(name))
            else:
                source.note(f"{quoted(name)} holds Python objects, and was not loaded.")
        return interpret(source, variables)
