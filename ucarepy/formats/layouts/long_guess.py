"""The options that might read a table of captures: a time, and an id that behaves like one."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ucarepy.arrays import Ints, distinct_rows
from ucarepy.data.labels import sorting_positions
from ucarepy.data.numerals import NO_VALUE
from ucarepy.data.plausibility.of_rows import RECOVERED
from ucarepy.errors import Suggestion
from ucarepy.formats.dates import parse_date
from ucarepy.formats.layouts.long_dates import DATE_PARTS, joined_date, readings_of
from ucarepy.formats.options import DATE_ORDERS
from ucarepy.formats.tables.cells import symbol_of
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import names, names_only
from ucarepy.formats.tables.table import Table, whole_number
from ucarepy.formats.visits import likely_periods
from ucarepy.wording import listing

_SAMPLE = 2_000
_MOST_YEARS = 55
_MOST_PAIRS = 5
"""For each row, under an id that no heading vouches for. That is about eleven captures of each animal."""
_SURELY = 3
"""The rank of a column of dates or years."""


def long_suggestions(table: Table, columns: list[Column]) -> list[Suggestion] | None:
    """None unless a column that repeats stands beside a time. Empty if no such column is a likely id."""
    for parts in _times_in(columns):
        in_date = {part.position for part in parts}
        others = [
            c for c in columns if _time_rank(c) < 2 and not _is_date_part(c) and c.position not in in_date
        ]
        moment, is_surely_time = _moments(parts), len(parts) > 1 or _time_rank(parts[0]) > 1
        if not (recurring := _recurring(table, others, moment, is_surely_time)):
            continue
        flags = {
            flag: column.label
            for flag in ("seen", "dead")
            for column in reversed(columns)
            if names_only(column.name, flag) and 1 < len(column.values) <= 3
        }
        ids = [c for c in recurring if _is_named_id(c) or _behaves_like_an_id(c, moment, others)]
        if len(ids) > 1 and not _is_named_id(ids[0]):
            ids.sort(key=lambda c: (not _is_a_code(c), -_sameness(c, moment, others)))
        times = list(_time_options(_of_live_rows(parts, columns)))
        pairs = [(each, time) for each in ids[:1] for time in times] + [
            (each, time) for each in ids[1:2] for time in times[:1]
        ]
        return [Suggestion({"id": each.label, **time, **flags}) for each, time in pairs]
    return None


def what_it_seems(table: Table) -> str:
    """For a table with times of which no reading is sound."""
    times = [each for each in _times_in(table.free) if len(each) > 1 or _is_a_date(each[0])]
    dates = [each for each in times if not any(each[0] in other for other in times if len(other) > len(each))]
    found = [
        f"Each row has its own {column.title}: if that is the animal, these are {len(table):,} animals with "
        "one row each, and so no recaptures."
        for column in table.free
        if len(column.values) == len(table) > 10 and _is_a_code(column) and not _time_rank(column) > 1
    ][:1]
    if len(dates := sorted(dates, key=lambda parts: parts[0].position)) > 1:
        found.append(
            f"The rows hold several dates: {listing((each[-1].title for each in dates), 6)}. If those are "
            "encounters, give each a row of its own, with one column for the date and one that marks any "
            "dead."
        )
    return " ".join(found)


def _is_a_date(column: Column) -> bool:
    """Or a year. A mere number of a session or night is neither."""
    return _time_rank(column) > 1 and (_are_dates(column.values[:_SAMPLE]) or _are_years(column))


def has_times(columns: Sequence[Column]) -> bool:
    return any(len(parts) > 1 or _time_rank(parts[0]) >= _SURELY for parts in _times_in(columns))


def _times_in(columns: Sequence[Column]) -> list[list[Column]]:
    """Each is one column, or the parts of a date. The surest comes first."""
    times = [_date_parts(column, columns) for column in columns]
    ranks = [_SURELY + 2 if len(parts) > 1 else _time_rank(parts[0]) for parts in times]
    return [times[i] for i in np.argsort(np.negative(ranks), kind="stable") if ranks[i]]


def _of_live_rows(parts: list[Column], columns: list[Column]) -> list[Column]:
    """The dead are found at any time of year, and would hide the seasons of the fieldwork."""
    for column in (each for each in columns if len(each.values) <= 30):
        if 0 < (is_dead := column.holds_any(RECOVERED | {"DEAD"})).mean() < 0.5:
            return [each.take(~is_dead) for each in parts]
    return parts


def _moments(parts: list[Column]) -> Ints:
    """Of each row: its day if it has a date, or else the place of its time among the others."""
    column, order = joined_date(parts)
    if len(parts) > 1 or _are_dates(column.values[:_SAMPLE]):
        dates = next(iter(readings_of(column, order, "month").values()))
        days = np.array([day.toordinal() if day else 0 for day in dates])
        return np.where(days > 0, days, days.max())[column.index]
    return np.argsort(sorting_positions(column.values))[column.index]


def _are_years(column: Column) -> bool:
    """Ring numbers can look like years, but there are more of them."""
    if len(column.values) > _MOST_YEARS:
        return False
    is_given = ~column.holds_any(NO_VALUE)
    return bool(column.where(lambda value: 1900 <= whole_number(value) <= 2100).sum() > 0.9 * is_given.sum())


def _time_rank(column: Column) -> int:
    """How surely a column holds the time of a capture: 0 for not at all."""
    values = [value for value in column.values[:_SAMPLE] if value.upper() not in NO_VALUE]
    if len(values) < 2 or (names(column.name, "id", "place") and not names(column.name, "occasion")):
        return 0
    is_named = names(column.name, "occasion", "date")
    if _are_dates(values) or _are_years(column):
        if not is_named and names(column.name, "animal", "trait"):
            return 0
        is_of_marking = re.search("ring|band|mark|tag|birth|born|hatch|cohort|first", column.name.casefold())
        return 2 if is_of_marking else _SURELY + is_named + 2 * _are_dates(values)
    are_numbered = all(re.fullmatch("[^0-9]{0,9}[0-9]{1,8}", value) for value in values)
    if is_named:
        return 3 if are_numbered and names(column.name, "occasion") else 2
    return int(
        are_numbered and len(values) > 2 and "0" not in values and not names(column.name, "animal", "trait")
    )


def _are_dates(values: list[str]) -> bool:
    written_out = [value for value in values if not re.fullmatch("[0-9.,]{1,7}", value) and len(value) > 5]
    parsed = (any(parse_date(value, order, "month") for order in DATE_ORDERS) for value in written_out[:50])
    return len(written_out) >= 0.7 * len(values) and sum(parsed) >= 0.7 * min(len(written_out), 50)


def _is_date_part(column: Column) -> bool:
    return len(column.name) > 2 and column.name.casefold() in DATE_PARTS.keys() - {"tag"}


def _date_parts(when: Column, columns: Sequence[Column]) -> list[Column]:
    """For a column of years: its month and day, by their headings or else as its neighbours."""

    def counts_to(column: Column, most: int) -> bool:
        return float(np.mean(column.where(lambda value: 1 <= whole_number(value) <= most))) > 0.9

    if not _are_years(when):
        return [when]
    named = {
        DATE_PARTS.get(c.name.casefold()): c
        for c in columns
        if c is when or (len(c.values) <= 40 and counts_to(c, 31))
    }
    if named.get("y") is when and "m" in named:
        return [when, named["m"], *[named[kind] for kind in "d" if kind in named]]
    at = {
        column.position: column
        for column in columns
        if not names(column.name, "animal", "id", "place", "trait")
    }
    for side in (1, -1):
        near = [at[place] for place in (when.position + side, when.position + 2 * side) if place in at]
        is_short = len(near) == 2 and all(len(column.values) <= 40 for column in near)
        if (
            is_short
            and all(counts_to(each, 31) for each in near)
            and any(counts_to(each, 12) for each in near)
        ):
            return sorted([when, *near], key=lambda column: column.position)
    return [when]


def _time_options(parts: list[Column]) -> Iterator[dict[str, Any]]:
    column, order = joined_date(parts)
    values = [value for value in column.values[:_SAMPLE] if value.upper() not in NO_VALUE]
    if len(parts) == 1 and (
        _are_years(column) or not (_are_dates(values) or names_only(column.name, "date"))
    ):
        yield {"occasion": column.label}
        return
    name = ",".join(part.label for part in parts)
    for unit in ("day", "month"):
        dates = next(iter(readings_of(column, order, unit).values()))
        days = np.unique([day.toordinal() for day in dates if day])
        if len(days) > max(1, len(values) / 2) or (len(days) > 1 and sum(map(bool, dates)) > len(values) / 2):
            for period in likely_periods(days):
                yield {"date": name} | (
                    period if unit == "day" or period["period"] == "year" else {"period": "month"}
                )
            return
    yield from [{"occasion": name}] * (len(parts) == 1)


def _is_named_id(column: Column) -> bool:
    return (names(column.name, "animal", "id") and not names(column.name, "trait")) or names_only(
        column.name, "animal"
    )


def _recurring(table: Table, columns: list[Column], moment: Ints, is_surely_time: bool) -> list[Column]:
    """The columns that could be of animals that come back on other rows, the likeliest first."""

    def repeats(column: Column) -> bool:
        named = column.take(~column.holds_any(NO_VALUE))
        return len(named.values) < len(named.index)

    def pairs(column: Column) -> int:
        return len(distinct_rows([column.index, moment], len(table))[0])

    def is_unique(column: Column) -> bool:
        is_row_number = column.values[:3] == ["1", "2", "3"] and column.values[-1] == str(len(table))
        return not repeats(column) and not is_row_number

    possible = [c for c in columns if not names(c.name, "place", "trait", "dead") or names(c.name, "animal")]
    possible = [
        c
        for c in possible
        if len(table) < 10
        or (len(c.values) > 2 and not all(map(symbol_of, c.values)))
        or names_only(c.name, "id")
    ]
    possible.sort(key=lambda column: len(column.values), reverse=True)
    named = [c for c in possible if names(c.name, "animal")] or [c for c in possible if names(c.name, "id")]
    if any(names(column.name, "animal") and is_unique(column) for column in named):
        return []
    if found := [c for c in named if repeats(c) and (is_surely_time or pairs(c) > 0.8 * len(table))]:
        return [c for c in found if 2 * len(c.values) > len(found[0].values)]
    # With no heading to go by: many values, each on several rows, but seldom twice at one time.
    return [
        column
        for column in possible
        if len(column.values) >= 5
        and not any(re.fullmatch(r"-?[0-9]*[.,][0-9]+", value) for value in column.values[:_SAMPLE])
        and not all(map(symbol_of, column.values))
        and len(column.values) < 0.95 * pairs(column)
        and pairs(column) > (0.3 if is_surely_time else 0.8) * len(table)
    ]


def _alike(*keys: Ints) -> float:
    """The pairs of rows that agree in all of these."""
    rows = np.bincount(distinct_rows(list(keys), len(keys[0]))[1])
    return float(rows @ (rows - 1.0) / 2)


def _is_a_code(column: Column) -> bool:
    """Text, or numbers too long to be measurements."""
    numbers = np.array([whole_number(value) for value in column.values[:_SAMPLE]])
    return bool(np.isnan(numbers).mean() > 0.9 or np.nanmedian(numbers) >= 1e4)


def _sameness(column: Column, moment: Ints, others: Sequence[Column]) -> float:
    """How much else the rows with one value share. A measurement pairs other animals too, and has blanks."""
    is_named = ~column.holds_any(NO_VALUE)
    own, keys = column.index[is_named], [moment, *(c.index for c in others if c.position != column.position)]
    return float(sum(_alike(own, key[is_named]) for key in keys) / _alike(own) - 5 * np.mean(~is_named))


def _behaves_like_an_id(column: Column, moment: Ints, others: Sequence[Column]) -> bool:
    """Rows with the same measurement are paired by chance, whatever their times and their other columns."""
    is_named = ~column.holds_any(NO_VALUE)
    if is_named.mean() < 0.7 or re.fullmatch("[0-9]{1,2}(:[0-9]{2}){1,2}", column[int(is_named.argmax())]):
        return False  # Notes, or times of day.
    column, moment = column.take(is_named), moment[is_named]
    rows, numbers = len(moment), np.array([whole_number(value) for value in column.values[:_SAMPLE]])
    pairs, all_pairs = _alike(column.index), rows * (rows - 1) / 2
    if rows < 20 or _is_a_code(column):
        return len(column.values) >= min(20, rows / 4) and pairs <= _MOST_PAIRS * rows
    if pairs > _MOST_PAIRS * rows or pairs < 10:
        return False
    for length in (1, 30, 365, np.ptp(moment) // 3 + 1):
        period = (moment - moment.min()) // length
        by_chance = pairs * _alike(period) / all_pairs
        together = _alike(column.index, period)
        if min(together, by_chance) < max(together, by_chance) / 2 - 2 * by_chance**0.5 - 1:
            return True
    for other in (each for each in others if each.position != column.position):
        by_chance = _alike(other.index[is_named]) / all_pairs
        is_fixed = _alike(column.index, other.index[is_named]) / pairs > 1 - (1 - by_chance) / 4
        if by_chance < 0.7 and is_fixed and len(other.values) <= len(column.values):
            return True
    # Numbers that are given out in turn leave no holes, where measurements thin out towards their ends.
    known = np.sort(numbers[~np.isnan(numbers)])
    return bool(len(known) >= 40 and np.mean(np.diff(known) == 1) > 0.97)
