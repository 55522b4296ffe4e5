"""Cell tracks, from columns to a DataFrame sorted by track and time."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from .calibration import calibrate, choose_clock
from .choices import chosen_tracks, in_region, share_their_origin
from .coordinates import about_centre, choose_coordinates, turned
from .numerals import MISSING
from .recordings import FILM
from .source import Columns, Source, counted, listing, quoted

_STRAY = 10  # widths of the range that holds 98% of the positions


def _identify(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index among the sorted track names (NaN for none), and those names."""
    codes, distinct = pd.factorize(column)
    names = [str(name).strip() for name in distinct]
    there = [name.lower() not in MISSING for name in names]
    # Among numbers, one sign by itself means "no track", as TrackMate's ø does in any encoding.
    odd = [k for k, name in enumerate(names) if there[k] and not name.isdigit()]
    if len(odd) == 1 < sum(there) and not re.search("[a-zA-Z0-9]", names[odd[0]]):
        there[odd[0]] = False
    named = list(compress(names, there))
    whole = [re.fullmatch(r"([-+]?\d{1,18})([.,]0{0,2}|\.0{4,})?", name) for name in named]
    if all(whole):
        keys = np.array([int(match[1]) for match in whole if match], dtype=np.int64)
    elif all(re.fullmatch(r"-?\d\.\d+e\+\d\d", name) and float(name) % 1 == 0 for name in named):
        keys = np.array(named, dtype=float)  # as numpy.savetxt writes whole numbers
    else:
        keys = np.array(named, dtype=object)
    labels, index = np.unique(keys, return_inverse=True)
    lookup = np.full(len(names) + 1, np.nan)  # the last entry serves the code -1
    lookup[np.flatnonzero(there)] = index
    return lookup[codes], labels


def _split(source: Source, rows: pd.DataFrame, affected: pd.Series) -> np.ndarray:
    """For each row, how often the time of an `affected` track has failed to advance so far."""
    in_file = rows.sort_values("line")
    back = in_file.groupby("track").t.diff() <= 0
    if back.mean() > 0.25:
        raise source.refusal(
            "--duplicates split needs each track's rows in the order of recording, and these are "
            "not. Give --duplicates drop, or renumber the tracks."
        )
    return (back.groupby(in_file.track).cumsum().reindex(rows.index) * affected).to_numpy()


def _resolve_repeats(source: Source, rows: pd.DataFrame, labels: np.ndarray) -> pd.DataFrame:
    """Deal with sorted rows that share a track and a time, and give the tracks their names."""

    def repeats(*columns: str) -> np.ndarray:
        return np.logical_and.reduce([rows[name].diff().eq(0) for name in columns])

    exact = repeats(*rows.columns.drop("line"))
    clashes = np.flatnonzero(repeats("track", "t") & ~exact)
    pair = rows.iloc[[clashes[0] - 1, clashes[0]] if clashes.size else []]
    tracks = rows.track.iloc[clashes].unique()
    # Two cells under one name may share a position by chance, so their rows are not merged.
    exact &= ~rows.track.isin(tracks).to_numpy()
    if exact.any():
        source.note(
            f"Merged {counted(exact.sum(), 'repeated row')} with equal values "
            f"({source.naming(rows.line[exact].to_numpy())})."
        )
        rows = rows[~exact]
    if not clashes.size:
        return rows.assign(track=labels[rows.track])
    affected = rows.track.isin(tracks)
    names = listing([quoted(label) for label in labels[tracks]])
    if source.duplicates == "refuse":
        raise source.refusal(
            f"{source.naming(pair.line.to_numpy())} put track {quoted(labels[tracks[0]])} in two "
            f"places at time {pair.t.iloc[0]:g} (conflicting duplicates: "
            f"{counted(repeats('track', 't').sum(), 'row')} in "
            f"{counted(tracks.size, 'track')}: {names}). Renumber or delete those rows, or give "
            "--duplicates split to start a new track wherever such a track goes back in time, or "
            "--duplicates drop to leave those tracks out."
        )
    if source.duplicates == "drop":
        source.note(
            f"Left out {counted(tracks.size, 'track')} ({counted(affected.sum(), 'row')}) with "
            f"two positions at one time: {names}."
        )
        return rows[~affected].assign(track=labels[rows.track[~affected]])
    rows = rows.assign(piece=_split(source, rows, affected)).sort_values(["track", "piece", "t"])
    starts = rows[rows.piece > 0].groupby(["track", "piece"]).line.min().to_numpy()
    source.note(
        f"Split {counted(tracks.size, 'track')} ({names}) where the time goes back "
        f"({source.naming(starts)}). All tracks were then numbered afresh."
    )
    return rows.assign(track=np.cumsum(~repeats("track", "piece")))


def _refuse_strays(source: Source, x: np.ndarray, lines: np.ndarray) -> None:
    """One placeholder such as -9999 would stretch the domain, and leave few splines on the data."""
    low, high = np.nanquantile(x, [0.01, 0.99])
    stray = np.abs(x - (low + high) / 2) > _STRAY * (high - low)
    if high > low and stray.any():
        raise source.refusal(
            f"the position {x[stray][0]:g} lies far from the others, which run from about {low:g} "
            f"to {high:g}. Correct it, or empty the cell if it stands for a missing value.",
            lines[stray][0],
        )


def _numbered(source: Source, columns: Columns) -> tuple[Columns, np.ndarray]:
    """The columns with each track as its index among the labels, and those labels."""
    track, labels = _identify(columns.values["track"])
    for k, label in enumerate(labels if labels.dtype == object else ()):
        if re.fullmatch("(grand )?totals?:?|sum|mean|average", label.lower()):
            raise source.refusal(
                f"{quoted(label)} looks like a summary, not a track. Delete the row.",
                columns.lines[track == k][0],
            )
    if labels.dtype.kind in "if" and labels.size > 1 and labels[0] == -1:
        source.note("Track -1 was read as 'no track', which is what trackers mean by it.")
        track[track == 0] = np.nan
    return replace(columns, values=columns.values | {"track": track}), labels


def in_order(track: np.ndarray, t: np.ndarray) -> bool:
    """Whether rows are sorted by track and time, with no time twice in one track."""
    later = (track[1:] == track[:-1]) & (t[1:] > t[:-1])
    return bool(np.all(later | (track[1:] > track[:-1])))


def _sorted_rows(source: Source, columns: Columns, labels: np.ndarray) -> pd.DataFrame:
    """One row for each track and time. A coordinate that the fit does not need may be missing."""
    names = [name for name in "xyz" if name in columns.values]
    needed = {"track": "track id", "t": "time"}
    needed |= dict.fromkeys(names[: source.coordinates_needed], "position")
    columns = source.complete_rows(columns, needed)
    for name in names:
        _refuse_strays(source, columns.values[name], columns.lines)
    keys = [columns.values[role] for role in ("track", "t", *names)]
    values = columns.values | {"track": keys[0].astype(int), "line": columns.lines}
    if not in_order(keys[0], keys[1]):
        order = np.lexsort(keys[::-1])
        values = {role: column[order] for role, column in values.items()}
    rows = _resolve_repeats(source, pd.DataFrame(values, copy=False), labels)
    rows = rows.reset_index(drop=True)
    longest = rows.track.value_counts().to_numpy().max(initial=0)
    otherwise = " If another column names the tracks, give --columns track=NAME."
    source.require_enough(longest, "frame", "its longest track has", otherwise)
    return rows


def tracks_from_columns(source: Source, columns: Columns) -> pd.DataFrame:
    """Sort, check and calibrate, and keep the part that was chosen."""
    columns, labels = _numbered(source, choose_clock(source, columns))
    region = ""
    if source.region is not None:
        region, inside = in_region(source, columns.values)
        columns.values["inside"] = inside.astype(float)
    columns = choose_coordinates(source, columns)
    rows, names = _sorted_rows(source, columns, labels), [k for k in "xyz" if k in columns.values]

    track, t = rows.track.to_numpy(), rows.t.to_numpy()
    step = float(np.median(np.diff(t)[track[1:] == track[:-1]]))
    t, points, attrs = calibrate(source, t, rows[names].to_numpy(), columns.units, step)
    attrs |= {"dimensions": source.dimensions, "coordinates": columns.coordinates} | columns.attrs
    positions = dict(zip(names, points.T, strict=True))
    if source.angle is not None:
        positions = turned(source, positions, source.angle)
    if source.centre:
        attrs["centre"] = tuple(value * (source.pixel_size or 1) for value in source.centre)
        positions = about_centre(source, positions, attrs["centre"], attrs["x_unit"])

    tracks = pd.DataFrame({"track": track, "t": t} | positions)
    if FILM in rows:
        tracks[FILM] = pd.Categorical.from_codes(rows[FILM], attrs.pop(FILM))
    if region or source.period is not None or source.min_frames is not None:
        origins = points[np.r_[True, track[1:] != track[:-1]]]
        if share_their_origin(origins, np.ptp(points[:, 0])):  # the part kept may not show it
            attrs["common_origin"] = True
        marked = tracks.assign(inside=rows.inside) if region else tracks
        tracks = chosen_tracks(source, marked, attrs["t_unit"], region)
    tracks.attrs = attrs | source.choices()
    return tracks
