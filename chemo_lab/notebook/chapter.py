"""A chapter's parameters, and its prose, tables and figures that depend on them."""

import base64
import copy
import html
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from chemo_utils.bases import Dictionary
from chemo_utils.cases import GAUSSIAN, get_case
from chemo_utils.errors import InputError, suggestion
from chemo_utils.model import Model

from ..io.table_text import as_csv
from ..report.plots import to_png
from . import kernel_state, live
from .parameters import coerce, established, plain, resolve

GLUE_PREFIX = "application/papermill.record/"  # myst-nb hides such output, and can paste it
_PAPERS_NUMBER = re.compile(r"^\*\*((?:Table|Figure) \d+)\.\*\*")  # as a caption begins
_READERS_OWN = ("T0", "T1", "rho0", "dictionary")  # any of these makes it another experiment
# Claims in the chapters of release 0.1.0 that a corrected result has overturned. A reader's copy
# of such a chapter leaves the claim out, and runs on.
OVERTURNED = {"Five of the six announce themselves."}  # the sixth, a jump, is warned of too


def literal(text: object) -> str:
    """Markdown that shows `text` as it is. Pass every file name and user's string through it."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(str(text).split()))


def sci(value: float, digits: int = 2) -> str:
    r"""A number as inline maths, such as $1.3\times10^{-4}$, with `digits` significant digits."""
    if value == 0:
        return "$0$"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


class Chapter:
    """Checks a notebook's parameters, then writes its output.

    Call it in the cell after the parameters, as ``Chapter(globals(), "limit")``. The name is that
    of one of the book's notebooks, which records the parameters at which its claims were checked.
    A notebook of your own gives them as keywords instead: ``Chapter(globals(), eps=0.1, seed=0)``.
    The parameters in `namespace` are replaced by their coerced values.
    """

    def __init__(self, namespace: dict[str, Any], notebook: str = "", /, **defaults: Any) -> None:
        self._book = established(notebook) if notebook else {}
        defaults = self._book | defaults
        meant = {*defaults, *kernel_state.passed_in(namespace, defaults)}
        given = {name: value for name, value in namespace.items() if name in meant}
        self.parameters = resolve(given, defaults, book=self._book)
        namespace.update(self.parameters)
        self._namespace, self._notebook, self._defaults = namespace, notebook, defaults
        self._watching = False
        self._changes = ", ".join(
            f"{name} = {value}"
            for name, value in self.parameters.items()
            if name != "out" and plain(value) != plain(defaults[name])
        )
        self.at_defaults = not self._changes
        self.is_readers_own = any(self.parameters.get(name) for name in _READERS_OWN)
        for name in kernel_state.likely_slips(namespace, defaults):
            self.say(literal(f"There is no parameter '{name}'. {suggestion(name, defaults)}"))
        if self._changes:
            self.say(
                f"**Rerun with {literal(self._changes)}.** Numbers, tables and figures follow "
                "these values. A conclusion drawn from them appears only if it still holds."
            )

    def start_afresh(self) -> None:
        """See that no result of an earlier run in this kernel can pass for one of this run.

        What the cells below once computed is forgotten, so each of them has to run again. And if a
        parameter changes from here on, the chapter shows nothing until it is started again.
        """
        if self._notebook and self.forget(*kernel_state.result_names(self._notebook)):
            self.say("The results of the last run are cleared. Run the cells below, in order.")
        self.parameters = copy.deepcopy(self.parameters)  # so that a list changed in place is seen
        self._watching = True

    def forget(self, *names: str) -> bool:
        """Delete these variables, before a step that may fail to replace them. True if any was."""
        present = [name for name in names if name in self._namespace]
        for name in present:
            del self._namespace[name]
        return bool(present)

    def confirm(self) -> None:
        """Refuse to go on if a parameter has changed since `start_afresh`."""
        for name, value in self.parameters.items() if self._watching else ():
            now = plain(self._namespace.get(name))
            if now != value and coerce(name, now, self._defaults[name], book=self._book) != value:
                raise InputError(
                    f"The parameter {name} is now {now!r}, but the chapter was started with "
                    f"{value!r}. Run all the cells again, from the parameters down."
                )

    def model(self, *, case: int | None = None, eps: float | None = None) -> Model:
        """The model that the parameters `case`, `eps`, `T0`, `T1` and `rho0` describe.

        Pass `case` or `eps` to pick one where the parameter is a list. An inadmissible kernel is
        refused.
        """
        self.confirm()
        given = self.parameters
        chosen = get_case(case or given.get("case", 1))
        model = Model(
            T0=given.get("T0") or chosen.T0,
            T1=given.get("T1") or chosen.T1,
            rho0=given.get("rho0") or GAUSSIAN,
            eps=given.get("eps", 1.0) if eps is None else eps,
        )
        model.kernel(model.grid(1601))
        model.initial_density(model.grid(1601))
        return model

    def dictionary(self, case: int | None = None) -> Dictionary:
        """The reader's own `dictionary`, or else that of the case."""
        terms = self.parameters.get("dictionary")
        return Dictionary(terms) if terms else get_case(case or self.parameters["case"]).dictionary

    def require(self, condition: Any, message: str) -> None:
        """Refuse a combination of parameters. `message` gives the allowed range."""
        if not condition:
            raise InputError(message)

    def check(self, condition: Any, claim: str) -> None:
        """Assert something that is known to hold at the default parameters, and only there."""
        self.confirm()
        if self.at_defaults and not np.all(condition) and claim not in OVERTURNED:
            raise AssertionError(f"No longer true at the default parameters: {claim}")

    def say(self, text: str) -> None:
        """Show Markdown prose. Every sentence with a computed number goes through here."""
        self._show({"text/markdown": text})

    def conclude(self, condition: Any, text: str) -> None:
        """Show a conclusion only if `condition` holds, as it must at the default parameters."""
        self.check(condition, text)
        if np.all(condition):
            self.say(text)

    def figure(self, figure: Figure, caption: str, *, alt: str, name: str | None = None) -> None:
        """Show a figure. With a `name` and the parameter `out`, also save it as PNG and PDF."""
        png = to_png(figure)
        bundle = {"image/png": base64.b64encode(png).decode(), "text/plain": alt}
        self._show(bundle, {"image/png": {"alt": alt, "width": 720}})
        self._caption(caption)
        self.save(figure, name, png)

    def save(self, figure: Figure, name: str | None, png: bytes | None = None) -> None:
        """With a `name` and the parameter `out`, save a figure as PNG and PDF. Show nothing."""
        if path := self._path("figures", name):
            path.with_suffix(".png").write_bytes(png or to_png(figure))
            figure.set_layout_engine(None)  # finding the layout is slow, so the PDF keeps this one
            figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})

    def table(
        self,
        table: pd.DataFrame,
        caption: str,
        *,
        formats: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
        name: str | None = None,
    ) -> None:
        """Show a table, without its index. With a `name` and `out`, also save it as CSV and LaTeX.

        `formats` maps columns to format specifications such as ".4f", and `headers` to their
        headings. The CSV file keeps the column names and every digit.
        """
        if table.isna().any(axis=None) or table.isin([np.inf, -np.inf]).any(axis=None):
            raise ValueError(f"A NaN or an infinity reached the table '{caption}'.")
        shown = pd.DataFrame(
            {
                (headers or {}).get(column, column): [
                    cell
                    if isinstance(cell, str)
                    else format(cell, (formats or {}).get(column, "g"))
                    for cell in table[column]
                ]
                for column in table
            }
        )
        self._caption(caption)
        self.say(shown.to_markdown(index=False, disable_numparse=True))
        if path := self._path("tables", name):
            path.with_suffix(".csv").write_bytes(as_csv(table).encode())
            latex = shown.rename(columns=_escape_latex).map(_escape_latex).to_latex(index=False)
            if not self.at_defaults:
                latex = f"% Rerun with {' '.join(self._changes.split())}\n{latex}"
            path.with_suffix(".tex").write_text(latex, encoding="utf-8")

    def download(self, table: pd.DataFrame, name: str, text: str) -> None:
        """Offer a table as the CSV file `name`, behind a link that reads `text`."""
        content = base64.b64encode(as_csv(table).encode()).decode()
        link = f'download="{html.escape(name)}" href="data:text/csv;base64,{content}"'
        self._show({"text/html": f"<p><a {link}>{html.escape(text)}</a></p>"})

    def live(self, specification: Mapping[str, Any], caption: str, *, alt: str) -> None:
        """Show a figure with sliders that need no kernel; `notebook.live` makes `specification`."""
        self._show({"text/html": live.to_html(specification, alt)})
        self._caption(caption)

    def record(self, format_spec: str = ".3g", /, **results: float) -> None:
        """Keep headline results, for `chemo sweep` to gather and other pages to quote."""
        for name, value in results.items():
            if not math.isfinite(value):
                raise ValueError(f"The result {name} is {value}.")
            glue = {"name": name, "mime_prefix": GLUE_PREFIX}
            self._show(
                {GLUE_PREFIX + "text/plain": format(value, format_spec)},
                {"scrapbook": glue, "result": float(value)},
            )

    def _show(self, bundle: dict[str, str], metadata: dict[str, Any] | None = None) -> None:
        self.confirm()
        display(bundle, raw=True, metadata=metadata)

    def _caption(self, caption: str) -> None:
        if self.is_readers_own:
            caption = _PAPERS_NUMBER.sub("**Your own case.**", caption)
        elif not self.at_defaults:
            caption = _PAPERS_NUMBER.sub(r"**In place of \1, with your parameters.**", caption)
        self._show({"text/markdown": caption}, {"caption": True})

    def _path(self, folder: str, name: str | None) -> Path | None:
        if not (name and self.parameters.get("out")):
            return None
        self.confirm()
        directory = Path(self.parameters["out"]) / folder
        directory.mkdir(parents=True, exist_ok=True)
        self._label_folder(directory.parent)
        return directory / name

    def _label_folder(self, folder: Path) -> None:
        """Programs rely on names such as table_3.csv, so a note says whose results these are."""
        note = folder / f"rerun_of_{self._notebook or 'notebook'}.txt"
        if self.at_defaults:
            note.unlink(missing_ok=True)
            return
        note.write_text(
            f"These are your results, with {self._changes}.\n"
            "They are not the paper's. A file's number only tells which layout it has.\n",
            encoding="utf-8",
        )


def _escape_latex(text: str) -> str:
    """Escape LaTeX's special characters outside $…$."""
    parts = text.split("$")
    parts[::2] = [re.sub(r"(?<!\\)([%&_#])", r"\\\1", part) for part in parts[::2]]
    return "$".join(parts)
