"""Captures and returns by age, which here is the number of intervals since marking."""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats, Ints, divide, tally
from ucarepy.data.records import Records

OLDEST = 6
"""Older animals count as this age."""


def captures_by_age(records: Records) -> Floats:
    """Animals seen before and after t: by group, t, capture at t - 1, age from 1, and capture at t."""
    shape = (records.n_groups, 2, OLDEST, 2)
    counts = np.zeros((records.n_groups, records.n_occasions, *shape[1:]))
    for t in range(1, records.n_occasions - 1):
        rows = np.flatnonzero((records.first < t) & (t < records.last))
        age = np.minimum(t - records.first[rows], OLDEST)
        cell = np.ravel_multi_index(
            (records.group[rows], records.seen[rows, t - 1], age - 1, records.seen[rows, t]), shape
        )
        counts[:, t] = tally(cell, records.counts[rows], int(np.prod(shape))).reshape(shape)
    return counts


def returns_by_age(records: Records) -> Floats:
    """Animals released at t: by group, t, age from 0, and whether they are seen again."""
    shape = (records.n_groups, OLDEST + 1, 2)
    counts = np.zeros((records.n_groups, records.n_occasions, *shape[1:]))
    for t in range(records.n_occasions - 1):
        rows = np.flatnonzero(records.seen[:, t] & ~(records.lost & (records.last == t)))
        age = np.minimum(t - records.first[rows], OLDEST)
        cell = np.ravel_multi_index((records.group[rows], age, records.last[rows] > t), shape)
        counts[:, t] = tally(cell, records.counts[rows], int(np.prod(shape))).reshape(shape)
    return counts


@dataclass(frozen=True)
class AgeProfile:
    """A share at each age that has any animals, with Wilson's 95% interval."""

    ages: Ints
    observed: Floats
    lower: Floats
    upper: Floats
    expected: Floats
    """From the share at all ages in the same group on the same occasion."""


def capture_profile(records: Records) -> AgeProfile:
    return _profile(captures_by_age(records).sum(axis=2), youngest=1)


def return_profile(records: Records) -> AgeProfile:
    return _profile(returns_by_age(records), youngest=0)


def _profile(counts: Floats, youngest: int) -> AgeProfile:
    trials = counts.sum(axis=3)
    at_all_ages = divide(counts[..., 1].sum(axis=2, keepdims=True), trials.sum(axis=2, keepdims=True))
    ages = np.flatnonzero(trials.sum(axis=(0, 1)))
    n, successes, expected = (
        each.sum(axis=(0, 1))[ages] for each in (trials, counts[..., 1], trials * at_all_ages)
    )
    z = 1.96
    centre, half = (
        (successes + z**2 / 2) / (n + z**2),
        z * np.sqrt(successes * (n - successes) / n + z**2 / 4) / (n + z**2),
    )
    return AgeProfile(ages + youngest, successes / n, centre - half, centre + half, expected / n)
