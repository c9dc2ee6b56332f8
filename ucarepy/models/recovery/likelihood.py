"""A history's chance is the product, over its releases, of the chance of what followed."""

import numpy as np

from ucarepy.arrays import Floats, tally
from ucarepy.data.deaths import releases
from ucarepy.data.records import Records
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.recovery.fates import Fates
from ucarepy.models.recovery.model import RecoveryModel

_LEAST, _LEAST_NEVER = 1e-300, 1e-6
"""Brownie's f can leave a negative chance of never being found. Below the second, its log goes on as a line.
"""


class RecoveryLikelihood(Likelihood):
    model: RecoveryModel

    def __init__(self, records: Records, model: RecoveryModel, by_group: bool = False) -> None:
        self.records, self.model = records, model
        self.row, self.occasion, fate = releases(records, len(model.intervals))
        self.fates = Fates(model, records, self.row, self.occasion)
        self._cell = self.fates.kind * (records.n_occasions + 1 + len(model.intervals)) + fate
        self._can_be_negative = (fate == records.n_occasions) & ("f" in model.rates)

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        chances, carry_back = self.fates.chances(parameters)
        own = chances.ravel()[self._cell]
        floored = np.maximum(own, np.where(self._can_be_negative, _LEAST_NEVER, _LEAST))
        logs = np.log(floored) + (own / floored - 1) * self._can_be_negative

        def gradient(weights: Floats) -> Floats:
            on_own = (
                weights[self.row] * ((own > _LEAST) | self._can_be_negative) / np.maximum(floored, 1e-280)
            )
            return carry_back(tally(self._cell, on_own, chances.size).reshape(chances.shape))

        return tally(self.row, logs, len(self.records)), gradient
