"""The appendix on fields lists the constants as the code has them."""

from pathlib import Path

import numpy as np

from chemo_lab.fields import tuning
from chemo_lab.inference import tuning as shared


def test_the_tables_agree_with_the_source():
    source = vars(shared) | vars(tuning)
    page = Path(__file__).parents[3] / "book" / "appendix_fields.md"
    lines = page.read_text(encoding="utf-8").splitlines()
    rows = [line.split("|")[1:3] for line in lines if line.startswith("| `")]
    assert len(rows) > 50
    for names, listed in rows:
        values = [source[name.strip(" `")] for name in names.split(",")]
        if "from" in listed:
            assert {f" {v.size}, from {v[0]:g} to {v[-1]:g} " for v in values} == {listed}
        else:
            assert np.hstack(values).tolist() == [
                float(n.strip(" ()")) for n in listed.split(",")
            ], names
