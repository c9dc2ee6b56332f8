"""What the multistate components share: the counts at one occasion, and the two ways to test a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints
from ucarepy.contingency.independence import independence
from ucarepy.contingency.mixture import mixture_test
from ucarepy.contingency.pooling import Pooled, pool_smallest
from ucarepy.diagnostics.rows import Row, chi2_row

TOO_SPARSE = "too few animals to fill two rows and two columns"
NOT_CONVERGED = "the mixture fit did not converge, so the statistic may be too large"
Direction = Callable[[Ints, float], dict[str, Any]]


@dataclass(frozen=True)
class StateTable:
    """One table of one component. The last `bases` rows are those of which the others should be mixtures."""

    test: str
    group: str
    occasion: int
    state: str | None
    observed: Ints
    rows: Sequence[str]
    columns: Sequence[str]
    bases: int = 0

    @property
    def place(self) -> dict[str, Any]:
        return {"group": self.group, "occasion": self.occasion, "state": self.state}


@dataclass(frozen=True)
class Outcome:
    row: Row
    pooled: Pooled | None = None
    expected: Floats | None = None
    """For a mixture test, the fitted counts of the pooled table."""
    weights: Floats | None = None
    """For a mixture test, each pooled mixture's share of each base."""


@dataclass(frozen=True)
class Occasion:
    """One group's animals at one occasion t, by what becomes of them."""

    group: str
    number: int
    """From 1."""
    states: Sequence[str]
    ahead: Sequence[str]
    """The names of the occasions after t."""
    seen_again: Ints
    """Released at t: by state, previous state (0 for a new animal), next occasion seen and the state then."""
    never: Ints
    """Released at t and not seen again: by state and previous state."""
    missed: Ints
    """Seen before and after t, but not at it: by last state, next occasion seen and the state then."""

    def table(
        self, test: str, state: str, observed: Ints, rows: Sequence[str], columns: Sequence[str]
    ) -> StateTable:
        return StateTable(test, self.group, self.number, state, observed, rows, columns)

    def mixture_table(self, test: str, observed: Ints, columns: Sequence[str]) -> StateTable:
        """For rows that are the mixtures and then the bases, as in `missed_then_caught`."""
        rows = [f"missed, was in {s}" for s in self.states] + [f"caught in {s}" for s in self.states]
        return StateTable(test, self.group, self.number, None, observed, rows, columns, len(self.states))

    @property
    def missed_then_caught(self) -> Ints:
        """The missed by last state, then the released by state; by next occasion seen and state then."""
        return np.vstack([self.missed, self.seen_again.sum(axis=1)])

    @property
    def came_from(self) -> list[str]:
        return [f"was in {state}" for state in self.states]

    def encounters(self, occasions: Sequence[str]) -> list[str]:
        return [f"{occasion} in {state}" for occasion in occasions for state in self.states]


def _untestable(table: StateTable, why_not: str) -> Outcome:
    return Outcome(chi2_row(table.test, 0.0, 0, why_not, n=int(table.observed.sum()), **table.place))


def judge_independence(table: StateTable, direction: Direction | None = None) -> Outcome:
    """Pool a table and test it. `direction` gives more fields of its row, from the table and its X²."""
    observed = table.observed
    if min(np.count_nonzero(observed.any(axis=0)), np.count_nonzero(observed.any(axis=1))) < 2:
        return _untestable(table, TOO_SPARSE)
    pooled = pool_smallest(observed)
    result = independence(pooled.table[None])
    fields: dict[str, Any] = table.place | {"g2": float(result.g2[0]), "n": int(result.total[0])}
    fields["method"] = "fisher" if result.fisher[0] else "chi2"
    if direction:
        fields |= direction(observed, float(result.statistic[0]))
    return Outcome(
        chi2_row(table.test, float(result.statistic[0]), int(result.df[0]), TOO_SPARSE, **fields), pooled
    )


def judge_mixture(table: StateTable) -> Outcome:
    observed, a = table.observed, table.bases
    if not observed[a:].any(axis=1).all():
        return _untestable(table, "in some state, no animal was released and seen again")
    if not observed[:a].any():
        return _untestable(table, "no animal was missed and seen again")
    pooled = pool_smallest(observed, a)
    filled = np.flatnonzero(pooled.table.any(axis=1))
    pooled = Pooled(pooled.table[filled], [pooled.rows[i] for i in filled], pooled.columns)
    if np.count_nonzero(pooled.table.any(axis=0)) <= a:
        return _untestable(table, "too few kinds of next encounter")
    result = mixture_test(pooled.table, a)
    fields: dict[str, Any] = table.place | {
        "g2": result.g2,
        "n": int(observed.sum()),
        "note": None if result.converged else NOT_CONVERGED,
    }
    row = chi2_row(table.test, result.statistic, result.df, TOO_SPARSE, **fields)
    return Outcome(row, pooled, result.expected, result.weights)
