"""What a microscope adds to a film, and other hard recordings, over a family of kernels."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from chemo_lab import Fit, fit
from chemo_lab.camera import Camera, record
from chemo_lab.family import kernel_scores, random_model, transport_scores
from chemo_utils import Model, add_noise, get_case, simulate
from chemo_utils.forward.spectral import solve_spectral

from .calibration import save_fits
from .common import table
from .scores import WRONG
from .smooth import worse_part

KERNELS = 16
# The family's channel, as 800 µm filmed for ten minutes. Its cells then swim at 20 µm/s.
MICRONS, SECONDS, EPS, DURATION = 200.0, 100.0, 0.1, 6.0
SPEED = MICRONS / SECONDS / EPS
OFF: dict[str, Any] = {
    "background": "off",
    "brightness": "off",
    "lighting": "off",
    "ends": "closed",
}
CAMERAS = {
    "Clean": Camera(),
    "Background of 10% of the signal": Camera(background=0.1),
    "Background equal to the signal": Camera(background=1),
    "Light 30% dimmer at the ends": Camera(vignette=0.3),
    "Cells that grow by a quarter": Camera(growth=0.25),
    "Bleaching by 30%, and flicker of 3%": Camera(bleaching=0.3, flicker=0.03),
    "The view shows the middle 80%": Camera(view=0.8),
    "All the optical faults": Camera(background=0.3, vignette=0.3, bleaching=0.3, flicker=0.02),
    "Open ends, uneven light and growth": Camera(view=0.8, vignette=0.3, growth=0.25),
    "Five photons a pixel": Camera(photons=5),
}

Trial = tuple[Fit, Model]


@cache
def _channel(seed: int, *, upstream: bool = False) -> tuple[Model, xr.Dataset]:
    """A kernel in µm and s, and its clean density. `upstream` starts one band against the drift."""
    model = random_model(np.random.default_rng(seed), EPS)
    if upstream:
        side = np.sign(model.T1(model.grid(41)).mean())
        model = model.replace(rho0=lambda x: 0.1 + np.exp(-(((x - side) / 0.45) ** 2)))
    fields = solve_spectral(model, modes=80, time=DURATION, frames=121, points=401)
    fields = fields.assign_coords(x=MICRONS * fields.x, t=SECONDS * fields.t)
    truth = Model(
        T0=lambda x: model.T0(x / MICRONS) / (EPS**2 * SECONDS),
        T1=lambda x: model.T1(x / MICRONS) / (EPS * SECONDS),
        rho0=1,
        speed=SPEED,
    )
    return truth, fields.assign_attrs(x_unit="µm", t_unit="s")


def filmed(
    camera: Camera, *, upstream: bool = False, **options: Any
) -> Callable[[int, np.random.Generator], Trial]:
    options.setdefault("speed", SPEED)

    def trial(seed: int, rng: np.random.Generator) -> Trial:
        truth, fields = _channel(seed, upstream=upstream)
        return fit(record(fields, camera, rng), **options), truth

    return trial


def _odd_light(seed: int, rng: np.random.Generator) -> Trial:
    """A tilt and a ripple, which none of the fit's simple shapes describes."""
    truth, fields = _channel(seed)
    x = fields.x / MICRONS
    light = 1 + 0.05 * rng.uniform(-1, 1) * x + 0.08 * np.sin(1.5 * x + rng.uniform(0, 2 * np.pi))
    return fit(record(fields * light, Camera(), rng), speed=SPEED), truth


def _flat_field_given(seed: int, rng: np.random.Generator) -> Trial:
    truth, fields = _channel(seed)
    camera = Camera(view=0.8, vignette=0.3, bleaching=0.2)
    film = record(fields, camera, rng)
    return fit(film, speed=SPEED, lighting=camera.light(film.x.values)), truth


def _even_start(seed: int, rng: np.random.Generator) -> Trial:
    model = random_model(np.random.default_rng(seed), EPS).replace(rho0=1)
    fields = solve_spectral(model, modes=80, time=DURATION, frames=121, points=401)
    return fit(record(fields, Camera(background=3), rng), eps=EPS, speed=1), model


def _near_unit_speed(seed: int, rng: np.random.Generator) -> Trial:
    model = random_model(np.random.default_rng(seed)).replace(speed=rng.uniform(0.97, 1.03))
    return fit(add_noise(solve_spectral(model, modes=80), 0.05, rng).drop_attrs()), model


def _coarse(seed: int, rng: np.random.Generator) -> Trial:
    model = random_model(np.random.default_rng(seed), (1, 0.1)[seed % 2])
    fields = solve_spectral(model, modes=80, frames=11, points=21)
    return fit(add_noise(fields[["rho"]], 0.01, rng)), model


def _few_values(seed: int, rng: np.random.Generator) -> Trial:
    case = get_case(4)
    model = case.model(10 ** rng.uniform(-2, 0))
    fields = solve_spectral(model, modes=160, frames=5, points=21)
    return fit(add_noise(fields, 0.01 * (seed % 2), rng), basis=case.dictionary), model


def _jump(seed: int, rng: np.random.Generator) -> Trial:
    smooth, place = random_model(np.random.default_rng(seed), 0.1), rng.uniform(-1, 1)
    name, height = ("T0", "T1")[seed % 2], rng.choice([-1, 1]) * rng.uniform(0.15, 0.35)
    part = getattr(smooth, name)
    size = np.sqrt(np.mean(part(smooth.grid(201)) ** 2))
    step = {name: lambda x: part(x) + height * size * np.tanh(50 * (x - place))}
    model = smooth.replace(**step)
    return fit(add_noise(simulate(model, tolerance=1e-3)[["rho"]], 0.02, rng)), model


FAMILIES = {
    "Clean, with the search for faults off": filmed(Camera(), **OFF),
    **{name: filmed(camera) for name, camera in CAMERAS.items()},
    "The middle 80%, from a band upstream": filmed(Camera(view=0.8), upstream=True),
    "All the optical faults, from a band upstream": filmed(
        CAMERAS["All the optical faults"], upstream=True
    ),
    "Open ends and bleaching by 20%, with a flat field given": _flat_field_given,
    "Light that is tilted and rippled": _odd_light,
    "An even start, under a background of three times the signal": _even_start,
    "Lengths in µm, and no speed": filmed(Camera(), speed=None),
    "ρ and J, at an unstated speed within 3% of 1": _near_unit_speed,
    "ρ alone, at 11 × 21 points with 1% noise": _coarse,
    "Case 4 from 5 × 21 values, clean or with 1% noise": _few_values,
    "A kernel with a jump, from ρ with 2% noise": _jump,
}

ONE_FAULT = (
    "Background of 10% of the signal",
    "Background equal to the signal",
    "Light 30% dimmer at the ends",
    "Cells that grow by a quarter",
    "Bleaching by 30%, and flicker of 3%",
    "Light that is tilted and rippled",
)
OPEN_ENDS = "The view shows the middle 80%"


def outcome(family: str, seed: int) -> dict[str, Any]:
    result, truth = FAMILIES[family](seed, np.random.default_rng([seed, 1]))
    # Case 4's T0 falls to 1e-9, so its drift and diffusion are no measure of a fit.
    judge = kernel_scores if FAMILIES[family] is _few_values else transport_scores
    scores = worse_part(judge(result.kernel, truth), result)
    return {"family": family, **scores, "codes": " ".join(result.codes)}


def _by_family(fits: pd.DataFrame) -> str:
    return table(
        {
            "Recording": family,
            "Median error": f"{each.error.median():.1%}",
            "Worst": f"{each.error.max():.1%}",
            "Covered": f"{each.both_covered.mean():.0%}",
            "Fault found": each.found.sum(),
            "Warned": each.warned.sum(),
        }
        for family, each in fits.groupby("family", sort=False)
    )


def _false_alarms(fits: pd.DataFrame) -> str:
    """A warning is needless if the fit is right. That of open ends is counted apart."""
    optical, open_ends = fits[fits.family.isin(ONE_FAULT)], fits[fits.family == OPEN_ENDS]
    needless = optical.warned & (optical.error <= WRONG)
    others = open_ends.codes.str.replace("even_light_assumed", "").str.strip() != ""
    return (
        f"Of the {len(optical)} films with one optical fault, {needless.sum()} "
        f"({needless.mean():.1%}) get a warning though they are less than {WRONG:.0%} off. "
        f"Of the {len(open_ends)} with open ends alone, {(~others & open_ends.warned).sum()} are "
        "told only that the result needs even light, and "
        f"{(others & (open_ends.error <= WRONG)).sum()} get another warning though they are right."
    )


def report() -> str:
    families, seeds = zip(*product(FAMILIES, range(KERNELS)), strict=True)
    with ProcessPoolExecutor() as pool:
        fits = pd.DataFrame(pool.map(outcome, families, seeds))
    save_fits("recording", fits)
    return f"{_by_family(fits)}\n\n{_false_alarms(fits)}"
