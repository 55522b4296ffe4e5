"""Choosing what to read, and tables that hold more than one recording."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose

from benchmarks.other_cells import crawling
from chemo_lab.io import read_experiment, read_recordings, read_reference
from chemo_utils import InputError

RNG = np.random.default_rng(0)
FIRST, SECOND = (crawling(RNG, cells=12, frames=10).round(2) for _ in range(2))
T, X = np.meshgrid(np.arange(6.0), np.arange(10.0), indexing="ij")
FIELD = pd.DataFrame({"t": T.ravel(), "x": X.ravel(), "rho": (1 + T * X).ravel()})


@pytest.fixture
def save(tmp_path):
    def save(*tables):
        pd.concat(tables).to_csv(tmp_path / "table.csv", index=False)
        return tmp_path / "table.csv"

    return save


def notes(data):
    return " ".join(data.attrs["notes"])


def test_each_choice_says_what_it_left_out(save):
    table = FIRST[(FIRST.track > 1) | (FIRST.t <= 180)]
    data = read_experiment(save(table), period=(60, 420), min_frames=5)
    expected = table[table.t.between(60, 420) & (table.track > 1)]
    assert_allclose(data, expected[["track", "t", "x"]])
    assert "from 60 to 420 left out 32 of 108 positions (30%)" in notes(data)
    assert "5 frames left out 6 of 76 positions (8%). That took 2 of 12 tracks" in notes(data)
    assert [each["lost"] for each in data.attrs["left_out"]] == [32, 6]


@pytest.mark.parametrize("axis", "xy")
def test_a_region_is_in_the_files_own_coordinates(save, axis):
    data = read_experiment(save(FIRST), region=(0, 400, 200.5, 700), axis=axis, pixel_size=2)
    inside = FIRST[FIRST.x.between(0, 400) & FIRST.y.between(200.5, 700)]
    assert list(data) == ["track", "t", "x"]
    assert_allclose(data.x, 2 * inside[axis])


def test_a_cell_that_comes_back_starts_a_new_track(save):
    table = pd.DataFrame({"track": 7, "t": range(8), "x": [1, 2, 3, 9, 9.5, 4, 3, 2]})
    data = read_experiment(save(table), region=(0, 5))
    assert data.track.tolist() == ["7"] * 3 + ["7 (2)"] * 3


def test_an_angle_turns_the_tracks(save):
    quarter = read_experiment(save(FIRST), angle=90, all_axes=True)
    assert_allclose(quarter[["x", "y"]], np.c_[FIRST.y, -FIRST.x], atol=1e-9)
    assert list(read_experiment(save(FIRST), angle=30)) == ["track", "t", "x"]


def test_a_part_of_a_field(save):
    data = read_experiment(save(FIELD), period=(1, 4), region=(2, 7.5))
    assert_allclose(data.rho, (1 + T * X)[1:5, 2:8])
    assert [(each["lost"], each["noun"]) for each in data.attrs["left_out"]] == [
        (4, "position"),
        (2, "frame"),
    ]


@pytest.mark.parametrize("angle", [28, -60, 180])
def test_a_film_at_an_angle(tmp_path, angle):
    row, column = np.indices((90, 120)) + 0.5
    along = ((column - 60 + 1j * (row - 45)) * np.exp(-1j * np.radians(angle))).real
    picture = np.rint(2000 + 10 * along).astype("uint16")
    tifffile.imwrite(
        tmp_path / "film.tif",
        [picture + k for k in range(5)],
        imagej=False,
        photometric="minisblack",
    )
    tifffile.imwrite(tmp_path / "flat.tif", picture)
    film = read_experiment(tmp_path / "film.tif", angle=angle)
    profile = film.rho[0].values
    assert_allclose(profile, 2000 + 10 * (film.x - film.x.mean()), atol=6)
    assert_allclose(read_reference(tmp_path / "flat.tif", film), profile)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (FIRST, {"period": (900, 999)}, "have t from 0 to 540"),
        (FIRST, {"period": (5, 1)}, "lesser number first"),
        (FIRST, {"period": (0, 60)}, "part that was chosen.*2 frames"),
        (FIRST, {"region": (-9, -5)}, "--region asks for x"),
        (FIRST, {"min_frames": 11}, "longest track has 10 frames"),
        (FIRST, {"angle": 10, "axis": "y"}, "Leave out --axis"),
        (FIRST, {"angle": np.nan}, "Give the degrees"),
        (FIRST.drop(columns="y"), {"angle": 10}, "move only in x"),
        (FIRST.drop(columns="y"), {"region": (0, 500, 0, 500)}, "range of y, which it lacks"),
        (FIRST, {"where": "strain=a"}, "no such column"),
        (FIRST.assign(strain="b"), {"where": "strain=a"}, "Choose from: 'b'"),
        (FIELD, {"min_frames": 3}, "are for tracks"),
        (FIELD, {"angle": 3}, "Leave out --angle"),
        (FIELD, {"region": (0, 5, 0, 5)}, "one axis"),
    ],
)
def test_a_choice_that_cannot_be_met(save, table, options, words):
    with pytest.raises(InputError, match=words):
        read_experiment(save(table), **options)


def test_a_fault_across_the_gradient_loses_no_track(save):
    data = read_experiment(
        save(FIRST.assign(y=FIRST.y.mask(FIRST.index == 50, -1e9))), all_axes=True
    )
    assert_allclose(data, FIRST[["track", "t", "x"]])
    assert "other coordinates were left out" in notes(data)
    gaps = read_experiment(save(FIRST.assign(y=FIRST.y.mask(FIRST.index == 50))), all_axes=True)
    assert len(gaps) == len(FIRST) and gaps.y.isna().sum() == 1


SECONDS = {
    "the same labels and clock": SECOND,
    "the same labels, later": SECOND.assign(t=SECOND.t + 600),
    "labels of its own": SECOND.assign(track=SECOND.track + 100),
}


@pytest.mark.parametrize("second", SECONDS)
@pytest.mark.parametrize("heading", ["condition", "Treatment name", "exp_condition"])
def test_conditions_are_never_merged(save, heading, second):
    path = save(FIRST.assign(**{heading: "None"}), SECONDS[second].assign(**{heading: "EGF"}))
    with pytest.raises(InputError, match=f"'{heading}' holds 2 conditions: 'None', 'EGF'"):
        read_experiment(path)
    assert_allclose(read_experiment(path, where={heading: "EGF"}).x, SECOND.x)
    assert read_experiment(path, split=heading).film.nunique() == 2
    parts = {labels["condition"]: read() for labels, read in read_recordings(path)}
    assert_allclose(parts["None"].x, FIRST.x)
    assert list(parts) == ["None", "EGF"]


@pytest.mark.parametrize("second", SECONDS)
@pytest.mark.parametrize("values", [("Puffer", "EGF"), (0, 10)])
def test_an_unknown_heading_divides_a_table_and_refuses_nothing(save, values, second):
    path = save(FIRST.assign(Zusatz=values[0]), SECONDS[second].assign(Zusatz=values[1]))
    assert list(read_experiment(path).film.unique()) == [f"Zusatz {each}" for each in values]


def test_a_film_may_pass_midnight(save):
    assert read_experiment(save(FIELD.assign(day=FIELD.t // 3))).rho.shape == T.shape


@pytest.mark.parametrize("second", SECONDS)
def test_films_are_marked_in_any_order_of_the_rows(save, second):
    table = pd.concat([FIRST.assign(movie=1), SECONDS[second].assign(movie=2)])
    data = read_experiment(save(table.sample(frac=1, random_state=0)))
    assert data.track.nunique() == 24
    steps = data[data.film == "movie 2"].groupby("track").x.diff().dropna()
    assert_allclose(sorted(steps), sorted(SECOND.groupby("track").x.diff().dropna()))


def test_a_condition_that_is_named_once_for_its_block(save):
    named = [
        each.assign(condition=[name] + [""] * 119) for each, name in ((FIRST, "a"), (SECOND, "b"))
    ]
    assert_allclose(read_experiment(save(*named), where="condition=b").x, SECOND.x)


def test_conditions_in_a_field_and_in_arrays(save, tmp_path):
    with pytest.raises(InputError, match="2 conditions"):
        read_experiment(save(FIELD.assign(strain="a"), FIELD.assign(strain="b", t=FIELD.t + 9)))
    table = pd.concat([FIRST.assign(condition=0), SECONDS["labels of its own"].assign(condition=1)])
    np.savez(tmp_path / "tracks.npz", **table)
    with pytest.raises(InputError, match="2 conditions"):
        read_experiment(tmp_path / "tracks.npz")


@pytest.mark.parametrize(
    "column",
    [
        {"state": np.where(RNG.random(len(FIRST)) < 0.2, "tumble", "run")},
        {"phase": np.where(FIRST.t < 300, "early", "late")},
        {"file": [f"frame_{t:.0f}.tif" for t in FIRST.t]},
        {"quality": np.where(FIRST.track % 2, "good", "poor")},
        {"track length": FIRST.track % 3},
        {"trial": FIRST.track},
        {"condition": ["wt"] * 70 + [""] + ["wt"] * 49},
        {"day": FIRST.t // 300},
        {"condition": "buffer"},
    ],
    ids=lambda column: next(iter(column)),
)
@pytest.mark.parametrize("order", ["track", "t"])
def test_other_columns_divide_nothing(save, column, order):
    data = read_experiment(save(FIRST.assign(**column).sort_values(order, kind="stable")))
    assert_allclose(data, FIRST[["track", "t", "x"]])


def test_a_choice_tells_apart_labels_that_are_equal_as_numbers(save):
    path = save(FIRST.assign(film="1.1"), SECOND.assign(film="1.10"))
    assert_allclose(read_experiment(path, where="film=1.10").x, SECOND.x)
    assert_allclose((data := read_experiment(path, where="film=1.1")).x, FIRST.x)
    assert "another label than '1.10'" in notes(data)
    path = save(FIRST.assign(film="1.0"), SECOND.assign(film="2.0"))
    assert_allclose(read_experiment(path, where="film=2").x, SECOND.x)
