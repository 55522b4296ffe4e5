"""The error and the coverage of `fit` with splines, over the random family of kernels."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import Fit, fit
from chemo_lab.family import kernel_scores, random_model
from chemo_utils import Model, add_noise, relative_error
from chemo_utils.bases import Splines
from chemo_utils.forward.spectral import solve_spectral
from chemo_utils.inverse.losses import FORMS, WEIGHTS, loss_for_T0, loss_for_T1, with_time_sums

from .calibration import save_fits
from .common import seconds, table
from .scores import scores_in, verdict

KERNELS = 40
DATA = {"ρ and J, 5% noise": (["rho", "J"], 0.05), "ρ alone, 2% noise": (["rho"], 0.02)}
SPLINE_COUNTS = (4, 5, 6, 7, 8, 10, 12, 16)  # that the paper's losses may choose from


def worse_part(scores: dict[str, float], result: Fit) -> dict[str, Any]:
    """The verdict on two scored quantities, and what the fit said."""
    names = [key.removesuffix("_error") for key in scores if key.endswith("_error")]
    return {
        **verdict(scores_in(scores, names)),
        "warned": bool(result.warnings),
        "both_covered": np.mean([scores[f"{name}_covered"] for name in names]),
        "found": any(each["findings"] for each in result.details["recording"]),
    }


def _paper(data: xr.Dataset, model: Model) -> dict[str, float]:
    """The least errors of the paper's losses, each told the other part, over all their options."""
    data, x = with_time_sums(data), np.linspace(-1.5, 1.5, 151)
    errors: dict[str, list[float]] = {"paper_T0": [], "paper_T1": []}
    for count in SPLINE_COUNTS:
        terms = Splines(model.domain, count)
        for form, weight in zip(FORMS, WEIGHTS, strict=True):  # the two losses share nothing
            losses = (
                loss_for_T0(data, terms, T1=model.T1, form=form, quadrature="trapezoid"),
                loss_for_T1(data, terms, T0=model.T0, weight=weight, quadrature="trapezoid"),
            )
            for found, loss, true in zip(errors.values(), losses, model.kernel(x), strict=True):
                found.append(relative_error(terms.values(x) @ np.linalg.solve(*loss), true))
    return {name: min(found) for name, found in errors.items()}


def _experiments() -> Iterator[tuple[str, Model, xr.Dataset]]:
    rng = np.random.default_rng(0)
    for (name, (fields, noise)), eps, _ in product(DATA.items(), (1, 0.1, 0.01), range(KERNELS)):
        model = random_model(rng, eps)
        yield name, model, add_noise(solve_spectral(model, modes=80), noise, rng)[fields]


def _trial(experiment: tuple[str, Model, xr.Dataset]) -> dict[str, Any]:
    name, model, data = experiment
    start = time.process_time()
    result = fit(data)
    row = {"family": name, "eps": model.eps, "time": time.process_time() - start}
    scores = kernel_scores(result.kernel, model)
    return row | worse_part(scores, result) | scores | (_paper(data, model) if "J" in data else {})


def _pair(values: pd.Series) -> str:
    return "–" if values.isna().any() else ", ".join(f"{value:.1%}" for value in values)


def _row(name: str, eps: str, fits: pd.DataFrame) -> dict[str, Any]:
    errors = fits[["T0_error", "T1_error"]]
    return {
        "Data": name,
        "ε": eps,
        "Median error": _pair(errors.median()),
        "Worst": _pair(errors.max()),
        "Covered": _pair(fits[["T0_covered", "T1_covered"]].mean()),
        "Fault found": fits.found.sum(),
        "Warned": fits.warned.sum(),
        "CPU time": seconds(fits.time.median()),
        "The paper's losses": _pair(fits[["paper_T0", "paper_T1"]].median()),
    }


def report() -> str:
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(pool.map(_trial, _experiments()))
    save_fits("smooth", fits.drop(columns="time"))
    groups = fits.groupby(["family", "eps"], sort=False)
    rows = [_row(str(name), f"{eps:g}", each) for (name, eps), each in groups]
    errors = fits[["T0_error", "T1_error"]].mean(axis=1)
    flux, density = errors.groupby(fits.family, sort=False).median()
    return (
        f"{table(rows)}\n\nOver all three values of ε, the mean error of the two parts has a "
        f"median of {flux:.1%} from ρ and J, and of {density:.1%} from ρ alone."
    )
