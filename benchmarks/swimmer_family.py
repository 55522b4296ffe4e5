"""A seeded family of films of cells like E. coli, and the truth about each."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from chemo_lab.motility.gait import Gait
from chemo_lab.motility.long_time import drift_and_diffusion
from chemo_lab.motility.simulation import E_COLI, swim

CELLS, FRAMES, DT = 4000, 201, 0.1
SIDE = 1000.0  # of the box, in micrometres
PLACES = np.linspace(SIDE / 8, 7 * SIDE / 8, 61)  # the central three quarters, where we judge
PROFILES = ("tumble_rate", "tumble_bias", "drift", "diffusion")
SUBSTEPS = 20  # to a frame, in `_swim_in_small_steps`: a cell tumbles in one of about 200

Profile = Callable[[np.ndarray], np.ndarray]
Estimate = dict[str, np.ndarray]
"""The `speed`, and any of the `PROFILES` at the `PLACES`."""


class Condition(NamedTuple):
    """What swims, and what is seen of it.

    Attributes:
        trials: The number of films.
        dimensions: Those in which the cells swim.
        seen: The number of coordinates that the tracks keep.
        kinds: Equally common kinds of cell, each with its gait and a factor on its tumble rate.
        gradual: Whether a tumble turns the cell by diffusion, in a simulator of its own.
        steering: There, the mean cosine of a turn falls by this times the share by which the
            heading raised the tumble rate. So cells that head the right way also turn less.
    """

    trials: int
    dimensions: int = 2
    seen: int = 2
    kinds: tuple[tuple[Gait, float], ...] = ((E_COLI, 1.0),)
    gradual: bool = False
    steering: float = 0.0


def _wave(rng: np.random.Generator) -> Profile:
    """From a quarter to three quarters of a sine wave across the box, scaled to a peak of 1."""
    wavenumber, phase = rng.uniform(0.5, 1.5) * np.pi / SIDE, rng.uniform(0, 2 * np.pi)
    peak = np.abs(np.sin(wavenumber * np.linspace(0, SIDE) + phase)).max()
    return lambda x: np.sin(wavenumber * x + phase) / peak


def kernel(rng: np.random.Generator) -> tuple[Profile, Profile]:
    """A tumble rate and its bias."""
    level, swing, share = rng.uniform(0.8, 1.25), rng.uniform(0.1, 0.3), rng.uniform(0.15, 0.3)
    first, second = _wave(rng), _wave(rng)

    def rate(x: np.ndarray) -> np.ndarray:
        return level * (1 + swing * first(x))

    return rate, lambda x: share * second(x) * rate(x)


def _swim_in_small_steps(
    rate: Profile, bias: Profile, steering: float, rng: np.random.Generator
) -> pd.DataFrame:
    """E. coli in a plane, from code that the estimator does not share.

    A tumble is a spell of fast rotational diffusion, so a long tumble turns the cell further. The
    mean cosine of its turn is 1/(1 + diffusion·tumble_time), which sets that diffusion.
    """
    gait, h = E_COLI, DT / SUBSTEPS
    sigma = np.sqrt(np.log1p(gait.speed_spread**2))
    speed = gait.speed * rng.lognormal(-(sigma**2) / 2, sigma, CELLS)
    position, angle = rng.uniform(0, SIDE, (2, CELLS)), rng.uniform(0, 2 * np.pi, CELLS)
    tumbling, film = np.zeros(CELLS, dtype=bool), []
    cosine = np.full(CELLS, gait.mean_cosine)
    for frame in range(-FRAMES // 4, FRAMES):  # the first few seconds are not filmed
        local_rate, local_bias = rate(position[0]), bias(position[0])
        for _ in range(SUBSTEPS):
            heading = np.array([np.cos(angle), np.sin(angle)])
            position = position + (frame >= 0) * h * speed * ~tumbling * heading
            outside = (position < 0) | (position > SIDE)
            position = SIDE - np.abs(SIDE - np.abs(position))
            angle = np.where(outside[0], np.pi - angle, angle) * np.where(outside[1], -1, 1)
            excess = local_bias * heading[0]
            cosine = np.where(tumbling, cosine, gait.mean_cosine - steering * excess / local_rate)
            in_tumble = (1 / cosine - 1) / gait.tumble_time
            diffusion = np.where(tumbling, in_tumble, gait.rotational_diffusion)
            angle += np.sqrt(2 * diffusion * h) * rng.standard_normal(CELLS)
            leaving = np.where(tumbling, 1 / gait.tumble_time, local_rate + excess)
            tumbling ^= rng.random(CELLS) < leaving * h
        film.append(rng.normal(position, gait.localisation_noise))
    x, y = np.transpose(film[-FRAMES:], (1, 2, 0)).reshape(2, -1)
    track, frames = np.divmod(np.arange(x.size), FRAMES)
    return pd.DataFrame({"track": track, "t": DT * frames, "x": x, "y": y})


def _scaled(profile: Profile, factor: float) -> Profile:
    return lambda x: factor * profile(x)


def _without_steering(
    rate: np.ndarray, bias: np.ndarray, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rate and bias at which cells that do not steer would forget their heading as fast.

    Steering multiplies rate + bias·ω_x by 1 + gain·ω_x·bias/rate. The product has a term in ω_x²,
    which acts on the velocity as 3/4 does. Higher harmonics of the heading are neglected.
    """
    return rate + 0.75 * gain * bias**2 / rate, (1 + gain) * bias


def film(condition: Condition, seed: int, labelled: bool = False) -> tuple[pd.DataFrame, Estimate]:
    """The tracks, and the truth as a mean over the cells. A seed fixes the kernel.

    If `labelled`, the tracks keep the column `tumbling`, which no estimator may see.
    """
    rng = np.random.default_rng(seed)
    rate, bias = kernel(rng)
    d, cells = condition.dimensions, CELLS // len(condition.kinds)
    columns = ["track", "t", *"xyz"[: condition.seen], *["tumbling"] * labelled]
    groups, truths = [], []
    for k, (gait, factor) in enumerate(condition.kinds):
        own = _scaled(rate, factor), _scaled(bias, factor)
        if condition.gradual:
            tracks = _swim_in_small_steps(*own, condition.steering, rng)
        else:
            sizes = {"cells": cells, "frames": FRAMES, "dt": DT, "domain": (0.0, SIDE)}
            tracks = swim(*own, gait, rng=rng, dimensions=d, **sizes)  # type: ignore[arg-type]
        groups.append(tracks[columns].assign(track=tracks.track + k * cells))
        rates, biases = (profile(PLACES) for profile in own)
        felt = _without_steering(rates, biases, condition.steering / (1 - gait.mean_cosine))
        truths.append([rates, biases, *drift_and_diffusion(*felt, gait, d)])
    truth = dict(zip(PROFILES, np.mean(truths, axis=0), strict=True))
    speed = np.mean([gait.speed for gait, _ in condition.kinds])
    return pd.concat(groups, ignore_index=True), {"speed": np.array(speed)} | truth


def _like_e_coli(**changes: float) -> tuple[Gait, float]:
    return replace(E_COLI, **changes), 1.0


E_COLI_FILMS = {
    "in a plane": Condition(16),
    "in space": Condition(16, dimensions=3, seen=3),
    "in space, seen in a plane": Condition(16, dimensions=3),
}
OTHER_FILMS = {
    "turn gradually": Condition(2, gradual=True),
    "reverse in half their tumbles": Condition(2, kinds=(_like_e_coli(reversals=0.5),)),
    "circle either way": Condition(
        2, kinds=(_like_e_coli(circling=0.7), _like_e_coli(circling=-0.7))
    ),
    "differ in their rates": Condition(2, kinds=((E_COLI, 0.6), (E_COLI, 1.4))),
    "steer their turns": Condition(2, gradual=True, steering=1 / 3),
}
