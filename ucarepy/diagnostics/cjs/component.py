"""What the four components share: the counts that their tables are cut from, and how each is described."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.counts import release_counts
from ucarepy.data.records import Records


@dataclass(frozen=True)
class Fates:
    """Animals by group, occasion t, and the occasion on which they are next seen. The last is "never"."""

    marked_before: Ints
    """Released at t, and marked before it."""
    new: Ints
    """Marked and released at t."""
    caught: Ints
    """Released at t: the sum of those two."""
    missed: Ints
    """Last released before t. Only the columns after t mean anything."""

    @classmethod
    def of(cls, records: Records) -> "Fates":
        releases = release_counts(records)
        marked_before, new = releases[:, :, 0], releases[:, :, 1]
        caught = marked_before + new
        return cls(marked_before, new, caught, np.cumsum(caught, axis=1) - caught)


@dataclass(frozen=True)
class Component:
    name: str
    occasions_after: int
    """How many occasions must follow t for there to be a table at t. The first table is at the second."""
    fewest_occasions: int
    """For any table to have two columns."""
    table: Callable[[Fates, int], Ints]
    """At one occasion, from 0: an array by group, row and column."""
    rows: tuple[str, str]
    columns: Callable[[Sequence[str]], Sequence[str]]
    """Their names, given those of the occasions after t."""
    empty_row: str
    """Why there is no test if a row is empty."""
    directional: bool = False


def rows(top: Ints, bottom: Ints) -> Ints:
    """A table for each group, from its two rows."""
    return np.stack([top, bottom], axis=1)


def columns(left: Ints, right: Ints) -> Ints:
    """A table for each group, from its two columns."""
    return np.stack([left, right], axis=2)
