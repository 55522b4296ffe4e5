"""The appendix's tables of constants are those of the code."""

import re
from pathlib import Path

import numpy as np

from chemo_lab.inference import tuning as shared
from chemo_lab.io.common import choices
from chemo_lab.migration import tuning as plain
from chemo_lab.swimmers import tuning as of_swimmers
from chemo_lab.tracks import tuning
from chemo_lab.tracks.solve import filters

ROOT = Path(__file__).parents[3]


def test_every_listed_constant_has_its_value():
    source = vars(of_swimmers) | vars(choices)
    source |= vars(plain) | vars(shared) | vars(filters) | vars(tuning)
    text = (ROOT / "book/appendix_tracks.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`[A-Z_`, ]+`) \| ([-0-9e., ]+) \|", text, re.MULTILINE)
    assert len(rows) > 40
    for names, values in rows:
        names = re.findall(r"\w+", names)
        listed = np.array(values.split(","), dtype=float).reshape(len(names), -1)
        for name, value in zip(names, listed, strict=True):
            assert np.allclose(source[name], value, atol=0), name
