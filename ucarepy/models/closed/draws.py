"""What a fitted closed model says of the same animals, given that each is caught at least once.

Animals are removed at the rates observed in each group on each occasion.
"""

from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, divide, tally
from ucarepy.data.records import Records
from ucarepy.models.closed.huggins import HugginsLikelihood


def _first_captures(likelihood: HugginsLikelihood, parameters: Floats) -> tuple[Floats, Floats]:
    """By kind, occasion and class: the chance of that class and first capture; and p after a capture."""
    p, share = likelihood.chances(parameters)
    missed = np.cumprod(1 - p[:, :, 0], axis=1)
    first = share * p[:, :, 0] * np.concatenate([np.ones_like(missed[:, :1]), missed[:, :-1]], axis=1)
    return first / first.sum(axis=(1, 2), keepdims=True), p[:, :, 1]


def _removal(records: Records) -> Floats:
    return divide(records.by_occasion(records.last, records.lost), records.caught())


def draw_closed(
    likelihood: HugginsLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
) -> Records:
    """A new history for each of `animals`, which are rows of the likelihood's records."""
    chances, recapture = _first_captures(likelihood, parameters)
    marked, kind, n = likelihood.records.take(animals), likelihood.kind[animals], len(animals)
    # Each kind's chances add up to 1, so kind k has the stretch from k to k + 1 of their running sum.
    cell = np.searchsorted(np.cumsum(chances), kind + rng.uniform(1e-9, 1 - 1e-9, n))
    _, first, classes = np.unravel_index(cell, chances.shape)
    codes, lost, removal = np.zeros_like(marked.codes), np.zeros(n, dtype=bool), _removal(likelihood.records)
    for t in range(marked.n_occasions):
        caught = (first == t) | ((first < t) & ~lost & (rng.random(n) < recapture[kind, t, classes]))
        codes[:, t] = caught
        lost |= caught & (rng.random(n) < removal[marked.group, t])
    return replace(marked, codes=codes, counts=np.ones(n, dtype=np.int64), lost=lost)


def expected_captures(likelihood: HugginsLikelihood, parameters: Floats) -> Floats:
    """An m-array by group, occasion of release and of next capture, with first captures on its diagonal."""
    records, (first, recapture) = likelihood.records, _first_captures(likelihood, parameters)
    example, unit = distinct_rows([records.group, likelihood.kind], len(records))
    group, kind, size = records.group[example], likelihood.kind[example], records.n_occasions
    animals, kept = tally(unit, records.counts, len(example)), 1 - _removal(records)[group]
    expected, at_large = (
        np.zeros((records.n_groups, size, size)),
        np.zeros((len(example), size, first.shape[2])),
    )
    for t in range(size):
        caught = at_large * recapture[kind, t, None]
        at_large -= caught
        caught[:, t] = animals[:, None] * first[kind, t]
        np.add.at(expected[:, :, t], group, caught.sum(axis=2))
        at_large[:, t] = caught.sum(axis=1) * kept[:, t, None]
    return expected
