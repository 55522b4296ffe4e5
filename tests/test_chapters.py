"""What every chapter owes its reader: code that can be seen and followed, and exercises."""

import ast
import builtins
import re
import symtable
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[1]
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
FILES = [entry["file"] for part in TOC["parts"] for entry in part["chapters"]]
CHAPTERS = [Path(file).name for file in FILES if file.startswith("notebooks/")]
FOLDED = {"hide-input", "remove-input", "hide-cell", "remove-cell"}


def cells(chapter):
    return nbformat.read(ROOT / f"notebooks/{chapter}.ipynb", as_version=4).cells


def code_cells(chapter):
    return [cell for cell in cells(chapter) if cell.cell_type == "code"]


def tags(cell):
    return set(cell.metadata.get("tags", []))


def length(cell):
    return len(cell.source.splitlines())


def global_names(source):
    """The global names that some code defines, and those that it reads."""
    defined, read = set(), set()
    scopes = [top := symtable.symtable(ast.unparse(ast.parse(source)), "cell", "exec")]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        for symbol in scope.get_symbols():
            if scope is top and (symbol.is_assigned() or symbol.is_imported()):
                defined.add(symbol.get_name())
            if symbol.is_referenced() and (scope is top or symbol.is_global()):
                read.add(symbol.get_name())
    return defined, read


def test_the_names_of_a_cell_are_told_apart():
    source = "import numpy as np\ndef f(a):\n    return np.sum(a) + b\nc = f(d)"
    assert global_names(source) == ({"np", "f", "c"}, {"np", "f", "b", "d"})


def test_every_notebook_is_in_the_book():
    assert set(CHAPTERS) == {path.stem for path in ROOT.glob("notebooks/*.ipynb")}


def prose(file):
    if file.startswith("notebooks/"):
        return "\n".join(c.source for c in cells(Path(file).name) if c.cell_type == "markdown")
    return (ROOT / f"{file}.md").read_text(encoding="utf-8")


def test_the_paper_ends_without_a_file_format():
    paper = FILES[: FILES.index("book/conclusion") + 1]
    assert paper[0] == "notebooks/model"
    assert [f for f in paper if re.search(r"\.(csv|tif|npz|json)\b|formats\.md", prose(f))] == []


def test_the_laboratory_opens_with_a_report_and_has_no_theorem():
    (part,) = (part for part in TOC["parts"] if part["caption"] == "In the laboratory")
    pages = [prose(entry["file"]) for entry in part["chapters"]]
    assert "report.html" in pages[0]
    assert not [page for page in pages if "{prf:" in page]


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_the_next_chapter_and_the_last_are_the_neighbours(chapter):
    place = FILES.index(f"notebooks/{chapter}")
    links = re.findall(r"\[(?:the\s)?(next|last)\schapter\]\((\w+)\.ipynb", prose(FILES[place]))
    for word, target in links:
        assert FILES[place + (1 if word == "next" else -1)] == f"notebooks/{target}"


def test_much_of_the_code_is_on_the_page():
    code = [c for chapter in CHAPTERS for c in code_cells(chapter) if "parameters" not in tags(c)]
    visible = [cell for cell in code if not tags(cell) & FOLDED]
    assert sum(map(length, visible)) >= 0.3 * sum(map(length, code))


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_no_cell_is_long(chapter):
    assert max(map(length, code_cells(chapter))) <= 50


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_visible_cell_uses_only_names_that_the_reader_has_seen(chapter):
    seen = set(dir(builtins))
    for cell in code_cells(chapter):
        if "parameters" in tags(cell) or not tags(cell) & FOLDED:
            defined, read = global_names(cell.source)
            seen |= defined
            assert read <= seen, cell.source


@pytest.mark.parametrize("chapter", CHAPTERS[:7])
def test_the_first_seven_chapters_end_with_solved_exercises(chapter):
    everything = cells(chapter)
    start = next(k for k, cell in enumerate(everything) if "## Exercises" in cell.source)
    solutions = [cell for cell in everything[start:] if "hide-cell" in tags(cell)]
    assert len([cell for cell in solutions if cell.cell_type == "code"]) in (2, 3)
