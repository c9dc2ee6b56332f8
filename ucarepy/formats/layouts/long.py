"""Long tables: one row per capture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucarepy.arrays import Bools, Ints, distinct_rows
from ucarepy.data.labels import SYMBOLS
from ucarepy.data.limits import MAX_BYTES, check_limit
from ucarepy.data.numerals import NO_VALUE
from ucarepy.data.plausibility.of_numberings import doubts_about_numberings
from ucarepy.data.plausibility.of_rows import Rows, doubts_about_rows
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.draft import Draft
from ucarepy.formats.layouts.long_occasions import Occasions, claim_occasions, drop_blanks, numbering_columns
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.grouping import claim_groups
from ucarepy.formats.tables.header import plain_table
from ucarepy.formats.tables.headings import names_only
from ucarepy.formats.tables.selection import claim_dead, column_names, seen_in, yes_or_no
from ucarepy.formats.tables.table import Table, categories, in_one_spelling, table_below
from ucarepy.wording import count_of, listing, quoted

_UNMARKED = {"UNMARKED", "UNRINGED", "UNBANDED", "UNTAGGED", "NONE", "NO TAG"}
_RECOVERY = re.compile(r"(is|dead)?[ _.-]?recover(ed|y)|found[ _.-]?dead", re.IGNORECASE)
_NO_ID = NO_VALUE | _UNMARKED | {"??", "???", "UNKNOWN", "UNK"}


@dataclass(frozen=True)
class Recoveries:
    """The rows of a long table on which an animal is found dead."""

    table: Table
    identity: Column
    animal: Ints
    """-1 for one that has no capture."""
    moment: Ints


@dataclass(frozen=True)
class Captures:
    """For each row of a long table, its animal and occasion; `order` sorts the rows by both, then by day."""

    animal: Ints
    occasion: Ints
    order: Ints
    occasions: Occasions
    identity: Column
    unsampled: tuple[Ints, Ints]
    """The animals and occasions of the rows that said "not sampled"."""
    moment: Ints
    recoveries: Recoveries | None

    @cached_property
    def kept(self) -> Ints:
        """The first row of each animal on each occasion, in order."""
        cell = (self.animal * len(self.occasions.labels) + self.occasion)[self.order]
        return np.asarray(self.order[np.diff(cell, prepend=-1) > 0])

    @cached_property
    def marking(self) -> Ints:
        """The first row of each animal."""
        return np.asarray(self.order[np.diff(self.animal[self.order], prepend=-1) > 0])


def named_headings(options: ReadOptions) -> set[str]:
    """Of the animal and the time, where they are not given by position."""
    wanted = [
        str(name) for each in (options.id, options.occasion, options.date) for name in column_names(each, [])
    ]
    return {name.strip().casefold() for name in wanted if not name.strip().isdigit()}


def long_table(grid: Grid, options: ReadOptions) -> Table:
    """Find the header by the names of the columns asked for."""
    if not (wanted := named_headings(options)):
        return plain_table(grid, options)
    header = grid.find_row(lambda cells: wanted <= {cell.casefold() for cell in cells})
    if header is None:
        header = grid.find_row(lambda cells: bool(wanted & {cell.casefold() for cell in cells}))
    return plain_table(grid, options) if header is None else table_below(grid, header)


def names_its_columns(options: ReadOptions) -> bool:
    by_number = options.occasion is not None and options.date is None and options.period is None
    by_date = options.occasion is None and options.date is not None and options.period is not None
    return options.id is not None and (by_number or by_date)


def how_to_name(table: Table) -> str:
    return (
        "Give --id COLUMN with --occasion COLUMN, or with --date COLUMN --period "
        "year|month|week|day|survey|visit. "
        f"The columns are {listing((column.title for column in table.columns), 12)}."
    )


def read_captures(table: Table, options: ReadOptions) -> Captures:
    """Leaves only the rows that are captures in the table."""
    if options.id is None or not names_its_columns(options):
        raise InputError("a table with one row per capture needs its columns named", how_to_name(table))
    names = column_names(options.id, [column.name for column in table.columns])
    # With no column of that name, "year" is the year of the date.
    by_year = len(names) > 1 and "year" in names and options.date is not None and not table.named("year")
    names = [name for name in names if not (by_year and name == "year")]
    drop_blanks(
        table, names, _NO_ID, "id", "Where a blank is part of a mark, write 0." if len(names) > 1 else None
    )
    for name in names:
        _refuse_rounded_ids(table, table.find(name))
    _warn_of_capture_as_header(table, options)
    table.claim([table.find(name) for name in names], "animals" + " (in each year)" * by_year)
    occasions = claim_occasions(table, options)
    identity = _joined_id([table.find(name) for name in names], occasions.years(options) if by_year else None)
    animal = in_one_spelling(table, identity, options.case).index.astype(np.int64)
    if (int(animal.max()) + 1) * len(occasions.labels) > MAX_BYTES:
        raise InputError("the histories would fill more than 2 GB", "Use longer periods.")

    seen, unsampled = _claim_seen(table, options, animal, occasions)
    found, recoveries = occasions.is_recovery, None
    seen, unsampled = seen & ~found, unsampled & ~found
    caught = np.bincount(animal[seen], minlength=animal.max() + 1) > 0
    if found.any():
        number = np.where(caught, np.cumsum(caught) - 1, -1)[animal[found]]
        recoveries = Recoveries(table.copy(), identity.take(found), number, occasions.moment[found])
        recoveries.table.keep(found)
    if not seen.all():
        table.keep(seen)
    if not caught.all():
        table.warnings.append(f"Dropped {count_of(int((~caught).sum()), 'animal')} with no capture.")
    unsampled &= caught[animal]
    animal = (np.cumsum(caught) - 1)[animal]
    by_time = np.argsort(occasions.moment[seen], kind="stable")
    # To sort numbers is much quicker than to find their order, so each carries its place along.
    order = by_time[np.sort(animal[seen][by_time] * len(by_time) + np.arange(len(by_time))) % len(by_time)]
    return Captures(
        animal[seen],
        occasions.of_row[seen],
        order,
        occasions,
        identity if seen.all() else identity.take(seen),
        (animal[unsampled], occasions.of_row[unsampled]),
        occasions.moment[seen],
        recoveries,
    )


def _joined_id(columns: Sequence[Column], years: Ints | None) -> Column:
    if len(columns) == 1 and years is None:
        return columns[0]
    parts = [column.index for column in columns] + ([] if years is None else [years])
    rows, which = distinct_rows(parts, len(parts[0]))
    texts = [
        ", ".join(
            [
                *(column[row].replace(",", ",,") for column in columns),
                *([] if years is None else [str(years[row])]),
            ]
        )
        for row in rows.tolist()
    ]
    return Column(texts, which)


def _refuse_rounded_ids(table: Table, identity: Column) -> None:
    if "E+" in "".join(identity.values).upper():
        rounded = identity.where(lambda value: re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+1[0-9]", value))
        cause = "a spreadsheet has rounded an id to {cell}, so animals may have merged"
        remedy = "Format the column as text and enter or import the ids again."
        if rounded.sum() > max(1, len(table) / 100):  # To skip them would leave out whole animals.
            raise InputError(
                cause.format(cell=quoted(identity[int(rounded.argmax())])), remedy, table.first_line(rounded)
            )
        table.refuse_cells(identity, rounded, cause, remedy)


def _claim_seen(
    table: Table, options: ReadOptions, animal: Ints, occasions: Occasions
) -> tuple[Bools, Bools]:
    """The rows that are captures, and those that were not sampled."""
    if options.seen is None:
        _refuse_rows_of_misses(table, options, animal, occasions)
    if options.seen in (None, "none"):
        return np.ones(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    column = table.find(options.seen or "")
    table.claim([column], "seen")
    holds_states = options.state is not None and table.find(options.state).position == column.position
    return seen_in(table, column, holds_states)


def _has_yes_and_no(column: Column) -> bool:
    return len(column.values) <= 50 and {True, False} <= set(map(yes_or_no, column.values))


def _refuse_rows_of_misses(table: Table, options: ReadOptions, animal: Ints, occasions: Occasions) -> None:
    """Refuse a column that seems to say if the animal was seen: by its name, or as no row is missing."""
    named = {
        table.find(name).position
        for name in (options.state, options.dead, *options.by_columns)
        if name is not None
    }
    flags = [c for c in table.free if c.position not in named and _has_yes_and_no(c)]
    if not flags:
        return
    first = np.full(animal.max() + 1, len(occasions.labels))
    np.minimum.at(first, animal, occasions.of_row)
    sampled = np.unique(occasions.of_row)
    rows_if_complete = (len(sampled) - np.searchsorted(sampled, first)).sum()
    rows_given = len(np.unique(animal * len(occasions.labels) + occasions.of_row))
    is_complete = len(first) > 1 and rows_given >= 0.95 * rows_if_complete
    suspects = [c for c in flags if names_only(c.name, "seen") and c.name.casefold() != "y"]
    if not suspects and is_complete and rows_if_complete > len(first):
        suspects = [
            c
            for c in flags
            if len(np.unique(animal * 50 + c.index)) > len(first) and not names_only(c.name, "dead")
        ]
    if suspects:
        line = table.first_line(~suspects[0].where(yes_or_no))
        error = InputError(f"{suspects[0].title} may say on which rows the animal was not seen", "", line)
        suggestions = [
            Suggestion({"seen": suspects[0].label}, "if it does"),
            Suggestion({"seen": "none"}, "if every row is a capture"),
        ]
        raise suggesting(error, suggestions, "See --seen.")


def draft_of(table: Table, captures: Captures, options: ReadOptions) -> Draft:
    """One row per animal, in the order of `captures.marking`. Covariates are those of the first capture."""
    kept, marking = captures.kept, captures.marking
    state, state_names = _states(table, options)
    symbols = np.full((len(marking), len(captures.occasions.labels)), ord("0"), dtype=np.uint8)
    symbols[captures.unsampled] = ord(".")
    symbols[captures.animal[kept], captures.occasion[kept]] = state[kept]
    if repeats := len(table) - len(kept):
        table.warnings.append(f"Collapsed {count_of(repeats, 'repeat capture')} within an occasion.")
    _refuse_hidden_deaths(table, captures, state, state_names, options)
    if moved := np.count_nonzero(symbols[captures.animal, captures.occasion] != state):
        table.warnings.append(
            f"{count_of(int(moved), 'repeat')} had another state; each occasion's first is kept."
        )
    grouping = claim_groups(table, options)
    if changed := len(np.unique(captures.animal[grouping.group != grouping.group[marking][captures.animal]])):
        table.warnings.append(
            f"{count_of(changed, 'animal')} changed group; that of the first capture is kept."
        )
    draft = Draft(
        symbols,
        np.where(_lost(table, captures, options), -1, 1),
        lambda animal: table.line_of(int(marking[animal])),
        occasions=captures.occasions.labels,
        state_names=state_names,
        timing=captures.occasions.timing,
        rows=marking,
        id_of=lambda animal: captures.identity[int(marking[animal])],
        fieldwork=captures.occasions.fieldwork,
    )
    (identity,) = table.as_texts([captures.identity])
    rows = Rows(
        replace(identity, name=identity.name if captures.identity.name or str(options.id).isdigit() else ""),
        captures.animal,
        captures.occasion,
        captures.moment,
        table.as_texts([*table.free, *map(table.find, options.by_columns)]),
        options.period,
        options.marks_recoveries or options.dead is not None,
    )
    table.doubts += doubts_about_rows(rows)
    used, others = map(table.as_texts, numbering_columns(table, options))
    table.doubts += doubts_about_numberings(captures.animal, captures.occasion, used, others)
    return table.complete(grouping.apply(draft), options.case)


def _refuse_hidden_deaths(
    table: Table, captures: Captures, state: Ints, names: dict[str, str], options: ReadOptions
) -> None:
    """An occasion keeps one row of an animal, which would lose a death or the capture beside it."""
    if codes := [ord(symbol) for symbol, name in names.items() if options.is_recovered_code(name)]:
        cell = captures.animal * len(captures.occasions.labels) + captures.occasion
        _, place, rows = np.unique(cell, return_inverse=True, return_counts=True)
        table.refuse_cells(
            captures.identity,
            np.isin(state, codes) & (rows[place] > 1),
            "{cell} is found dead on an occasion on which it has another row",
            "Mark the recoveries with --recovered COLUMN instead, which puts them after the occasion.",
        )


def _lost(table: Table, captures: Captures, options: ReadOptions) -> Bools:
    """For each animal, whether it was not released at its last capture."""
    dead = claim_dead(table, options)
    for column in table.free:
        if not options.marks_recoveries and _RECOVERY.fullmatch(column.name) and len(column.values) <= 5:
            table.warnings.append(
                f"Every row is taken as alive. For dead recoveries, add --recovered {column.argument}."
            )
        elif options.dead is None and names_only(column.name, "dead") and any(map(yes_or_no, column.values)):
            table.warnings.append(
                f"Every animal is taken as released. For losses on capture, add --dead {column.argument}."
            )
    never = len(captures.occasions.labels)
    died_at = np.full(len(captures.marking), never)
    np.minimum.at(died_at, captures.animal[dead], captures.occasion[dead])
    revived = captures.occasion > died_at[captures.animal]
    cause, remedy = "{cell} is caught after it was marked dead", "Correct its id, the date or the mark."
    table.refuse_cells(captures.identity, revived, cause, remedy)
    return died_at < never


def read_long(table: Table, options: ReadOptions) -> Draft:
    return draft_of(table, read_captures(table, options), options)


def _states(table: Table, options: ReadOptions) -> tuple[Ints, dict[str, str]]:
    """Each row's state as a one-character code, and the name behind each code."""
    if options.state is None:
        return np.full(len(table), ord("1")), {}
    column = table.find(options.state)
    table.claim([column], "states")
    missing = column.where(lambda value: value in ("", "NA", "0"))
    remedy = f"Give every capture a state. If 0 means not seen, add --seen {column.argument}."
    table.refuse_cells(column, missing, "the capture has no state ({cell})", remedy)
    names, place = categories(table, column, options.case)
    check_limit("states", len(names))
    return np.array([ord(symbol) for symbol in SYMBOLS])[place], dict(zip(SYMBOLS, names, strict=False))


def _warn_of_capture_as_header(table: Table, options: ReadOptions) -> None:
    """No column of times is headed by a number or a date."""
    names = column_names(
        options.occasion if options.date is None else options.date, [each.name for each in table.columns]
    )
    headings = [table.find(name).name for name in names]
    if (
        options.header is None
        and headings
        and all(re.fullmatch(r"[0-9][0-9/.-]*", each) for each in headings)
    ):
        table.warnings.append(
            "The first row is taken for headings, but looks like a capture. If it is one, add "
            "--no-header and "
            "name the columns by position."
        )
