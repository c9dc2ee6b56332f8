"""New histories for the same animals, drawn from a fitted model.

Recaptured animals are removed at the rates observed in each group and state on each occasion.
"""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Array, Floats, Ints, divide
from ucarepy.data.records import Records
from ucarepy.models.segments.expected import removal_in
from ucarepy.models.segments.likelihood import Block, OpenLikelihood
from ucarepy.models.segments.model import Chances


def draw(likelihood: OpenLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator) -> Records:
    """One for each of `animals`, which are rows of the likelihood's records."""
    return draw_with_classes(likelihood, parameters, animals, rng)[0]


def draw_with_classes(
    likelihood: OpenLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
) -> tuple[Records, Ints]:
    """Also the hidden class of each."""
    records, removal = likelihood.records, removal_in(likelihood.records, likelihood.model)
    codes = np.zeros((len(animals), len(likelihood.model.intervals) + 1), dtype=np.uint8)
    lost, (dead, classes) = np.zeros(len(animals), dtype=bool), np.full((2, len(animals)), -1)
    for block, rows in zip(likelihood.blocks, likelihood.rows, strict=True):
        own = (rows.start <= animals) & (animals < rows.stop)
        drawn = _drawn(block, parameters, animals[own] - rows.start, removal, rng)
        codes[own], lost[own], dead[own], classes[own] = drawn
    histories = replace(
        records.take(animals),
        codes=codes[:, : records.n_occasions],
        counts=np.ones(len(animals), dtype=np.int64),
        lost=lost,
        dead=None if records.dead is None else dead,
    )
    return histories, classes


def _drawn(
    block: Block, parameters: Floats, rows: Ints, removal: Floats, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """The codes, the losses, the intervals of recovery and the classes."""
    model, steps, records, n = block.model, block.steps, block.records, len(rows)
    chances, first, state = model.chances(steps, parameters), records.first[rows], records.first_state[rows]
    step, past = steps.at(steps.kind[rows], first, 1), np.full(n, -1)
    stays, phi, r = block.stays(parameters, block.tau_rows)[rows], chances.phi, chances.r
    if (r > 1).any():
        stays, phi, r = _given_a_recovery(block, chances, step)
    shape = (*chances.psi.shape[:3], model.n_classes, len(steps))
    phi, moves_so_far, p, r = (
        np.broadcast_to(each, shape) for each in (phi, chances.psi.cumsum(axis=2), chances.p, r)
    )
    share = np.exp(chances.log_share)
    classes = rng.choice(len(share), n, p=share / share.sum())
    codes = np.zeros((n, len(model.intervals) + 1), dtype=np.uint8)
    codes[np.arange(n), first] = state + 1
    alive, lost, dead = rng.random(n) < stays, np.zeros(n, dtype=bool), np.full(n, -1)
    for t in range(len(model.intervals)):
        who = np.flatnonzero(alive & (first <= t))
        of_survival, of_move, of_encounter, of_removal = rng.random((4, n))
        survives = of_survival[who] < phi[0, state[who], 0, classes[who], step[who]]
        dying, who = who[~survives], who[survives]
        alive[dying] = False
        dead[dying[of_encounter[dying] < r[0, 0, 0, 0, step[dying]]]] = t
        left, now = state[who], step[who]
        if shape[2] > 1:
            limits = moves_so_far[past[who] * model.memory, left, :-1, 0, now]
            past[who], state[who] = left, (of_move[who, None] >= limits).sum(axis=1)
        is_caught = of_encounter[who] < p[0, left, state[who], classes[who], now]
        step[who], caught = (
            np.where(is_caught, steps.after_capture[now], steps.after_miss[now]),
            who[is_caught],
        )
        codes[caught, t + 1] = state[caught] + 1
        removed = caught[of_removal[caught] < removal[records.group[rows[caught]], t, state[caught]]]
        lost[removed], alive[removed] = True, False
    return codes, lost, dead, classes


def _given_a_recovery(block: Block, chances: Chances, first_steps: Ints) -> tuple[Floats, Floats, Floats]:
    """Brownie's f can exceed 1 - S, which no r gives. So draw who is ever found, and then when."""
    found = chances.dies * chances.r * (np.arange(len(block.steps)) >= block.steps.spans[0].start)
    ever = block.steps.backwards(found.copy(), lambda later, span: later * chances.phi[..., span])
    return ever.ravel()[first_steps], 1 - divide(found, ever), np.ones_like(found)
