"""Survival as one number, in words and by group."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ucarepy.analyses.survival import Survival
from ucarepy.data.histories import Histories
from ucarepy.data.timing import UNDATED
from ucarepy.reports.cells import fixed
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE

SHORT_STUDY = "The study is too short to follow established animals, so this is survival just after marking."
_MOST_GROUPS_SHOWN = 12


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
        return "Survival cannot be estimated apart from capture."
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


def group_table(rows: Sequence[Survival], beside: Mapping[str, Sequence[str]] | None = None) -> list[Block]:
    """`rows` start with that of all the groups. `beside` has further columns, by their headings."""
    overall, *groups = rows
    if not any(row.estimate for row in groups):
        return []
    if len(groups) > _MOST_GROUPS_SHOWN:
        return [Paragraph("The JSON has the survival of each group.", "note")]
    beside = beside or {}
    cells = [
        [row.group or "", with_interval((row.estimate, row.lower, row.upper), digits_of(overall)), *more]
        for row, *more in zip(groups, *beside.values(), strict=True)
    ]
    return [Table(["Group", f"Survival {per(overall.unit)}", *beside], cells)]
