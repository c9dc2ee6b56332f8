"""U-CARE's three rules for pooling sparse rows and columns until expected counts reach 2."""

from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.contingency.independence import largest_sparse_column


def pool_ends(tables: Ints, widths: Ints) -> tuple[Ints, Ints, Ints]:
    """Pool ordered columns from the two ends inwards, for a stack of tables of the given widths.

    The right end works first; after each merge, the end with the smaller outer column works, and on a tie
    the same end goes on. Returns the tables, whose merged columns are left empty, and the column in which
    each end now lies.
    """
    columns = tables.sum(axis=1)
    total = columns.sum(axis=1)
    sparse = largest_sparse_column(tables.sum(axis=2).min(axis=1), total)
    running = np.cumsum(columns, axis=1)
    sparse_so_far = np.cumsum(columns <= sparse[:, None], axis=1)
    left, right = np.zeros_like(widths), widths - 1
    active = np.flatnonzero(widths > 2)
    at_right = np.ones(len(tables), dtype=bool)
    started = False
    while len(active):
        low, high = left[active], right[active]
        left_total, right_total = running[active, low], total[active] - running[active, high - 1]
        if started:
            at_right[active] = np.where(left_total == right_total, at_right[active], right_total < left_total)
        inside = sparse_so_far[active, high - 1] > sparse_so_far[active, low]
        active = active[(high - low > 1) & (inside | (np.minimum(left_total, right_total) <= sparse[active]))]
        right[active] -= at_right[active]
        left[active] += ~at_right[active]
        started = True

    place = np.arange(tables.shape[2])
    before, after = (place <= left[:, None])[:, None], (place >= right[:, None])[:, None]
    pooled = np.where(before | after, 0, tables)
    every = np.arange(len(tables))
    pooled[every, :, left] = (tables * before).sum(axis=2)
    pooled[every, :, right] = (tables * after).sum(axis=2)
    return pooled, left, right


@dataclass(frozen=True)
class Pooled:
    """A pooled table, with the original rows and columns that each of its own holds."""

    table: Ints
    rows: list[list[int]]
    columns: list[list[int]]


class _Margin:
    """The totals of a table's rows or of its columns, as they are merged."""

    def __init__(self, totals: Ints) -> None:
        self.totals: list[int] = totals.tolist()
        self.members = [[i] for i in range(len(totals))]

    def __len__(self) -> int:
        return len(self.totals)

    def merged(self, table: Ints) -> Ints:
        """With its rows added up as these lines are."""
        if len(self) == len(table):
            return table
        starts = list(accumulate(map(len, self.members[:-1]), initial=0))
        return np.add.reduceat(table[list(chain(*self.members))], starts)

    def absorb_smallest(self, keeper: int, among: int) -> None:
        """Add to one line the smallest other of the first `among` lines, which is removed."""
        others = self.totals[:keeper] + self.totals[keeper + 1 : among]
        other = others.index(min(others))
        other += other >= keeper
        self.totals[keeper] += self.totals[other]
        self.members[keeper] += self.members[other]
        del self.totals[other], self.members[other]


def pool_smallest(table: Ints, bases: int = 0) -> Pooled:
    """Pool the row or column of the smallest expected count until that count reaches 2.

    For a mixture test the last `bases` rows are never pooled, and `bases` + 1 rows and columns must stay.
    """
    rows, columns = _Margin(table.sum(axis=1)), _Margin(table.sum(axis=0))
    total, floor = sum(rows.totals), max(2, bases + 1)
    while len(rows) > floor or len(columns) > floor:
        free = len(rows) - bases
        searched = rows.totals if len(columns) > floor else rows.totals[:free]
        i, j = _smallest_cell(searched, columns.totals)
        if total and rows.totals[i] * columns.totals[j] >= 2 * total:
            break
        row_is_fuller = rows.totals[i] * len(rows) > columns.totals[j] * len(columns)
        if len(columns) > floor and (row_is_fuller or i >= free or len(rows) <= floor):
            columns.absorb_smallest(j, len(columns))
        else:
            rows.absorb_smallest(i, free)
    return Pooled(columns.merged(rows.merged(table).T).T, rows.members, columns.members)


def _smallest_cell(rows: list[int], columns: list[int]) -> tuple[int, int]:
    """Where the product of the margins is smallest; ties go to the leftmost column, then the top row."""
    smallest_row = min(rows)
    j = columns.index(min(columns)) if smallest_row else 0
    return (rows.index(smallest_row) if columns[j] else 0), j
