"""Four ways to pick two terms of ten, on the linear systems of the paper's cases."""

import contextlib
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import orthogonal_mp_gram

from chemo_lab.paper.experiment import Experiment
from chemo_utils import InputError, get_case, relative_error
from chemo_utils.inverse.partinv import basis_pursuit, partinv
from chemo_utils.inverse.search import best_support

from .common import seconds, table, timed


def _matching_pursuit(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A is a Gram matrix, so this minimises the loss greedily, over terms of unit norm."""
    norms = np.sqrt(A.diagonal())
    return orthogonal_mp_gram(A / norms / norms[:, None], b / norms, n_nonzero_coefs=2) / norms


def _best_pursuit(truth: np.ndarray, psi: np.ndarray, A: np.ndarray, b: np.ndarray) -> float:
    """Basis pursuit gets the tolerance that suits the truth best."""
    errors = {}
    for tolerance in np.geomspace(1e-8, 1e-1, 15):
        with contextlib.suppress(InputError):  # no solution is that close
            c = basis_pursuit(A, b, tolerance=tolerance)
            errors[tolerance] = relative_error(psi @ c, psi @ truth)
    return min(errors, key=errors.__getitem__)


def report() -> str:
    rng, rows = np.random.default_rng(0), []
    for number, eps in itertools.product(range(1, 5), (1, 0.1, 0.01)):
        case = get_case(number)
        run = Experiment(case.model(eps), case.dictionary, quadrature="trapezoid")
        for data, fields in ("clean", run.data), ("5% noise", run.noisy(0.05, rng).isel(trial=0)):
            for part, (A, b) in run.losses(fields).items():
                truth = run.truth[part]
                methods: dict[str, Callable] = {
                    "PartInv, unit columns": lambda A, b: partinv(A, b, sparsity=2).coefficients,
                    "PartInv as printed": lambda A, b: (
                        partinv(A, b, sparsity=2, normalise=False).coefficients
                    ),
                    "basis pursuit": partial(
                        basis_pursuit, tolerance=_best_pursuit(truth, run.psi, A, b)
                    ),
                    "orthogonal matching pursuit": _matching_pursuit,
                    "exact search": partial(best_support, sparsity=2),
                }
                for name, method in methods.items():
                    c, time = timed(partial(method, A, b), budget=0.02)
                    right = set(np.argsort(-abs(c))[:2]) == set(np.flatnonzero(truth))
                    error = relative_error(run.psi @ c, run.kernel[part])
                    rows.append((data, name, right, error, time))
    runs = pd.DataFrame(rows, columns=["data", "method", "right", "error", "time"])
    return table(
        {
            "Data": data,
            "Method": name,
            "True terms": f"{group.right.sum()} of {len(group)}",
            "Median error": f"{group.error.median():.3%}",
            "Worst": f"{group.error.max():.2%}",
            "Time": seconds(group.time.median()),
        }
        for (data, name), group in runs.groupby(["data", "method"], sort=False)
    )
