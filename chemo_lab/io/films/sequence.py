"""A film that was saved as one TIFF for each picture, read as if it were one stack."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import mode
from typing import TypeAlias

import numpy as np

from ..common.source import MAX_VALUES, Source, counted, listing
from .choosing import choose_channel
from .frame_files import FrameFiles
from .frame_names import MAKE_A_STACK
from .tiff import Stack, open_stack


class FileSequence:
    """The frames of one channel, with the attributes of a `Stack`."""

    def __init__(self, source: FrameFiles) -> None:
        channels = sorted({place.channel for place in source.places.values()})
        by_name = len(channels) > 1
        chosen = choose_channel(source, len(channels)) if by_name else 0
        self._source = replace(source, part="", channel=None if by_name else source.channel)
        by_number = defaultdict(list)
        for path, place in sorted(source.places.items()):
            if place.channel == channels[chosen]:
                by_number[place.frame].append(path)
        numbers = sorted(by_number)

        with self._open(by_number[numbers[0]][0]) as first:
            self.size, self.grey = first.size, first.grey
            self.channel = chosen + 1 if by_name else first.channel
        stamps = [self._stamp(by_number[number], first) for number in numbers]
        stamped = bool((np.diff(stamps) > 0).all())
        step = 1 if len(numbers) < 2 else mode(np.diff(numbers).tolist())
        frames = _frames(source, numbers, step, stamped)
        self._files = {k: by_number[number] for k, number in zip(frames, numbers, strict=True)}
        depth = first.pages.shape[1] * max(map(len, by_number.values()))
        self.pages = np.zeros((frames[-1] + 1, depth), int)
        self.held = np.isin(np.arange(len(self.pages)), frames)
        self.metadata = replace(
            first.metadata,
            # The files keep the whole film's interval, also if only every fifth was kept.
            interval=first.metadata.interval if step == 1 else None,
            stamps={(self.channel - 1, k): t for k, t in zip(frames, stamps, strict=True)},
        )
        source.note(
            f"{counted(len(source.places), 'file')} of one picture each were read as one film, in "
            "the order of their numbers. If each is a kymograph, list them with --layout."
        )
        if depth > 1:
            source.note(f"Each frame is the mean of its {depth} slices.")

    @contextmanager
    def _open(self, path: Path) -> Iterator[Stack]:
        source = replace(self._source, path=path)  # which shares its notes with the film's
        with source.refusing_damage(), open_stack(source) as stack:
            yield stack

    def _stamp(self, paths: list[Path], first: Stack) -> float:
        """The time of a frame, or NaN. Its files must be like the `first`."""
        stamps = []
        for path in paths:
            with self._open(path) as stack:
                if differences := _differences(stack, first):
                    raise stack.source.refusal(
                        f"it differs from {first.source.path.name} in its {differences[0]}, so "
                        "they are not frames of one film. Leave it out or, if each is a "
                        "kymograph, list them with --layout."
                    )
                stamps.append(stack.metadata.stamps.get((stack.channel - 1, 0), np.nan))
        return stamps[0]

    def planes(self, frame: int) -> Iterator[np.ndarray]:
        """The pictures of one frame, indexed [y, x]."""
        for path in self._files.get(frame, []):
            with self._open(path) as stack:
                yield from stack.planes(0)


def _differences(stack: Stack, first: Stack) -> list[str]:
    curves = [
        np.zeros(0) if each.grey.curve is None else each.grey.curve for each in (stack, first)
    ]
    same = {
        "size": stack.size == first.size,
        "type of pixels": stack.grey.highest_possible == first.grey.highest_possible,
        "pixel size": stack.metadata.pixel == first.metadata.pixel,
        "curve for the grey values": np.array_equal(curves[0], curves[1], equal_nan=True),
    }
    return [name for name, agrees in same.items() if not agrees]


def _frames(source: Source, numbers: list[int], step: int, stamped: bool) -> list[int]:
    """The frame, from 0, of each of the files' numbers. One that is left out is a dropped frame."""
    if any((number - numbers[0]) % step for number in numbers):
        if stamped and source.dt is None:
            return list(range(len(numbers)))
        raise source.refusal(
            f"the numbers in the names ({listing(numbers)}) do not advance evenly. If the frames "
            f"are evenly spaced in time, {MAKE_A_STACK}"
        )
    frames = [(number - numbers[0]) // step for number in numbers]
    source.limit(frames[-1] + 1, MAX_VALUES, "frames, by the numbers in the names,")
    if step > 1:
        source.note(f"The files' numbers advance by {step}, which was taken as one frame.")
    if dropped := frames[-1] + 1 - len(frames):
        source.note(f"The files' numbers skip {counted(dropped, 'frame')}, counted as missing.")
    return frames


Film: TypeAlias = Stack | FileSequence


@contextmanager
def open_film(source: Source) -> Iterator[Film]:
    """Open a film, whether it is one file or many."""
    if isinstance(source, FrameFiles):
        yield FileSequence(source)
    else:
        with open_stack(source) as stack:
            yield stack
