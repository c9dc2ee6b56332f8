"""The report of how a file was read, with its counts and m-array."""

from collections.abc import Iterator
from typing import Any

from ucarepy.analyses.expectations import Expectations
from ucarepy.data.histories import Histories
from ucarepy.data.summary import MArray, OccasionRow, m_arrays, occasion_rows
from ucarepy.reports.cells import whole
from ucarepy.reports.charts.screening import study_charts
from ucarepy.reports.document import Block, Document, Section, Table, Views
from ucarepy.reports.fieldwork import fieldwork_charts, fieldwork_sections
from ucarepy.reports.study import envelope, record_sections, size_phrase, study_payload, study_section
from ucarepy.reports.tidy import as_records, columns_of
from ucarepy.wording import count_of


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
    return envelope(
        "inspect",
        None,
        {},
        histories.origin.warnings,
        **study_payload(histories),
        counts=counts,
        m_arrays=arrays,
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


def _by_group(histories: Histories) -> Iterator[Block]:
    yield _counts_table([row for row in occasion_rows(histories) if row.group is not None])
    for array in m_arrays(histories, by_group=True)[1:]:
        yield _m_array_table(array, histories)


def _document(study: Expectations, details: bool) -> Document:
    histories = study.histories
    overall = occasion_rows(histories)[: len(histories.occasions)]
    sections = [
        study_section(histories),
        *fieldwork_sections(histories.origin.fieldwork, details),
        Section("Counts per occasion", [_counts_table(overall)]),
        Section(
            "m-array", (_m_array_table(array, histories) for array in m_arrays(histories, by_group=False))
        ),
    ]
    if len(histories.groups) > 1:
        sections.append(Section("By group", _by_group(histories), "detail"))
    captures = count_of(sum(row.caught for row in overall), "capture")
    sections += record_sections(
        [histories], f"The data hold {captures} of {size_phrase(histories)}.", {}, None
    )
    return Document(
        f"Capture histories: {histories.origin.name}",
        sections,
        histories.origin.warnings,
        fieldwork_charts(histories.origin.fieldwork) + study_charts(study),
    )


VIEWS = Views[Expectations](
    _payload,
    lambda study: (columns_of(OccasionRow), as_records(occasion_rows(study.histories), OccasionRow)),
    _document,
)
