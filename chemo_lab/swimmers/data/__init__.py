"""Tracks made ready to fit: cut into `steps`, with a `survey` of their scales and `smoothing`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inference.track_table import names_of
from ...motility.gait import require_dimensions
from .steps import checked, detections, experiment_rows
from .survey import Survey, survey_of


@dataclass(frozen=True, eq=False)
class Data:
    """The tracks as given, which are the `sources`, and the `survey` of their sound steps.

    Attributes:
        recorded: The detections of all the experiments, to which the steps are linked.
        speed: None, unless it was given or recorded.
    """

    sources: list[pd.DataFrame]
    recorded: pd.DataFrame
    survey: Survey
    dimensions: int
    eps: float
    speed: float | None

    @property
    def domain(self) -> tuple[float, float]:
        return self.survey.steps.place.min(), self.survey.steps.place.max()

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Each surveyed step's experiment, from 0, and the time of its middle in that one."""
        link, t = self.survey.steps.link, self.recorded.t.to_numpy()
        experiment = self.recorded.experiment.to_numpy()[link] - 1
        starts = np.array([each.t.min() for each in self.sources])
        return experiment, t[link] + np.diff(t)[link] / 2 - starts[experiment]

    def of_each_experiment(self) -> list[slice]:
        """The rows of the survey's steps."""
        return experiment_rows(self.survey.steps, self.recorded)


def prepare(
    experiments: Sequence[pd.DataFrame],
    *,
    dimensions: int,
    eps: float,
    speed: float | None,
    placed: bool = True,
) -> Data:
    """Check the tracks, cut them into steps, and survey those."""
    dimensions, names = require_dimensions(dimensions), names_of(experiments)
    sources = [checked(e, name, dimensions) for e, name in zip(experiments, names, strict=True)]
    recorded = detections(sources)
    survey = survey_of(recorded, [each.attrs.get("centre") for each in sources], placed=placed)
    return Data(sources, recorded, survey, dimensions, eps, speed)
