"""Labels that look the same are one, and those that look like formulas stay text."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pytest
from films import notes
from numpy.testing import assert_allclose

from chemo_lab.io import read_experiment, read_recordings, write_tracks
from chemo_lab.io.table_text import as_csv
from chemo_lab.notebook.chapter import Chapter
from chemo_lab.studies.sheet import read_sheet

FORMULAS = ["=1+1", "'=1+1", "''=1+1", "+EGF", "-EGF", "@a", "＝1", "'a", "-2", "a"]
LOOKALIKES = [
    *(f"é{space}3" for space in "\u00a0\u202f\u2009\u3000\t"),
    *(f"é 3{unseen}" for unseen in "\u200b\u200d\u2060\ufeff\u00ad\u200e\ufe0f\u3164\x7f"),
    "\u202aé 3",
    "é  3",
    "e\u0301 3",
]


def tracks_of(labels, frames=6):
    x = np.random.default_rng(0).normal(size=len(labels) * frames)
    t = np.tile(np.arange(frames), len(labels))
    return pd.DataFrame({"track": np.repeat(labels, frames), "t": t, "x": x})


@pytest.mark.parametrize("spelling", LOOKALIKES, ids=ascii)
@pytest.mark.parametrize("name", ["a.csv", "a.npz"])
def test_a_track_is_not_cut_by_what_nobody_can_see(tmp_path, spelling, name):
    tracks = tracks_of(["é 3", "é 4"])
    tracks.loc[3:5, "track"] = spelling
    write_tracks(tracks, tmp_path / name)
    data = read_experiment(tmp_path / name)
    assert data.track.tolist() == ["é 3"] * 6 + ["é 4"] * 6
    assert ascii(spelling) in notes(data)


def test_nor_is_a_condition_or_a_number(tmp_path):
    tracks = tracks_of(range(12))
    conditions = np.repeat(["wild type", "wild\u00a0type\u200b", "mutant"], 24)
    table = tracks.assign(
        condition=conditions, track=tracks.track.astype(str), x=tracks.x.map(repr)
    )
    table.loc[8, ["track", "x"]] += "\u200b"
    table.to_csv(path := tmp_path / "a.csv", index=False)
    assert [labels["condition"] for labels, _ in read_recordings(path)] == ["wild type", "mutant"]
    data = read_experiment(path, where="condition=wild\u202ftype")
    assert data.track.tolist() == tracks.track[:48].tolist()
    assert_allclose(data.x, tracks.x[:48])


def test_nor_is_a_row_of_a_sheet(tmp_path):
    text = "\u200bfile,condition,dt\n\u202aa.csv,wild\u00a0type,5\u200b\n\u200b,,\n"
    (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
    (row,) = read_sheet(tmp_path / "sheet.csv")
    assert (row.file.name, row.labels, row.reading) == (
        "a.csv",
        {"condition": "wild type"},
        {"dt": 5},
    )


@pytest.mark.parametrize(("name", "separator"), [("a.csv", ","), ("a.tsv", "\t")])
def test_written_tracks_hold_no_formula_and_come_back_as_they_were(tmp_path, name, separator):
    tracks = tracks_of(sorted(FORMULAS))
    write_tracks(tracks, tmp_path / name)
    written = pd.read_csv(tmp_path / name, sep=separator)
    assert set(written.track[written.track.str.match("[-=+@＝]")]) == {"-2"}
    assert_allclose(written.x, tracks.x)
    assert read_experiment(tmp_path / name).track.tolist() == tracks.track.tolist()


def test_the_labels_of_another_programs_table_stay_apart(tmp_path):
    tracks_of(FORMULAS).to_csv(tmp_path / "a.csv", index=False)
    assert set(read_experiment(tmp_path / "a.csv").track) == set(FORMULAS)


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_any_column_and_any_heading_stays_text(kind):
    columns = {
        "=heading": pd.Series(["=a", None, "b"], dtype=kind),
        "mixed": pd.Series(["-x", -1, [2]]),
        "number": [-1.5, np.nan, 2],
    }
    table = pd.DataFrame(columns)
    assert as_csv(table) == "'=heading,mixed,number\n'=a,'-x,-1.5\n,-1,\nb,[2],2.0\n"
    assert table.iloc[0, 0] == "=a"
    assert list(pd.read_csv(io.StringIO(as_csv(table[:0])))) == ["'=heading", "mixed", "number"]


def test_a_chapter_saves_and_offers_no_formula(tmp_path, monkeypatch):
    table, shown = pd.DataFrame({"condition": ["=1+1"], "drift": [-1.5]}), []
    page = Chapter({"out": str(tmp_path)}, out=None)
    page.table(table, "Drifts", name="drifts")
    monkeypatch.setattr(page, "_show", shown.append)
    page.download(table, "drifts.csv", "Download")
    offered = base64.b64decode(re.findall('base64,(.*?)"', shown[0]["text/html"])[0])
    (saved,) = tmp_path.rglob("drifts.csv")
    assert saved.read_bytes() == offered == b"condition,drift\n'=1+1,-1.5\n"
