"""`chemo compare`, from a sheet to its report."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from benchmarks.other_cells import crawling
from chemo_lab import compare
from chemo_lab.camera import Camera, record
from chemo_lab.commands.cli import main
from chemo_lab.io import write_fields, write_tracks
from chemo_lab.laws.responses import Response
from chemo_lab.laws.simulation import Assay
from chemo_lab.pool import CRASHED, side_by_side
from chemo_utils import InputError, Model, simulate

REAL = Path(__file__).parents[4] / "shared/data/hl60_three_fields"
DRIFTS = {"buffer": (0.0, 0.3, -0.2), "=<b>$x_$": (2.6, 3.0, 3.3), "sham": (0.2, -0.3, 0.1)}
ODD = list(DRIFTS)[1]


def write_sheet(path, rows):
    pd.DataFrame(rows).to_csv(path, index=False)
    return path


def chemo(*arguments):
    return main(list(map(str, arguments)))


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("study"), np.random.default_rng(0), []
    for dose, (condition, drifts) in enumerate(DRIFTS.items()):
        for replicate, drift in enumerate(drifts, 1):
            write_tracks(crawling(rng, drift=drift), file := folder / f"{dose}_{replicate}.csv")
            rows.append(
                {"file": file, "Condition": condition, "replicate": replicate, "dose (nM)": dose}
            )
    return rows


@pytest.fixture(scope="module")
def first_run(rows, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    assert chemo("compare", "--samples", write_sheet(out / "sheet.csv", rows), "--out", out) == 0
    return out


@pytest.fixture
def again(first_run, tmp_path):
    """Compare, with the fits of the first run at hand."""
    shutil.copytree(first_run / "runs", tmp_path / "runs")

    def run(rows, **options):
        return compare(write_sheet(tmp_path / "sheet.csv", rows), tmp_path, jobs=1, **options)

    return run


def test_the_tables(first_run, rows):
    cells, replicates, conditions, contrasts = (
        pd.read_csv(first_run / f"{name}.csv")
        for name in ("cells", "replicates", "conditions", "contrasts")
    )
    assert list(contrasts)[:6] == ["condition", "quantity", "value", "low", "high", "p"]
    assert list(conditions)[:5] == list(contrasts)[:5]
    assert {"drift", "diffusion", "speed"} <= set(contrasts.quantity)
    assert len(cells) == 9 * 80 and set(cells.condition) == {"buffer", f"'{ODD}", "sham"}

    steps = [pd.read_csv(row["file"]).groupby("track").diff().mean() for row in rows]
    assert replicates.drift.tolist() == pytest.approx([s["x (µm)"] / 60 for s in steps])
    treated, sham = contrasts[contrasts.quantity == "drift"].itertuples()
    assert treated.low < 2.93 / 60 < treated.high and treated.p < 0.01 < 0.05 < sham.p
    speeds = conditions[conditions.quantity == "speed"]
    assert (60 * speeds.value).tolist() == pytest.approx([5.7] * 3, abs=0.4)
    assert set(speeds.unit) == {"µm/s"}


def test_the_report(first_run):
    page = BeautifulSoup((first_run / "report.html").read_text("utf-8"), "html.parser")
    assert page.select_one("#answer strong").text == (
        f"The drift in {ODD} differs from that in the control, buffer; "
        "for sham, the data do not tell."
    )
    assert "µm/min" in page.select_one("#answer").text and not page.select("b, script")
    assert [each.text for each in page.select("figcaption .file")] == [
        f"(figures/{name}.svg)" for name in ("replicates", "kernels", "dose_response")
    ]
    methods = page.select_one("#methods").text
    assert all(words in methods for words in ("720 tracks", "3 for sham", "Welch", "2 comparisons"))


def test_a_second_run_fits_only_what_changed(again, rows, first_run, tmp_path):
    same = again(rows)
    assert same.fitted == 0
    assert (tmp_path / "contrasts.csv").read_bytes() == (first_run / "contrasts.csv").read_bytes()
    relabelled = again([row | {"day": row["replicate"]} for row in rows], control="sham")
    assert relabelled.fitted == 0 and relabelled.names[0] == "sham"
    assert set(relabelled.contrasts.test) == {"paired"}

    write_tracks(crawling(np.random.default_rng(9)), changed := tmp_path / rows[0]["file"].name)
    (tmp_path / f"runs/{same.recordings.run[1]}.csv").write_text("track\n")
    edited = [rows[0] | {"file": changed}, rows[1], rows[2] | {"period": "0 900"}, *rows[3:]]
    study = again(edited)
    assert study.fitted == 3
    assert "The period from 0 to 900 s left out 1,200 of 2,480 positions (48%)." in study.methods


def test_a_recording_that_fails_is_named_and_loses_no_other(again, rows, tmp_path, capsys):
    (tmp_path / "short.csv").write_text("track,t (s),x (µm)\n1,0,0\n1,1,1\n1,2,3\n", "utf-8")
    (tmp_path / "pixels.csv").write_text("track,frame,x\n1,0,0\n1,1,2\n1,2,3\n")
    bad = [
        "pixels.csv",
        "absent.csv",
        "short.csv",
        shutil.copy(rows[0]["file"], tmp_path / "copy.csv"),
    ]
    extra = [
        {"file": file, "Condition": "buffer", "replicate": 4 + k} for k, file in enumerate(bad)
    ]
    study = again([*extra[:3], *rows, extra[3]])
    assert study.recordings.status.tolist() == ["failed"] * 3 + ["ok"] * 9 + ["failed"]
    for text, cause in zip(
        study.warnings, ("no stated unit", "absent", "usable steps", "same data"), strict=True
    ):
        assert cause in text
    pd.testing.assert_frame_equal(study.contrasts, again(rows).contrasts)

    sheet = write_sheet(tmp_path / "sheet.csv", [*rows, extra[1]])
    assert chemo("compare", "--samples", sheet, "--out", tmp_path) == 1
    assert "absent.csv" in capsys.readouterr().err


def test_one_replicate_cannot_be_compared_but_is_shown(again, rows):
    study = again(rows[:6:3])
    assert study.answer[0].startswith("The conditions cannot be compared, since buffer and")
    assert study.contrasts.p.isna().all() and study.conditions.low.isna().all()
    assert study.conditions.value.notna().all() and "No test was made" in study.methods


def test_views_of_one_replicate_count_once(again, rows):
    study = again([row | {"replicate": 1} for row in rows[:6]])
    assert study.replicates.recordings.tolist() == [3, 3] and study.contrasts.p.isna().all()


def test_doses_of_one_condition_are_not_averaged(again, rows):
    study = again([row | {"Condition": "drug" if row["dose (nM)"] else "none"} for row in rows])
    assert study.names == ["none", "drug / dose (nM) 1", "drug / dose (nM) 2"]
    assert study.replicates.recordings.tolist() == [1] * 9


@pytest.mark.parametrize(
    "doses",
    [("0.5", "100", "2,500"), ("0,5", "100", "2.500"), ("0,5", "100,000", "2 500")],
)
def test_a_dose_may_have_grouped_thousands(again, rows, doses):
    study = again([row | {"dose (nM)": doses[row["dose (nM)"]]} for row in rows])
    assert list(study.doses()["dose (nM)"].values()) == [0.5, 100, 2500]


def test_spelling_and_blanks_make_no_replicates(again, rows):
    typed = [
        {"replicate": "1", "day": "Mon"},
        {"replicate": "01"},
        {"replicate": "1.0", "day": "NA"},
    ]
    study = again([row | typed[k % 3] for k, row in enumerate(rows[:6])])
    assert study.replicates.recordings.tolist() == [3, 3]


def test_the_first_and_the_tenth_dish_of_a_day_are_two_replicates(again, rows):
    typed = ["1.1", "1.10", "1.2"]
    study = again([row | {"replicate": typed[k % 3]} for k, row in enumerate(rows[:6])])
    assert study.replicates.recordings.tolist() == [1] * 6


def test_a_speed_along_x_is_not_set_against_one_in_the_plane(again, rows, tmp_path):
    pd.read_csv(rows[0]["file"]).iloc[:, :3].to_csv(tmp_path / "x.csv", index=False)
    study = again([rows[0] | {"file": "x.csv"}, *rows[1:6]])
    assert study.replicates.speed.isna().tolist() == [True] + [False] * 5
    assert study.replicates.drift.notna().all() and "Only x could be read" in study.warnings[0]


@pytest.mark.filterwarnings("ignore:These files")
def test_one_table_is_taken_apart_by_its_columns(again, rows, tmp_path):
    parts = [
        pd.read_csv(r["file"]).assign(strain=r["Condition"], well=r["replicate"]) for r in rows
    ]
    pd.concat(parts[:6]).to_csv(tmp_path / "all.csv", index=False)
    study = compare([tmp_path / "all.csv"], tmp_path, jobs=1)
    assert study.contrasts.p[0] == pytest.approx(again(rows[:6]).contrasts.p[0])
    assert "No replicate is named" in study.warnings[-1]

    pd.concat(parts[:6]).rename(columns={"well": "replicate"}).to_csv(tmp_path / "all.csv")
    picked = again([{"file": "all.csv", "condition": "buffer"}])
    assert len(picked.replicates) == 3 and "its row picks 3" in picked.warnings[0]


def test_units_are_those_of_most_recordings(again, rows, tmp_path):
    table = pd.read_csv(rows[0]["file"]) / [1, 60, 1000, 1000]
    table.set_axis(["track", "t (min)", "x (mm)", "y (mm)"], axis=1).to_csv(
        tmp_path / "mm.csv", index=False
    )
    converted = again([rows[0] | {"file": "mm.csv"}, *rows[1:]])
    assert converted.replicates.drift.tolist() == pytest.approx(
        again(rows).replicates.drift.tolist()
    )


def test_refusals_leave_the_output_as_it_was(again, rows, tmp_path):
    for sheet, options, words in [
        (rows, {"control": "bufer"}, "no condition 'bufer'.*buffer"),
        (rows, {"perod": (0, 1)}, "no option 'perod'.*period"),
        (rows, {"period": (9, 1)}, "lesser number first"),
        ([{"file": row["file"]} for row in rows], {}, "names no condition"),
        ([rows[0] | {"file": "absent.csv"}], {}, "No recording could be used"),
    ]:
        with pytest.raises(InputError, match=words):
            again(sheet, **options)
    with pytest.raises(InputError, match="would replace the input"):
        compare(write_sheet(tmp_path / "conditions.csv", rows), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"runs", "sheet.csv", "conditions.csv"}


def test_labels_stay_text_and_distinct_in_every_table(tmp_path):
    rng, rows = np.random.default_rng(0), []
    names = {0: "=1+1", 1: "'=1+1", 2: "@a"}
    for k, condition in enumerate(["-EGF", "+EGF", "-EGF\u200b", "+EGF"]):
        tracks = crawling(rng, drift=1)
        tracks["track"] = [names.get(code, f"c{code}") for code in pd.factorize(tracks.track)[0]]
        write_tracks(tracks, tmp_path / f"={k}.csv")
        rows.append({"file": f"={k}.csv", "condition": condition, "replicate": k, "@note": "=A1"})
    compare(write_sheet(tmp_path / "sheet.csv", rows), tmp_path / "out", jobs=1)
    for path in (tmp_path / "out").rglob("*.csv"):
        cells = pd.Series(pd.read_csv(path, header=None, dtype=str).to_numpy().ravel()).dropna()
        signed = cells[cells.str.match("[-=+@]")]
        assert pd.to_numeric(signed, errors="coerce").notna().all(), path
    cells = pd.read_csv(tmp_path / "out/cells.csv")
    assert set(cells.condition) == {"'-EGF", "'+EGF"}
    assert {"'=1+1", "''=1+1", "'@a"} <= set(cells.track)
    assert cells.drift.min() < 0


def test_one_fit_refuses_a_sheet_of_conditions(first_run, capsys):
    assert chemo("fit", "--samples", first_run / "sheet.csv", "--out", first_run / "fit") == 2
    assert "'chemo compare'" in capsys.readouterr().err


def test_films_with_a_flat_field(tmp_path):
    rng, rows = np.random.default_rng(0), []
    light = 1 + np.linspace(0, 0.3, 50)
    np.savetxt(tmp_path / "flat.txt", light)
    for k, drift in enumerate((0.1, 0.2, 0.15, 0.5, 0.6, 0.7)):
        band = "0.1 + exp(-((x - 400)/120)**2)"
        model = Model(T0=0.5, T1=-drift / 28, rho0=band, speed=14, domain=(0, 1000))
        film = record(simulate(model, time=300, frames=21), Camera(), rng, pixels=50) * light
        write_fields(film.assign_attrs(x_unit="µm", t_unit="s"), tmp_path / f"{k}.csv")
        rows.append({"file": f"{k}.csv", "condition": "ab"[k // 3], "replicate": k % 3})
    options = ["--speed", 14, "--flat", tmp_path / "flat.txt", "--jobs", 1, "--out", tmp_path]
    assert chemo("compare", "--samples", write_sheet(tmp_path / "sheet.csv", rows), *options) == 0
    found = pd.read_csv(tmp_path / "contrasts.csv", index_col="quantity")
    assert found.value["drift"] == pytest.approx(0.45, abs=0.02) and found.p["drift"] < 0.05
    assert abs(found.value["diffusion"]) < 8 and np.isnan(found.p["speed"])
    assert pd.read_csv(tmp_path / "cells.csv").empty


def test_the_constants_of_a_law_are_compared(tmp_path):
    rng, rows, signal = np.random.default_rng(0), [], "x*(1 + t/100)/1000"
    for k, chi in enumerate((100, 120, 300, 330)):
        band = "0.1 + exp(-((x - 400)/120)**2)"
        assay = Assay(signal, Response("linear", {"chi": chi}), 200, band, 14, 1, (0, 1000))
        film = record(assay.fields(time=200, frames=21, points=201), Camera(), rng, pixels=50)
        write_fields(film, tmp_path / f"{k}.csv")
        rows.append({"file": f"{k}.csv", "condition": "ab"[k // 2], "signal": signal})
    study = compare(
        write_sheet(tmp_path / "sheet.csv", rows), tmp_path, jobs=1, law="linear", speed=14
    )
    assert study.replicates.law_chi.tolist() == pytest.approx([100, 120, 300, 330], abs=15)


def test_a_dask_cluster_gives_the_same_tables(first_run, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        study = compare(first_run / "sheet.csv", tmp_path, dask=cluster.scheduler_address)
    assert study.fitted == 9
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f / "contrasts.csv") for f in (first_run, tmp_path))
    )


def test_a_process_that_dies_loses_only_its_own_task():
    def work(number):
        return os._exit(1) if number == 2 else 10 // number

    found = dict(side_by_side(work, "012345", lambda key: (int(key),), jobs=2))
    assert str(found.pop("2")) == CRASHED and "ZeroDivisionError" in str(found.pop("0"))
    assert found == {"1": 10, "3": 3, "4": 2, "5": 2}


@pytest.mark.skipif(not REAL.exists(), reason="The HL-60 films are not part of this project.")
def test_real_films_give_the_figures_of_a_plain_calculation(tmp_path):
    study = compare(REAL / "sheet.csv", tmp_path)
    means = study.conditions.pivot(index="quantity", columns="condition", values="value")
    assert (60 * means.loc["drift"]).tolist() == pytest.approx([-0.29, 0.65, 1.87], abs=0.006)
    for name, plain in {
        "fmi_along": [-0.059, 0.114, 0.335],
        "fmi_across": [0.044, -0.006, -0.019],
        "directness": [0.495, 0.570, 0.555],
    }.items():
        assert means.loc[name].tolist() == pytest.approx(plain, abs=0.0006)
    assert "field_0_replicate_3.csv" in study.warnings[0] and "stage" in study.warnings[0]
