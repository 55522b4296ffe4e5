"""Familiar statistics of the tracks, beside those of the fitted model, for `Fit.resimulation`."""

import numpy as np
import xarray as xr

from .. import tuning
from ..data.steps import Steps, lengths
from ..data.survey import Survey, clear_starts
from ..solve import Solution

SOURCES = ["data", "model"]
SPEED_EDGES = np.linspace(0, 2.4, 41)  # in typical speeds
ANGLE_EDGES = np.linspace(0, 180, 31)
HEADING_EDGES = np.linspace(0, 180, 10)
PARTS = 3  # of the domain, so that a bias which changes its sign does not cancel


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2


def degrees_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle between each pair of rows."""
    sizes = (lengths(first) * lengths(second)).clip(1e-300)
    return np.degrees(np.arccos(np.clip(np.einsum("ni,ni->n", first, second) / sizes, -1, 1)))


def _squared_displacement(steps: Steps, lag: int) -> float:
    rows = clear_starts(steps, lag)
    if rows.size < tuning.LEAST_PAIRS:
        return np.nan
    return float(np.mean(lengths(steps.ways(rows, lag)) ** 2))


def _velocity_correlation(steps: Steps, lag: int) -> float:
    rows = clear_starts(steps, lag)
    if rows.size < tuning.LEAST_PAIRS:
        return np.nan
    return np.einsum("ni,ni", steps.move[rows], steps.move[rows + lag]) / (rows.size * steps.dt**2)


def statistics(steps: Steps, survey: Survey) -> xr.Dataset:
    """The densities of speed and of turning angle over a stride, and two functions of the lag."""
    stride, lags = survey.stride, survey.lags
    rows = clear_starts(steps, 2 * stride - 1)
    first, second = steps.ways(rows, stride), steps.ways(rows + stride, stride)
    angles = degrees_between(first, second)
    speeds, speed_edges = lengths(first) / (stride * steps.dt), SPEED_EDGES * survey.way / steps.dt

    def density(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        return np.histogram(values, edges)[0] / (np.diff(edges) * (values.size or np.nan))

    return xr.Dataset(
        {
            "speed_density": ("speed", density(speeds, speed_edges)),
            "angle_density": ("angle", density(angles, ANGLE_EDGES)),
            "velocity_correlation": ("lag", [_velocity_correlation(steps, lag) for lag in lags]),
            "squared_displacement": ("lag", [_squared_displacement(steps, lag) for lag in lags]),
        },
        {"speed": _middles(speed_edges), "angle": _middles(ANGLE_EDGES), "lag": lags * steps.dt},
    )


def diffusing(observed: xr.Dataset, drift: float, diffusion: float, coordinates: int) -> xr.Dataset:
    """All that a drift and a diffusion predict: how the squared displacement grows in the end."""
    growth = 2 * coordinates * diffusion * observed.lag + (drift * observed.lag) ** 2
    offset = (observed.squared_displacement - growth).isel(lag=1)
    return xr.full_like(observed, np.nan).assign(squared_displacement=growth + offset.values)


def _totals_by_heading(solution: Solution, chosen: slice) -> np.ndarray:
    """Over (part, heading): the sums of the trials' weights, rates, residuals and F's slopes."""
    problem, regression, p = solution.problem, solution.last.regression, solution.p
    survey, kernel, gain = problem.survey, problem.rates(p), problem.factor(p, "gain")
    shape = PARTS, HEADING_EDGES.size - 1
    totals = np.zeros((4, *shape))
    for tried in regression.batches:
        seen_rates = regression.rates(tried, *kernel)
        sensitivity = gain * regression.response.slope(seen_rates)
        residual = tried.score - gain * regression.response(seen_rates)
        past = tried.rows - survey.spacing
        angle = degrees_between(survey.steps.move[past], survey.steps.outward[past])
        classes = tried.bins * PARTS // tuning.PLACES, np.digitize(angle, HEADING_EDGES[1:-1])
        cell = np.ravel_multi_index(classes, shape)
        weight = tried.weight * (chosen.start <= tried.rows) * (tried.rows < chosen.stop)
        for total, values in zip(totals, (1.0, seen_rates, residual, sensitivity), strict=True):
            total += np.bincount(cell, weight * values, total.size).reshape(shape)
    return totals


def rate_against_heading(solution: Solution, chosen: slice) -> xr.Dataset:
    """The tumble rate by the angle to the gradient, in parts of the domain, for the `chosen` steps.

    The data's rate in a class of trials is the model's, plus the mean residual over F's slope.
    """
    weight, seen_rate, residual, sensitivity = _totals_by_heading(solution, chosen)
    edges = np.linspace(*solution.problem.domain, PARTS + 1)
    enough = np.where(weight >= tuning.LEAST_PAIRS, 1.0, np.nan)
    model = seen_rate / (enough * weight)
    data = model + residual / (enough * sensitivity)
    return xr.Dataset(
        {"tumble_rate": (("source", "part", "heading"), [data, model])},
        {
            "source": SOURCES,
            "heading": _middles(HEADING_EDGES),
            "part_start": ("part", edges[:-1]),
            "part_end": ("part", edges[1:]),
        },
    )


def beside(observed: xr.Dataset, model: xr.Dataset) -> xr.Dataset:
    """Both sets of statistics, along the dimension `source`."""
    return xr.concat([observed, model], "source").assign_coords(source=SOURCES)


def misfit(resimulation: list[xr.Dataset]) -> float:
    """The relative L² difference between the model's statistics and the data's, averaged."""
    squares = []
    for each in resimulation:
        for data, model in (values.values for values in each.data_vars.values()):
            if (known := np.isfinite(data - model)).any() and data[known].any():
                squares.append(np.sum((data - model)[known] ** 2) / np.sum(data[known] ** 2))
    return float(np.sqrt(np.mean(squares))) if squares else np.nan
