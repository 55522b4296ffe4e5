"""Ordinary films that the plain model did not make come out right, or name their true cause."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import other_films as films
from benchmarks.other_films import DIFFUSION, DRIFT, PIXELS, SPEED, Cells, counted, density
from chemo_lab import fit
from chemo_lab.camera import Camera, record
from chemo_lab.family import random_model, transport_scores
from chemo_lab.fields.diagnostics import adequacy
from chemo_lab.inference.notices import Notice
from chemo_lab.report.answer import answer
from chemo_utils.forward.spectral import solve_spectral


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(film):
    return fit(film.data, **film.options)


def assert_right(result):
    assert result.details["mean_drift"] == pytest.approx(DRIFT, rel=0.03)
    assert float(result.kernel.diffusion.median()) == pytest.approx(DIFFUSION, rel=0.03)


def assert_nothing_is_claimed(result):
    (about,) = result.details["recording"]
    assert not about["findings"] and about["background"]["status"] == "not judged"
    text = " ".join(answer(result))
    assert "chance" not in text and "The cells drift" not in text


@pytest.mark.parametrize("gamma", [0.45, 0.9, 1.3])
def test_a_gamma_is_measured_and_undone(gamma, rng):
    result = fitted(films.with_gamma(rng, gamma))
    assert_right(result)
    assert result.codes == ("nonlinear_camera",)
    (about,) = result.details["recording"]
    assert about["gamma"] == pytest.approx(gamma, abs=0.01) and not about["findings"]


@pytest.mark.parametrize(("share", "start"), [(0.4, "stream"), (0.1, "band")])
def test_stuck_cells_are_measured_and_left_out(share, start, rng):
    result = fitted(films.partly_stuck(rng, share, start))
    assert_right(result)
    assert result.codes == ("stuck_cells",)
    (about,) = result.details["recording"]
    assert about["stuck"] == pytest.approx(share, abs=0.01) and not about["findings"]


def test_open_ends_near_a_steady_state_are_not_taken_for_a_gamma():
    """If a gamma is sought from the start, it wins here, and the drift is 100% off."""
    model = random_model(np.random.default_rng(14), eps=0.1)
    fields = solve_spectral(model, modes=80, time=6, frames=121, points=401)
    result = fit(record(fields, Camera(view=0.8), np.random.default_rng([14, 1])), eps=0.1, speed=1)
    assert "nonlinear_camera" not in result.codes
    assert transport_scores(result.kernel, model)["drift_covered"] > 0.9


@pytest.mark.parametrize("speeding", [0.25, -0.1])
def test_a_speed_that_varies_is_not_stated_as_a_bias(speeding, rng):
    result = fitted(films.chemokinesis(rng, speeding))
    assert "speed_varies" in result.codes
    first, *others = answer(result)
    assert "no bias" in first and "chance" not in " ".join(others)


def test_a_fault_that_chance_could_explain_is_called_weak(rng):
    """This film has no background, but is one of the few in which the noise suggests one."""
    (by_chance,) = fitted(films.chemokinesis(rng, -0.1)).details["recording"][0]["findings"]
    assert "background" in by_chance and by_chance.endswith("The evidence for that is weak.")
    (real,) = fitted(films.clean(rng, background=0.3)).details["recording"][0]["findings"]
    assert "background" in real and "weak" not in real


def test_a_bias_beside_a_speed_that_varies_is_still_a_bias(rng):
    assert not fit(counted(density(Cells(speeding=0.25)), rng), speed=SPEED).warnings


def test_three_inlets_blame_no_background(rng):
    result = fitted(films.FILMS["Three inlets"](rng))
    assert result.codes == ("drift_changes",)
    assert_nothing_is_claimed(result)


def test_a_wrong_speed_is_named_and_blames_no_background(rng):
    result = fit(films.clean(rng).data, speed=SPEED / 2)
    assert result.codes == ("wrong_speed",)
    assert_nothing_is_claimed(result)


def test_dirt_is_placed_and_no_other_cause_is_listed(rng):
    speck = 1 - 0.2 * np.exp(-(((PIXELS - 635) / 10) ** 2))
    result = fit(counted(speck * density(Cells()), rng), speed=SPEED)
    assert result.codes == ("misfit",)
    assert "as dirt would, most clearly at x = 635" in result.warnings[0]
    assert "counted" not in result.warnings[0]
    assert_nothing_is_claimed(result)


@pytest.mark.parametrize(("vignette", "believed"), [(0.3, True), (0.85, False)])
def test_faults_too_large_to_believe_are_not_findings(vignette, believed, rng, monkeypatch):
    monkeypatch.setattr(adequacy, "best_rival", lambda *_: None)
    light = Camera(vignette=vignette).light(PIXELS)
    result = fit(counted(light * density(Cells()) + 0.3, rng), speed=SPEED)
    assert ("incredible_faults" not in result.codes) == believed
    assert bool(result.details["recording"][0]["findings"]) == believed


def test_a_fault_of_which_there_is_no_sign_widens_the_bands_without_a_warning():
    model = random_model(np.random.default_rng(3), eps=0.1)  # it starts near its steady state
    fields = solve_spectral(model, modes=80, time=6, frames=61, points=401)
    film = record(fields, Camera(growth=0.25), np.random.default_rng(0), pixels=100)
    result = fit(film, eps=0.1, speed=1)
    assert not result.warnings
    assert "no sign of uneven light" in result.details["recording"][0]["findings"][-1]


@pytest.mark.parametrize("code", ["misfit", "unsettled", "basis_misfit", "spreading_misfit"])
def test_a_firm_claim_needs_a_model_that_fits(code, rng):
    clean = fitted(films.clean(rng))
    assert "chance cannot explain it" in " ".join(answer(clean))
    text = " ".join(answer(replace(clean, warnings=(Notice("No.", code),))))
    assert "seem to drift towards larger x" in text and "chance" not in text


def test_a_mean_at_two_standard_errors_is_not_beyond_chance(rng):
    clean = fitted(films.clean(rng))
    details = {**clean.details, "mean_drift_error": clean.details["mean_drift"] / 2.2}
    assert "chance cannot explain" not in " ".join(answer(replace(clean, details=details)))
