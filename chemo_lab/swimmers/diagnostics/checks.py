"""What a fit of swimmers should tell its user, in plain words."""

from ...inference.notices import Notice, notice_if, stretches
from ...inference.posterior import Posterior
from ...inference.tuning import LEAST_GROUPS
from .. import tuning
from ..data import Data
from ..data.smoothing import NO_FILTER
from ..solve import Solution
from ..uncertainty import spreading_ratio


def survey_warnings(data: Data) -> list[Notice]:
    """What was left out of the tracks, or found to have been done to them."""
    survey = data.survey
    warnings = notice_if(
        data.cells < LEAST_GROUPS,
        "few_tracks",
        f"The number of tracks is only {data.cells}, so the intervals describe these cells, and "
        f"not others like them. Track {LEAST_GROUPS} or more.",
    )
    warnings += notice_if(
        data.jumps,
        "wrong_links",
        f"Steps that are far too long for any cell were left out as wrong links: {data.jumps:,}. "
        "Check the tracker's largest allowed move.",
    )
    warnings += notice_if(
        survey.stuck_share > tuning.NOTABLE_STUCK,
        "stuck_cells",
        f"In {survey.stuck_share:.0%} of the steps the cells are stuck or do not swim. Those were "
        "left out, and every figure describes the cells that move.",
    )
    warnings += notice_if(
        survey.smoothing.name != NO_FILTER,
        "smoothed_tracks",
        f"The tracks seem to have been smoothed, by something like {survey.smoothing.name}. The "
        "fit allows for that, but the length of a tumble and the noise depend on the exact filter. "
        "Export the tracks unsmoothed if you can.",
    )
    return warnings + notice_if(
        survey.narrowest < tuning.LOOK_AHEAD * survey.spacing,
        "narrow_field",
        "The field is so narrow that even cells in its middle can reach an edge within a few "
        "frames. Turns at a wall may count as tumbles, and lower the diffusion. Film a wider field "
        "or at a shorter interval.",
    )


def unresolved_warning(dt: float, *, options_ignored: bool) -> Notice:
    """For frames that are too far apart."""
    ignored = " The basis and any held T0 or T1 describe the rates, so they were not used."
    return Notice(
        f"The frames, {dt:.3g} apart, are too far apart to see tumbles, or the cells do not run: "
        "they forget their heading within about a frame. The drift and the diffusion are "
        "estimated, but not the tumble rate, its bias, the speed or the gait. For those, film five "
        f"frames or more to a run.{ignored * options_ignored}",
        "unresolved",
    )


def blind_warnings(posterior: Posterior) -> list[Notice]:
    """Where the bands are as wide as the quantity itself might be."""
    return [
        Notice(
            f"The data say little about the {name} {stretches(posterior.x, blind)}, so its band is "
            "wide there. Track more cells there, or read its mean over the field.",
            "undetermined",
        )
        for name, blind in posterior.undetermined.items()
        if blind.any()
    ]


def model_warnings(solution: Solution) -> list[Notice]:
    """Where the model fails the cells."""
    matching, theta = solution.problem.matching, solution.problem.theta(solution.p)
    spreading = spreading_ratio(solution)
    rare = matching.rate(theta) < 2 * matching.rate(matching.low)
    warnings = notice_if(
        solution.last.match.approximate,
        "approximate_model",
        "The model only approximates these cells: no gait matches their speeds and turns to within "
        "chance. The intervals were widened for that, but what counts as a tumble is then a matter "
        "of definition, so trust the tumble rate less than the speed or the sign of the bias. "
        "Compare the model with the data in the report.",
    )
    warnings += notice_if(
        abs(spreading - 1) > tuning.MATERIAL_SPREADING,
        "spreading_misfit",
        f"Over a few runs the cells spread {spreading:.2f} times as fast as the model's, so the "
        "diffusion may be off by that factor or more, and its band was widened.",
    )
    return warnings + notice_if(
        rare or theta[matching.layout["mean_cosine"]] > tuning.GENTLE,
        "few_tumbles",
        "The cells show few tumbles, or only ones that hardly turn them, which look like the "
        "wandering of a run. Do not rely on the tumble rate, its bias or the gait of a tumble. The "
        "speed and the diffusion do not depend on that distinction.",
    )
