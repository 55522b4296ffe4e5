"""Label masks, in which 0 is empty and each object has a number that says nothing of its light."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from ..common.source import Source

FLAT = 0.7  # of the neighbours within objects are equal; the others lie where two objects touch
IN_ONE_PIECE = 0.9  # of the numbers; an object may be cut in two by one that lies over it
AT_THE_EDGE = 0.5  # of the numbers border on 0; in a smooth picture only the lowest do
NUMBERS_USED = 0.5  # of those from the lowest to the highest; filters and crops remove some
_AROUND = np.ones((3, 3), bool)


def _shows_flat_objects(picture: np.ndarray) -> bool:
    """Whether each value but 0 fills one object of its own."""
    if picture.min() != 0 or (picture.dtype.kind == "f" and (picture % 1).any()):
        return False
    filled = picture > 0
    pairs = equal = 0
    for values, inside in ((picture, filled), (picture.T, filled.T)):
        both = inside[1:] & inside[:-1]
        pairs += int(both.sum())
        equal += int((both & (values[1:] == values[:-1])).sum())
    if equal < FLAT * pairs:
        return False
    numbers, ranks = np.unique(picture, return_inverse=True)
    ranks, objects = ranks.reshape(picture.shape), numbers.size - 1
    at_the_edge = np.unique(picture[filled & ndimage.binary_dilation(~filled)]).size
    if at_the_edge < AT_THE_EDGE * objects:
        return False
    boxes = enumerate(ndimage.find_objects(ranks), 1)
    whole = sum(ndimage.label(ranks[box] == rank, _AROUND)[1] == 1 for rank, box in boxes)
    return bool(whole >= IN_ONE_PIECE * objects)


def holds_labels(
    source: Source, planes: Callable[[int], Iterable[np.ndarray]], frames: int
) -> bool:
    """Whether a film is one of labels. `planes` gives the pictures of a frame."""
    tried = (picture for k in {0, frames // 2, frames - 1} for picture in planes(k))
    most_objects = 0
    for picture in tried:
        if not _shows_flat_objects(picture):
            return False
        most_objects = max(most_objects, np.unique(picture).size - 1)
    if most_objects < 2:  # a plain mask
        return False
    numbers: set[float] = set()
    for k in range(frames):
        for picture in planes(k):
            numbers.update(picture[picture > 0].tolist())
    if len(numbers) < NUMBERS_USED * (max(numbers) - min(numbers) + 1):
        source.note(
            "Each object has one value throughout, which was read as its brightness. If the values "
            "are labels, make a mask of them in Fiji, with a threshold of 1."
        )
        return False
    source.note(
        "The film is a mask of labels, with a number for each object. Its means show the area "
        "that is covered."
    )
    return True
