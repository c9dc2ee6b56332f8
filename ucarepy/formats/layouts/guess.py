"""The rule by which a table is read when nobody has said how. A reading needs positive evidence:

1. A heading such as `ch` names a column of histories.
2. Years or dates head columns of capture codes.
3. Failing those, a repeating id beside a time makes a table of captures. That is refused, with the options
   that read it, since only the user can say what an occasion is.
4. Failing that, a numbered series of headings makes a wide table; so does a run of codes with no headings.
   A column whose every cell is shaped like a history holds histories. If two of these compete, it is refused.
"""

import re

import numpy as np

from ucarepy.arrays import distinct_rows
from ucarepy.data.numerals import NO_VALUE
from ucarepy.errors import InputError
from ucarepy.formats.dates import parse_date
from ucarepy.formats.layouts.rmark import named_history_column, rival_history_columns, unnamed_history_columns
from ucarepy.formats.layouts.wide_columns import labelled_series
from ucarepy.formats.options import DATE_ORDERS
from ucarepy.formats.tables.cells import columns_option, symbol_of
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import are_made_up, names, names_only
from ucarepy.formats.tables.table import COUNT_NAMES, Table, whole_number
from ucarepy.wording import listing, shell_word

_SAMPLE = 2_000


def kind_of(table: Table) -> str:
    """Either "rmark" or "wide"."""
    if history := named_history_column(table):
        _refuse_repeated_histories(table, history)
        return "rmark"
    series = labelled_series(table)
    if series and (table.named(*COUNT_NAMES) or all(re.search("(19|20)[0-9]{2}", c.name) for c in series)):
        return "wide"
    in_series = {column.position for column in series}
    histories = [column for column in unnamed_history_columns(table) if column.position not in in_series]
    known = {
        column.position for column in series + [c for c in histories if set("".join(c.values)) <= set("01.")]
    }
    others = [column for column in table.free if column.position not in known]
    if options := long_options(table, others):
        otherwise = (
            f" If each row is an animal, add {columns_option(series or histories[:1])}."
            if series or histories
            else ""
        )
        raise InputError(
            "this looks like a table with one row per capture", f"Try {options}.{otherwise}", table.line_of(0)
        )
    if not series:
        _refuse_rivals(table, histories)
        series = _unlabelled_run(others)
    if series and histories:
        raise InputError(
            f"the captures may be in {histories[0].title}, or in {series[0].title} and the like",
            f"Add {columns_option(histories[:1])}, or name all the occasions, as in "
            f"{columns_option(series)}.",
            table.line_of(0),
        )
    return "rmark" if histories else "wide"


def _refuse_rivals(table: Table, histories: list[Column]) -> None:
    found = {column.position: column for column in [*histories, *rival_history_columns(table)]}
    if len(found) > len(histories):
        raise InputError(
            f"{listing((column.title for column in found.values()), last='or')} may hold the histories",
            f"If so, add {listing((columns_option([column]) for column in found.values()), last='or')}.",
            table.line_of(0),
        )


def _unlabelled_run(columns: list[Column]) -> list[Column]:
    """Three or more neighbouring columns of codes, with misses, and no headings to say what else they are."""
    run: list[Column] = []
    for column in columns:
        if are_made_up([column.name]) and all(map(symbol_of, column.values)):
            run = [*run, column] if run and column.position == run[-1].position + 1 else [column]
            if len(run) > 2 and sum("0" in each.values for each in run) > 1:
                return run
    return []


def long_options(table: Table, columns: list[Column]) -> str | None:
    """The options that would read these columns as a long table, if they have a repeating id and a time."""
    times = sorted((c for c in columns if _time_rank(c)), key=_time_rank, reverse=True)
    for when in times:
        if identity := _identity(table, [c for c in columns if _time_rank(c) < 2 and c is not when], when):
            options = f"--id {identity.argument} {_time_options(when, columns)}"
            for flag in ("seen", "dead"):
                flags = [c for c in columns if names_only(c.name, flag) and 1 < len(c.values) <= 3]
                options += "".join(f" --{flag} {column.argument}" for column in flags[:1])
            return options
    return None


def _time_rank(column: Column) -> int:
    """How surely a column holds the time of a capture: 0 for not at all."""
    values = [value for value in column.values[:_SAMPLE] if value.upper() not in NO_VALUE]
    if len(values) < 2 or (names(column.name, "id", "place") and not names(column.name, "occasion")):
        return 0
    is_named = names(column.name, "occasion", "date")
    if _are_dates(values) or all(1900 <= whole_number(value) <= 2100 for value in values):
        if not is_named and names(column.name, "animal", "trait"):
            return 0
        is_of_marking = re.search("ring|band|mark|tag|birth|born|hatch|cohort|first", column.name.casefold())
        return 2 if is_of_marking else 3 + is_named
    are_numbered = all(re.fullmatch("[^0-9]{0,9}[0-9]{1,8}", value) for value in values)
    if is_named:
        return 3 if are_numbered and names(column.name, "occasion") else 2
    return int(
        are_numbered and len(values) > 2 and "0" not in values and not names(column.name, "animal", "trait")
    )


def _are_dates(values: list[str]) -> bool:
    written_out = [value for value in values if not re.fullmatch("[0-9.,]{1,7}", value) and len(value) > 5]
    parsed = (any(parse_date(value, order, "month") for order in DATE_ORDERS) for value in written_out[:50])
    return len(written_out) >= 0.9 * len(values) and sum(parsed) >= 0.9 * min(len(written_out), 50)


def _identity(table: Table, columns: list[Column], when: Column) -> Column | None:
    """The column of animals, if they come back on other rows."""

    def repeats(column: Column) -> bool:
        named = column.take(~column.holds_any(NO_VALUE))
        return len(named.values) < len(named.index)

    def pairs(column: Column) -> int:
        return len(distinct_rows([column.index, when.index], len(table))[0])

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
        return None
    for column in named:
        if repeats(column) and (_time_rank(when) > 1 or pairs(column) > 0.8 * len(table)):
            return column
    # With no heading to go by: many values, each on several rows, but seldom twice at one time.
    for column in possible:
        is_measured = any(re.fullmatch(r"-?[0-9]*[.,][0-9]+", value) for value in column.values[:_SAMPLE])
        is_varied = len(column.values) >= 5 and not is_measured and not all(map(symbol_of, column.values))
        if is_varied and len(column.values) < 0.95 * pairs(column) and pairs(column) > 0.8 * len(table):
            return column
    return None


def _time_options(when: Column, columns: list[Column]) -> str:
    values = [value for value in when.values[:_SAMPLE] if value.upper() not in NO_VALUE]
    if _are_dates(values) or names_only(when.name, "date"):
        years = {
            day.year
            for value in values
            if (day := parse_date(value, "dmy", "year") or parse_date(value, "mdy", "year"))
        }
        return f"--date {when.argument} --period {'year' if len(years) > 2 else 'survey'}"
    parts = [
        next((c.name for c in columns if c.name.casefold() == part), "") for part in ("year", "month", "day")
    ]
    if all(parts) and when.name == parts[0]:
        return f"--date {shell_word(','.join(parts))} --period {'year' if len(values) > 2 else 'survey'}"
    return f"--occasion {when.argument}"


def _refuse_repeated_histories(table: Table, history: Column) -> None:
    """A table of captures may carry the animal's whole history on each of its rows."""
    captures = history.each(lambda value: len(value) - value.count("0") - value.count("."))
    for column in table.free:
        if names(column.name, "animal", "id") and len(column.values) < len(table) > 4:
            rows = np.bincount(column.index)[column.index]
            if np.mean((rows == captures)[rows > 1]) > 0.9 and len(
                distinct_rows([column.index, history.index], len(table))[0]
            ) == len(column.values):
                options = (
                    long_options(table, [c for c in table.free if c is not history])
                    or f"--id {column.argument} with --occasion or --date"
                )
                raise InputError(
                    f"each {column.title} has its history on as many rows as it has captures",
                    f"Try {options}. If each row is an animal, add {columns_option([history])}.",
                    table.line_of(0),
                )
