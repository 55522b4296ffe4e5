"""Regularisation chosen from the data, for problems that are quadratic in their coefficients.

Every estimator here ends each iteration with a chi-square |A c - y|² in units of its noise. A prior
is a matrix R, meaning c = R z with z standard normal. That is the same as the penalty
c' (R R')⁻¹ c, but it needs no inverse, and it can also hold coefficients at zero.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import nnls

from .tuning import AMPLITUDES, LENGTHS, LEVEL, LOOSE_LENGTH, ODDS

RANK = 1e-14  # an eigenvalue below this share of the largest is rounding error
TINY = 1e-150  # stands in for a zero norm; its square is still a floating-point number
SLACK = 1e6  # standard errors; a constraint that holds by more is moved in, to keep NNLS scaled
NNLS_PASSES = 50  # for each constraint; SciPy's 3 are too few where hundreds are nearly parallel
INFEASIBLE = 1e-12  # a residual of NNLS this small shows that the constraints contradict each other


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


@dataclass(frozen=True)
class Prior:
    """The prior c = `root` z, with z standard normal.

    Attributes:
        root: The matrix R, with one row for each coefficient.
        blocks: For splines, the diagonal blocks of R, one for each free component.
        envelope: For splines, a wider R for the intervals, which covers the choice of smoothing.
        rivals: For terms chosen from a dictionary, a root of the covariance of c that also covers
            the other choices that the data allow.
    """

    root: np.ndarray
    blocks: Sequence[np.ndarray] = ()
    rivals: np.ndarray | None = None
    envelope: np.ndarray | None = None


@dataclass(frozen=True)
class Quadratic:
    """The chi-square |A c - y|², up to a constant.

    Example:
        >>> one_reading = Quadratic(A=np.array([[1.0]]), y=np.array([4.0]))
        >>> c, S = one_reading.posterior(prior=np.array([[1.0]]))
        >>> print(f"{c[0]:.1f}, with variance {S[0, 0] ** 2:.1f}")  # halfway to the prior's zero
        2.0, with variance 0.5
    """

    A: np.ndarray
    y: np.ndarray

    @classmethod
    def from_normal_equations(cls, H: np.ndarray, g: np.ndarray, at: np.ndarray) -> "Quadratic":
        """The chi-square d' H d - 2 g' d in the step d = c - `at`."""
        scale = np.sqrt(H.diagonal()).clip(TINY)
        values, vectors = np.linalg.eigh(H / scale / scale[:, None])
        keep = values > RANK * values[-1]
        root, rows = np.sqrt(values[keep]), vectors[:, keep].T
        A = root[:, None] * rows * scale
        return cls(A, A @ at + rows @ (g / scale) / root)

    @classmethod
    def stack(cls, parts: Iterable["Quadratic"]) -> "Quadratic":
        """The sum of several chi-squares."""
        R = _triangle(np.vstack([np.column_stack([p.A, p.y]) for p in parts]))
        return cls(R[:, :-1], R[:, -1])

    def __call__(self, c: np.ndarray) -> float:
        return float(np.sum((self.A @ c - self.y) ** 2))

    def inflated(self, variance: float) -> "Quadratic":
        """The same chi-square if the noise has `variance` times the variance assumed."""
        return Quadratic(self.A / np.sqrt(variance), self.y / np.sqrt(variance))

    def marginal(self, keep: np.ndarray, prior: np.ndarray) -> "Quadratic":
        """The chi-square in the coefficients of the mask `keep`; the others follow `prior`.

        It is the minimum over z of |A_keep c + A_others R z - y|² + |z|².
        """
        k = prior.shape[1]
        top = np.column_stack([self.A[:, ~keep] @ prior, self.A[:, keep], self.y])
        R = _triangle(np.vstack([top, np.eye(k, top.shape[1])]))[k:]
        return Quadratic(R[:, k:-1], R[:, -1])

    def posterior(
        self, prior: np.ndarray, constraints: tuple[np.ndarray, np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The penalised estimate c, and S such that its covariance is S S'.

            S S' = R (I + R' A' A R)⁻¹ R',        c = S S' A' y.

        `constraints` = (G, h) restricts the estimate to G c ≥ h, by Lawson and Hanson's reduction
        to non-negative least squares. S takes no account of them.
        """
        k = prior.shape[1]
        top = np.column_stack([self.A @ prior, self.y])
        R = _triangle(np.vstack([top, np.eye(k, k + 1)]))
        S = solve_triangular(R[:k, :k], prior.T, trans="T").T
        c = S @ R[:k, k]
        if constraints is not None and ((short := constraints[1] - constraints[0] @ c) > 0).any():
            rows = constraints[0] @ S
            norms = np.linalg.norm(rows, axis=1).clip(TINY)
            distance = (short / norms).max()
            E = np.vstack([rows.T / norms, (short / norms / distance).clip(-SLACK)])
            target = np.eye(k + 1)[k]
            residual = E @ nnls(E, target, maxiter=NNLS_PASSES * E.shape[1])[0] - target
            if residual[k] < -INFEASIBLE:  # otherwise nothing in the prior's range is admissible
                c = c - distance * S @ residual[:k] / residual[k]
        return c, S


@cache
def correlation_root(size: int, length: float) -> np.ndarray:
    """A prior of unit variance for even spline coefficients, correlated over `length`.

    The correlation at a distance d is Matérn's of order 7/2 (Rasmussen and Williams 2006, §4.2):

        (1 + r + 2r²/5 + r³/15) exp(-r),        r = √7 d / length.

    It prefers smooth curves but, unlike the Gaussian one, lets the data impose a sharp feature.
    """
    u = np.linspace(0, 1, size)
    r = np.sqrt(7) * np.abs(u[:, None] - u) / length
    values, vectors = np.linalg.eigh((1 + r + 2 * r**2 / 5 + r**3 / 15) * np.exp(-r))
    return vectors * np.sqrt(values.clip(0))


def shapes(size: int) -> list[np.ndarray]:
    """The ways in which a component may vary, of unit mean variance, in the order of `ODDS`."""
    line = np.linspace(-1, 1, size)[:, None]
    return [*(correlation_root(size, length) for length in LENGTHS), line / line.std()]


def deviance(chi_square: Quadratic, shape: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Minus twice the log marginal likelihood of each prior R = `amplitude * shape`.

    That is y' K⁻¹ y + log det K, where K = I + A R R' A' is the covariance of y under the prior.
    """
    U, s, _ = np.linalg.svd(chi_square.A @ shape, full_matrices=False)
    inside = U.T @ chi_square.y
    variance = 1 + (amplitudes[:, None] * s) ** 2
    outside = np.sum((chi_square.y - U @ inside) ** 2)
    return outside + (inside**2 / variance + np.log(variance)).sum(axis=1)


def _weights(
    chi_square: Quadratic,
    shapes: Sequence[np.ndarray],
    amplitudes: np.ndarray,
    odds: Sequence[float] | float,
) -> np.ndarray:
    """The probability of each (shape, amplitude): its `odds` times its marginal likelihood."""
    scores = np.array([deviance(chi_square, shape, amplitudes) for shape in shapes])
    weights = np.reshape(odds, (-1, 1)) * np.exp(-(scores - scores.min()) / 2)
    return weights / weights.sum()


def average_prior(
    chi_square: Quadratic,
    shapes: Sequence[np.ndarray],
    amplitudes: np.ndarray,
    odds: Sequence[float] | float = 1.0,
) -> np.ndarray:
    """The one prior whose estimate is the average of those from the priors `amplitude * shape`.

    Candidate i has the weight w_i, its `odds` times its marginal likelihood, and the posterior
    covariance P_i. Its estimate P_i A' y is linear in P_i. So we want the prior C whose posterior
    covariance is P = Σ w_i P_i. By Woodbury's identity, with K_i as in `deviance`,

        C = (P⁻¹ - A' A)⁻¹ = P + P A' (Σ w_i K_i⁻¹)⁻¹ A P.

    The second form subtracts nothing, so it stays accurate however clean the data are.
    """
    weights = _weights(chi_square, shapes, amplitudes, odds)
    size = chi_square.A.shape[1]
    A = _triangle(np.vstack([chi_square.A, np.zeros((size, size))]))  # square, with the same A' A
    posterior_roots, inverse_roots, gain = [], [], np.zeros((size, size))
    for shape, weight in zip(shapes, weights, strict=True):
        R = np.pad(shape, [(0, 0), (0, size - shape.shape[1])])
        U, s, V_transposed = np.linalg.svd(A @ R)
        axes = R @ V_transposed.T
        inverse = 1 / (1 + (amplitudes[:, None] * s) ** 2)  # the eigenvalues of each K⁻¹
        variance = (weight * amplitudes**2) @ inverse
        posterior_roots.append(axes * np.sqrt(variance))
        inverse_roots.append(U * np.sqrt(weight @ inverse))
        gain += (axes * variance * s) @ U.T  # P A'
    second = solve_triangular(_triangle(np.hstack(inverse_roots).T), gain.T, trans="T").T
    return _triangle(np.hstack([*posterior_roots, second]).T).T


def envelope_prior(
    chi_square: Quadratic,
    shapes: Sequence[np.ndarray],
    amplitudes: np.ndarray,
    odds: Sequence[float] | float = 1.0,
) -> np.ndarray:
    """The prior Σ w_i C_i, with the candidates' covariances C_i and the weights of `average_prior`.

    At short wavelengths a rough candidate has so much more variance than a smooth one that it
    prevails even with a small weight. So this prior would make an estimate wavy. But it suits the
    intervals, which should allow for every roughness that the data have not ruled out.
    """
    variances = _weights(chi_square, shapes, amplitudes, odds) @ amplitudes**2
    parts = [np.sqrt(variance) * shape for variance, shape in zip(variances, shapes, strict=True)]
    return _triangle(np.hstack(parts).T).T


def spline_prior(size: int, scale: float, length: float = LOOSE_LENGTH) -> np.ndarray:
    """A loose prior: a component may vary by its own `scale` within `length` of the domain."""
    return scale * np.column_stack([correlation_root(size, length), np.full(size, LEVEL)])


def update_smoothing(
    chi_square: Quadratic, priors: Sequence[np.ndarray], scales: Sequence[float]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Update the spline prior of each component in turn, with the others held at theirs.

    `chi_square` is over the components' coefficients, one block after another. `priors` may start
    from `spline_prior`, and `scales` are the components' typical sizes. Each prior is a free level
    plus a variation, which is averaged over `shapes` and `AMPLITUDES`. The first list returned
    takes the `average_prior` of those, and the second their `envelope_prior`.
    """
    chosen, envelopes = list(priors), []
    block = np.repeat(np.arange(len(chosen)), [len(prior) for prior in chosen])
    for k, scale in enumerate(scales):
        size, others = len(chosen[k]), chosen[:k] + chosen[k + 1 :]
        own = chi_square.marginal(block == k, block_diag(*others)) if others else chi_square
        level = np.full((size, 1), LEVEL * scale)
        with_level = Quadratic(np.column_stack([own.A, own.A @ level]), own.y)
        in_variation = with_level.marginal(np.arange(size + 1) < size, np.eye(1))
        candidates = in_variation, shapes(size), scale * AMPLITUDES, ODDS
        chosen[k] = np.column_stack([average_prior(*candidates), level])
        envelopes.append(np.column_stack([envelope_prior(*candidates), level]))
    return chosen, envelopes
