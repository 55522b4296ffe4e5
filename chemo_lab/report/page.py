"""A fit as one web page, which needs no other file, and that page's figures; and in brief."""

import base64
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import resources
from typing import Any

import jinja2

from ..inference.averages import plain_leads, unexplained
from ..inference.result import Fit
from . import estimates
from .answer import answer
from .law import parameter_table, ranking_table
from .pictures import Picture, pictures
from .plots import to_file, to_png
from .rounding import UNKNOWN, Interval, plain, with_error

DIAGNOSTIC_DIGITS = 3  # for a fact about the method, which has no uncertainty of its own


def _brief(value: Any, digits: int = 6) -> str:
    """A plain value as short text."""
    if isinstance(value, dict):
        return ", ".join(f"{name} {text}" for name, text in entries(value, digits).items())
    if isinstance(value, list):
        return "; ".join(_brief(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return plain(value, digits)
    return UNKNOWN if value is None else str(value)


def entries(values: Mapping[str, Any], digits: int = 6) -> dict[str, str]:
    """A mapping as text. A number that has an error or an interval is rounded to it."""
    texts = {}
    for name, value in values.items():
        stem, _, ending = name.rpartition("_")
        if value in (None, []) or (stem in values and ending in ("error", "low", "high")):
            continue
        low, high, error = (values.get(f"{name}_{end}") for end in ("low", "high", "error"))
        if low is not None and high is not None:
            text = Interval(value, low, high).in_words()
        elif error is not None:
            text = with_error(value, error)
        else:
            text = _brief(value, digits)
        texts[name.replace("_", " ")] = text
    return texts


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(f"{name}.html.jinja").read_text("utf-8")


@cache
def template(name: str) -> jinja2.Template:
    """One of this folder's pages. All that is put into it is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["brief"] = _brief
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template(name)


def drawn(
    pictures: Iterable[Picture], figures: str
) -> tuple[dict[str, bytes], list[tuple[Picture, bytes, str]]]:
    """Each figure in the format `figures`, by file name; and with its SVG and that name."""
    files, shown = {}, []
    for picture in pictures:
        name, figure = f"figures/{picture.name}.{figures}", picture.draw()
        svg = to_file(figure, "svg")
        files[name] = svg if figures == "svg" else to_file(figure, figures)
        shown.append((picture, svg, name))
    return files, shown


def render(fit: Fit, summary: Mapping[str, Any], figures: str) -> dict[str, bytes]:
    """The content of `report.html`, and of each figure in the format `figures`, by file name."""
    files, shown = drawn(pictures(fit), figures)
    # The recording has a section of its own.
    details = {name: value for name, value in summary["details"].items() if name != "recording"}
    page = template("report").render(
        summary,
        drawn=shown,
        swims=estimates.swims(fit),
        scales=estimates.scales(fit),
        diffusion_note=estimates.diffusion_note(fit),
        middle=estimates.place(fit),
        centre_table=estimates.centre_table(fit),
        migration_table=estimates.migration_table(fit),
        plain_leads=plain_leads(fit),
        unexplained=unexplained(fit),
        gait_table=estimates.gait_table(fit),
        law=summary.get("law"),
        law_table=parameter_table(fit),
        ranking=ranking_table(fit),
        method=entries(details, DIAGNOSTIC_DIGITS),
        options=entries(summary["settings"]),
    )
    return files | {"report.html": page.encode()}


def in_notebook(fit: Fit) -> str:
    """The answer, the warnings and the first figure of the report, as HTML."""
    picture = pictures(fit)[0]
    png = to_png(picture.draw())  # notebook viewers remove SVG from output that they do not trust
    return template("notebook").render(
        answer=answer(fit), warnings=fit.warnings, picture=picture, png=png
    )
