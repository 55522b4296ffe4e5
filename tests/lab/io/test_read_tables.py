"""Text files and workbooks, as programs export them and as people save them."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from chemo_lab.io import read_experiment, read_experiments
from chemo_utils import InputError

ROWS = [
    (track, 0.5 * k, 100.25 * track - 3.5 * k * (-1) ** k) for track in (1, 2, 10) for k in range(4)
]
TRACKS = pd.DataFrame(ROWS, columns=["track", "t", "x"])
CLEAN = TRACKS.to_csv(index=False)
HEADER, *BODY = CLEAN.splitlines()
T, X = np.array([0, 0.5, 1.5, 2]), np.linspace(-1, 1.5, 6)
RHO = 2 + np.sin(T[:, None] + 3 * X)
KYMOGRAPH = pd.DataFrame(RHO, pd.Index(T, name="t"), X)
LONG = KYMOGRAPH.rename_axis(columns="x").stack().rename("rho").reset_index()


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv", encoding="utf-8"):
        text = content if isinstance(content, str) else "\n".join(content) + "\n"
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def notes(data):
    return " ".join(data.attrs["notes"])


def assert_fields(data, t=T, x=X):
    assert_allclose(data.t, t)
    assert_allclose(data.x, x)
    assert_allclose(data.rho, RHO, rtol=1e-14)


SAME_TRACKS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "decimal commas": TRACKS.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TRACKS.to_csv(index=False, decimal=","),
    "letter case": ["Track ID, TIME, X", *BODY],
    "title": ['Run 3, 5" dish; x, t', "", HEADER, *BODY],
    "blank lines": [HEADER, "", *BODY[:3], ",,", " ", *BODY[3:], ""],
    "comments": [HEADER, *BODY[:3], "# refocused", *BODY[3:]],
    "extra columns": TRACKS.assign(y=1, remark='a, "b"\nc').to_csv(),
    "a remark without a heading": [HEADER + ",", BODY[0] + ",dim", *(r + "," for r in BODY[1:])],
    "two lines in the first cell": TRACKS.set_axis(["a\nb"] * 12).to_csv(),
    "all quoted": TRACKS.to_csv(index=False, quoting=1),
    "remarks left off": [HEADER + ",remark", BODY[0] + ",dim", *BODY[1:]],
    "trailing separators": [HEADER, *(row + "," for row in BODY)],
    "row numbers from R": [HEADER, *(f'"{k}",{row}' for k, row in enumerate(BODY))],
    "shuffled": TRACKS.sample(frac=1, random_state=0).to_csv(index=False),
    "exact repeats": [HEADER, *BODY, BODY[2]],
    "savetxt": TRACKS.astype(float).to_csv(index=False, float_format="%.18e"),
}


@pytest.mark.parametrize("name", SAME_TRACKS)
def test_forms_of_one_track_table(save, name):
    data = read_experiment(save(SAME_TRACKS[name]))
    assert list(data) == ["track", "t", "x"]
    assert_array_equal(data, TRACKS)


@pytest.mark.parametrize(
    "encoding",
    ["cp850", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"],
)
def test_encodings(save, encoding):
    data = read_experiment(save(["track,t (s),x (µm)", *BODY], encoding=encoding))
    assert_array_equal(data, TRACKS)
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == ("µm", "s")


@pytest.mark.parametrize(
    "header",
    ["track,t [min],x [um]", "track,time_min,x_microns", "track,t/min,x/μm", "track,t,x\n,min,µm"],
)
def test_units(save, header):
    data = read_experiment(save([header, *BODY]))
    assert_array_equal(data, TRACKS)
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == ("µm", "min")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["track,t,z", *BODY], "line 1: no column is named x"),
        (["t,x,J", *BODY], "named track or rho"),
        (["track,t,x,X", *(row + ",1" for row in BODY)], "'x' and 'X' could both be x"),
        ([HEADER, "", *BODY, "3,1,oops"], "line 15: 'oops' in column 'x'"),
        ([HEADER, *BODY, "3,1,inf"], "line 14: 'inf'"),
        ([HEADER, *BODY, "3,1,2,5"], "line 14: this row has 4 cells"),
        ([HEADER + ",y", *(row + ",1" for row in BODY), "3,7,1"], "line 14: this row has 3"),
        ([HEADER, *BODY, '3,1,"2', "3,2,1"], "line 14"),
        ([HEADER + ",note", '7,0,1,"dim', '7,1,1,5"', *BODY], "line 2: a quotation mark"),
        ([HEADER, *BODY, "Total,9,99"], "line 14: 'Total' looks like a summary"),
        ([HEADER, "9,0,-9999", *(f"1,{k},{k}" for k in range(200))], "line 2: the position -9999"),
        ([HEADER, "1,0,1", ",1,2", ",2,3"], "Skipped 2 rows with no track id"),
        ([HEADER, *BODY, "1,0.5,7"], "lines 3, 14 put track '1' in two places"),
        ([HEADER, *BODY[:2]], "2 frames, which is too few"),
        (["track,t (µm),x", *BODY], "not a unit of time"),
        ([HEADER], "no rows"),
        (BODY, "no header"),
        ([""], "empty"),
        (["a\0b" * 3 + "c" * 40], "not text"),
        (["t,x,rho", "0,0,1", "0,1,1", "0,0,2"], "lines 2, 4 give different values of rho"),
        (["t,x,rho", *(f"{k},{k},1" for k in range(4000))], "do not lie on a grid"),
    ],
)
def test_refusals_name_the_file_and_the_place(save, lines, message):
    with pytest.raises(InputError, match=r"data\.csv.*" + message):
        read_experiment(save(lines))


def test_a_comma_that_may_group_thousands_needs_an_option(save):
    path = save(["track\tt\tx", "1\t0\t1,250", "1\t1\t998", "1\t2\t2,500"])
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read_experiment(path)
    assert read_experiment(path, decimal="point").x.tolist() == [1250, 998, 2500]
    assert read_experiment(path, decimal="comma").x.tolist() == [1.25, 998, 2.5]


@pytest.mark.parametrize("gap", [" ", "\u00a0", "\u202f", "'"], ids=ascii)
@pytest.mark.parametrize("separator", [";", "\t"])
def test_a_gap_between_thousands_proves_the_decimal_comma(save, gap, separator):
    rows = [("track", "t", "x"), *(("1", f"{k}", f"{k + 1}{gap}250,125") for k in range(3))]
    path = save(map(separator.join, rows))
    assert read_experiment(path).x.tolist() == [1250.125, 2250.125, 3250.125]


def test_a_point_among_decimal_commas_needs_an_option(save):
    path = save(["track;t;x", "1;0,5;1.250", "1;1;998", "1;2;2.500,5"])
    with pytest.raises(InputError, match=r"line 2: '1\.250'"):
        read_experiment(path)
    assert read_experiment(path, decimal="comma").x.tolist() == [1250, 998, 2500.5]


def test_track_names_are_not_read_as_numbers(save):
    named = TRACKS.assign(track=TRACKS.track.map({1: "1.1", 2: "1.10", 10: "2.1"}))
    assert_array_equal(read_experiment(save(named.to_csv(index=False))), named)


@pytest.mark.parametrize(("title", "corner"), [("", "t (s), x (µm)"), (",x (µm)\n", "t (s)")])
def test_the_units_of_a_kymograph(save, title, corner):
    assert_fields(data := read_experiment(save(title + KYMOGRAPH.to_csv(index_label=corner))))
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == ("µm", "s")


def test_skipped_rows_are_reported(save):
    data = read_experiment(save([HEADER, *BODY, ",1,2", "None,1,3", "1,9,NaN"]))
    assert_array_equal(data, TRACKS)
    assert "2 rows with no track id (lines 14, 15)" in notes(data)
    assert "1 row with no position (line 16)" in notes(data)


def trackmate(seconds_per_frame, headers):
    top = [
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME",
        "Label,Spot ID,Track ID,X,Y,T,Frame",
        "Label,Spot ID,Track ID,X,Y,T,Frame",
        ",,,(µm),(µm),(sec),",
    ]
    return top[:headers] + [
        f"ID{k},{k},{track},{x},{-x},{2 * t * seconds_per_frame},{2 * t:.0f}"
        for k, (track, t, x) in enumerate(ROWS)
    ]


@pytest.mark.parametrize(("headers", "units"), [(1, ("", "")), (4, ("µm", "s"))])
def test_trackmate(save, headers, units):
    data = read_experiment(save(trackmate(0.5, headers)))
    assert_array_equal(data, TRACKS)
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == units
    assert_array_equal(read_experiment(save(trackmate(0.5, headers)), axis="y").x, -TRACKS.x)


def test_trackmate_seconds_that_are_really_frames(save):
    path = save(trackmate(1, 4))
    assert read_experiment(path).attrs["t_unit"] == "frame"
    data = read_experiment(path, dt=60)
    assert data.attrs["t_unit"] == "s"
    assert_array_equal(data.t, 120 * TRACKS.t)


def test_trackpy_counts_pixels_and_frames(save):
    table = pd.DataFrame({"y": 1, "x": TRACKS.x, "frame": 2 * TRACKS.t, "particle": TRACKS.track})
    path = save(table.set_index("frame", drop=False).rename_axis(None).to_csv())
    assert [read_experiment(path).attrs[f"{k}_unit"] for k in "xt"] == ["pixel", "frame"]
    assert_array_equal(read_experiment(path, dt=0.5, pixel_size=2), TRACKS.assign(x=2 * TRACKS.x))


def test_trackpy_with_the_frame_as_its_index_too(save):
    table = pd.DataFrame({"x": TRACKS.x, "frame": 2 * TRACKS.t, "particle": TRACKS.track})
    path = save(table.set_index("frame", drop=False).to_csv())
    assert_array_equal(read_experiment(path, dt=0.5), TRACKS)


def test_manual_tracking_with_two_cells_under_one_number(save):
    cells = [(1, 1, range(10, 18)), (2, 1, range(30, 38)), (2, 5, range(34, 26, -1))]
    rows = [f"{n},{k},{x},5,-1,-1,99" for n, start, xs in cells for k, x in enumerate(xs, start)]
    header = "Track n°,Slice n°,X,Y,Distance,Velocity,Pixel Value"
    path = save([header, *rows, "1,9,-1,-1,-1,-1,0"], encoding="latin-1")
    with pytest.raises(InputError, match="--duplicates split"):
        read_experiment(path)
    split = read_experiment(path, duplicates="split")
    assert [track.x.tolist() for _, track in split.groupby("track")] == [list(c[2]) for c in cells]
    assert read_experiment(path, duplicates="drop").x.tolist() == list(cells[0][2])
    with pytest.raises(InputError, match="order of recording"):
        read_experiment(save([header, *rows[::-1]]), duplicates="split")


def test_calibration_is_never_applied_twice(save):
    path = save(["track,t (s),x (µm)", *BODY])
    assert_array_equal(read_experiment(path, dt=0.5), TRACKS)
    with pytest.raises(InputError, match=r"0\.5 s apart"):
        read_experiment(path, dt=2)
    with pytest.raises(InputError, match="already in µm"):
        read_experiment(path, pixel_size=2)


def test_several_files_are_converted_or_refused(save):
    first = save(["track,t (s),x (µm)", *BODY], "a.csv")
    _, other = read_experiments([first, save(["track,t (min),x (mm)", *BODY])])
    assert_allclose(other, TRACKS * [1, 60, 1000])
    with pytest.raises(InputError, match="no stated unit"):
        read_experiments([first, save(CLEAN)])
    with pytest.raises(InputError, match="same data"):
        read_experiments([first, first])
    with pytest.raises(InputError, match="fields and the other tracks"):
        read_experiments([first, save(KYMOGRAPH.to_csv())])


SAME_FIELDS = {
    "long": LONG.sample(frac=1, random_state=0).to_csv(index=False),
    "long with an id": LONG.rename(columns={"rho": "Density"}).to_csv(index_label="id"),
    "kymograph": KYMOGRAPH.to_csv(),
    "empty corner": KYMOGRAPH.to_csv(index_label=""),
    "no corner": KYMOGRAPH.to_csv(index_label=False),
    "zero corner": KYMOGRAPH.to_csv(index_label="0"),
    "labelled positions": KYMOGRAPH.add_prefix("x=").to_csv(),
    "extra columns": KYMOGRAPH.assign(total=9, remark="dim").reset_index().to_csv(),
    "reversed": KYMOGRAPH.iloc[::-1, ::-1].to_csv(),
    "title and decimal commas": "Run 3\n\n" + KYMOGRAPH.to_csv(sep=";").replace(".", ","),
    "positions down": KYMOGRAPH.T.to_csv(index_label="x\\t"),
}


@pytest.mark.parametrize("name", SAME_FIELDS)
def test_forms_of_one_field(save, name):
    assert_fields(read_experiment(save(SAME_FIELDS[name])))


def test_a_corner_named_x_needs_the_layout(save):
    path = save(KYMOGRAPH.T.to_csv(index_label="x (mm)"))
    with pytest.raises(InputError, match="--layout"):
        read_experiment(path)
    assert_fields(data := read_experiment(path, layout="xt"))
    assert data.attrs["x_unit"] == "mm"


def test_a_bare_matrix_needs_its_calibration(save):
    path = save(KYMOGRAPH.to_csv(index=False, header=False, sep="\t"))
    with pytest.raises(InputError, match="--dt and --pixel-size"):
        read_experiment(path)
    assert_fields(read_experiment(path, dt=2, pixel_size=3), 2 * np.arange(4), 3 * np.arange(6))


def test_absent_rows_and_empty_cells_are_missing_values(save):
    table = LONG.assign(rho=LONG.rho.mask(LONG.index == 1)).drop(8)
    data = read_experiment(save(table.to_csv(index=False)))
    assert np.flatnonzero(data.rho.isnull()).tolist() == [1, 8]
    assert "missing at 2 of 24 points" in notes(data)


def test_workbooks(tmp_path):
    def workbook(**sheets):
        with pd.ExcelWriter(tmp_path / "data.xlsx") as writer:
            pd.DataFrame({"About": ["Run 3"]}).to_excel(writer, sheet_name="About")
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
        return tmp_path / "data.xlsx"

    assert_array_equal(read_experiment(workbook(spots=TRACKS)), TRACKS)
    assert_fields(data := read_experiment(workbook(J=-KYMOGRAPH, rho=KYMOGRAPH)))
    assert_allclose(data.J, -RHO)
    with pytest.raises(InputError, match="--sheet"):
        read_experiment(workbook(a=TRACKS, b=LONG))
    assert_fields(read_experiment(workbook(a=TRACKS, b=LONG), sheet="b"))
    with pytest.raises(InputError, match="sheet 'a', row 5: 'oops'"):
        read_experiment(
            workbook(a=TRACKS.assign(x=TRACKS.x.astype(object).mask(TRACKS.index == 1, "oops")))
        )


def test_size_limits(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(4_100_000_000)
    (tmp_path / "long.csv").write_text(HEADER + "\n" * 20_100_000)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        z.writestr("xl/workbook.xml", bytes(101_000_000))
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A9000"] = 1
    book.save(tmp_path / "sparse.xlsx")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="above the limit"):
            read_experiment(path)


def test_the_names_of_films_are_kept_as_written(tmp_path):
    films = [
        TRACKS.assign(film=name, x=TRACKS.x + 100 * k) for k, name in enumerate(["1.1", "1.10"])
    ]
    pd.concat(films).to_csv(path := tmp_path / "films.csv", index=False)
    assert list(read_experiment(path, split="film").film.unique()) == ["film 1.1", "film 1.10"]
