"""What a file is, by its first bytes, and what to do with the formats that are not read."""

import codecs
import re
import struct
import zipfile
from pathlib import Path

from .common.source import MAX_BYTES, MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES, Source

_START = 4096  # bytes that are looked at
_HDF5 = b"\x89HDF\r\n\x1a\n"
_TIFF = rb"II[*+]\0|MM\0[*+]"
_READ = {
    rb"MATLAB 7\.3": "MATLAB 7.3",
    rb"MATLAB 5\.0|(?s:.{124})(\0\x01IM|\x01\0MI)": "MATLAB",
    rb"\x89HDF": "HDF5",
    rb"CDF[\x01\x02]": "NetCDF 3",
    rb"\x93NUMPY": "npy",
    rb"PK\x03\x04": "zip",
    _TIFF: "TIFF",
}
_TABLE = "as CSV, with the columns track, t and x, or t, x and rho."
_FIJI = "Open it in Fiji, and use File > Save As > Tiff."
_NOT_READ = {
    rb"\x1f\x8b|\xfd7zXZ|BZh[1-9]1AY|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": (
        "it is compressed. Unpack it first; if it is R's rds or RData, use write.csv in R."
    ),
    rb"\xd0\xcf\x11\xe0": (
        "it is an old or encrypted Excel file, or another Office-type container. Save it as plain "
        "xlsx or CSV; if it is a microscope's oib or zvi, save it as TIFF from Fiji."
    ),
    rb"\x80[\x02-\x05]": "it is a Python pickle, which is never loaded. Save it as CSV or npz.",
    rb"CDF\x05": (
        "it is NetCDF in the CDF-5 format, which is not read. Convert it with "
        "'nccopy -k nc4 old.nc new.nc'."
    ),
    rb"\x0e\x03\x13\x01": "it is HDF4, which is not read. Convert it with 'h4toh5 old.hdf new.h5'.",
    rb"\x89PNG": f"it is a PNG image. {_FIJI}",
    rb"\xff\xd8\xff": f"it is a JPEG image. {_FIJI}",
    rb"GIF8[79]a": f"it is a GIF image. {_FIJI}",
    rb"(?s:BM.{4})\0\0\0\0": f"it is a BMP image. {_FIJI}",
    rb"(?s:RIFF.{4})AVI ": f"it is an AVI video. {_FIJI}",
    rb"(?s:\0.{3})(ftyp|moov)|\x1a\x45\xdf\xa3": (
        "it is a video (MP4, MOV or MKV). Turn it into pictures with 'ffmpeg -i VIDEO -pix_fmt "
        "gray %05d.tif', open those with Fiji's File > Import > Image Sequence, and save as TIFF."
    ),
    rb"\xda\xce\xbe\x0a": f"it is Nikon's ND2. {_FIJI}",
    rb"ZISRAW": f"it is Zeiss's CZI. {_FIJI}",
    rb"(?s:\x70\0\0\0.{4})\x2a": f"it is Leica's LIF. {_FIJI}",
    rb"PAR1": f"it is a Parquet table. Load it with pandas.read_parquet, and save it {_TABLE}",
    rb"ARROW1|FEA1": f"it is Feather. Load it with pandas.read_feather, and save it {_TABLE}",
    rb"SQLite format 3": f"it is an SQLite database. Export its table {_TABLE}",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "it is R's own format. Save the table with write.csv.",
    rb"%PDF": f"it is a PDF document. Export the numbers {_TABLE}",
    rb"# Created by Octave": "it is Octave's text format. Save it with save('-v7', 'data.mat').",
}
# Text that is no table, by how it starts.
_TEXT = {
    r"(?i)<(!doctype html|html)": "HTML",
    r"(<[?!][^>]*>\s*)*<(\w+:)?OME\s": "OME-XML",
    r"<[?!A-Za-z][^>\n]*>\s*<|<\?xml|<(Tracks|TrackMate)\b": "XML",
    r"""\{\s*["}]|\[\s*[\[{]|\[\s*-?[\d.]+\s*,""": "JSON",
    r"MTrackJ [\d.]+ Data File": "MTrackJ",
}
_TEXT_NOT_READ = {
    "HTML": "it is a web page. If it came from a download, fetch the raw file and not its page.",
    "OME-XML": (
        "it is OME-XML. If it is a companion file, give one of the TIFF files that it describes. "
        f"Otherwise: {_FIJI}"
    ),
    "JSON": (
        "it is JSON, which is not read. Load it with Python's json module, and save one row for "
        f"each measurement {_TABLE}"
    ),
}
# The member of a zip archive that tells its kind.
_ARCHIVES_NOT_READ = {
    "content.xml": "it is an OpenDocument file. Save the sheet as xlsx or CSV.",
    "xl/workbook.bin": "it is a binary Excel workbook (xlsb). Save it as xlsx or CSV.",
    "word/document.xml": f"it is a Word document. Paste its table in a sheet, and save {_TABLE}",
    "Index/Document.iwa": "it is a Numbers document. Export it as xlsx or CSV.",
}


def is_tiff(path: Path) -> bool:
    """Whether `path` is a TIFF file that can be opened."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return bool(re.match(_TIFF, stream.read(_START)))
    except OSError:
        return False


def identify(source: Source) -> None:
    """Set `source.format`, which stays empty for a text table, or refuse the file."""
    path = source.path
    if not path.is_file():
        cause = "it is not an ordinary file" if path.exists() else "there is no such file"
        raise source.refusal(f"{cause}. Give the path of a data file.")
    with path.open("rb") as stream:
        start = stream.read(_START)
    for pattern, message in _NOT_READ.items():
        if re.match(pattern, start):
            raise source.refusal(message)
    source.format = next((name for mark, name in _READ.items() if re.match(mark, start)), "")
    if not source.format and _has_user_block(source):
        source.format = "HDF5"
    source.format = source.format or ("MATLAB" if _is_matlab_4(start) else _text_format(start))
    if source.format not in ("TIFF", "HDF5"):  # which are read in parts
        source.limit(path.stat().st_size, MAX_BYTES if source.format else MAX_TEXT_BYTES, "bytes")
    if source.format == "zip":
        source.format = _archive_format(source)
    if source.format in _TEXT_NOT_READ:
        raise source.refusal(_TEXT_NOT_READ[source.format])


def _has_user_block(source: Source) -> bool:
    """HDF5 may start after 512 bytes, or twice that and so on, of anything else."""
    with source.path.open("rb") as stream:
        for power in range(9, source.path.stat().st_size.bit_length()):
            stream.seek(2**power)
            if stream.read(len(_HDF5)) == _HDF5:
                return True
    return False


def _is_matlab_4(start: bytes) -> bool:
    """It has no signature, but five integers: type, rows, columns, complex, and a name's length."""
    for order in "<>" if len(start) > 20 else "":
        kind, _, _, imaginary, length = struct.unpack(f"{order}5I", start[:20])
        name = re.fullmatch(rb"[A-Za-z]\w*\0", start[20 : 20 + length])
        if name and kind < 1100 and imaginary <= 1:
            return True
    return False


def _text_format(start: bytes) -> str:
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = start.decode("utf-16" if wide else "utf-8-sig", errors="ignore").lstrip()
    return next((name for pattern, name in _TEXT.items() if re.match(pattern, text)), "")


def _archive_format(source: Source) -> str:
    with zipfile.ZipFile(source.path) as archive:
        members, unpacked = archive.namelist(), sum(m.file_size for m in archive.infolist())
    if "xl/workbook.xml" in members:
        source.format = "xlsx"
        source.limit(unpacked, MAX_WORKBOOK_BYTES, "bytes of unpacked workbook")
        return "xlsx"
    for member in _ARCHIVES_NOT_READ.keys() & members:
        raise source.refusal(_ARCHIVES_NOT_READ[member])
    if not all(member.endswith(".npy") for member in members):
        raise source.refusal("this archive is neither xlsx nor npz. Unpack it, or save as CSV.")
    source.limit(unpacked, MAX_BYTES, "unpacked bytes")
    return "npz"
