"""Gamma: the test of positive association between past and future captures.

At occasion i, each animal first seen by i - 2 and last seen from i + 3 has two shares of occasions with a
capture: *previous*, from first + 1 to i, and *future*, from i + 1 to last - 1. With C and D the concordant
and discordant pairs of animals, and d an animal's concordant less discordant partners:

    γ = (C - D)/(C + D)        z = (C - D)/√(Σd² - 4(C - D)²/n)

Global gamma takes each animal once, at the middle of its history. Below 30 animals, p comes from permuting.

Null hypothesis: how often an animal has been caught says nothing of how often it will be. The test is
one-sided, against γ > 0.

Source: Jeyam et al. (2018).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints
from ucarepy.contingency.association import (
    MAX_PERMUTED,
    Association,
    association,
    permuted_surplus,
    rank_table,
)
from ucarepy.contingency.tails import normal_tail, resampled_tail
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, too_few

FEWEST_FOR_NORMAL = 30
DEFAULT_PERMUTATIONS = 1999


@dataclass(frozen=True)
class Shares:
    """For the rows that take part, the share of earlier and of later occasions with a capture.

    Division is correctly rounded, so equal fractions such as 1/3 and 2/6 are equal floats and tie.
    """

    rows: Ints
    previous: Floats
    future: Floats

    def tables(self, records: Records) -> Iterator[Floats]:
        """The table of ranks of each group."""
        cuts = np.searchsorted(records.group[self.rows], np.arange(records.n_groups + 1)).tolist()
        weights = records.counts[self.rows]
        for part in map(slice, cuts, cuts[1:]):
            yield (
                rank_table(self.previous[part], self.future[part], weights[part])
                if part.stop > part.start
                else np.zeros((0, 0))
            )


class OpenShares:
    """Shares between an animal's first and last captures, which are themselves left out."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._so_far = np.cumsum(records.seen, axis=1, dtype=np.int16)

    def at(self, occasion: int | Ints) -> Shares:
        first, last = self._records.first, self._records.last
        rows = np.flatnonzero((first <= occasion - 2) & (last >= occasion + 3))
        i = occasion if isinstance(occasion, int) else occasion[rows]
        so_far = self._so_far[rows, i].astype(np.int64)
        return Shares(
            rows,
            (so_far - 1) / (i - first[rows]),
            (self._records.captures[rows] - so_far - 1) / (last[rows] - 1 - i),
        )

    def at_middle(self) -> Shares:
        return self.at((self._records.first + self._records.last) // 2)


def gamma_tests(records: Records, groups: Sequence[str], permutations: int | None, seed: int) -> list[Row]:
    """At occasions 3 to K - 3, and globally, with each animal taken once at the middle of its history."""
    shares, size = OpenShares(records), records.n_occasions
    test = GammaTest(
        records, groups, permutations, seed, too_few(size, 6, "no animals seen over a long enough span")
    )
    rows = [row for i in range(2, size - 3) for row in test.rows("gamma", shares.at(i), i + 1)]
    return rows + test.rows("gamma.global", shares.at_middle(), None)


@dataclass(frozen=True)
class GammaTest:
    records: Records
    groups: Sequence[str]
    permutations: int | None
    seed: int
    why_not: str

    def rows(self, test: str, shares: Shares, occasion: int | None) -> list[Row]:
        """A row for each group, and one for the sum of their pair counts and variances."""
        tables = list(shares.tables(self.records))
        parts = [association(table) for table in tables]
        overall = sum(parts, Association())
        nulls = {
            g: permuted_surplus(tables[g], self._draws(part), self.seed)
            for g, part in enumerate(parts)
            if part.untied and part.n <= MAX_PERMUTED and (self._permutes(part) or self._permutes(overall))
        }
        rows = [
            self._row(test, part, nulls.get(g), group=self.groups[g], occasion=occasion)
            for g, part in enumerate(parts)
        ]
        pooled = None
        if self._permutes(overall) and len(nulls) == sum(part.untied > 0 for part in parts) > 0:
            # Groups of one size share their permutations, so shuffle the draws before adding them. Sorting
            # first keeps the result the same in whatever order the groups come.
            rng, draws = np.random.default_rng(self.seed), self._draws(overall)
            pooled = np.sum(
                [rng.permutation(null)[:draws] for null in sorted(nulls.values(), key=np.ndarray.tobytes)],
                axis=0,
            )
        return [*rows, self._row(test, overall, pooled, occasion=occasion)]

    def _draws(self, part: Association) -> int:
        """Where the p-value itself comes from permuting, never fewer than the default."""
        asked = self.permutations or DEFAULT_PERMUTATIONS
        return max(asked, DEFAULT_PERMUTATIONS) if part.n < FEWEST_FOR_NORMAL else asked

    def _permutes(self, part: Association) -> bool:
        return self.permutations is not None or part.n < FEWEST_FOR_NORMAL or part.z is None

    def _row(self, test: str, part: Association, null: Floats | None, **place: Any) -> Row:
        if not part.untied:
            return Row(
                test, n=part.n, note="every pair of animals is tied" if part.n > 1 else self.why_not, **place
            )
        z = part.z
        permuted = resampled_tail(null, part.surplus) if null is not None and self._permutes(part) else None
        if z is not None and part.n >= FEWEST_FOR_NORMAL:
            p, method = normal_tail(z), "normal"
        elif permuted is not None:
            p, method = permuted, "permutation"
        else:
            return Row(test, n=part.n, note="the variance is zero, with too many animals to permute", **place)
        note = "too many animals to permute" if self.permutations and permuted is None else None
        estimate = part.surplus / part.untied
        return Row(
            test,
            statistic=z,
            z=z,
            estimate=estimate,
            n=part.n,
            p_value=p,
            method=method,
            p_permutation=permuted,
            note=note,
            **place,
        )
