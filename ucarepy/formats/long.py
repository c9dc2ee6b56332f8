"""Long tables: one row per capture."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from ucarepy.arrays import Ints
from ucarepy.data.labels import SYMBOLS
from ucarepy.data.limits import MAX_BYTES, MAX_OCCASIONS, check_limit
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.dates import days_in, period_label, period_number
from ucarepy.formats.tables.grid import Column, Grid
from ucarepy.formats.tables.table import MISSING, Table, categories, claim_groups, table_below, whole_number
from ucarepy.wording import count_of, listing, quoted


@dataclass(frozen=True)
class Captures:
    """For each row of a long table, its animal and occasion; `order` sorts the rows by both, then by day."""

    animal: Ints
    occasion: Ints
    order: Ints
    occasions: tuple[str, ...]

    @property
    def kept(self) -> Ints:
        """The first row of each animal on each occasion, in order."""
        cell = (self.animal * len(self.occasions) + self.occasion)[self.order]
        return np.asarray(self.order[np.diff(cell, prepend=-1) > 0])

    @property
    def marking(self) -> Ints:
        """The first row of each animal."""
        return np.asarray(self.order[np.diff(self.animal[self.order], prepend=-1) > 0])


def long_table(grid: Grid, options: ReadOptions) -> Table:
    """Find the header by the names of the columns asked for."""
    wanted = [str(name) for name in (options.id, options.occasion, options.date) if name is not None]
    names = {name.strip().casefold() for name in wanted if not name.isdigit()}
    header = grid.find_row(lambda cells: names <= {cell.casefold() for cell in cells}) if names else None
    if header is not None:
        return table_below(grid, header)
    first = grid.find_row(lambda cells: sum(map(bool, cells)) > 1) or 0
    has_header = bool(names) or not any(re.search("[0-9]", cell) for cell in grid.row(first))
    return table_below(
        grid, first if (has_header if options.header is None else options.header) else None, first
    )


def looks_like_long(table: Table) -> bool:
    """Whether the header names a column of occasions or dates, with animals that come back on other rows."""
    timed = table.named("date", "occasion", "session", "year", "period", "visit")
    identity = table.named("id", "animal", "individual", "ring", "band", "tag")
    return bool(timed and identity and len(identity.values) < len(table))


def read_captures(table: Table, options: ReadOptions) -> Captures:
    when = options.date if options.occasion is None else options.occasion
    if (
        options.id is None
        or when is None
        or (options.date is None) != (options.period is None)
        or None not in (options.occasion, options.date)
    ):
        raise InputError(
            "a table with one row per capture needs its columns named",
            "Give --id COLUMN with --occasion COLUMN, or with --date COLUMN --period year|month|week|day. "
            f"The columns are {listing((column.title for column in table.columns), 12)}.",
        )
    if (unnamed := table.find(options.id).where(lambda value: value.upper() in MISSING)).any():
        table.warnings.append(f"Dropped {count_of(int(unnamed.sum()), 'row')} with no id.")
        table.keep(~unnamed)
    identity, column = table.find(options.id), table.find(when)
    table.claim([identity], "animals")
    table.claim([column], f"occasions (by {options.period})" if options.period else "occasions")
    animal = categories(table, identity, options.case)[1]
    if period := options.period:
        time = days_in(table, column, period, options.date_order)
        days, place = np.unique(time, return_inverse=True)
        number = np.array([period_number(date.fromordinal(day), period) for day in days.tolist()])[place]
        occasions = _span(table, column, number, lambda n: period_label(n, period))
    else:
        prefix, number = _occasion_numbers(table, column)
        occasions, time = _span(table, column, number, lambda n: f"{prefix}{n}"), number
    if (int(animal.max()) + 1) * len(occasions) > MAX_BYTES:
        raise InputError("the histories would fill more than 2 GB", "Use longer periods.")
    return Captures(animal, number - number.min(), np.lexsort((time, animal)), occasions)


def _occasion_numbers(table: Table, column: Column) -> tuple[str, Ints]:
    """Whole numbers, perhaps all after the same word, as in S1, S2, ..."""
    prefix = re.split("[0-9]", column[0])[0].removesuffix("-" if column[0].startswith("-") else "")
    numbers = column.each(
        lambda v: whole_number(v[len(prefix) :]) if v.casefold().startswith(prefix.casefold()) else np.nan
    )
    if (bad := ~(np.abs(numbers) < 1e15)).any():
        raise InputError(
            f"the occasion {quoted(column[int(bad.argmax())])} is not a whole number",
            "Number the occasions, or for dates give --date with --period.",
            table.first_line(bad),
        )
    return prefix, numbers.astype(np.int64)


def _span(table: Table, column: Column, number: Ints, label: Callable[[int], str]) -> tuple[str, ...]:
    """Every period from the first to the last, unless one stray value makes them too many."""
    used = np.unique(number)
    size = int(used[-1] - used[0]) + 1
    row = int(np.abs(number - np.median(number)).argmax())
    if size > MAX_OCCASIONS:
        raise InputError(
            f"{quoted(column[row])} stretches the study to {size:,} occasions, and the limit is "
            f"{MAX_OCCASIONS:,}",
            "Correct it if it is mistyped, or use longer periods.",
            table.line_of(row),
        )
    if size > len(used):
        warning = (
            f"{count_of(size - len(used), 'occasion')} with no capture kept; see --drop-empty-occasions."
        )
        if np.diff(used).max() > max(5, size / 2):
            warning += f" Is {quoted(column[row])} on line {table.line_of(row)} mistyped?"
        table.warnings.append(warning)
    return tuple(label(n) for n in range(int(used[0]), int(used[-1]) + 1))


def draft_of(table: Table, captures: Captures, options: ReadOptions) -> Draft:
    """One row per animal, in the order of `captures.marking`."""
    kept, marking = captures.kept, captures.marking
    state, state_names = _states(table, options)
    symbols = np.full((len(marking), len(captures.occasions)), ord("0"), dtype=np.uint8)
    symbols[captures.animal[kept], captures.occasion[kept]] = state[kept]
    if repeats := len(table) - len(kept):
        table.warnings.append(f"Collapsed {count_of(repeats, 'repeat capture')} within an occasion.")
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
        np.ones(len(marking), dtype=np.int64),
        lambda animal: table.line_of(int(marking[animal])),
        occasions=captures.occasions,
        state_names=state_names,
    )
    return table.complete(grouping.apply(draft, marking))


def read_long(table: Table, options: ReadOptions) -> Draft:
    return draft_of(table, read_captures(table, options), options)


def _states(table: Table, options: ReadOptions) -> tuple[Ints, dict[str, str]]:
    """Each row's state as a one-character code, and the name behind each code."""
    if options.state is None:
        return np.full(len(table), ord("1")), {}
    column = table.find(options.state)
    table.claim([column], "states")
    if (missing := column.where(lambda value: value in ("", "NA", "0"))).any():
        raise InputError(
            f"the capture has no state ({quoted(column[int(missing.argmax())])})",
            "Give every capture a state other than 0, or leave out --state.",
            table.first_line(missing),
        )
    names, place = categories(table, column, options.case)
    check_limit("states", len(names))
    return np.array([ord(symbol) for symbol in SYMBOLS])[place], dict(zip(SYMBOLS, names, strict=False))
