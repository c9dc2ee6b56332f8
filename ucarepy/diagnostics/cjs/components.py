"""TEST3.SR, 3.SM, 2.CT and 2.CL: the four independent components of the fit of φ(t)p(t)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.contingency.independence import independence, log_odds_ratio, signed_root
from ucarepy.contingency.pooling import pool_ends
from ucarepy.data.counts import release_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.rows import Row, chi2_row, group_sums, too_few, totals, with_sums

COMPONENTS = ("3.SR", "3.SM", "2.CT", "2.CL")
DIRECTIONAL = ("3.SR", "2.CT")
_FEWEST_OCCASIONS = {"3.SR": 3, "3.SM": 4, "2.CT": 4, "2.CL": 5}
_EMPTY_ROW = {"3": "no new or no previously marked animals", "2": "no missed or no caught animals"}
_CELLS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Tables:
    """One component's tables, group after group, each from the second occasion on."""

    test: str
    per_group: int
    observed: Ints
    widths: Ints

    def pooled(self) -> tuple[Ints, Ints, Ints]:
        return pool_ends(self.observed, self.widths)


def component_tables(records: Records) -> Iterator[tuple[int, Tables]]:
    """Every table, a batch of groups at a time, with the number of the batch's first group."""
    size = records.n_occasions
    at_once = max(1, _CELLS_AT_ONCE // size**2)
    for number, batch in enumerate(records.batches(at_once)):
        releases = release_counts(batch)
        by_status, never = releases[..., :size], releases[..., size]
        caught = by_status.sum(axis=2)
        by_capture = np.stack([np.cumsum(caught, axis=1) - caught, caught], axis=2)
        next_seen, next_met = _from(by_status, 1, size - 2), _from(by_capture, 1, size - 3)
        tables = {
            "3.SR": np.stack([by_status.sum(axis=3), never], axis=3)[:, 1:-1],
            "3.SM": next_seen,
            "2.CT": np.stack([next_met[..., 0], next_met[..., 1:].sum(axis=3)], axis=3),
            "2.CL": _from(by_capture, 2, size - 4),
        }
        for test, table in tables.items():
            count, width = table.shape[1], table.shape[3]
            widths = (
                np.full(count, 2) if test in DIRECTIONAL else size - 2 - (test == "2.CL") - np.arange(count)
            )
            yield (
                number * at_once,
                Tables(test, count, table.reshape(-1, 2, width), np.tile(widths, batch.n_groups)),
            )


def _from(counts: Ints, gap: int, occasions: int) -> Ints:
    """For so many occasions t from the second, the columns from t + gap on, moved to the left."""
    size = counts.shape[1]
    tables = np.zeros((len(counts), max(occasions, 0), 2, size), dtype=np.int64)
    for t in range(1, occasions + 1):
        tables[:, t - 1, :, : size - t - gap] = counts[:, t, :, t + gap :]
    return tables


def single_state_tests(records: Records, groups: Sequence[str]) -> list[Row]:
    """Every component by occasion and group, their sums and totals, and the corrected tests."""
    by_test: dict[str, list[Row]] = {test: [] for test in COMPONENTS}
    for start, tables in component_tables(records):
        by_test[tables.test] += _table_rows(tables, groups[start:])
    rows = []
    for test, parts in by_test.items():
        why_not = too_few(records.n_occasions, _FEWEST_OCCASIONS[test], "too few animals to fill any table")
        rows += with_sums(test, parts, groups, why_not)
    sums = group_sums(rows)
    corrections = {"3.SR.corrected": ["3.SR"], "2.CT.corrected": ["2.CT"], "total.corrected": COMPONENTS}
    corrected = [
        without_direction(name, [parts[test] for test in tests], DIRECTIONAL, group)
        for name, tests in corrections.items()
        for group, parts in sums.items()
    ]
    return rows + totals(rows) + corrected


def _table_rows(tables: Tables, groups: Sequence[str]) -> Iterator[Row]:
    test = tables.test
    result = independence(tables.pooled()[0])
    columns = {"statistic": result.statistic, "df": result.df, "g2": result.g2, "n": result.total}
    if test in DIRECTIONAL:
        ratio, variance = log_odds_ratio(tables.observed)
        columns |= {
            "z": signed_root(tables.observed, result.statistic),
            "log_odds_ratio": ratio,
            "se": variance**0.5,
        }
    methods = np.where(result.fisher, "fisher", "chi2").tolist()
    has_rows = tables.observed.sum(axis=2).min(axis=1).tolist()
    for i, values in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
        group, t = divmod(i, tables.per_group)
        why_not = "all animals fall in one column" if has_rows[i] else _EMPTY_ROW[test[0]]
        fields = dict(zip(columns, values, strict=True))
        yield chi2_row(
            test, why_not=why_not, group=groups[group], occasion=t + 2, method=methods[i], **fields
        )


def without_direction(name: str, parts: Sequence[Row], tests: Sequence[str], group: str | None = None) -> Row:
    """A sum of components less z² and one df for each of `tests` (Péron et al. 2010).

    Heterogeneity in capture pushes 3.SR and 2.CT in a known direction; this is what it leaves.
    """
    zs = [row.z for row in parts if row.test in tests and row.z is not None]
    statistic = sum(row.statistic or 0 for row in parts) - sum(z * z for z in zs)
    df = sum(row.df or 0 for row in parts) - len(zs)
    return chi2_row(name, max(statistic, 0.0), df, "too few tables can be tested", group=group)
