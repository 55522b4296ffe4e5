"""The importer that follows `moved.toml`, the one table of names that have moved.

`chemo_lab` is imported only when an old name is used.
"""

import sys
import tomllib
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pkgutil import get_data, resolve_name
from types import ModuleType
from typing import Any

MOVED: dict[str, str] = tomllib.loads((get_data("chemo_utils", "moved.toml") or b"").decode())
MODULES = {old: new for old, new in MOVED.items() if ":" not in new}


def moved_attribute(module: str, name: str) -> Any:
    """What `module.name` now stands for. This serves as the `__getattr__` of our packages."""
    if (path := f"{module}.{name}") not in MOVED:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(MOVED[path])


def _new_path(path: str) -> str | None:
    """The next name of a module that has moved, by itself or with its package; or else None."""
    old = path
    while old and old not in MODULES:
        old = old.rpartition(".")[0]
    return MODULES[old] + path.removeprefix(old) if old else None


class _Redirect(MetaPathFinder, Loader):
    """Answers the import of an old path with the module at the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        new_path = _new_path(name)
        if new_path is None or find_spec(new_path) is None:
            return None
        return ModuleSpec(name, self, origin=new_path)

    def exec_module(self, module: ModuleType) -> None:
        old, new = module.__name__, import_module(str(_new_path(module.__name__)))
        parted = [path.rpartition(".") for path in MOVED.keys() - MODULES.keys()]
        renamed = {name: moved_attribute(old, name) for home, _, name in parted if home == old}
        if renamed:  # a module of its own keeps the old names out of the new one
            vars(module).update(vars(new) | renamed | {"__name__": old})
        else:  # an import returns whatever stands in `sys.modules` once the loader has run
            sys.modules[old] = new


sys.meta_path.insert(0, _Redirect())
