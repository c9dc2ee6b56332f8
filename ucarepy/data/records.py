"""Weighted capture histories as bare arrays: what every statistic is computed from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Bools, Codes, Floats, Ints, tally


@dataclass(frozen=True, eq=False)
class Records:
    """One row per history. Occasions and groups are positions from 0; code 0 is "not seen"."""

    codes: Codes
    counts: Ints
    lost: Bools
    group: Ints
    n_groups: int
    profile: Ints | None = None
    """Where animals are told apart by covariates or dots, each row's place among those."""
    marked: Ints | None = None
    """Where transforms have erased markings: the file's occasion of each, from 1; 0 if it is still there."""
    dead: Ints | None = None
    """With dead recoveries: the interval in which each was found dead, which goes by its start; or -1."""
    visits: Bools | None = None
    """Where occasions are primary periods: the captures by period and visit, padded to the longest period."""

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def n_occasions(self) -> int:
        return int(self.codes.shape[1])

    @cached_property
    def seen(self) -> Bools:
        return np.asarray(self.codes > 0)

    @cached_property
    def first(self) -> Ints:
        return np.asarray(self.seen.argmax(axis=1))

    @cached_property
    def first_state(self) -> Ints:
        """From 0."""
        return self.codes[np.arange(len(self)), self.first].astype(np.int64) - 1

    @cached_property
    def last(self) -> Ints:
        return np.asarray(self.n_occasions - 1 - self.seen[:, ::-1].argmax(axis=1))

    @cached_property
    def captures(self) -> Ints:
        return np.asarray(self.seen.sum(axis=1))

    @cached_property
    def reencounters(self) -> Ints:
        """After the first capture, alive or dead."""
        return np.asarray(self.captures - 1 + (0 if self.dead is None else self.dead >= 0))

    @cached_property
    def released(self) -> Bools:
        """Whether the animal was released after marking with an occasion, or a recovery, still to come."""
        has_time = (self.first < self.n_occasions - 1) | (self.dead is not None)
        return np.asarray(has_time & ~(self.lost & (self.first == self.last)))

    @cached_property
    def is_new(self) -> Bools:
        """Whether the animal was marked at the first of these captures."""
        return np.ones(len(self), dtype=bool) if self.marked is None else np.asarray(self.marked == 0)

    @property
    def lacks_misses(self) -> bool:
        """Whether under a hundredth of the cells are "not seen", before marking and after death too."""
        return bool(
            self.by_group(self.captures).sum() > 0.99 * self.counts.sum(dtype=np.float64) * self.n_occasions
        )

    def by_group(self, per_animal: Array | float = 1.0) -> Floats:
        """Sum a value over the animals of each group."""
        return tally(self.group, self.counts * per_animal, self.n_groups)

    def by_occasion(self, occasion: Ints, per_animal: Array | float = 1.0) -> Floats:
        """Sum a value over the animals of each group, by an occasion of theirs: shape (groups, occasions)."""
        size = self.n_occasions
        cell = self.group * size + occasion
        return tally(cell, self.counts * per_animal, self.n_groups * size).reshape(-1, size)

    def caught(self) -> Floats:
        """The animals caught, by group and occasion."""
        return np.stack([self.by_group(column) for column in self.seen.T], axis=1)

    @property
    def _optional(self) -> tuple[Array | None, ...]:
        return self.profile, self.marked, self.dead, self.visits

    def take(self, rows: Array | slice) -> "Records":
        optional = (None if each is None else each[rows] for each in self._optional)
        return Records(
            self.codes[rows],
            self.counts[rows],
            self.lost[rows],
            self.group[rows],
            self.n_groups,
            *optional,
        )

    def batches(self, groups: int = 1) -> Iterator["Records"]:
        """Cut rows that are sorted by group into runs of so many groups, each renumbered from 0."""
        for start in range(0, self.n_groups, groups):
            size = min(groups, self.n_groups - start)
            rows = slice(*np.searchsorted(self.group, [start, start + size]))
            yield replace(self.take(rows), group=self.group[rows] - start, n_groups=size)

    def merged(self) -> "Records":
        """Merge identical rows and sort by group, history and loss, whatever order they came in."""
        if not len(self):
            return self
        words = _pack(self)
        order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words[::-1])
        fresh = np.zeros(len(self), dtype=bool)
        fresh[0] = True
        for word in words:
            ordered = word[order]
            fresh[1:] |= ordered[1:] != ordered[:-1]
        starts = np.flatnonzero(fresh)
        kept = order[starts]
        counts = np.add.reduceat(self.counts[order], starts)
        return replace(self.take(kept), counts=counts)


def _pack(records: Records) -> list[Array]:
    """Pack each row into as few 64-bit words as will hold it, keeping the rows' sort order."""
    codes = records.codes
    bits = max(1, int(codes.max()).bit_length())
    if bits == 1:
        codes, bits = np.packbits(codes, axis=1), 8
    words = [records.group.astype(np.uint64)]
    used = records.n_groups.bit_length()
    columns: list[tuple[Array, int]] = [*((column, bits) for column in codes.T), (records.lost, 1)]
    if records.visits is not None:
        columns += [(column, 8) for column in np.packbits(records.visits.reshape(len(records), -1), axis=1).T]
    for column, width in columns:
        if used + width > 64:
            words.append(np.zeros(len(records), dtype=np.uint64))
            used = 0
        words[-1] <<= np.uint64(width)
        words[-1] |= column
        used += width
    return [*words, *(each for each in (records.profile, records.marked, records.dead) if each is not None)]


def stack(parts: list[Records], n_groups: int) -> Records:
    """Put the rows of several sets of records under one another."""
    optional = zip(*(part._optional for part in parts), strict=True)
    given = ([each for each in columns if each is not None] for columns in optional)
    return Records(
        np.concatenate([part.codes for part in parts]),
        np.concatenate([part.counts for part in parts]),
        np.concatenate([part.lost for part in parts]),
        np.concatenate([part.group for part in parts]),
        n_groups,
        *(np.concatenate(columns) if columns else None for columns in given),
    )
