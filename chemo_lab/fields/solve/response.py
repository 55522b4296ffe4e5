"""A camera whose grey value is a power of the light: its gamma.

Values are in units of the density's root mean square, so the power leaves a usual one as it is.
"""

from typing import NamedTuple

import numpy as np

DARK = 1e-3  # below this the response is taken as linear, so that its slope stays finite


class Response(NamedTuple):
    """The `grey` values, and their derivatives in the light and in the logarithm of gamma."""

    grey: np.ndarray
    slope: np.ndarray
    of_log_gamma: np.ndarray


def respond(light: np.ndarray, log_gamma: float) -> Response:
    gamma, size = np.exp(log_gamma), np.abs(light).clip(DARK)
    factor = size ** (gamma - 1)
    grey = factor * light
    return Response(grey, factor * np.where(size > DARK, gamma, 1), gamma * grey * np.log(size))
