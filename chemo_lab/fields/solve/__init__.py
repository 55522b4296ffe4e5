"""The estimate for fields that change: first the weak form, and then the likelihood.

    weak                            a first estimate, which needs no guess
    speed, faults                   what is estimated besides the kernel
    channel, tangent                the solver, and its derivatives
    response                        a camera that is not linear
    likelihood, start, experiment   one experiment's chi-square
    search                          its minimum
    stuck, unusual, explanation     a second look, for what the usual faults do not explain

`steady` does the same work for fields that do not change.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...inference.descent import Estimate
from ...inference.unknowns import Unknowns
from .. import tuning
from ..data import Data
from ..data.observations import Observation
from ..data.patterns import speed_ratio
from .experiment import Experiment, Point
from .search import linearise, maximise
from .speed import SpeedModel, shared_layout
from .start import first_background, set_up
from .steady import SteadySolution as SteadySolution
from .steady import solve_steady as solve_steady
from .stuck import Stuck, stuck_cells
from .unusual import is_better, worth_a_search
from .weak import weak_estimate


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimate, without units.

    Attributes:
        estimate: The last descent, which holds the prior and the quadratic.
        experiments: Each experiment at the estimate.
        refined: Whether the likelihood gave it, and not the weak form.
        speed_error: If the speed was held though it is not known, the change of the shared
            parameters by one standard error of it.
        stuck: Any stuck cells that were taken off, by the experiment's number.
    """

    estimate: Estimate
    experiments: Point
    refined: bool = True
    speed_error: np.ndarray | None = None
    stuck: Mapping[int, Stuck] = field(default_factory=dict)

    @property
    def unknowns(self) -> Unknowns:
        return self.estimate.local.unknowns

    @property
    def c(self) -> np.ndarray:
        return self.experiments[0].state.parts["kernel"]

    @property
    def s(self) -> np.ndarray:
        return self.experiments[0].state.parts["speed"]

    @property
    def speed_model(self) -> SpeedModel:
        return self.experiments[0].likelihood.fine.speed_model


def _search(
    observations: Sequence[Observation],
    unknowns: Unknowns,
    speed_model: SpeedModel,
    refine: bool,
    *,
    unusual: bool = False,
) -> Solution:
    in_weak_form = speed_model.in_weak_form
    starts = [
        (each, first_background(each, unknowns, in_weak_form) if refine else 0.0)
        for each in observations
    ]
    weak = weak_estimate([each.less(level) for each, level in starts], unknowns, in_weak_form)
    shared = weak.point.parameters
    point = [
        Experiment.at(*set_up(each, unknowns, speed_model, shared, level, unusual=unusual))
        for each, level in starts
    ]
    if refine:
        estimate = maximise(point, weak.prior)
        return Solution(estimate, estimate.point)

    # Each experiment's own parameters are still fitted, for the re-simulation and the checks.
    found = Solution(weak, linearise(point, weak.prior).move(shared, 1.0).point, refined=False)
    ratio, error = speed_ratio(observations)
    if speed_model.through == "flux" and np.isfinite(error):
        in_proportion = shared_layout(unknowns).join(kernel=found.c, speed=1)
        return replace(found, speed_error=np.hypot(error, ratio - 1) * in_proportion)
    return found


def solve(data: Data, unknowns: Unknowns, *, refine: bool) -> Solution:
    """The weak form and then, with `refine`, the likelihood.

    If counts show stuck cells, their share of the first frame is given as a background, and the
    search starts again. It also does if an unusual fault may explain the data better.
    """
    speed_model = SpeedModel.of(data, unknowns)
    solution = _search(data.observations, unknowns, speed_model, refine)
    observations, stuck = list(data.observations), {}
    for k, (each, source) in enumerate(zip(solution.experiments, data.sources, strict=True)):
        seen = data.observations[k]
        if not each.likelihood.persistent or seen.recording.status("background") != "auto":
            continue
        residual = source.rho.values - seen.as_recorded(each.state.predicted)[0]
        if found := stuck_cells(source.t.values, source.x.values, source.rho.values, residual):
            first_frame = seen.as_recorded(seen.values)[0, 0]
            recording = replace(seen.recording, background=found.share * first_frame)
            observations[k], stuck[k] = Observation.of(source, k, data.units, recording), found
    if stuck:
        return replace(_search(observations, unknowns, speed_model, refine), stuck=stuck)
    if refine and worth_a_search(solution.estimate):
        other = _search(observations, unknowns, speed_model, refine, unusual=True)
        if is_better(solution.estimate, other.estimate):
            return other
    return solution


def at_unit_speed(data: Data, free: Solution, root: np.ndarray) -> Solution | None:
    """The solution with the speed held at 1, if it was estimated and the data allow that.

    Data without units usually come from a simulation at unit speed. In case these do not, the
    error that the free speed gave stays. `root` is that of the shared parameters in `free`.
    """
    through, known = free.speed_model.through, SpeedModel.known(data)
    if through is None or data.units.speed != 1 or not free.refined:
        return None
    speed = shared_layout(free.unknowns)["speed"]
    (of_speed,), error = root[speed], np.linalg.norm(root[speed])
    offset = free.s.item() - (known.eps**2 if through == "inertia" else 0.0)
    T0, T1 = free.unknowns.kernel(free.c).values
    too_slow = through == "inertia" and np.mean(known.eps * np.abs(T1) >= T0) > tuning.MARGINS
    if too_slow or abs(offset) > tuning.COMPATIBLE * error:
        return None

    speed_error = root @ of_speed * np.hypot(error, offset) / error**2
    if through == "flux":  # the move is so short that the last quadratic still serves
        local = replace(free.estimate.local, own_prior=np.zeros((1, 1)))
        moved = local.move(local.target(free.estimate.prior), 1.0).point
        estimate = replace(free.estimate, point=[e.held_at(known) for e in moved], local=local)
    else:
        estimate = maximise([e.held_at(known) for e in free.experiments], free.estimate.prior)
        speed_error[speed] = 0  # from density alone, T0 and T1 are for a speed of 1
    return Solution(estimate, estimate.point, speed_error=speed_error, stuck=free.stuck)
