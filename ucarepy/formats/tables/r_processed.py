"""What RMark's process.data stores beside the table."""

import math
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats, Ints
from ucarepy.formats.tables.r_columns import VECTORS, cells_of, is_frame, rows_of
from ucarepy.formats.tables.r_stream import NULL, RObject

_PARTS = {"data", "model", "nocc", "time.intervals"}


@dataclass(frozen=True)
class Processed:
    model: str
    by: tuple[str, ...]
    """The columns that make the groups."""
    group: Ints
    """Of each row of the table, from 0; -1 if it is in none."""
    ages: Floats
    """Of each row at marking, in the unit of the intervals; NaN if it is not known."""
    age_unit: float
    intervals: list[float]
    begin_times: set[float]
    is_reversed: bool


def is_processed(found: RObject) -> bool:
    """A fitted model has parts of the same names, and the processed data as its `data`."""
    if found.kind != "list" or "mark" in found.classes:
        return False
    parts = dict(found.members)
    return parts.keys() >= _PARTS and is_frame(parts["data"]) and parts["model"].kind == "character"


def processed_in(found: RObject) -> Processed:
    parts = dict(found.members)

    def numbers(name: str) -> list[float]:
        part = parts.get(name, NULL)
        cells = cells_of(part) if part.kind in VECTORS else []
        return [float(cell) if isinstance(cell, int | float) else math.nan for cell in cells]

    columns, groups = dict(parts["data"].members), parts.get("group.covariates", NULL)
    levels = dict(groups.members) if is_frame(groups) else {}
    group = np.zeros(rows_of(parts["data"]), dtype=np.int64)
    if not levels.keys() <= columns.keys():
        group -= 1
    elif levels:
        number = {key: g for g, key in enumerate(_keys(list(levels.values())))}
        group = np.array([number.get(key, -1) for key in _keys([columns[name] for name in levels])])
    given, unit = numbers("initial.ages") or [0.0], [*numbers("age.unit"), 1.0][0]
    ages = np.full(len(group), given[0] if len(set(given)) == 1 else math.nan)
    if levels and len(given) == rows_of(groups):
        ages = np.where(group < 0, ages, np.array(given)[group])
    ages /= unit if unit > 0 else math.nan
    return Processed(
        str(parts["model"].values[0]),
        tuple(levels),
        group,
        np.where((ages >= 0) & (ages < 1e6), ages, math.nan),
        unit,
        numbers("time.intervals"),
        set(numbers("begin.time")) or {1.0},
        numbers("reverse") == [1],
    )


def _keys(columns: list[RObject]) -> list[tuple[str, ...]]:
    """RMark makes a factor of a column of numbers, so the rows are compared as text."""
    rows = zip(*map(cells_of, columns), strict=True)
    return [tuple(f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows]
