"""A study in counts: captures per occasion, the m-array and the recovery matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.counts import occasion_counts, state_releases
from ucarepy.data.histories import Histories, records_of
from ucarepy.data.records import Records


@dataclass(frozen=True)
class OccasionRow:
    """A `group` of None means all groups."""

    group: str | None
    occasion: int
    occasion_label: str
    caught: int
    new: int
    recaptured: int
    lost: int
    released: int
    seen_again: int


@dataclass(frozen=True)
class MArray:
    """Rows are releases, on occasions 1 to K - 1; columns are next captures, on 2 to K; each by state."""

    group: str | None
    released: Ints
    recaptures: Ints


@dataclass(frozen=True)
class RecoveryMatrix:
    """Rows are the animals released at marking on each occasion; columns are the intervals after each."""

    group: str | None
    marked: Ints
    recovered: Ints

    @property
    def never(self) -> Ints:
        return np.asarray(self.marked - self.recovered.sum(axis=1))

    @property
    def cohorts(self) -> int:
        """Up to the last that has animals."""
        return int(np.flatnonzero(self.marked).max(initial=0)) + 1


def occasion_rows(histories: Histories) -> list[OccasionRow]:
    """For all groups together, then for each."""
    counts = occasion_counts(records_of(histories))
    columns = (
        counts.new + counts.recaptured,
        counts.new,
        counts.recaptured,
        counts.new_lost + counts.recaptured_lost,
    )
    by_group = np.stack([*columns, counts.released, counts.seen_again], axis=2).astype(np.int64)
    return [
        OccasionRow(group, t + 1, label, *values)
        for group, table in zip([None, *histories.groups], [by_group.sum(axis=0), *by_group], strict=True)
        for t, (label, values) in enumerate(zip(histories.occasions, table.tolist(), strict=True))
    ]


def m_arrays(histories: Histories, by_group: bool) -> list[MArray]:
    """Of all groups together, then if asked and there are several, of each."""
    records, states = records_of(histories), len(histories.states)

    def m_array(group: str | None, part: Records) -> MArray:
        rows = np.vstack([releases.sum(axis=1) for _, releases in state_releases(part, states)][:0:-1])
        return MArray(group, rows.sum(axis=1), rows[:, states:-1])

    each = zip(histories.groups, records.batches(), strict=True) if by_group and records.n_groups > 1 else ()
    return [m_array(None, records), *(m_array(*pair) for pair in each)]


def recovery_matrices(histories: Histories) -> Iterator[RecoveryMatrix]:
    """Of all groups together, then of each. None at all for live data."""
    records, size = records_of(histories), len(histories.occasions)
    if records.dead is None:
        return
    for group, part in chain([(None, records)], zip(histories.groups, records.batches(), strict=True)):
        assert part.dead is not None
        table = np.zeros((size, size + 1), dtype=np.int64)  # Never found, at -1, is the last column.
        np.add.at(table, (part.first, part.dead), part.counts * part.released)
        yield RecoveryMatrix(group, table.sum(axis=1), table[:, :-1])
