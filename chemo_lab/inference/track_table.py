"""The checks that a table of tracks must pass before any estimator reads it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chemo_utils.errors import InputError

from .unknowns import require_ranges


def names_of(experiments: Sequence[pd.DataFrame]) -> list[str]:
    """What to call each experiment in a message."""
    return [each.attrs.get("source") or f"Experiment {k}" for k, each in enumerate(experiments, 1)]


def checked_tracks(tracks: pd.DataFrame, name: str, axes: Sequence[str] = ("x",)) -> pd.DataFrame:
    """The columns `track`, `t` and `axes`, sorted and without missed detections, or a refusal."""
    numbers = ["t", *axes]
    for key in ("track", *numbers):
        if list(tracks.columns).count(key) != 1:
            remedy = f"Give the columns track, {', '.join(numbers)}"
            if len(axes) > 1:
                remedy += f", as read_experiment does with dimensions={len(axes)}"
            raise InputError(f"{name} needs one column named {key}. {remedy}.")
    for key in numbers:
        if tracks[key].dtype.kind not in "iuf":
            raise InputError(f"{name} has no numbers for {key}. Give its values as plain numbers.")
    data = tracks[["track", *numbers]].astype(dict.fromkeys(numbers, float))
    data = data.dropna(subset=list(axes)).reset_index(drop=True)
    if data.track.isna().any() or not np.isfinite(data[numbers].to_numpy()).all():
        raise InputError(
            f"{name} has a row with no track, no time or an infinite value. Remove that row."
        )

    track = pd.factorize(data.track, sort=True)[0]
    order = np.lexsort((data.t, track))
    data, same = data.iloc[order].reset_index(drop=True), np.diff(track[order]) == 0
    if (repeats := np.flatnonzero(same & (np.diff(data.t) == 0))).size:
        raise InputError(
            f"{name} has track {data.track[repeats[0]]} twice at time {data.t[repeats[0]]:g}. "
            "Give each cell its own track, and one position at each time."
        )
    if not (same[1:] & same[:-1]).any():
        raise InputError(f"{name} has no track of three frames or more. Give longer tracks.")
    for key in axes:
        if not np.diff(data[key])[same].any():
            remedy = "or give fewer dimensions" if len(axes) > 1 else "and the axis"
            raise InputError(f"No cell of {name} moves along {key}. Check that column, {remedy}.")
    require_ranges(name, data)
    data.attrs = dict(tracks.attrs)
    return data
