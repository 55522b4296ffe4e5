"""`chemo run`, plain papermill and `chemo sweep`."""

import json
import sys

import nbformat
import pandas as pd
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from chemo_lab import pool
from chemo_lab.commands.cli import main
from chemo_lab.notebook import sweep
from chemo_lab.notebook.export import to_html
from chemo_lab.notebook.runner import locate, notebooks, results
from tools.stored import recorded

SOURCE = """
import numpy as np
from chemo_lab.notebook.chapter import Chapter
page = Chapter(globals(), eps=1.0, seed=0)
if eps == 0.5:
    raise RuntimeError("unlucky")
page.record(draw=eps * np.random.default_rng(seed).random())
"""


def write_notebook(path, parameters, source):
    cells = [new_code_cell(parameters, metadata={"tags": ["parameters"]}), new_code_cell(source)]
    notebook = new_notebook(cells=cells)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    nbformat.write(notebook, path)
    return str(path)


@pytest.fixture
def toy(tmp_path):
    return write_notebook(tmp_path / "toy.ipynb", "eps = 1.0\nseed = 0", SOURCE)


def chemo(*arguments):
    return main([str(argument) for argument in arguments])


def test_the_list_has_one_name_a_line(capsys):
    assert chemo("run", "--list") == 0
    assert capsys.readouterr().out.splitlines() == list(notebooks())


def test_overrides_change_the_results_of_a_chapter(tmp_path):
    assert chemo("run", "model", "-p", "T1", "-1", "-p", "cells", "1e3", "--out", tmp_path) == 0
    mine = results(nbformat.read(tmp_path / "model.ipynb", 4))
    assert float(recorded(locate("model"))["model_final_centre"]) < 0 < mine["model_final_centre"]
    page = (tmp_path / "model.html").read_text(encoding="utf-8")
    assert "Rerun with T1 = -1" in page
    assert "<math" in page
    assert "{eq}" not in page
    assert 'src="http' not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["modle"], "Did you mean 'model'"),
        (["model", "-p", "epsilon", "1"], "Did you mean 'eps'"),
        (["model", "-p", "eps", "-1"], "from 1e-08 to 1"),
        (["model", "-p", "T0", "0.1"], "not admissible"),
    ],
)
def test_a_refused_run_writes_nothing(tmp_path, capsys, arguments, message):
    assert chemo("run", *arguments, "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_file_that_a_notebook_leaves_open_is_written(tmp_path):
    source = f"""
log = open({str(tmp_path / "log.txt")!r}, "w")
def note(text):
    log.write(text)
note("kept")
"""
    notebook = write_notebook(tmp_path / "own.ipynb", "seed = 0", source)
    assert chemo("run", notebook, "--out", tmp_path / "out") == 0
    assert (tmp_path / "log.txt").read_text() == "kept"


def test_a_kernel_that_has_finished_is_not_interrupted(tmp_path):
    source = f"""
import os
get_ipython().kernel.saved_sigint_handler = lambda *_: os.mkdir({str(tmp_path / "sign")!r})
"""
    notebook = write_notebook(tmp_path / "own.ipynb", "seed = 0", source)
    assert chemo("run", notebook, "--out", tmp_path / "out") == 0
    assert not (tmp_path / "sign").exists()


def test_plain_papermill_stops_at_an_unknown_name(toy):
    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'eps'"):
        papermill.execute_notebook(toy, None, {"esp": 0.1}, progress_bar=False)


@pytest.mark.parametrize("name", notebooks())
def test_the_exported_page_leaves_no_markup_unrendered(name):
    notebook = nbformat.read(notebooks()[name], 4)
    for cell in notebook.cells:
        cell.source *= cell.cell_type == "markdown"
    body = to_html(notebook, name).partition("<body>")[2]
    assert not [mark for mark in ("$", ":::", "{cite", "{eq}", "\\begin", ">\\") if mark in body]


def test_the_title_of_an_exported_page_stays_text():
    assert "<b>" not in to_html(new_notebook(cells=[new_markdown_cell("x")]), "<b>")


def test_a_sweep_survives_a_failed_run_and_resumes(toy, tmp_path):
    out = tmp_path / "scan"
    assert chemo("sweep", toy, "--grid", "eps", 1, 0.5, 0.25, "--out", out) == 1
    first = pd.read_csv(out / "results.csv")
    assert first.status.tolist() == ["ok", "failed", "ok"]
    assert "unlucky" in first.error[1]
    assert first.draw[0] == pytest.approx(4 * first.draw[2])

    kept, cut_short = (out / "runs" / f"{first.run[k]}.json" for k in (0, 2))
    stamp = kept.stat().st_mtime_ns
    cut_short.write_text('{"form')
    assert chemo("sweep", toy, "--grid", "eps", "[1, 0.25]", "--jobs", 1, "--out", out) == 0
    assert kept.stat().st_mtime_ns == stamp
    assert pd.read_csv(out / "results.csv").draw.tolist() == first.draw[[0, 2]].tolist()


def test_a_formula_stays_text_in_the_table_of_a_sweep(tmp_path):
    notebook = write_notebook(tmp_path / "own.ipynb", "label = ''\nshift = 0.5", "pass")
    table = sweep.sweep(notebook, {"label": ["-x/2"], "shift": [-1.5]}, tmp_path)
    written = pd.read_csv(tmp_path / "results.csv")
    assert [table.label[0], written.label[0], written["shift"][0]] == ["-x/2", "'-x/2", -1.5]


def test_a_dask_cluster_gives_the_same_table_from_the_callers_folder(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    source = """
from pathlib import Path
from chemo_lab.notebook.chapter import Chapter
Chapter(globals(), seed=0, data="").record(total=seed + float(Path(data).read_text()))
"""
    notebook = write_notebook(tmp_path / "sum.ipynb", "seed = 0\ndata = ''", source)
    for folder, text in ("workers", "-100"), ("caller", "10"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "input.txt").write_text(text)
    command = ["sweep", notebook, "-p", "data", "input.txt", "--grid", "seed", 1, 2, "--out"]
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    monkeypatch.chdir(tmp_path / "workers")
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        monkeypatch.chdir(tmp_path / "caller")
        assert chemo(*command, "dask", "--dask", cluster.scheduler_address) == 0
    assert chemo(*command, "joblib") == 0
    tables = [pd.read_csv(f"{name}/results.csv") for name in ("joblib", "dask")]
    pd.testing.assert_frame_equal(*tables)
    assert tables[0].total.tolist() == [11, 12]


def test_a_run_is_stale_once_its_input_or_either_package_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "PACKAGES", [tmp_path / folder.name for folder in pool.PACKAGES])
    for folder in pool.PACKAGES:
        folder.mkdir()
    monkeypatch.setattr(sweep, "library_digest", pool.library_digest.__wrapped__)
    keys = set()
    for changed in "input.txt", "chemo_utils/model.py", "chemo_lab/fitting.py", "notes.txt":
        (tmp_path / changed).write_text("changed")
        keys.add(sweep._key(b"", {"data": str(tmp_path / "input.txt")}))
    (tmp_path / "input.txt").write_text("again")
    keys.add(sweep._key(b"", {"data": str(tmp_path / "input.txt")}))
    assert len(keys) == 4  # the notes are no input


def test_a_readers_own_notebook_runs_here_with_its_own_parameters(tmp_path, monkeypatch, capfd):
    foreign = tmp_path / "jupyter/kernels/python3"
    foreign.mkdir(parents=True)
    spec = {"argv": [str(tmp_path / "gone/python")], "display_name": "", "language": "python"}
    (foreign / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    parameters = "alpha = 0.5\nsteps: int = 3\nlabel = 'a'\nroot = 2**0.5"
    source = "import sys; print([alpha, steps, label, root], sys.prefix)"
    notebook = write_notebook(tmp_path / "own.ipynb", parameters, source)
    given = ["-p", "alpha", "1e-1", "-p", "steps", 4, "-p", "label", 7, "-p", "root", 1.5]
    assert chemo("run", notebook, *given, "--out", tmp_path / "out") == 0
    printed = nbformat.read(tmp_path / "out/own.ipynb", 4).cells[-1].outputs[0].text
    assert printed == f"[0.1, 4, '7', 1.5] {sys.prefix}\n"
    assert capfd.readouterr().err == ""  # in particular, no warning of unencrypted TCP


def test_a_kernel_that_dies_gets_one_message(tmp_path, capfd):
    notebook = write_notebook(tmp_path / "dies.ipynb", "seed = 0", "import os; os._exit(9)")
    assert chemo("run", notebook, "--out", tmp_path / "out") == 1
    (message,) = capfd.readouterr().err.splitlines()
    assert message.startswith("chemo: The kernel died while it ran dies.ipynb")
    assert not (tmp_path / "out").exists()


def test_a_kernel_that_cannot_start_is_not_blamed_on_the_output(toy, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "gone/python"))
    assert chemo("run", toy, "--out", tmp_path / "out") == 1
    assert "No kernel could run toy.ipynb" in capfd.readouterr().err
