"""Histories from Python objects: a pandas frame, a NumPy matrix or a list of strings."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucarepy.data.histories import Histories
from ucarepy.data.labels import numbered
from ucarepy.data.origin import Origin
from ucarepy.errors import InputError, check_choice, concerning
from ucarepy.formats.finishing import finish
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.suggestions import read_or_suggest
from ucarepy.formats.tables.grid import cell_text, column_of
from ucarepy.formats.tables.table import Table
from ucarepy.formats.tabular import read_table


def frame_table(frame: pd.DataFrame) -> Table:
    """A frame's columns. Its rows count from 1 wherever an error gives a line."""
    if frame.empty:
        raise InputError("there are no capture histories", "Give at least one row.")
    unnamed = isinstance(frame.columns, pd.RangeIndex) and frame.columns[0] == 0
    columns = [
        replace(column_of(frame.iloc[:, j], j), name="" if unnamed else cell_text(name))
        for j, name in enumerate(frame.columns)
    ]
    return Table(columns, np.arange(1, len(frame) + 1))


def read_object(source: Any, options: ReadOptions, freq: Any = None, group: Any = None) -> Histories:
    """Read a frame as a table; every column of a matrix is an occasion, and every string a history."""
    name = "data frame" if isinstance(source, pd.DataFrame) else "histories"
    with concerning(name):
        if isinstance(source, pd.DataFrame):
            frame = source.copy(deep=False)
        else:
            frame, options = _as_frame(source, options)
        for column, values in (("freq", freq), ("group", group)):
            if values is not None:
                if len(values) != len(frame):
                    cause = f"{column} has {len(values)} values for {len(frame)} histories"
                    raise InputError(cause, "Give one value per history.")
                frame[column] = list(values)
        check_choice("format for a frame", options.input_format, (None, "rmark", "wide", "long"))
        table = frame_table(frame)

        def read(options: ReadOptions) -> Histories:
            kind, draft = read_table(table.copy(), options)
            return finish(draft, Origin(name, kind), options)

        return read_or_suggest(read, options, lambda histories: histories)


def _as_frame(source: Any, options: ReadOptions) -> tuple[pd.DataFrame, ReadOptions]:
    try:
        array = source if isinstance(source, np.ndarray) else np.array(list(source))
    except (TypeError, ValueError):
        array = np.empty(())
    if array.ndim == 1 and all(isinstance(item, str) for item in array.tolist()):
        return pd.DataFrame({"ch": array}), options
    if array.ndim != 2:
        raise InputError(
            "these are not capture histories",
            'Give a path, a data frame, a matrix with rows of equal length, or strings such as "0110".',
        )
    frame = pd.DataFrame(array, columns=list(numbered(array.shape[1])))
    table = frame_table(frame)
    others = [*options.by_columns, *([] if options.count in (None, "none") else [options.count])]
    taken = {table.find(name).name for name in others if name is not None}
    occasions = [name for name in frame.columns if name not in taken]
    return frame, replace(options, input_format="wide", columns=options.columns or occasions)
