"""A fit, read back from its folder; and `posterior.npz`, the file that exists for that purpose."""

import json
import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import make_interp_spline

from chemo_utils.errors import InputError
from chemo_utils.model import Profile

from .inference.fitted_profile import FittedProfile
from .inference.intervals import ENDS, Quantity, Uncertain
from .inference.law.response import FittedResponse
from .inference.law.summary import LawSummary
from .inference.notices import Notice
from .inference.posterior import Posterior, Transport
from .inference.result import Estimator, Fit, estimator_for
from .io.table_text import as_given

FORMAT = 1
"""The version of the layout of a fit's files. Keys may be added within one, but not changed."""

POSTERIOR = "posterior.npz"
# The points at which T0 and T1 are kept. They include every knot, so splines come back exactly.
SAMPLES = 2401
SAME = 1e-6  # of a column's peak: files of one fit agree so well, even if a spreadsheet saved them
_CURVES = ("T0", "T1", "rate_plus", "rate_minus", "drift", "diffusion")
_TRANSPORT = ("T0", "T1", "inertia")


def write_posterior(posterior: Posterior, path: Path) -> None:
    """Save `posterior` as plain arrays. The manual lists them."""
    transport = posterior.transport
    groups = {
        "curves": posterior.curves,
        "numbers": posterior.numbers,
        "transport": {name: Quantity(getattr(transport, name)) for name in _TRANSPORT},
    }
    fine = np.linspace(posterior.x[0], posterior.x[-1], SAMPLES)
    arrays: dict[str, Any] = {
        "x": posterior.x,
        "profiles": [profile(fine) + np.zeros(SAMPLES) for profile in posterior.profiles],
        "walls": transport.walls,
        "speed_spread": transport.speed_spread,
    }
    for group, quantities in groups.items():
        for name, quantity in quantities.items():
            arrays[f"{group}/{name}/value"] = quantity.normal.value
            arrays[f"{group}/{name}/root"] = quantity.normal.root
            arrays[f"{group}/{name}/link"] = quantity.link
            arrays[f"{group}/{name}/limits"] = quantity.low, quantity.high
    if posterior.response is not None:
        arrays |= {f"law.{name}": each for name, each in posterior.response.as_arrays().items()}
    np.savez(path, **arrays)


def _profiles(x: np.ndarray, values: np.ndarray) -> tuple[Profile, Profile]:
    """T0 and T1, as cubic splines through their `values` at even points over the range of `x`."""
    domain = float(x[0]), float(x[-1])
    points = np.linspace(*domain, len(values[0]))
    T0, T1 = (make_interp_spline(points, each, check_finite=False) for each in values)
    return FittedProfile("T0", T0, domain), FittedProfile("T1", T1, domain)


def _read_posterior(path: Path, eps: float) -> Posterior:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    groups: dict[str, dict[str, Quantity]] = {"curves": {}, "numbers": {}, "transport": {}}
    for stem in (key.removesuffix("/root") for key in arrays if key.endswith("/root")):
        group, name = stem.split("/")
        normal = Uncertain(arrays[f"{stem}/value"], arrays[f"{stem}/root"])
        quantity = Quantity(normal, arrays[f"{stem}/link"].item(), *arrays[f"{stem}/limits"])
        groups.setdefault(group, {})[name] = quantity
    T0, T1, inertia = (groups["transport"][name].normal for name in _TRANSPORT)
    transport = Transport(T0, T1, inertia, tuple(arrays["walls"]), arrays["speed_spread"].item())
    x, profiles = arrays["x"], _profiles(arrays["x"], arrays["profiles"])
    law = {key.removeprefix("law."): arrays[key] for key in arrays if key.startswith("law.")}
    response = FittedResponse.from_arrays(law) if law else None
    curves, numbers = groups["curves"], groups["numbers"]
    return Posterior(x, eps, profiles, curves, numbers, transport, response=response)


def _with_nan(value: Any) -> Any:
    """JSON has null where a number was not finite."""
    if isinstance(value, dict):
        return {key: _with_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nan(item) for item in value]
    return math.nan if value is None else value


def _read_law(law: LawSummary) -> LawSummary:
    """With infinite ends again, where JSON has null."""
    for each in law["parameters"].values():
        each["value"] = float(np.fmin(each["value"], np.inf))
        each["low"] = float(np.fmax(each["low"], -np.inf))
        each["high"] = float(np.fmin(each["high"], np.inf))
    return law


def _read_kernel(path: Path, centre: Mapping[str, float]) -> xr.Dataset:
    """`kernel.csv`, whose middle row `fit.json` repeats as `centre`."""
    table = pd.read_csv(path, encoding="utf-8-sig")
    columns = list(dict.fromkeys(["x", *(name + end for name in _CURVES for end in ENDS), *centre]))
    if missing := [name for name in columns if name not in table]:
        raise ValueError(f"its first line names no column {missing[0]}, between commas")
    if len(table) < 2:
        raise ValueError("its rows are missing")
    kernel = table[columns].astype(float).set_index("x").to_xarray()
    spacing = np.diff(kernel.x)
    in_order = spacing[0] > 0 and np.allclose(spacing, spacing[0], rtol=0.01, atol=0)
    middle = kernel.isel(x=kernel.x.size // 2)
    if not in_order or not all(_agree(kernel, name, middle[name], centre[name]) for name in centre):
        raise ValueError("its rows are not those that fit.json describes")
    return kernel


def _agree(kernel: xr.Dataset, name: str, found: Any, expected: Any) -> bool:
    peak = np.abs(np.nan_to_num(kernel[name].values)).max()
    return np.allclose(found, expected, rtol=0, atol=SAME * peak, equal_nan=True)


def _read_steps(path: Path) -> pd.DataFrame:
    """`tumbles.csv`. A track's label stays text, unless all the labels are plain whole numbers."""
    options: dict[str, Any] = {"keep_default_na": False, "na_values": {"tumble_probability": ""}}
    steps = pd.read_csv(path, dtype={"track": str}, **options)
    codes, written = pd.factorize(steps.track)
    labels = pd.Index(as_given(written))
    if labels.str.fullmatch(r"0|-?[1-9]\d{0,17}").all():
        labels = labels.astype(int)
    steps["track"] = labels.take(codes)
    return steps


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(
            f"There is no {path.name} in {path.parent}. Name the folder that 'chemo fit' or "
            "write_fit wrote."
        ) from None
    except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).strip()
        raise InputError(
            f"{path} is not as a fit wrote it: {cause}. Bring back the original file, or fit the "
            "data again."
        ) from None


def _is_kept(path: Path, summary: Mapping[str, Any]) -> bool:
    """Whether `path` belongs to this fit, and not to an earlier one in the same folder."""
    if path.name not in summary.get("files", ()):
        return False
    if not path.exists():
        warnings.warn(f"{path} is missing, so the fit is loaded without it.", stacklevel=3)
    return path.exists()


def load_fit(folder: str | os.PathLike[str], *, steps: bool = True) -> Fit:
    """Read back what `chemo fit` or `write_fit` wrote, in this release or an earlier one.

    The folder holds no copy of the data, so `data`, `resimulation` and `recording` are empty. One
    from a release without `posterior.npz` cannot `draw`, and predicts without a band. Its warnings
    have the code "uncoded". Nothing is unpickled.

    Args:
        folder: The fit's folder.
        steps: Whether to read a swimmers' `tumbles.csv`, which can be large.
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name the fit's folder, which holds fit.json.")
    with _refusing_damage(folder / "fit.json"):
        summary = json.loads((folder / "fit.json").read_bytes())
        if summary["format"] != FORMAT:
            raise InputError(
                f"{folder} has format {summary['format']!r}, and this release reads format "
                f"{FORMAT}. Install a later release."
            )
        kept = _with_nan(summary)
        texts, centre, details = kept["warnings"], dict(kept["centre"]), dict(kept["details"])
        codes = kept.get("warning_codes") or ["uncoded"] * len(texts)
        notices = tuple(Notice(*pair) for pair in zip(texts, codes, strict=True))
        eps, speed, misfit = (float(kept[name]) for name in ("eps", "speed", "misfit"))
        law = _read_law(kept["law"]) if "law" in kept else None
        tracked = kept["experiments"][0]["kind"] == "tracks"
        estimator = summary.get("estimator") or estimator_for(details, tracked=tracked)
        if estimator not in get_args(Estimator):
            raise ValueError(f"there is no estimator {estimator!r}")
    with _refusing_damage(folder / "kernel.csv"):
        kernel = _read_kernel(folder / "kernel.csv", centre)
        profiles = _profiles(kernel.x.values, np.stack([kernel.T0, kernel.T1]))

    posterior = table = None
    if _is_kept(folder / POSTERIOR, summary):
        with _refusing_damage(folder / POSTERIOR):
            posterior = _read_posterior(folder / POSTERIOR, eps)
            profiles, implied = posterior.profiles, posterior.kernel().variables
            if not all(_agree(kernel, str(k), kernel[k], implied[k]) for k in implied):
                raise ValueError("it does not give the curves of kernel.csv")
            if (law is None) != (posterior.response is None):
                raise ValueError("it does not hold the law of fit.json")
    if steps and _is_kept(folder / "tumbles.csv", summary):
        with _refusing_damage(folder / "tumbles.csv"):
            table = _read_steps(folder / "tumbles.csv")

    return Fit(
        kernel,
        *profiles,
        eps=eps,
        speed=speed,
        warnings=notices,
        data=(),
        resimulation=(),
        misfit=misfit,
        details=kept["details"],
        steps=table,
        estimator=estimator,
        posterior=posterior,
        stored=summary,
        law=law,
    )
