"""Read capture codes from table cells: a column per occasion, or whole histories in one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Bools, Codes, Ints, distinct_rows
from ucarepy.data.labels import SYMBOLS, natural_order
from ucarepy.data.limits import check_limit
from ucarepy.data.misses import NO_CAPTURE
from ucarepy.data.numerals import DASHES, MISSING
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.draft import refuse_length
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.selection import NO, YES
from ucarepy.formats.tables.table import Table, spellings, whole_number
from ucarepy.wording import quoted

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
    return bool(
        symbol_of(cell) or cell in DASHES or _NAME.fullmatch(cell) or 0 <= whole_number(cell) < 10_000
    )


def occasion_symbols(
    table: Table, columns: Sequence[Column], options: ReadOptions
) -> tuple[Codes, dict[str, str]]:
    """A character for each row and occasion, and the name of the state behind each where it has one."""
    check_limit("occasions", len(columns), table.line_of(0))
    cells = {cell for column in columns for cell in column.values}
    symbol = {cell: code for cell in cells if (code := symbol_of(cell))}
    deaths = set(filter(options.is_recovered_code, cells))
    symbol |= _yes_no(table, cells - deaths)
    names: dict[str, str] = {}
    if longer := cells - set(symbol):
        unnamed = {cell for cell in longer - deaths if not _is_recoded(cell, options)}
        _check_longer_codes(table, columns, unnamed, symbol, options)
        states = {cell: symbol.get(cell, cell) for cell in cells if symbol.get(cell) not in NO_CAPTURE}
        if options.collapse_states and not deaths and not options.recode:
            symbol |= dict.fromkeys(states, "1")
        else:
            if options.collapse_states:  # The others merge at once: counts may be too many to be states.
                others = [cell for cell in states if not (options.recodes(states[cell]) or cell in deaths)]
                states |= dict.fromkeys(others, min(map(states.__getitem__, others), default="1"))
            spelling = spellings(table, columns, set(states.values()), options.case)
            ordered = sorted(set(spelling.values()), key=natural_order)
            check_limit("states", len(ordered), table.line_of(0))
            names = dict(zip(SYMBOLS, ordered, strict=False))
            symbol |= {cell: SYMBOLS[ordered.index(spelling[state])] for cell, state in states.items()}
    symbols = np.empty((len(table), len(columns)), dtype=np.uint8)
    for t, column in enumerate(columns):
        symbols[:, t] = column.each(lambda cell: ord(symbol[cell]), np.uint8)
    return symbols, names


def _is_recoded(cell: str, options: ReadOptions) -> bool:
    """A dash is no capture, so it cannot be made a state."""
    if cell in DASHES:
        return (options.recode or {}).get(cell) in NO_CAPTURE
    return options.recodes(cell) and is_capture_code(cell)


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

    def refusal(row: int, cells: set[str], cause: str, remedy: str) -> InputError:
        column = next(column for column in columns if column[row] in cells)
        return InputError(f"{quoted(column[row])} under {column.title} {cause}", remedy, table.line_of(row))

    if junk := {cell for cell in longer if cell in DASHES or not is_capture_code(cell)}:
        remedy = (
            "Write 0 or nothing for not seen and 1 or a state's name for seen, or name the occasions with "
            "--columns."
        )
        meanings = [
            Suggestion({"recode": dict.fromkeys(sorted(junk), code)}, f"if it means {meaning}")
            for code, meaning in NO_CAPTURE.items()
        ]
        if "0" in symbol.values():  # The table has another way to say not seen.
            meanings.reverse()
        table.refuse_rows(
            rows_with(junk).max(axis=1),
            lambda row: suggesting(
                refusal(row, junk, "is not a capture code", remedy), meanings if junk <= DASHES else []
            ),
        )
    if options.columns is not None:
        return
    as_states = as_occasions(columns, "if they are states")
    numbers = {cell for cell in longer if not _NAME.fullmatch(cell)}
    if numbers and "1" in symbol.values() and not options.collapse_states:
        error = refusal(
            int(rows_with(numbers).any(axis=1).argmax()),
            numbers,
            "may be a count, a state or a slip",
            "Correct it if it is a slip.",
        )
        raise suggesting(
            error, [Suggestion({"collapse_states": True}, "if the cells count sightings"), as_states]
        )
    words, short = longer - numbers, {cell for cell, code in symbol.items() if code not in "0."}
    if words and len(short) == 1 and rows_with(words).sum() < max(0.05 * rows_with(short).sum(), 2):
        as_state = replace(as_states, clause="if it is a state")
        table.refuse_rows(
            rows_with(words).max(axis=1),
            lambda row: suggesting(
                refusal(row, words, "is unlike the other codes", "Correct it."), [as_state]
            ),
        )


def columns_value(columns: Sequence[Column]) -> str:
    """What --columns takes for a run of columns, or for one."""
    first, last = columns[0], columns[-1]
    if len(columns) > 1 and last.position - first.position == len(columns) - 1:
        if re.fullmatch(r"[^\W\d]\w*:[^\W\d]\w*|[0-9]{4}:[0-9]{4}", span := f"{first.label}:{last.label}"):
            return span
        if not first.name.isdigit():
            return f"{first.position + 1}-{last.position + 1}"
    return ",".join(str(column.position + 1) if "," in column.name else column.label for column in columns)


def as_occasions(columns: Sequence[Column], clause: str = "") -> Suggestion:
    """Or, for one column, as the histories."""
    return Suggestion({"columns": columns_value(columns)}, clause)


def _lengths_apart(table: Table, lengths: Ints) -> list[Suggestion]:
    """Two studies in one table, which a column tells apart."""
    for column in table.free:
        if 1 < len(column.values) <= 4 and len(distinct_rows([column.index, lengths], len(table))[0]) == len(
            column.values
        ):
            return [Suggestion({"where": f"{column.label}={value}"}) for value in column.values]
    return []


def history_symbols(table: Table, column: Column, is_literal: bool = False) -> Codes:
    """Y and N, or T and F, are seen and not seen unless `is_literal`."""
    lengths = column.each(len)
    eaten = not any(value.startswith("0") for value in column.values) and all(map(str.isdigit, column.values))
    usual = int(lengths.max()) if eaten else Counter(lengths[:1000].tolist()).most_common(1)[0][0]
    check_limit("occasions", usual, table.line_of(0))
    odd = column.where(lambda value: "E+" in value.upper())
    if odd.any() or (odd := (lengths != usual) | (lengths == 0)).any():
        first = refuse_length(column[int(odd.argmax())], usual, table.first_line(odd))
        if (
            eaten or "E+" in column[int(odd.argmax())].upper()
        ):  # A spreadsheet spoils only some kinds of history.
            raise first
        if apart := _lengths_apart(table, lengths):
            raise suggesting(
                InputError(first.cause, "The table may hold several studies.", first.line),
                apart,
                first.remedy,
            )
        table.refuse_rows(odd, lambda row: refuse_length(column[row], usual, table.line_of(row)))
    text = "".join(column.values)
    for yes, no in map(tuple, _YES_NO_LETTERS):
        if not is_literal and set(text.upper()) - {"."} == {yes, no}:
            text = text.upper().translate(str.maketrans(yes + no, "10"))
    letters = text.encode("ascii", "replace")
    return np.asarray(np.frombuffer(letters, dtype=np.uint8).reshape(-1, usual)[column.index])
