"""The numbers of a gait that are fitted, each with its first guess, prior and limits."""

from typing import NamedTuple

from .. import tuning


class Parameter(NamedTuple):
    """One unknown. Its `power` is what is fitted, and the numbers after that refer to the power.

    A spread enters the statistics through its square, so only the square has a slope at zero.
    """

    name: str
    power: int
    start: float  # the first guess, and the centre of a wide prior
    prior: float  # the standard deviation of that prior
    low: float
    high: float
    nudge: float  # the least change over which a derivative is taken
    relative: float = tuning.NUDGE  # and the share of the value that is added to it


def parameters(
    dimensions: int,
    dt: float = 1,
    speed: float = 1,
    decay: float = 1,
    stride: float = 1,
    noise: float = 0,
) -> list[Parameter]:
    """The first guess is an E. coli with the scales that the survey found.

    `decay` is the inverse of the memory, and `stride` is a time.
    """
    way = speed * stride
    noise = max(noise, 0.02 * way) ** 2
    anywhere = [
        Parameter("tumble_rate", 1, decay, 10 * decay, 0.01 * decay, 2 / dt, 0.0),
        Parameter("speed", 1, speed, speed, 0.1 * speed, 5 * speed, 0.0, 0.05),
        Parameter("speed_spread", 2, 0.04, 0.5, 0, 1, 0.01),
        Parameter("tumble_time", 1, 0.1 / decay, 1 / decay, 0, 3 / decay, 0.1 * stride),
        Parameter("mean_cosine", 1, 0.2, 1, -1, 0.95, 0.12, 0.0),
        Parameter("rotational_diffusion", 1, 0.1 * decay, decay, 0, 2 * decay, 0.01 * decay),
        Parameter("localisation_noise", 2, noise, way**2, 0, 9 * noise + way**2, 1e-4 * way**2),
        Parameter("tumble_time_spread", 2, 0.7, 1, 0, 4, 0.2),
        Parameter("tumble_speed", 1, 0.1, 0.3, 0, 0.8, 0.08, 0.0),
        Parameter("turn_shape", 1, 0, 4, -30, 30, 0.7),
        Parameter("speed_flutter", 2, 0.005, 0.1, 0, 0.25, 0.003),
        Parameter("gradual_turns", 1, 0.1, 1, 0, 1, 0.5, 0.0),
        Parameter("rate_spread", 2, 0.02, 0.25, 0, 1.2, 0.1),
        Parameter("reversals", 1, 0.02, 0.5, 0, 0.9, 0.12, 0.0),
    ]
    along_surface = [
        Parameter("circling_spread", 2, 0, decay**2, 0, 1 / dt**2, 0.04 * decay**2),
        Parameter("circling", 1, 0, 3 * decay, -1 / dt, 1 / dt, 0.1 * decay, 0.0),
    ]
    return anywhere + along_surface if dimensions == 2 else anywhere


def most_reversals(mean_cosine: float) -> float:
    """With (1 - mean_cosine)/2 of reversals, other tumbles could not turn at all. Stop short."""
    return 0.95 * (1 - mean_cosine) / 2


def gait_names(dimensions: int) -> list[str]:
    """The numbers of a gait that a fit reports."""
    return [each.name for each in parameters(dimensions) if each.name != "tumble_rate"]
