"""Studies on which the tests cannot carry a verdict."""

import numpy as np

from ucarepy.data.histories import Histories, individuals_of, records_of

_FEWEST_REMOVED = 5
_TOLERATED = 0.02
"""The share of animals that may have dots of their own."""


def is_split(histories: Histories) -> bool:
    return any("split at each capture" in note for note in histories.origin.notes)


def ends_at_first_recapture(histories: Histories) -> bool:
    """As with removal at the first recapture, or in a file that was split at each capture elsewhere."""
    records = records_of(histories)
    recaptured = (records.captures > 1) & (records.last < records.n_occasions - 1)
    return bool(records.lost[recaptured].all() and records.counts[recaptured].sum() >= _FEWEST_REMOVED)


def has_own_dots(histories: Histories) -> bool:
    return with_own_dots(histories) > _TOLERATED * histories.animals


def with_own_dots(histories: Histories) -> int:
    """The animals with a dot, after marking, on an occasion that was sampled for others of their group."""
    individuals = individuals_of(histories)
    if individuals is None or individuals.unsampled is None:
        return 0
    records = individuals.records
    t = np.arange(records.n_occasions)
    at_large = (t > records.first[:, None]) & ~(records.lost[:, None] & (t > records.last[:, None]))
    dots = individuals.unsampled[records.profile] & at_large
    sampled_for_some = np.column_stack([records.by_group(column) > 0 for column in (at_large & ~dots).T])
    return int(records.counts[(dots & sampled_for_some[records.group]).any(axis=1)].sum())
