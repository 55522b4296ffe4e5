"""The files that a fit or a comparison reads, so that its output can spare them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..io.films.frame_files import matching
from .sheet import Sample

_DYE = re.compile(r"dye\s*\(([^,]*),.*\)", re.DOTALL | re.IGNORECASE)


def files_in(options: Iterable[object], folder: Path = Path()) -> list[Path]:
    """The files that some options may name: by themselves, by a pattern, or as a signal's dye."""
    names = [os.fspath(each) for each in options if isinstance(each, str | os.PathLike)]
    names += [name.strip() for name in names]
    names += [dye[1].strip(" '\"") for name in names if (dye := _DYE.fullmatch(name))]
    return [file for name in names for file in matching(folder / name)]


def files_of(samples: Iterable[Sample]) -> list[Path]:
    """The recordings and the signals that the rows of a sheet name."""
    return [
        file
        for row in samples
        for file in files_in([row.file]) + files_in([row.signal], row.folder)
    ]
