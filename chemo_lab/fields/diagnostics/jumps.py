"""A test for a jump in the kernel, which splines round off and their intervals do not cover."""

import numpy as np
from scipy.linalg import block_diag

from ...inference.descent import Estimate
from ...inference.notices import Notice
from ...inference.priors import Quadratic, shapes
from ...inference.tuning import AMPLITUDES, LEVEL, ODDS
from ...inference.unknowns import GRID
from .. import tuning


def _evidence(chi_square: Quadratic, size: float, steps: np.ndarray) -> np.ndarray:
    """The log Bayes factor of a smooth curve plus each of `steps`, against the curve alone.

    A step with the image a adds a a' to the covariance K of y. That takes (a'K⁻¹y)² / (1 + a'K⁻¹a)
    from the deviance, and adds log(1 + a'K⁻¹a).
    """
    images = np.column_stack([chi_square.y, chi_square.A @ steps])
    without, with_step = [], []
    for shape, odds in zip(shapes(len(steps)), ODDS, strict=True):
        U, s, _ = np.linalg.svd(chi_square.A @ shape)
        variance = 1 + (size * AMPLITUDES[:, None] * np.pad(s, (0, len(U) - s.size))) ** 2
        y, a = np.hsplit(U.T @ images, [1])
        smooth = (1 / variance) @ y**2 + np.log(variance).sum(axis=1, keepdims=True)
        spread = 1 + (1 / variance) @ a**2
        gain = ((1 / variance) @ (a * y)) ** 2 / spread - np.log(spread)
        without.append(np.log(odds) - smooth / 2)
        with_step.append(without[-1] + gain / 2)
    return np.logaddexp.reduce(np.vstack(with_step)) - np.logaddexp.reduce(np.vstack(without))


def jump_warnings(estimate: Estimate) -> list[Notice]:
    """A warning for each component that seems to jump."""
    local = estimate.local
    unknowns, blocks = local.unknowns, estimate.prior.blocks
    if not unknowns.smooth:
        return []
    terms = len(blocks[0])
    splines = unknowns.kernel(local.c).slopes[unknowns.free[0], :, :terms]
    steps = np.linalg.lstsq(splines, (GRID[:, None] > tuning.JUMP_PLACES) - 0.5)[0]
    block = np.arange(local.parameters.size) // terms
    warnings = []
    for k, (component, size) in enumerate(zip(unknowns.free, local.sizes, strict=True)):
        others = block_diag(*blocks[:k], *blocks[k + 1 :], local.own_prior)
        alone = local.chi_square.marginal(block == k, others)
        with_level = Quadratic(np.column_stack([alone.A, alone.A.sum(axis=1)]), alone.y)
        variation = with_level.marginal(np.arange(terms + 1) < terms, np.array([[LEVEL * size]]))
        evidence = _evidence(variation, size, tuning.JUMP_HEIGHT * size * steps)
        anywhere = np.logaddexp.reduce(evidence) - np.log(evidence.size)
        if 2 * anywhere > tuning.JUMP_PRICE:
            x = unknowns.units.places(tuning.JUMP_PLACES)[evidence.argmax()]
            text = (
                f"T{component} seems to jump near x = {x:.3g}, more sharply than the splines can "
                "follow. The estimate rounds the jump off and ripples beside it, and the intervals "
                "there are too narrow. If a jump is expected, give a basis with a term such as "
                f"tanh(k*(x{-x:+.3g})), for a large k."
            )
            warnings.append(Notice(text, "jump"))
    return warnings
