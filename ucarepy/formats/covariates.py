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
from ucarepy.formats.source import display_name, load, unpack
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
            grid = grid_in(unpack(load(source)), ReadOptions())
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
    """The row of each occasion.

    The table may have the file's occasions, or those that the transforms leave.
    """
    occasions, in_file = labels.occasions, labels.file_occasions or labels.occasions
    sources = labels.sources or [(t,) for t in range(len(occasions))]
    column = table.named("occasion", "time")
    given = [] if column is None else [column[row] for row in range(len(table))]
    if column is not None:
        table.claim([column])
    if (
        set(given) >= set(occasions)
        and len(set(given)) == len(given)
        and set(given) <= {*occasions, *in_file}
    ):
        return [given.index(label) for label in occasions]
    if len(table) == len(in_file) and all(len(run) == 1 for run in sources):
        places = [run[0] for run in sources]
    elif len(table) == len(occasions):
        places = np.argsort(np.argsort([run[0] for run in sources])).tolist()
    else:
        raise InputError(
            f"the table has {count_of(len(table), 'row')} for {len(occasions)} occasions",
            "Give a header, then one row per occasion. Survival uses all rows but the last, "
            "capture all but the first; write NA where a value is not needed.",
            table.line_of(-1),
        )
    if column is None:
        return places
    numbers = column.each(whole_number)
    if (np.diff(np.sort(numbers)) == 1).all() and (numbers.min() == 1 or in_file[0] == "1"):
        return list(np.argsort(numbers)[places].tolist())
    cause = f"the column {quoted(column.name)} does not match the occasions"
    raise InputError(
        cause, f"Use their positions from 1, or their labels: {listing(occasions)}.", table.line_of(0)
    )
