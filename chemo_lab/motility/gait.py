"""How a cell swims: all that the model needs, apart from the rate at which it tumbles."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincinv, ndtri

from chemo_utils.errors import InputError, require_positive

QUANTILES = 2048  # a random quantity is drawn from a table of this many equally likely values
_LEVELS = (np.arange(QUANTILES) + 0.5) / QUANTILES
_EDGES = np.linspace(0, np.pi, 721)  # turning angles, a quarter of a degree apart
_ANGLES = (_EDGES[1:] + _EDGES[:-1]) / 2
SHARPEST = 1e4  # the concentration at which turns lie within a degree of 0° or 180°
GRADUAL = (32, 64)  # classes of a tumble's length, and equally likely angles for each
GRADUAL_COSINES = (0.05, 0.15)  # between these mean cosines, gradual turns fade in
# Four equally common kinds of cell, whose log-rates are spaced as the quarters of a normal law.
KINDS = np.array([-1.27, -0.32, 0.32, 1.27])
EVEN = 1e-3  # a smaller spread is taken as none


@dataclass(frozen=True)
class Gait:
    """The defaults are those of E. coli, in micrometres and seconds.

    A cell runs along its heading, which wanders. A tumble turns the heading, and holds the cell up
    for a while. The camera adds an independent Gaussian error to each coordinate.

    Attributes:
        speed: The mean speed of a run.
        speed_spread: The standard deviation of the speed between cells, over its mean.
        tumble_time: The mean length of a tumble.
        mean_cosine: The mean cosine of the angle through which a tumble turns the cell.
        rotational_diffusion: D_r. In a run, ⟨ω(t)·ω(0)⟩ = exp(-(d - 1) D_r t).
        localisation_noise: The standard deviation of the camera's error.
        tumble_time_spread: The standard deviation of a tumble's length, over its mean. It is 1 for
            exponential lengths, and 0 for a fixed one.
        tumble_speed: The share of its speed that a cell keeps in a tumble.
        turn_shape: b in the density exp(a cos θ + b cos² θ) of the new heading, where a follows
            from `mean_cosine`. At 0 this is the law of von Mises and Fisher. Below 0 the angles
            gather around their mean, and above it at 0° and 180°.
        speed_flutter: The standard deviation of one cell's speed over time, over its mean.
        flutter_time: The correlation time of that flutter.
        circling: The rate at which a run in the plane curves to the left, in radians.
        reversals: The share of tumbles that turn the cell right round. `mean_cosine` and
            `turn_shape` then describe the others.
        gradual_turns: The share of those others in which the heading diffuses, so that longer ones
            turn further. They have the same mean cosine. Diffusion cannot make that negative, so
            this share fades out as `mean_cosine` nears zero.
        rate_spread: The standard deviation of the tumble rate between cells, over its mean. A
            cell's bias is in proportion to its rate.
        circling_spread: Half of the cells circle faster than `circling` by this much, and half
            slower, as do those along the floor and the ceiling of a chamber.

    Example:
        >>> angles = Gait().turning_angles(dimensions=3)
        >>> round(float(np.cos(angles).mean()), 3)
        0.333
    """

    speed: float = 20.0
    speed_spread: float = 0.2
    tumble_time: float = 0.14
    mean_cosine: float = 1 / 3
    rotational_diffusion: float = 0.06
    localisation_noise: float = 0.15
    tumble_time_spread: float = 1.0
    tumble_speed: float = 0.0
    turn_shape: float = 0.0
    speed_flutter: float = 0.0
    flutter_time: float = 0.5
    circling: float = 0.0
    reversals: float = 0.0
    gradual_turns: float = 0.0
    rate_spread: float = 0.0
    circling_spread: float = 0.0

    def __post_init__(self) -> None:
        for name in ("speed", "flutter_time"):
            require_positive(name, getattr(self, name))
        for name in ("tumble_time", "rotational_diffusion", "localisation_noise"):
            require_positive(name, getattr(self, name), or_zero=True)
        for name, (low, high) in _RANGES.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(f"{name} is {value}. Give a number from {low:g} to {high:g}.")

    def speeds(self) -> np.ndarray:
        """Equally likely speeds of a cell."""
        return self.speed * _gamma_quantiles(self.speed_spread)

    def tumble_times(self) -> np.ndarray:
        """Equally likely lengths of a tumble."""
        return self.tumble_time * _gamma_quantiles(self.tumble_time_spread)

    def turning_angles(self, dimensions: int) -> np.ndarray:
        """Equally likely angles, from 0 to π, between the headings before and after a tumble."""
        cosine = np.cos(_ANGLES)

        def chances(a: float) -> np.ndarray:
            exponent = a * cosine + self.turn_shape * cosine**2
            density = np.exp(exponent - exponent.max()) * np.sin(_ANGLES) ** (dimensions - 2)
            return density / density.sum()

        reach = chances(SHARPEST) @ cosine * (1 - 1e-9)
        wanted = np.clip(self.mean_cosine, -reach, reach)
        a = brentq(lambda a: chances(a) @ cosine - wanted, -SHARPEST, SHARPEST)
        below = (1 - self.reversals) * np.r_[0, chances(a).cumsum()]
        return np.interp(_LEVELS, below, _EDGES)

    def gradual_angles(self, dimensions: int) -> tuple[float, np.ndarray]:
        """The share of gradual turns, and their angles over (class of length, equally likely)."""
        share = self.gradual_turns * float(np.interp(self.mean_cosine, GRADUAL_COSINES, [0, 1]))
        if not share or self.mean_cosine > 1 - EVEN:
            return 0.0, np.zeros(GRADUAL)
        lengths = _gamma_quantiles(self.tumble_time_spread).reshape(GRADUAL[0], -1).mean(axis=1)

        def cosines(log_decay: float) -> np.ndarray:
            return np.exp(-np.exp(log_decay) * lengths)

        log_decay = brentq(lambda k: cosines(k).mean() - self.mean_cosine, -10, 100)
        return share, _diffused(cosines(log_decay)[:, None], dimensions)

    def circlings(self) -> np.ndarray:
        """Equally likely rates of circling."""
        return np.unique(
            [self.circling - self.circling_spread, self.circling + self.circling_spread]
        )

    def rate_factors(self) -> np.ndarray:
        """Equally likely factors of a cell's tumble rate, with mean 1."""
        if self.rate_spread < EVEN:
            return np.ones(1)

        def factors(width: float) -> np.ndarray:
            return np.exp(width * KINDS) / np.exp(width * KINDS).mean()

        return factors(brentq(lambda width: factors(width).std() - self.rate_spread, 0, 10))


_RANGES = {
    "speed_spread": (0, 2),
    "mean_cosine": (-1, 1),
    "tumble_time_spread": (0, 3),
    "tumble_speed": (0, 1),
    "turn_shape": (-1000, 1000),
    "speed_flutter": (0, 1),
    "circling": (-1e20, 1e20),
    "circling_spread": (0, 1e20),
    "reversals": (0, 1),
    "gradual_turns": (0, 1),
    "rate_spread": (0, 1.2),
}


def _diffused(cosine: np.ndarray, dimensions: int) -> np.ndarray:
    """Equally likely angles of a heading that has diffused until its mean cosine is `cosine`.

    In the plane the angle is normal. In space Fisher's law stands in for the heat kernel, with a
    rational approximation to its concentration.
    """
    level = (np.arange(GRADUAL[1]) + 0.5) / GRADUAL[1]
    cosine = cosine.clip(1e-4, 1 - 1e-9)
    if dimensions == 2:
        return np.sqrt(-2 * np.log(cosine)) * ndtri((1 + level) / 2)
    sharpness = cosine * (3 - cosine**2) / (1 - cosine**2)
    return np.arccos(np.clip(1 + np.log1p(level * np.expm1(-2 * sharpness)) / sharpness, -1, 1))


@lru_cache(maxsize=64)  # a search asks for the same few again and again
def _gamma_quantiles(spread: float) -> np.ndarray:
    """Equally likely values of the gamma law with mean 1 and the standard deviation `spread`."""
    if spread < EVEN:
        return np.ones(QUANTILES)
    values = gammaincinv(1 / spread**2, _LEVELS)
    return values / values.mean()


def require_dimensions(dimensions: int, gait: Gait | None = None) -> int:
    """Return `dimensions` if cells can swim in so many, and with this gait."""
    if dimensions not in (2, 3):
        raise InputError(f"dimensions is {dimensions}. Swimming cells need 2 or 3.")
    if gait is not None and (gait.circling or gait.circling_spread) and dimensions == 3:
        raise InputError("Cells circle only along a surface. Give 2 dimensions, or no circling.")
    return int(dimensions)
