"""MyST as the Markdown of any viewer."""

import re

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell, new_notebook

from chemo_lab.notebook.chapter import literal
from chemo_lab.notebook.citations import bibliography
from chemo_lab.notebook.export import to_html
from chemo_lab.notebook.plain_markdown import Converter
from chemo_lab.notebook.runner import notebooks

MODEL_TITLE = "From runs and tumbles to two equations"


def converted(myst, link=lambda path: path):
    return Converter(new_notebook(cells=[new_markdown_cell(myst)]), link).convert(myst)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("{cite:t}`keller1971` saw", "Keller and Segel (1971) saw"),
        ("so {cite:p}`alt1980,berg1972`.", "so (Alt 1980; Berg and Brown 1972)."),
        ("{cite:t}`kupper2016`", "Küpper, Frank and Jin (2016)"),
        ("$$\na\n= b\n$$ (eq-mine)\n\nBy {eq}`eq-mine`", "$$a = b \\tag{1}$$\n\nBy (1)"),
        (
            "{eq}`eq-model-general`",
            f"(1) of “[{MODEL_TITLE}](../notebooks/model.ipynb)”",
        ),
        ("[cases](four-cases)", "[cases](../notebooks/model.ipynb)"),
        (
            ":::{prf:lemma} Mass\n:label: mine\nIt is\n\n$$\n1\n$$\n:::\n{prf:ref}`mine`",
            "\n> **Lemma 1 (Mass)**\n>\n> It is\n>\n> $$1$$\n\nLemma 1",
        ),
    ],
)
def test_myst_becomes_plain(myst, plain):
    assert converted(myst) == plain


@pytest.mark.parametrize(
    "text",
    [
        "```text\n{eq}`x` [a](b.md) $$\n$$\n```",
        "`[a](b.md)` and $f[1](x.y)$ and `$$ a $$`",
        "![a picture](mine.png) and [a site](https://example.org/a.html)",
        literal("{cite:t}`paper` [a](b.md) $$ x $$ :::{note}"),
    ],
)
def test_code_formulas_and_a_users_text_are_left_alone(text):
    assert converted(text, link=lambda _: None) == text


@pytest.mark.parametrize("name", notebooks())
def test_a_page_names_its_sources_and_shows_no_label(name):
    notebook = nbformat.read(notebooks()[name], 4)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert not re.search(r"\{(cite:.|eq|prf:ref)\}`", cell.source), "Jupyter shows it raw."
            cell.source = ""
    text = re.sub(r"<[^>]*>", "", to_html(notebook, name).partition("<body>")[2])
    assert not [key for key in bibliography() if key != "paper" and key in text]
    assert not re.findall(r"\b(?:eq|thm|lemma|prop|assumption)-\w+", text)
    assert ("References" in text) == ("{cite" in prose)
