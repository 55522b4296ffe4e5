"""What the playground runs, in CPython, and how the build gets it into the site."""

import json
import shutil
from urllib.parse import unquote

import pytest

from chemo_lab.own_kernel import EXAMPLE
from chemo_lab.paper.experiment import Experiment, recover
from chemo_lab.playground.form import fragment, papers_case, presets
from chemo_lab.playground.session import answer, answer_json, program
from chemo_utils import get_case
from tools import pyodide

WAVES = "1, sin(x), cos(x), sin(2*x), cos(2*x), sin(3*x), cos(3*x)"


def run(code=None, **fields):
    return answer(papers_case(1) | fields, program() if code is None else code)


@pytest.mark.parametrize("name", presets())
def test_each_entry_of_the_menu_is_recovered(name):
    parts = run(**presets()[name])["parts"]
    assert [part["relative_error"] < 0.02 for part in parts.values()] == [True, True]


def test_with_the_papers_settings_it_gives_the_books_table():
    result = run(**papers_case(2) | {"points": "801", "quadrature": "paper"})
    case = get_case(2)
    expected = recover(Experiment(case.model(0.1), case.dictionary).losses(), 2)
    assert result["settings"]["steps"] == 80_000
    for part, c in expected.items():
        assert result["parts"][part]["coefficients"] == pytest.approx(c, abs=1e-9)


@pytest.mark.parametrize(
    ("fields", "field", "message"),
    [
        ({"T0": ""}, "T0", "has 0 characters"),
        ({"T0": "x^2"}, "T0", "Write **"),
        ({"T0": "1/x"}, "T0", "NaN or infinite at x = 0"),
        ({"T0": "-1"}, "T0", "Make T0 positive"),
        ({"T1": "log(x)"}, "T1", "NaN or infinite"),
        ({"T1": "40"}, "T1", "not admissible"),
        ({"rho0": "x"}, "rho0", "nowhere negative"),
        ({"rho0": "0"}, "rho0", "zero everywhere"),
        ({"dictionary": ""}, "dictionary", "at least one value"),
        ({"dictionary": "1, sqrt(x)"}, "dictionary", "term 2 is NaN"),
        ({"eps": "0"}, "eps", "from 1e-08 to 1"),
        ({"eps": "0,1"}, "eps", "one value"),
        ({"noise": "5%"}, "noise", "from 0 to 0.5"),
        ({"sparsity": "1.5"}, "sparsity", "or auto"),
        ({"dictionary": "1"}, "sparsity", "at most 1"),
        ({"solver": "lasso"}, "solver", "one of partinv, exact"),
        ({"T0": "100", "T1": "60"}, "points", "at least 242 points"),
    ],
)
def test_a_fault_is_laid_at_its_field(fields, field, message):
    result = run(**fields)
    assert result["field"] == field
    assert message in result["error"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "Try the exact search"),
        ({"solver": "exact"}, ""),
        ({"solver": "exact", "sparsity": "1"}, "Raise the sparsity"),
        ({"dictionary": "1, x"}, "Add terms of its shape"),
        ({"solver": "exact", "sparsity": "7", "noise": "0.3"}, "do not pin it down"),
        ({"dictionary": ", ".join(f"x**{k}" for k in range(40)), "sparsity": "9"}, "too long"),
    ],
)
def test_a_miss_is_put_down_to_its_cause(fields, cause):
    advice = run(**EXAMPLE | {"dictionary": WAVES} | fields)["parts"]["T0"]["advice"]
    assert cause in advice
    assert bool(advice) == bool(cause)


def test_a_part_that_is_zero_has_no_relative_error_and_still_travels_as_json():
    request = json.dumps({"fields": papers_case(1) | {"T1": "0"}, "code": program()})
    shares = []
    part = json.loads(answer_json(request, shares.append))["parts"]["T1"]
    assert part["relative_error"] is None
    assert part["largest_error"] < 0.01
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = (", "SyntaxError"),
        ("pass", "model, terms, run, estimate, which the code did not define"),
        ("\nraise SystemExit", "Line 2: SystemExit"),
        (program() + "estimate['T0'] = [1]", "There are 1 coefficients"),
        (program() + "estimate['T0'] *= np.nan", "not finite"),
    ],
)
def test_a_fault_in_the_readers_code_is_laid_at_the_code(code, message):
    result = run(code)
    assert result["field"] == "code"
    assert message in result["error"]


def test_a_link_holds_each_field_encoded():
    fields = papers_case(2)
    pairs = [pair.split("=") for pair in fragment(fields).split("&")]
    assert {name: unquote(text) for name, text in pairs} == fields
    assert not set("()* +,") & set(fragment(fields))


def test_a_download_that_fails_says_why_and_leaves_nothing(tmp_path, monkeypatch):
    tools, cache = tmp_path / "bin", tmp_path / "cache"
    tools.mkdir()
    shell = shutil.which("sh")
    monkeypatch.setenv("PATH", str(tools))
    with pytest.raises(pyodide.Unavailable, match="npm is not installed"):
        pyodide.fetch(cache)
    (tools / "npm").write_text(f"#!{shell}\necho EINTEGRITY >&2; exit 1\n")
    (tools / "npm").chmod(0o755)
    with pytest.raises(pyodide.Unavailable, match=r"npm failed\.\nEINTEGRITY"):
        pyodide.fetch(cache)
    assert not list(cache.iterdir())
