"""What a fitted model expects of the animals marked: how many are alive on each step, and when they are met.

Recaptured animals are removed at the rates observed in each group and state on each occasion.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Floats, Ints, divide, tally_last
from ucarepy.data.counts import removal_by_state
from ucarepy.data.records import Records
from ucarepy.models.segments.likelihood import Block, OpenLikelihood
from ucarepy.models.segments.model import OpenModel, at

FIRST, LATER = 0, 1


@dataclass(frozen=True)
class Alive:
    """Its arrays go by group, interval, first or later interval after marking, and state."""

    animals: Floats
    """At the start of the interval."""
    length: float
    """Of the usual interval, the median. Means are taken over it, so that the unit of time plays no part."""
    survival: Callable[[Floats], Floats]
    """From the parameters to the mean φ over that length. The animals in each cell stay the same."""
    capture: Callable[[Floats], Floats]
    """Likewise to the mean p at the end of the interval."""
    known: Floats
    """The animals for which the model has the survival of an established animal."""
    established: Callable[[Floats], Floats]
    """From the parameters to the sum of that over them. A new animal has the φ of its second interval."""


def removal_in(records: Records, model: OpenModel) -> Floats:
    """By group, the interval that the occasion ends, and state, hidden ones too."""
    removal = np.zeros((records.n_groups, len(model.intervals), len(model.is_alive_in)))
    removal[:, : records.n_occasions - 1, : model.n_states] = removal_by_state(records, model.n_states)[:, 1:]
    return removal


class _Population:
    """The animals of one block, by state before, state, class and step."""

    def __init__(self, block: Block, parameters: Floats, removal: Floats) -> None:
        self._block, self._model, steps, records = block, block.model, block.steps, block.records
        chances = self._chances = block.model.chances(steps, parameters)
        self._group, self._moves = steps.rows(block.groups).ravel(), chances.phi * chances.psi
        self._first_step = steps.at(steps.kind, records.first, 1)
        self.new, self.later = self._at_marking(records.is_new), self._at_marking(~records.is_new)
        self.released = self.new * self._staying(parameters) + self.later
        """Just after a capture, and no transients."""
        self._recaught = np.zeros_like(self.new)
        kept, alive = 1 - removal[self._group, steps.interval].T[:, None], self.released.copy()
        for span, ahead in zip(steps.spans[:0:-1], steps.spans[-2::-1], strict=True):
            missed, caught = self._moved_on(alive[..., span], span)
            size = ahead.stop - ahead.start
            missed = tally_last(steps.after_miss[span] - ahead.start, missed, size)
            caught = tally_last(steps.after_capture[span] - ahead.start, caught * kept[..., span], size)
            self._recaught[..., ahead] = caught
            alive[..., ahead] += missed + caught
            self.later[..., ahead] += missed + caught

    def _at_marking(self, per_animal: Array) -> Floats:
        records, count = self._block.records, len(self._block.steps)
        pasts, states = self._moves.shape[:2]
        place = records.first_state * count + self._first_step
        animals = tally_last(place, self._block.counts * per_animal, states * count)
        found = np.zeros((pasts, states, self._model.n_classes, count))
        found[-1] = animals.reshape(states, 1, count) * np.exp(self._chances.log_share)[:, None]
        return found

    def _staying(self, parameters: Floats) -> Floats | float:
        """The share of the new animals that are not transients."""
        block = self._block
        if not self._model.transients:
            return 1.0
        stays = block.records.is_new * block.stays(parameters, block.tau_rows)
        return divide(self._at_marking(stays), self.new, 1.0)

    def _moved_on(self, alive: Floats, steps: Ints | slice) -> tuple[Floats, Floats]:
        """Those missed and those caught, as they start the next interval."""
        moved = np.einsum("jscn,jstcn->stcn", alive, at(self._moves, steps))
        missed, caught = (moved * at(each[0], steps) for each in (self._chances.q, self._chances.p))
        if self._model.memory:
            nobody_new = np.zeros_like(moved[:1])
            return np.concatenate([missed, nobody_new]), np.concatenate([caught, nobody_new])
        return missed.sum(axis=0, keepdims=True), caught.sum(axis=0, keepdims=True)

    @cached_property
    def _of_all_classes(self) -> tuple[Floats, Floats]:
        return self.new.sum(axis=2, keepdims=True), self.later.sum(axis=2, keepdims=True)

    def summed(self, first: Floats | float, later: Floats | float) -> Floats:
        """The animals times these values, on the axes of `Alive`."""
        model, groups, intervals = self._model, self._block.records.n_groups, len(self._model.intervals)
        animals = self._of_all_classes if np.shape(first)[2:3] in ((), (1,)) else (self.new, self.later)
        values = np.stack([(animals[0] * first).sum(axis=(0, 2)), (animals[1] * later).sum(axis=(0, 2))])
        values *= model.is_counted_in[:, None]
        sums = tally_last(self._group * intervals + self._block.steps.interval, values, groups * intervals)
        by_state = sums.transpose(2, 0, 1).reshape(groups, intervals, 2, model.n_states, -1)
        return np.asarray(by_state.sum(axis=-1))

    def _phi(self, model: OpenModel, parameters: Floats) -> tuple[Floats, Floats]:
        """Over the usual interval; and that interval over each step's own."""
        steps, parts = self._block.steps, model.split(parameters)
        power = model.usual_interval / model.intervals[steps.interval]
        phi = np.exp(model.surviving(steps, parts)[0][:, :, 0] * power)
        if not model.is_alive_in.all():
            phi = (
                phi * (model.moving(steps, parts)[0] * model.is_alive_in[:, None, None]).sum(axis=2) ** power
            )
        return phi, power

    def survival(self, parameters: Floats) -> Floats:
        phi, power = self._phi(self._model, parameters)
        return self.summed(phi * self._staying(parameters) ** power, phi)

    def established(self, parameters: Floats) -> Floats:
        phi = np.fmax(self._phi(self._model.grown, parameters)[0], 0)  # 0 where it is not known.
        return self.summed(phi, phi)

    def known(self, parameters: Floats) -> Floats:
        return self.summed(1.0 * ~np.isnan(self._phi(self._model.grown, parameters)[0]), 1.0)

    def capture(self, parameters: Floats) -> Floats:
        chances = self._model.chances(self._block.steps, parameters)
        reached = chances.psi * self._model.is_alive_in[:, None, None]
        p = divide((reached * chances.p).sum(axis=2), reached.sum(axis=2))
        return self.summed(p, p)

    def add_fates(self, releases: Floats, caught: Floats, found: Floats) -> None:
        """Each goes by group, occasion and state of release; the last two then by interval and state."""
        steps, chances, states = self._block.steps, self._chances, self._model.n_states
        marked = self._at_marking(np.ones(len(self._block.records)))
        by_state = (marked + self._recaught).sum(axis=(0, 2))[:states]
        np.add.at(releases, (self._group, steps.interval), by_state.T)
        at_large = self.released + self._recaught
        state, step = np.nonzero(at_large.any(axis=(0, 2)))
        alive = at_large.take(step, axis=-1) * (state == np.arange(at_large.shape[1])[:, None, None])
        origin = np.ravel_multi_index((self._group[step], steps.interval[step], state), releases.shape)
        dies_and_is_found = (chances.dies * chances.r)[:, :, 0]
        while len(step):
            place = origin * len(self._model.intervals) + steps.interval[step]
            np.add.at(found.reshape(-1), place, (alive * at(dies_and_is_found, step)).sum(axis=(0, 1, 2)))
            alive, recaptured = self._moved_on(alive, step)
            for t, animals in enumerate(recaptured.sum(axis=(0, 2))[:states]):
                np.add.at(caught.reshape(-1), place * states + t, animals)
            goes_on = steps.after_miss[step] >= steps.spans[0].start
            origin, step = origin[goes_on], steps.after_miss[step[goes_on]]
            alive = alive.compress(goes_on, axis=-1)


def _populations(likelihood: OpenLikelihood, parameters: Floats) -> list[_Population]:
    removal = removal_in(likelihood.records, likelihood.model)
    return [_Population(block, parameters, removal) for block in likelihood.by_group.blocks]


def alive_in(likelihood: OpenLikelihood, parameters: Floats) -> Alive:
    """A move to a terminal state counts as death, and animals not yet recruited are left out."""
    blocks = _populations(likelihood, parameters)
    animals = np.sum([each.summed(1.0, 1.0) for each in blocks], axis=0)
    return Alive(
        animals,
        likelihood.model.usual_interval,
        lambda point: divide(np.sum([each.survival(point) for each in blocks], axis=0), animals),
        lambda point: divide(np.sum([each.capture(point) for each in blocks], axis=0), animals),
        np.sum([each.known(parameters) for each in blocks], axis=0),
        lambda point: np.sum([each.established(point) for each in blocks], axis=0),
    )


def expected_fates(likelihood: OpenLikelihood, parameters: Floats) -> Floats:
    """The m-array, given only the animals marked: by group, then occasion and state of release.

    Its columns are the next capture by occasion and state, never, and with recoveries each interval of death.
    """
    records, model = likelihood.records, likelihood.model
    groups, size, states, intervals = (
        records.n_groups,
        records.n_occasions,
        model.n_states,
        len(model.intervals),
    )
    releases, found = np.zeros((groups, size, states)), np.zeros((groups, size * states, intervals))
    caught = np.zeros((groups, size * states, intervals * states))
    for population in _populations(likelihood, parameters):
        population.add_fates(releases, caught, found)
    never = releases.reshape(groups, -1) - caught.sum(axis=2) - found.sum(axis=2)
    columns = [
        np.zeros((groups, size * states, states)),
        caught[..., : (size - 1) * states],
        never[..., None],
    ]
    return np.concatenate(columns if records.dead is None else [*columns, found], axis=2)
