"""Wide tables: a row per animal or history, a column per occasion."""

import re
from collections.abc import Sequence

import numpy as np

from ucarepy.data.labels import natural_order, numbered, pick
from ucarepy.data.numerals import NO_VALUE
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts.dated_columns import cut_by_dates
from ucarepy.formats.layouts.wide_columns import (
    labelled_series,
    may_be_occasion,
    run_of_codes,
    written_series,
)
from ucarepy.formats.misses import with_zero_for_misses
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import occasion_symbols
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.grouping import claim_groups
from ucarepy.formats.tables.headings import names_an_id
from ucarepy.formats.tables.selection import claim_dead
from ucarepy.formats.tables.table import Table, claim_counts, refuse_possible_counts
from ucarepy.wording import count_of


def read_wide(table: Table, options: ReadOptions) -> Draft:
    is_written = bool(written_series(table))
    counts, grouping = claim_counts(table, options), claim_groups(table, options)
    counts = np.where(claim_dead(table, options), -np.abs(counts), counts)
    if options.columns is not None:
        columns = [table.columns[i] for i in pick([c.name for c in table.columns], options.columns, "column")]
    else:
        columns = _in_time_order(table, labelled_series(table)) or run_of_codes(table, options)
    table.claim(columns, "occasions")
    symbols, state_names = occasion_symbols(table, columns, options)
    last = max(column.position for column in columns)
    following = next((column for column in table.free if column.position > last), None)
    refuse_possible_counts(table, options, symbols, following)
    labels = tuple(column.name for column in columns)
    if not all(labels) or len(set(labels)) < len(labels):
        if all(labels):
            table.warnings.append(
                "Some occasions share a heading. For a robust design, give --intervals with zeros."
            )
        labels = numbered(len(columns))
    _warn_of_oddities(table, columns, options)
    draft = Draft(
        symbols, counts, table.line_of, occasions=labels, state_names=state_names, is_live=is_written
    )
    draft = with_zero_for_misses(draft, options)  # Or a miss would hide a capture in the same period.
    return cut_by_dates(table.complete(grouping.apply(draft), options.case), options)


def time_order(labels: Sequence[str]) -> list[str]:
    """Years, ISO dates, and numbers that were sorted as text (1, 10, 2), put in order. Others stay."""
    dated = all(re.fullmatch(r"[^0-9]*[12][0-9]{3}(-[0-9]{2}){0,2}", label) for label in labels)
    numbers = all(re.fullmatch(r"[^0-9]*[0-9]+", label) for label in labels)
    one_prefix = len({re.split("[0-9]", label)[0] for label in labels}) == 1
    sortable = one_prefix and (dated or (numbers and list(labels) == sorted(labels)))
    return sorted(labels, key=natural_order) if sortable else list(labels)


def _in_time_order(table: Table, columns: list[Column]) -> list[Column]:
    labels = [column.name for column in columns]
    if (ordered := time_order(labels)) == labels:
        return columns
    table.warnings.append(
        "The occasions were put in the order of their labels. --columns keeps the file's order."
    )
    return sorted(columns, key=lambda column: ordered.index(column.name))


def _warn_of_oddities(table: Table, columns: list[Column], options: ReadOptions) -> None:
    cells = {cell for column in columns for cell in column.values}
    if {"", "0"} <= cells:
        blanks = sum(int((~column.where(bool)).sum()) for column in columns)
        table.warnings.append(f"Read {count_of(blanks, 'blank cell')} among the 0s as not seen.")
    beside = (columns[0].position - 1, columns[-1].position + 1) if options.columns is None else ()
    for column in table.free:
        if column.position in beside and may_be_occasion(column) and set(column.values) <= cells:
            table.warnings.append(
                f"Set aside {column.title}, which holds only capture codes. If it is an occasion, use "
                "--columns."
            )
        if names_an_id(column.name) and 2 * len(column.values) > len(table):
            named = column.take(column.where(lambda value: value.upper() not in NO_VALUE))
            if repeats := len(named.index) - len(named.values):
                table.warnings.append(
                    f"{column.title} is repeated on {count_of(repeats, 'row')}. Each is read as another "
                    "animal."
                )
