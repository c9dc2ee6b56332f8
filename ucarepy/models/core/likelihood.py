"""A model applied to histories."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints
from ucarepy.data.records import Records
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import Objective

Gradient = Callable[[Floats], Floats]
"""From weights on the histories to the gradient of the weighted sum of their log probabilities."""
_NEARLY, _RULED_OUT = 1e-7, 10.0
"""A margin; and the fall in a history's log probability, as that goes to nothing, that rules it out."""


class Likelihood(Objective):
    """Calling it gives minus the log-likelihood and its gradient."""

    records: Records
    model: Model

    def __init__(self, records: Records, model: Model) -> None:
        self.records, self.model = records, model

    @abstractmethod
    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        """Of each history."""

    @property
    @abstractmethod
    def sample_size(self) -> int:
        """For AICc."""

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        log_p, gradient = self.log_probabilities(parameters)
        counts = self.records.counts.astype(np.float64)
        return -float(counts @ log_p), -gradient(counts)

    def among(self, records: Records) -> Self:
        return type(self)(records, self.model)

    def is_impossible(self, parameters: Floats) -> Bools:
        """For each history: whether it needs the fixed rates to hold only nearly."""
        if not self.model.offsets:
            return np.zeros(len(self.records), dtype=bool)
        nearly = type(self)(self.records, self.model.softened(_NEARLY))
        with np.errstate(all="ignore"):
            loss = nearly.log_probabilities(parameters)[0] - self.log_probabilities(parameters)[0]
        return np.asarray(~(loss < _RULED_OUT))

    def with_nodes(self, nodes: int) -> Self:
        """For a normal effect."""
        other = copy(self)
        other.model = replace(self.model, nodes=nodes)
        return other

    def owners(self, size: int) -> Ints:
        return np.concatenate([each.owners for each in self.model.predictors.values()])

    def scores(self, parameters: Floats) -> Floats:
        """Rows that span the same space as the histories' scores. Random combinations of those do."""
        gradient, rng = self.log_probabilities(parameters)[1], np.random.default_rng(0)
        return np.array([gradient(rng.normal(size=len(self.records))) for _ in range(len(parameters) + 3)])
