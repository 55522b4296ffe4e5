"""The Sphinx extension that puts the playground into the site, and resolves links to it."""

import hashlib
import io
import shutil
import sys
import zipfile
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

import jinja2
from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxDirective

from chemo_lab.playground.form import fragment, papers_case, presets, read_fields
from chemo_lab.playground.session import program

from . import pyodide

ROOT = Path(__file__).parents[1]
PAGE = "book/playground"
SOURCE = ROOT / PAGE
SCRIPTS = ("link.js", "results.js", "page.js")
ABSENT = (
    "This copy of the book was built without Pyodide, so the playground cannot run. "
    "Install npm, connect to the network, and run 'make book' again."
)


@cache
def _runtime() -> Path | None:
    try:
        return pyodide.fetch(ROOT / "_build/pyodide")
    except pyodide.Unavailable as error:
        # Not Sphinx's warning, which would stop the build.
        print(f"{error}\n{ABSENT}", file=sys.stderr)
        return None


@cache
def library() -> tuple[str, bytes]:
    """Both packages as a zip file, under a name that no browser has cached for other code."""
    packed, digest = io.BytesIO(), hashlib.sha256()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted([*ROOT.glob("chemo_*/**/*.py"), *ROOT.glob("chemo_*/**/*.toml")]):
            archive.write(path, path.relative_to(ROOT))
            digest.update(path.read_bytes())
    return f"library-{digest.hexdigest()[:12]}.zip", packed.getvalue()


def form(runtime: Path | None) -> str:
    """The page's form, with all that its script must know."""
    data: dict[str, Any] = {"presets": presets(), "program": program()}
    if runtime:
        data["files"] = {"wheel": next(runtime.glob("*.whl")).name, "library": library()[0]}
    else:
        data["absent"] = ABSENT
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(SOURCE), autoescape=True)
    templates.policies["json.dumps_kwargs"] = {}  # keep the order of the menu and of the fields
    return templates.get_template("form.html.jinja").render(data=data)


class Form(SphinxDirective):
    """The directive `playground`."""

    def run(self) -> list[nodes.Node]:
        scripts = "".join(f'<script src="playground/{name}"></script>' for name in SCRIPTS)
        style = '<link rel="stylesheet" href="playground/playground.css">'
        return [nodes.raw("", style + scripts + form(_runtime()), format="html")]


def expand(short: str) -> str:
    """The full fragment for one such as "case=2&eps=0.1". A link that would be refused raises."""
    given = dict(parse_qsl(short, strict_parsing=True))
    fields = papers_case(int(given.pop("case", 1))) | given
    read_fields(fields)
    return fragment(fields)


class Links(SphinxPostTransform):
    """Lets a page write `[text](../book/playground.md#case=2&eps=0.1)`."""

    default_priority = 5  # before MyST looks for a heading of that name

    def run(self, **_: Any) -> None:
        builder = self.app.builder
        for link in list(self.document.findall(pending_xref)):
            short = link.get("reftargetid") or ""
            if link["reftarget"] == PAGE and "=" in short:
                address = builder.get_relative_uri(link["refdoc"], PAGE)
                if builder.name == "html":  # a printed book has no playground to fill in
                    address += f"#{expand(short)}"
                link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def copy_files(app: Sphinx, error: Exception | None) -> None:
    """Put the page's scripts, the library and the runtime beside it."""
    if error or app.builder.name != "html":
        return
    folder = Path(app.outdir, PAGE)
    folder.mkdir(exist_ok=True)
    for name in (*SCRIPTS, "worker.mjs", "playground.css"):
        shutil.copy(SOURCE / name, folder)
    name, packed = library()
    (folder / name).write_bytes(packed)
    if runtime := _runtime():
        shutil.copytree(runtime, folder / "runtime", dirs_exist_ok=True)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("playground", Form)
    app.add_post_transform(Links)
    app.connect("build-finished", copy_files)
    return {"parallel_read_safe": True}
