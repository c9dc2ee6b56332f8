"""Run the four independent components of the fit of φ(t)p(t), on all groups at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.contingency.independence import independence, log_odds_ratio, signed_root
from ucarepy.contingency.pooling import pool_ends
from ucarepy.data.records import Records
from ucarepy.diagnostics.cjs.component import Component, Fates
from ucarepy.diagnostics.cjs.corrected import corrected_tests
from ucarepy.diagnostics.cjs.test2_cl import TEST2_CL
from ucarepy.diagnostics.cjs.test2_ct import TEST2_CT
from ucarepy.diagnostics.cjs.test3_sm import TEST3_SM
from ucarepy.diagnostics.cjs.test3_sr import TEST3_SR
from ucarepy.diagnostics.rows import Row, chi2_row, too_few, totals, with_sums

_ALL = (TEST3_SR, TEST3_SM, TEST2_CT, TEST2_CL)
COMPONENTS = tuple(component.name for component in _ALL)
_CELLS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Tables:
    """One component's tables, group after group, each from the second occasion on."""

    component: Component
    first_group: int
    per_group: int
    observed: Ints
    """Narrow tables are filled out on the right with empty columns."""
    widths: Ints

    def pooled(self) -> tuple[Ints, Ints, Ints]:
        return pool_ends(self.observed, self.widths)

    def place(self, table: int) -> tuple[int, int]:
        """A table's group, from 0, and its occasion, from 1."""
        group, number = divmod(table, self.per_group)
        return self.first_group + group, number + 2


def component_tables(records: Records) -> Iterator[Tables]:
    """Every table, a batch of groups at a time."""
    at_once = max(1, _CELLS_AT_ONCE // records.n_occasions**2)
    for number, batch in enumerate(records.batches(at_once)):
        fates = Fates.of(batch)
        for component in _ALL:
            occasions = range(1, records.n_occasions - component.occasions_after)
            tables = [component.table(fates, t) for t in occasions]
            widths = np.array([table.shape[2] for table in tables], dtype=np.int64)
            observed = np.zeros((batch.n_groups, len(tables), 2, widths.max(initial=2)), dtype=np.int64)
            for i, table in enumerate(tables):
                observed[:, i, :, : widths[i]] = table
            stacked = observed.reshape(-1, *observed.shape[2:])
            yield Tables(component, number * at_once, len(tables), stacked, np.tile(widths, batch.n_groups))


def single_state_tests(records: Records, groups: Sequence[str]) -> list[Row]:
    """Every component by occasion and group, their sums and totals, and the corrected tests."""
    by_test: dict[str, list[Row]] = {test: [] for test in COMPONENTS}
    for tables in component_tables(records):
        by_test[tables.component.name] += _table_rows(tables, groups)
    rows = []
    for component in _ALL:
        why_not = too_few(
            records.n_occasions, component.fewest_occasions, "too few animals to fill any table"
        )
        rows += with_sums(component.name, by_test[component.name], groups, why_not)
    return rows + totals(rows) + corrected_tests(rows)


def _table_rows(tables: Tables, groups: Sequence[str]) -> Iterator[Row]:
    component = tables.component
    result = independence(tables.pooled()[0])
    columns = {"statistic": result.statistic, "df": result.df, "g2": result.g2, "n": result.total}
    if component.directional:
        ratio, variance = log_odds_ratio(tables.observed)
        columns |= {
            "z": signed_root(tables.observed, result.statistic),
            "log_odds_ratio": ratio,
            "se": variance**0.5,
        }
    methods = np.where(result.fisher, "fisher", "chi2").tolist()
    has_both_rows = (tables.observed.sum(axis=2).min(axis=1) > 0).tolist()
    for i, values in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
        group, occasion = tables.place(i)
        why_not = "all animals fall in one column" if has_both_rows[i] else component.empty_row
        fields = dict(zip(columns, values, strict=True))
        yield chi2_row(
            component.name,
            why_not=why_not,
            group=groups[group],
            occasion=occasion,
            method=methods[i],
            **fields,
        )
