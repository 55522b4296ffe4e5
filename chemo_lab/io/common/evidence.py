"""What the numbers of a matrix say about its layout, where its file says nothing."""

from itertools import permutations

import numpy as np

from .columns import BY_NUMBER, ONE_ROW_EACH
from .source import Source

CLEAR = 8  # times steadier totals, one way than the other, settle which way the frames run
LEAST_SPREAD = 0.02  # of the totals; below it both ways are steady, and there is no evidence
FEWEST_TOTALS = 5  # fewer may be steady by chance
WIDEST_LIST = 60  # columns; no tracker's bare table is wider, and every pair is compared
ROWS_TRIED = 2000
IMPOSSIBLE = 15  # repeats expected by chance; to see almost none then has a chance below 1e-5
JITTER = 0.2  # of the frame interval in a time stamp, and of the steps that may skip frames
FLICKER = 0.15  # of a frame's total; no usable lamp flickers more
LEVEL_STEPS = 5  # steps along a path; two tracks lie further apart than this
_OTHERWISE = "If it is a kymograph after all, give --layout tx, or xt if each column is a frame."


def _spread_of_totals(rho: np.ndarray) -> float:
    """The relative standard deviation of the rows' means."""
    known = np.isfinite(rho)
    filled = known.any(axis=1)
    if not filled.any():
        return 0.0
    means = np.where(known, rho, 0).sum(axis=1)[filled] / known.sum(axis=1)[filled]
    return float(means.std() / (np.abs(means).mean() or 1))


def frames_run(rho: np.ndarray) -> str | None:
    """The layout "tx" or "xt", if the totals are clearly steadier one way, as cells are kept."""
    if min(rho.shape) < FEWEST_TOTALS:
        return None
    rows, columns = _spread_of_totals(rho), _spread_of_totals(rho.T)
    if max(rows, columns) < max(CLEAR * min(rows, columns), LEAST_SPREAD):
        return None
    return "tx" if rows < columns else "xt"


def require_layout(source: Source, rho: np.ndarray, assumed: str = "tx") -> None:
    """Ask, unless the user has said, if the totals speak clearly against the `assumed` layout."""
    if source.layout is None and frames_run(rho) not in (None, assumed):
        steady, other = ("columns", "rows") if assumed == "tx" else ("rows", "columns")
        raise source.refusal(
            f"the totals of its {steady} are far steadier than those of its {other}, so the "
            f"{steady} may be the frames. Give --layout tx if each row is a frame, or --layout xt "
            "if each column is."
        )


def require_density(source: Source, matrix: np.ndarray) -> None:
    """Refuse a bare matrix that looks like tracks, unless the user has given its layout."""
    if source.layout:
        return
    if pair := _index_columns(matrix[:ROWS_TRIED]):
        raise source.refusal(
            f"it has no header, and of its {matrix.shape[1]} columns, {min(pair) + 1} and "
            f"{max(pair) + 1} look like the numbers of tracks and frames. Say which is which, as "
            f"in {BY_NUMBER}. {_OTHERWISE}"
        )
    refuse_paths(source, matrix, "row")
    refuse_paths(source, matrix.T, "column")


def refuse_paths(source: Source, rows: np.ndarray, noun: str) -> None:
    """Refuse `rows` that look like a track each, unless the user has given the layout."""
    if not source.layout and _rows_are_paths(rows):
        raise source.refusal(
            f"it looks like one {noun} for each track. {ONE_ROW_EACH} {_OTHERWISE}"
        )


def _index_columns(matrix: np.ndarray) -> tuple[int, int] | None:
    """Two columns that index the rows, as a track and a time do."""
    size, width = matrix.shape
    if width > WIDEST_LIST or size < 2:
        return None
    codes = [np.unique(column, return_inverse=True)[1] for column in matrix.T]
    levels, steps = [code.max() + 1 for code in codes], np.diff(matrix, axis=0).T
    for a, b in permutations(range(width), 2):
        if _counts_within_runs(steps[a] == 0, steps[b]):
            return a, b
        # In any order of rows: each column has few values, yet no pair of them comes twice.
        expected = size**2 / (2 * levels[a] * levels[b])
        if expected >= IMPOSSIBLE and levels[a] + levels[b] < size:
            repeats = size - np.unique(codes[a] * levels[b] + codes[b]).size
            if repeats <= min(expected, size) / IMPOSSIBLE:
                return a, b
    return None


def _counts_within_runs(same: np.ndarray, steps: np.ndarray) -> bool:
    """Whether a column ticks like a clock wherever another stays the `same`, and then goes back."""
    if same.sum() < max(FEWEST_TOTALS, same.size / 2) or not (steps[same] > 0).all():
        return False
    if same.all():  # a single track
        return bool((steps == 1).all())
    on_the_beat = np.isclose(steps[same], np.median(steps[same]), JITTER, 0)
    return bool(on_the_beat.mean() > 1 - JITTER and (steps[~same] < 0).mean() >= 0.5)


def _rows_are_paths(matrix: np.ndarray) -> bool:
    """Whether each row wanders in small steps about a level unrelated to the next row's."""
    rows = matrix[np.isfinite(matrix).sum(axis=1) > 1]
    along = np.abs(np.diff(rows))
    if len(rows) < FEWEST_TOTALS or not np.isfinite(along).any():
        return False
    levels = np.nanmean(rows, axis=1)
    # Bleaching and growth move a frame's total smoothly, so the second difference omits them.
    jumps = np.median(np.abs(np.diff(levels, 2))) / 2
    return bool(jumps > max(LEVEL_STEPS * np.nanmean(along), FLICKER * np.abs(levels).mean()))
