"""Sparse selection from a dictionary, with the number of terms chosen from the data.

A support is a set of terms. Its score is the Bayesian information criterion of Schwarz (1978),

    chi-square of its best fit + (number of terms) · log(number of observations),

and the least score wins. There are too many supports to try, so a beam search adds one term at a
time to each of the best supports of the size before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import tuning
from .priors import Quadratic

IN_SPAN = 1e-14  # a unit column with less than this squared length left is rounding error
FLAT = 1e8  # a kept term's prior deviation, in units of its own standard error
TINY = 1e-100  # stands for the length of a column of zeros, so that it can divide


@dataclass(frozen=True)
class _Choice:
    """A support, fitted: its score, the prior that frees it, and the posterior's mean and root."""

    score: float
    prior: np.ndarray
    coefficients: np.ndarray
    covariance_root: np.ndarray


def _grow(A: np.ndarray, y: np.ndarray, supports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best supports with one more column of `A`, and their chi-squares, best first."""
    # Take out of every column, and out of y, what each support already spans.
    Q = np.linalg.qr(A.T[supports].transpose(0, 2, 1)).Q
    both = np.column_stack([A, y])
    rest = both - Q @ (Q.transpose(0, 2, 1) @ both)
    columns, residual = rest[..., :-1], rest[..., -1:]

    # Fit what is left of y with what is left of each column.
    lengths = (columns**2).sum(axis=1)
    weights = (columns * residual).sum(axis=1) / lengths.clip(IN_SPAN)
    chi_squares = ((residual - columns * weights[:, None]) ** 2).sum(axis=1)
    parent, new = np.nonzero(lengths > IN_SPAN)

    # A support of k terms can arise from k parents, so keep k beams before dropping repeats.
    terms = supports.shape[1] + 1
    order = np.argsort(chi_squares[parent, new], kind="stable")[: tuning.BEAM * terms]
    grown = np.sort(np.column_stack([supports[parent[order]], new[order]]), axis=1)
    distinct = np.sort(np.unique(grown, axis=0, return_index=True)[1])[: tuning.BEAM]
    return grown[distinct], chi_squares[parent, new][order][distinct]


def _search(
    A: np.ndarray, y: np.ndarray, sizes: Sequence[int], price: float
) -> list[tuple[float, np.ndarray]]:
    """Supports with a term from every block, and their scores without constraints, best first."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    first_terms = np.cumsum([0, *sizes[:-1]])
    candidates = [(np.inf, first_terms)]  # for data that support no term at all
    supports = np.empty((1, 0), dtype=int)
    while len(supports) and supports.shape[1] < min(A.shape):
        if supports.shape[1] >= candidates[0][1].size + tuning.LOOK_AHEAD:
            break
        supports, chi_squares = _grow(A, y, supports)
        scores = chi_squares + price * supports.shape[1]
        complete = np.all([(block[supports] == k).any(axis=1) for k in range(len(sizes))], axis=0)
        candidates += zip(scores[complete], supports[complete], strict=True)
        candidates.sort(key=lambda candidate: candidate[0])
    return candidates[: tuning.BEAM]


def choose_terms(
    misfit: Quadratic,
    sizes: Sequence[int],
    observations: int,
    constraints: tuple[np.ndarray, np.ndarray] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Choose the support with the least score.

    Args:
        misfit: The chi-square, as a quadratic in the coefficients.
        sizes: The coefficients come in blocks of these sizes, one for each component of the
            kernel. Every block keeps at least one term.
        observations: The number of data.
        constraints: G and h. A support is scored by its best fit with G c ≥ h.

    Returns:
        The root of a prior that frees the chosen terms and holds the others at zero, and a root of
        the covariance that also covers the rival supports, each weighted by exp(-score / 2).
    """
    lengths = np.linalg.norm(misfit.A, axis=0).clip(TINY)
    price = np.log(observations)

    def fitted(support: np.ndarray) -> _Choice:
        prior = np.diag(FLAT / lengths)[:, support]
        coefficients, root = misfit.posterior(prior, constraints)
        return _Choice(misfit(coefficients) + price * support.size, prior, coefficients, root)

    # Constraints only raise a score, so the search can stop once the bounds pass the best.
    (_, favourite), *others = _search(misfit.A / lengths, misfit.y, sizes, price)
    choices = [fitted(favourite)]
    for bound, support in others:
        least = min(choice.score for choice in choices)
        if bound > least + tuning.RIVAL or (bound > least and len(choices) > tuning.MOST_RIVALS):
            break
        choices.append(fitted(support))

    choices.sort(key=lambda choice: choice.score)
    best = choices[0]
    weights = np.exp([(best.score - choice.score) / 2 for choice in choices])
    spread = [
        np.sqrt(weight) * np.c_[choice.covariance_root, choice.coefficients - best.coefficients]
        for weight, choice in zip(weights / weights.sum(), choices, strict=True)
    ]
    return best.prior, np.hstack(spread)
