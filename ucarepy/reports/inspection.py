"""The report of how a file was read, with its counts, m-array and recovery matrix."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from ucarepy.analyses.expectations import Expectations
from ucarepy.data.histories import Histories, found_dead, labels_of
from ucarepy.data.summary import (
    MArray,
    OccasionRow,
    RecoveryMatrix,
    m_arrays,
    occasion_rows,
    recovery_matrices,
)
from ucarepy.reports.cells import whole
from ucarepy.reports.charts.deaths import deaths_chart
from ucarepy.reports.charts.screening import study_charts
from ucarepy.reports.document import Block, Document, Section, Table, Views
from ucarepy.reports.fieldwork import fieldwork_charts, fieldwork_sections
from ucarepy.reports.study import envelope, record_sections, size_phrase, study_payload, study_section
from ucarepy.reports.tidy import as_records, columns_of
from ucarepy.wording import count_of

_MOST_MATRICES = 4
"""With more groups, their recovery matrices are details."""


def _labels(histories: Histories) -> tuple[list[str], list[str]]:
    """Of the m-array's rows and columns."""
    states = histories.states
    cells = [f"{t} {state}" if len(states) > 1 else t for t in histories.occasions for state in states]
    return cells[: -len(states)], cells[len(states) :]


def _payload(study: Expectations, details: bool) -> dict[str, Any]:
    histories = study.histories
    rows, columns = _labels(histories)
    arrays = [
        {
            "group": array.group,
            "rows": rows,
            "columns": columns,
            "released": array.released.tolist(),
            "recaptures": array.recaptures.tolist(),
        }
        for array in m_arrays(histories, details)
    ]
    counts = as_records(occasion_rows(histories), OccasionRow)
    matrices = islice(recovery_matrices(histories), None if len(histories.groups) > 1 else 1)
    recoveries = [_matrix_payload(matrix, histories) for matrix in matrices]
    return envelope(
        "inspect",
        None,
        {},
        histories.origin.warnings,
        **study_payload(histories),
        counts=counts,
        m_arrays=arrays,
        **({"recoveries": recoveries} if recoveries else {}),
    )


def _counts_table(rows: list[OccasionRow]) -> Table:
    cells = [
        [
            row.group or "",
            row.occasion_label,
            *map(whole, (row.caught, row.new, row.recaptured, row.lost, row.released, row.seen_again)),
        ]
        for row in rows
    ]
    table = Table(
        ["Group", "Occasion", "Caught", "New", "Recaptured", "Lost", "Released", "Seen again"], cells, 2
    )
    return table if rows[0].group else table.select(range(1, 8))


def _m_array_table(array: MArray, histories: Histories) -> Table:
    names, columns = _labels(histories)
    states = len(histories.states)
    rows = []
    for i, (name, released, counts) in enumerate(
        zip(names, array.released.tolist(), array.recaptures.tolist(), strict=True)
    ):
        cells = [whole(count) if j // states >= i // states else "" for j, count in enumerate(counts)]
        rows.append([name, whole(released), *cells, whole(released - sum(counts))])
    caption = f"Group {array.group}" if array.group else "Releases (rows) by next capture (columns)"
    return Table(["Occasion", "Released", *columns, "Never"], rows, caption=caption)


def _intervals(histories: Histories) -> tuple[str, ...]:
    """Those in which deaths were looked for, each named by the occasion that starts it."""
    return histories.occasions[: len(labels_of(histories).intervals)]


def _matrix_table(matrix: RecoveryMatrix, histories: Histories) -> Table:
    columns = _intervals(histories)
    rows = [
        [
            histories.occasions[i],
            whole(matrix.marked[i]),
            *(whole(matrix.recovered[i, j]) if j >= i else "" for j in range(len(columns))),
            whole(matrix.never[i]),
        ]
        for i in range(matrix.cohorts)
        if matrix.marked[i]
    ]
    caption = "Animals marked (rows) by the occasion after which they were found dead (columns)"
    return Table(
        ["Cohort", "Marked", *columns, "Never"],
        rows,
        caption=f"Group {matrix.group}" if matrix.group else caption,
    )


def _matrix_payload(matrix: RecoveryMatrix, histories: Histories) -> dict[str, Any]:
    columns = _intervals(histories)
    return {
        "group": matrix.group,
        "rows": list(histories.occasions),
        "columns": list(columns),
        "marked": matrix.marked.tolist(),
        "recovered": matrix.recovered[:, : len(columns)].tolist(),
        "never": matrix.never.tolist(),
    }


def _cohort_records(histories: Histories) -> list[dict[str, int]]:
    """One for each occasion: of all groups together, then of each."""
    names = [f"recovered_{j + 1}" for j in range(len(_intervals(histories)))]
    return [
        {"marked": marked, **dict(zip(names, row, strict=False)), "never_recovered": marked - sum(row)}
        for matrix in recovery_matrices(histories)
        for marked, row in zip(matrix.marked.tolist(), matrix.recovered.tolist(), strict=True)
    ]


def _by_group(histories: Histories) -> Iterator[Block]:
    yield _counts_table([row for row in occasion_rows(histories) if row.group is not None])
    for array in m_arrays(histories, by_group=True)[1:]:
        yield _m_array_table(array, histories)


def _live_sections(histories: Histories, overall: list[OccasionRow]) -> Iterator[Section]:
    yield Section("Counts per occasion", [_counts_table(overall)])
    yield Section(
        "m-array", (_m_array_table(array, histories) for array in m_arrays(histories, by_group=False))
    )
    if len(histories.groups) > 1:
        yield Section("By group", _by_group(histories), "detail")


def _recovery_sections(histories: Histories) -> Iterator[Section]:
    def tables(start: int, stop: int | None) -> Iterator[Block]:
        return (_matrix_table(each, histories) for each in islice(recovery_matrices(histories), start, stop))

    yield Section("Recovery matrix", tables(0, 1))
    if (groups := len(histories.groups)) > 1:
        is_main = histories.data_type == "recoveries" and groups <= _MOST_MATRICES
        yield Section("Recoveries by group", tables(1, None), "main" if is_main else "detail")


def _document(study: Expectations, details: bool) -> Document:
    histories = study.histories
    overall = occasion_rows(histories)[: len(histories.occasions)]
    sections = [study_section(histories), *fieldwork_sections(histories.origin.fieldwork, details)]
    charts = fieldwork_charts(histories.origin.fieldwork)
    held = count_of(sum(row.caught for row in overall), "capture")
    if histories.data_type != "recoveries":
        sections += _live_sections(histories, overall)
        charts += study_charts(study)
    if histories.data_type != "live":
        sections += _recovery_sections(histories)
        charts += [deaths_chart(next(recovery_matrices(histories)))]
        held += f" and {count_of(found_dead(histories), 'dead recovery', 'dead recoveries')}"
    sections += record_sections([histories], f"The data hold {held} of {size_phrase(histories)}.", {}, None)
    return Document(
        f"Capture histories: {histories.origin.name}", sections, histories.origin.warnings, charts
    )


def _tidy(study: Expectations) -> tuple[Sequence[str], list[dict[str, Any]]]:
    """With deaths, each occasion's row also has the fate of the cohort marked on it."""
    counts, cohorts = (
        as_records(occasion_rows(study.histories), OccasionRow),
        _cohort_records(study.histories),
    )
    if not cohorts:
        return columns_of(OccasionRow), counts
    rows = [row | cohort for row, cohort in zip(counts, cohorts, strict=True)]
    return [*columns_of(OccasionRow), *cohorts[0]], rows


VIEWS = Views[Expectations](_payload, _tidy, _document)
