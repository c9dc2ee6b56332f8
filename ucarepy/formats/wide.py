"""Wide tables: a row per animal or history, a column per occasion."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ucarepy.data.labels import natural_order, numbered, pick
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import occasion_symbols, symbol_of
from ucarepy.formats.tables.dates import month_number
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import (
    Table,
    claim_counts,
    claim_groups,
    counts_captures,
    refuse_possible_counts,
)
from ucarepy.wording import count_of, listing

_COVARIATE = re.compile(
    r"(?:.*[^a-z])?(?:id|ind|individual|animal|ring|band|tag|name|sexe?|gender|male|female|age|adult|juvenile|"
    r"group|site|colony|cohort|species|treatment|mass|weight|length|size|freq|frequency|counts?|n|number|"
    r"total|sum|captures|notes?|comments?|lost|dead|status)(?:[^a-z].*)?"
)
_NAME_THEM = "Name the occasion columns with --columns, such as --columns 2-8."


def label_family(label: str) -> frozenset[str] | None:
    """What the labels of one series share: nothing for years and dates, "y" for y1, y2, ...

    None for a label with no number or month in it.
    """
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[0-9])[TW](?=[0-9])", "", label).casefold())
    others = frozenset(word for word in words if not month_number(word))
    return others if re.search("[0-9]", label) or (words and not others) else None


def read_wide(table: Table, options: ReadOptions) -> Draft:
    counts, grouping = claim_counts(table, options), claim_groups(table, options)
    if options.columns is not None:
        columns = [table.columns[i] for i in pick([c.name for c in table.columns], options.columns, "column")]
    else:
        columns = _in_time_order(table, _labelled_series(table)) or _run_of_codes(table, options)
    table.claim(columns, "occasions")
    symbols = occasion_symbols(table, columns)
    last = max(column.position for column in columns)
    following = next((column for column in table.free if column.position > last), None)
    refuse_possible_counts(table, options, symbols, following)
    labels = tuple(column.name for column in columns)
    if not all(labels) or len(set(labels)) < len(labels):
        labels = numbered(len(columns))
    _warn_of_oddities(table, columns, labels, options)
    return table.complete(grouping.apply(Draft(symbols, counts, table.line_of, occasions=labels)))


def _holds_codes(column: Column) -> bool:
    """Whether most of what a column holds is codes. The odd cell out is refused later, by its line."""
    filled = column.where(bool)
    odd = int(np.count_nonzero(~column.where(symbol_of)))
    return odd <= max(1, 0.1 * int(filled.sum())) and 2 * odd < max(1, len(filled))


def _labelled_series(table: Table) -> list[Column]:
    """The columns whose labels form one series, such as years."""
    families = defaultdict(list)
    for column in table.free:
        if (family := label_family(column.name)) is not None:
            families[family].append(column)
    series = [cs for cs in families.values() if len(cs) > 1 and 2 * sum(map(_holds_codes, cs)) >= len(cs)]
    if not series:
        return []
    columns = series[0]
    if (
        len(series) == 1
        and len(columns) == len(table.columns)
        and re.fullmatch(r"[VX]?[01]", columns[0].name)
    ):
        return []  # Names made up by R or pandas say nothing of what the columns are.
    inside = [c for c in table.free if columns[0].position < c.position < columns[-1].position]
    strays = [
        c for c in inside if label_family(c.name) != label_family(columns[0].name) and _may_be_occasion(c)
    ]
    if len(series) > 1 or strays:
        rivals = [group[0] for group in series] + strays[:1]
        raise InputError(
            f"{listing(c.title for c in rivals)} may or may not be occasions of one study", _NAME_THEM
        )
    return columns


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


def _may_be_occasion(column: Column) -> bool:
    return _holds_codes(column) and any(column.values) and not _COVARIATE.fullmatch(column.name.casefold())


def _run_of_codes(table: Table, options: ReadOptions) -> list[Column]:
    """With no series of labels to go by: the longest run of columns of codes, less its odd ends."""
    runs: list[list[Column]] = [[]]
    for column in table.free:
        if _holds_codes(column) and not (
            len(column.name) > 1 and _COVARIATE.fullmatch(column.name.casefold())
        ):
            runs[-1].append(column)
        else:
            runs.append([])
    runs.sort(key=lambda run: sum(any(column.values) for column in run))
    run = runs[-1]
    if len(run) < 2:
        raise InputError(
            "no capture histories were found in this table",
            "For one row per capture, give --id with --occasion or --date. "
            "For one column per occasion, give --columns.",
            table.line_of(0),
        )
    if len(runs) > 1 and sum(any(column.values) for column in runs[-2]) > 1:
        raise InputError(
            f"occasions may start at {runs[-2][0].title} or {run[0].title}", _NAME_THEM, table.line_of(0)
        )
    while len(run) > 2:
        end = next((end for end in (-1, 0) if _is_odd_end(table, run, end, options)), None)
        if end is None:
            break
        run.pop(end)
    return run


def _is_odd_end(table: Table, run: list[Column], end: int, options: ReadOptions) -> bool:
    """Whether the first or last column of a run is surely no occasion. Refuses where it may be either."""
    column, others = run[end], run[:-1] if end else run[1:]
    inner = {symbol_of(cell) for other in (run[1:-1] or others) for cell in other.values}
    own = {symbol_of(cell) for cell in column.values}
    if own == {"0"}:
        return "0" not in column.values and any("0" in other.values for other in others) and not column.name
    is_row_number = column.values == list(numbered(len(table))) and len(table) > 2
    are_letters = all(s and s.isalpha() for s in own - {"0", "."}) and all(
        s and not s.isalpha() for s in inner
    )
    if (is_row_number and end == 0) or (are_letters and "0" not in column.values):
        return True
    foreign = np.count_nonzero(column.where(lambda cell: symbol_of(cell) not in {*inner, "0", "1", "."}))
    if "0" in own and not inner <= {"0", "1", "."}:
        return False  # Among several states, one that is seen only at an end is no surprise.
    always_seen = "0" not in own and "0" in inner and len(table) >= 8
    if not (foreign > 1 or (foreign and "0" not in own) or (always_seen and (end or len(own) > 1))):
        return False
    coded = [other for other in others if all(map(symbol_of, other.values))]
    if coded and any(
        counts_captures(column, occasion_symbols(table, part)) for part in (coded, coded[1:] or coded)
    ):
        return True
    count = (
        f"Add --count {'last' if column is table.columns[-1] else column.position + 1} if it counts animals. "
    )
    raise InputError(
        f"{column.title} does not look like the other occasions",
        (count if options.count is None else "") + _NAME_THEM,
        table.line_of(0),
    )


def _warn_of_oddities(
    table: Table, columns: list[Column], labels: tuple[str, ...], options: ReadOptions
) -> None:
    cells = {cell for column in columns for cell in column.values}
    if {"", "0"} <= cells:
        blanks = sum(int((~column.where(bool)).sum()) for column in columns)
        table.warnings.append(f"Read {count_of(blanks, 'blank cell')} among the 0s as not seen.")
    if all(re.fullmatch("[0-9]{1,9}", label) for label in labels):
        steps = {int(later) - int(earlier) for earlier, later in pairwise(labels)}
        if min(steps, default=1) < 0:
            table.warnings.append(
                "The occasions' labels do not increase. Columns are read from left to right."
            )
        elif len(steps) > 1:
            table.warnings.append(
                "The occasions' labels are unevenly spaced. Give fit the gaps with --intervals."
            )
    beside = (columns[0].position - 1, columns[-1].position + 1) if options.columns is None else ()
    for column in table.free:
        if column.position in beside and _may_be_occasion(column) and set(column.values) <= cells:
            table.warnings.append(f"Set aside {column.title}, which holds only capture codes. {_NAME_THEM}")
