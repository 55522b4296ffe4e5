"""How `chemo reproduce` runs a chapter. The whole command is tested with the wheel."""

import shutil

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from chemo_lab.commands import reproduce
from chemo_lab.commands.cli import main
from chemo_lab.commands.reproduce import LAST_SAVED, NOTEBOOKS, PAPER, save_results
from chemo_lab.notebook import established
from chemo_lab.notebook.runner import defaults, notebooks
from chemo_utils.errors import RunError


def chapter(folder, *cells):
    parameters = new_code_cell("out = None", metadata={"tags": ["parameters"]})
    path = folder / "chapter.ipynb"
    nbformat.write(new_notebook(cells=[new_markdown_cell("# A title"), parameters, *cells]), path)
    return path


def test_a_chapter_runs_silently_as_far_as_its_last_result(tmp_path, capsys):
    saves = "from pathlib import Path\nPath(out, 'table.csv').write_text('1')\nprint('prose')"
    last = new_code_cell(saves, metadata={"tags": [LAST_SAVED]})
    save_results(chapter(tmp_path, last, new_code_cell("1 / 0")), tmp_path)
    assert (tmp_path / "table.csv").read_text() == "1"
    assert not capsys.readouterr().out


def test_a_failure_names_the_chapter_and_the_cell(tmp_path):
    with pytest.raises(RunError, match=r"chapter\.ipynb failed in cell 3: ZeroDivisionError"):
        save_results(chapter(tmp_path, new_code_cell("1 / 0")), tmp_path)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_book_shows_what_the_command_writes(name):
    path = notebooks()[name]
    assert defaults(path) == PAPER[name] | {"out": None}
    notebook = nbformat.read(path, 4)
    recorded = notebook.metadata[established.RECORD]
    assert established.fingerprints(notebook) == recorded, f"Run: make notebooks ONLY={name}"


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Changes recovery.ipynb, in a copy of the notebooks that the command then reads."""
    folder = tmp_path / "notebooks"
    shutil.copytree(notebooks()["recovery"].parent, folder)
    for module in reproduce, established:
        monkeypatch.setattr(module, "book_folder", lambda _: folder)
    path = folder / "recovery.ipynb"

    def change(function):
        notebook = nbformat.read(path, 4)
        function(notebook)
        nbformat.write(notebook, path)
        return path

    return change


def test_edited_parameters_comments_and_added_cells_change_no_result(edit, tmp_path):
    def explore(notebook):
        notebook.cells[1].source += "\neps = [0.5]\ncase = [2]"
        notebook.cells[2].source = f"# My note\n\n{notebook.cells[2].source}  # and another"
        notebook.cells.insert(3, new_code_cell("runs = None\n%time 1"))

    save_results(edit(explore), tmp_path)
    table = pd.read_csv(tmp_path / "tables/table_3.csv")
    assert (set(table.eps), set(table.case)) == ({1, 0.1, 0.01}, {1, 2, 3})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda nb: nb.cells[2].update(source=nb.cells[2].source + "\neps = [0.5]"), "cell 3 in"),
        (lambda nb: nb.cells[2].update(source="if ("), "cell 3 in"),
        (lambda nb: nb.cells.pop(2), "cell 3 in"),
        (lambda nb: nb.metadata.pop(established.RECORD), "lost the record"),
    ],
)
def test_edited_code_is_refused_by_name(edit, tmp_path, capsys, change, message):
    edit(change)
    assert main(["reproduce", "--out", str(tmp_path / "paper")]) == 2
    refusal = capsys.readouterr().err
    assert message in refusal
    assert "git restore notebooks/recovery.ipynb" in refusal
    assert not (tmp_path / "paper").exists()
