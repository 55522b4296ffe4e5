"""What a `Fit` offers, whichever estimator made it."""

import copy
import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest
from bs4 import BeautifulSoup

from chemo_lab import Fit, fit
from chemo_lab.inference.details import FieldDetails, SwimmerDetails, TrackDetails
from chemo_lab.inference.fitted_profile import ExtrapolationWarning
from chemo_lab.inference.notices import Code, Notice
from chemo_lab.report.answer import answer
from chemo_utils import InputError, add_noise, simulate

ROOT = Path(__file__).parents[3]
DECLARED = {"fields": FieldDetails, "tracks": TrackDetails, "swimmers": SwimmerDetails}


def assert_is(value, declared, where):
    origin, arguments = get_origin(declared), get_args(declared)
    if is_typeddict(declared):
        hints = get_type_hints(declared)
        assert declared.__required_keys__ <= set(value) <= set(hints), where
        for key, item in value.items():
            assert_is(item, hints[key], f"{where}.{key}")
    elif origin is Literal:
        assert value in arguments, where
    elif origin:
        assert isinstance(value, origin), where
        for item in value.values() if origin is dict else value:
            assert_is(item, arguments[-1], where)
    else:
        assert isinstance(value, declared), where


def test_a_fit_names_its_estimator(fitted):
    assert [fitted(kind).estimator for kind in DECLARED] == list(DECLARED)


def test_the_details_are_as_declared(any_fit):
    assert_is(any_fit.details, DECLARED[any_fit.estimator], "details")


def test_draws_scatter_as_the_intervals_say(any_fit):
    draws = any_fit.draw(8000, np.random.default_rng(0))
    for name in set(draws) & set(any_fit.kernel):
        low, high = any_fit.kernel[f"{name}_low"], any_fit.kernel[f"{name}_high"]
        assert 0.01 < (draws[name] <= low).mean() < 0.04 or "steady_state" in any_fit.codes, name
        assert ((low <= draws[name]) & (draws[name] <= high)).mean() > 0.94, name
        assert ((low < draws[name]) & (draws[name] < high)).mean() < 0.96, name


@pytest.mark.parametrize("kind", ["fields", "tracks"])
def test_a_draw_is_one_kernel(fitted, kind):
    """Its quantities are linked by the model's formulas, and its curves are smooth."""
    draws = fitted(kind).draw(500, np.random.default_rng(0)).isel(x=slice(50, 150))
    for found, formula in [
        (draws.drift, -draws.speed * draws.T1 / draws.T0),
        (draws.diffusion, draws.speed**2 / (2 * draws.T0)),
        (draws.rate_plus, (draws.T0 + 0.5 * draws.T1) / 0.25),
    ]:
        assert abs(found - formula).mean() < 0.1 * found.std("draw").mean()
    assert draws.T0.diff("x").std("draw").max() < 0.2 * draws.T0.std("draw").min()


def test_the_draws_give_the_scatter_of_a_new_quantity(model):
    """Over repeated experiments, its errors are the size that the draws say."""
    model = model.replace(T0="1.5 + x/8", T1="0.1 - x/8")
    fields, rng, errors = simulate(model, frames=21, points=41), np.random.default_rng(0), []
    for _ in range(30):
        T0 = fit(add_noise(fields, 0.02, rng), basis="1, x").draw(400, rng).T0
        ratio = T0.interp(x=7) / T0.interp(x=3)
        errors.append(float((ratio.mean() - 2.375 / 1.875) / ratio.std()))
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_a_bad_count_of_draws_is_refused(fitted):
    with pytest.raises(InputError, match="count"):
        fitted("fields").draw(0, np.random.default_rng(0))


def test_a_profile_warns_outside_the_data_only(any_fit):
    x = any_fit.kernel.x.values
    with warnings.catch_warnings(action="error"):
        assert any_fit.T1(x) == pytest.approx(any_fit.kernel.T1.values, abs=1e-9)
    for profile in (any_fit.T0, any_fit.T1, any_fit.T1.derivative):
        with pytest.warns(ExtrapolationWarning, match="The data reach from") as caught:
            profile([x[0], x[-1] + 0.2 * np.ptp(x)])
        assert caught[0].filename == __file__


def test_a_held_profile_is_known_everywhere(fitted):
    held = fit(fitted("fields").data, T0=2)
    with warnings.catch_warnings(action="error"):
        assert held.T0(np.array([100.0])) == 2


def test_a_warning_is_a_string_that_keeps_its_code(fitted):
    steady = fitted("steady")
    assert "steady_state" in steady.codes
    for again in (pickle.loads(pickle.dumps(steady)), copy.deepcopy(steady)):
        assert again.codes == steady.codes
        assert again.warnings == tuple(str(warning) for warning in steady.warnings)


def test_the_manual_has_a_row_for_each_code():
    page = (ROOT / "book/commands.md").read_text(encoding="utf-8")
    table = page.split("## Warnings")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == sorted(get_args(Code))


def test_a_fit_made_by_hand_as_in_the_last_release(fitted):
    names = ["kernel", "T0", "T1", "eps", "speed", "warnings", "data", "resimulation", "misfit"]
    for kind in DECLARED:
        parts = {name: getattr(fitted(kind), name) for name in [*names, "details"]}
        made = Fit(**parts | {"warnings": ("Mine.",)})
        assert (made.estimator, made.codes) == (kind, ("uncoded",))


def test_a_notebook_shows_the_answer_and_a_figure(any_fit):
    markup = "<script>alert(1)</script>"
    shown = replace(any_fit, warnings=(Notice(markup), *any_fit.warnings))
    page = BeautifulSoup(shown._repr_html_(), "html.parser")
    assert all(sentence in page.text for sentence in [*answer(shown), markup])
    assert page.script is None
    assert page.img["src"].startswith("data:image/") and page.img["alt"]
