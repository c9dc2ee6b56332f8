"""The marked animals that a multistate model expects alive, given only those marked and the removals.

A move to a terminal state counts as death. Animals not yet recruited from a state that occurs only at
marking are left out.
"""

import numpy as np

from ucarepy.arrays import Array, Floats, distinct_rows, divide
from ucarepy.data.counts import removal_by_state
from ucarepy.models.core.alive import Alive
from ucarepy.models.multistate.draws import carried
from ucarepy.models.multistate.likelihood import MultistateLikelihood


def alive_by_state(likelihood: MultistateLikelihood, parameters: Floats) -> Alive:
    records, model, rates = likelihood.records, likelihood.model, likelihood.rates(parameters)
    a, intervals, is_live = model.n_states, records.n_occasions - 1, model.moves.any(axis=1)
    copies = likelihood.copies
    example, unit = distinct_rows([copies.group, likelihood.kind], len(copies))
    group, kind = copies.group[example], likelihood.kind[example]
    kept = 1 - removal_by_state(records, a)[group]

    def at_marking(per_animal: Array) -> Floats:
        """By unit, interval, capture last time, state before (the last is "new") and state."""
        found = np.zeros((len(example), intervals, 2, rates.psi.shape[1], a))
        np.add.at(
            found[:, :, 1, -1], (unit, copies.first, copies.first_state), likelihood.by_copy(per_animal)
        )
        return found

    def staying(at: Floats) -> Floats:
        return divide(at_marking(records.is_new * likelihood.stays(at)), new, 1.0)

    new, later = at_marking(records.is_new), at_marking(~records.is_new)
    contexts = np.array(
        [[likelihood.context(kind, t, np.full(len(kind), c)) for c in (0, 1)] for t in range(intervals)]
    ).transpose(2, 0, 1)
    residents = new * staying(parameters)
    for t in range(intervals - 1):
        at = contexts[:, t]
        moved = (
            np.einsum("ucjs,ucs,ucjst->ucst", later[:, t] + residents[:, t], rates.phi[at], rates.psi[at])
            * is_live
        )
        caught = (moved * rates.p[at]).sum(axis=1)
        later[:, t + 1, 0] += carried(moved.sum(axis=1) - caught, model.memory)
        later[:, t + 1, 1] += carried(caught * kept[:, t + 1, None], model.memory)

    def summed(first: Floats, others: Floats) -> Floats:
        sums = np.zeros((records.n_groups, intervals, 2, a))
        np.add.at(sums, group, np.stack([first.sum(axis=(2, 3)), others.sum(axis=(2, 3))], axis=2))
        return sums * model.is_observable

    animals, length = summed(new, later), float(np.median(model.intervals))
    power = length / model.intervals[:, None, None, None]

    def survival(at: Floats) -> Floats:
        rates = likelihood.rates(at)
        phi = (rates.phi[:, None] * (rates.psi @ is_live))[contexts]
        return divide(summed(new * (phi * staying(at)) ** power, later * phi**power), animals)

    def capture(at: Floats) -> Floats:
        rates = likelihood.rates(at)
        p = divide((rates.psi * rates.p[:, None]) @ is_live, rates.psi @ is_live)[contexts]
        return divide(summed(new * p, later * p), animals)

    return Alive(animals, length, survival, capture)
