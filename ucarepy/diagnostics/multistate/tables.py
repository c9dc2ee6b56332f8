"""What the multistate components share: the counts at one occasion, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.contingency.mixture import MixtureTest
from ucarepy.contingency.pooling import Pooled
from ucarepy.diagnostics.rows import Row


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
    table: StateTable
    row: Row
    pooled: Pooled | None = None
    mixture: MixtureTest | None = None
    """For a mixture test, the fit to the pooled table."""

    @property
    def is_sparse(self) -> bool:
        """Whether pooling left an expected count below 2."""
        if self.mixture is None:
            return self.row.method == "fisher"
        return bool((self.mixture.expected < 2).any())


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
    live: Sequence[int]
    """The states that are not terminal. A terminal one is a column of the mixture tables, but never a row."""

    def table(
        self, test: str, state: str, observed: Ints, rows: Sequence[str], columns: Sequence[str]
    ) -> StateTable:
        return StateTable(test, self.group, self.number, state, observed, rows, columns)

    def mixture_table(self, test: str, observed: Ints, columns: Sequence[str]) -> StateTable:
        """For rows that are the mixtures and then the bases, as in `missed_then_caught`."""
        rows = [f"{fate} {self.states[s]}" for fate in ("missed, was in", "caught in") for s in self.live]
        return StateTable(test, self.group, self.number, None, observed, rows, columns, len(self.live))

    @property
    def missed_then_caught(self) -> Ints:
        """The missed by last state, then the released by state; by next occasion seen and state then."""
        return np.vstack([self.missed[list(self.live)], self.seen_again.sum(axis=1)[list(self.live)]])

    @property
    def came_from(self) -> list[str]:
        return [f"was in {state}" for state in self.states]

    def encounters(self, occasions: Sequence[str]) -> list[str]:
        return [f"{occasion} in {state}" for occasion in occasions for state in self.states]
