"""Pool the tables, test them, and add them up by occasion and by test."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.contingency.independence import TableTests, independence, signed_root
from ucarepy.contingency.pooling import Pooled, pool_ends, pool_smallest
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.young import Stock
from ucarepy.diagnostics.recovery.estimate import estimate_test
from ucarepy.diagnostics.recovery.tables import Table, tables_of
from ucarepy.diagnostics.rows import Row, chi2_row, too_few, totals, with_sums

COMPONENTS = {"recoveries": ("recovery.direct", "recovery.later"), "joint": ("joint.3", "joint.2")}
"""Those in the total. Burnham's model allows for emigration, so `joint.fidelity` is not."""
_OCCASIONS_NEEDED = {
    "recovery.direct": 3,
    "recovery.later": 4,
    "joint.3": 2,
    "joint.2": 4,
    "joint.fidelity": 3,
}
_EMPTY = "too few animals were encountered again"


def recovery_tests(records: Records, labels: Labels, stocks: Sequence[Stock], seed: int) -> list[Row]:
    by_occasion = _by_occasion(list(tables_of(records, labels, stocks)))

    def rows_of(test: str) -> list[Row]:
        why_not = too_few(records.n_occasions, _OCCASIONS_NEEDED[test], _EMPTY)
        return with_sums(test, by_occasion[test], [stock.name for stock in stocks], why_not)

    rows = [row for test in COMPONENTS[labels.data_type] for row in rows_of(test)]
    is_joint = labels.data_type == "joint"
    return (
        rows
        + totals(rows)
        + (rows_of("joint.fidelity") if is_joint else estimate_test(records, labels, stocks, seed))
    )


def omnibus(records: Records, labels: Labels, stocks: Sequence[Stock]) -> tuple[float, float]:
    """The total χ² and its df, quickly."""
    tables = [
        each for each in tables_of(records, labels, stocks) if each.test in COMPONENTS[labels.data_type]
    ]
    tested = _tested([each.table for each in pooled_tables(tables)])
    return float(tested.statistic.sum()), float(tested.df.sum())


def pooled_tables(tables: Sequence[Table]) -> list[Pooled]:
    """The columns from the two ends, as for live recaptures. Three rows that are still sparse become two."""
    found = [Pooled(each.observed, _alone(len(each.rows)), _alone(len(each.columns))) for each in tables]
    filled = [np.flatnonzero(each.observed.any(axis=1)) for each in tables]
    for height in (2, 3):
        chosen = [i for i, rows in enumerate(filled) if len(rows) == height and len(tables[i].columns) > 1]
        widths = np.array([len(tables[i].columns) for i in chosen], dtype=np.int64)
        results = pool_ends(_stacked([tables[i].observed[filled[i]] for i in chosen], height), widths)
        for i, width, table, left, right in zip(chosen, widths, *results, strict=True):
            columns = [list(range(left + 1)), *_alone(right)[left + 1 :], list(range(right, width))]
            found[i] = Pooled(table[:, left : right + 1], [[row] for row in filled[i].tolist()], columns)
            if height == 3:
                more = pool_smallest(found[i].table)
                found[i] = Pooled(
                    more.table, more.rows, [[t for j in each for t in columns[j]] for each in more.columns]
                )
    return found


def _alone(count: int) -> list[list[int]]:
    return [[i] for i in range(count)]


def _stacked(tables: Sequence[Ints], height: int = 3) -> Ints:
    """Filled out with zeros."""
    stack = np.zeros((len(tables), height, max([2, *(each.shape[1] for each in tables)])), dtype=np.int64)
    for place, table in zip(stack, tables, strict=True):
        place[: len(table), : table.shape[1]] = table
    return stack


def _tested(tables: Sequence[Ints]) -> TableTests:
    return independence(_stacked(tables))


def _by_occasion(tables: Sequence[Table]) -> dict[str, list[Row]]:
    tested, parts = _tested([each.table for each in pooled_tables(tables)]), defaultdict(list)
    for i, table in enumerate(tables):
        parts[table.test, table.group, table.occasion].append(i)
    # The z sets the first row against the others.
    signed = [i for i, table in enumerate(tables) if table.is_signed]
    two_by_two = _stacked(
        [np.array([tables[i].observed[0], tables[i].observed[1:].sum(axis=0)]) for i in signed], 2
    )
    of_signed = independence(two_by_two)
    z = {
        i: float(root)
        for i, root, df in zip(
            signed, signed_root(two_by_two, of_signed.statistic), of_signed.df, strict=True
        )
        if df
    }
    rows = defaultdict(list)
    for (test, group, occasion), own in parts.items():
        rows[test].append(
            chi2_row(
                test,
                float(tested.statistic[own].sum()),
                int(tested.df[own].sum()),
                _EMPTY,
                z.get(own[0]),
                group=group,
                occasion=occasion,
                n=int(tested.total[own[0]]),
                g2=float(tested.g2[own].sum()),
                method="fisher" if tested.fisher[own].any() else "chi2",
            )
        )
    return rows
