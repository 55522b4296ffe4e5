"""How well a planned experiment could determine the kernel, before any data are taken."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from chemo_utils.bases import Dictionary
from chemo_utils.errors import require_positive
from chemo_utils.forward.implicit import solve_implicit
from chemo_utils.model import Model

from .priors import Quadratic


def _sensitivities(model: Model, basis: Dictionary, fields: list[str], **grid: Any) -> np.ndarray:
    """The derivative of each value in each coefficient, over its frame's root mean square."""

    def solve(changed: Model) -> np.ndarray:
        return solve_implicit(changed, **grid)[fields].to_dataarray().values[:, 1:]

    x = model.grid(801)
    T0, T1 = model.kernel(x)
    steps = 1e-5 / (np.abs(basis.values(x)).T / (T0 - model.eps * np.abs(T1))).max(axis=1)
    base, columns = solve(model), []
    size = np.sqrt(np.mean(base**2, axis=2, keepdims=True))
    for name in ("T0", "T1"):
        for term, step in zip(basis.terms, steps, strict=True):
            part = getattr(model, name)
            changed = model.replace(**{name: lambda x, p=part, f=term, s=step: p(x) + s * f(x)})
            columns.append(
                ((solve(changed) - base) / (step * size.clip(1e-9 * size.max()))).ravel()
            )
    return np.column_stack(columns)


def cramer_rao(
    experiments: Model | Sequence[Model],
    basis: Dictionary,
    *,
    noise: float,
    flux: bool = True,
    time: float = 1.0,
    frames: int = 101,
    points: int = 201,
) -> xr.Dataset:
    """The least standard deviation of any unbiased estimate of `T0` and `T1`, over `x`.

    The bound is the inverse of the Fisher information. It takes both components as unknown
    within `basis`, the initial state as known, and the noise as that of `add_noise`. Several
    `experiments` differ in their initial states and share a kernel and a domain.
    """
    models = [experiments] if isinstance(experiments, Model) else list(experiments)
    fields = ["rho", "J"] if flux else ["rho"]
    grid = {"time": time, "frames": frames, "points": points, "refine": -(-200 // (points - 1))}
    rows = np.vstack([_sensitivities(model, basis, fields, **grid) for model in models])
    misfit = Quadratic(rows / require_positive("noise", noise), np.zeros(len(rows)))
    # A prior far wider than any kernel keeps the bound finite where the data say nothing.
    root = misfit.posterior(1e9 * np.eye(2 * len(basis)))[1].reshape(2, len(basis), -1)
    x = models[0].grid(201)
    T0, T1 = np.linalg.norm(basis.values(x) @ root, axis=2)
    return xr.Dataset({"T0": ("x", T0), "T1": ("x", T1)}, coords={"x": x})
