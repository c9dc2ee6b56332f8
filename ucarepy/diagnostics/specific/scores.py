"""Score tests, whose score and variance add over groups, and a test's rows for the groups and for all."""

from collections.abc import Sequence
from dataclasses import dataclass

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import normal_tail, two_sided
from ucarepy.diagnostics.rows import Row

FOR_AGE = "allows for age in capture"
_LEAST_INFORMATION = 1.0  # With a smaller variance the score takes too few values to be near normal.
_ENOUGH_TO_COMPARE = 4.0  # With less, a group is too far from normal to be the most extreme of several.


@dataclass(frozen=True)
class Score:
    value: float = 0.0
    variance: float = 0.0
    n: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.value + other.value, self.variance + other.variance, self.n + other.n)

    @property
    def z(self) -> float | None:
        return None if self.variance < _LEAST_INFORMATION else self.value / self.variance**0.5

    def row(
        self, test: str, group: str | None, why_not: str, both_sides: bool, note: str | None = None
    ) -> Row:
        """The estimate is one Newton step from no effect, so its standard error is estimate/z."""
        if (z := self.z) is None:
            return Row(test, group, n=self.n, note=why_not)
        p, estimate = two_sided(z) if both_sides else normal_tail(z), self.value / self.variance
        return Row(
            test, group, statistic=z, z=z, estimate=estimate, n=self.n, p_value=p, method="normal", note=note
        )


def scores_of(value: Floats, variance: Floats, n: Floats) -> list[Score]:
    return [
        Score(u, v, int(count))
        for u, v, count in zip(value.tolist(), variance.tolist(), n.tolist(), strict=True)
    ]


@dataclass(frozen=True)
class CauseTest:
    overall: Row
    by_group: Sequence[Row] = ()
    information: Sequence[float] = ()
    """For each of those, the variance of its score."""

    @classmethod
    def from_scores(
        cls,
        test: str,
        scores: Sequence[Score],
        groups: Sequence[str],
        why_not: str,
        both_sides: bool,
        note: str | None = None,
    ) -> "CauseTest":
        """With no names of groups, only the sum is reported."""
        named = list(zip(groups, scores, strict=False))
        return cls(
            sum(scores, Score()).row(test, None, why_not, both_sides, note),
            [score.row(test, group, why_not, both_sides, note) for group, score in named],
            [score.variance for _, score in named],
        )

    @property
    def rows(self) -> list[Row]:
        return [*self.by_group, self.overall]

    @property
    def comparable_groups(self) -> list[Row]:
        """Those whose own tests can be set against one another."""
        rows = zip(self.by_group, self.information, strict=True)
        return [
            row for row, information in rows if row.p_value is not None and information >= _ENOUGH_TO_COMPARE
        ]

    @property
    def p_in_any_group(self) -> float | None:
        """For a cause in all the groups or in just one: Simes' combination of the sum and the smallest p."""
        overall, rows = self.overall.p_value, self.comparable_groups
        if overall is None or len(self.by_group) < 2 or not rows:
            return overall
        smallest = min(1.0, min(row.p_value or 1 for row in rows) * len(rows))
        return min(2 * min(overall, smallest), max(overall, smallest))
