"""Leslie's and Carothers' tests that animals known to be alive are equally catchable."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Floats, divide, tally
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, chi2_row, summed, too_few, with_sums

_FEWEST_FOR_LESLIE = 20


class Blocks:
    """The animals that share a group, a first and a last capture, with two or more occasions between."""

    def __init__(self, records: Records) -> None:
        self._all = records
        self._records = kept = records.take(records.last - records.first > 2)
        size = records.n_occasions
        keys, self._block = np.unique(
            (kept.group * size + kept.first) * size + kept.last, return_inverse=True
        )
        self.group, self.first, self.last = keys // size**2, keys // size % size, keys % size
        self.n = self._sum(1.0)
        deviation = kept.captures - (self._sum(kept.captures) / self.n)[self._block]
        self.scatter = self._sum(deviation**2)

    def _sum(self, per_animal: Array | float) -> Floats:
        return tally(self._block, self._records.counts * per_animal, len(self.group))

    @cached_property
    def occasion_scatter(self) -> Floats:
        """Σc(n - c) over occasions. Outside the interior, c is 0 or n."""
        caught = (self._sum(column) for column in self._records.seen.T)
        return np.asarray(sum(c * (self.n - c) for c in caught))

    def carothers(self) -> tuple[Floats, Floats, Floats]:
        """The statistic, its degrees of freedom and the animals used, by group."""
        caught, known_alive = interior_captures(self._all)
        running = np.cumsum(divide(caught * (known_alive - caught), known_alive * (known_alive - 1)), axis=1)
        variance = running[self.group, self.last - 1] - running[self.group, self.first]
        used = (variance > 0) & (self.n > 1)
        terms = divide(self.scatter, variance), self.n - 1, self.n
        statistic, df, n = (tally(self.group, term * used, self._all.n_groups) for term in terms)
        return statistic, df, n


def interior_captures(records: Records) -> tuple[Floats, Floats]:
    """By group and occasion, of the animals seen both before and after it: those caught, and all."""
    counts = occasion_counts(records)
    caught = counts.recaptured - records.by_occasion(records.last, records.last > records.first)
    return caught, caught + counts.missed


def cochran_q(n: Floats, scatter: Floats, occasion_scatter: Floats) -> Floats:
    """Q on n - 1 df, from Σ(r - r̄)² over the n animals and Σc(n - c) over the occasions."""
    return divide(n * (n - 1) * scatter, occasion_scatter)


def catchability_tests(records: Records, groups: Sequence[str]) -> list[Row]:
    blocks = Blocks(records)
    return _leslie(blocks, records.n_occasions, groups) + _carothers(blocks, records.n_occasions, groups)


def _leslie(blocks: Blocks, size: int, groups: Sequence[str]) -> list[Row]:
    """Cochran's Q within each large block, summed by first occasion."""
    used = (blocks.n >= _FEWEST_FOR_LESLIE) & (blocks.last - blocks.first > 3) & (blocks.occasion_scatter > 0)
    terms = cochran_q(blocks.n, blocks.scatter, blocks.occasion_scatter), blocks.n - 1, blocks.n
    cell = blocks.group * size + blocks.first
    statistic, df, n = (
        tally(cell, term * used, len(groups) * size).reshape(-1, size).tolist() for term in terms
    )
    why_not = too_few(size, 5, "no 20 animals with varied captures share a first and last capture")
    rows = [
        chi2_row(
            "leslie", statistic[g][t], int(df[g][t]), why_not, group=group, occasion=t + 1, n=int(n[g][t])
        )
        for g, group in enumerate(groups)
        for t in range(size - 4)
    ]
    return with_sums("leslie", rows, groups, why_not)


def _carothers(blocks: Blocks, size: int, groups: Sequence[str]) -> list[Row]:
    why_not = too_few(size, 4, "no two animals with varied captures share a first and last capture")
    rows = [
        chi2_row("carothers", float(statistic), int(df), why_not, group=group, n=int(n))
        for group, statistic, df, n in zip(groups, *blocks.carothers(), strict=True)
    ]
    return [*rows, summed("carothers", rows, why_not)]


def capture_varies_with_time(records: Records) -> bool:
    """Pearson's test, at 5%, of one capture rate per group among the animals known to be alive."""
    caught, known_alive = interior_captures(records)
    rate = divide(caught.sum(axis=1), known_alive.sum(axis=1))[:, None]
    variance = known_alive * rate * (1 - rate)
    df = int(np.maximum((variance > 0).sum(axis=1) - 1, 0).sum())
    return df > 0 and chi2_tail(float(divide((caught - known_alive * rate) ** 2, variance).sum()), df) < 0.05
