"""The day of each row of a long table. A date that could be read in two ways is refused."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ucarepy.arrays import Bools, Ints, distinct_rows
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.dates import parse_date, period_number
from ucarepy.formats.options import CALENDAR_PERIODS, DATE_ORDERS, ReadOptions
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import Table
from ucarepy.wording import quoted

_MOST_YEARS_APART = 12
_DAY_ZERO = np.datetime64("0000-12-31")
DATE_PARTS = {
    **dict.fromkeys(("y", "yy", "yyyy", "yr", "year", "jahr", "année", "annee", "año", "ano", "jaar"), "y"),
    **dict.fromkeys(("m", "mm", "mo", "mon", "month", "monat", "mois", "mes", "maand"), "m"),
    **dict.fromkeys(("d", "dd", "dy", "day", "tag", "jour", "día", "dia", "dag"), "d"),
}


def joined_date(columns: Sequence[Column]) -> tuple[Column, str | None]:
    """Dates from a year, a month and perhaps a day; and their order, if the headings give it."""
    if len(columns) == 1:
        return columns[0], None
    kinds = "".join(DATE_PARTS.get(re.sub(r"[\W\d_]", "", column.name.casefold()), "?") for column in columns)
    order = "ymd" if sorted(kinds) in (["m", "y"], ["d", "m", "y"]) else None
    if order:
        columns = [columns[kinds.index(kind)] for kind in order if kind in kinds]
    rows, which = distinct_rows([column.index for column in columns], len(columns[0].index))
    texts = ["-".join(re.sub(r"[.,]0+$", "", column[row]) for column in columns) for row in rows.tolist()]
    return Column(texts, which, ", ".join(column.title for column in columns)), order


def readings_of(column: Column, order: str | None, unit: str) -> dict[str, list[date | None]]:
    """Its values under each order that reads the most of them. The likeliest comes first."""
    if all(re.match("[0-9]{4}-", text) for text in column.values):
        order = "ymd"
    texts = _spelled_out(column) or column.values
    readings = {
        o: [parse_date(text, o, unit, column.epoch) for text in texts]
        for o in ([order] if order else DATE_ORDERS)
    }
    read = {o: [day for day in days if day] for o, days in readings.items()}
    # A mistyped day such as 38 can pass for a year.
    past = [
        o for o, days in read.items() if len(days) > len(texts) / 2 and max(days) <= date.today()
    ] or list(read)
    best = [o for o in past if len(read[o]) == max(len(read[other]) for other in past)]
    best.sort(key=lambda o: (o == "ymd", len({(day.year, day.month) for day in read[o]})))
    return {o: readings[o] for o in best}


def _spelled_out(column: Column) -> list[str] | None:
    """Numbers such as 60221 as 06-02-21, if they are not a spreadsheet's count of days.

    Such a count does not reach the future, and its last two digits are no run of years.
    """
    numbers = [text for text in column.values if re.fullmatch("[0-9]{5,6}", text)]
    if len(numbers) < 0.9 * len(column.values):
        return None
    texts = [
        re.sub("^(..)(..)(..)$", r"\1-\2-\3", text.zfill(6)) if text.isdigit() else text
        for text in column.values
    ]
    today = (date.today() - column.epoch).days
    years = {int(text[-2:]) for text in numbers}
    has_few_years = 3 * len(years) <= len(numbers) and max(years) - min(years) <= _MOST_YEARS_APART
    is_no_count = has_few_years or 2 * sum(int(text) > today for text in numbers) > len(numbers)
    can_be_read = any(
        sum(parse_date(text, o, "day") is not None for text in texts) >= 0.9 * len(texts) for o in DATE_ORDERS
    )
    return texts if is_no_count and can_be_read else None


def last_days(column: Column, days: Ints) -> Ints:
    """The last that each row can mean, where some give only a year or a month."""

    def lacks(unit: str) -> Bools:
        is_vague = [all(parse_date(t, o, unit, column.epoch) is None for o in DATE_ORDERS) for t in texts]
        return np.asarray(np.array(is_vague)[column.index])

    def end_of(unit: str) -> Ints:
        following = (_DAY_ZERO + days).astype(f"datetime64[{unit}]") + 1
        return np.asarray((following.astype("datetime64[D]") - _DAY_ZERO).astype(np.int64) - 1)

    texts = _spelled_out(column) or column.values
    return np.where(lacks("day"), np.where(lacks("month"), end_of("Y"), end_of("M")), days)


def days_in(table: Table, column: Column, order: str | None, options: ReadOptions) -> Ints:
    """Counted from year 1."""
    unit = "month" if options.year_starts else options.period if options.period in CALENDAR_PERIODS else "day"
    readings = readings_of(column, order or options.date_order, unit)
    if options.recovered is not None:  # Its day decides on which side of an occasion a recovery falls.
        unit = "day"
    is_bad = np.array([day is None for day in next(iter(readings.values()))])
    table.refuse_cells(
        column,
        is_bad[column.index],
        "{cell} is not a date written like the others",
        "Write dates as 2020-04-03.",
    )
    days, *rivals = ([day for day in each if day] for each in readings.values() if all(each))
    for other_days in rivals:
        pairs = zip(days, other_days, strict=True)
        differs = np.array([period_number(a, unit) != period_number(b, unit) for a, b in pairs])
        if differs.any():
            value = int(column.index[differs[column.index].argmax()])
            cause = f"the date {quoted(column.values[value])} may be {days[value]} or {other_days[value]}"
            suggestions = [Suggestion({"date_order": each}) for each in readings]
            raise suggesting(
                InputError(cause, "", table.first_line(column.index == value)),
                suggestions,
                "See --date-order.",
            )
    return np.array([day.toordinal() for day in days])[column.index]
