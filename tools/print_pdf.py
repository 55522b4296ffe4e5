"""Print the book's one-page build: `python -m tools.print_pdf FOLDER BOOK.pdf`."""

import shutil
import sys
from pathlib import Path

from .browser import launch

if __name__ == "__main__":
    folder, pdf = map(Path, sys.argv[1:])
    # The page's links start from the top of the folder, though Sphinx writes it a level down.
    whole = shutil.copy(folder / "book/intro.html", folder / "whole.html")
    with launch() as chromium:
        page = chromium.new_page(reduced_motion="reduce", color_scheme="light")
        page.goto(Path(whole).absolute().as_uri(), timeout=180_000)
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready)")
        margin = dict.fromkeys(("top", "bottom", "left", "right"), "18mm")
        page.pdf(
            path=pdf,
            format="A4",
            margin=margin,  # type: ignore[arg-type]
            scale=0.72,
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template='<p class="pageNumber" style="font-size: 9px; margin: auto"></p>',
        )
    print(f"Wrote {pdf}.")
