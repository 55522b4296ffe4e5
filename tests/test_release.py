"""What was written against a release still works. The releases come from git's history."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from functools import cache
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import chemo_utils
from chemo_lab import load_fit
from chemo_lab.notebook.chapter import OVERTURNED, Chapter
from chemo_lab.notebook.runner import defaults, execute, notebooks
from chemo_utils._moved import MOVED
from tools.stored import recorded

ROOT = Path(__file__).parents[1]
FIRST, LAST = "140cd4b", "fb3bef2"
NAMES_IN_THE_API = {FIRST: 43, LAST: 64}
GONE = {"chemo_lab.report.ahead", "chemo_lab.commands.process"}  # neither had a public name
COARSE = {"points": 101, "steps": 2500}
# A reader's own parameters for each of the release's notebooks. They are small, to be quick.
OWN_PARAMETERS = {
    "model": {"T1": "-1", "cells": 1000},
    "limit": {"case": 2},
    "keller_segel": {"cells": 2000},
    "stability": {"trials": 2},
    "method": COARSE,
    "recovery": COARSE | {"eps": 0.5, "case": 2},
    "robustness": COARSE | {"eps": 0.5, "case": 1, "trials": 2},
    "report": COARSE | {"trials": 2},
    "joint": {"frames": 21, "points": 41, "trials": 2},
    "design": {"frames": 21, "points": 41},
    "tracks": {"cells": 200, "frames": 41},
    "your_data": {"basis": "1, x"},
    "microscope": {"frames": 21, "points": 40},
    "plane": {"cells": 2000, "points": 21, "frames": 21, "eps": 0.3},
    "swimmers": {"cells": 200},
}
LATER_NOTEBOOKS = {"microscope", "plane", "swimmers"}  # which the first release lacks
COPIES = [
    (commit, name)
    for commit in NAMES_IN_THE_API
    for name in OWN_PARAMETERS
    if commit != FIRST or name not in LATER_NOTEBOOKS
]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """Gives a folder with the files of a commit."""

    @cache
    def unpack(commit):
        archive = subprocess.run(
            ["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            pytest.skip(f"This copy lacks commit {commit}. Clone the repository with its history.")
        folder = tmp_path_factory.mktemp("releases") / commit
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        return folder

    return unpack


@pytest.fixture(scope="module", params=NAMES_IN_THE_API)
def release(unpacked, request):
    return unpacked(request.param)


@pytest.fixture(scope="module")
def interfaces(release):
    """How each name on the release's API page, and each flag, is called: then and now."""
    page = (release / "book/api.md").read_text(encoding="utf-8")
    names, module = [], "chemo_utils"
    for directive, name in re.findall(r"^\.\. (\w+):: ([\w.]+)", page, flags=re.MULTILINE):
        if directive == "currentmodule":
            module = name
        else:
            names.append(name if "." in name else f"{module}.{name}")
    assert len(names) == NAMES_IN_THE_API[release.name]

    def describe(folder):
        command = [sys.executable, ROOT / "tests/interface.py", *names]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        return json.loads(subprocess.check_output(command, env=environment))

    then, now = describe(release), describe(ROOT)
    assert then["file"] != now["file"], "The same code was described twice."
    return then, now


def test_every_released_call_still_binds(interfaces):
    then, now = (interface["calls"] for interface in interfaces)

    def those(arguments, quality="name"):
        return [argument["name"] for argument in arguments if argument[quality]]

    for name, old in then.items():
        new, in_order = now[name], those(old, "positional")
        assert set(those(old)) <= set(those(new)), name
        assert those(new, "positional")[: len(in_order)] == in_order, name
        assert set(those(new, "required")) <= set(those(old, "required")), name


def test_every_released_flag_is_still_taken(interfaces):
    then, now = (interface["flags"] for interface in interfaces)
    for flag, old in then.items():
        assert not now[flag]["choices"] or set(old["choices"]) <= set(now[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in then}
    for flag, new in now.items():
        if flag.split()[0] in commands and new["required"]:
            assert then[flag]["required"], flag


def test_every_released_parameter_is_still_taken(release):
    released = sorted((release / "notebooks").glob("*.ipynb"))
    assert {path.stem for path in released} == {n for c, n in COPIES if c == release.name}
    for path in released:
        assert set(defaults(path)) <= set(defaults(notebooks()[path.stem])), path.stem


@pytest.mark.parametrize(("commit", "name"), COPIES)
def test_a_sweep_keeps_every_released_column(unpacked, commit, name):
    then = recorded(unpacked(commit) / f"notebooks/{name}.ipynb")
    assert then
    assert set(then) <= set(recorded(notebooks()[name]))


@pytest.mark.parametrize(("commit", "name"), COPIES)
def test_a_readers_copy_of_a_released_notebook_runs(unpacked, commit, name, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONWARNINGS")  # a reader is only warned of what has been deprecated
    executed = execute(unpacked(commit) / f"notebooks/{name}.ipynb", OWN_PARAMETERS[name], tmp_path)
    outputs = [output for cell in executed.cells for output in cell.get("outputs", ())]
    assert any("Rerun with" in o.get("data", {}).get("text/markdown", "") for o in outputs)


@pytest.mark.parametrize("claim", OVERTURNED)
def test_a_released_claim_that_was_overturned_does_not_stop_a_copy(unpacked, claim, capsys):
    def made_in(folder):
        return any(claim in path.read_text("utf-8") for path in folder.glob("notebooks/*.ipynb"))

    assert made_in(unpacked(FIRST))
    assert not made_in(ROOT)
    Chapter({"eps": 1.0}, eps=1.0).conclude(False, claim)
    assert claim not in capsys.readouterr().out


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_path_gives_the_very_object_at_the_new_one(old, new):
    module, _, attribute = new.partition(":")
    parent, _, last = old.rpartition(".")
    found = {}
    exec(f"from {parent} import {last} as old; import {module} as new", found)
    if attribute:
        assert found["old"] is getattr(found["new"], attribute)
    else:
        public = [name for name in vars(found["new"]) if not name.startswith("_")]
        kept = [name for name in public if f"{old}.{name}" not in MOVED]
        assert all(getattr(found["old"], name) is getattr(found["new"], name) for name in kept)


def test_every_module_of_the_last_release_can_be_imported(unpacked):
    folder = unpacked(LAST)
    paths = [path.relative_to(folder).with_suffix("") for path in folder.glob("chemo_*/**/*.py")]
    names = {".".join(path.parts).removesuffix(".__init__") for path in paths}
    for name in names - GONE:
        assert name.endswith("__main__") or import_module(name)


def test_the_old_package_still_runs_as_a_program():
    printed = subprocess.check_output([sys.executable, "-m", "chemo_utils", "--version"], text=True)
    assert printed.strip() == f"chemo-utils {chemo_utils.__version__}"


def test_mypy_sees_the_real_names_and_no_others(tmp_path):
    program = tmp_path / "program.py"
    program.write_text("import chemo_utils as cu\nreveal_type(cu.fit)\ncu.fitt\n")
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True, text=True
    )
    assert re.search(r'Revealed type is "def \(data: .*\) -> chemo_lab[\w.]*\.Fit"', checked.stdout)
    assert 'has no attribute "fitt"' in checked.stdout


# Run as a program, the last release hides dask, which the newest xarray does not survive.
RELEASED_MAIN = "import sys; from chemo_utils.cli import main; sys.exit(main(sys.argv[1:]))"
TWO_VELOCITIES = ["--T0", "2", "--T1", "-0.5", "--rho0", "0.2 + exp(-4*x**2)"]
SIMULATIONS = {
    "fields": [*TWO_VELOCITIES, "--frames", "21", "--points", "41", "--noise", "0.2"],
    "tracks": [*TWO_VELOCITIES, "--cells", "200", "--time", "10"],
    "swimmers": ["--dimensions", "2", "--cells", "100"],
}


@pytest.mark.parametrize(
    ("commit", "kind"),
    [(FIRST, "fields"), (FIRST, "tracks"), *((LAST, kind) for kind in SIMULATIONS)],
)
def test_a_folder_that_a_release_wrote_loads(unpacked, commit, kind, tmp_path):
    data, options = tmp_path / "data.csv", ["--dimensions", "2"] if kind == "swimmers" else []
    for release, command in [
        (LAST, ["simulate", *SIMULATIONS[kind], "--out", data]),  # the first made no tracks
        (commit, ["fit", data, *options, "--out", tmp_path]),
    ]:
        released = [sys.executable, "-c", RELEASED_MAIN, *command]
        subprocess.run(released, cwd=unpacked(release), check=True, capture_output=True)
    summary, loaded = json.loads((tmp_path / "fit.json").read_bytes()), load_fit(tmp_path)
    assert "estimator" not in summary, "the release did not write this"

    assert (loaded.estimator, loaded.stored) == (kind, summary)
    assert list(loaded.warnings) == summary["warnings"]
    assert set(loaded.details) == set(summary["details"])
    table = pd.read_csv(tmp_path / "kernel.csv", index_col="x")
    pd.testing.assert_frame_equal(loaded.kernel.to_dataframe(), table)
    if kind == "swimmers":
        pd.testing.assert_frame_equal(loaded.steps, pd.read_csv(tmp_path / "tumbles.csv"))
    assert "<img" in loaded._repr_html_()
    with pytest.warns(UserWarning, match="has no band"):
        assert loaded.predict(1, 1, 2).rho.mean("x").values == pytest.approx(1, abs=0.02)
