"""Fits of one experiment by different models, on one scale, so that they can be compared."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...inference.priors import Prior, deviance
from .experiment import Experiment, shared_prior


class Explanation(NamedTuple):
    """One experiment as a model explains it, with the prior of that model's kernel."""

    experiment: Experiment
    prior: Prior

    @property
    def shared_prior(self) -> np.ndarray:
        """That of the estimate, and not the wider one of the intervals."""
        return shared_prior([self.experiment], Prior(self.prior.root))

    def reweighed(self) -> "Explanation":
        """With the faults that suit this prior best."""
        return self._replace(experiment=replace(self.experiment, age=0).weighed(self.shared_prior))

    def at(self, dispersion: float) -> "Explanation":
        """With a quadratic about the fit itself, and not about the point before the last step."""
        old = self.experiment
        chi_square = old.likelihood.quadratic(old.state).inflated(dispersion)
        return self._replace(experiment=replace(old, chi_square=chi_square, dispersion=dispersion))

    def score(self) -> float:
        """Minus twice the log evidence, plus the prices of the faults."""
        experiment = self.experiment
        likelihood, state = experiment.likelihood, experiment.state
        here = experiment.chi_square(likelihood.vector(state.parts))
        constant = state.chi_square / experiment.dispersion - here
        root = block_diag(self.shared_prior, experiment.own_prior())
        prices = sum(likelihood.faults[name].price for name in experiment.verdict.present)
        return constant + deviance(experiment.chi_square, root, np.ones(1)).item() + prices
