"""`chemo` as a process: what it leaves alone, and how it ends."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from chemo_lab.commands.cli import build_parser

CHEMO = [sys.executable, "-m", "chemo_lab"]
PATIENCE = 120  # seconds; only a failing test waits so long
posix = pytest.mark.skipif(os.name != "posix", reason="It needs signals and process groups.")

LOOK_TWICE = """
import gc, logging, os, signal, sys, warnings
import matplotlib, numpy
from chemo_lab.commands.cli import program
from chemo_lab.notebook.chapter import Chapter
from chemo_lab.report import plots

def state():
    log = logging.getLogger("papermill")
    return {
        "garbage": (gc.get_threshold(), gc.get_freeze_count(), gc.isenabled()),
        "blocked": [name for name, module in sys.modules.items() if module is None],
        "matplotlib": {k: v for k, v in matplotlib.rcParams.copy().items() if k != "backend"},
        "numpy": numpy.geterr(),
        "log": (log.level, list(log.filters)),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "output": sys.stdout.errors,
        "warnings": warnings.showwarning,
        "folder": os.getcwd(),
    }

def refuse():
    os._exit(3)

before = state()
os.register_at_fork(before=refuse)
for command in (
    "simulate --T0 2 --T1 -x/2 --rho0 0.1+exp(-4*x**2) --points 41 --frames 21 --out data.csv",
    "fit data.csv --out fit",
    "run own.ipynb --out run",
):
    sys.argv[1:] = command.split()
    try:
        program()
    except SystemExit as end:
        assert end.code == 0
Chapter({}).figure(plots.panels()[0], "A caption.", alt="Empty axes.")
after = state()
assert after == before, [name for name in before if before[name] != after[name]]
"""


def own_notebook(folder, source):
    parameters = new_code_cell("seed = 0", metadata={"tags": ["parameters"]})
    nbformat.write(new_notebook(cells=[parameters, new_code_cell(source)]), folder / "own.ipynb")


@posix
def test_the_commands_change_nothing_in_their_process_and_do_not_fork(tmp_path):
    own_notebook(tmp_path, "import gc; assert gc.get_threshold()[0] < 10_000")
    subprocess.run([sys.executable, "-c", LOOK_TWICE], cwd=tmp_path, check=True)


@pytest.fixture
def scratch():
    """A folder for temporary files, with a path that is short enough for a kernel's socket."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def family(process):
    """The numbers of a process's children, and of theirs."""
    listed = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    parents = dict(map(int, line.split()) for line in listed.splitlines())
    found = {process.pid}
    while new := {child for child, parent in parents.items() if parent in found} - found:
        found |= new
    return found - {process.pid}


def alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


@posix
@pytest.mark.parametrize(
    ("command", "begun"),
    [
        ("reproduce", ".chemo-*/*/*"),
        ("run own.ipynb", "begun"),
        ("sweep own.ipynb --grid seed 1 2 3", "begun"),
    ],
)
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_no_process_and_no_folder(tmp_path, scratch, command, begun, number):
    own_notebook(tmp_path, "import time; open('begun', 'w').close(); time.sleep(600)")
    with subprocess.Popen(
        [*CHEMO, *command.split(), "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's & ignores it
    ) as process:
        wait_until(lambda: any(tmp_path.glob(begun)))
        workers = family(process)
        try:
            process.send_signal(number)
            _, message = process.communicate(timeout=PATIENCE)
            wait_until(lambda: not any(map(alive, workers)))
        finally:
            for pid in process.pid, *filter(alive, workers):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
    assert workers
    assert process.returncode == 128 + number
    assert message in ("chemo: terminated.\n", "chemo: interrupted.\n")
    assert {path.name for path in tmp_path.iterdir()} <= {"own.ipynb", "begun"}
    assert not list(scratch.iterdir())


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("command", ["--help", "run --list", "run --list your_data"])
def test_a_closed_pipe_gets_no_traceback(command, unbuffered):
    reading, writing = os.pipe()
    os.close(reading)
    ended = subprocess.run(
        [*CHEMO, *command.split()],
        stdout=writing,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
    )
    os.close(writing)
    assert ended.stderr == b""
    assert ended.returncode in (0, 141)


def test_a_value_may_begin_with_a_minus_sign():
    parse = build_parser().parse_args
    fit = parse(["fit", "-1.csv", "--T1", "-0.5*tanh(x)", "--eps", "-1e-3", "--out", "-o"])
    assert (fit.files, fit.T1, fit.eps, fit.out) == (["-1.csv"], "-0.5*tanh(x)", -0.001, "-o")
    sweep = parse(["sweep", "model", "-p", "T1", "-pi", "--grid", "T0", "-x", "-1e3"])
    assert (sweep.parameters, sweep.grid) == ([["T1", "-pi"]], [["T0", "-x", "-1e3"]])
