"""Notebook parameters, and the output that depends on them."""

import ast

import nbformat
import numpy as np
import pandas as pd
import pytest

from chemo_lab.notebook import chapter
from chemo_lab.notebook.chapter import Chapter
from chemo_lab.notebook.parameters import RULES, coerce, established, resolve
from chemo_lab.notebook.runner import defaults, notebooks
from chemo_lab.notebook.widgets import around, explore
from chemo_lab.report import plots
from chemo_utils import InputError


@pytest.mark.parametrize(
    ("name", "value", "default", "expected"),
    [
        ("eps", "1e-3", 1.0, 0.001),
        ("eps", "[1, 0.1]", [1.0], [1.0, 0.1]),
        ("eps", 0.5, [1.0], [0.5]),
        ("eps", np.geomspace(1, 0.01, 3), [1.0], [1.0, 0.1, 0.01]),
        ("eps", np.array(0.5), 1.0, 0.5),
        ("case", range(1, 3), [1], [1, 2]),
        ("case", pd.Series([1, 2]), [1], [1, 2]),
        ("dictionary", np.array(["1", "x"]), [], ["1", "x"]),
        ("centre", np.array([120, 80]), None, [120, 80]),
        ("points", 1e3, 201, 1000),
        ("upwind", "true", False, True),
        ("T0", 2, None, "2"),
        ("T0", "None", None, None),
        ("dictionary", "['1', 'tanh(x)']", [], ["1", "tanh(x)"]),
    ],
)
def test_values_are_coerced(name, value, default, expected):
    found = coerce(name, value, default)
    assert found == expected
    assert type(found) is type(expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"epss": 1}, "Did you mean 'eps'"),
        ({"eps": 0}, "from 1e-08 to 1"),
        ({"eps": "nan"}, "from 1e-08 to 1"),
        ({"eps": "[1, 0.1]"}, "takes one value"),
        ({"case": 1.5}, "whole number from 1 to 4"),
        ({"T0": "__import__('os')"}, "parameter T0"),
    ],
)
def test_bad_parameters_are_refused_with_the_remedy(given, message):
    with pytest.raises(InputError, match=message):
        resolve(given, {"eps": 1.0, "case": 1, "T0": None})


@pytest.mark.parametrize("name", notebooks())
def test_each_notebook_checks_exactly_the_parameters_that_it_declares(name):
    cells = [c for c in nbformat.read(notebooks()[name], 4).cells if c.cell_type == "code"]
    assert [k for k, c in enumerate(cells) if "parameters" in c.metadata.get("tags", ())] == [0]
    (call,) = (
        node
        for node in ast.walk(ast.parse(cells[1].source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Chapter"
    )
    declared = defaults(notebooks()[name])
    assert ast.unparse(call) == f"Chapter(globals(), '{name}')"
    assert established(name) == declared, f"Run: make notebooks ONLY={name}"
    assert resolve(declared, declared) == declared


def test_every_rule_belongs_to_some_notebook():
    assert {name for path in notebooks().values() for name in defaults(path)} == set(RULES)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(chapter, "display", lambda bundle, **_: outputs.append(str(bundle)))
    return outputs


def test_a_name_that_papermill_injects_is_not_ignored():
    with pytest.raises(InputError, match="Did you mean 'eps'"):
        Chapter({"eps": 1.0, "EPS": 0.1, "SOME_CONSTANT": 3}, eps=1.0)


def test_a_false_conclusion_fails_at_the_defaults_and_is_dropped_in_a_rerun(shown):
    with pytest.raises(AssertionError, match="it converges"):
        Chapter({"eps": "1"}, eps=1.0).conclude(False, "it converges")
    rerun = Chapter({"eps": "0.1"}, eps=1.0)
    rerun.conclude(False, "it converges")
    rerun.conclude(True, "it is stable")
    assert "it converges" not in "".join(shown)
    assert "it is stable" in shown[-1]


def test_no_nan_reaches_a_table():
    with pytest.raises(ValueError, match="NaN"):
        Chapter({}).table(pd.DataFrame({"error": [np.nan]}), "errors")


def test_an_explorer_redraws_and_shows_refusals():
    def draw(power):
        if power < 0:
            raise InputError("Take a positive power.")
        figure, ax = plots.panels()
        ax.plot(np.arange(5) ** power)
        return figure

    slider, message, image = explore(draw, power=[1, 2, -1]).children
    before = bytes(image.value)
    slider.value = 2
    assert bytes(image.value) != before
    slider.value = -1
    assert message.value == "Take a positive power."
    assert image.layout.visibility == "hidden"


def test_an_explorer_starts_at_the_notebooks_value():
    drawn = []

    def draw(eps):
        drawn.append(eps)
        return plots.panels()[0]

    slider, *_ = explore(draw, eps=around(0.3, [1, 0.1])).children
    assert (slider.options, drawn) == ((0.1, 0.3, 1), [0.3])


def test_a_rerun_is_not_captioned_as_the_papers_table(shown, tmp_path):
    rerun = Chapter({"eps": 0.5, "out": str(tmp_path)}, eps=1.0, out=None)
    rerun.table(pd.DataFrame({"error": [1]}), "**Table 3.** Errors.", name="table_3")
    assert "**In place of Table 3, with your parameters.** Errors." in "".join(shown)
    assert (tmp_path / "tables/table_3.tex").read_text().startswith("% Rerun with eps = 0.5\n")
