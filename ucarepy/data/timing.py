"""When each occasion took place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from ucarepy.errors import InputError

UNDATED = "occasion"
"""The unit where nothing says when the occasions were, so that they are taken as 1, 2, 3, ..."""
GIVEN = "time unit"
"""The unit of intervals that were given as bare numbers."""
UNITS = ("year", "month", "week", "day", GIVEN, UNDATED)


@dataclass(frozen=True)
class Timing:
    times: tuple[float, ...]
    """They fall where time is reversed. Equal times are occasions of one primary period."""
    unit: str

    @classmethod
    def undated(cls, occasions: int) -> "Timing":
        return cls(tuple(float(t) for t in range(1, occasions + 1)), UNDATED)

    @classmethod
    def from_intervals(cls, intervals: Sequence[float], occasions: int) -> "Timing":
        needed = occasions - 1
        if len(intervals) != needed or not all(length == 0 or 1e-6 < length < 1e6 for length in intervals):
            raise InputError(
                f"the study has {needed} intervals",
                f"Give --intervals {needed} lengths: positive, or 0 within a primary period of a robust "
                "design.",
            )
        return cls(tuple(accumulate(map(float, intervals), initial=1.0)), GIVEN)

    @property
    def intervals(self) -> tuple[float, ...]:
        return tuple(round(abs(later - earlier), 9) for earlier, later in pairwise(self.times))

    @property
    def primary_periods(self) -> list[list[int]]:
        """The runs of occasions with no time between them."""
        periods = [[0]]
        for t, length in enumerate(self.intervals, 1):
            if length:
                periods.append([])
            periods[-1].append(t)
        return periods

    @property
    def is_robust(self) -> bool:
        return 0 in self.intervals

    def gathered(self, runs: Sequence[Sequence[int]]) -> "Timing":
        """A run is at the mean of its times. If those are not known, it is taken to last no time at all."""
        if self.unit != UNDATED:
            return replace(self, times=tuple(sum(self.times[t] for t in run) / len(run) for run in runs))
        times, within_runs = [], 0.0
        for run in runs:
            times.append(self.times[run[0]] - within_runs)
            within_runs += self.times[run[-1]] - self.times[run[0]]
        return replace(self, times=tuple(times))

    def after_gathering(self, moments: Sequence[float], runs: Sequence[Sequence[int]]) -> list[float]:
        """Where moments within, between or beyond the runs are, on the scale of `gathered`."""
        pairs = list(zip(runs, self.gathered(runs).times, strict=True))
        if self.unit != UNDATED:
            spans = [(*sorted((self.times[run[0]], self.times[run[-1]])), time) for run, time in pairs]
            return [next((time for start, end, time in spans if start <= x <= end), x) for x in moments]
        known, moved = np.array(sorted((self.times[t], time) for run, time in pairs for t in run)).T
        return list((np.array(moments) + np.interp(moments, known, moved - known)).tolist())

    def rescaled(self, moments: Sequence[float], other: "Timing") -> list[float]:
        """Where moments are on another scale of the same occasions. Beyond them its mean rate holds."""
        known, moved = np.array(sorted(zip(self.times, other.times, strict=True))).T
        rate = (moved[-1] - moved[0]) / (known[-1] - known[0] or 1)
        return list((rate * np.array(moments) + np.interp(moments, known, moved - rate * known)).tolist())

    def spelled_intervals(self) -> str:
        """As `--intervals` takes them."""
        return ",".join(f"{length:.10g}" for length in self.intervals)
