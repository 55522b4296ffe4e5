"""What continuous integration promises."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from chemo_lab.notebook.runner import execute
from chemo_utils.errors import RunError

ROOT = Path(__file__).parents[1]
WORKFLOWS = {
    path.stem: yaml.safe_load(path.read_text()) for path in ROOT.glob(".github/workflows/*.yml")
}


def warning_notebook(path, category):
    code = f"import warnings\nwarnings.warn('It will go.', {category.__name__}, stacklevel=2)"
    notebook = new_notebook(cells=[new_markdown_cell("# A title"), new_code_cell(code)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, path)
    return path


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
def test_a_deprecation_fails_a_test_and_its_kernels(category, tmp_path):
    with pytest.raises(category):
        warnings.warn("It will go.", category, stacklevel=1)
    with pytest.raises(RunError, match="It will go"):
        execute(warning_notebook(tmp_path / "old.ipynb", category), {})


def test_a_deprecation_does_not_stop_a_build(tmp_path):
    settings = yaml.safe_load((ROOT / "_config.yml").read_text())["execute"]
    (tmp_path / "_config.yml").write_text(yaml.safe_dump({"execute": settings}))
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: old")
    warning_notebook(tmp_path / "old.ipynb", FutureWarning)
    build = [Path(sys.executable).with_name("jupyter-book"), "build", tmp_path, "--warningiserror"]
    subprocess.run(build, env=os.environ | {"PYTHONWARNINGS": ""}, check=True)
    assert "FutureWarning: It will go." in (tmp_path / "_build/html/old.html").read_text()


def test_the_oldest_and_the_newest_python_of_the_readme_are_tested():
    sentence = re.search(r"You need Python (.*), and make", (ROOT / "README.md").read_text())
    oldest, *_, newest = re.findall(r"3\.\d+", sentence[1])
    assert f"OLDEST={oldest}\nNEWEST={newest}\n" in (ROOT / ".ci/run").read_text()
    assert WORKFLOWS["book"]["jobs"]["locked"]["strategy"]["matrix"]["python"] == [oldest, newest]


def test_a_python_that_cannot_be_had_is_a_failure(tmp_path):
    (tmp_path / "dirname").symlink_to(shutil.which("dirname"))
    command = [shutil.which("bash"), ROOT / ".ci/python", "3.99"]
    ended = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "Python 3.99 could not be had" in ended.stderr


def test_the_workflow_that_publishes_has_no_schedule():
    triggers = {name: workflow[True] for name, workflow in WORKFLOWS.items()}  # YAML's "on"
    assert [name for name in triggers if "schedule" in triggers[name]] == ["weekly"]
    assert "publish" not in WORKFLOWS["weekly"]["jobs"]
