"""MATLAB's files: versions 4 to 7 through SciPy, and version 7.3, which is HDF5."""

import math
import re
from functools import partial
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse

from ..common.columns import candidates
from ..common.fields import Grid
from ..common.source import Columns, Source, listing, quoted
from .contents import interpret
from .hdf5 import members
from .variables import Variable, text

_NOT_ARRAYS = ("struct", "cell", "object", "opaque", "function", "unknown")
Unread = dict[str, tuple[str, int]]  # the class and the size of each variable that is not read


def read_matlab(source: Source) -> Columns | Grid:
    """A file of version 7 or earlier."""

    def load(name: str) -> np.ndarray:
        found = scipy.io.loadmat(
            source.path, appendmat=False, spmatrix=False, variable_names=[name]
        )
        value = found[name]
        return value.toarray() if scipy.sparse.issparse(value) else value

    variables, unread = {}, {}
    for name, shape, kind in _listed(source):
        if kind in _NOT_ARRAYS:
            unread[name] = (kind, math.prod(shape))
        elif not name.startswith("__"):
            variables[name] = Variable(shape, partial(load, name))
    return _interpret(source, variables, unread)


def _listed(source: Source) -> list[tuple[str, tuple[int, ...], str]]:
    """Each variable's name, shape and class."""
    try:
        return scipy.io.whosmat(source.path, appendmat=False)
    except TypeError:  # SciPy finds no shape for a string, a table or a date, and stops there
        listed = []
        with source.path.open("rb") as stream:
            for name, part in scipy.io.matlab.varmats_from_mat(stream):
                try:
                    listed += scipy.io.whosmat(part)
                except TypeError:
                    listed.append(("" if name == "None" else name, (), "object"))
        return listed


def read_matlab_73(source: Source) -> Columns | Grid:
    """A file of version 7.3, which stores each matrix transposed."""
    variables, unread = {}, {}
    with h5py.File(source.path, "r") as file:
        for name, member in members(source, file).items():
            kind = text(member.attrs.get("MATLAB_class", "struct"))
            if name.startswith("#") or member.attrs.get("MATLAB_empty"):
                continue
            if "MATLAB_sparse" in member.attrs:
                shape = (int(member.attrs["MATLAB_sparse"]), len(member["jc"]) - 1)
                variables[name] = Variable(shape, partial(_sparse, members(source, member), shape))
            elif isinstance(member, h5py.Group):
                unread[name] = (kind, 1)
            elif "MATLAB_object_decode" in member.attrs or kind in ("cell", "string"):
                unread[name] = (kind, member.size if kind == "cell" else 1)
            else:
                variables[name] = Variable(member.shape[::-1], partial(_dense, member, kind))
        return _interpret(source, variables, unread)


def _dense(dataset: h5py.Dataset, kind: str) -> np.ndarray:
    values = np.asarray(dataset[()])
    if kind == "char":
        return np.array(values.astype("<u2").tobytes().decode("utf-16-le"))
    return values.T


def _sparse(parts: dict[str, Any], shape: tuple[int, int]) -> np.ndarray:
    """Compressed columns. A matrix of zeros has no entries at all."""
    entries: list[Any] = [
        parts[name][: math.prod(shape)] if name in parts else [] for name in ("data", "ir")
    ]
    matrix = scipy.sparse.csc_array((*entries, parts["jc"][()]), shape)
    matrix.check_format()
    return matrix.toarray()


def _interpret(source: Source, variables: dict[str, Variable], unread: Unread) -> Columns | Grid:
    shown = [f"{quoted(name) if name else 'one'} ({kind})" for name, (kind, _) in unread.items()]
    arrays = [name for name, variable in variables.items() if variable.size > 1]
    found = candidates(source, arrays).keys()
    needed = candidates(source, list(unread)).keys() & {"t", "x", "rho", "track"} - found
    if unread and (needed or not (found & {"rho", "track"} or source.chosen)):
        tracks = (
            "save('tracks.mat', 'track', 't', 'x'), where each is a vector with one entry for "
            "every position of every cell"
        )
        names = [
            name for name, (_, size) in unread.items() if size > 1 or re.search("(?i)tra[cj]", name)
        ]
        if names and "rho" not in found | needed:
            raise source.refusal(
                f"{quoted(names[0])} ({unread[names[0]][0]}) seems to hold tracks, but structs, "
                f"cells and tables are not read. Join the tracks end to end, and {tracks}."
            )
        raise source.refusal(
            f"structs, cells, tables and dates are not read: {listing(shown)}. Save plain arrays. "
            f"For a density, save('data.mat', 't', 'x', 'rho'); for tracks, {tracks}."
        )
    if unread:
        source.note(
            f"Not read: {listing(shown)}. Only plain arrays are; write a unit as 'um', in single "
            "quotes."
        )
    return interpret(source, variables)
