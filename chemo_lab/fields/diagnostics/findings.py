"""What a fit found of the recording, as a summary and as sentences."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...inference.intervals import Z95
from .. import tuning
from ..solve.experiment import Experiment

SMALL = 0.05  # below this share, a tenth of a per cent is worth printing
FAULTS = {  # of the fit, behind each entry of the summary
    "background": frozenset({"background", "pattern"}),
    "brightness": frozenset({"brightness"}),
    "lighting": frozenset({"lighting"}),
    "ends": frozenset({"ends"}),
}
SIDES = ("left", "right")
WEAK = "The evidence for that is weak."


def without_findings(experiment: Experiment, root: np.ndarray) -> tuple[Experiment, np.ndarray]:
    """An experiment and its own `root`, for a report that puts nothing down to the microscope."""
    state, verdict = experiment.state, experiment.verdict
    stated = {"ends"} if experiment.likelihood.data.recording.ends == "open" else set()
    dropped = experiment.likelihood.faults.keys() - stated - {"initial flux"}
    parts = {name: part * (name not in dropped) for name, part in state.parts.items()}
    root = root.copy()
    for name in dropped:
        root[experiment.layout[name]] = 0
    flickers = np.zeros_like(state.flickers)
    state = replace(state, parts=parts, cells=state.predicted, flickers=flickers, flicker=0.0)
    verdict = replace(verdict, present=verdict.present - dropped)
    return replace(experiment, state=state, verdict=verdict), root


def recording_summary(
    experiment: Experiment, curves: xr.Dataset, *, judged: bool = True
) -> dict[str, Any]:
    """One entry of `Fit.details["recording"]`."""
    likelihood, present = experiment.likelihood, experiment.verdict.present
    data, parts = likelihood.data, experiment.state.parts
    flicker = experiment.state.flicker
    background, lighting = curves.background.values, curves.lighting.values
    cells = float(np.abs(curves.cells.values).mean())
    brightness, light, level = likelihood.curves(parts)
    inflows = curves.inflow_left.values, curves.inflow_right.values
    sizes = {
        "background": np.abs(level).max() * bool(FAULTS["background"] & present),
        "brightness": max(np.ptp(brightness) * ("brightness" in present), flicker),
        "lighting": np.ptp(light) * ("lighting" in present),
        "ends": np.abs(inflows).max() * ("ends" in present),
    }
    smooth = brightness * data.brightness
    summary: dict[str, Any] = {
        "background": {
            "value": float(background.mean()),
            "error": float((curves.background_high.values - background).mean() / Z95),
            "share": float(background.mean() / cells),
            "uneven": "pattern" in present,
        },
        "brightness": {"change": float(smooth[-1] / smooth[0] - 1), "flicker": flicker},
        "lighting": {"dimmest": float(lighting.min() / lighting.max())},
        "ends": {"net_inflow": float(inflows[0][-1] + inflows[1][-1])},
    }
    for name, size in sizes.items():
        status = data.recording.status(name)
        if status == "auto":
            status = "found" if size >= tuning.NOTICEABLE else "not found"
            status = status if judged else "not judged"
        summary[name] = {"status": status, **summary[name]}
    doubtful = {
        name
        for name, faults in FAULTS.items()
        if faults & present and experiment.verdict.doubt(faults) > tuning.DOUBTFUL
    }
    findings = [
        f"{sentence} {WEAK}" if name in doubtful else sentence
        for name, sentence in _sentences(summary, curves)
    ]
    return summary | {
        "stuck": parts["stuck"].item(),
        "gamma": float(np.exp(parts["gamma"].item())),
        "noise": "counts" if data.counted else "empirical",
        "findings": findings,
    }


def _percent(share: float, sign: str = "") -> str:
    """In whole per cents, unless it is small."""
    return f"{share:{sign}.{int(abs(share) < SMALL)}%}"


def _sentences(summary: dict[str, Any], curves: xr.Dataset) -> Iterator[tuple[str, str]]:
    """Each finding in words, after the name of what it concerns."""
    found = {name: entry for name, entry in summary.items() if entry["status"] == "found"}
    if entry := found.get("background"):
        kind = "an uneven but fixed background, with a mean" if entry["uneven"] else "a background"
        decimals = -int(np.floor(np.log10(entry["error"]))) if entry["error"] else 0
        value = np.format_float_positional(round(entry["value"], decimals), trim="-")
        share = f"{_percent(entry['share'])} of the cells' mean signal"
        yield "background", f"There is {kind} of {value}, which is {share}."
    if (entry := found.get("brightness")) and abs(entry["change"]) >= tuning.NOTICEABLE:
        way, cause = ("rises", "growth") if entry["change"] > 0 else ("falls", "bleaching")
        change = f"{way} by {_percent(abs(entry['change']))}"
        yield "brightness", f"The brightness {change} during the recording, as with {cause}."
    elif entry and not entry["flicker"]:
        yield "brightness", "The brightness wanders during the recording, and ends as it began."
    if entry and entry["flicker"]:
        yield "flicker", f"The brightness flickers by {_percent(entry['flicker'])} between frames."
    if entry := found.get("lighting"):
        place = f"{float(curves.lighting.idxmin()):.4g} {curves.x_unit}".strip()
        dimmer = f"{_percent(1 - entry['dimmest'])} dimmer than at its brightest"
        yield "lighting", f"The light is uneven: at x = {place} it is {dimmer}."
    if "ends" in found:
        left, right = (_percent(float(curves[f"inflow_{side}"][-1]), "+") for side in SIDES)
        inflow = f"{left} of the first frame's cells on the left, and {right} on the right"
        yield "ends", f"Cells pass through the ends. The net inflow is {inflow}."
