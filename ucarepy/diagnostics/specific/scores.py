"""Rows for score tests, whose score and variance add over groups."""

from dataclasses import dataclass

from ucarepy.contingency.tails import normal_tail, two_sided
from ucarepy.diagnostics.rows import Row

_LEAST_INFORMATION = 1.0  # With a smaller variance the score takes too few values to be near normal.


@dataclass(frozen=True)
class Score:
    value: float = 0.0
    variance: float = 0.0
    n: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(self.value + other.value, self.variance + other.variance, self.n + other.n)

    def row(self, test: str, group: str | None, why_not: str, both_sides: bool) -> Row:
        """The estimate is one Newton step from no effect, so its standard error is estimate/z."""
        if self.variance < _LEAST_INFORMATION:
            return Row(test, group, n=self.n, note=why_not)
        z = self.value / self.variance**0.5
        p = two_sided(z) if both_sides else normal_tail(z)
        estimate = self.value / self.variance
        return Row(test, group, statistic=z, z=z, estimate=estimate, n=self.n, p_value=p, method="normal")
