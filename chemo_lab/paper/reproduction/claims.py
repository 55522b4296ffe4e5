"""Is what the paper says true of our runs? No published table enters these tests."""

from functools import partial

import numpy as np

from chemo_utils.forward.ap import largest_stable_step
from chemo_utils.forward.implicit import solve_implicit
from chemo_utils.metrics import coefficient_error, relative_error

from ..experiment import PARTS
from ..published import published_claims
from .study import EPS, NOISE, ROWS, Reproduction
from .verdicts import (
    CHANGED,
    CLOSE,
    FACTOR,
    ORDER,
    SAME,
    Finding,
    Reading,
    Verdict,
    counted,
    judge_all,
    size,
    within_factor,
)

_TOP_NOISE = 0.1  # where Figure 10 ends
_VANISHING_EPS = (1e-12, 1e-14)  # so small that even in Case 4 the step does not depend on eps


def _approaches_the_limit(study: Reproduction) -> Finding:
    """The order in eps of the squared distance to the limit, for rho and for J, in Case 1."""
    model = study.run((1, 1.0), CHANGED).model
    limit, far, near = (solve_implicit(model.replace(eps=e), refine=2) for e in (0, 0.1, 0.01))
    orders = []
    for name in "rho", "J":
        distances = [relative_error(fields[name][-1], limit[name][-1]) for fields in (far, near)]
        orders.append(2 * np.log10(distances[0] / distances[1]))
    enough = np.greater_equal(orders, published_claims()["order_in_eps"])
    return Finding(enough, rf"it falls as $\varepsilon^{{{min(orders):.1f}}}$")


def _step_has_a_floor(study: Reproduction) -> Finding:
    """Whether one step is stable at every eps. The paper does not say that Table 1's step is."""
    passed, floors = [], []
    for case in 1, 2, 3, 4:
        run = study.run((case, 1.0), CHANGED)
        models = [run.model.replace(eps=eps) for eps in _VANISHING_EPS]
        small, smaller = (largest_stable_step(model, points=run.x.size) for model in models)
        passed.append(within_factor(smaller, small, FACTOR))
        floors.append(smaller)
    served = counted(passed, r"one step serves every $\varepsilon$ in {} of {} cases").found
    return Finding(passed, f"{served}, from {size(min(floors))} to {size(max(floors))}")


def _partinv_recovers(study: Reproduction, reading: Reading) -> Finding:
    passed = []
    for case in 1, 2, 3:
        run = study.run((case, 1.0), reading)
        sparse = study.estimate(case, reading, sparse=True)
        dense = study.estimate(case, reading, sparse=False)
        for part, truth in run.truth.items():
            misses = [coefficient_error(estimate[part], truth) for estimate in (sparse, dense)]
            true_terms = np.array_equal(sparse[part] != 0, truth != 0)
            close = float(run.errors(sparse)[part]) < CLOSE
            passed.append(true_terms and close and misses[1] > ORDER * misses[0])
    return counted(passed, "true of {} of the {} parts")


def _least_squares_worst(study: Reproduction, reading: Reading) -> Finding:
    def error(case: int) -> float:
        dense = study.estimate(case, reading, sparse=False)
        return max(map(float, study.run((case, 1.0), reading).errors(dense).values()))

    worst = max((1, 2, 3), key=error)
    return Finding(worst == 3, f"Case {worst}")


def _partinv_forecasts_better(study: Reproduction, reading: Reading) -> Finding:
    sparse = study.forecast_error(3, reading, sparse=True)
    dense = study.forecast_error(3, reading, sparse=False)
    return Finding(sparse < dense, f"{size(sparse)} against {size(dense)}")


def _changes_little(study: Reproduction, table: int, reading: Reading) -> Finding:
    ratio = study.swing(table, reading)
    return Finding(ratio <= ORDER, size(ratio, ".4g"))


def _errors_at_top_noise(study: Reproduction, reading: Reading) -> np.ndarray:
    """The mean errors at the end of Figure 10, by case, eps and part."""
    errors = [list(study.outcome(key, reading, noise=_TOP_NOISE).errors.values()) for key in ROWS]
    return np.reshape(errors, (-1, len(EPS), len(PARTS)))


def _below_seven_percent(study: Reproduction, reading: Reading) -> Finding:
    worst = _errors_at_top_noise(study, reading).max()
    return Finding(worst <= published_claims()["error_at_ten_percent"], size(worst, ".1%"))


def _independent_of_eps(study: Reproduction, reading: Reading) -> Finding:
    spread = np.ptp(_errors_at_top_noise(study, reading), axis=1).max()
    return Finding(spread <= SAME, size(spread, ".1%"))


def _case_4_recovered(study: Reproduction, reading: Reading) -> Finding:
    outcomes = [study.outcome((4, eps), reading, noise=NOISE[6]) for eps in EPS]
    worst = max(max(outcome.errors.values()) for outcome in outcomes)
    return Finding(worst <= CLOSE, size(worst, ".1%"))


def judge_claims(study: Reproduction) -> dict[str, Verdict]:
    """What the paper's text and captions say of its scheme and its results."""
    # These two concern the model and the printed scheme, so no change bears on them.
    limit, floor = _approaches_the_limit(study), _step_has_a_floor(study)
    little = rf"losses and errors change little with $\varepsilon$ (by a factor below {ORDER})"
    tests = {
        "Figures 5 to 7: PartInv recovers what least squares does not": _partinv_recovers,
        "Figures 5 to 7: least squares is furthest off in Case 3": _least_squares_worst,
        "Figure 8: PartInv's forecast has a smaller error than that of least squares": (
            _partinv_forecasts_better
        ),
        "Figure 10: at 10% noise the mean error is below 7%": _below_seven_percent,
        rf"Figure 10: that error hardly changes with $\varepsilon$ (by under {SAME:.0%})": (
            _independent_of_eps
        ),
        f"Figure 12: Case 4 is recovered (to within {CLOSE:.0%})": _case_4_recovered,
    }
    return judge_all(
        {
            r"Figures 1, 2: the squared distance to the limit is $O(\varepsilon)$": lambda _: limit,
            r"The scheme is stable uniformly in $\varepsilon$": lambda _: floor,
            **{name: partial(test, study) for name, test in tests.items()},
            **{f"Table {n}: {little}": partial(_changes_little, study, n) for n in (3, 4)},
        }
    )
