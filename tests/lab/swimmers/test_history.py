"""Swimmers whose tumbles depend on their past are named as such, and others are not."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.other_swimmers import LONG_MEMORY, REVERSE_AND_FLICK, Kind
from chemo_lab import fit
from chemo_lab.report.answer import answer
from chemo_lab.swimmers import tuning
from chemo_lab.swimmers.data import prepare
from chemo_lab.swimmers.diagnostics.checks import flow_warning
from chemo_lab.swimmers.diagnostics.spreading import plain_diffusion

OF_HISTORY = {"long_memory", "alternating_turns"}


def tracks_of(kind, cells=130, frames=151):
    tracks = kind.tracks(cells, frames, np.random.default_rng(0))
    tracks.attrs = {"x_unit": "µm", "t_unit": "s"}
    return tracks


def survey_of(tracks):
    return prepare([tracks], dimensions=2, eps=1.0, speed=None).survey


def test_a_long_memory_is_named_and_the_fitted_diffusion_is_not_stated():
    result = fit(tracks_of(LONG_MEMORY), dimensions=2)
    assert set(result.codes) & (OF_HISTORY | {"flow"}) == {"long_memory"}
    text = " ".join(answer(result))
    assert "The model's diffusion does not hold" in text and "over longer times" in text
    assert "diffusion coefficient" not in text


def test_a_long_memory_is_found_down_the_axis_and_in_a_sample_of_the_tracks(monkeypatch):
    monkeypatch.setattr(tuning, "HISTORY_SAMPLE", 15_000)
    tracks = tracks_of(LONG_MEMORY)
    assert "long_memory" in fit(tracks.assign(x=-tracks.x), dimensions=2).codes


def test_reversals_and_flicks_in_turn_are_named_with_the_plain_diffusion():
    result = fit(tracks_of(REVERSE_AND_FLICK, cells=300), dimensions=2)
    assert set(result.codes) & OF_HISTORY == {"alternating_turns"}
    details = result.details
    assert details["plain_diffusion"] < details["mean_diffusion_low"]
    assert "With no model, it is" in " ".join(answer(result))


@pytest.mark.parametrize(
    "kind",
    [Kind(bias=0.35, stages=4), replace(REVERSE_AND_FLICK, turns="either")],
    ids=["regular runs", "reversals and flicks at random"],
)
def test_cells_with_no_such_past_get_neither_warning(kind):
    result = fit(tracks_of(kind), dimensions=2)
    assert not set(result.codes) & OF_HISTORY and "plain_diffusion" not in result.details


def test_fast_cells_that_climb_better_are_no_flow_but_a_flow_among_them_is():
    tracks = tracks_of(replace(LONG_MEMORY, gain=0.1, memory=0.5), cells=1000)
    assert not flow_warning(survey_of(tracks))
    assert flow_warning(survey_of(tracks.assign(x=tracks.x + tracks.t)))


def test_the_plain_diffusion_is_that_of_the_closed_form_despite_a_flow():
    tracks = tracks_of(Kind(), cells=2000)
    found = plain_diffusion(survey_of(tracks.assign(x=tracks.x + 3 * tracks.t)))
    exact = 20**2 * np.exp(0.15**2) / (2 * (2 / 3 + 0.06))
    assert abs(found["plain_diffusion"] - exact) < 3 * found["plain_diffusion_error"] < 0.15 * exact


def test_tracks_of_a_few_runs_give_no_plain_diffusion():
    assert plain_diffusion(survey_of(tracks_of(Kind(), cells=500, frames=16))) == {}
