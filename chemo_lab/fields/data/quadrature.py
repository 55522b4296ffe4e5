"""The test functions of a weak form, and their integrals against data."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import splu

from .. import tuning
from .observations import UNDERFLOW


class Quadrature:
    """`count` test functions, B-splines that vanish at the ends of the data's `nodes`."""

    def __init__(self, nodes: np.ndarray, count: int) -> None:
        self.fine = np.linspace(nodes[0], nodes[-1], max(tuning.QUADRATURE_POINTS, nodes.size))
        knots = np.linspace(nodes[0], nodes[-1], count + tuning.DEGREE + 1)
        supports = sliding_window_view(knots, tuning.DEGREE + 2)
        elements = [BSpline.basis_element(support, False) for support in supports]
        self.value, self.slope, self.curvature = (
            np.nan_to_num([element(self.fine, order) for element in elements]) for order in range(3)
        )
        spline_knots = make_interp_spline(nodes, nodes).t
        self._collocation = splu(BSpline.design_matrix(nodes, spline_knots, 3).T.tocsc())
        self._integrals = BSpline.design_matrix(self.fine, spline_knots, 3).T.tocsr()

    def weights(self, functions: np.ndarray) -> np.ndarray:
        """Weights at the nodes that integrate `functions` times the data's cubic interpolant."""
        columns = functions.reshape(-1, self.fine.size).T * (self.fine[1] - self.fine[0])
        columns[[0, -1]] /= 2
        weights = self._collocation.solve(self._integrals @ columns) + UNDERFLOW
        return weights.T.reshape(*functions.shape[:-1], -1)

    def of_integral(self, functions: np.ndarray) -> np.ndarray:
        """Weights that do the same for the data's running integral, less its total's share."""
        beyond = -cumulative_trapezoid(functions, self.fine, initial=0)
        return self.weights(beyond - beyond.mean(axis=-1, keepdims=True))
