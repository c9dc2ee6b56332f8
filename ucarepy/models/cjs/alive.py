"""The marked animals that an open model expects alive, given only those marked and the removals."""

import numpy as np
from scipy.special import log_expit

from ucarepy.arrays import Array, Floats, divide, tally
from ucarepy.data.counts import occasion_counts
from ucarepy.models.cjs.draws import chances
from ucarepy.models.cjs.likelihood import Block, CJSLikelihood
from ucarepy.models.core.alive import Alive
from ucarepy.models.core.design.predictor import free_rates

_CAUGHT = 1


def alive_in(likelihood: CJSLikelihood, parameters: Floats) -> Alive:
    records = likelihood.records
    shape = (records.n_groups, records.n_occasions - 1, 2, 1)
    removal = occasion_counts(records).removal
    length = 1.0 if likelihood.model.intervals is None else float(np.median(likelihood.model.intervals))
    blocks = [_Expected(block, parameters, removal) for block in likelihood.blocks]
    animals = np.sum([block.summed(block.new, block.later) for block in blocks], axis=0)

    def survival(at: Floats) -> Floats:
        return divide(np.sum([block.survival(at, length) for block in blocks], axis=0), animals).reshape(
            shape
        )

    def capture(at: Floats) -> Floats:
        return divide(np.sum([block.capture(at) for block in blocks], axis=0), animals).reshape(shape)

    return Alive(animals.reshape(shape), length, survival, capture)


class _Expected:
    """`new` has the animals just marked and `later` the others, by step, capture last time and class."""

    def __init__(self, block: Block, parameters: Floats, removal: Floats) -> None:
        steps, records = block.steps, block.records
        self._block, self._first_step = block, steps.step_at[steps.kind, records.first]
        group = steps.rows(free_rates(records.n_groups))[:, 0, 0]
        self._cell = group * (records.n_occasions - 1) + steps.interval
        phi, p, share = chances(block, parameters)
        self.new, self.later = np.zeros(phi.shape), np.zeros(phi.shape)
        self.new[:, _CAUGHT] = np.outer(self._at_marking(records.is_new), share)
        self.later[:, _CAUGHT] = np.outer(self._at_marking(~records.is_new), share)
        residents = self.new * self._staying(parameters)
        for span in steps.spans[::-1]:
            survivors = (self.later[span] + residents[span]) * phi[span]
            caught = (survivors * p[span]).sum(axis=1)
            released = caught * (1 - removal[group[span], steps.interval[span] + 1, None])
            np.add.at(
                self.later,
                steps.following[span],
                np.stack([survivors.sum(axis=1) - caught, released], axis=1),
            )
        self.later[0] = 0  # Step 0 is the end of the study.

    def _at_marking(self, per_animal: Array) -> Floats:
        return tally(self._first_step, self._block.counts * per_animal, len(self._block.steps))

    def _staying(self, parameters: Floats) -> Floats:
        """The share of the new animals that are not transients."""
        is_new = self._block.records.is_new
        staying = divide(
            self._at_marking(is_new * self._block.stays(parameters)), self._at_marking(is_new), 1.0
        )
        return staying[:, None, None]

    def summed(self, first: Floats, later: Floats) -> Floats:
        records = self._block.records
        size = records.n_groups * (records.n_occasions - 1)
        return np.column_stack([tally(self._cell, each.sum(axis=(1, 2)), size) for each in (first, later)])

    def survival(self, parameters: Floats, length: float) -> Floats:
        phi = np.exp(length * log_expit(self._block.logit_phi(parameters)))
        with_transients = phi * self._staying(parameters) ** (length / self._block.lengths)
        return self.summed(self.new * with_transients, self.later * phi)

    def capture(self, parameters: Floats) -> Floats:
        p = chances(self._block, parameters)[1]
        return self.summed(self.new * p, self.later * p)
