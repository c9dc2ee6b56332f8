"""Design data: a row for each rate that can occur, and a column for each thing that a formula names.

A rate has a *place*: a kind of animal, an interval, and perhaps more, such as whether the animal was caught
last time. Only what some variable reads is told apart, and places whose columns agree share one row, so
that a simple model stays cheap.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows, tally
from ucarepy.data.covariates import Values, raw, take
from ucarepy.data.limits import MAX_GROUPS, MAX_OCCASIONS
from ucarepy.data.records import Records

Places = Mapping[str, Ints]
"""For each trait and axis, the position from 0 of each place."""

_TRAITS = {"marked": MAX_OCCASIONS + 1, "profile": 2**32, "group": MAX_GROUPS, "cohort": MAX_OCCASIONS}
"""The cohort is the first capture. It is also the marking unless `marked` says otherwise, as in `Records`."""


@dataclass(frozen=True)
class Variable:
    reads: tuple[str, ...]
    """The traits and axes on which its value depends."""
    values: Callable[[Places], Values]
    shown_as: str
    """The label by which estimates that differ in it are told apart."""


@dataclass(frozen=True, eq=False)
class Kinds:
    """The kinds of animal that differ in these traits. Every group is a kind, even an empty one."""

    traits: tuple[str, ...]
    keys: Ints

    @classmethod
    def among(cls, records: Records, traits: Collection[str]) -> "Kinds":
        kept = tuple(trait for trait in _TRAITS if trait in traits)
        if kept == ("group",):
            return cls.of_groups(records.n_groups)
        return cls(kept, np.unique(_keys(records, kept)))

    @classmethod
    def of_groups(cls, count: int) -> "Kinds":
        return cls(("group",) if count > 1 else (), np.arange(count) * MAX_OCCASIONS)

    @classmethod
    def of_profiles(cls, count: int) -> "Kinds":
        return cls(("profile",), np.arange(count) * MAX_GROUPS * MAX_OCCASIONS)

    def __len__(self) -> int:
        return len(self.keys)

    def of(self, records: Records) -> Ints:
        """The kind of each record."""
        return np.searchsorted(self.keys, _keys(records, self.traits))

    def places(self) -> dict[str, Ints]:
        """The traits of each kind: 0 for those that are not told apart."""
        return dict(zip(_TRAITS, np.unravel_index(self.keys, tuple(_TRAITS.values())), strict=True))

    def at(self, places: Places) -> Ints:
        """The kind at each of some places, which must tell apart at least these traits."""
        return np.searchsorted(self.keys, _key(places, self.traits))


def _keys(records: Records, traits: tuple[str, ...]) -> Ints:
    return _key(traits_of(records), traits)


def traits_of(records: Records) -> dict[str, Ints]:
    zeros = np.zeros(len(records), dtype=np.int64)
    return {
        "marked": zeros if records.marked is None else records.marked,
        "profile": zeros if records.profile is None else records.profile,
        "group": records.group,
        "cohort": records.first,
    }


def places_of(records: Records) -> dict[str, Ints]:
    """Of each animal as it sets out from its first capture."""
    ones, states = np.ones(len(records), dtype=np.int64), records.first_state
    axes = {"interval": records.first, "caught": ones} | dict.fromkeys(("mixture", "visit", "c"), 0 * ones)
    return traits_of(records) | axes | dict.fromkeys(("stratum", "fromstratum", "tostratum"), states)


def _key(places: Places, traits: tuple[str, ...]) -> Ints:
    parts = [places[name] if name in traits else np.zeros_like(places[name]) for name in _TRAITS]
    return np.asarray(np.ravel_multi_index(parts, tuple(_TRAITS.values())))


def gap_class(gap: Ints | int, classes: int) -> Ints:
    """The position along the axis "caught": the intervals since the last capture, or 0 for the longest gaps.

    So with two classes it is 1 just after a capture, and otherwise 0.
    """
    return np.where(gap < classes, gap, 0)


@dataclass(frozen=True, eq=False)
class Layout:
    """The places of a rate as an array: kinds, then axes. An axis that nothing reads has length 1."""

    kinds: Kinds
    axes: Mapping[str, int]
    starts_caught: bool = True
    """An open model starts just after a capture, and a closed one before any."""
    allowed: Bools | None = None
    """Which can occur along the last axes, at their full lengths."""
    cohorts: int = MAX_OCCASIONS
    """Animals first caught later than so many occasions have no such rate."""

    def reading(self, reads: Collection[str], records: Records) -> "Layout":
        """This layout, whose axes have their full lengths, cut down to what some variables read."""
        lengths = {name: length if name in reads else 1 for name, length in self.axes.items()}
        return replace(self, kinds=Kinds.among(records, reads), axes=lengths)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.kinds), *self.axes.values())

    def possible(self) -> Bools:
        """An animal has no rate before it is marked, and no gap longer than the time since."""
        possible = np.ones(self.shape, dtype=bool)
        possible[self.kinds.places()["cohort"] >= self.cohorts] = False
        if self.axes["interval"] > 1:
            since_start = np.arange(self.axes["interval"]) - self.kinds.places()["cohort"][:, None]
            possible[since_start < 0] = False
            if (classes := self.axes["caught"]) > 1:
                needed = np.arange(-1, classes - 1) % classes if self.starts_caught else np.arange(classes)
                possible[since_start[..., None] < needed] = False
        if self.allowed is not None:
            unread = tuple(i for i, length in enumerate(self.shape[-self.allowed.ndim :]) if length == 1)
            possible &= self.allowed.any(axis=unread, keepdims=True)
        return possible

    def places(self) -> dict[str, Ints]:
        """Of the rates that can occur."""
        kind, *positions = np.nonzero(self.possible())
        traits = {name: values[kind] for name, values in self.kinds.places().items()}
        return traits | dict(zip(self.axes, positions, strict=True))

    def locate(self, places: Places) -> tuple[Any, ...]:
        """Where some places, of this or a finer layout, are in the array."""
        positions = {name: np.minimum(places[name], length - 1) for name, length in self.axes.items()}
        positions["caught"] = gap_class(places["caught"], self.axes["caught"])
        return (self.kinds.at(places), *positions.values())


@dataclass(frozen=True, eq=False)
class DesignData:
    layout: Layout
    row_at: Ints
    """The row of each place in the layout. Places that cannot occur point to row 0."""
    columns: Mapping[str, Values]
    size: int

    def weights(self, records: Records) -> Floats:
        """The places that each row stands for; where they differ by animal, each counts for its animals."""
        kinds, possible = self.layout.kinds, self.layout.possible()
        animals = (
            tally(kinds.of(records), records.counts, len(kinds))
            if "profile" in kinds.traits
            else np.ones(len(kinds))
        )
        return tally(self.row_at[possible], animals[np.nonzero(possible)[0]], self.size)


def design_data(variables: Mapping[str, Variable], records: Records, full: Layout) -> DesignData:
    """For the variables of one formula. `full` has the model's axes, which start with interval and caught."""
    reads = {name for variable in variables.values() for name in variable.reads}
    layout = full.reading(reads, records)
    places = layout.places()
    columns = {name: variable.values(places) for name, variable in variables.items()}
    kept, row = distinct_rows([raw(column) for column in columns.values()], len(places["group"]))
    row_at = np.zeros(layout.shape, dtype=np.int64)
    row_at[layout.possible()] = row
    return DesignData(
        layout, row_at, {name: take(column, kept) for name, column in columns.items()}, len(kept)
    )
