"""The plug-in through which Jupyter Book renders the chapters' output."""

from typing import Any

from docutils.nodes import container
from myst_nb.core.render import MimeData, NbElementRenderer


class Renderer(NbElementRenderer):
    """Carries the alt texts and the captions of a `Chapter` into the page."""

    def render_image(self, data: MimeData) -> list[Any]:
        nodes = super().render_image(data)
        if alt := data.output_metadata.get(data.mime_type, {}).get("alt"):
            nodes[0]["alt"] = alt
        return nodes

    def render_markdown(self, data: MimeData) -> list[Any]:
        nodes = super().render_markdown(data)
        if data.output_metadata.get("caption"):
            return [container("", *nodes, classes=["caption-text"])]
        return nodes
