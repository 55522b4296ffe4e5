"""Each tracking program's export of the same three cells, and `columns` for any other table."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
from films import notes
from numpy.testing import assert_allclose, assert_array_equal

from chemo_lab.io import read_experiment
from chemo_lab.io.trackers.programs import TRACKERS
from chemo_utils import InputError

CELL, FRAME = np.repeat([0, 1, 2], 6), np.tile(np.arange(6), 3)
X, Y = (100 + 9 * np.random.default_rng(0).standard_normal((2, 18))).round(2)
T = 0.5 * FRAME


@pytest.fixture
def save(tmp_path):
    def save(text, name="data.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def table(headings, *columns, above="", **options):
    frame = pd.DataFrame(dict(enumerate(columns)))
    return above + frame.to_csv(
        index=False, header=headings.split(",") if headings else False, **options
    )


def assert_cells(data, x=X):
    assert_array_equal(pd.factorize(data.track)[0], CELL)
    assert_allclose(data.t - data.t.min(), T)
    assert_allclose(data.x, x)


def imaris(clock, times, track="TrackID", unit="µm"):
    headings = f"Position X,Position Y,Position Z,Unit,Category,Collection,{clock},{track},ID"
    columns = X, Y, 0.5, unit, "Spot", "Position", *times, 10**9 + CELL, range(18)
    return table(headings, *columns, above="\nPosition\n ==================== \n")


def session(edges=None, shown=(0, 1, 2), extra=""):
    spots = "".join(
        f'<SpotsInFrame frame="{FRAME[k]}"><Spot ID="{50 - k}" FRAME="{FRAME[k]}" '
        f'POSITION_X="{X[k]}" POSITION_Y="{Y[k]}" POSITION_Z="0.0" POSITION_T="{T[k]}">'
        "1 2 3 4</Spot></SpotsInFrame>"
        for k in range(18)
    )
    edges = edges or {
        n: [(k + k % 2, k + 1 - k % 2) for k in range(6 * n, 6 * n + 5)] for n in range(3)
    }
    tracks = "".join(
        f'<Track TRACK_ID="{n}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{50 - a}" SPOT_TARGET_ID="{50 - b}"/>' for a, b in pairs)
        + "</Track>"
        for n, pairs in edges.items()
    )
    filtered = "".join(f'<TrackID TRACK_ID="{n}"/>' for n in shown)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7.11"><Log>a, b</Log>'
        f'<Model spatialunits="µm" timeunits="sec"><AllSpots>{spots}{extra}</AllSpots>'
        f"<AllTracks>{tracks}</AllTracks><FilteredTracks>{filtered}</FilteredTracks></Model></TrackMate>"
    )


def exported(interval=0.5):
    spots = [
        f'<detection t="{k}" x="{x}" y="{y}" z="0.0"/>' for k, x, y in zip(FRAME, X, Y, strict=True)
    ]
    particles = "".join(f"<particle>{''.join(spots[k : k + 6])}</particle>" for k in (0, 6, 12))
    units = f'spaceUnits="micron" frameInterval="{interval}" timeUnits="sec"'
    return f"<Tracks {units}>{particles}</Tracks>"


POINTS = [f"Point {k + 1} {x} {y} 1.0 {k + 1}.0 1.0\n" for k, x, y in zip(FRAME, X, Y, strict=True)]
CLUSTERS = "".join(f"Cluster {k}\nTrack 1\n" + "".join(POINTS[k : k + 6]) for k in (0, 6, 12))
PROFILER = "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_50"
# The format's name, the file, and the units of length and time that it has without options.
EXPORTS = [
    (
        "TrackMate",
        table("ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME", range(18), CELL, X, Y, T, FRAME)
        + "18,ø,5,5,0,0\n",
        "",
        "",
    ),
    ("TrackMate XML", session(), "µm", "s"),
    ("TrackMate XML", exported(), "µm", "s"),
    ("TrackMate XML", exported(interval=1.0), "µm", "frame"),
    ("Imaris", imaris("Time", [FRAME + 1]), "µm", "frame"),
    ("Imaris", imaris("Time", [FRAME + 1]).replace("Position ", "Cell Position "), "µm", "frame"),
    ("Imaris", re.sub("( [XYZ]),", r"\1 Reference Frame,", imaris("Time [s]", [T])), "µm", "s"),
    ("track table", table("Time Index,TrackID,X [µm],Y [µm]", FRAME, CELL, X, Y), "µm", "frame"),
    ("Imaris", imaris("Time", [FRAME + 1], track="Parent", unit="um"), "µm", "frame"),
    ("Imaris", imaris("Birth [s],Death [s]", [T, T + 0.5]), "µm", "s"),
    ("Imaris", imaris("Time [s],Time Index", [T, FRAME + 1], unit="mm"), "mm", "s"),
    ("CellProfiler", table(PROFILER, FRAME + 1, 3 - CELL, X, Y, CELL + 1), "pixel", "frame"),
    (
        "CellProfiler",
        table(
            "ImageNumber,ImageNumber,Cells_AreaShape_Center_X,Cells_AreaShape_Center_Y,Cells_TrackObjects_Label",
            FRAME,
            FRAME,
            X,
            Y,
            CELL,
            above="Image,Cells,Cells,Cells,Cells\n",
        ),
        "pixel",
        "frame",
    ),
    (
        "trackpy",
        table("frame,particle,y,x,frame,particle", FRAME, CELL, Y, X, FRAME, CELL),
        "pixel",
        "frame",
    ),
    (
        "Manual Tracking",
        table("Track n°,Slice n°,X,Y", CELL + 1, FRAME + 1, X, Y),
        "pixel",
        "frame",
    ),
    (
        "MTrackJ",
        f"MTrackJ 1.5.1 Data File\nAssembly 1\n{CLUSTERS}End of MTrackJ Data File\n",
        "pixel",
        "frame",
    ),
    (
        "MTrackJ table",
        table("CID,TID,x [micron],y [micron],t [sec]", 1 + CELL // 2, 1 + CELL % 2, X, Y, T),
        "µm",
        "s",
    ),
    ("track table", table("id,t,x,y,unit,time unit", CELL, T, X, Y, "nm", "min"), "nm", "min"),
]


@pytest.mark.parametrize(("name", "text", "x_unit", "t_unit"), EXPORTS, ids=[e[0] for e in EXPORTS])
def test_exports(save, name, text, x_unit, t_unit):
    attrs = read_experiment(path := save(text)).attrs
    assert [attrs[key] for key in ("format", "x_unit", "t_unit", "coordinates")] == [
        name,
        x_unit,
        t_unit,
        2,
    ]
    clock = {"dt": 0.5} if t_unit == "frame" else {}
    assert_cells(read_experiment(path, axis="y", **clock), Y)
    assert_cells(plane := read_experiment(path, dimensions=2, **clock))
    assert_allclose(plane.y, Y)


def test_one_frame_a_minute_is_a_calibration(save):
    data = read_experiment(save(exported(interval=1.0).replace("sec", "min")))
    assert data.attrs["t_unit"] == "min"
    assert_array_equal(data.t, FRAME)


def test_every_tracker_has_an_export_above():
    assert {tracker.name for tracker in TRACKERS} <= {name for name, *_ in EXPORTS}


@pytest.mark.parametrize("unit", ["µm", "inch", "in", "Å", "km", "microns", "1e-6 m", "мкм"])
def test_a_physical_unit_is_never_calibrated_again(save, unit):
    with pytest.raises(InputError, match="already in"):
        read_experiment(save(table(f"track,t,x ({unit})", CELL, T, X)), pixel_size=2)


def test_a_column_of_units(save):
    for unit in ("µm", "\ufffdm", "furlong"):
        with pytest.raises(InputError, match="already in"):
            read_experiment(save(imaris("Time", [FRAME], unit=unit)), pixel_size=2)
    data = read_experiment(save(imaris("Time", [FRAME], unit="pixel")), pixel_size=2, dt=0.5)
    assert_cells(data, 2 * X)
    with pytest.raises(InputError, match="'mm', 'µm'"):
        read_experiment(save(imaris("Time", [FRAME], unit=["µm"] * 17 + ["mm"])))


def test_tables_of_a_tracker_that_hold_no_tracks(save):
    with pytest.raises(InputError, match="From Imaris, export"):
        read_experiment(save(imaris("Time", [FRAME], track="Other")))
    with pytest.raises(InputError, match="table of edges"):
        read_experiment(save(table("TRACK_ID,SPOT_SOURCE_ID,EDGE_TIME", CELL, FRAME, T)))


def test_cellprofiler_labels_that_two_cells_share(save):
    headings = PROFILER + ",TrackObjects_ParentObjectNumber_50"
    two_films = FRAME + 1 + 6 * (CELL == 2), CELL % 2 + 1, X, Y, CELL % 2 + 1
    data = read_experiment(save(table(headings, *two_films, (CELL % 2 + 1) * (FRAME > 0))))
    assert [track.x.tolist() for _, track in data.groupby("track")] == X.reshape(3, 6).tolist()
    mother_and_daughters = FRAME + 1 + 6 * (CELL > 0), np.maximum(CELL, 1), X, Y, 1
    parents = np.where(FRAME > 0, np.maximum(CELL, 1), CELL > 0)
    data = read_experiment(save(table(headings, *mother_and_daughters, parents)))
    assert [track.x.tolist() for _, track in data.groupby("track")] == X.reshape(3, 6).tolist()


def test_clusters_that_follow_each_other_in_time_are_not_joined(save):
    path = save(table("CID,TID,x,t", CELL + 1, 1, X, T + 3 * CELL))
    assert_array_equal(pd.factorize(read_experiment(path).track)[0], CELL)
    assert_allclose(read_experiment(path, where="CID=2").x, X[CELL == 1])


def test_a_table_leaves_out_what_trackmate_hides(save):
    headings = "TRACK_ID,TRACK_VISIBLE,POSITION_X,POSITION_T"
    data = read_experiment(save(table(headings, CELL, (CELL != 1) * 1, X, T) + "ø,0,5,0\n"))
    assert_allclose(data.x, X[CELL != 1])
    assert list(data) == ["track", "t", "x"]
    assert "7 spots in no visible track. TrackMate's filters hide 1 track." in notes(data)
    with pytest.raises(InputError, match="hide all its tracks"):
        read_experiment(save(table(headings, CELL, 0, X, T)))


def test_a_session_leaves_out_what_trackmate_hides(save):
    loose = '<Spot ID="99" FRAME="0" POSITION_X="1" POSITION_Y="1" POSITION_T="0"/>'
    data = read_experiment(save(session(shown=[0, 2], extra=loose)))
    assert_array_equal(data.x, X[CELL != 1])
    assert "Left out 1 track" in data.attrs["notes"][0]


def test_a_session_is_cut_where_a_cell_divides(save):
    chain = [(k, k + 1) for k in (0, 1, 2, 3, 4, 9, 10)]
    data = read_experiment(save(session({0: [*chain, (2, 9)]}, shown=[0])))
    pieces = sorted(track.x.tolist() for _, track in data.groupby("track"))
    assert pieces == sorted(X[k : k + 3].tolist() for k in (0, 3, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><Tracks>&b;</Tracks>', "entities"),
        (session(shown=[]), "no tracks"),
        (session({0: [(0, 1), (1, 30)]}), "spots that are not in the file"),
        (exported().replace(f'x="{X[1]}"', 'x="oops"'), "detection element 2"),
        (exported()[:-40], "damaged or incomplete"),
        ("<svg>\n<g/></svg>", "not TrackMate's: it starts with 'svg'"),
        ("MTrackJ 1.5.1 Data File\nTrack 1\nPoint 1 2.0\n", "line 3"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_experiment(save(text))


BARE = (7.5, CELL, X, T, Y, 3)
TITLE = "Run 3, 25 °C\n\n"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (table("a,Zelle,Ort (µm),Zeit,b,c", *BARE), "track=Zelle,t=zeit,x=Ort"),
        (table("a,Zelle,Ort (µm),Zeit,b,c", *BARE, above=TITLE), "track=2, t=4, x=Ort (µm)"),
        (table("a,Zelle,Ort,Zeit,b,c", *BARE, above=TITLE), {"track": 2, "t": 4, "x": 3}),
        (table("a,track,y,time,x,c", *BARE), "x=y"),
        (table("a,track,x,t,X,c", *BARE), "x=x"),
        (table("0,1,2,3,4,5", *BARE), "track=2,t=4,x=3"),
        (table("", *BARE), "track=2,t=4,x=3"),
        (table("", *BARE, sep=" ", above="# made by a script\n"), "track=2,t=4,x=3"),
        (table("", *BARE, sep=";", decimal=",", above=TITLE), "TRACK=2,T=4,X=3"),
        (table("", CELL, T, X, above=TITLE), "track=1,t=2,x=3"),
        (table("", [f"cell {k}" for k in CELL], T, X), "track=1,t=2,x=3"),
    ],
)
def test_columns_by_name_or_by_number(save, text, columns):
    assert_cells(read_experiment(save(text), columns=columns))


def test_a_faulty_first_row_is_not_taken_for_a_title(save):
    with pytest.raises(InputError, match="line 1: 'oops'"):
        read_experiment(save("0,9,oops\n" + table("", CELL, T, X)), columns="track=1,t=2,x=3")


def test_numbered_columns_keep_the_units_of_their_headings(save):
    text = "a,b,c\n,(min),(mm)\n" + table("", CELL, T, X)
    assert_cells(data := read_experiment(save(text), columns="track=1,t=2,x=3"))
    assert (data.attrs["x_unit"], data.attrs["t_unit"]) == ("mm", "min")


def test_columns_of_a_matrix_and_names_of_variables(tmp_path):
    np.save(tmp_path / "a.npy", matrix := np.c_[X, Y, FRAME, CELL])
    scipy.io.savemat(tmp_path / "b.mat", {"result": matrix})
    pd.DataFrame(matrix).to_excel(tmp_path / "c.xlsx", header=False, index=False)
    for path in list(tmp_path.iterdir()):
        with pytest.raises(InputError, match="--columns"):
            read_experiment(path, dt=0.5, pixel_size=1)
        assert_cells(read_experiment(path, columns="x=1,frame=3,track=4", dt=0.5))
    np.savez(tmp_path / "d.npz", who=CELL, when=T, x=X)
    assert_cells(read_experiment(tmp_path / "d.npz", columns="track=who,t=when"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, r"Found: 1 'Zelle', 2 'Zeit', 3 'Ort'.*--columns track="),
        ("track=Zelle,t=Zeit,x=Platz", r"'Platz' for x.*3 'Ort'"),
        ("track=1,t=2,x=4", r"'4' for x.*3 'Ort'"),
        ("track=1,t=2", "no column is named x"),
        ("track=1,t=2,x=2", "two quantities"),
        ("track=0,t=1,x=2", "first column is number 1"),
        ("trak=1", "Did you mean 'track'"),
        ("x=1,x=2", "twice"),
        ("1,2,3", "Give each quantity"),
    ],
)
def test_columns_that_are_not_found(save, columns, message):
    with pytest.raises(InputError, match=message):
        read_experiment(save(table("Zelle,Zeit,Ort", CELL, T, X)), columns=columns)


@pytest.mark.parametrize("loose", ["Ã¸", "¿", "?", "-1"])
def test_loose_spots_make_no_track(save, loose):
    spots = "".join(f"{loose},{t},{90 + t}\n" for t in T[:6])
    assert_cells(read_experiment(save(table("track,t,x", CELL, T, X) + spots)))


@pytest.mark.parametrize("column", ["Metadata_Well", "Image_Metadata_Site", "Group_Number"])
def test_the_films_of_a_cellprofiler_batch_stay_apart(save, column):
    two_films = FRAME + 1 + 6 * (CELL == 2), CELL % 2 + 1, X, Y, CELL % 2 + 1
    data = read_experiment(save(table(f"{PROFILER},{column}", *two_films, CELL // 2)))
    assert [track.x.tolist() for _, track in data.groupby("track")] == X.reshape(3, 6).tolist()
    one_film = FRAME + 1, CELL + 1, X, Y, CELL + 1
    assert_cells(read_experiment(save(table(f"{PROFILER},{column}", *one_film, FRAME)), dt=0.5))


def test_a_choice_between_columns_blames_no_tracker(save):
    with pytest.raises(InputError, match=r"could both be x.*'raw_mass'\. Say which"):
        read_experiment(save(table("particle,frame,x,x_um,raw_mass", CELL, FRAME, X, Y, 1)))


def test_a_column_of_units_that_is_chosen_by_mistake(save):
    with pytest.raises(InputError, match="'min' in column 't_unit' is not a finite number"):
        read_experiment(save(table("track,t,t_unit,x", CELL, T, "min", X)), columns="x=3")
