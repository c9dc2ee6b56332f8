"""Studies on which the tests cannot carry a verdict."""

import numpy as np

from ucarepy.data.histories import Histories, individuals_of, records_of
from ucarepy.wording import count_of

_FEWEST_REMOVED = 5
_TOLERATED = 0.02
"""The share of animals that may have dots of their own."""


def obstacle(histories: Histories) -> str | None:
    """Why there can be no verdict, if there cannot."""
    records = records_of(histories)
    recaptured = (records.captures > 1) & (records.last < records.n_occasions - 1)
    was_split = any("split at each capture" in note for note in histories.origin.notes)
    if was_split or (
        records.lost[recaptured].all()
        and records.captures.max() == 2
        and records.counts[recaptured].sum() >= _FEWEST_REMOVED
    ):
        return (
            "No verdict: every history ends at its first recapture, as when they are split at each "
            "capture. Such animals have no past to compare, so only 2.CT and 2.CL keep their meaning. "
            "Screen the whole histories."
        )
    if (dotted := with_own_dots(histories)) > _TOLERATED * histories.animals:
        return (
            f"No verdict: {count_of(dotted, 'animal')} were not sampled ('.') on occasions when others "
            "were. The tests count those as misses, which mimics trap response and heterogeneity. Group "
            "the animals that share their dots with --by, or drop those occasions. fit allows for dots."
        )
    return None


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
