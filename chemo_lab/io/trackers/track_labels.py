"""Which rows of a table are one track, and which of its tracks count."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common.invisible import as_seen, note_lookalikes
from ..common.numerals import MISSING
from ..common.source import Columns, Source, counted
from ..table_text import as_given


def tidy_labels(source: Source, columns: Columns) -> Columns:
    """The tracks' labels as they look, and without the apostrophes that our own tables add."""
    track = columns.values.get("track")
    if track is None or track.dtype.kind not in "OU":
        return columns
    written = [label for label in pd.unique(track) if isinstance(label, str)]
    tidy = as_given(map(as_seen, written))
    if tidy == written:
        return columns
    note_lookalikes(source, written)
    codes = pd.Index(written, dtype=object).get_indexer(track)
    track = np.where(codes < 0, track, np.array(tidy, object)[codes])
    return replace(columns, values=columns.values | {"track": track})


def within_clusters(source: Source, track: np.ndarray, cluster: pd.Series) -> np.ndarray:
    """Labels that stay apart, though each cluster counts its tracks from 1."""
    if (count := cluster.nunique()) < 2:
        return track
    source.note(f"Each of the {count} clusters numbers its own tracks, so they were kept apart.")
    codes, pairs = pd.MultiIndex.from_arrays([cluster, track]).factorize()
    labels = [np.nan if pd.isna(own) else f"cluster {name} track {own}" for name, own in pairs]
    return np.array(labels, object)[codes]


def without_hidden(source: Source, columns: Columns) -> Columns:
    """Leave out the rows that TrackMate marks as hidden, when it exports all spots."""
    values = dict(columns.values)
    visibility = values.pop("visibility", None)
    columns = replace(columns, values=values)
    if visibility is None or not (hidden := visibility == 0).any():
        return columns
    if hidden.all():
        raise source.refusal("TrackMate's filters hide all its tracks. Loosen them, and export it.")
    labels = pd.Series(values["track"][hidden]).dropna().drop_duplicates().astype(str)
    tracks = counted(int((~labels.str.lower().isin(MISSING)).sum()), "track")
    source.note(
        f"Left out {counted(hidden.sum(), 'spot')} in no visible track. TrackMate's filters hide "
        f"{tracks}."
    )
    return columns.only(~hidden)
