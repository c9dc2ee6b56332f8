"""The occasion of each row of a long table, from a number or a date."""

import re
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ucarepy.arrays import Bools, Ints, distinct_rows
from ucarepy.data.labels import Label
from ucarepy.data.limits import MAX_OCCASIONS
from ucarepy.data.numerals import NO_VALUE
from ucarepy.data.origin import EMPTY_OCCASIONS, Fieldwork
from ucarepy.data.timing import GIVEN, UNDATED, Timing
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.layouts.long_dates import DATE_PARTS, days_in, joined_date, last_days
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.periods import Periods, doubt_about_cuts, first_month, other_cuts, periods_of
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import names
from ucarepy.formats.tables.selection import claim_recovered, column_names
from ucarepy.formats.tables.table import Table, whole_number
from ucarepy.formats.visits import season_of
from ucarepy.wording import count_of, listing, quoted


@dataclass(frozen=True)
class Occasions:
    labels: tuple[str, ...]
    timing: Timing
    of_row: Ints
    moment: Ints
    """Puts the rows of one occasion in order. With dates, it is the day."""
    periods: Periods
    is_recovery: Bools
    """Such rows make no occasion, and `of_row` says nothing of them."""
    fieldwork: Fieldwork | None = None

    def years(self, options: ReadOptions) -> Ints:
        """Of each row's date, or of the start of its season."""
        days, place = np.unique(self.moment, return_inverse=True)
        return season_of(days, first_month(options))[place]


def claim_occasions(table: Table, options: ReadOptions) -> Occasions:
    """Rows with no time are dropped."""
    headings = [column.name for column in table.columns]
    wanted = column_names(options.occasion if options.period is None else options.date, headings)
    drop_blanks(
        table,
        wanted,
        NO_VALUE,
        "occasion" if options.period is None else "date",
        "If it is that of the row above, fill it down.",
    )
    columns = [table.find(name) for name in wanted]
    is_recovery = claim_recovered(table, options)
    if options.period is None:
        if options.gap is not None or options.year_starts is not None:
            raise InputError("--gap and --year-starts are for dates", "Give --date with --period.")
        table.claim(columns, "occasions")
        if len(columns) > 1:
            return _by_visit(table, columns, is_recovery, options)
        prefix, number = _occasion_numbers(table, columns[0])
        return _of_live_rows(partial(_by_number, prefix, options), table, columns[0], number, is_recovery)
    table.claim(columns, f"occasions (by {options.period})")
    column, order = joined_date(columns)
    day = days_in(table, column, order, options)
    if is_recovery.any():
        day = np.where(is_recovery, last_days(column, day), day)
    return _of_live_rows(partial(_by_date, options), table, column, day, is_recovery)


def _of_live_rows(
    cut: Callable[[Table, Column, Ints], Occasions],
    table: Table,
    column: Column,
    moment: Ints,
    is_recovery: Bools,
) -> Occasions:
    if not is_recovery.any():
        return cut(table, column, moment)
    live, is_live = replace(table), ~is_recovery  # It shares the table's notes and warnings.
    live.keep(is_live)
    occasions = cut(live, column.take(is_live), moment[is_live])
    of_row = np.zeros(len(table), dtype=np.int64)
    of_row[is_live] = occasions.of_row
    return replace(occasions, of_row=of_row, moment=moment, is_recovery=is_recovery)


def _by_number(prefix: str, options: ReadOptions, table: Table, column: Column, number: Ints) -> Occasions:
    used, place = np.unique(number, return_inverse=True)
    unit = "year" if _are_years(used) else UNDATED
    return _occasions(table, column, Periods(used, lambda n: f"{prefix}{n}", unit), place, number, options)


def _by_visit(table: Table, columns: Sequence[Column], is_recovery: Bools, options: ReadOptions) -> Occasions:
    """A robust design: one column numbers the primary periods, and the other the visits within each."""
    if len(columns) > 2 or is_recovery.any():
        raise InputError(
            "--occasion takes one column; or, for a robust design with no recoveries, two",
            "For a date in several columns, give --date with --period.",
        )
    (prefix, period), (_, visit) = (_occasion_numbers(table, column) for column in columns)
    for column, number in zip(columns, (period, visit), strict=True):
        _warn_of_stray(table, column, stray_row(number, np.unique(number)))
    gaps = np.diff(used := np.unique(period))
    if gaps.max(initial=1) > 1 and not _are_years(period) and options.intervals is None:
        table.warnings.append(
            f"The intervals follow the periods' numbers, so that after {used[gaps.argmax()]} is "
            f"{gaps.max():,} units long. If it is not, give --intervals."
        )
    rows, place = distinct_rows([period, visit], len(table))
    labels = [f"{prefix}{period[row]}_{visit[row]}" for row in rows]
    unit = "year" if _are_years(period) else GIVEN
    periods = Periods(np.arange(len(rows)), labels.__getitem__, unit, period[rows].astype(np.float64))
    return _occasions(table, columns[0], periods, place, place, options)


def _are_years(numbers: Ints) -> bool:
    return bool(numbers.min() >= 1800 and numbers.max() < 2200)


def _by_date(options: ReadOptions, table: Table, column: Column, day: Ints) -> Occasions:
    days, place = np.unique(day, return_inverse=True)
    periods = periods_of(days, options)
    table.notes += [periods.note] if periods.note else []
    occasions = _occasions(table, column, periods, place, day, options)
    captures = np.bincount(place)
    fieldwork = periods.fieldwork(days, captures)
    if doubt := doubt_about_cuts(days, periods, options):
        table.doubts.append(doubt[0])
        fieldwork = replace(fieldwork, clusters=doubt[1])
    else:
        table.warnings += other_cuts(days, periods, options)
    by_occasion = np.bincount(occasions.of_row)
    if options.period == "visit" and by_occasion.min() <= min(2, np.median(by_occasion) / 15):
        row = int(np.argmax(occasions.of_row == by_occasion.argmin()))
        table.warnings.append(
            f"Is {quoted(column[row])} on line {table.line_of(row)} mistyped? It makes a visit with "
            "hardly any captures."
        )
    return replace(occasions, fieldwork=fieldwork)


def drop_blanks(
    table: Table, wanted: Sequence[Label], blanks: Set[str], what: str, if_many: str | None
) -> None:
    """The rows on which any of these columns has no value. With a remedy for it, many are refused."""
    is_blank = np.any([table.find(name).holds_any(blanks) for name in wanted], axis=0)
    if if_many and is_blank.sum() > max(3, len(table) / 10):
        table.refuse_cells(table.find(wanted[0]), is_blank, f"the row has no {what}", if_many)
    if is_blank.any():
        lines = table.lines[is_blank].tolist()
        where = f"{'line' if len(lines) == 1 else 'lines'} {listing(lines, 10)}"
        table.warnings.append(f"Dropped {count_of(len(lines), 'row')} with no {what}. See {where}.")
        table.keep(~is_blank)


def numbering_columns(table: Table, options: ReadOptions) -> tuple[list[Column], list[Column]]:
    """Those of `--occasion`; and the unused ones that number some kind of occasion too."""
    own = column_names(options.occasion, [column.name for column in table.columns])
    if not own or options.marks_recoveries:
        return [], []
    has_months = any(DATE_PARTS.get(column.name.casefold()) == "m" for column in table.columns)
    kinds = ["occasion"] if has_months else ["occasion", "date"]
    others = [
        column
        for column in table.free
        if names(column.name, *kinds) and all(re.fullmatch("[^0-9]{0,9}[0-9]{1,4}", v) for v in column.values)
    ]
    return list(map(table.find, own)), others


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
    table: Table, column: Column, periods: Periods, place: Ints, moment: Ints, options: ReadOptions
) -> Occasions:
    """Every period from first to last; or only those with a row. `place` is each row's among the periods'
    days.
    """
    number, used = periods.number[place], np.unique(periods.number)
    size, stray = int(used[-1] - used[0]) + 1, stray_row(number, used)
    skips_empty = periods.times is not None or (options.drop_empty_occasions and size > MAX_OCCASIONS)
    if size > MAX_OCCASIONS and not skips_empty:
        limit = f"{size:,} occasions, and the limit is {MAX_OCCASIONS:,}"
        if stray is not None:
            remedy = "Correct it if it is mistyped, or use longer periods."
            table.refuse_cells(
                column, number == number[stray], f"{{cell}} stretches the study to {limit}", remedy
            )
        choices = (
            "Use --period survey or longer periods." if options.period else "Number the occasions from 1."
        )
        raise suggesting(
            InputError(f"the study spans {limit}", choices), [Suggestion({"drop_empty_occasions": True})]
        )
    _warn_of_stray(table, column, stray)
    if len(used) > MAX_OCCASIONS:
        raise InputError(
            f"there are {len(used):,} occasions, and the limit is {MAX_OCCASIONS:,}", "Use longer periods."
        )
    kept, labels, timing = periods.occasions(skips_empty)
    if len(kept) > len(used):
        table.warnings.append(f"{count_of(len(kept) - len(used), 'occasion')} {EMPTY_OCCASIONS}")
    return Occasions(
        labels, timing, np.searchsorted(kept, number), moment, periods, np.zeros(len(table), dtype=bool)
    )


def _warn_of_stray(table: Table, column: Column, row: int | None) -> None:
    if row is not None:
        table.warnings.append(
            f"Is {quoted(column[row])} on line {table.line_of(row)} mistyped? It is far from the rest."
        )


def stray_row(number: Ints, used: Ints) -> int | None:
    """One of a very few rows that a long gap parts from all the others."""
    gaps = np.diff(used)
    if not len(gaps) or gaps.max() <= max(5, (used[-1] - used[0]) / 2):
        return None
    beyond = number > used[gaps.argmax()]
    fewer = beyond if 2 * beyond.sum() <= len(number) else ~beyond
    return int(fewer.argmax()) if fewer.sum() <= max(2, len(number) / 100) else None
