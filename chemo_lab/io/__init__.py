"""Reading and writing files.

`read` is the way in. `signatures` tells the format, and one of four folders reads it: `tables`,
`arrays`, `films` or `trackers`. What they share is in `common`. `write` is the way out.

Only the names below, and `atomic.staged`, are meant for use from outside. They load on first use,
so that `atomic` does not wait for pandas.
"""

from typing import TYPE_CHECKING

from .._lazy import lazy_names

_MODULES = {
    "read_experiment": "read",
    "read_experiments": "read",
    "read_reference": "films.reference",
    "write_fields": "write",
    "write_film": "write",
    "write_tracks": "write",
}
__all__ = [
    "read_experiment",
    "read_experiments",
    "read_reference",
    "write_fields",
    "write_film",
    "write_tracks",
]

if TYPE_CHECKING:
    from .films.reference import read_reference
    from .read import read_experiment, read_experiments
    from .write import write_fields, write_film, write_tracks
else:
    __getattr__ = lazy_names(__name__, _MODULES)
