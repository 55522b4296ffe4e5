"""The README's figures are those of the notebooks and the benchmarks, and its links work."""

import re
from pathlib import Path

import pytest

from tools.stored import recorded

ROOT = Path(__file__).parents[1]
README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


def results(part):
    return (ROOT / f"benchmarks/results/{part}.md").read_text(encoding="utf-8")


def entry(part, row, column):
    """The percentages in a cell of the first table of a benchmark."""
    lines = [line for line in results(part).splitlines() if line.startswith("|")]
    header, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    cells = next(cells for cells in rows if cells[0] == row)
    return re.findall(r"[\d.]+%", cells[header.index(column)])


@pytest.mark.parametrize(
    ("chapter", "sentence"),
    [
        ("report", "We match {entries_as_changed} of the {entries} entries"),
        ("report", "{claims_as_changed} of the {claims} claims that we test hold"),
        ("report", "{entries_as_read} entries match, against {entries_as_printed} to the letter"),
        ("report", "brings that to {entries_as_scaled}."),
        ("solvers", "of {pairs} from the paper's own dictionaries it finds {pairs_by_partinv},"),
        ("solvers", "our exact search finds {pairs_by_exact_search}."),
        ("recovery", "falls from {coefficient_error_paper} to {coefficient_error_trapezoid}."),
    ],
)
def test_the_reproduction_is_quoted_from_its_chapters(chapter, sentence):
    assert sentence.format(**recorded(ROOT / f"notebooks/{chapter}.ipynb")) in README


def test_the_errors_from_fields_are_quoted_from_the_benchmark():
    both, alone = re.findall(r"of ([\d.]+%) from ρ", results("smooth"))
    assert f"Density and flux, with 5% noise | {both} in" in README
    assert f"Density alone, with 2% noise | {alone} in" in README


def test_the_error_from_films_is_quoted_from_the_benchmark():
    (error,) = entry("recording", "All the optical faults", "Median error")
    assert f"all unknown | {error} in" in README


def test_the_errors_from_tracks_are_quoted_from_the_benchmark():
    T0, T1 = entry("tracks", "noise of a tenth of a step", "Median error")
    assert f"{T0} in T0, and {T1} in T1" in README


def test_the_errors_from_swimmers_are_quoted_from_the_benchmark():
    rate, bias = (entry("swimmers", "in a plane", column)[0] for column in ("Rate", "Bias"))
    assert f"{rate} in the tumble rate, and {bias} in its bias" in README


def test_the_errors_of_a_law_are_quoted_from_the_benchmark():
    row, columns = "`fit`, which also chooses the law", ("\\chi", "K_\\text{low}", "K_\\text{high}")
    chi, low, high = (entry("laws", row, f"${column}$")[0] for column in columns)
    assert f"{chi} in the law's χ, and {low} and {high} in its constants" in README


def test_the_share_of_misleading_fits_is_quoted_from_the_benchmark():
    fits, *_, misleading = re.findall(r"\d+", re.search(r"\| All .*", results("calibration"))[0])
    assert f"About 1 such fit in {round(int(fits) / int(misleading), -1):.0f} is" in README


def test_every_link_leads_to_a_file():
    targets = re.findall(r"\]\(([^)]+)\)", README)
    assert targets
    assert [target for target in targets if not (ROOT / target).exists()] == []
