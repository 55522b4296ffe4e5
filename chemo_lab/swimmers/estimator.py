"""The tumble rate, its bias and the gait, from tracks in two or three dimensions."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from chemo_utils.bases import Dictionary
from chemo_utils.errors import InputError
from chemo_utils.model import Profile

from ..inference.expansions import EVEN, expansion
from ..inference.law.request import LawRequest
from ..inference.result import Fit
from .data import prepare
from .diagnostics import diagnose, diagnose_coarse
from .diagnostics.step_table import step_table
from .solve import solve, solve_coarse
from .tuning import RESOLVED
from .uncertainty import quantify, quantify_coarse


def fit_swimmers(
    experiments: Sequence[pd.DataFrame],
    *,
    dimensions: int,
    eps: float = 1.0,
    speed: float | None = None,
    dictionary: Dictionary | None = None,
    T0: Profile | None = None,
    T1: Profile | None = None,
    law: LawRequest | None = None,
) -> Fit:
    """The estimator behind `chemo_lab.fit` for swimmers; the options are described there.

    Here T0 = eps² tumble_rate and T1 = eps tumble_bias, and a cell runs at speed / eps.
    """
    even = dictionary is EVEN
    data = prepare(experiments, dimensions=dimensions, eps=eps, speed=speed, placed=not even)

    if data.survey.memory < RESOLVED:  # the frames show only the drift and the diffusion
        if law is not None:
            raise InputError(
                "The frames are too far apart to show tumbles, which a law for swimmers needs. Fit "
                "it with --dimensions 1, which needs only the drift and the diffusion."
            )
        coarse = solve_coarse(data, even=even)
        posterior = quantify_coarse(data, coarse)
        ignored = any(option is not None and option is not EVEN for option in (dictionary, T0, T1))
        diagnosis = diagnose_coarse(data, posterior, options_ignored=ignored)
        detector = None
    else:
        if law is None:
            solution = solve(data, partial(expansion, basis=dictionary, held=(T0, T1)))
        else:
            solution = solve(data, partial(law.unknowns, sources=data.sources))
        posterior = quantify(data, solution)
        diagnosis = diagnose(data, solution, posterior)
        detector = solution.last.detector
        del solution  # in a long film, its trials take the memory that the table of steps needs

    diagnosis = diagnosis._replace(steps=step_table(data, detector))
    return Fit.of("swimmers", data.sources, posterior, diagnosis)
