"""The steps that animals take from one occasion to the next.

A *step* is an interval as some animals meet it: they have the same rates in it and in all later ones, and
were last caught equally long ago, as far as the model tells gaps apart. So a simple model has few steps,
however many the animals. Tables of rates have the step as their last axis.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, tally_last
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import gap_class
from ucarepy.models.core.design.predictor import Predictor


class Positions:
    """Some kinds of animal, each in an interval and at a gap since its last capture."""

    def __init__(self, records: Records, example: Ints, interval: Ints, gap: Ints) -> None:
        """`example` has a row of the records for each, and `gap` a class; see `gap_class`."""
        self._records, self._example, self.interval, self.gap = records, example, interval, gap
        self._rows: dict[Predictor, Ints] = {}

    def __len__(self) -> int:
        return len(self.interval)

    def rows(self, predictor: Predictor) -> Ints:
        """The predictor's rows, by state before, state, next state, hidden class and step."""
        if predictor not in self._rows:
            layout = predictor.layout
            kind = layout.kinds.of(self._records)[self._example]
            interval = np.minimum(self.interval, layout.axes["interval"] - 1)
            rows = predictor.row_at[kind, interval, gap_class(self.gap, layout.axes["caught"])]
            by_states = rows.reshape((*rows.shape, 1, 1)[:4])
            self._rows[predictor] = np.ascontiguousarray(by_states.transpose(2, 3, 1, 0)[None])
        return self._rows[predictor]

    @cached_property
    def at_their_ends(self) -> "Positions":
        """For a rate that goes by occasion, from the first."""
        return Positions(self._records, self._example, self.interval + 1, self.gap)


class Steps(Positions):
    """Numbered from the end of the study, which is itself a step, back to its start."""

    def __init__(self, records: Records, predictors: Sequence[Predictor], intervals: int, gaps: int) -> None:
        own_kinds = [predictor.layout.kinds.of(records) for predictor in predictors]
        example, self.kind = distinct_rows(own_kinds, len(records))
        earliest = np.full(len(example), intervals)
        np.minimum.at(earliest, self.kind, records.first)
        rates = [
            _rate_numbers(each, intervals)[kind[example]]
            for each, kind in zip(predictors, own_kinds, strict=True)
        ]
        self._gaps, self._first_at = gaps, np.zeros((len(example), intervals + 1), dtype=np.int64)
        self.spans: list[slice] = []
        """The steps of each interval, from the last."""
        kinds, times, count = [np.zeros(1, np.int64)], [np.full(1, intervals - 1)], gaps
        for t in range(intervals - 1, int(earliest.min()) - 1, -1):
            present = np.flatnonzero(earliest <= t)
            futures = [self._first_at[present, t + 1], *(rate[present, t] for rate in rates)]
            kept, which = distinct_rows(futures, len(present))
            self._first_at[present, t] = count + which * gaps
            self.spans.append(slice(count, count + len(kept) * gaps))
            kinds.append(present[kept])
            times.append(np.full(len(kept), t))
            count += len(kept) * gaps
        kind, interval = (np.concatenate(each).repeat(gaps) for each in (kinds, times))
        super().__init__(records, example[kind], interval, np.arange(count) % gaps)
        self.after_miss = self.at(kind, interval + 1, np.where(self.gap, self.gap + 1, gaps))
        self.after_capture = self.at(kind, interval + 1, 1)

    def at(self, kind: Ints, interval: Ints | int, gap: Ints | int) -> Ints:
        """The step of each kind of animal. The gap is 1 just after a capture."""
        return np.asarray(self._first_at[kind, interval] + gap_class(gap, self._gaps))

    def backwards(self, values: Floats, pull: Callable[[Floats, slice], Floats]) -> Floats:
        """From the end of the study, add to each step's value what `pull` makes of that after a miss."""
        for span in self.spans:
            values[..., span] += pull(values.take(self.after_miss[span], axis=-1), span)
        return values

    def forwards(self, values: Floats, push: Callable[[Floats, slice], Floats]) -> Floats:
        """From the start of the study, add what `push` makes of each step's value to that after a miss."""
        for span, ahead in zip(self.spans[:0:-1], self.spans[-2::-1], strict=True):
            target = self.after_miss[span] - ahead.start
            values[..., ahead] += tally_last(target, push(values[..., span], span), ahead.stop - ahead.start)
        return values


def _rate_numbers(predictor: Predictor, intervals: int) -> Ints:
    """By kind and interval, a number that is the same wherever the predictor gives the same rates."""
    kinds, own_intervals = predictor.row_at.shape[:2]
    columns = list(predictor.row_at.reshape(kinds * own_intervals, -1).T)
    if own_intervals == 1 and kinds == 1:
        return np.zeros((1, intervals), dtype=np.int64)
    numbers = columns[0] if len(columns) == 1 else distinct_rows(columns, kinds * own_intervals)[1]
    return numbers.reshape(kinds, own_intervals)[:, np.minimum(np.arange(intervals), own_intervals - 1)]
