"""Parameters by name, for the linear algebra that needs them in one vector."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Layout(dict[str, Any]):
    """Where each part lies in a vector: a slice, or an index if its size is None.

    Example:
        >>> layout = Layout({"kernel": 2, "speed": None})
        >>> vector = layout.join(speed=7.0)
        >>> vector.tolist(), float(vector[layout["speed"]])
        ([0.0, 0.0, 7.0], 7.0)
    """

    def __init__(self, sizes: Mapping[str, int | None]) -> None:
        self.size = 0
        for name, size in sizes.items():
            self[name] = self.size if size is None else slice(self.size, self.size + size)
            self.size += 1 if size is None else size

    def join(self, **parts: ArrayLike) -> np.ndarray:
        """The vector with these parts, and zero for the others."""
        vector = np.zeros(self.size)
        for name, part in parts.items():
            vector[self[name]] = part
        return vector

    def split(self, vector: np.ndarray) -> dict[str, Any]:
        """The parts of a vector, or of a matrix's rows."""
        return {name: vector[where] for name, where in self.items()}
