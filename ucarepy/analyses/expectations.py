"""What φ(t)p(t) expects of a study beside what was seen, summed over groups and with states collapsed."""

from functools import cached_property

import numpy as np

from ucarepy.arrays import Floats, tally
from ucarepy.data.counts import OccasionCounts, m_array, occasion_counts
from ucarepy.data.histories import Histories, records_of
from ucarepy.data.transforms import regroup
from ucarepy.models.cjs.time_dependent import TimeDependentFit, fit_time_dependent


class Expectations:
    """The model is fitted once, when it is first needed."""

    def __init__(self, histories: Histories) -> None:
        self.histories, self._records = histories, records_of(histories)

    @cached_property
    def _counts(self) -> OccasionCounts:
        return occasion_counts(self._records)

    @cached_property
    def _fit(self) -> TimeDependentFit:
        return fit_time_dependent(self._counts)

    def capture_frequencies(self) -> tuple[Floats, Floats]:
        """Animals caught once, twice, ...: observed, and expected under equal catchability."""
        records, counts, fit = self._records, self._counts, self._fit
        size = records.n_occasions
        removal = counts.removal
        alive, finished = np.zeros((records.n_groups, size)), np.zeros(size)
        for t in range(size):
            if t:
                phi, p, lost = fit.phi[:, t - 1, None], fit.p[:, t - 1, None], removal[:, t, None]
                caught = np.roll(alive * phi * p, 1, axis=1)
                finished += (alive * (1 - phi) + caught * lost).sum(axis=0)
                alive = alive * phi * (1 - p) + caught * (1 - lost)
            alive[:, 0] += (counts.new - counts.new_lost)[:, t]
        finished[0] += counts.new_lost.sum()
        return tally(records.captures - 1, records.counts, size), finished + alive.sum(axis=0)

    def m_array_residuals(self) -> Floats:
        """By occasion of release and of next capture; NaN where nothing is expected.

        They are 2(√(O + 3/8) - √(E + 3/8)), so that one animal where almost none was due does not stand out.
        """
        records, fit, released = self._records, self._fit, self._counts.released
        size = records.n_occasions
        expected = np.zeros((size, size))
        for group in range(records.n_groups):
            expected += released[group, :, None] * fit.next_seen(group)
        pooled = regroup(records, np.zeros(records.n_groups, dtype=np.int64))
        observed = m_array(pooled)[0, :, :size]
        residuals = 2 * (np.sqrt(observed + 3 / 8) - np.sqrt(expected + 3 / 8))
        return np.where(expected > 1e-9, residuals, np.nan)[:-1, 1:]
