"""No command writes over a file that it was given."""

from pathlib import Path

import numpy as np
import pytest

from chemo_lab import compare
from chemo_lab.commands.cli import main
from chemo_lab.io import write_fields
from chemo_utils import InputError
from chemo_utils.model import as_fields

X = np.arange(12.0)
PROFILE = "x,rho\n" + "".join(f"{x},{1 + x}\n" for x in X)
OUTPUT = {"fit": "out/kernel.csv", "compare": "out/cells.csv"}
DYE = "dye({}, blank=0, full=20, level=1)"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fields(as_fields(np.arange(6.0), X, np.ones((6, 12))), "sheets/film.csv")
    Path("out").mkdir()


def assert_spared(capsys, command, *options, row="", content=PROFILE):
    Path(OUTPUT[command]).write_text(content)
    Path("sheets/sheet.csv").write_text(f'file,condition,signal\nfilm.csv,a,"{row}"\n')
    assert main([command, "--samples", "sheets/sheet.csv", *options, "--out", "out"]) == 2
    assert "would replace the input" in capsys.readouterr().err
    assert Path(OUTPUT[command]).read_text() == content


@pytest.mark.parametrize("command", OUTPUT)
@pytest.mark.parametrize("option", ["--signal", "--flat", "--background", "--dark"])
def test_the_file_of_an_option(capsys, command, option):
    assert_spared(capsys, command, option, OUTPUT[command])


@pytest.mark.parametrize("command", OUTPUT)
def test_a_dye_and_the_factors_of_brightness(capsys, command):
    assert_spared(capsys, command, "--signal", DYE.format(OUTPUT[command]))
    assert_spared(capsys, command, "--brightness", OUTPUT[command], content="1\n" * 6)


@pytest.mark.parametrize("command", OUTPUT)
@pytest.mark.parametrize("form", ["{}", DYE])
def test_the_signal_of_a_row(capsys, command, form):
    assert_spared(capsys, command, row=form.format(f"../{OUTPUT[command]}"))


def test_a_flat_field_in_python():
    Path("out/cells.csv").write_text(PROFILE)
    with pytest.raises(InputError, match="would replace the input"):
        compare(["sheets/film.csv"], "out", lighting=Path("out/cells.csv"), dark=np.zeros(12))
