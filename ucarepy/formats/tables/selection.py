"""Columns that say which rows count: `--where`, `--seen`, `--dead` and `--recovered`."""

from collections.abc import Sequence, Set

import numpy as np

from ucarepy.arrays import Bools, distinct_rows
from ucarepy.data.labels import Label
from ucarepy.data.numerals import MISSING, NO_VALUE
from ucarepy.data.plausibility.doubt import Doubt
from ucarepy.data.plausibility.of_rows import DEAD, RECOVERED
from ucarepy.errors import InputError
from ucarepy.formats.options import ReadOptions, as_list
from ucarepy.formats.tables.grid import Column
from ucarepy.formats.tables.table import Table, decimal_number, spellings
from ucarepy.wording import capital, count_of, listing, quoted

YES = frozenset({"Y", "YES", "T", "TRUE", "X", "SEEN", "PRESENT", "DETECTED", "CAUGHT", "CAPTURED"})
NO = frozenset(
    {"", "N", "NO", "F", "FALSE", "NOT SEEN", "UNSEEN", "ABSENT", "MISSED", "NOT DETECTED", "NONE"}
)
_ALIVE = frozenset({"ALIVE", "LIVE", "RELEASED", "A", "L"})
_CAUGHT = frozenset(
    {"MARKED", "RINGED", "BANDED", "TAGGED", "RECAPTURE", "RECAPTURED", "RESIGHTED"}
    | {"SEEN", "PRESENT", "DETECTED", "CAUGHT", "CAPTURED"}
)
_RECOVERED_AND_NOT = DEAD | RECOVERED, _ALIVE | _CAUGHT


def keep_where(table: Table, options: ReadOptions) -> None:
    """Values given for one column are alternatives; all the columns must match."""
    for name, wanted in options.conditions.items():
        leaves_out = name.endswith("!") and all(column.name != name for column in table.columns)
        column = table.find(name.removesuffix("!" * leaves_out))
        alike = [value for value in column.values if any(_matches(value, each) for each in wanted)]
        if options.case == "keep":
            alike = [value for value in alike if value in wanted or not np.isnan(decimal_number(value))]
        spellings(table, [column], alike, options.case)
        if unknown := [each for each in wanted if not any(_matches(value, each) for value in alike)]:
            cause = f"no row has {quoted(unknown[0])} under {column.title}"
            if not leaves_out:
                raise InputError(
                    cause, f"Choose from {listing(map(quoted, sorted(column.values)), 12, 'or')}."
                )
            table.warnings.append(f"{capital(cause)}, so --where leaves out none for it.")
        rows = len(table)
        kept = column.where(set(alike).__contains__) != leaves_out
        _warn_of_recoveries_left_out(table, kept, column, options)
        table.keep(kept)
        table.notes.append(
            f"kept {len(table):,} of {count_of(rows, 'row')}, where {column.title} is {'not ' * leaves_out}"
            f"{listing((each or 'blank' for each in wanted), last='or')}"
        )


def _warn_of_recoveries_left_out(table: Table, kept: Bools, column: Column, options: ReadOptions) -> None:
    """A recovery's row often has the place and the age at which it was found."""
    if options.recovered is None or options.id is None:
        return
    names = column_names(options.id, [each.name for each in table.columns])
    marks = [table.find(name).index for name in names if name != "year" or table.named("year")]
    animal = distinct_rows(marks, len(table))[1]
    is_dead = _flagged(table.find(options.recovered), *_RECOVERED_AND_NOT)
    if lost := int((is_dead & ~kept & np.isin(animal, animal[kept & ~is_dead])).sum()):
        question = (
            f"Does {column.title} change with age or place? Its condition leaves out "
            f"{count_of(lost, 'recovery', 'recoveries')} of animals that it keeps, which now count as never "
            "found. To choose animals by their marking, use --by and --select-groups."
        )
        table.doubts.append(Doubt("where", question))


def column_names(given: Label | Sequence[Label] | None, headings: Sequence[str]) -> list[Label]:
    """One, or several such as year,month,day."""
    if isinstance(given, str):
        return [given] if given.casefold() in map(str.casefold, headings) else list(given.split(","))
    return as_list(given)


def _matches(value: str, wanted: str) -> bool:
    return value.casefold() == wanted.casefold() or decimal_number(value) == decimal_number(wanted)


def yes_or_no(value: str) -> bool | None:
    """Any count above 0 is a yes."""
    if (number := decimal_number(value)) >= 0:
        return number > 0
    return True if value.upper() in YES else False if value.upper() in NO else None


def seen_in(table: Table, column: Column, holds_states: bool) -> tuple[Bools, Bools]:
    """The rows that are captures, and those that were not sampled."""
    unsampled = column.where(lambda value: value == "." or (value and value.upper() in MISSING))
    if holds_states:  # N or F may be a state.
        return ~unsampled & column.where(
            lambda value: value.upper() not in (NO - {"N", "F"}) | {"0"}
        ), unsampled
    _refuse_others(table, column, ~unsampled & column.where(lambda value: yes_or_no(value) is None))
    return column.where(yes_or_no), unsampled


def claim_dead(table: Table, options: ReadOptions) -> Bools:
    """The rows on which the animal is not released."""
    return _claim_flag(table, options.dead, "losses", DEAD | RECOVERED, _ALIVE | _CAUGHT)


def claim_recovered(table: Table, options: ReadOptions) -> Bools:
    """The rows on which the animal is found dead."""
    return _claim_flag(table, options.recovered, "recoveries", *_RECOVERED_AND_NOT)


def _claim_flag(table: Table, name: Label | None, role: str, dead: Set[str], alive: Set[str]) -> Bools:
    if name is None:
        return np.zeros(len(table), dtype=bool)
    column = table.find(name)
    table.claim([column], role)
    unclear = column.where(lambda v: yes_or_no(v) is None and v.upper() not in dead | alive | NO_VALUE)
    _refuse_others(table, column, unclear | column.where(lambda value: decimal_number(value) > 1))
    return _flagged(column, dead, alive)


def _flagged(column: Column, dead: Set[str], alive: Set[str]) -> Bools:
    return column.where(lambda v: v.upper() not in alive and (yes_or_no(v) or v.upper() in dead))


def _refuse_others(table: Table, column: Column, unclear: Bools) -> None:
    cause = "{cell} under {column} is neither yes nor no"
    table.refuse_cells(column, unclear, cause, "Write 1 or yes, and 0, no or nothing.")
