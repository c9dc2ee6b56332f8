"""What a fitted multistate model says of the same animals: histories drawn from it, and its expected m-array.

Recaptured animals are removed at the rates observed in each group and state on each occasion.
"""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.counts import removal_by_state
from ucarepy.data.records import Records
from ucarepy.models.multistate.likelihood import MultistateLikelihood


def draw_multistate(
    likelihood: MultistateLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
) -> Records:
    """A new history for each of `animals`, which are rows of the likelihood's records."""
    marked, removal = (
        likelihood.records.take(animals),
        removal_by_state(likelihood.records, likelihood.model.n_states),
    )
    rates, n, model = likelihood.rates(parameters), len(animals), likelihood.model
    codes, lost = np.zeros_like(marked.codes), np.zeros(n, dtype=bool)
    state, before, alive = (
        marked.first_state,
        np.full(n, -1),
        rng.random(n) < likelihood.stays(parameters)[animals],
    )
    codes[np.arange(n), marked.first] = state + 1
    node = rng.choice(len(likelihood.shares), n, p=likelihood.shares) if model.heterogeneity else 0
    kind = likelihood.kind[node * len(likelihood.records) + animals]
    for t in range(marked.n_occasions - 1):
        context, is_marked = (
            likelihood.context(kind, t, (codes[:, t] > 0).astype(np.int64)),
            marked.first <= t,
        )
        alive &= ~is_marked | (rng.random(n) < rates.phi[context, state])
        so_far = rates.psi[context, before if model.memory else 0, state].cumsum(axis=1)
        reached = (rng.random((n, 1)) * so_far[:, -1:] >= so_far).sum(axis=1)
        caught = alive & is_marked & (rng.random(n) < rates.p[context, state, reached])
        before, state = np.where(is_marked, state, before), np.where(is_marked, reached, state)
        codes[caught, t + 1] = state[caught] + 1
        lost |= caught & (rng.random(n) < removal[marked.group, t + 1, state])
        alive &= ~lost
    return replace(marked, codes=codes, counts=np.ones(n, dtype=np.int64), lost=lost)


def expected_moves(likelihood: MultistateLikelihood, parameters: Floats) -> tuple[Floats, Floats]:
    """The m-array by group, occasion and state of release, and of next capture; and the releases."""
    records, model, rates = likelihood.copies, likelihood.model, likelihood.rates(parameters)
    a, size = model.n_states, records.n_occasions
    kept = 1 - removal_by_state(likelihood.records, a)
    example, unit = distinct_rows([records.group, likelihood.kind], len(records))
    group, kind = records.group[example], likelihood.kind[example]
    releases, expected = np.zeros((records.n_groups, size, a)), np.zeros((records.n_groups, size, a, size, a))
    np.add.at(releases, (records.group, records.first, records.first_state), likelihood.by_copy(1.0))
    # By unit, occasion and state of the last release, state before, and state.
    at_large = np.zeros((len(example), size, a, rates.psi.shape[1], a))
    np.add.at(
        at_large,
        (unit, records.first, records.first_state, np.full_like(unit, -1), records.first_state),
        likelihood.by_copy(likelihood.stays(parameters)),
    )
    for t in range(size - 1):
        recaptured = np.zeros((len(example), a, a))
        for caught_last, since in ((0, slice(t)), (1, slice(t, t + 1))):
            context = likelihood.context(kind, t, np.full(len(kind), caught_last))
            moved = np.einsum(
                "urijs,ujst->urist",
                at_large[:, since],
                rates.phi[context][:, None, :, None] * rates.psi[context],
            )
            caught = moved * rates.p[context][:, None, None]
            np.add.at(expected[:, since, :, t + 1], group, caught.sum(axis=3))
            recaptured += caught.sum(axis=(1, 2)) * kept[group, t + 1, None]
            at_large[:, since] = carried(moved - caught, model.memory)
        np.add.at(releases[:, t + 1], group, recaptured.sum(axis=1))
        at_large[:, t + 1] += carried(recaptured, model.memory)[:, None] * np.eye(a)[:, None]
    return expected.reshape(records.n_groups, size * a, size * a), releases.reshape(records.n_groups, -1)


def carried(by_move: Floats, has_memory: bool) -> Floats:
    """From the states left and reached, to the state before (the last is "new") and the state."""
    if has_memory:
        return np.concatenate([by_move, np.zeros_like(by_move[..., :1, :])], axis=-2)
    return np.asarray(by_move.sum(axis=-2, keepdims=True))
