"""Derivatives of the implicit solver's solution with respect to many parameters at once."""

import numpy as np

from chemo_utils.forward.compiled import compiled
from chemo_utils.forward.implicit import GAMMA, blend, factorise, stage


@compiled(fastmath={"contract"}, error_model="numpy")
def _tangent_stage(
    factors: np.ndarray,
    a: float,
    h: float,
    state: tuple[np.ndarray, np.ndarray],
    design: np.ndarray,
    d_rho: np.ndarray,
    d_J: np.ndarray,
) -> None:
    """The derivative of `stage`, whose result is `state`. The parameter axis is the last."""
    rho, J = state
    n, size = rho.size - 1, d_rho.shape[1]
    for i in range(n):
        left, right, old, below = factors[0, i], factors[1, i], factors[2, i], factors[3, i]
        for p in range(size):
            known = left * d_rho[i, p] - right * d_rho[i + 1, p] + old * d_J[i + 1, p]
            d_J[i + 1, p] = known + below * d_J[i, p]
        source = (left + right) * h  # 2a over the pivot
        from_T0, from_T1 = source * J[i + 1], source * (rho[i] + rho[i + 1]) / 2
        for p in range(design.shape[2]):
            d_J[i + 1, p] -= from_T0 * design[0, i, p] + from_T1 * design[1, i, p]
    for i in range(n, -1, -1):
        if i > 0:
            upper = factors[4, i - 1]
            for p in range(size):
                d_J[i, p] += upper * d_J[i + 1, p]
        ratio = a / h * (2 if i == 0 or i == n else 1)
        for p in range(size):
            d_rho[i, p] -= ratio * (d_J[i + 1, p] - d_J[i, p])


@compiled(nogil=True, fastmath={"contract"}, error_model="numpy")
def advance(
    kernel: np.ndarray,
    design: np.ndarray,
    eps: float,
    h: float,
    span: float,
    walls: np.ndarray,
    d_walls: np.ndarray,
    state: tuple[np.ndarray, np.ndarray],
    tangent: tuple[np.ndarray, np.ndarray],
) -> None:
    """Carry (rho, J) and their derivatives across `span`, in place, as `implicit.march` would.

    `design` is the derivative of `kernel` with respect to the leading parameters. `walls` and
    `d_walls` hold the wall fluxes and their derivatives at each stage.
    """
    a = GAMMA * span / (len(walls) // 2)
    factors = factorise(kernel[0], kernel[1], eps, h, a)
    for k in range(0, len(walls), 2):
        first, d_first = (state[0].copy(), state[1].copy()), (tangent[0].copy(), tangent[1].copy())
        for j, (rho, J), (d_rho, d_J) in ((k, first, d_first), (k + 1, state, tangent)):
            if j > k:
                for part in range(2):
                    blend(state[part], first[part])
                    blend(tangent[part].ravel(), d_first[part].ravel())
            J[0], J[-1] = walls[j, 0], walls[j, 1]
            for p in range(d_J.shape[1]):
                d_J[0, p], d_J[-1, p] = d_walls[j, 0, p], d_walls[j, 1, p]
            stage(factors, a / h, rho, J)
            _tangent_stage(factors, a, h, (rho, J), design, d_rho, d_J)
