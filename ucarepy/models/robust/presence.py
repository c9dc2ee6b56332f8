"""The number present in each period: N = Σ 1/p* over the animals caught in it (Huggins 1989).

Under a hidden effect, 1/p* is its mean given the animal's history. Animals that are away are in no N.
"""

import numpy as np
from scipy.sparse import csr_matrix

from ucarepy.arrays import Floats, distinct_rows, tally
from ucarepy.models.robust.likelihood import Catches, RobustLikelihood


class Presence:
    """It has the methods of `Census`. Results go by group, after all the groups together, and by period."""

    def __init__(self, likelihood: RobustLikelihood) -> None:
        records, self._likelihood = likelihood.records, likelihood
        catches = Catches(records, likelihood.model)
        place = records.group[catches.row] * records.n_occasions + catches.period
        kept, cell = distinct_rows([place, catches.position], len(place))
        self._counts = csr_matrix(
            (records.counts[catches.row], (cell, catches.row)), (len(kept), len(records)), dtype=np.float64
        )
        self._positions, self._position, self._place = catches.positions, catches.position[kept], place[kept]

    def _cells(self, parameters: Floats, rare: float) -> tuple[Floats, Floats]:
        """For each kind of catch and class: the animals, and their p*."""
        likelihood, model = self._likelihood, self._likelihood.model
        parts = model.split(parameters)
        prior = np.exp(model.classes(parts)[1])
        posterior = (
            likelihood.posterior(parameters) if len(prior) > 1 else np.ones((len(likelihood.records), 1))
        )
        caught = np.maximum(model.visiting(self._positions, parts).caught.T[self._position], 1e-50)
        mean = (caught * prior).sum(axis=1, keepdims=True)
        return np.asarray(self._counts @ posterior), np.where(caught < rare * mean, mean, caught)

    def _summed(self, by_class: Floats) -> Floats:
        groups, periods = self._likelihood.records.n_groups, self._likelihood.records.n_occasions
        sums = tally(self._place, by_class.sum(axis=1), groups * periods).reshape(groups, periods)
        return np.vstack([sums.sum(axis=0), sums])

    def sizes(self, parameters: Floats, rare: float = 0.0) -> Floats:
        """A class whose p* is under the share `rare` of the mean is counted as if it had the mean."""
        animals, caught = self._cells(parameters, rare)
        return self._summed(animals / caught)

    def sampling_variances(self, parameters: Floats, rare: float = 0.0) -> Floats:
        """From the chance in who was caught."""
        animals, caught = self._cells(parameters, rare)
        return self._summed(animals * (1 - caught) / caught**2)

    def residents_caught(self, parameters: Floats) -> Floats:
        """Transients are present too."""
        return self._summed(np.asarray(self._counts.sum(axis=1)))
