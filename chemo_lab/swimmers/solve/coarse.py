"""The drift and the diffusion, from frames that are too far apart to show tumbles.

Let a₀, a₁, … be successive moves along the gradient, and let the correlation of moves fall by the
factor ρ with each further frame. The mean move at a place is m = (Γ + D') dt, where D' is the drift
that a varying diffusion adds. Write bₖ for aₖ less the m of the place where it starts. Then

    E[(aₙ - ρ aₙ₋₁) / (1 - ρ)] = E[m where aₙ₋₁ starts],
    E[b₀ (b₀ + 2 b₁ + … + 2 bₙ₋₁ + 2 bₙ / (1 - ρ))] = 2 D dt.

The first looks far enough ahead for the cell to have forgotten how it came. The second is the sum
of Green and Kubo, with its tail summed as a geometric series, and the camera's noise cancels in it.
Both are matched in bins of the place where a₀ starts.
"""

from typing import NamedTuple

import numpy as np

from ...inference.descent import Estimate, Linearisation, Move, descend
from ...inference.expansions import EVEN, expansion
from ...inference.priors import Prior, Quadratic
from ...inference.unknowns import GRID, MARGIN, Units
from .. import tuning
from ..data import Data
from ..data.steps import Steps
from ..data.survey import require_steps
from .bins import CENTRES, dispersion, place_bins, wave_totals


class CoarseSolution(NamedTuple):
    """An estimate whose two components are the diffusion and the drift, in these `units`."""

    estimate: Estimate[np.ndarray]
    units: np.ndarray


def _move(steps: Steps, rows: np.ndarray, later: int) -> np.ndarray:
    """The move so many frames after each of the `rows`, along the gradient as it is at that row."""
    move = np.zeros(rows.size)
    for axis in range(steps.coordinates):
        move += steps.move[rows + later, axis] * steps.outward[rows, axis]
    return move


def _ratio(steps: Steps, rows: np.ndarray, memory: float) -> float:
    """ρ, from three moves. The survey's memory errs on the long side, and bounds it."""
    start = _move(steps, rows, 0)
    start -= start.mean()
    first, second = (start @ _move(steps, rows, later) for later in (1, 2))
    slowest = np.exp(-1 / memory) if memory else 0.0
    return float(np.clip(second / first, 0, slowest)) if first > 0 else 0.0


def solve_coarse(data: Data, *, even: bool = False) -> CoarseSolution:
    """Match both means, with splines for the diffusion and the drift, or constants if `even`."""
    survey, domain = data.survey, data.domain
    steps, length = survey.steps, domain[1] - domain[0]
    n = max(2, min(int(np.ceil(tuning.SUMMED * survey.memory)), steps.typical_size // 2))
    rows = np.flatnonzero((steps.after >= n) & (steps.clearance > tuning.CLEAR * np.sqrt(n)))
    require_steps(rows.size)
    rho = _ratio(steps, rows, survey.memory)
    advance = (_move(steps, rows, n) - rho * _move(steps, rows, n - 1)) / (1 - rho)
    weights = np.r_[1, np.full(n - 1, 2), 2 / (1 - rho)]
    first_move = _move(steps, rows, 0)
    weighted_moves = sum(weight * _move(steps, rows, k) for k, weight in enumerate(weights))
    every_bin = place_bins(steps.place, domain)
    starts = [every_bin[rows + k] for k in range(n + 1)]
    bins, groups = starts[0], steps.group[rows]
    counts = np.bincount(bins, minlength=tuning.PLACES)
    journeys = np.zeros((counts.size, counts.size))  # the share of a bin's cells that reach another
    np.add.at(journeys, (bins, starts[n - 1]), 1 / counts[bins])

    # The two unknown profiles are D and Γ, in these units, with time counted in frames.
    diffusion_unit = advance.var() / 2
    drift_unit = max(tuning.DRIFT_SIZE * np.sqrt(diffusion_unit), abs(advance.mean()))
    units = np.array([diffusion_unit, drift_unit])
    unknowns = expansion(Units(domain[0], length, 1.0, 1.0), EVEN if even else None)
    start = unknowns.nearest(1.0, advance.mean() / drift_unit)
    of_diffusion, of_drift = units[:, None, None] * unknowns.kernel(start, CENTRES).slopes
    of_advance = of_drift + np.gradient(of_diffusion, length * CENTRES, axis=0)

    def misfit(residual: np.ndarray, design: np.ndarray, c: np.ndarray) -> Quadratic:
        # The scatter of a bin follows its own diffusion, but a bin of few steps borrows the mean.
        borrowed = tuning.BORROWED_STEPS * np.mean(residual**2)
        squares = np.bincount(bins, residual**2, tuning.PLACES) + borrowed
        variances = counts * squares / (counts + tuning.BORROWED_STEPS)
        factor = dispersion(wave_totals(residual, bins, groups), variances)
        error = np.sqrt(factor * variances).clip(1e-300)
        A = (counts / error)[:, None] * design
        return Quadratic(A, np.bincount(bins, residual, tuning.PLACES) / error + A @ c)

    def linearise(c: np.ndarray, _prior: Prior | None) -> Linearisation[np.ndarray]:
        m = of_advance @ c
        products = weighted_moves - sum(w * m[at] for w, at in zip(weights, starts, strict=True))
        products *= first_move - m[bins]
        parts = (
            misfit(advance - m[starts[n - 1]], journeys @ of_advance, c),
            misfit(products / 2 - (of_diffusion @ c)[bins], of_diffusion, c),
        )
        return Linearisation(
            unknowns,
            c,
            Quadratic.stack(parts),
            sizes=[1.0, 1.0],
            admissible=(unknowns.kernel(c).slopes[0], np.full(GRID.size, MARGIN)),
            move=lambda target, share: Move(c + share * (target - c)),
        )

    return CoarseSolution(descend(linearise, start, observations=rows.size), units / steps.dt)
