"""A fit's warnings: sentences for people, with codes for programs."""

from typing import Literal, TypeAlias

import numpy as np

from .posterior import Posterior

# The manual's table says what each means. A released code is never renamed, or given a new meaning.
Code: TypeAlias = Literal[
    "setting_overridden",
    "eps_zero",
    "unsettled",
    "undetermined",
    "stuck_cells",
    "drift_changes",
    "drifts_differ",
    "diffusions_differ",
    "uncoded",
    # fields
    "speed_conflict",
    "speed_from_flux",
    "speed_unknown",
    "speed_assumed",
    "steady_state",
    "smoothed_profile",
    "constant_velocity",
    "misfit",
    "basis_misfit",
    "wrong_speed",
    "incredible_faults",
    "nonlinear_camera",
    "speed_varies",
    "stray_values",
    "needs_flat_field",
    "needs_background",
    "needs_brightness",
    "needs_whole_view",
    "even_light_assumed",
    "unrefined",
    "rough",
    "jump",
    # tracks, and swimmers
    "wrong_links",
    "approximate_model",
    "unresolved",
    "drift_disagrees",
    "off_axis",
    "tilted",
    "common_origin",
    "stage_drift",
    # tracks
    "no_turns",
    "setting_conflict",
    "unused_coordinates",
    "slow_spreading",
    # swimmers
    "few_tracks",
    "smoothed_tracks",
    "narrow_field",
    "spreading_misfit",
    "few_tumbles",
    "flow",
    "long_memory",
    "steering",
    "alternating_turns",
    # laws
    "law_misfit",
    "law_ambiguous",
    "law_undetermined",
    "law_too_fast",
    "law_too_sharp",
]


class Notice(str):
    """A warning. It is the string of its sentences, which may be reworded, with a stable `code`.

    Example:
        >>> notice = Notice("T0 seems to jump.", "jump")
        >>> notice == "T0 seems to jump.", notice.code
        (True, 'jump')
    """

    code: Code

    def __new__(cls, text: str, code: Code = "uncoded") -> "Notice":
        notice = super().__new__(cls, text)
        notice.code = code
        return notice


def notice_if(condition: object, code: Code, text: str) -> list[Notice]:
    """The notice if `condition` is true, as a list that can be added to others."""
    return [Notice(text, code)] if condition else []


def unsettled_warning(converged: bool) -> list[Notice]:
    return notice_if(
        not converged,
        "unsettled",
        "The iteration did not settle, so the estimate and its intervals are rough. The data may "
        "be too few or too noisy for this basis, or may not follow the model.",
    )


def runs_of(inside: np.ndarray) -> np.ndarray:
    """The first and the last index of each run of true values in a mask."""
    return np.flatnonzero(np.diff(np.r_[0, inside, 0])).reshape(-1, 2) - [0, 1]


def blind_warnings(posterior: Posterior, margins: float, text: str) -> list[Notice]:
    """A warning for each curve that is undetermined over more than the share `margins` of x.

    `text` has places for the curve's `{name}`, and for `{where}` that is.
    """
    warnings, x = [], posterior.x
    for name, blind in posterior.undetermined.items():
        where = " and ".join(
            f"from {x[first]:.4g} to {x[last]:.4g}" if last > first else f"at {x[first]:.4g}"
            for first, last in runs_of(blind)
        )
        filled = text.format(name=name, where=where)
        warnings += notice_if(blind.mean() > margins, "undetermined", filled)
    return warnings
