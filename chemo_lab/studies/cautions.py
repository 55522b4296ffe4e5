"""What could mislead in a comparison, beyond the warnings of its single fits."""

from collections.abc import Sequence

import pandas as pd

from ..io.common.source import listing
from .contrasts import LEAST_PAIRS
from .recordings import Recording

SAME_INTERVAL = 0.1  # relative; a path's length changes by less than half as much
# The warnings of a fit that can shift one recording's drift, or all of them.
_ON_THE_DRIFT = {
    "stage_drift": "Stuck cells show that the stage or the sample drifts in {names}. That is a "
    "part of the drift. To take it off, give --subtract-stage.",
    "off_axis": "The cells drift off the axis in {names}. If the gradient lies that way, give "
    "--axis or --angle, for all or in a column of the sheet. If it does not, look for a flow.",
    "tilted": "The channel is tilted in {names}, so the figures there are too small. Give --angle, "
    "for all or in a column of the sheet.",
    "flow": "The liquid seems to flow in {names}, which can pass for a drift.",
    "steering": "The cells steer in {names}, so compare the plain drift, and not the fitted one.",
    "misfit": "The model does not fit {names}, so the figures there may be far off.",
    "drift_changes": "The drift seems to change during {names}, so the figures there may be far "
    "off. If the gradient changes, film every condition at the same times.",
    "wrong_speed": "The speed that was given does not suit {names}, so the figures there may be "
    "far off.",
    "incredible_faults": "The model fits {names} only with faults too large to believe, so the "
    "figures there may be far off.",
    "speed_varies": "A speed that varies would explain the drift in {names}, with no bias.",
    "unsettled": "The fit did not settle for {names}, so the figures there are rough.",
}


def of_recordings(recordings: Sequence[Recording]) -> list[str]:
    """Failures first, and then what the fits found."""
    texts = [f"{each.name} was left out. {each.error}" for each in recordings if each.error]
    texts += dict.fromkeys(text for each in recordings for text in each.doubts)
    done = [each for each in recordings if each.results]
    if 0 < len(flat := [each.name for each in done if not each.in_a_plane]) < len(done):
        texts.append(
            f"Only x could be read in {listing(flat)}. The plain speed, the directness and the "
            "migration indices need y too, and are compared without those."
        )
    texts += [
        f"The data count {unit}s, so the comparison holds only if a {unit} is the same in every "
        f"recording. Give {option}, for all or in a column of the sheet."
        for unit, option in (("frame", "dt"), ("pixel", "pixel_size"))
        if unit in done[0].scales
    ]
    for code, text in _ON_THE_DRIFT.items():
        names = [each.name for each in recordings if code in dict(each.results.get("warnings", ()))]
        texts += [text.format(names=listing(names))] * bool(names)
    intervals = [dt for each in recordings if (dt := each.results.get("frame_interval"))]
    if intervals and max(intervals) > (1 + SAME_INTERVAL) * min(intervals):
        texts.append(
            f"The frames are from {min(intervals):.3g} to {max(intervals):.3g} apart. A path seems "
            "shorter at a longer interval, so the plain speed, the directness and the migration "
            "indices are not comparable. The drift is."
        )
    return texts


def of_design(replicates: pd.DataFrame, contrasts: pd.DataFrame, control: str) -> list[str]:
    """`contrasts` holds those of the first quantity."""
    texts = []
    names = replicates.condition.drop_duplicates()
    if len(alike := names[names.str.lower().str.replace(" ", "").duplicated(keep=False)]):
        texts.append(
            f"The conditions {listing(list(alike))} differ only in their capitals or spaces. If "
            "they are one, spell them alike."
        )
    days = replicates[replicates.day != ""].groupby("condition").day.agg(list)
    unpaired = []
    for row in contrasts.itertuples():
        if row.condition not in days or control not in days or not row.test:
            continue
        own, theirs = set(days[row.condition]), set(days[control])
        undated = replicates.condition[replicates.day == ""].isin([row.condition, control]).sum()
        if row.test == "paired" and undated:
            texts.append(
                f"{row.condition} is paired with the control by day. That leaves out the "
                f"replicates that have none, {undated} in all. Fill in their days."
            )
        if row.test == "paired" and len(own) < len(days[row.condition]):
            texts.append(
                f"{row.condition} has several replicates on one day. In the paired test each of "
                f"the {row.n} days counts once, so more days would tell more."
            )
        if row.test == "paired" and own != theirs:
            texts.append(
                f"{row.condition} is paired with the control on {len(own & theirs)} days. That "
                f"leaves out {listing(sorted(own ^ theirs))}, when only one of them was filmed."
            )
        elif not own & theirs:
            texts.append(
                f"{row.condition} was never filmed on the same day as the control, so a difference "
                "may be one between the days. Film them side by side."
            )
        elif row.test != "paired" and len(own | theirs) > 1:
            unpaired.append(row.condition)
    if unpaired:
        texts.append(
            f"The control shares too few days with {listing(unpaired)} for a pairing, which needs "
            f"{LEAST_PAIRS}, or all of them. So each replicate counts as independent."
        )
    return texts
