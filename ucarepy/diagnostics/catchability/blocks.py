"""Animals known to be alive, on which the tests of equal catchability rest."""

from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Floats, divide, tally
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records


class Blocks:
    """The animals that share a group, a first and a last capture, with two or more occasions between."""

    def __init__(self, records: Records) -> None:
        self.study = records
        self._records = kept = records.take(records.last - records.first > 2)
        size = records.n_occasions
        keys, self._block = np.unique(
            (kept.group * size + kept.first) * size + kept.last, return_inverse=True
        )
        self.group, self.first, self.last = keys // size**2, keys // size % size, keys % size
        self.interior = self.last - self.first - 1
        self.n = self._sum(1.0)
        deviation = kept.captures - (self._sum(kept.captures) / self.n)[self._block]
        self.scatter = self._sum(deviation**2)
        """Σ(r - r̄)² over animals, where r is an animal's number of captures."""

    def _sum(self, per_animal: Array | float) -> Floats:
        return tally(self._block, self._records.counts * per_animal, len(self.group))

    @cached_property
    def occasion_scatter(self) -> Floats:
        """Σc(n - c) over occasions. Outside the interior, c is 0 or n."""
        caught = (self._sum(column) for column in self._records.seen.T)
        return np.asarray(sum(c * (self.n - c) for c in caught))


def interior_captures(records: Records) -> tuple[Floats, Floats]:
    """By group and occasion, of the animals seen both before and after it: those caught, and all."""
    counts = occasion_counts(records)
    caught = counts.recaptured - records.by_occasion(records.last, records.last > records.first)
    return caught, caught + counts.missed


def capture_varies_with_time(records: Records) -> bool:
    """Pearson's test, at 5%, of one capture rate per group among the animals known to be alive."""
    caught, known_alive = interior_captures(records)
    rate = divide(caught.sum(axis=1), known_alive.sum(axis=1))[:, None]
    variance = known_alive * rate * (1 - rate)
    df = int(np.maximum((variance > 0).sum(axis=1) - 1, 0).sum())
    return df > 0 and chi2_tail(float(divide((caught - known_alive * rate) ** 2, variance).sum()), df) < 0.05
