"""Read capture codes from table cells: a column per occasion, or whole histories in one."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Bools, Codes
from ucarepy.data.labels import SYMBOLS, natural_order
from ucarepy.data.limits import check_limit
from ucarepy.data.numerals import MISSING
from ucarepy.errors import InputError
from ucarepy.formats.draft import refuse_length
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.selection import NO, YES
from ucarepy.formats.tables.table import Table, spellings, whole_number
from ucarepy.wording import quoted, shell_word

_CODE = re.compile(r"([0-9])(?:[.,]0+)?|([A-Za-z.])")
_NAME = re.compile(r"(?=.*[^\W\d_])[^\W_][\w .+/-]{0,39}")
_YES_NO_LETTERS = ("YN", "TF")


def symbol_of(cell: str) -> str | None:
    """The one-character code that a cell stands for, if any.

    A blank is "not seen" and NA is "not sampled".
    """
    if found := _CODE.fullmatch(cell):
        return found[1] or found[2]
    word = cell.upper()
    return "0" if word in NO else "1" if word in YES else "." if word in MISSING else None


def is_capture_code(cell: str) -> bool:
    """Whether a cell could say what happened on an occasion: by a code, a state's name or a count."""
    return bool(symbol_of(cell) or _NAME.fullmatch(cell) or 0 <= whole_number(cell) < 10_000)


def occasion_symbols(
    table: Table, columns: Sequence[Column], options: ReadOptions
) -> tuple[Codes, dict[str, str]]:
    """A character for each row and occasion, and the name of the state behind each where it has one."""
    check_limit("occasions", len(columns), table.line_of(0))
    cells = {cell for column in columns for cell in column.values}
    symbol = {cell: code for cell in cells if (code := symbol_of(cell))}
    symbol |= _yes_no(table, cells)
    names: dict[str, str] = {}
    if longer := cells - set(symbol):
        _check_longer_codes(table, columns, longer, symbol, options)
        states = {cell: symbol.get(cell, cell) for cell in cells if symbol.get(cell) not in ("0", ".")}
        if options.collapse_states:
            symbol |= dict.fromkeys(states, "1")
        else:
            spelling = spellings(table, columns, set(states.values()), options.case)
            ordered = sorted(set(spelling.values()), key=natural_order)
            check_limit("states", len(ordered), table.line_of(0))
            names = dict(zip(SYMBOLS, ordered, strict=False))
            symbol |= {cell: SYMBOLS[ordered.index(spelling[state])] for cell, state in states.items()}
    symbols = np.empty((len(table), len(columns)), dtype=np.uint8)
    for t, column in enumerate(columns):
        symbols[:, t] = column.each(lambda cell: ord(symbol[cell]), np.uint8)
    return symbols, names


def _yes_no(table: Table, cells: set[str]) -> dict[str, str]:
    """Y and N, or T and F, are seen and not seen, unless 0 is there to say not seen."""
    letters = {cell.upper() for cell in cells if len(cell) == 1 and cell.isalpha()}
    for yes, no in map(tuple, _YES_NO_LETTERS):
        if letters == {yes, no} and any(whole_number(cell) == 0 for cell in cells):
            table.warnings.append(
                f"Beside 0, {yes} and {no} are read as states. If they mean yes and no, add --recode "
                f"{yes}=1,{no}=0."
            )
        elif yes in letters and letters <= {yes, no} and "0" not in cells:
            return {yes: "1", yes.lower(): "1", no: "0", no.lower(): "0"}
    return {}


def _check_longer_codes(
    table: Table, columns: Sequence[Column], longer: set[str], symbol: dict[str, str], options: ReadOptions
) -> None:
    """Refuse what is no code at all; and what may be a count or a slip, unless the user has said that it is
    not.
    """

    def rows_with(cells: set[str]) -> Bools:
        return np.column_stack([column.where(cells.__contains__) for column in columns])

    def refuse(cells: set[str], cause: str, remedy: str) -> InputError:
        row, t = divmod(int(rows_with(cells).argmax()), len(columns))
        return InputError(
            f"{quoted(columns[t][row])} under {columns[t].title} {cause}", remedy, table.line_of(row)
        )

    if junk := {cell for cell in longer if not is_capture_code(cell)}:
        remedy = (
            "Write 0 or nothing for not seen and 1 or a state's name for seen, or name the occasions with "
            "--columns."
        )
        raise refuse(junk, "is not a capture code", remedy)
    if options.columns is not None:
        return
    confirm = f"confirm the occasions with {columns_option(columns)}."
    numbers = {cell for cell in longer if not _NAME.fullmatch(cell)}
    if numbers and "1" in symbol.values() and not options.collapse_states:
        remedy = f"If the cells count sightings, add --collapse-states. If they are states, {confirm}"
        raise refuse(numbers, "may be a count, a state or a slip", remedy)
    words, short = longer - numbers, {cell for cell, code in symbol.items() if code not in "0."}
    if words and len(short) == 1 and rows_with(words).sum() < max(0.05 * rows_with(short).sum(), 2):
        raise refuse(words, "is unlike the other codes", f"Correct it. If it is a state, {confirm}")


def columns_option(columns: Sequence[Column]) -> str:
    """The option that names a run of columns, or one."""
    first, last = columns[0], columns[-1]
    if len(columns) == 1:
        return f"--columns {first.argument}"
    if last.position - first.position == len(columns) - 1 and re.fullmatch(
        r"[^\W\d]\w*:[^\W\d]\w*|[0-9]{4}:[0-9]{4}", span := f"{first.name}:{last.name}"
    ):
        return f"--columns {span}"
    if last.position - first.position == len(columns) - 1 and not first.name.isdigit():
        return f"--columns {first.position + 1}-{last.position + 1}"
    return f"--columns {shell_word(','.join(column.name or str(column.position + 1) for column in columns))}"


def history_symbols(table: Table, column: Column, is_literal: bool = False) -> Codes:
    """Y and N, or T and F, are seen and not seen unless `is_literal`."""
    lengths = column.each(len)
    eaten = not any(value.startswith("0") for value in column.values) and all(map(str.isdigit, column.values))
    usual = int(lengths.max()) if eaten else Counter(lengths[:1000].tolist()).most_common(1)[0][0]
    check_limit("occasions", usual, table.line_of(0))
    odd = column.where(lambda value: "E+" in value.upper())
    if odd.any() or (odd := (lengths != usual) | (lengths == 0)).any():
        raise refuse_length(column[int(odd.argmax())], usual, table.first_line(odd))
    text = "".join(column.values)
    for yes, no in map(tuple, _YES_NO_LETTERS):
        if not is_literal and set(text.upper()) - {"."} == {yes, no}:
            text = text.upper().translate(str.maketrans(yes + no, "10"))
    letters = text.encode("ascii", "replace")
    return np.asarray(np.frombuffer(letters, dtype=np.uint8).reshape(-1, usual)[column.index])
