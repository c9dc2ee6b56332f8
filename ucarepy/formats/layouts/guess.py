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
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.layouts.long import how_to_name
from ucarepy.formats.layouts.long_guess import has_times, long_suggestions, what_it_seems
from ucarepy.formats.layouts.rmark import named_history_column, rival_history_columns, unnamed_history_columns
from ucarepy.formats.layouts.wide_columns import labelled_series, may_be_occasion, refuse_columns
from ucarepy.formats.tables.cells import as_occasions, symbol_of
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import are_made_up, names
from ucarepy.formats.tables.table import COUNT_NAMES, Table
from ucarepy.wording import listing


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
    if (suggestions := long_suggestions(table, others)) is not None:
        by_animal = [
            as_occasions(each, "if each row is an animal") for each in [series or histories[:1]] if each
        ]
        raise refuse_as_captures(table, [*suggestions[:3], *by_animal])
    if has_times(others) and not (series or histories) and sum(map(may_be_occasion, others)) < 2:
        raise InputError(
            "the table has times, but no animal recurs in any column that looks like an id",
            f"{what_it_seems(table)} {how_to_name(table)}".strip(),
            table.line_of(0),
        )
    if not series:
        _refuse_rivals(table, histories)
        series = _unlabelled_run(others)
    if series and histories:
        cause = f"the captures may be in {histories[0].title}, or in {series[0].title} and the like"
        raise refuse_columns(table, cause, map(as_occasions, (histories[:1], series)))
    return "rmark" if histories else "wide"


def refuse_as_captures(table: Table, suggestions: list[Suggestion]) -> InputError:
    error = InputError("this looks like a table with one row per capture", "", table.line_of(0))
    return suggesting(error, suggestions, what_it_seems(table) or how_to_name(table))


def _refuse_rivals(table: Table, histories: list[Column]) -> None:
    found = {column.position: column for column in [*histories, *rival_history_columns(table)]}
    if len(found) > len(histories):
        cause = f"{listing((column.title for column in found.values()), last='or')} may hold the histories"
        raise refuse_columns(table, cause, [as_occasions([column]) for column in found.values()])


def _unlabelled_run(columns: list[Column]) -> list[Column]:
    """Three or more neighbouring columns of codes, with misses, and no headings to say what else they are."""
    run: list[Column] = []
    for column in columns:
        if are_made_up([column.name]) and all(map(symbol_of, column.values)):
            run = [*run, column] if run and column.position == run[-1].position + 1 else [column]
            if len(run) > 2 and sum("0" in each.values for each in run) > 1:
                return run
    return []


def _refuse_repeated_histories(table: Table, history: Column) -> None:
    """A table of captures may carry the animal's whole history on each of its rows."""
    captures = history.each(lambda value: len(value) - value.count("0") - value.count("."))
    for column in table.free:
        if names(column.name, "animal", "id") and len(column.values) < len(table) > 4:
            rows = np.bincount(column.index)[column.index]
            if np.mean((rows == captures)[rows > 1]) > 0.9 and len(
                distinct_rows([column.index, history.index], len(table))[0]
            ) == len(column.values):
                cause = f"each {column.title} has its history on as many rows as it has captures"
                by_capture = long_suggestions(table, [c for c in table.free if c is not history]) or []
                remedy = (
                    ""
                    if by_capture
                    else f"If each row is a capture, give --id {column.argument} with --occasion or --date."
                )
                suggestions = [*by_capture[:2], as_occasions([history], "if each row is an animal")]
                raise suggesting(InputError(cause, remedy, table.line_of(0)), suggestions)
