"""Have we posed the paper's problem? No estimate enters these checks."""

from functools import partial

import numpy as np

from chemo_utils.metrics import relative_error

from ..experiment import PARTS
from ..published import published_claims, published_table
from .study import ALL_ROWS, SPARSITY, Reproduction, our_column
from .verdicts import (
    CHANGED,
    ORDER,
    ROUNDING,
    Finding,
    Reading,
    Verdict,
    counted,
    judge_all,
    size,
    within_factor,
)

_SETTING = 1e-3  # relative; the grid samples the initial density no better
_EXACT = 1e-7  # the relative error of a kernel that its dictionary contains
_MASS = 1e-12  # the change of a mass that is conserved to rounding


def _settings(study: Reproduction, _: Reading) -> Finding:
    run = study.run((1, 1.0), CHANGED)
    density, x = run.data.rho[0], run.x
    used = {
        "dt": 1 / run.steps,
        "dx": x[1] - x[0],
        "time": float(run.data.t[-1]),
        "x_min": x[0],
        "x_max": x[-1],
        "rho0_mean": float(density.idxmax()),
        "rho0_sd": float(1 / density.max() / np.sqrt(2 * np.pi)),
        "J0": float(np.abs(run.data.J[0]).max()),
    }
    published = published_table(1).iloc[0][list(used)]
    return counted(np.isclose(list(used.values()), published, rtol=_SETTING))


def _true_coefficients(study: Reproduction, reading: Reading, *, table: int) -> Finding:
    passed = []
    for (case, column), published in published_table(table).set_index("case").stack().items():
        part, term = our_column(column, reading).split("_c")
        true = study.run((case, 1.0), CHANGED).truth[part][int(term) - 1]
        passed.append(abs(true - published) <= ROUNDING)
    return counted(passed)


def _two_terms(study: Reproduction, _: Reading) -> Finding:
    runs = [study.run((case, 1.0), CHANGED) for case in (1, 2, 3, 4)]
    return counted(
        [
            np.count_nonzero(run.truth[part]) == SPARSITY
            and relative_error(run.psi @ run.truth[part], run.kernel[part]) < _EXACT
            for run in runs
            for part in PARTS
        ]
    )


def _range_of_case_4(study: Reproduction, _: Reading) -> Finding:
    """The run times that the text quotes are eps² over these extremes, so they add no check."""
    T0 = study.run((4, 1.0), CHANGED).kernel["T0"]
    least, most = published_claims()["case_4_kernel"]
    passed = [within_factor(T0.min(), least, ORDER), within_factor(T0.max(), most, ORDER)]
    return Finding(passed, f"{size(T0.min())} to {T0.max():.1f}")


def _mass(study: Reproduction, reading: Reading) -> Finding:
    masses = [study.run(key, reading).data.rho.integrate("x").values for key in ALL_ROWS]
    return counted([np.ptp(mass) < _MASS for mass in masses])  # few steps give unequal frames


def judge_setup(study: Reproduction) -> dict[str, Verdict]:
    """The checks of the grid, the kernels and the dictionaries."""
    return judge_all(
        {
            "Table 1: our grid and initial state are the published ones": partial(_settings, study),
            "Table 2: the true coefficients of Cases 1 to 3 are ours": partial(
                _true_coefficients, study, table=2
            ),
            "Table 5: so are those of Case 4": partial(_true_coefficients, study, table=5),
            "Figures 3, 4 and 11: each part is two terms of its dictionary": partial(
                _two_terms, study
            ),
            "Figure 11: $T_0$ runs from about $10^{-9}$ to about 1": partial(
                _range_of_case_4, study
            ),
            "Each run conserves mass": partial(_mass, study),
        }
    )
