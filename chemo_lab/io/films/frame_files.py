"""From what the user named, be it files, a folder or a pattern, to the files of each experiment."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from chemo_utils.errors import InputError

from ..common.source import Source, listing
from ..signatures import is_tiff
from .frame_names import Place, sequences

File: TypeAlias = str | os.PathLike[str]

FEWEST_LISTED = 5  # frames, as a fit needs; fewer numbered pictures are replicates of a kymograph
FEWEST_NAMED = 2  # frames, where the user has named them as one film


@dataclass
class FrameFiles(Source):
    """A film that was saved as one TIFF for each picture. `path` is the first of them."""

    places: dict[Path, Place] = field(default_factory=dict)


def _visible(files: Iterable[Path]) -> list[Path]:
    return sorted(file for file in files if not file.name.startswith("."))


def matching(given: File) -> list[Path]:
    """The files that a name with * or ? stands for. Any other name stands for itself."""
    path = Path(given)
    is_pattern = not os.path.exists(path) and any(mark in path.name for mark in "*?")
    pattern = path.name.replace("[", "[[]")  # a bracket is a part of a name, as in "band [GFP]"
    return (is_pattern and _visible(path.parent.glob(pattern))) or [path]


def _pictures_and_parts(files: Sequence[Path], options: Source) -> tuple[list[Path], set[Path]]:
    """The files that hold one frame each, and those that go on with the film of an earlier one."""
    pictures: list[Path] = []
    parts: set[Path] = set()
    for path in filter(is_tiff, files):
        from .tiff import open_stack

        if path in parts:
            continue
        source = options.copy(path=path, format="TIFF", channel_if_several=True)
        with source.refusing_damage(), open_stack(source) as stack:
            parts |= {path.with_name(name) for name in stack.files} - {path}
            if len(stack.pages) == 1 and not (stack.metadata.time_axis or options.layout):
                pictures.append(path)
    return pictures, parts


def _gathered(
    files: Sequence[Path], options: Source, fewest: int
) -> list[Path | dict[Path, Place]]:
    """Each experiment: a file, or the frames of a film, which stand where the first of them did."""
    if len(files) < 2:
        return list(files)
    pictures, parts = _pictures_and_parts(files, options)
    films = {next(iter(film)): film for film in sequences(pictures, fewest)}
    parts |= {path for first, film in films.items() for path in film if path != first}
    return [films.get(path, path) for path in files if path not in parts]


def by_experiment(given: Iterable[File], **options: Any) -> list[list[Path]]:
    """The files of each experiment among those that are `given`."""
    files = [path for each in given for path in matching(each)]
    found = _gathered(files, Source(Path(), **options), FEWEST_LISTED)
    return [[each] if isinstance(each, Path) else list(each) for each in found]


def source_of(given: File | Sequence[File], **options: Any) -> Source:
    """One experiment: a file, or the frames of a film as a folder, a pattern or a list."""
    named = [given] if isinstance(given, str | os.PathLike) else given
    files = [path for each in named for path in matching(each)]
    if not files:
        raise InputError("There is no file to read. Give at least one.")
    if len(files) == 1 and os.path.isdir(files[0]):
        files = _visible(filter(is_tiff, files[0].glob("*"))) or files
    found = _gathered(files, Source(Path(), **options), FEWEST_NAMED)
    films = [each for each in found if isinstance(each, dict)]
    if len(films) == 1:
        first, *_, last = sorted(films[0], key=films[0].__getitem__)
        source = FrameFiles(first, **options, part=f" to {last.name}", places=films[0])
        if others := [each.name for each in found if isinstance(each, Path)]:
            source.skip(f"what is not named like the frames: {listing(others)}")
        return source
    firsts = [each if isinstance(each, Path) else min(each) for each in found]
    if len(found) > 1:
        raise InputError(
            f"{listing(named)} stands for {len(found)} recordings, which start with "
            f"{listing([path.name for path in firsts])}. Name one file, or the frames of one film "
            "by a pattern such as 'band*.tif'."
        )
    return Source(firsts[0], **options)
