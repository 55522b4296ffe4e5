"""The index has every result of the paper, and its verdicts are those of the report."""

import re
from pathlib import Path

import nbformat
import pytest

from chemo_lab.paper.reproduction.verdicts import CHANGES

ROOT = Path(__file__).parents[1]
INDEX = (ROOT / "book/paper_index.md").read_text(encoding="utf-8")
ENTRIES = dict(re.findall(r"^### (.+)\n((?s:.*?))(?=^##|\Z)", INDEX, flags=re.MULTILINE))
COUNTS = {"Table": 6, "Figure": 12, "Theorem": 2, "Lemma": 3, "Algorithm": 1}


def verdicts(kind, number):
    """The report's verdicts on tests whose names begin as "Figures 5 to 7:" or "Table 3:" does."""
    cells = nbformat.read(ROOT / "notebooks/report.ipynb", 4).cells
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    text = "\n".join(output.get("text/markdown", "") for output in outputs)
    for verdict, listed in re.findall(rf"\| (\*\*.*?) *\| {kind}s? ([^:|]+):", text):
        numbers = [int(n) for n in re.findall(r"\d+", listed)]
        if number in (range(numbers[0], numbers[1] + 1) if " to " in listed else numbers):
            yield verdict


def changes(text):
    return {change for change in CHANGES if f"*{change}*" in text}


@pytest.mark.parametrize(("kind", "count"), COUNTS.items())
def test_every_result_has_an_entry_with_a_place_and_a_verdict(kind, count):
    for number in range(1, count + 1):
        entry = ENTRIES[f"{kind} {number}"]
        assert "](../notebooks/" in entry or "{prf:ref}" in entry
        assert "**" in entry


@pytest.mark.parametrize(
    ("kind", "number"), [(k, n + 1) for k in ("Table", "Figure") for n in range(COUNTS[k])]
)
def test_a_verdict_is_the_reports(kind, number):
    entry, reported = ENTRIES[f"{kind} {number}"], " ".join(verdicts(kind, number))
    assert reported
    assert changes(entry) == changes(reported)
    assert ("fails" in entry) == ("fails" in reported)
    assert ("differ" in entry) == ("differs" in reported)
