"""A gradient that changes in time is named, and neither the microscope nor the cells are blamed."""

import re
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf

from chemo_lab import fit
from chemo_lab.camera import Camera, record
from chemo_lab.fields.diagnostics import rivals
from chemo_lab.inference.expansions import SmoothKernel
from chemo_lab.report.answer import answer
from chemo_lab.report.pictures import pictures
from chemo_utils.model import as_fields

SPEED, DIFFUSION, LENGTH = 14.0, 280.0, 1000.0
TIMES = np.linspace(0, 360, 31)
UNITS = {"x_unit": "µm", "t_unit": "s"}


def spreading(x, t):
    """The drift towards a stream of 200 µM, which filled the left third 20 s before the film."""
    width, images = np.sqrt(4 * 650 * (t + 20)), 2 * LENGTH * np.arange(-1, 2)[:, None]
    left, right = ((x - images + side * LENGTH / 3) / width for side in (1, -1))
    S = 100 * np.sum(erf(left) - erf(right), axis=0)
    slope = 200 / np.sqrt(np.pi) / width * np.sum(np.exp(-(left**2)) - np.exp(-(right**2)), axis=0)
    return 500 * slope * (1 / (18 + S) - 1 / (2900 + S))


def reversed_midway(x, t):
    return 0.6 if t < 180 else -0.6


def switched_off(x, t):
    return 0.8 * np.sin(np.pi * x / LENGTH) * (t < 180)


def fading(x, t):
    return 0.9 * np.exp(-t / 300)


def steady(x, t):
    return 0.6


@cache
def density(drift):
    """A band in the middle of a closed channel, by the method of lines on a staggered grid."""
    faces = np.linspace(0, LENGTH, 201)
    x, h = (faces[1:] + faces[:-1]) / 2, faces[1]

    def change(t, state):
        rho, flux = state[: x.size], state[x.size :]
        settled = drift(faces[1:-1], t) * (rho[1:] + rho[:-1]) / 2 - DIFFUSION * np.diff(rho) / h
        return np.r_[-np.diff(np.r_[0, flux, 0]) / h, SPEED**2 / DIFFUSION * (settled - flux)]

    start = np.r_[0.05 + np.exp(-(((x - 500) / 100) ** 2) / 2), np.zeros(x.size - 1)]
    states = solve_ivp(change, TIMES[[0, -1]], start, t_eval=TIMES, rtol=1e-6, atol=1e-9).y.T
    rho = np.pad(states[:, : x.size], ((0, 0), (1, 1)), mode="edge")
    return as_fields(TIMES, np.r_[0, x, LENGTH], rho, **UNITS)


def film(drift, *, gamma=1.0, photons=400, **faults):
    fields = (density(drift) ** gamma).assign_attrs(UNITS)
    return record(fields, Camera(photons, **faults), np.random.default_rng(0), pixels=80)


def counted(rng):
    """The same 3,000 cells in every frame, with a steady drift."""
    x, heading = rng.normal(500, 100, 3000), rng.choice([-1, 1], 3000)
    edges, dt, frames = np.linspace(0, LENGTH, 51), 0.2, []
    for _ in range(61):
        frames.append(np.histogram(x, edges)[0])
        for _ in range(30):
            x += SPEED * dt * heading
            heading[(x < 0) | (x > LENGTH)] *= -1
            x = LENGTH - abs(LENGTH - abs(x))
            rate = SPEED**2 / (2 * DIFFUSION) * (1 - heading * 0.6 / SPEED)
            heading[rng.random(x.size) < rate * dt] *= -1
    centres = (edges[1:] + edges[:-1]) / 2
    return as_fields(np.linspace(0, 360, 61), centres, np.array(frames, float), **UNITS)


@pytest.fixture(scope="module")
def result():
    return fit(film(spreading), speed=SPEED)


def test_a_spreading_stream_gets_one_warning_which_asks_for_the_signal(result):
    assert result.codes == ("drift_changes",)
    assert "change in time" in result.warnings[0] and "--signal" in result.warnings[0]


def test_the_answer_makes_no_firm_claim(result):
    text = " ".join(answer(result))
    assert "cannot tell" in text
    assert not any(claim in text for claim in ("towards", "chance", "µm"))
    assert "wrong sign" in pictures(result)[0].caption


def test_the_microscope_is_not_blamed(result):
    (about,), (curves,) = result.details["recording"], result.recording
    assert not about["findings"] and result.details["closed_ends"] == [True]
    faults = ("background", "lighting", "brightness", "ends")
    assert {about[name]["status"] for name in faults} == {"not judged"}
    assert (curves.lighting == 1).all() and (curves.brightness == 1).all()
    assert not curves.background.any() and not curves.inflow_left.any()
    assert "recording" not in [picture.section for picture in pictures(result)]


def test_a_reversal_is_found_under_uneven_light_and_with_no_speed():
    found = fit(film(reversed_midway, vignette=0.3))
    assert found.codes == ("drift_changes", "speed_unknown")
    assert not re.search(r"\bhold\b", " ".join([*answer(found), *found.warnings]))


def test_an_uneven_gradient_that_is_switched_off_is_named_in_a_bright_film():
    assert fit(film(switched_off, photons=4000), speed=SPEED).codes == ("drift_changes",)


def test_of_two_films_only_the_one_that_changes_is_named():
    found = fit([film(steady), film(fading)], speed=SPEED, background="off", lighting="off")
    assert found.codes == ("drift_changes",)
    assert "experiment 2" in found.warnings[0]


@pytest.mark.parametrize(
    "faults",
    [
        {"view": 0.8, "vignette": 0.3, "growth": 0.25},
        {"background": 0.3, "bleaching": 0.3, "flicker": 0.02},
        {"gamma": 0.8, "photons": 10_000},
    ],
    ids=["open ends", "bleaching", "gamma"],
)
def test_real_faults_are_not_taken_for_a_change(faults):
    found = fit(film(steady, **faults), speed=SPEED)
    assert "drift_changes" not in found.codes
    assert found.details["recording"][0]["findings"] or "nonlinear_camera" in found.codes


def test_a_wrong_speed_is_not_taken_for_a_change():
    assert "drift_changes" not in fit(film(steady, photons=1000), speed=SPEED / 3).codes


def test_the_wandering_of_counted_cells_is_not_taken_for_a_change():
    """Most such films never reach the comparison, so this goes on until two with faults have."""
    rng, with_faults = np.random.default_rng(0), 0
    for _ in range(20):
        found = fit(counted(rng), speed=SPEED)
        assert "drift_changes" not in found.codes
        with_faults += bool(found.details["recording"][0]["findings"])
        if with_faults == 2:
            return
    pytest.fail("No film needed a fault, so nothing was tested.")


def test_no_rival_is_fitted_to_a_clean_film_or_to_a_kernel_that_follows_a_signal(monkeypatch):
    monkeypatch.setattr(rivals, "_best_rival", lambda _: pytest.fail("A rival was tried."))
    assert not fit(film(steady), speed=SPEED).warnings
    monkeypatch.setattr(SmoothKernel, "follows_signal", True, raising=False)
    assert fit(film(steady, background=0.3), speed=SPEED).details["recording"][0]["findings"]
