"""The probabilities of segments with several states, summed over the states that were not seen.

From its release, an animal's chance of being alive is spread over the states; under memory, over pairs of the
state before and the state now. Each interval moves it on, and keeps what agrees with the history. Segments
that begin alike share that *beginning* and its work, and those that also end alike share a *cell*. The
derivatives come from the same pass run backwards.

In subscripts, j is the state before, s the state, t the next state, c the hidden class, and n runs over
beginnings or steps.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, in_batches, tally_last
from ucarepy.data.records import Records
from ucarepy.models.segments.cuts import FOUND, NEVER, TINY, Segments
from ucarepy.models.segments.model import Chances, Slopes, at
from ucarepy.models.segments.steps import Steps


class Moves:
    """One interval's change in the chances of being alive, by state before, state and class."""

    def __init__(self, chances: Chances) -> None:
        self.table = (chances.phi * chances.psi)[:, :, :, 0]
        self.pasts, self.states = self.table.shape[:2]

    def forward(self, alive: Floats, steps: Ints | slice) -> Floats:
        """To the chances of surviving and moving, by state and next state."""
        return np.asarray(np.einsum("jscn,jstn->stcn", alive, at(self.table, steps)))

    def backward(self, on_moved: Floats, steps: Ints | slice) -> Floats:
        return np.asarray(np.einsum("jstn,stcn->jscn", at(self.table, steps), on_moved))

    def carried(self, moved: Floats) -> Floats:
        """Into the next interval, where the state becomes the state before."""
        if self.pasts == 1:
            return np.asarray(moved.sum(axis=0, keepdims=True))
        return np.concatenate([moved, np.zeros_like(moved[:1])])


class SeveralStates:
    """Its beginnings are numbered from the shortest."""

    def __init__(
        self, records: Records, segments: Segments, steps: Steps, told_apart: Ints, states: int, memory: bool
    ) -> None:
        row, t, self.steps = segments.row, segments.release, steps
        state = records.codes[row, t].astype(np.int64) - 1
        past = np.where(t > records.first[row], records.codes[row, t - 1] - 1.0, states).astype(int) * memory
        step = steps.at(steps.kind[row], t, 1)
        roots, reached = distinct_rows([step, past, state], len(row))
        self.roots, self.levels = (past[roots], state[roots]), [slice(0, len(roots))]
        own_steps, parents, codes = [step[roots]], [np.full(len(roots), -1)], [0 * roots]
        going = np.arange(len(row))
        for passed in range(1, int(segments.length.max()) + 1):
            going, level = going[segments.length[going] >= passed], self.levels[-1]
            seen = records.codes[row[going], t[going] + passed] if memory else 0
            longer, which = np.unique(reached[going] * (states + 1) + seen, return_inverse=True)
            parent, code = np.divmod(longer, states + 1)
            before = own_steps[-1][parent - level.start]
            own_steps.append(np.where(code, steps.after_capture[before], steps.after_miss[before]))
            parents.append(parent)
            codes.append(code)
            reached[going] = level.stop + which
            self.levels.append(slice(level.stop, level.stop + len(longer)))
        self.step, self.parent, code = map(np.concatenate, (own_steps, parents, codes))
        self.was_missed, self.was_caught = code == 0, code == np.arange(states)[:, None, None] + 1
        """What led from its parent to each beginning; the second is by state and class."""
        self.example, self.cell = distinct_rows([reached, segments.ending, told_apart], len(row))
        self.beginning, self.ending = reached[self.example], segments.ending[self.example]

    def through(self, chances: Chances) -> "_Pass":
        return _Pass(self, chances)


class _Visits(NamedTuple):
    """The chances of being alive at some steps, and the derivatives in the chances of what can follow."""

    origin: Ints
    step: Ints
    alive: Floats
    on_missed: Floats
    on_caught: Floats
    on_dead: Floats
    """In not being found, and in being found."""


class _Pass:
    """At one set of rates."""

    def __init__(self, paths: SeveralStates, chances: Chances) -> None:
        self._paths, self._chances, steps = paths, chances, paths.steps
        moves = self._moves = Moves(chances)
        self._p, self._q, self._found = chances.p[0], chances.q[0], (chances.dies * chances.r)[:, :, 0]
        classes, count, self._left = len(chances.log_share), len(paths.step), max(moves.pasts - 1, 1)
        chi = np.empty((moves.pasts, moves.states, classes, len(steps)))
        chi[:], chi[..., : steps.spans[0].start] = (chances.dies * (1 - chances.r))[:, :, 0], 1
        self._chi = steps.backwards(
            chi, lambda later, span: moves.backward(later[: self._left] * self._q[..., span], span)
        )

        alive = self._alive = np.zeros((moves.pasts, moves.states, classes, count))
        alive[*paths.roots, :, np.arange(len(paths.roots[0]))] = 1
        ends, self._total = np.empty((moves.states + 2, classes, count)), np.ones((classes, count))
        log_scale = np.zeros((classes, count))
        for level, longer in zip(paths.levels, [*paths.levels[1:], None], strict=True):
            moved = moves.forward(alive[..., level], paths.step[level])
            caught = moved * at(self._p, paths.step[level])
            ends[FOUND + 1 :, :, level] = caught.sum(axis=0)
            if longer:
                parent = paths.parent[longer]
                agrees = moved.take(parent - level.start, axis=-1) * at(self._q, paths.step[parent])
                if moves.pasts > 1:
                    agrees *= paths.was_missed[longer]
                    agrees += caught.take(parent - level.start, axis=-1) * paths.was_caught[..., longer]
                # Rescaled, so that nothing underflows.
                total = self._total[:, longer] = np.maximum(agrees.sum(axis=(0, 1)), TINY)
                alive[..., longer] = moves.carried(agrees) / total
                log_scale[:, longer] = log_scale.take(parent, axis=1) + np.log(total)
        ends[NEVER] = np.einsum("jscn,jscn->cn", alive, at(self._chi, paths.step))
        ends[FOUND] = np.einsum("jscn,jscn->cn", alive, at(self._found, paths.step))
        self._cells = np.maximum(ends[paths.ending, :, paths.beginning].T, TINY)
        self.log_cells = np.log(self._cells) + log_scale.take(paths.beginning, axis=1)

    def slopes(self, weights: Floats) -> Iterator[Slopes]:
        """Of the weighted sum of `log_cells`."""
        return map(self._slopes, in_batches(self._all_visits(weights / self._cells)))

    def slopes_of_each(self, cells: Ints, weights: Floats, negligible: float) -> Iterator[Slopes]:
        """Of each of these cells, weighted over the classes."""
        visits = self._visits_of_each(cells, weights / self._cells.take(cells, axis=1), negligible)
        return map(self._slopes, in_batches(visits))

    def _all_visits(self, on_cells: Floats) -> Iterator[_Visits]:
        paths, steps, count = self._paths, self._paths.steps, len(self._paths.step)
        size = (self._moves.states + 2) * count
        on_ends = tally_last(paths.ending * count + paths.beginning, on_cells, size)
        on_ends = on_ends.reshape(len(on_cells), -1, count).swapaxes(0, 1)
        passed_up: list[Floats] = []
        for level in reversed(paths.levels):
            beginnings = np.arange(level.start, level.stop)
            visits = self._ending_at(beginnings, beginnings, on_ends[..., level])
            for own, more in zip((visits.on_missed, visits.on_caught), passed_up, strict=False):
                own += more
            yield visits
            if level.start:
                parent = paths.parent[level]
                above = paths.levels[paths.levels.index(level) - 1]
                passed_up = [
                    tally_last(parent - above.start, each, above.stop - above.start)
                    for each in self._passed_up(beginnings, visits, on_ends[NEVER, :, level])
                ]
        alive = tally_last(paths.step, self._alive * on_ends[NEVER], len(steps))
        inner = np.arange(steps.spans[0].start, len(steps))
        yield self._unseen_at(inner, inner, steps.forwards(alive, self._still_unseen)[..., inner[0] :])

    def _visits_of_each(self, cells: Ints, on_cells: Floats, negligible: float) -> Iterator[_Visits]:
        """Back from each end to its release; then on from those never met again, while they may be alive."""
        paths, steps = self._paths, self._paths.steps
        beginnings, ending = paths.beginning[cells], paths.ending[cells]
        on_ends = on_cells * (ending == np.arange(self._moves.states + 2)[:, None, None])
        visits, on_never = self._ending_at(np.arange(len(cells)), beginnings, on_ends), on_ends[NEVER]
        origin = np.flatnonzero(ending == NEVER)
        step, alive = visits.step[origin], (visits.alive * on_never).take(origin, axis=-1)
        while len(beginnings):
            yield visits
            goes_on = paths.parent[beginnings] >= 0
            on = [each.compress(goes_on, axis=-1) for each in self._passed_up(beginnings, visits, on_never)]
            beginnings, on_never = paths.parent[beginnings[goes_on]], np.zeros((1, 1))
            place = (visits.origin[goes_on], paths.step[beginnings], self._alive.take(beginnings, axis=-1))
            visits = _Visits(*place, on[0], on[1], np.zeros((2, len(on_cells), len(beginnings))))
        while len(origin):
            yield self._unseen_at(origin, step, alive)
            alive, step = self._still_unseen(alive, step), steps.after_miss[step]
            goes_on = (step >= steps.spans[0].start) & (alive.sum(axis=(0, 1, 2)) > negligible)
            origin, step, alive = origin[goes_on], step[goes_on], alive.compress(goes_on, axis=-1)

    def _ending_at(self, origin: Ints, beginnings: Ints, on_ends: Floats) -> _Visits:
        on_caught = np.repeat(on_ends[None, FOUND + 1 :], self._left, axis=0)
        on_dead = np.stack([np.zeros_like(on_ends[FOUND]), on_ends[FOUND]])
        place = (origin, self._paths.step[beginnings], self._alive.take(beginnings, axis=-1))
        return _Visits(*place, np.zeros_like(on_caught), on_caught, on_dead)

    def _unseen_at(self, origin: Ints, step: Ints, alive: Floats) -> _Visits:
        later = self._chi[: self._left].take(self._paths.steps.after_miss[step], axis=-1)
        on_dead = np.zeros((2, *alive.shape[2:]))
        on_dead[0] = 1
        return _Visits(origin, step, alive, later, np.zeros_like(later), on_dead)

    def _still_unseen(self, alive: Floats, steps: Ints | slice) -> Floats:
        return self._moves.carried(self._moves.forward(alive, steps) * at(self._q, steps))

    def _passed_up(self, beginnings: Ints, visits: _Visits, on_never: Floats) -> tuple[Floats, Floats]:
        """The derivatives in the chances of being missed and caught, one interval earlier."""
        step, paths = visits.step, self._paths
        on_moved = visits.on_missed * at(self._q, step) + visits.on_caught * at(self._p, step)
        on_alive = self._moves.backward(on_moved, step)
        on_alive += visits.on_dead[1] * at(self._found, step) + on_never * at(self._chi, step)
        on_agrees = on_alive[: self._left] / self._total.take(beginnings, axis=1)
        return on_agrees * paths.was_missed[beginnings], on_agrees * paths.was_caught[..., beginnings]

    def _slopes(self, batch: tuple[Any, ...]) -> Slopes:
        """Each is what the animals are expected to have done, given their histories, less its chance."""
        origin, step, alive, on_missed, on_caught, on_dead = batch
        chances, moves, p, q = self._chances, self._moves, at(self._p, step), at(self._q, step)
        on_moved = on_missed * q + on_caught * p
        moved = np.einsum("jscn,stcn->jstn", alive, on_moved) * at(moves.table, step)
        survived = moved.sum(axis=2, keepdims=True)[:, :, :, None]
        on_gone, on_found = np.einsum("scn,dcn->dsn", alive.sum(axis=0), on_dead)[:, None, :, None, None]
        phi, r = at(chances.phi, step), at(chances.r, step)
        by_rate = {
            "phi": survived.sum(axis=0, keepdims=True) - phi * (on_gone * (1 - r) + on_found * r),
            "psi": moved[:, :, :, None] - survived * at(chances.psi, step),
            "p": (moves.forward(alive, step) * (p * q * (on_caught - on_missed)))[None],
            "r": at(chances.dies, step) * (on_found - on_gone),
        }
        return Slopes(step, by_rate, origin)
