"""The probability of a multistate history, by a forward pass that sums over the states not seen.

From its first capture, an animal's chance is spread over death and its possible states, which under memory
are pairs: the state before, and the state now. Each interval moves it on, and keeps what agrees with the
history. Animals of one kind whose histories begin alike share that *beginning*, and its work. The gradient
comes from the same pass run backwards. The last two axes of every array are the nodes of a random effect, and
the beginnings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucarepy.arrays import Floats, Ints, tally
from ucarepy.data.records import Records

_TINY = 1e-300


class Chances(NamedTuple):
    """Their last axis is the context."""

    moves_on: Floats
    """φψ, by state before, state and next state."""
    dies: Floats
    """By state."""
    p: Floats
    """By state, next state and node."""


@dataclass(frozen=True)
class _Interval:
    """The beginnings that enter one interval, new animals last; and the longer ones that leave it."""

    new_states: Ints
    context: Ints
    parent: Ints
    missed: Floats
    sign: Floats
    """The chance of what was seen, in each state reached, is `missed` + `sign` × p."""
    ending: Ints
    """The records that end here."""
    ends: Ints
    """Their places among the longer beginnings."""
    children: Ints
    """By code and beginning, the longer one that it leads to, or -1."""


class ForwardPass:
    def __init__(self, records: Records, kind: Ints, contexts: Ints, n_states: int) -> None:
        """`contexts` go by kind of animal, interval and capture last time."""
        self._size, self._intervals = len(records), list[_Interval]()
        end = np.where(records.lost, records.last, records.n_occasions - 1)
        place, count = np.zeros(len(records), dtype=np.int64), 0
        for t in range(int(records.first.min()), records.n_occasions - 1):
            rows = np.flatnonzero((records.first <= t) & (t < end))
            new = rows[records.first[rows] == t]
            roots, root = np.unique(kind[new] * n_states + records.first_state[new], return_inverse=True)
            place[new], context = count + root, np.zeros(count + len(roots), dtype=np.int64)
            context[place[rows]] = contexts[kind[rows], t, records.seen[rows, t] * (contexts.shape[2] - 1)]
            longer, place[rows] = np.unique(
                place[rows] * (n_states + 1) + records.codes[rows, t + 1], return_inverse=True
            )
            (parent, code), count = np.divmod(longer, n_states + 1), len(longer)
            missed, reached = 1.0 * (code == 0), code == np.arange(n_states)[:, None, None] + 1
            ending = rows[end[rows] == t + 1]
            children = np.full((n_states + 1, len(context)), -1)
            children[code, parent] = np.arange(count)
            self._intervals.append(
                _Interval(
                    roots % n_states,
                    context,
                    parent,
                    missed,
                    reached - missed,
                    ending,
                    place[ending],
                    children,
                )
            )
        context = np.concatenate([step.context for step in self._intervals[::-1]])
        self._order = np.argsort(context, kind="stable")
        self._contexts, self._starts = np.unique(context[self._order], return_index=True)

    def _by_context(self, like: Floats, by_interval: Sequence[Floats]) -> Floats:
        """Sum a value of the beginnings, given from the last interval back."""
        sums, values = np.zeros_like(like), np.concatenate(by_interval, axis=-1).take(self._order, axis=-1)
        sums[..., self._contexts] = np.add.reduceat(values, self._starts, axis=-1)
        return sums

    def log_probabilities(self, chances: Chances) -> tuple[Floats, Callable[[Floats], Chances]]:
        """By node and history; and a function from weights on those to the gradient of their sum."""
        pasts, a, nodes = len(chances.moves_on), len(chances.dies), chances.p.shape[2]
        alive, dead, so_far = np.zeros((pasts, a, nodes, 0)), np.zeros((nodes, 0)), np.zeros((nodes, 0))
        log_p, passes = np.zeros((nodes, self._size)), []
        for step in self._intervals:
            count, entering = dead.shape[1], len(step.context)
            before, (was_dead, earlier) = (
                np.zeros((pasts, a, nodes, entering)),
                np.zeros((2, nodes, entering)),
            )
            before[: len(alive), ..., :count], was_dead[:, :count], earlier[:, :count] = alive, dead, so_far
            before[-1, step.new_states, :, np.arange(count, entering)] = 1
            goes, dies, p = (each.take(step.context, axis=-1) for each in chances)
            moved = np.einsum("jsqn,jstn->stqn", before, goes)
            now_dead = was_dead + np.einsum("jsqn,sn->qn", before, dies)
            agrees = step.missed + step.sign * p.take(step.parent, axis=-1)
            alive = moved.take(step.parent, axis=-1) * agrees
            alive = alive if pasts > 1 else alive.sum(axis=0, keepdims=True)
            dead = step.missed * now_dead.take(step.parent, axis=-1)
            total = np.maximum(alive.sum(axis=(0, 1)) + dead, _TINY)  # Rescaled, so that nothing underflows.
            alive, dead, so_far = (
                alive / total,
                dead / total,
                earlier.take(step.parent, axis=-1) + np.log(total),
            )
            log_p[:, step.ending] = so_far[:, step.ends]
            passes.append((goes, dies, p, before, moved, total))

        def gradient(weights: Floats) -> Chances:
            on_alive, on_dead, slopes = np.zeros(alive.shape), np.zeros(dead.shape), []
            for step, (goes, dies, p, before, moved, total) in zip(
                self._intervals[::-1], passes[::-1], strict=True
            ):
                count, exists = total.shape[1], step.children >= 0
                direct = np.array([tally(step.ends, each, count) for each in weights[:, step.ending]])
                on_after = (on_alive[:a, ..., :count] + direct) / total
                on_dead = ((on_dead[:, :count] + direct) / total).take(step.children[0], axis=-1) * exists[0]
                on_missed = on_after.take(step.children[0], axis=-1) * exists[0]
                on_seen = [on_after[:, s].take(step.children[s + 1], axis=-1) for s in range(a)]
                on_p = np.stack(on_seen, axis=1) * exists[1:, None] - on_missed
                on_moved = on_missed + on_p * p
                on_goes, on_dies = (
                    np.einsum("jsqn,stqn->jstn", before, on_moved),
                    np.einsum("jsqn,qn->sn", before, on_dead),
                )
                slopes.append((on_goes, on_dies, on_p * moved))
                on_alive = np.einsum("jstn,stqn->jsqn", goes, on_moved) + on_dead * dies[:, None]
            return Chances(*map(self._by_context, chances, zip(*slopes, strict=True)))

        return log_p, gradient
