"""The observed, expected and pooled tables behind each test, labelled for a reader."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ucarepy.arrays import Floats, Ints
from ucarepy.contingency.independence import expected_counts
from ucarepy.contingency.pooling import Pooled
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.data.young import Stock
from ucarepy.diagnostics.cjs.components import component_tables
from ucarepy.diagnostics.multistate.components import COMPONENTS, multistate_outcomes
from ucarepy.diagnostics.multistate.tables import Outcome
from ucarepy.diagnostics.recovery.components import pooled_tables
from ucarepy.diagnostics.recovery.tables import tables_of


@dataclass(frozen=True)
class Counts:
    rows: Sequence[str]
    columns: Sequence[str]
    observed: Ints
    expected: Floats | None


@dataclass(frozen=True)
class Evidence:
    test: str
    group: str
    occasion: int
    state: str | None
    table: Counts
    pooled: Counts | None
    """None where nothing was pooled."""


def single_state_evidence(records: Records, labels: Labels) -> Iterator[Evidence]:
    for tables in component_tables(records):
        test, rows = tables.component.name, tables.component.rows
        for i, (pooled, left, right) in enumerate(zip(*tables.pooled(), strict=True)):
            group, occasion = tables.place(i)
            columns = tables.component.columns(labels.occasions[occasion:])
            observed, merged = tables.observed[i, :, : len(columns)], None
            if right - left + 1 < len(columns):
                names = [_span(columns[: left + 1]), *columns[left + 1 : right], _span(columns[right:])]
                kept = pooled[:, left : right + 1]
                merged = Counts(rows, names, kept, expected_counts(kept))
            table = Counts(rows, columns, observed, expected_counts(observed))
            yield Evidence(test, labels.groups[group], occasion, None, table, merged)


def _span(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"


def multistate_evidence(records: Records, labels: Labels) -> Iterator[Evidence]:
    def order(outcome: Outcome) -> tuple[int, int, int]:
        table = outcome.table
        return COMPONENTS.index(table.test), labels.groups.index(table.group), table.occasion

    for outcome in sorted(multistate_outcomes(records, labels), key=order):
        table, pooled, fitted = (
            outcome.table,
            outcome.pooled,
            outcome.mixture.expected if outcome.mixture else None,
        )
        unpooled = pooled is not None and pooled.table.shape == table.observed.shape
        expected = (fitted if unpooled else None) if table.bases else expected_counts(table.observed)
        counts = Counts(table.rows, table.columns, table.observed, expected)
        merged = None if pooled is None or unpooled else _merged(counts, pooled, fitted)
        yield Evidence(table.test, table.group, table.occasion, table.state, counts, merged)


def recovery_evidence(records: Records, labels: Labels, stocks: Sequence[Stock]) -> Iterator[Evidence]:
    tables = sorted(
        (each for each in tables_of(records, labels, stocks) if len(each.columns) > 1),
        key=lambda each: each.test,
    )
    for table, kept in zip(tables, pooled_tables(tables), strict=True):
        counts = Counts(table.rows, table.columns, table.observed, expected_counts(table.observed))
        merged = None if kept.table.shape == table.observed.shape else _merged(counts, kept, None)
        yield Evidence(table.test, table.group, table.occasion, None, counts, merged)


def _merged(original: Counts, pooled: Pooled, expected: Floats | None) -> Counts:
    def joined(names: Sequence[str], members: list[list[int]]) -> list[str]:
        return [" + ".join(names[i] for i in sorted(each)) for each in members]

    expected = expected_counts(pooled.table) if expected is None else expected
    return Counts(
        joined(original.rows, pooled.rows), joined(original.columns, pooled.columns), pooled.table, expected
    )
