"""Users' XML, parsed without entities: those can fill the memory, or pull in other files."""

from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from .source import Source


@contextmanager
def _refusing_entities(source: Source) -> Iterator[None]:
    try:
        yield
    except DefusedXmlException:
        raise source.refusal(
            "its XML declares entities, which are never expanded. Export it again from the "
            "program that made the data."
        ) from None


def parse_text(source: Source, text: str) -> Element:
    """The root of a piece of XML."""
    with _refusing_entities(source):
        return ElementTree.fromstring(text)


def elements(source: Source) -> Iterator[Element]:
    """Each element of the file as it opens. It is emptied as it closes, to keep the memory low."""
    with _refusing_entities(source), source.path.open("rb") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if event == "start":
                yield element
            else:
                element.clear()
