"""Which columns of a wide table are its occasions."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ucarepy.data.labels import numbered
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.layouts.own_layout import leading_columns, reads_as_occasion
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.cells import as_occasions, is_capture_code, occasion_symbols, symbol_of
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.headings import are_made_up, label_family, names, names_no_occasion, words_of
from ucarepy.formats.tables.table import Table, counts_captures
from ucarepy.wording import listing


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    """Whether most of what a column holds passes a test. The odd cell out is refused later, by its line."""
    filled = column.where(bool)
    odd = int(np.count_nonzero(~column.where(test)))
    return odd <= max(1, 0.1 * int(filled.sum())) and 2 * odd < max(1, len(filled))


def _holds_codes(column: Column) -> bool:
    return _mostly(column, symbol_of)


def may_be_occasion(column: Column) -> bool:
    return _holds_codes(column) and any(column.values) and not names_no_occasion(column.name)


def refuse_columns(table: Table, cause: str, suggestions: Iterable[Suggestion]) -> InputError:
    otherwise = (
        "Name the occasions with --columns or, for one row per capture, give --id with --occasion or --date."
    )
    return suggesting(InputError(cause, "", table.line_of(0)), suggestions, otherwise)


def written_series(table: Table) -> list[Column]:
    """The occasions of a table as ucarepy writes it, where `freq` and `group` follow them."""
    headings = [column.name for column in table.columns]
    size = leading_columns(headings, [column[0] for column in table.columns])
    is_written = size > 1 and headings[size + 1 : size + 2] == ["group"]
    if not is_written or any(map(reads_as_occasion, headings[size:])):
        return []
    return [column for column in table.free if column.position < size]


def labelled_series(table: Table) -> list[Column]:
    """The columns of captures whose labels form one series, such as years. Empty if there are none."""
    if written := written_series(table):
        return written
    families = defaultdict(list)
    for column in table.free:
        if (family := label_family(column.name)) is not None:
            families[family].append(column)
    found = {
        family: columns for family, columns in families.items() if _hold_captures(columns, is_bare=not family)
    }
    # Bare years or dates beat any other series, and any other beats one such as age1, age2.
    likely = [columns for columns in found.values() if not names_no_occasion(columns[0].name)]
    series = [found[frozenset()]] if frozenset() in found else likely or list(found.values())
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
    in_a_series = {column.position for family in families.values() if len(family) > 1 for column in family}
    strays = [column for column in inside if column.position not in in_a_series and may_be_occasion(column)]
    if len(series) > 1 or strays:
        rivals = [group[0] for group in series] + strays[:1]
        cause = f"{listing(c.title for c in rivals)} may or may not be occasions of one study"
        raise refuse_columns(table, cause, map(as_occasions, series))
    return columns


def _hold_captures(columns: list[Column], is_bare: bool) -> bool:
    """Captures have misses among them, and are codes, names of states or counts from 1.

    Measurements are not.
    """
    if len(columns) < 2 or 2 * sum(_mostly(column, is_capture_code) for column in columns) < len(columns):
        return False
    cells = {cell for column in columns for cell in column.values}
    symbols = set(map(symbol_of, cells))
    if is_bare or symbols <= {"0", "1", "."}:
        return True
    has_misses = "0" in symbols or bool({"N", "n", "F", "f"} & symbols)
    if names(columns[0].name, "occasion") or words_of(columns[0].name) == ["t"]:
        return has_misses
    return has_misses and ("1" in symbols or not any(cell.isdigit() and len(cell) > 1 for cell in cells))


def run_of_codes(table: Table, options: ReadOptions) -> list[Column]:
    """With no series of labels to go by: the longest run of columns of codes, less its odd ends."""
    runs: list[list[Column]] = [[]]
    for column in table.free:
        if runs[-1] and column.position > runs[-1][-1].position + 1:
            runs.append([])
        if _holds_codes(column) and not names_no_occasion(column.name):
            runs[-1].append(column)
    runs.sort(key=lambda run: sum(any(column.values) for column in run))
    run = runs[-1]
    if len(run) < 2:
        raise InputError(
            "no capture histories were found in this table",
            "For one row per capture, give --id with --occasion or --date. For whole histories or one column "
            f"per occasion, give --columns. The columns are {listing((c.title for c in table.columns), 12)}.",
            table.line_of(0),
        )
    if len(runs) > 1 and sum(any(column.values) for column in runs[-2]) > 1:
        cause = f"occasions may start at {runs[-2][0].title} or {run[0].title}"
        raise refuse_columns(table, cause, map(as_occasions, runs[-2:]))
    if options.input_format is None and not are_made_up([column.name for column in run]):
        cause = (
            f"{listing(column.title for column in run)} hold codes, but nothing says that they are occasions"
        )
        raise refuse_columns(table, cause, [as_occasions(run, "if they are")])
    is_bare_pair = len(run) == 2 and not run[0].name and len(table.columns) > 3
    if options.input_format is None and is_bare_pair:
        cause = f"{run[0].title} and {run[1].title} may be two occasions, or two covariates"
        raise refuse_columns(table, cause, [as_occasions(run, "if they are occasions")])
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
    if own == {"0"} and set(column.values) <= {"", "0"}:
        return "0" not in column.values and any("0" in other.values for other in others) and not column.name
    is_row_number = column.values == list(numbered(len(table))) and len(table) > 2
    are_letters = all(s and s.isalpha() for s in own - {"0", "."}) and all(
        s and not s.isalpha() for s in inner
    )
    is_flag = (
        all(cell.isalpha() for cell in column.values)
        and any("0" in other.values for other in others)
        and not any(cell.isalpha() for other in run[1:-1] for cell in other.values)
    )
    if (
        (is_row_number and end == 0)
        or (are_letters and "0" not in column.values and own - {"0", "."})
        or is_flag
    ):
        return True
    foreign = np.count_nonzero(column.where(lambda cell: symbol_of(cell) not in {*inner, "0", "1", "."}))
    if "0" in own and not inner <= {"0", "1", "."}:
        return False  # Among several states, one that is seen only at an end is no surprise.
    always_seen = "0" not in own and "0" in inner and len(table) >= 8
    if not (foreign > 1 or (foreign and "0" not in own) or (always_seen and (end or len(own) > 1))):
        return False
    coded = [other for other in others if all(map(symbol_of, other.values))]
    if coded and any(
        counts_captures(column, occasion_symbols(table, part, options)[0])
        for part in (coded, coded[1:] or coded)
    ):
        return True
    count = Suggestion(
        {"count": "last" if column is table.columns[-1] else column.position + 1}, "if it counts animals"
    )
    suggestions = [*[count] * (options.count is None), as_occasions(others), as_occasions(run)]
    raise refuse_columns(table, f"{column.title} does not look like the other occasions", suggestions)
