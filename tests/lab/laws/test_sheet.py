"""Sample sheets, as people save them."""

import openpyxl
import pytest

from chemo_lab.studies.sheet import read_samples, read_sheet
from chemo_utils import InputError

STREAM = "stream(level=2, start=0, end=4, D=1, length=10)"


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "films").mkdir()
    for k, name in enumerate(("a b.csv", "µ.csv")):
        rows = "".join(f"{f},{x},{1 + k + f + x}\n" for f in range(5) for x in range(10))
        (tmp_path / "films" / name).write_text(f"frame,x (µm),rho\n{rows}", encoding="utf-8")

    def write(text, encoding="utf-8"):
        (tmp_path / "sheet.csv").write_bytes(text.encode(encoding))
        return tmp_path / "sheet.csv"

    return write


def assert_read(path):
    data, signals = read_samples(path, dt=3.0)
    assert [float(each.t[1]) for each in data] == [0.5, 3.0]
    assert [each.attrs["labels"] for each in data] == [{"day": "007"}, {"day": "a; b"}]
    assert [each([0, 9])[0].round(6).tolist() for each in signals] == [[0, 18], [2, 0]]


PLAIN = f'file,signal,dt,day\nfilms/a b.csv,2*x,0.5,007\nfilms/µ.csv,"{STREAM}",,a; b\n'


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace('"', ""), "cp1252"),
        ("My study\n\n" + PLAIN.replace("\n", ",,\n") + ",,,,\n# films/old.csv,x\n", "utf-8"),
        (
            f"sep=;\n File ;Signal (µM);dt (ms);day\nfilms\\a b.csv; 2*x;500,0;007\n"
            f'films/µ.csv;{STREAM};;"a; b"',
            "cp1252",
        ),
        (
            f"day\tfile\tsignal\tdt\n007\tfilms/a b.csv\t2*x\t0,5\na; b\tfilms/µ.csv\t{STREAM}\n",
            "utf-16",
        ),
        (
            f',file,signal,dt,day\n0,films/a b.csv,2*x,0.5,007\n1,films/µ.csv,"{STREAM}",,a; b\n',
            "utf-8",
        ),
    ],
)
def test_a_sheet_is_read_however_it_was_saved(sheet, text, encoding):
    assert_read(sheet(text, encoding))


def test_a_workbook_is_read(sheet):
    book, path = openpyxl.Workbook(), sheet("").with_suffix(".xlsx")
    rows = [
        ["file", "signal", "dt", "day"],
        ["films/a b.csv", "2*x", 0.5, "007"],
        ["films/µ.csv", STREAM, None, "a; b"],
    ]
    for row in rows:
        book.active.append(row)
    book.save(path)
    assert_read(path)


def test_a_sheet_needs_no_signal_and_takes_any_reading_option(sheet):
    assert read_samples(sheet("file\nfilms/µ.csv\n"), dt=1.0)[1] is None
    (row,) = read_sheet(
        sheet('file,Pixel size,region,centre,axis,dimensions\nf,2,0 8,"1.5, 2",R,2.0')
    )
    assert row.reading == {
        "pixel_size": 2,
        "region": [0, 8],
        "centre": [1.5, 2],
        "axis": "r",
        "dimensions": 2,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,signal\nfilms/µ.csv,x", "no column is headed 'file'"),
        ("file,signal\n", "lists no recording"),
        ("file,dt,DT\nfilms/µ.csv,1,2", "row 1: two columns are called dt"),
        ("file,dt\nfilms/µ.csv,1\n\nfilms/a b.csv,fast", "row 4: dt is 'fast'"),
        ("file,dt\nfilms/µ.csv,1,5", "row 2: '5' is under no heading"),
        ("file;dt (ms)\nfilms/µ.csv;1,500", r"row 2: .* Write 1500 or 1\.500"),
        ("file,dt\n,ms\nfilms/µ.csv,500", "row 2: it holds units"),
        ("file,dt\n,1", "row 2: the file is missing"),
        ("file\nfilms/µ.csv\nfilms/none.csv", r"row 3: .*none\.csv"),
        ("file\nfilms/µ.csv\nfilms/µ.csv", "row 3: .* hold the same data"),
        ("file,signal\nfilms/µ.csv,x\nfilms/a b.csv,", "row 3: the signal is missing"),
        ("file,signal\nfilms/µ.csv,2x", "row 2: The formula cannot be read"),
        ("file,signal\nfilms/µ.csv,log(x)", "row 2: The signal log.* is not finite"),
        ("file,axis\nfilms/µ.csv,w", "row 2: axis is 'w'"),
    ],
)
def test_an_error_names_its_row(sheet, text, message):
    with pytest.raises(InputError, match=message):
        read_samples(sheet(text))
