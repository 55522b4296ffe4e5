"""What a running notebook's variables hold from its earlier cells, and from earlier runs.

IPython keeps the text of every cell that has run in the variable `In`.
"""

import ast
import difflib
import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from . import book_folder

INJECTED = "# Parameters\n"  # how the cell that papermill adds begins
LIKENESS = 0.6  # from which a name is taken for a slip; "epsilon" and "eps" have just this
_PLAIN_DATA = (str, int, float, list, tuple, dict, type(None))
_OWN_SCOPE = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def _parsed(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError:  # such a cell assigns nothing
        return ast.parse("")


def _assigned(node: ast.AST) -> Iterator[str]:
    """The global variables and functions that some code defines."""
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif isinstance(node, ast.FunctionDef | ast.ClassDef):
        yield node.name
    elif not isinstance(node, _OWN_SCOPE):
        for child in ast.iter_child_nodes(node):
            yield from _assigned(child)


def _read(tree: ast.AST) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _latest_cells(namespace: Mapping[str, Any]) -> list[str]:
    """The cells that ran before this one, back to the last that started a chapter."""
    cells: list[str] = []
    for source in namespace.get("In", [])[:-1]:
        cells = [] if "Chapter(" in source else [*cells, source]
    return cells


def _resembles(name: str, parameters: Collection[str]) -> bool:
    known = [parameter.lower() for parameter in parameters]
    return name not in parameters and bool(
        difflib.get_close_matches(name.lower(), known, cutoff=LIKENESS)
    )


def passed_in(namespace: Mapping[str, Any], parameters: Collection[str]) -> list[str]:
    """Names that came from outside the notebook, and so were meant as parameters.

    Outside a kernel nothing tells where a name came from, so a likeness to a parameter decides.
    """
    if "In" not in namespace:
        values = (name for name, value in namespace.items() if isinstance(value, _PLAIN_DATA))
        return [name for name in values if _resembles(name, parameters)]
    declared: set[str] = set()
    injected = []
    for source in _latest_cells(namespace):
        names = list(_assigned(_parsed(source)))
        if source.startswith(INJECTED) and declared.intersection(parameters):
            injected += [name for name in names if name not in declared]
        declared.update(names)
    return [name for name in injected if name in namespace]


def likely_slips(namespace: Mapping[str, Any], parameters: Collection[str]) -> list[str]:
    """Names that the last cell assigned and did not use, and that look like a parameter."""
    tree = _parsed("".join(_latest_cells(namespace)[-1:]))
    unused = set(_assigned(tree)) - _read(tree)
    return sorted(name for name in unused if _resembles(name, parameters))


def result_names(notebook: str) -> set[str]:
    """What one of the book's notebooks defines below the cell that starts its chapter."""
    path = book_folder("notebooks") / f"{notebook}.ipynb"
    cells = json.loads(path.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    below = 1 + next(k for k, source in enumerate(code) if "Chapter(" in source)

    def defined(sources: list[str]) -> set[str]:
        return {name for source in sources for name in _assigned(_parsed(source))}

    return defined(code[below:]) - defined(code[:below]) - {"_"}  # which is the shell's too
