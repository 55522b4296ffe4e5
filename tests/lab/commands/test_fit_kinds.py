"""`chemo simulate` and then `chemo fit`, for each kind of experiment, as a newcomer runs them."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from chemo_lab.commands.cli import main

# The drift is 0.8 µm/s and the diffusion 200 µm²/s, everywhere.
CHANNEL = "--T0 1 --T1 -0.04 --rho0 0.1+exp(-((x-250)/90)**2) --speed 20 --domain 0 800 --time 600"


@pytest.fixture
def chemo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return run


def written(folder):
    summary = json.loads((folder / "fit.json").read_text(), parse_constant=pytest.fail)
    page = BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")
    assert "nan" not in page.main.text.lower().split()
    return summary, pd.read_csv(folder / "kernel.csv"), page


def test_a_film_with_faults_and_no_speed(chemo, tmp_path):
    faults = "--background 0.5 --offset 100 --vignette 0.3 --flat flat.tif"
    chemo(f"simulate {CHANNEL} --frames 31 --points 60 {faults} --out film.tif")
    printed = chemo("fit film.tif --flat flat.tif --dark 100 --out .")
    summary, kernel, page = written(tmp_path)
    assert kernel.drift.median() == pytest.approx(0.8, rel=0.03)
    assert kernel.diffusion.median() == pytest.approx(200, rel=0.03)
    assert printed.startswith("The cells drift towards larger x.")
    assert "give --speed" in " ".join(summary["answer"])
    assert ["T0", "unknown"] in [line.split()[:2] for line in printed.splitlines()]
    (finding,) = summary["findings"]
    assert "background" in finding and finding in printed and finding in page.text
    assert "figures/recording.svg" in summary["files"]
    assert "figures/kernel.svg" not in summary["files"]
    assert summary["settings"]["flat"] == "flat.tif"


def test_a_files_own_eps_and_speed_are_used(chemo, tmp_path):
    chemo("simulate --T0 2 --T1 -1 --rho0 exp(-x**2) --eps 0.5 --speed 2 --points 41 --out a.npz")
    np.savez("a.npz", **dict(np.load("a.npz")) | {"eps": 0.5, "speed": 2})
    assert "with eps = 0.5 and the speed v = 2:" in chemo("fit a.npz --out .")
    summary, kernel, _ = written(tmp_path)
    assert (summary["eps"], summary["speed"]) == (0.5, 2)
    assert kernel.T0.median() == pytest.approx(2, rel=0.01)


def test_a_steady_profile_gives_a_direction_and_no_speed_of_drift(chemo, tmp_path):
    x = np.linspace(0, 500, 60)
    rho = np.random.default_rng(0).poisson(1000 * np.exp(-x / 250))
    pd.DataFrame({"x (µm)": x, "rho": rho}).to_csv("profile.csv", index=False)
    printed = chemo("fit profile.csv --out .")
    assert printed.startswith("The cells drift towards smaller x.")
    ratio = re.search(r"which is (\S+) per µm \(95% interval", printed)[1]
    assert float(ratio) == pytest.approx(-1 / 250, rel=0.1)
    files = written(tmp_path)[0]["files"]
    assert "figures/drift_over_diffusion.svg" in files
    assert "figures/drift_and_diffusion.svg" not in files


def test_swimming_cells(chemo, tmp_path):
    chemo("simulate --dimensions 2 --tumble-bias 0.4 --cells 200 --frames 61 --time 6 --out a.csv")
    printed = chemo("fit a.csv --dimensions 2 --out .")
    assert printed.startswith("The cells drift towards smaller x.")
    assert "plain mean velocity" in printed and "mean cosine of a turn" in printed
    summary, kernel, page = written(tmp_path)
    assert list(kernel)[18:20] == ["diffusion_high", "tumble_rate"]
    assert kernel.tumble_bias.median() == pytest.approx(0.4, rel=0.4)
    assert summary["units"]["tumble_rate"] == "1/s"
    assert "The tumble rate against the heading" in [image["alt"] for image in page("img")]
    steps = pd.read_csv("tumbles.csv")
    assert list(steps) == ["experiment", "track", "t", "x", "y", "tumble_probability"]
    assert len(steps) == 200 * 60 and 0.1 < steps.tumble_probability.mean() < 0.3


def test_swimming_cells_in_frames_too_far_apart(chemo, tmp_path):
    chemo("simulate --dimensions 3 --cells 200 --frames 31 --time 150 --domain 0 9000 --out a.csv")
    printed = chemo("fit a.csv --dimensions 3 --out .")
    assert "too far apart" in " ".join(written(tmp_path)[0]["answer"])
    assert "diffusion coefficient of" in printed and "nan" not in printed.split()


def test_a_fit_loads_neither_pyplot_nor_the_sweeps_scheduler(tmp_path, chemo):
    """`dask.array` is not ours to refuse: some releases of xarray load it if it is installed."""
    chemo("simulate --T0 2 --T1 -1 --rho0 exp(-x**2) --points 21 --frames 11 --out a.nc")
    command = [sys.executable, "-X", "importtime", "-m", "chemo_lab", "fit", "a.nc", "--out", "."]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("The cells drift")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "matplotlib.figure" in loaded
    assert not loaded & {"matplotlib.pyplot", "distributed"}
