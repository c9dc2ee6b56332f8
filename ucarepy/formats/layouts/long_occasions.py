"""The occasion of each row of a long table, from a number or a date."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ucarepy.arrays import Ints, distinct_rows
from ucarepy.data.labels import Label
from ucarepy.data.limits import MAX_OCCASIONS
from ucarepy.data.origin import EMPTY_OCCASIONS
from ucarepy.data.timing import UNDATED, Timing
from ucarepy.errors import InputError
from ucarepy.formats.dates import parse_date, period_label, period_number
from ucarepy.formats.options import DATE_ORDERS, ReadOptions, as_list
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import Table, whole_number
from ucarepy.wording import count_of, quoted

_PARTS = {
    **dict.fromkeys(("y", "yy", "yyyy", "yr", "year"), "y"),
    **dict.fromkeys(("m", "mm", "mo", "mon", "month"), "m"),
    **dict.fromkeys(("d", "dd", "dy", "day"), "d"),
}


@dataclass(frozen=True)
class Occasions:
    labels: tuple[str, ...]
    timing: Timing
    of_row: Ints
    moment: Ints
    """Puts the rows of one occasion in order."""


def claim_occasions(table: Table, options: ReadOptions) -> Occasions:
    if options.period is None:
        column = table.find(options.occasion or "")
        table.claim([column], "occasions")
        prefix, number = _occasion_numbers(table, column)
        unit = "year" if number.min() >= 1800 and number.max() < 2200 else UNDATED
        return _occasions(table, column, number, number, unit, lambda n: f"{prefix}{n}", options)
    columns = [table.find(name) for name in date_columns(options, [column.name for column in table.columns])]
    table.claim(columns, f"occasions (by {options.period})")
    column, order = (columns[0], None) if len(columns) == 1 else _joined_date(columns)
    unit = "day" if options.period == "survey" else options.period
    day = _days_in(table, column, unit, order or options.date_order)
    days, place = np.unique(day, return_inverse=True)
    number = np.array([period_number(date.fromordinal(each), unit) for each in days.tolist()])[place]
    return _occasions(table, column, number, day, unit, lambda n: period_label(n, unit), options)


def date_columns(options: ReadOptions, headings: list[str]) -> list[Label]:
    """One, or several such as year,month,day."""
    if isinstance(options.date, str):
        is_heading = options.date.casefold() in map(str.casefold, headings)
        return [options.date] if is_heading else list(options.date.split(","))
    return as_list(options.date)


def _joined_date(columns: Sequence[Column]) -> tuple[Column, str | None]:
    """Dates from a year, a month and perhaps a day; and their order, if the headings give it."""
    kinds = "".join(_PARTS.get(re.sub("[^a-z]", "", column.name.casefold()), "?") for column in columns)
    order = "ymd" if sorted(kinds) in (["m", "y"], ["d", "m", "y"]) else None
    if order:
        columns = [columns[kinds.index(kind)] for kind in order if kind in kinds]
    rows, which = distinct_rows([column.index for column in columns], len(columns[0].index))
    texts = ["-".join(re.sub(r"[.,]0+$", "", column[row]) for column in columns) for row in rows.tolist()]
    return Column(texts, which, ", ".join(column.title for column in columns)), order


def _days_in(table: Table, column: Column, period: str, order: str | None) -> Ints:
    """Each row's day, counted from year 1. Refuses dates whose period depends on how they are read."""
    if all(re.match("[0-9]{4}-", text) for text in column.values):
        order = "ymd"
    readings = {
        o: [parse_date(text, o, period) for text in column.values]
        for o in ([order] if order else DATE_ORDERS)
    }
    valid = {o: [day for day in days if day] for o, days in readings.items() if all(days)}
    if not valid:
        bad = np.array([day is None for day in max(readings.values(), key=lambda days: sum(map(bool, days)))])
        cause = "{cell} is not a date written like the others"
        table.refuse_cells(column, bad[column.index], cause, "Write dates as 2020-04-03.")
    (chosen, days), *rivals = valid.items()
    for rival, other_days in rivals:
        pairs = zip(days, other_days, strict=True)
        differs = np.array([period_number(a, period) != period_number(b, period) for a, b in pairs])
        if differs.any():
            value = int(column.index[differs[column.index].argmax()])
            raise InputError(
                f"the date {quoted(column.values[value])} may be {days[value]} or {other_days[value]}",
                f"Add --date-order {chosen} or --date-order {rival}.",
                table.first_line(column.index == value),
            )
    return np.array([day.toordinal() for day in days])[column.index]


def _occasion_numbers(table: Table, column: Column) -> tuple[str, Ints]:
    """Whole numbers, perhaps all after the same word, as in S1, S2, ..."""
    prefix = re.split("[0-9]", column[0])[0].removesuffix("-" if column[0].startswith("-") else "")
    numbers = column.each(
        lambda v: whole_number(v[len(prefix) :]) if v.casefold().startswith(prefix.casefold()) else np.nan
    )
    remedy = "Number the occasions, or for dates give --date with --period."
    table.refuse_cells(column, ~(np.abs(numbers) < 1e15), "the occasion {cell} is not a whole number", remedy)
    return prefix, numbers.astype(np.int64)


def _occasions(
    table: Table,
    column: Column,
    number: Ints,
    moment: Ints,
    unit: str,
    label: Callable[[int], str],
    options: ReadOptions,
) -> Occasions:
    """Every period from first to last; for surveys, or if they are too many, only those with a row."""
    used = np.unique(number)
    size, stray = int(used[-1] - used[0]) + 1, _stray_row(number, used)
    skips_empty = options.period == "survey" or (options.drop_empty_occasions and size > MAX_OCCASIONS)
    if size > MAX_OCCASIONS and not skips_empty:
        limit = f"{size:,} occasions, and the limit is {MAX_OCCASIONS:,}"
        if stray is not None:
            remedy = "Correct it if it is mistyped, or use longer periods."
            raise InputError(
                f"{quoted(column[stray])} stretches the study to {limit}", remedy, table.line_of(stray)
            )
        choices = "use --period survey or longer periods" if options.period else "number the occasions from 1"
        raise InputError(f"the study spans {limit}", f"Add --drop-empty-occasions, or {choices}.")
    if stray is not None:
        table.warnings.append(
            f"Is {quoted(column[stray])} on line {table.line_of(stray)} mistyped? It is far from the rest."
        )
    kept = used if skips_empty else np.arange(used[0], used[-1] + 1)
    if len(kept) > len(used):
        table.warnings.append(f"{count_of(len(kept) - len(used), 'occasion')} {EMPTY_OCCASIONS}")
    if len(kept) > MAX_OCCASIONS:
        raise InputError(
            f"there are {len(kept):,} occasions, and the limit is {MAX_OCCASIONS:,}", "Use longer periods."
        )
    timing = Timing(tuple(kept.astype(np.float64).tolist()), unit)
    return Occasions(tuple(map(label, kept.tolist())), timing, np.searchsorted(kept, number), moment)


def _stray_row(number: Ints, used: Ints) -> int | None:
    """One of a very few rows that a long gap parts from all the others."""
    gaps = np.diff(used)
    if not len(gaps) or gaps.max() <= max(5, (used[-1] - used[0]) / 2):
        return None
    beyond = number > used[gaps.argmax()]
    fewer = beyond if 2 * beyond.sum() <= len(number) else ~beyond
    return int(fewer.argmax()) if fewer.sum() <= max(2, len(number) / 100) else None
