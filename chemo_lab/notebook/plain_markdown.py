"""A chapter's MyST as the Markdown that any notebook viewer understands.

Theorems and notes become quotations, equations get their numbers, and roles become words.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from . import book_folder, citations

Link = Callable[[str], str | None]  # from a path beside the notebooks to an address, or to none

_FENCED = re.compile(
    r"^(?P<fence>:{3,}(?=\{)|`{3,})(?:\{(?P<kind>[\w:-]+)\})?(?P<title>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?s:.*?))^(?P=fence)[ \t]*$",
    re.MULTILINE,
)
_EQUATION = re.compile(r"\$\$(?P<latex>(?s:.+?))\$\$(?: *\((?P<label>[\w-]+)\))?")
_THEOREM = re.compile(r"\{prf:(?P<kind>\w+)\}.*\n(?::.*\n)*?:label: *(?P<label>[\w-]+)")
_TARGET = re.compile(r"^\((?P<label>[\w-]+)\)=\n", re.MULTILINE)
_INLINE = re.compile(
    r"\{(?P<role>[\w:]+)\}`(?P<content>[^`]+)`"
    rf"|{_EQUATION.pattern}"
    r"|(?P<verbatim>\\.|`[^`]+`|\$[^$]+\$|!\[[^\]]*\]\([^)]*\))"
    r"|\[(?P<text>[^\[\]]+)\]\((?P<target>(?!\w+:|#)[^)\s]+)\)"
)


class Place(NamedTuple):
    """Where a label is. The path is empty for the notebook at hand."""

    name: str  # such as "(3)" or "Lemma 2"; a section has none
    path: str = ""
    title: str = ""


def _prose(notebook: Mapping[str, Any]) -> str:
    cells = (cell for cell in notebook["cells"] if cell["cell_type"] == "markdown")
    return "\n\n".join("".join(cell["source"]) for cell in cells)


def _names(prose: str) -> dict[str, str]:
    """The name of each label. Equations, and each kind of theorem, are numbered from 1."""
    names = {target["label"]: "" for target in _TARGET.finditer(prose)}
    labels = [equation["label"] for equation in _EQUATION.finditer(prose) if equation["label"]]
    names |= {label: f"({number})" for number, label in enumerate(labels, 1)}
    counts: Counter[str] = Counter()
    for theorem in _THEOREM.finditer(prose):
        kind = theorem["kind"].capitalize()
        counts[kind] += 1
        names[theorem["label"]] = f"{kind} {counts[kind]}"
    return names


@cache
def _places_in_the_book() -> dict[str, Place]:
    places: dict[str, Place] = {}
    for path in sorted(book_folder("notebooks").glob("*.ipynb")):
        try:
            prose = _prose(json.loads(path.read_bytes()))
        except (ValueError, LookupError):  # a reader's damaged file is no part of the book
            continue
        title = prose.partition("\n")[0].lstrip("# ")
        beside = f"../notebooks/{path.name}"  # which holds from the book's pages too
        places |= {label: Place(name, beside, title) for label, name in _names(prose).items()}
    return places


def _quoted(text: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in text.splitlines())


class Converter:
    """Converts the Markdown of one notebook, and remembers what it cites."""

    def __init__(self, notebook: Mapping[str, Any], link: Link) -> None:
        own = {label: Place(name) for label, name in _names(_prose(notebook)).items()}
        self._places = _places_in_the_book() | own
        self._link = link
        self._cited: set[str] = set()

    def convert(self, myst: str) -> str:
        """The Markdown for one cell or output."""
        pieces, done = [], 0
        for block in _FENCED.finditer(myst):
            pieces.append(self._paragraphs(myst[done : block.start()]))
            pieces.append(self._directive(block) if block["kind"] else block[0])
            done = block.end()
        return "".join([*pieces, self._paragraphs(myst[done:])])

    def references(self) -> str:
        """A section that lists what has been cited so far. It is empty if nothing has."""
        known = self._cited & set(citations.bibliography())
        lines = sorted(f"- {citations.reference(key)}" for key in known)
        return "\n".join(["## References", "", *lines]) if lines else ""

    def _directive(self, block: re.Match[str]) -> str:
        options = dict(re.findall(r":([\w-]+): *(.*)", block["options"]))
        kind = block["kind"].removeprefix("prf:").replace("admonition", "").capitalize()
        if place := self._places.get(options.get("label", "")):
            kind = place.name
        title = self._paragraphs(block["title"].strip())
        heading = f"{kind} ({title})" if kind and title else kind or title
        body = self.convert(block["body"]).strip()
        if "dropdown" in options.get("class", ""):
            return f"<details><summary>{heading}</summary>\n\n{body}\n\n</details>\n"
        return "\n" + _quoted(f"**{heading}**\n\n{body}") + "\n"

    def _paragraphs(self, myst: str) -> str:
        return _INLINE.sub(self._inline, _TARGET.sub("", myst))

    def _equation(self, equation: re.Match[str]) -> str:
        """On one line, or the marks of a quotation would be read as part of the formula."""
        lines = (re.sub(r"(?<!\\)%.*", "", line).strip() for line in equation["latex"].splitlines())
        place = self._places.get(equation["label"] or "")
        tag = rf" \tag{{{place.name.strip('()')}}}" if place else ""
        return f"$${' '.join(filter(None, lines))}{tag}$$"

    def _inline(self, found: re.Match[str]) -> str:
        if found["verbatim"]:
            return found[0]
        if found["latex"]:
            return self._equation(found)
        if found["role"]:
            return self._role(found["role"], found["content"])
        place = self._places.get(found["target"])
        return self._linked(found["text"], place.path if place else found["target"])

    def _linked(self, text: str, path: str) -> str:
        address = self._link(path) if "." in path else None  # anything else is a label
        return f"[{text}]({address})" if address else text

    def _role(self, role: str, content: str) -> str:
        if role.startswith("cite"):
            keys = [key.strip() for key in content.split(",")]
            return self._citation(keys, in_sentence=role == "cite:t")
        if (place := self._places.get(content)) is None or not place.name:
            return content.split(" <")[0]
        if not place.path:
            return place.name
        return f"{place.name} of “{self._linked(place.title, place.path)}”"

    def _citation(self, keys: list[str], *, in_sentence: bool) -> str:
        self._cited.update(keys)
        cited = "; ".join(citations.cite(key, in_sentence=in_sentence) for key in keys)
        return cited if in_sentence else f"({cited})"
