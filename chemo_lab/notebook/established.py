"""The code that makes the paper's tables and figures, told apart from a reader's edits.

In a clone, `chemo reproduce` reads the very notebooks that a reader opens. So `make notebooks`
records a fingerprint of each cell that the results need, in the notebook's metadata.
"""

import ast
import hashlib
import io
import json
import tokenize
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chemo_utils.errors import InputError

from . import book_folder

LAST_SAVED = "last-saved"  # the tag of a chapter's last cell with a numbered table or figure
RECORD = "established_code"  # the key in the metadata
_DIGITS = 12  # of a fingerprint: enough that no edit keeps it by accident


def _fingerprint(source: str) -> str:
    """A digest of some code, which its comments and blank lines do not change."""
    try:
        ast.parse(source)
    except SyntaxError:
        return ""
    lines = source.splitlines()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            row, column = token.start
            lines[row - 1] = lines[row - 1][:column]
    code = "\n".join(line.rstrip() for line in lines if line.strip())
    return hashlib.sha256(code.encode()).hexdigest()[:_DIGITS]


def _code(notebook: Mapping[str, Any]) -> dict[int, str]:
    """The code after the parameters, as far as the last saved result, by the cell's number."""
    code = {}
    for number, cell in enumerate(notebook["cells"], 1):
        tags = cell["metadata"].get("tags", ())
        if cell["cell_type"] == "code" and "parameters" not in tags:
            code[number] = "".join(cell["source"])
        if LAST_SAVED in tags:
            break
    return code


def fingerprints(notebook: Mapping[str, Any]) -> dict[str, str]:
    """What to record: each cell's number and fingerprint. Most chapters save nothing."""
    if not any(LAST_SAVED in cell["metadata"].get("tags", ()) for cell in notebook["cells"]):
        return {}
    return {str(number): _fingerprint(source) for number, source in _code(notebook).items()}


def saving_cells(chapter: Path) -> dict[int, str]:
    """The code that saves a chapter's results, by the number that each cell has in the book.

    Cells that a reader has added are left out. One that was changed or removed is refused. A
    notebook that is none of the book's has no record, and is taken as it stands.
    """
    remedy = (
        "Keep your version under another name. Then bring back the book's, with "
        f"'git restore notebooks/{chapter.name}' in a clone, or by installing the package again."
    )
    try:
        notebook = json.loads(chapter.read_bytes())
        present = {_fingerprint(source): source for source in _code(notebook).values()}
        record = notebook["metadata"].get(RECORD)
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{chapter} is missing, or is not a notebook. {remedy}") from None
    if record is None and chapter.parent != book_folder("notebooks"):
        return _code(notebook)
    if not record:
        raise InputError(f"{chapter} has lost the record of its code. {remedy}")
    in_order = sorted((int(number), digest) for number, digest in record.items())
    if edited := [str(number) for number, digest in in_order if digest not in present]:
        raise InputError(
            f"The code of cell {', '.join(edited)} in {chapter} was changed or removed, so the "
            f"results would not be the paper's. {remedy}"
        )
    return {number: present[digest] for number, digest in in_order}
