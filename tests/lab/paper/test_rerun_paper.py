"""A rerun of the paper's chapters passes no result off as another."""

import json
import re

import numpy as np
import pytest
from outputs import shown

from chemo_lab.notebook.chapter import Chapter
from chemo_lab.notebook.runner import execute, locate
from chemo_lab.paper import experiment_views as views
from chemo_lab.paper.experiment import experiments, recover
from chemo_lab.paper.reproduction.setup import judge_setup
from chemo_lab.paper.reproduction.study import Reproduction
from chemo_lab.paper.reproduction.verdicts import Finding, judge, passing_as_changed
from chemo_lab.paper.reproduction.views import say_departures
from chemo_utils import InputError

SMALL = {"points": 41, "steps": 400}
OWN = {"T0": "2 + sin(x)", "T1": "-cos(x)/2"}


def chapter(name, monkeypatch, **parameters):
    """A page without a kernel, and the list of what it says."""
    said = []
    monkeypatch.setattr(Chapter, "say", lambda _, text: said.append(text))
    return Chapter(parameters, name), said


def test_noise_on_a_readers_kernel_is_not_the_papers_experiment():
    own = OWN | {"dictionary": ["1", "sin(x)", "cos(x)"], "sparsity": 3, "case": 2, "eps": 1}
    settings = {"noise": 0.01, "form": "product", "trials": 3, "seed": 1}
    notebook = execute(locate("robustness"), SMALL | own | settings)
    text = shown(notebook)
    assert "| Your kernel" in text
    assert "Case 2 at" not in text
    assert text.count("**A rerun of Case 4.**") == 2  # its table and figure are not the reader's
    assert "as the paper reports" not in text
    assert "**Table 5, the same in every run.**" in text
    assert "has the product form" in text

    data = re.search(r'application/json">(.*?)</script>', shown(notebook, "text/html"))[1]
    starts = [control["labels"][control["start"]] for control in json.loads(data)["controls"]]
    assert starts == ["product", "1%"]


def test_the_method_survives_a_right_hand_side_of_zero_and_its_explorer_follows_the_noise():
    odd = {"T0": "3", "T1": "tanh(x)", "dictionary": ["1"], "sparsity": 1, "noise": 0.03}
    notebook = execute(locate("method"), SMALL | odd)
    text = shown(notebook)
    assert "In place of Figure 3" not in text
    assert "keeps exactly the true terms" not in text
    assert "index=2, options=(0, 0.01, 0.03," in shown(notebook, "text/plain")


def test_a_dictionary_that_lacks_the_kernel_has_no_true_terms(monkeypatch):
    page, said = chapter("recovery", monkeypatch, case=[2], eps=[1.0], **OWN, **SMALL)
    runs = experiments(page, [2], [1.0])
    assert views.case_names(runs) == {2: "Your kernel"}
    assert "the dictionary does not hold the kernel" in said[-1]
    views.judge_supports(page, runs, {key: recover(run.losses(), 2) for key, run in runs.items()})
    assert "no true terms" in said[-1]


@pytest.mark.parametrize(("rho0", "name"), [(None, "Case 3"), ("1 + x**2", "Altered Case 3")])
def test_only_the_papers_experiment_has_its_name(monkeypatch, rho0, name):
    page, _ = chapter("recovery", monkeypatch, case=[3], rho0=rho0, **SMALL)
    runs = experiments(page, [3], [1.0])
    assert views.case_names(runs) == {3: name}
    assert np.count_nonzero(runs[3, 1.0].truth["T1"]) == 2
    assert runs[3, 1.0].shortfall == 0


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"seed": 1}, ""),
        ({"steps": 40_000}, ", on your grid"),
        ({"quadrature": "trapezoid"}, ", with the trapezoid rule"),
    ],
)
def test_the_report_says_when_it_does_not_run_the_papers_experiment(monkeypatch, change, phrase):
    paper = {"points": 801, "steps": 80_000, "quadrature": "paper"}
    page, said = chapter("report", monkeypatch, **paper | change)
    assert say_departures(page) == phrase
    assert ("not the paper's experiment" in said[-1]) == bool(phrase)


def test_a_claim_that_the_changes_break_is_not_counted_as_holding_with_them():
    assert passing_as_changed({"claim": judge(lambda reading: Finding(not reading, ""))}) == 0


def test_the_set_up_is_judged_when_runs_have_unequal_numbers_of_frames():
    setup = judge_setup(Reproduction(trials=2, seed=0, points=21, steps=10))
    assert setup["Each run conserves mass"].changed


@pytest.mark.parametrize("name", ["method", "recovery", "robustness"])
def test_the_solver_is_a_parameter_and_a_readers_results_are_captioned_as_theirs(name, tmp_path):
    waves = ["1", "sin(x)", "cos(x)", "sin(2*x)", "cos(2*x)"]
    own = {"T0": "2 + 0.8*cos(2*x)", "T1": "0.5 + 0.7*sin(x)", "dictionary": waves}
    settings = {"case": 1, "eps": 0.1, "points": 101, "steps": 2500, "quadrature": "trapezoid"}
    settings |= {"solver": "exact", "sparsity": "auto", "form": "centred", "out": str(tmp_path)}
    settings |= {"noise": 0.001, "trials": 2} if name == "robustness" else {}
    text = shown(execute(locate(name), own | settings))
    assert "Exact search keeps exactly the true terms" in text
    assert "**Your own case.**" in text
    # The exercises keep to the paper's Case 2, and say so.
    assert not re.findall(r"Case [13]|(?:Table [1346]|Figure (?:[5-9]|10|12))\b", text)
    assert "not the paper's" in (tmp_path / f"rerun_of_{name}.txt").read_text(encoding="utf-8")


def test_a_readers_notebook_may_give_a_later_name_its_own_meaning():
    own = {"solver": "RK45", "tolerance": 1e-9, "data": [1, 2]}
    assert Chapter(dict(own), **own).parameters == own
    with pytest.raises(InputError, match="one of partinv, exact"):
        Chapter({"solver": "RK45"}, "recovery")
