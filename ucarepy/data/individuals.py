"""What tells animals with one history apart: their covariates, their dots, and when they were marked.

The tests need none of it, so these rows are kept as they were read, and transformed only when asked for.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Bools, distinct_rows
from ucarepy.data.covariates import Covariate
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.transforms import Recoding

Step = Callable[[Records], Records]


@dataclass(frozen=True, eq=False)
class Individuals:
    as_read: Records
    covariates: Mapping[str, Covariate]
    """With a value for each row as read."""
    unsampled: Bools | None = None
    """By row as read, and by the occasions as they are now."""
    steps: tuple[Step, ...] = ()
    file_occasions: tuple[int, ...] = ()
    """After a reversal of time: the file's occasion, from 0, behind each of those as read."""
    unsampled_visits: Bools | None = None
    """Where records keep their visits: by row as read, period and visit."""

    def after(self, step: Step, runs: list[list[int]] | None = None) -> "Individuals":
        """`runs` are those of a step that changes the occasions."""
        unsampled = self.unsampled
        if unsampled is not None and runs is not None:
            unsampled = np.column_stack([unsampled[:, run].all(axis=1) for run in runs])
        return replace(self, unsampled=unsampled, steps=(*self.steps, step))

    @cached_property
    def records(self) -> Records:
        """After the transforms. The profile of each is its row as read."""
        records = _with_a_capture(replace(self.as_read, profile=np.arange(len(self.as_read))))
        for step in self.steps:
            records = _with_a_capture(step(records))
        return records

    def read_as(self, code: int) -> list[int]:
        """The codes as read that have become this one."""
        codes = np.arange(int(self.as_read.codes.max()) + 1)
        for step in self.steps:
            if isinstance(step, Recoding):
                codes = np.array(step.targets)[codes]
        return list(np.flatnonzero(codes == code).tolist())

    def afresh(self, labels: Labels) -> "Individuals":
        """As if they had been read as they are now, so that each is marked at its first capture."""
        rows = self.records.profile
        assert rows is not None
        return Individuals(
            replace(self.records, profile=None),
            {name: covariate.take(rows) for name, covariate in self.covariates.items()},
            self.unsampled_in(self.records),
            file_occasions=tuple(run[0] for run in labels.sources),
        )

    def with_marking(self, labels: Labels) -> Records:
        """The records, with the marking of each animal whose first capture is no longer that."""
        records, timing = self.records, labels.timing
        if not self.steps:
            return records
        file_times = np.array(labels.file_times or timing.times)
        marked = np.array(self.file_occasions or range(len(file_times)))[self.as_read.first[records.profile]]
        onwards = -1 if timing.times[0] > timing.times[-1] else 1
        is_earlier = onwards * (np.array(timing.times)[records.first] - file_times[marked]) > 1e-9
        if not is_earlier.any():
            return records
        _, first_at_that_time, time = np.unique(file_times, return_index=True, return_inverse=True)
        return replace(records, marked=np.where(is_earlier, first_at_that_time[time[marked]] + 1, 0))

    @property
    def has_dots(self) -> bool:
        dots = self.unsampled if self.unsampled_visits is None else self.unsampled_visits
        return dots is not None and bool(dots[self.records.profile].any())

    def told_apart_by(self, columns: Iterable[Array]) -> Records:
        """Merge the rows that agree in these columns.

        The profile of each is a row as read with its values.
        """
        first, which = distinct_rows(list(columns), len(self.as_read))
        return replace(self.records, profile=first[which][self.records.profile]).merged()

    def unsampled_in(self, records: Records) -> Bools | None:
        return None if self.unsampled is None else self.unsampled[records.profile]

    def dot_columns(self) -> list[Array]:
        """Columns that tell apart the patterns of dots."""
        return [] if self.unsampled is None else list(np.packbits(self.unsampled, axis=1).T)


def _with_a_capture(records: Records) -> Records:
    kept = (records.captures > 0) & (records.counts > 0)
    return records if kept.all() else records.take(kept)
