"""Read capture codes from table cells: a column per occasion, or whole histories in one."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Codes
from ucarepy.data.limits import check_limit
from ucarepy.errors import InputError
from ucarepy.formats.draft import refuse_length
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import MISSING, Table
from ucarepy.wording import quoted

_WORDS = {"": "0", "TRUE": "1", "FALSE": "0", "YES": "1", "NO": "0"}
_CODE = re.compile(r"([0-9])(?:[.,]0+)?|([A-Za-z.])")


def symbol_of(cell: str) -> str | None:
    """The code that a cell stands for, if any. A blank is "not seen" and NA is "not sampled"."""
    if found := _CODE.fullmatch(cell):
        return found[1] or found[2]
    return _WORDS.get(cell.upper(), "." if cell.upper() in MISSING else None)


def occasion_symbols(table: Table, columns: Sequence[Column]) -> Codes:
    check_limit("occasions", len(columns), table.line_of(0))
    symbols = np.empty((len(table), len(columns)), dtype=np.uint8)
    for t, column in enumerate(columns):
        symbols[:, t] = column.each(lambda cell: ord(symbol_of(cell) or "\0"), np.uint8)
    if not symbols.all():
        row, t = divmod(int(symbols.argmin()), len(columns))
        raise InputError(
            f"{quoted(columns[t][row])} under {columns[t].title} is not a capture code",
            "Write 0 or nothing for not seen and one digit or letter for a state, "
            "or name the occasion columns with --columns.",
            table.line_of(row),
        )
    return symbols


def history_symbols(table: Table, column: Column) -> Codes:
    lengths = column.each(len)
    eaten = not any(value.startswith("0") for value in column.values) and all(map(str.isdigit, column.values))
    usual = int(lengths.max()) if eaten else Counter(lengths[:1000].tolist()).most_common(1)[0][0]
    check_limit("occasions", usual, table.line_of(0))
    odd = column.where(lambda value: "E+" in value.upper())
    if odd.any() or (odd := (lengths != usual) | (lengths == 0)).any():
        raise refuse_length(column[int(odd.argmax())], usual, table.first_line(odd))
    letters = "".join(column.values).encode("ascii", "replace")
    return np.asarray(np.frombuffer(letters, dtype=np.uint8).reshape(-1, usual)[column.index])
