"""What the microscope added to one experiment, as curves with intervals."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from ...inference.intervals import Quantity, Uncertain
from ..solve.experiment import Experiment
from ..solve.faults import wall_splines

FLUX_SAMPLES = 401  # even in the square root of time, to integrate the flux through an end


def _inflow_basis(experiment: Experiment) -> np.ndarray:
    """For each wall spline, the cells that have passed by each frame, over those of the first."""
    data, state = experiment.likelihood.data, experiment.state
    shares = np.linspace(0, 1, FLUX_SAMPLES) ** 2
    times = shares * data.t[-1]
    running = cumulative_trapezoid(wall_splines(shares), times, axis=0, initial=0)
    basis = np.column_stack([np.interp(data.t, times, column) for column in running.T])
    speed = experiment.likelihood.fine.speed_model.at(state.parts["speed"])[1]
    return basis * speed / np.trapezoid(state.cells[0, 0], data.x)


def recording_curves(experiment: Experiment, root: np.ndarray, source: xr.Dataset) -> xr.Dataset:
    """One of `Fit.recording`. The given parts are included, and `root` is the experiment's own."""
    likelihood, state = experiment.likelihood, experiment.state
    data, unit = likelihood.data, likelihood.data.field_units[0].item()
    held = {name: np.zeros((part.size, root.shape[1])) for name, part in state.parts.items()}
    roots = held | experiment.layout.split(root)

    def curve(name: str, basis: np.ndarray, part: slice = slice(None)) -> Uncertain:
        return Uncertain(basis @ state.parts[name][part], basis @ roots[name][part])

    optical = {name: curve(name, basis) for name, basis in likelihood.bases.items()}
    background = optical["background"] + optical["pattern"]  # after the flat field was applied
    inflow = _inflow_basis(experiment)
    left, right = slice(inflow.shape[1]), slice(inflow.shape[1], None)
    curves = {
        "background": ("x", background * (unit * data.lighting) + data.offset),
        "lighting": ("x", optical["lighting"].exp() * data.lighting),
        "brightness": ("t", optical["brightness"].exp() * (1 + state.flickers) * data.brightness),
        "inflow_left": ("t", curve("ends", inflow, left)),
        "inflow_right": ("t", -curve("ends", inflow, right)),
    }
    variables: dict[str, Any] = {"cells": (("t", "x"), unit * state.cells[0])}
    for name, (axis, estimate) in curves.items():
        variables |= {key: (axis, end) for key, end in Quantity(estimate).interval(name).items()}
    units = {key: source.attrs.get(key, "") for key in ("t_unit", "x_unit")}
    return xr.Dataset(variables, {"t": source.t.values, "x": source.x.values}, units)
