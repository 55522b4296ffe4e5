"""`Fit.steps`: a row for each recorded step, with the probability that it holds a tumble."""

import numpy as np
import pandas as pd

from ..data import Data
from ..solve.detection import Detector, features


def _tumble_probability(data: Data, detector: Detector | None) -> np.ndarray:
    """For each detection's step. One across missed frames takes the highest among them."""
    probability = np.full(len(data.recorded), np.nan)
    if detector is not None:
        for _, steps in data.survey.steps.batches():
            np.fmax.at(probability, steps.link, detector.tumbling(features(steps, data.survey)))
    return probability


def step_table(data: Data, detector: Detector | None) -> pd.DataFrame:
    """Without a `detector`, no probability is known."""
    starts = data.recorded.starts.to_numpy()
    probability = _tumble_probability(data, detector)[starts]
    columns = {"experiment": data.recorded.experiment.to_numpy()[starts].astype(int)}
    columns |= {name: data.recorded[name].array[starts] for name in data.sources[0]}
    return pd.DataFrame(columns | {"tumble_probability": probability}, copy=False)
