"""One experiment during the search: its parameters, its faults and its quadratic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ...inference.layout import Layout
from ...inference.priors import Prior, Quadratic
from ...inference.tuning import CHOOSING
from .. import tuning
from ..data.patterns import significant
from .channel import Parts
from .faults import OPTICAL, Verdict, profile_prior, weigh
from .likelihood import Likelihood, State
from .speed import SpeedModel


@dataclass(frozen=True, eq=False)
class Experiment:
    """Where one experiment stands.

    Attributes:
        chi_square: Its quadratic in all its parameters, over the dispersion, at the last iteration.
        others: The quadratic of the other experiments in the shared parameters, at that time.
        dispersion: The factor by which the chi-square overstated the information, at that time.
        age: The number of iterations in this descent.
    """

    likelihood: Likelihood
    state: State
    verdict: Verdict
    chi_square: Quadratic
    others: Quadratic
    dispersion: float = 1.0
    age: int = 0

    @classmethod
    def at(cls, likelihood: Likelihood, parts: Parts) -> "Experiment":
        """Before any iteration: every fault is allowed, and nothing is known."""
        priors = {name: fault.loose for name, fault in likelihood.faults.items()}
        verdict = Verdict(priors, {}, frozenset(priors))
        shared = parts["kernel"].size + 1
        nothing = Quadratic(np.empty((0, shared)), np.empty(0))
        return cls(likelihood, likelihood.evaluate(parts), verdict, nothing, nothing)

    @property
    def shared(self) -> np.ndarray:
        """The parameters (c, s)."""
        return np.r_[self.state.parts["kernel"], self.state.parts["speed"]]

    @property
    def layout(self) -> Layout:
        """That of all its parameters."""
        return self.likelihood.layout(self.state.parts)

    @property
    def suspects(self) -> frozenset[str]:
        """The faults that were found, and a background wherever it could pass unseen.

        In a film of low contrast, few cells with a strong drift look like many with a weak one.
        """
        data = self.likelihood.data
        hidden = {"background"} if data.may_hide_background and not data.has_flux else set()
        return self.verdict.present - {"initial flux"} | hidden

    @property
    def patterned(self) -> bool:
        """Whether the residuals have a pattern that independent noise would not leave."""
        return significant(self.state.excess * self.state.blocks, self.state.blocks)

    @property
    def misfits(self) -> bool:
        return self.patterned or self.likelihood.persistent

    @property
    def far_fetched(self) -> bool:
        """Whether the faults may have led the fit so far off that its slopes are no guide."""
        present = self.verdict.present
        return "pattern" in present or (bool(present) and self.misfits)

    def held_at(self, speed_model: SpeedModel) -> "Experiment":
        """The same experiment at a known speed."""
        likelihood = self.likelihood.on(speed_model=speed_model)
        state = likelihood.evaluate({**self.state.parts, "speed": np.zeros(1)})
        return replace(self, likelihood=likelihood, state=state)

    def with_optics_held(self) -> "Experiment":
        """The same experiment, with the `OPTICAL` faults as constants."""
        likelihood, verdict = self.likelihood, self.verdict
        faults = {n: fault for n, fault in likelihood.faults.items() if n not in OPTICAL}
        verdict = replace(verdict, priors={name: verdict.priors[name] for name in faults})
        return replace(self, likelihood=replace(likelihood, faults=faults), verdict=verdict)

    def _always(self) -> np.ndarray:
        """The prior of the initial density and the pixel's width."""
        peak = self.likelihood.data.values[0].max()
        shape = profile_prior(self.state.parts["density"].size)
        return block_diag(tuning.DENSITY_SPREAD * peak * shape, tuning.PIXEL_SPREAD)

    def own_prior(self, hypothesis: frozenset[str] | None = None) -> np.ndarray:
        """The prior of all but the shared parameters; by default, with the faults present."""
        faults = self.verdict.roots(self.verdict.present if hypothesis is None else hypothesis)
        return block_diag(self._always(), *faults)

    def with_others(self) -> Quadratic:
        """All the experiments' chi-square, in this one's parameters."""
        own = self.chi_square.A.shape[1] - self.shared.size
        A = np.vstack([self.chi_square.A, np.pad(self.others.A, [(0, 0), (0, own)])])
        return Quadratic(A, np.r_[self.chi_square.y, self.others.y])

    def in_shared(self) -> Quadratic:
        """Its chi-square with its own parameters integrated out."""
        shared = np.arange(self.chi_square.A.shape[1]) < self.shared.size
        return self.chi_square.marginal(shared, self.own_prior())

    def weighed(self, shared_prior: np.ndarray) -> "Experiment":
        """With a new verdict on the faults, unless so many have passed that they might cycle."""
        if self.age >= CHOOSING:
            return self
        known = block_diag(shared_prior, self._always())
        chi_square = self.with_others()
        in_faults = chi_square.marginal(np.arange(chi_square.A.shape[1]) >= len(known), known)
        certain = {"ends"} if self.likelihood.data.recording.ends == "open" else set()
        verdict = weigh(in_faults, self.likelihood.faults, self.verdict, frozenset(certain))
        return replace(self, verdict=verdict)

    def moved(self, target: np.ndarray, share: float) -> tuple["Experiment", float, float]:
        """Go `share` of the way to `target` and to the own parameters that suit it.

        Also returns how far the chi-square fell, and how far it was predicted to. Where the priors
        drive the step, the chi-square hardly falls, so their gain is credited to both.
        """
        likelihood, parts = self.likelihood, self.state.parts
        of_shared, of_own = np.hsplit(self.chi_square.A, [target.size])
        own = Quadratic(of_own, self.chi_square.y - of_shared @ target).posterior(self.own_prior())
        start = likelihood.vector(parts)
        end = start + share * (np.r_[target, own[0]] - start)
        changed = self.layout.split(end)
        with np.errstate(over="ignore", invalid="ignore"):  # a wild step gives NaN, and is refused
            state = likelihood.evaluate({**parts, **changed})
        fall = (self.state.chi_square - state.chi_square) / self.dispersion
        predicted = self.chi_square(start) - self.chi_square(end)
        credit = max(0.0, np.sum((self.chi_square.A @ (end - start)) ** 2) - predicted)
        return replace(self, state=state, age=self.age + 1), fall + credit, predicted + credit


Point = Sequence[Experiment]


def shared_prior(point: Point, prior: Prior) -> np.ndarray:
    """The root of the prior of (c, s), wide enough to cover the choice of smoothing."""
    channel, c = point[0].likelihood.coarse, point[0].state.parts["kernel"]
    root = prior.root if prior.envelope is None else prior.envelope
    return block_diag(root, channel.speed_model.spread(channel.unknowns, c))
