"""The book's bibliography as plain Markdown, for pages and notebooks that Sphinx does not build."""

from functools import cache

from pybtex.database import Entry, parse_file
from pybtex.richtext import Text

from . import book_folder

MOST_NAMED = 3  # authors; more become "et al."
_VENUES = ("journal", "booktitle", "publisher", "howpublished", "note")


@cache
def bibliography() -> dict[str, Entry]:
    """Every entry, by its key."""
    files = sorted(book_folder("references").glob("*.bib"))
    return {key: entry for file in files for key, entry in parse_file(file).entries.items()}


def _text(latex: str) -> str:
    return " ".join(str(Text.from_latex(latex)).split())


def _surnames(entry: Entry) -> list[str]:
    people = entry.persons.get("author") or entry.persons["editor"]
    return [_text(" ".join(person.prelast_names + person.last_names)) for person in people]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def cite(key: str, *, in_sentence: bool) -> str:
    """Such as "Keller and Segel (1971)" in a sentence, and "Keller and Segel 1971" in brackets."""
    if (entry := bibliography().get(key)) is None:
        return key  # from a bibliography of the reader's own
    names = _surnames(entry)
    authors = _listed(names) if len(names) <= MOST_NAMED else f"{names[0]} et al."
    if (year := entry.fields.get("year")) is None:
        return authors
    return f"{authors} ({year})" if in_sentence else f"{authors} {year}"


def reference(key: str) -> str:
    """One line of a list of references."""
    entry = bibliography()[key]
    fields = entry.fields
    year = f" ({fields['year']})" if "year" in fields else ""
    venue = next((f" *{_text(fields[name])}*." for name in _VENUES if name in fields), "")
    doi = f" <https://doi.org/{fields['doi']}>" if "doi" in fields else ""
    return f"{_listed(_surnames(entry))}{year}. {_text(fields['title'])}.{venue}{doi}"
