"""What the optimiser needs of a likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.records import Records
from ucarepy.models.core.model import Model

Gradient = Callable[[Floats], Floats]
"""From weights on the histories to the gradient of the weighted sum of their log probabilities."""


class Likelihood(ABC):
    """A model applied to histories. Calling it gives minus the log-likelihood and its gradient."""

    records: Records
    model: Model

    @abstractmethod
    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        """Of each history."""

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        log_p, gradient = self.log_probabilities(parameters)
        counts = self.records.counts.astype(np.float64)
        return -float(counts @ log_p), -gradient(counts)
