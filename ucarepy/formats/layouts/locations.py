"""A long table with the coordinates of each capture."""

from functools import partial

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ucarepy.arrays import Floats
from ucarepy.data.histories import Histories
from ucarepy.data.labels import Label
from ucarepy.data.locations import Locations
from ucarepy.data.origin import Origin
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.formats.finishing import finish
from ucarepy.formats.layouts.long import draft_of, read_captures
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.bad_rows import read_good_rows
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.selection import keep_where
from ucarepy.formats.tables.table import Table, decimal_number
from ucarepy.wording import count_of

_WIDEST_IN_DEGREES = 20


def read_located(
    table: Table,
    origin: Origin,
    axes: tuple[Label, Label],
    plots: BaseGeometry,
    projected: bool,
    options: ReadOptions,
) -> tuple[Histories, Locations]:
    """`projected` vouches for coordinates that are small enough to be degrees."""
    table = table.copy()
    keep_where(table, options)
    return read_good_rows(
        partial(_read, origin, axes, plots, projected, options), table, options.skip_bad_rows
    )


def _read(
    origin: Origin,
    axes: tuple[Label, Label],
    plots: BaseGeometry,
    projected: bool,
    options: ReadOptions,
    table: Table,
) -> tuple[Histories, Locations]:
    captures = read_captures(table, options)
    columns = [table.find(name) for name in axes]
    table.claim(columns, "coordinates")
    points = np.column_stack([_coordinate(table, column) for column in columns])
    if not projected:
        _refuse_degrees(table, points)
    _refuse_outside(table, points, plots)
    draft = draft_of(table, captures, options)
    histories = finish(draft, origin, options)

    kept, marking = captures.kept, captures.marking
    second = kept[1:][np.isin(kept[:-1], marking) & ~np.isin(kept[1:], marking)]
    settled = np.full((len(marking), 2), np.nan)
    settled[captures.animal[second]] = points[second]
    group = np.zeros(len(marking), dtype=np.int64) if draft.group is None else draft.group
    seen = np.isin(draft.symbols, list(b"0."), invert=True).astype(np.uint8)
    records = Records(seen, draft.counts, draft.counts < 0, group, len(draft.groups))
    identity = captures.identity
    return histories, Locations(
        [identity[row] for row in marking.tolist()], records, points[marking], settled
    )


def _coordinate(table: Table, column: Column) -> Floats:
    values = column.each(decimal_number)
    cause, remedy = "{cell} under {column} is not a coordinate", "Give every capture a projected x and y."
    table.refuse_cells(column, ~(np.abs(values) < 1e12), cause, remedy)
    return values


def _look_like_degrees(points: Floats) -> bool:
    smaller, larger = sorted(np.abs(points).max(axis=0))
    return bool(smaller <= 90 and larger <= 360 and np.ptp(points, axis=0).max() <= _WIDEST_IN_DEGREES)


def _refuse_degrees(table: Table, points: Floats) -> None:
    if _look_like_degrees(points):
        raise InputError(
            f"the coordinates ({points[0, 0]:g}, {points[0, 1]:g}) look like degrees of longitude and "
            "latitude",
            "Project the captures and the plots, for instance to UTM. If they are lengths already, "
            "add --projected.",
            table.line_of(0),
        )


def _refuse_outside(table: Table, points: Floats, plots: BaseGeometry) -> None:
    with_edge = plots.buffer(1e-9 * np.abs(plots.bounds).max())
    outside = ~np.asarray(shapely.intersects_xy(with_edge, points[:, 0], points[:, 1]))
    if outside.all() and _look_like_degrees(shapely.get_coordinates(plots)):
        raise InputError(
            "the plots are in degrees of longitude and latitude, and the captures are not",
            "Project the plots like the captures, for instance to UTM.",
        )
    if outside.any():
        x, y = points[outside.argmax()]
        raise InputError(
            f"the capture at ({x:.10g}, {y:.10g}) is outside every plot "
            f"({count_of(int(outside.sum()), 'row')} in all)",
            "Correct it or extend the plots, and check that both use the same projection.",
            table.first_line(outside),
        )
