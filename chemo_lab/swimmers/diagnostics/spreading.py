"""The diffusion along the gradient with no model, for cells whose long course the model misses."""

import numpy as np

from ...inference.plain_drift import plain_drift
from .. import tuning
from ..data.survey import Survey, sample


def _half_lag(survey: Survey) -> int:
    """Half of the longest lag that is needed, and that the tracks and the field allow."""
    in_field = (survey.narrowest / tuning.CLEAR) ** 2 / survey.memory
    return int(min(tuning.PLAIN_LAG * survey.memory, survey.steps.typical_size / 2, in_field) / 2)


def plain_diffusion(survey: Survey) -> dict[str, float]:
    """The entries for `Fit.details`; none if the cells cannot be followed for long enough.

    Take a cell's ways a and b in two successive times h, less their mean. Then the variance of a
    way grows by ⟨(a + b)² - (a² + b²)/2⟩ from the lag h to 2h, which is 2Dh in the long run.
    """
    steps, half = survey.steps, _half_lag(survey)
    reach = tuning.CLEAR * np.sqrt(2 * half * survey.memory)
    rows = np.flatnonzero((steps.after >= 2 * half - 1) & (steps.clearance >= reach))
    if half < tuning.LEAST_PLAIN_LAG * survey.memory / 2 or rows.size < tuning.LEAST_STEPS:
        return {}
    rows = sample(rows)
    gone = np.r_[0, steps.along.cumsum()]
    ways = np.diff([gone[rows + k * half] for k in range(3)], axis=0)
    a, b = ways - ways.mean()
    growth = (a + b) ** 2 - (a**2 + b**2) / 2
    found = plain_drift(steps.group[rows], np.full(rows.size, 2 * half * steps.dt), growth)
    if found.mean <= 0:
        return {}
    return found.details("plain_diffusion") | {"plain_diffusion_lag": 2 * half * steps.dt}
