"""An oracle for tracks, which is told every turn, and each cell's heading at all times.

No estimator that sees only frames can know more. Turns from a heading are then a Poisson process.
With n turns and a time τ spent on that heading in a short stretch, the log-likelihood of the rate
λ there is n log λ - τ λ. The oracle maximises it with the same splines and priors as `fit`.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from chemo_lab.inference import priors
from chemo_lab.inference.descent import Estimate, Linearisation, Move, descend
from chemo_lab.inference.expansions import expansion
from chemo_lab.inference.tuning import SPLINES
from chemo_lab.inference.unknowns import Units
from chemo_utils import Model, relative_error
from chemo_utils.model import turning_rates

STRETCHES = 400  # of the channel, each far shorter than a spline
CENTRES = (np.arange(STRETCHES) + 0.5) / STRETCHES
HEADROOM = 1.01  # of the thinning's bound, since a rate may peak between two centres
CENTRAL = slice(STRETCHES // 8, -STRETCHES // 8)  # where errors are measured, as for `fit`


@dataclass(frozen=True)
class Film:
    """Simulated cells: their `tracks`, and the `turns` and `time` over (heading, stretch)."""

    model: Model
    tracks: pd.DataFrame
    turns: np.ndarray
    time: np.ndarray


def film(model: Model, cells: int, t: np.ndarray, rng: np.random.Generator) -> Film:
    """Simulate cells by thinning, as `run_and_tumble` does, and keep what happens between frames.

    A cell's phase runs round a circle of length 2: it heads right below 1, and left above.
    """
    left, right = model.domain
    x = left + (right - left) * CENTRES
    speed = model.speed / model.eps / (right - left)
    bound = HEADROOM * np.max(turning_rates(*model.kernel(x), model.eps))
    mass = np.r_[0, np.cumsum(model.initial_density(x))]
    phase = np.interp(mass[-1] * rng.random(cells), mass, np.linspace(0, 1, mass.size))
    phase = np.where(rng.random(cells) < 0.5, phase, 2 - phase)

    def place(phase: np.ndarray) -> np.ndarray:
        return right - (right - left) * np.abs(phase % 2 - 1)

    def count(phase: np.ndarray) -> np.ndarray:
        return np.histogram(phase % 2, 2 * STRETCHES, (0, 2))[0]

    now, seen = np.zeros(cells), np.empty((cells, t.size))
    turns, crossings = np.zeros((2, 2 * STRETCHES))
    while now.min() < t[-1]:
        later = np.minimum(now + rng.exponential(1 / bound, cells), t[-1])
        cell, frame = np.nonzero((now[:, None] <= t) & (t <= later[:, None]))
        seen[cell, frame] = phase[cell] + speed * (t[frame] - now[cell])
        end = phase + speed * (later - now)
        net = count(phase) - count(end)  # a run crosses half of its first and last stretches
        crossings += np.cumsum(net) - net / 2 + np.sum(end // 2)
        now, phase = later, end % 2
        rate = np.where(phase < 1, *turning_rates(*model.kernel(place(phase)), model.eps))
        turned = (bound * rng.random(cells) < rate) & (now < t[-1])
        turns += count(phase[turned])
        phase[turned] = 2 - phase[turned]

    def by_heading(values: np.ndarray) -> np.ndarray:
        return np.stack([values[:STRETCHES], values[: STRETCHES - 1 : -1]])

    track = np.repeat(np.arange(cells), t.size)
    tracks = pd.DataFrame({"track": track, "t": np.tile(t, cells), "x": place(seen).ravel()})
    return Film(model, tracks, by_heading(turns), by_heading(crossings) / STRETCHES / speed)


def estimate(seen: Film) -> Estimate[np.ndarray]:
    """The penalised maximum of the Poisson likelihood, by Fisher scoring."""
    model, (left, right) = seen.model, seen.model.domain
    units = Units(left, right - left, 1.0, model.speed)
    unknowns = expansion(units)
    slopes = unknowns.kernel(np.zeros(unknowns.size), CENTRES).slopes
    T0, T1 = slopes * np.reshape(units.kernel, (2, 1, 1))
    design = np.vstack(turning_rates(T0, T1, model.eps))
    turns, time = seen.turns.ravel(), seen.time.ravel()

    def linearise(c: np.ndarray, _prior: object) -> Linearisation[np.ndarray]:
        rate = design @ c
        information = design.T @ (design * (time / rate)[:, None])
        score = design.T @ (turns / rate - time)
        return Linearisation(
            unknowns,
            c,
            priors.Quadratic.from_normal_equations(information, score, c),
            unknowns.sizes(c),
            unknowns.constraints(c, model.eps * units.flux),
            lambda target, share: Move(c + share * (target - c)),
        )

    level = model.eps**2 * turns.sum() / time.sum() / units.kernel[0]
    return descend(linearise, np.repeat([level, 0.0], SPLINES), observations=int(turns.sum()))


def errors(seen: Film) -> dict[str, float]:
    """The oracle's relative errors, and the least that any one smoothing would have given it.

    The second, as in `T0_hindsight`, picks the smoothing by looking at the truth.
    """
    found = estimate(seen)
    local, (left, right) = found.local, seen.model.domain
    x = left + (right - left) * CENTRES[CENTRAL]
    scores: dict[str, float] = {}
    for k, truth in enumerate(seen.model.kernel(x)):
        candidates = [found.point]
        for shape, amplitude in product(priors.shapes(SPLINES), priors.AMPLITUDES):
            blocks = list(found.prior.blocks)
            varying = np.column_stack([amplitude * shape, np.full(SPLINES, priors.LEVEL)])
            blocks[k] = local.sizes[k] * varying
            candidates.append(local.chi_square.posterior(block_diag(*blocks))[0])
        each = [relative_error(local.unknowns.profile(c, k)(x), truth) for c in candidates]
        scores |= {f"T{k}_oracle": each[0], f"T{k}_hindsight": min(each)}
    return scores
