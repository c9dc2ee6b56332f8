"""Studies on which the tests cannot carry a verdict."""

from dataclasses import replace

import numpy as np

from ucarepy.data.histories import Histories, individuals_of, records_of
from ucarepy.data.periods import visits_of, with_visits, with_visits_in_records, without_visits
from ucarepy.diagnostics.closed.timing import timing_z

_FEWEST_REMOVED = 5
_TOLERATED = 0.02
"""The share of animals that may have dots of their own."""
_CLEARLY_OPEN = 3.0
"""The z of `timing_z`. A model that takes open periods for closed finds causes that are not there."""


def with_visits_if_closed(histories: Histories, is_asked: bool = False) -> Histories:
    """Periods that are clearly open get a warning and, unless the user asked for their visits, are pooled."""
    histories = with_visits(histories)
    if (
        not visits_of(histories)
        or (z := timing_z(records_of(with_visits_in_records(histories)))) < _CLEARLY_OPEN
    ):
        return histories
    outcome = "survival, absences and N cannot be trusted" if is_asked else "their visits were pooled"
    warning = (
        f"The primary periods are not closed: animals caught late in one are more often new, or seen again "
        f"(z = {z:.1f}). So {outcome}. Use shorter periods, or give each visit its own time."
    )
    histories = replace(
        histories, origin=replace(histories.origin, warnings=(*histories.origin.warnings, warning))
    )
    return histories if is_asked else without_visits(histories)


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
