"""Occasion covariates: a table with a header and one row per occasion."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucarepy.data.covariates import Covariate
from ucarepy.data.labels import Labels
from ucarepy.errors import InputError, concerning
from ucarepy.formats.objects import frame_table
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.source import display_name, fetch
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import names_only
from ucarepy.formats.tables.table import Table, table_below, whole_number
from ucarepy.formats.tabular import grid_in
from ucarepy.wording import count_of, listing, quoted


def read_covariates(source: Any, labels: Labels) -> dict[str, Covariate]:
    """From a path, a frame or a mapping.

    Rows go in the order of the study's file, or by their column `occasion`.
    """
    is_path = isinstance(source, str | os.PathLike)
    name = display_name(source) if is_path else "covariates"
    with concerning(name):
        if is_path:
            grid = grid_in(fetch(source)[0], ReadOptions())
            width = sum(any(column.values) for column in grid.columns)
            table = table_below(
                grid, grid.find_row(lambda cells: sum(map(bool, cells)) >= min(width, 2)) or 0
            )
        else:
            table = frame_table(
                pd.DataFrame({key: pd.Series(values) for key, values in dict(source).items()})
            )
        order = _rows_for(table, labels)
        covariates = (table.covariate(column, None) for column in table.free if column.name)
        return {each.name: replace(each, file=name).take(np.array(order)) for each in covariates}


def _rows_for(table: Table, labels: Labels) -> list[int]:
    """The row of each occasion. A row that bears an occasion's label is never used for another.

    The table may have the file's occasions, or those that the transforms leave.
    """
    occasions = list(map(_key, labels.occasions))
    in_file = list(map(_key, labels.file_occasions or labels.occasions))
    known = {*occasions, *in_file}
    column = _column_of_labels(table, known)
    if column is None:
        return _by_position(table, labels)
    given = [_key(column[row]) for row in range(len(table))]
    if (
        set(occasions) <= set(given)
        and (column in table.free or set(given) <= known)
        and len(set(given)) == len(given)
    ):
        return [given.index(label) for label in occasions]
    numbers = column.each(whole_number)
    counts_occasions = numbers.min() == 1 or (in_file[0] == "1" and known.isdisjoint(given))
    if counts_occasions and (np.diff(np.sort(numbers)) == 1).all():
        rows: list[int] = np.argsort(numbers)[_by_position(table, labels)].tolist()
        if all(
            given[row] == own or given[row] not in occasions for row, own in zip(rows, occasions, strict=True)
        ):
            return rows
    absent = [label for label in labels.occasions if _key(label) not in given]
    raise InputError(
        f"the column {quoted(column.name)} does not match the occasions"
        + (f": no row is labelled {listing(absent, last='or')}" if absent else ""),
        f"Give one row each to {listing(labels.occasions)}, with NA where a value is not needed.",
        table.line_of(0),
    )


def _key(label: str) -> str:
    """2001.0 is 2001."""
    number = whole_number(label)
    return label if np.isnan(number) else str(int(number))


def _column_of_labels(table: Table, known: set[str]) -> Column | None:
    """`occasion` or `time`; or else one such as `year`, with some of the labels, that is a covariate too."""
    if column := table.named("occasion", "time"):
        table.claim([column])
        return column
    for column in table.free:
        values = set(map(_key, column.values))
        is_named = names_only(column.name, "occasion") or names_only(column.name, "date")
        # Small numbers may be days or months that only happen to be labels too.
        if is_named and len(values) == len(table) and any(len(value) > 3 for value in values & known):
            return column
    return None


def _by_position(table: Table, labels: Labels) -> list[int]:
    sources = labels.sources or [(t,) for t in range(len(labels.occasions))]
    if len(table) == len(labels.file_occasions or sources) and all(len(run) == 1 for run in sources):
        return [run[0] for run in sources]
    if len(table) == len(sources):
        return list(np.argsort(np.argsort([run[0] for run in sources])).tolist())
    raise InputError(
        f"the table has {count_of(len(table), 'row')} for {len(sources)} occasions",
        "Give a header, then one row per occasion. Survival uses the row that starts each interval, "
        "capture all but the first; write NA where a value is not needed.",
        table.line_of(-1),
    )
