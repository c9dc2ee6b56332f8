"""Survival as one number, in words and by group."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ucarepy.analyses.survival import NEW, Survival, SurvivalBy
from ucarepy.data.histories import Histories
from ucarepy.data.timing import UNDATED
from ucarepy.models.core.estimates import Estimate
from ucarepy.reports.cells import fixed
from ucarepy.reports.charts.estimates import draw_intervals
from ucarepy.reports.document import Block, Chart, Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE

SHORT_STUDY = "The study is too short to follow established animals, so this is survival just after marking."
_MOST_GROUPS_SHOWN, _MOST_ROWS, _MOST_DRAWN = 12, 24, 16


def digits_of(row: Survival) -> int:
    """Two, or as many more as it takes to show the interval, as for survival per day."""
    width = (row.upper or 1) - (row.lower or 0)
    return int(np.clip(np.ceil(-np.log10(max(width, 1e-9) / 3)), 2, 7))


def with_interval(values: Sequence[float | None], digits: int) -> str:
    estimate, lower, upper = (fixed(value, digits) for value in values)
    return f"{estimate} ({lower} to {upper})" if lower else estimate or UNTESTABLE


def per(unit: str) -> str:
    return "per interval" if unit == UNDATED else f"per {unit}"


def survival_sentence(row: Survival) -> str:
    if row.estimate is None:
        return "Survival cannot be estimated apart from the other rates."
    estimate, lower, upper = (fixed(value, digits_of(row)) for value in (row.estimate, row.lower, row.upper))
    interval = f"95% interval {lower} to {upper}" if lower else "on a boundary, with no interval"
    return f"Survival is {estimate} {per(row.unit)} ({interval})."


def return_sentences(row: Survival, histories: Histories) -> Iterator[str]:
    if row.return_rate is None:
        return
    yield f"As a check, established animals were seen again after {row.return_rate:.0%} of their releases."
    if row.upper and row.upper ** np.abs(np.diff(histories.times)).min() < row.return_rate:
        yield "So those that are recaptured survive better than this mean: look at survival by age and time."


def apparent_sentence(rows: Sequence[Survival], digits: int) -> list[str]:
    """To follow a true survival."""
    return [
        "That is true survival. Apparent survival, which counts emigration as death, is "
        f"{with_interval((row.estimate, row.lower, row.upper), digits)}."
        for row in rows[:1]
    ]


def _cell(row: Survival | SurvivalBy | None, digits: int) -> str:
    return with_interval((row.estimate, row.lower, row.upper), digits) if row else UNTESTABLE


def first_sentence(rows: Sequence[SurvivalBy], digits: int) -> list[str]:
    first = [row for row in rows if (row.group, row.state, row.status) == (None, None, NEW)]
    return [f"In the first interval after marking it is {_cell(row, digits)}." for row in first]


def survival_table(
    rows: Sequence[Survival], by: Sequence[SurvivalBy], plain: Mapping[str | None, str] | None = None
) -> list[Block]:
    """By group and state. `rows` start with that of all the animals, and `plain` has a cell by group."""
    overall, *groups = rows
    later: dict[tuple[str | None, str | None], Survival | SurvivalBy] = {
        (row.group, row.state): row for row in by if row.state and row.status != NEW
    }
    later |= {(row.group, None): row for row in groups if any(each.estimate for each in groups)}
    first, notes = {(row.group, row.state): row for row in by if row.status == NEW}, list[Block]()
    order = [None, *(row.group for row in groups)]
    places = sorted(later, key=lambda place: (order.index(place[0]), place[1] is not None))
    if len(groups) > _MOST_GROUPS_SHOWN or len(places) > _MOST_ROWS:
        places = [(group, state) for group, state in places if group is None]
        notes.append(Paragraph("The JSON has the survival of each group.", "note"))
    digits, has_groups = digits_of(overall), any(group for group, _ in places)
    cells = [
        [
            group or ("all" if has_groups else ""),
            state or "",
            _cell(later[group, state], digits),
            _cell(first.get((group, state)), digits) if first else "",
            plain[group] if plain and not state else "",
        ]
        for group, state in places
    ]
    columns = ["Group", "State", f"Survival {per(overall.unit)}", "First interval", "Plain model"]
    table = Table(columns, cells, 2).compact()
    return [table if has_groups else table.select(range(1, len(table.columns))), *notes] if cells else notes


def survival_by_charts(rows: Sequence[SurvivalBy]) -> list[Chart]:
    """Of the finest distinctions that there are, if those go beyond the groups."""
    has_groups, has_states = any(row.group for row in rows), any(row.state for row in rows)
    statuses = {None: "", NEW: "first interval", "later": "later"}
    named = [
        (
            ", ".join(filter(None, [row.group, row.state and f"state {row.state}", statuses[row.status]])),
            Estimate("phi", row.estimate, None, row.lower, row.upper),
        )
        for row in rows
        if (bool(row.group), bool(row.state)) == (has_groups, has_states) and (row.state or row.status)
    ]
    if not 0 < len(named) <= _MOST_DRAWN:
        return []
    draw = partial(draw_intervals, named, f"Survival {per(rows[0].unit)}")
    return [Chart("Survival of each kind of animal", "With 95% intervals.", draw)]
