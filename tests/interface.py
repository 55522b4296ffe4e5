"""Print as JSON how the given names, and the `chemo` command, may be called.

The script uses only paths that release 0.1.0 had, so it describes any release.
"""

import inspect
import json
import sys
from importlib import import_module

from chemo_utils.cli import build_parser

import chemo_utils


def find(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def arguments(function):
    return [
        {
            "name": p.name,
            "positional": p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD),
            "required": p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD),
        }
        for p in inspect.signature(function).parameters.values()
    ]


def calls(name):
    """The arguments of a function, or of a class and each public member. Attributes have none."""
    thing = find(name)
    if not inspect.isclass(thing):
        return {name: arguments(thing)}
    if issubclass(thing, Exception):
        return {name: []}
    found = {name: arguments(thing)}
    for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
        value = getattr(thing, member, None)
        if not member.startswith("_"):
            found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else []
    return found


def flags():
    (commands,) = build_parser()._subparsers._group_actions
    return {
        f"{command} {flag}": {"choices": list(action.choices or ()), "required": action.required}
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    every_call = {key: value for name in sys.argv[1:] for key, value in calls(name).items()}
    print(json.dumps({"calls": every_call, "flags": flags(), "file": chemo_utils.__file__}))
