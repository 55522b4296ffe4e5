"""The values that the paper publishes, from `published.toml`. They serve only for comparison."""

import tomllib
from importlib.resources import files
from typing import Any

import pandas as pd

from chemo_utils.errors import InputError


def _read() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("published.toml").read_text("utf-8"))


def published_table(number: int) -> pd.DataFrame:
    """One of the paper's Tables 1 to 6, with its columns labelled as the paper labels them."""
    table = _read().get(f"table_{number}")
    if table is None:
        raise InputError(f"The paper has no Table {number}. Choose from 1 to 6.")
    return pd.DataFrame(table["rows"], columns=table["columns"])


def published_claims() -> dict[str, Any]:
    """The numbers in the paper's text and captions, by name."""
    return _read()["claims"]
