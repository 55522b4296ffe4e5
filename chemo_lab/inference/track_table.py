"""A table of tracks before any estimator reads it: checked, and taken apart into its films."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chemo_utils.errors import InputError

from ..io.common.dividers import as_labels, dividers_of_tracks, kind_of
from ..io.common.source import listing, quoted
from ..io.common.tracks import in_order
from .unknowns import require_ranges

LEAST_FRAMES = 3  # of a track, for it to show one step that follows another


def names_of(experiments: Sequence[pd.DataFrame]) -> list[str]:
    """What to call each experiment in a message."""
    return [each.attrs.get("source") or f"Experiment {k}" for k, each in enumerate(experiments, 1)]


def frame_interval(spans: np.ndarray) -> float:
    """The mean of the spans that last one frame, since the times may have been rounded."""
    usual = np.quantile(spans, 0.25, method="lower")  # even if half of the frames are missed
    return float(spans[(spans > 0.5 * usual) & (spans < 1.5 * usual)].mean())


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
    if any(data[key].hasnans for key in axes):  # a table that needs no change is not copied
        data = data.dropna(subset=list(axes))
    if data.track.hasnans or not all(np.isfinite(data[key]).all() for key in numbers):
        raise InputError(
            f"{name} has a row with no track, no time or an infinite value. Remove that row."
        )

    track = pd.factorize(data.track, sort=True)[0]
    if not in_order(track, data.t.to_numpy()):
        order = np.lexsort((data.t, track))
        data, track = data.iloc[order], track[order]
    data, same = data.reset_index(drop=True), np.diff(track) == 0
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


def films_of(tracks: pd.DataFrame, name: str) -> list[pd.DataFrame]:
    """The films in one table, by columns such as `film` or `replicate`. Conditions are refused."""
    headings = [each for each in tracks.columns.drop_duplicates(keep=False) if kind_of(str(each))]
    needed = [tracks.get(key) for key in ("track", "t", "x")]
    if not headings or tracks.empty or not all(isinstance(each, pd.Series) for each in needed):
        return [tracks]
    track, t, x = (each.to_numpy() for each in needed)
    if not {t.dtype.kind, x.dtype.kind} <= set("iuf"):
        return [tracks]  # `checked_tracks` says what is wrong
    labels = {heading: as_labels(heading, tracks[heading]) for heading in headings}
    if not (found := dividers_of_tracks(labels, track, t, x)):
        return [tracks]
    for heading in found:
        if kind_of(heading) == "condition":
            names = listing([quoted(each) for each in labels[heading].cat.categories])
            raise InputError(
                f"{name} holds several conditions in its column {heading}: {names}. One fit would "
                "merge them. Fit each by itself, or give them to chemo_lab.compare."
            )
    films: list[pd.DataFrame] = []
    too_short: list[pd.DataFrame] = []
    for values, film in tracks.groupby([labels[h].array for h in found], observed=True):
        pairs = zip(found, values, strict=True)
        title = ", ".join(
            text if heading == "film" else f"{heading} {text}" for heading, text in pairs
        )
        film.attrs = tracks.attrs | {"source": f"{name}, {title}", "notes": []}
        (films if film.track.value_counts().max() >= LEAST_FRAMES else too_short).append(film)
    if not films:
        return [tracks]
    skipped = [f"Skipped {each.attrs['source']}, whose tracks are too short." for each in too_short]
    films[0].attrs["notes"] = [*tracks.attrs.get("notes", []), *skipped]
    return films
