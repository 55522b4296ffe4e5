"""A reader at work in one kernel, who runs the cells of a chapter again, and out of order."""

import json

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from chemo_lab.io import write_fields
from chemo_lab.notebook.kernel import kernel_options
from chemo_lab.notebook.runner import locate
from chemo_utils import Model, add_noise, simulate


def code_of(chapter):
    """The parameters cell, the cell that starts the chapter, and the list of the others."""
    cells = nbformat.read(locate(chapter), 4).cells
    parameters, start, *others = (cell.source for cell in cells if cell.cell_type == "code")
    return parameters, start, others


@pytest.fixture
def run(tmp_path):
    """Runs code in a kernel, and returns the errors and the prose that it shows."""
    notebook = new_notebook()
    with kernel_options(tmp_path) as options:
        client = NotebookClient(notebook, allow_errors=True, **options)

        def run_cells(*sources):
            outputs = []
            for source in sources:
                notebook.cells.append(new_code_cell(source))
                outputs += client.execute_cell(notebook.cells[-1], len(notebook.cells) - 1).outputs
            errors = [f"{o.ename}: {o.evalue}" for o in outputs if o.output_type == "error"]
            return errors, " ".join(o.get("data", {}).get("text/markdown", "") for o in outputs)

        client.reset_execution_trackers()
        with client.setup_kernel():
            yield run_cells


def test_the_parameters_cell_may_have_helpers_and_arrays(run):
    parameters, start, _ = code_of("recovery")
    helpers = "\nimport numpy as np\nn = 2\nlabel = 'mine'\neps = np.geomspace(1, 0.1, n)"
    errors, prose = run("scratch = 3", parameters + helpers, start)
    assert not errors
    assert prose.replace("\\", "").strip().startswith("**Rerun with eps = [1.0, 0.1].**")

    errors, prose = run(parameters + "\nepsilon = 0.5", start)
    assert not errors
    assert "Did you mean 'eps'" in prose.replace("\\", "")


def test_an_old_figure_never_gets_a_new_caption(run):
    parameters, start, others = code_of("model")
    figure = next(k for k, source in enumerate(others) if "page.figure(" in source)
    assert run(parameters + "\ncells = 1000", start, *others[: figure + 1])[0] == []

    (error,), prose = run(parameters + "\ncells = 1000\neps = 0.25", others[figure])
    assert "eps is now 0.25, but the chapter was started with 0.5" in error
    assert not prose

    (error,), prose = run("mine = 1", start, others[figure])
    assert error.startswith("NameError")
    assert "Run the cells below, in order" in prose

    errors, prose = run(*others[: figure + 1], "mine")
    assert not errors
    assert r"\varepsilon=0.25" in prose


def test_a_file_that_is_refused_leaves_no_fit_to_be_saved(run, tmp_path):
    fields = simulate(Model(T0=2, T1=-0.5, rho0="0.2 + exp(-4*x**2)"), frames=21, points=41)
    write_fields(add_noise(fields, 0.01, np.random.default_rng(0)), tmp_path / "good.csv")
    (tmp_path / "bad.csv").write_text("nothing here")
    parameters, start, others = code_of("your_data")

    def choose(file, out):
        return f"{parameters}\nfile = {file!r}\nout = {out!r}"

    assert run(choose("good.csv", "first"), start, *others)[0] == []
    summary = json.loads((tmp_path / "first/fit.json").read_text())
    assert summary["experiments"][0]["source"] == "good.csv"

    # Without the cell that starts the chapter, with it, and with the file spoilt in place.
    assert run(choose("bad.csv", "second"), *others)[0]
    assert run(choose("bad.csv", "second"), start, *others)[0]
    assert not (tmp_path / "second").exists()
    assert run(choose("good.csv", "third"), start, *others[:-1])[0] == []
    (tmp_path / "good.csv").write_text("nothing here")
    assert run(*others)[0]
    assert not (tmp_path / "third").exists()
