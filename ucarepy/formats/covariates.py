"""Occasion covariates: a table with a header and one row per occasion."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucarepy.data.covariates import Covariate
from ucarepy.errors import InputError, concerning
from ucarepy.formats.objects import frame_table
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.source import display_name, load, unpack
from ucarepy.formats.tables.table import Table, table_below, whole_number
from ucarepy.formats.tabular import grid_in
from ucarepy.wording import count_of, listing, quoted


def read_covariates(source: Any, occasions: Sequence[str]) -> dict[str, Covariate]:
    """From a path, a frame or a mapping. Rows go in order, or by their column `occasion`."""
    is_path = isinstance(source, str | os.PathLike)
    name = display_name(source) if is_path else "covariates"
    with concerning(name):
        if is_path:
            grid = grid_in(unpack(load(source)), ReadOptions())
            width = sum(any(column.values) for column in grid.columns)
            table = table_below(
                grid, grid.find_row(lambda cells: sum(map(bool, cells)) >= min(width, 2)) or 0
            )
        else:
            table = frame_table(
                pd.DataFrame({key: pd.Series(values) for key, values in dict(source).items()})
            )
        if len(table) != len(occasions):
            raise InputError(
                f"the table has {count_of(len(table), 'row')} for {len(occasions)} occasions",
                "Give a header, then one row per occasion. Survival uses all rows but the last, "
                "capture all but the first; write NA where a value is not needed.",
                table.line_of(-1),
            )
        order = _order(table, occasions)
        covariates = (table.covariate(column, None) for column in table.free if column.name)
        return {each.name: replace(each, file=name).take(np.array(order)) for each in covariates}


def _order(table: Table, occasions: Sequence[str]) -> list[int]:
    column = table.named("occasion", "time")
    if column is None:
        return list(range(len(table)))
    table.claim([column])
    given = [column[row] for row in range(len(table))]
    if set(given) == set(occasions):
        return [given.index(label) for label in occasions]
    numbers = column.each(whole_number)
    if (np.diff(np.sort(numbers)) == 1).all() and (numbers.min() == 1 or occasions[0] == "1"):
        return list(np.argsort(numbers).tolist())
    cause = f"the column {quoted(column.name)} does not match the occasions"
    raise InputError(
        cause, f"Use their positions from 1, or their labels: {listing(occasions)}.", table.line_of(0)
    )
