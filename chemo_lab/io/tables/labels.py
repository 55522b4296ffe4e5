"""The labels of a matrix's rows and columns, such as "0.5", "x=0.5", "5 s" or "Mean (5 s)"."""

import re
from typing import NamedTuple

from ..common.headings import SECONDS, UNITS, canonical_unit, measures
from ..common.numerals import is_number

_NUMBER = r"([-+−.,\d]+(?:e[-+]?\d+)?)"
_LABEL = re.compile(rf"(?:([xyzt]|time|frame|slice)\s*[=_:]?\s*)?{_NUMBER}[\s_]*(\D*)", re.I)
_ENDS_IN_TIME = re.compile(rf".*[\s_(\[=:@]t?{_NUMBER}[\s_]*(\D+)", re.I)
_LONGEST = 100  # characters of a label with words in it


class Label(NamedTuple):
    """The number in a label, as it is written. `axis` is "t" or "x", if the label tells."""

    number: str
    unit: str = ""
    axis: str = ""


def read_label(cell: str) -> Label | None:
    """A cell as a label, if it is one. Any words may stand before a time that has its unit."""
    match = _LABEL.fullmatch(cell)
    if match and is_number(match[2]) and canonical_unit(match[3]) in ("", *UNITS):
        prefix = (match[1] or "").lower()
        unit = canonical_unit(match[3]) or ("frame" if prefix in ("frame", "slice") else "")
        axis = measures(unit) or {"t": "t", "time": "t", "x": "x"}.get(prefix, "")
        return Label(match[2], unit, axis)
    match = _ENDS_IN_TIME.fullmatch(cell) if len(cell) <= _LONGEST else None
    if match and is_number(match[1]) and canonical_unit(match[2]) in SECONDS:
        return Label(match[1], canonical_unit(match[2]), "t")
    return None
