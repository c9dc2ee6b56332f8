"""What a fitted open model says of the same animals: histories drawn from it, and its expected m-array.

Recaptured animals are removed at the rates observed in each group on each occasion.
"""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, Ints, tally
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.models.cjs.likelihood import Block, CJSLikelihood
from ucarepy.models.core.design.predictor import free_rates

_MISSED, _CAUGHT = 0, 1


def chances(block: Block, parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """φ and p by step, capture last time and class; and the share of each class."""
    rates = block.rates(parameters)[0]
    shape, share = (len(block.steps), 2, len(rates.log_share)), np.exp(rates.log_share)
    phi, p = (np.broadcast_to(np.exp(each), shape) for each in (rates.log_phi, rates.log_p))
    return phi, p, share / share.sum()


def draw_open(
    likelihood: CJSLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
) -> Records:
    """A new history for each of `animals`, which are rows of the likelihood's records, in order."""
    marked, removal = likelihood.records.take(animals), occasion_counts(likelihood.records).removal
    codes, lost = np.zeros_like(marked.codes), np.zeros(len(animals), dtype=bool)
    for block, rows in zip(likelihood.blocks, likelihood.rows, strict=True):
        part = slice(*np.searchsorted(animals, [rows.start, rows.stop]))
        own, seen = animals[part] - rows.start, codes[part]
        phi, p, share = chances(block, parameters)
        n, first, kind = len(own), block.records.first[own], block.steps.kind[own]
        classes = rng.choice(len(share), n, p=share)
        alive = rng.random(n) < block.stays(parameters)[own]
        seen[np.arange(n), first] = 1
        for t in range(marked.n_occasions - 1):
            at, is_marked = (block.steps.step_at[kind, t], seen[:, t], classes), first <= t
            alive &= ~is_marked | (rng.random(n) < phi[at])
            caught = alive & is_marked & (rng.random(n) < p[at])
            seen[caught, t + 1] = 1
            lost[part] |= caught & (rng.random(n) < removal[marked.group[part], t + 1])
            alive &= ~lost[part]
    return replace(marked, codes=codes, counts=np.ones(len(animals), dtype=np.int64), lost=lost)


def expected_m_array(likelihood: CJSLikelihood, parameters: Floats) -> Floats:
    """By group, occasion of release and occasion of next capture, given only the animals marked.

    The likelihood must keep the groups apart.
    """
    records, removal = likelihood.records, occasion_counts(likelihood.records).removal
    expected = np.zeros((records.n_groups, records.n_occasions, records.n_occasions))
    for block in likelihood.blocks:
        steps, (phi, p, share) = block.steps, chances(block, parameters)
        group = steps.rows(free_rates(records.n_groups))[:, 0, 0]
        first_step = steps.step_at[steps.kind, block.records.first]
        released = np.outer(tally(first_step, block.counts * block.stays(parameters), len(steps)), share)
        spans = steps.spans[::-1]
        start = int(steps.interval[spans[0].start])
        waiting = np.zeros((*released[spans[0]].shape, start))  # Missed since their release, by its occasion.
        for t, span in enumerate(spans, start):
            at_large = np.concatenate([waiting, released[span, :, None]], axis=2)
            memory = np.where(np.arange(t + 1) == t, _CAUGHT, _MISSED)
            alive = at_large * phi[span][:, memory].transpose(0, 2, 1)
            caught = alive * p[span][:, memory].transpose(0, 2, 1)
            np.add.at(expected[:, : t + 1, t + 1], group[span], caught.sum(axis=1))
            if span is not spans[-1]:
                following, ahead = steps.following[span], spans[t - start + 1]
                targets, runs = np.unique(following, return_index=True)
                kept = caught.sum(axis=2) * (1 - removal[group[span], t + 1, None])
                released[targets] += np.add.reduceat(kept, runs)
                waiting = np.zeros((*released[ahead].shape, t + 1))
                waiting[targets - ahead.start] = np.add.reduceat(alive - caught, runs)
    return expected
