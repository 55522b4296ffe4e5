"""The plain figures, against published examples, sums by hand, and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.other_cells import crawling
from chemo_lab import fit, load_fit, read_experiment
from chemo_lab.commands.cli import main
from chemo_lab.io import write_tracks
from chemo_lab.migration.figures import cell_table, rayleigh, squared_displacement
from chemo_lab.migration.paths import Paths
from chemo_lab.report.answer import answer
from chemo_lab.report.console import as_text


def paths(*tracks, **attrs):
    """Each track is a list of (t, x, y)."""
    rows = [(k, *point) for k, track in enumerate(tracks) for point in track]
    table = pd.DataFrame(rows, columns=["track", "t", "x", "y"])
    table.attrs = attrs
    return Paths.of(table, "tracks")


def test_the_speeds_in_celltrackrs_vignette():
    """Section 2.3 of "Track Analysis Methods", by Wortel, prints these for one T cell."""
    x = [238.755, 238.844, 242.063, 244.999, 245.726, 246.592, 249.139, 257.207]
    y = [143.881, 130.222, 143.037, 145.920, 148.873, 151.434, 151.902, 150.965]
    points = list(zip(range(288, 457, 24), x, y, strict=True))
    printed = [0.5691371, 0.5598416, 0.4303781, 0.3544625, 0.3060988, 0.2730659, 0.2824031]
    assert_allclose(cell_table(paths(*(points[:n] for n in range(2, 9)))).speed, printed, atol=1e-7)


def test_the_rayleigh_test_in_zar_and_in_pingouins_manual():
    assert 0.001 < rayleigh(np.radians([45, 55, 81, 96, 110, 117, 132, 154])) < 0.002
    assert rayleigh(np.array([0.785, 1.570, 3.141, 0.839, 5.934])) == pytest.approx(0.304844, 1e-5)


def test_the_rayleigh_test_has_its_level():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (4000, 12))
    assert np.mean([rayleigh(each) < 0.05 for each in angles]) == pytest.approx(0.05, abs=0.01)


def test_a_track_by_hand_and_one_that_never_moves():
    corner = [(0, 1, 1), (1, 4, 1), (2, 4, -3)]
    moved, still = cell_table(paths(corner, [(0, 5, 5), (1, 5, 5)], [(0, 9, 9)])).itertuples()
    assert (moved.path, moved.speed, moved.drift) == (7, 3.5, 1.5)
    assert_allclose([moved.fmi_along, moved.fmi_across, moved.directness], [3 / 7, -4 / 7, 5 / 7])
    assert moved.angle == pytest.approx(-53.13, abs=0.01)
    assert still.speed == 0 and np.isnan([still.fmi_along, still.directness, still.angle]).all()


def test_about_a_centre_along_is_outwards():
    inwards = [(t, 5 + (9 - t) * 0.6, 5 + (9 - t) * 0.8) for t in range(4)]
    around = [(t, 5 + 3 * np.cos(t / 9), 5 + 3 * np.sin(t / 9)) for t in range(4)]
    cells = cell_table(paths(inwards, around, centre=(5, 5)))
    assert_allclose(cells[["fmi_along", "fmi_across"]], [[-1, 0], [0, 1]], atol=1e-12)


def test_the_squared_displacement_pools_all_stretches_and_counts_gaps_in_time():
    rng = np.random.default_rng(0)
    tracks = crawling(rng, cells=25, frames=12).sample(frac=0.8, random_state=0)
    pairs = tracks.merge(tracks, on="track").query("t_y > t_x")
    squares = (pairs.x_y - pairs.x_x) ** 2 + (pairs.y_y - pairs.y_x) ** 2
    found = squared_displacement(Paths.of(tracks, "tracks")).set_index("lag").msd
    assert len(found) == 11
    assert_allclose(found, squares.groupby(pairs.t_y - pairs.t_x).mean()[found.index])


def test_the_squared_displacement_follows_furths_formula():
    tracks = crawling(np.random.default_rng(1), cells=3000, speed_spread=0)
    found = squared_displacement(Paths.of(tracks, "tracks"))
    turned = 0.4 * found.lag / 60
    exact = 2 * (6 / 0.4) ** 2 * (turned - 1 + np.exp(-turned)) + 4 * 0.2**2
    assert (abs(found.msd - exact) < 3 * found.error + 0.005 * exact).all()
    assert (found.error < 0.03 * exact).all()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crawlers")
    tracks = crawling(np.random.default_rng(2), drift=2, cells=150)
    write_tracks(tracks.assign(track="=" + tracks.track.astype(str)), folder / "cells.csv")
    assert main(["fit", str(folder / "cells.csv"), "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("name", ["migration_cells.csv", "migration_msd.csv", "figures/{}.csv"])
def test_a_prediction_spares_the_tables_and_the_figures_of_its_fit(folder, capsys, name):
    out = folder / name.format(next((folder / "figures").iterdir()).stem)
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert main(["predict", str(folder), "--rho0", "1", "--time", "1", "--out", str(out)]) == 2
    assert "the fit's own" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}


def test_a_fit_along_one_axis_has_the_figures_of_the_plane(folder):
    details = load_fit(folder).details
    assert details["fmi_along"] == pytest.approx(2 / 6, abs=0.06)
    assert abs(details["fmi_across"]) < 0.06 and details["rayleigh_p"] < 1e-6
    cells = pd.read_csv(folder / "migration_cells.csv")
    assert cells.directness.mean() == pytest.approx(details["directness"])
    assert cells.track.str.startswith("'=").all()
    assert len(pd.read_csv(folder / "migration_msd.csv")) == 30
    page = (folder / "report.html").read_text("utf-8")
    assert page.index("rose plot") < page.index("figures/drift_and_diffusion")


def test_slow_cells_are_shown_per_minute_and_stored_per_second(folder):
    summary = json.loads((folder / "fit.json").read_bytes())
    drift = summary["details"]["plain_drift"]
    assert drift == pytest.approx(2 / 60, rel=0.2) and summary["units"]["drift"] == "µm/s"
    assert f"at {60 * drift:.2f} µm/min" in summary["answer"][1]

    result = fit(read_experiment(folder / "cells.csv", all_axes=True))
    (row,) = (line for line in as_text(result).splitlines() if line.startswith("diffusion  "))
    middle = result.kernel.diffusion.values[100]
    assert float(row.split()[1]) == pytest.approx(60 * middle, rel=0.02) and "µm²/min" in row


def test_fast_cells_keep_their_seconds():
    tracks = crawling(np.random.default_rng(3), drift=2)
    assert "/min" not in " ".join(answer(fit(tracks.assign(x=100 * tracks.x, y=100 * tracks.y))))
