"""A grid with its header found: named columns, and the counts and groups among them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.arrays import Array, Codes, Ints
from ucarepy.data.covariates import UNNAMED, CaseClashError, Covariate, cannot_clash, levels_of
from ucarepy.data.labels import Label, position, sorting_positions
from ucarepy.data.limits import MAX_COUNT
from ucarepy.data.plausibility.doubt import Doubt
from ucarepy.data.plausibility.of_rows import doubts_about_columns, doubts_about_shape
from ucarepy.errors import InputError, Suggestion, suggesting, suggestions_of
from ucarepy.formats.draft import Draft, refuse_count, refuse_letter_case
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.tables.grid import SPACES, Column, Grid, digit_pattern, refuse_long_row
from ucarepy.formats.tables.headings import names_an_id
from ucarepy.wording import count_of, listing, quoted

_TOTAL = re.compile(r"(?:grand |sub[- ]?)?totals?:?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(
    rf"(?:sum|count|mean|average):?|{_TOTAL.pattern}(?: for)? \S+|\S+ {_TOTAL.pattern}", re.IGNORECASE
)
"""Such as "2019 total". It counts only as the first cell of its row."""
MOST_LISTED = 100
COUNT_NAMES = ("freq", "frequency")
RMARK_GROUP = "study_group"
"""The heading of the groups in a table written for RMark, which keeps `group` for itself."""
_MAYBE_COUNT_NAMES = ("count", "counts", "n", "number", "animals", "effectif")


class BadRowsError(InputError):
    """Rows without which the table might be read. It speaks of the first."""

    def __init__(self, first: InputError, causes: dict[int, str]) -> None:
        """The causes go by line."""
        super().__init__(first.cause, first.remedy, first.line)
        self.causes = causes
        suggesting(self, *suggestions_of(first))


@dataclass
class Table:
    """Readers claim the columns they use; whatever is left is reported as set aside."""

    columns: list[Column]
    lines: Ints
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    claimed: set[int] = field(default_factory=set)
    doubts: list[Doubt] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column.position not in self.claimed]

    def copy(self) -> "Table":
        return Table(
            self.columns, self.lines, [*self.notes], [*self.warnings], {*self.claimed}, [*self.doubts]
        )

    def line_of(self, row: int) -> int:
        return int(self.lines[row])

    def keep(self, rows: Array) -> None:
        self.columns, self.lines = [column.take(rows) for column in self.columns], self.lines[rows]
        if not len(self):
            raise InputError("no row of the table holds a capture", "Check which columns are read.")

    def named(self, *names: str) -> Column | None:
        """The first unclaimed column with one of these names, in any letter case."""
        return next((column for column in self.free if column.name.casefold() in names), None)

    def find(self, wanted: Label) -> Column:
        """A column by name, by position from 1, or "last"."""
        names = [column.name for column in self.columns]
        if wanted == "last" and "last" not in names:
            return self.columns[-1]
        return self.columns[position(names, wanted, "column")]

    def claim(self, columns: Sequence[Column], role: str = "") -> None:
        self.claimed.update(column.position for column in columns)
        if role and columns:
            titles = [column.title for column in columns]
            self.notes.append(
                f"{role}: {listing(titles) if len(titles) < 4 else f'{titles[0]} to {titles[-1]}'}"
            )

    def first_line(self, rows: Array) -> int:
        """The line of the first row that is flagged."""
        return self.line_of(int(rows.argmax()))

    def refuse_cells(self, column: Column, bad: Array, cause: str, remedy: str) -> None:
        """Refuse the flagged rows, if there are any. `cause` may name the {cell} and its {column}."""
        self.refuse_rows(
            bad,
            lambda row: InputError(
                cause.format(cell=quoted(column[row]), column=column.title), remedy, self.line_of(row)
            ),
        )

    def refuse_rows(self, bad: Array, refusal: Callable[[int], InputError]) -> None:
        if bad.any():
            rows = np.flatnonzero(bad).tolist()
            causes = {
                self.line_of(row): refusal(row).cause if i < MOST_LISTED else "" for i, row in enumerate(rows)
            }
            raise BadRowsError(refusal(rows[0]), causes)

    def complete(self, draft: Draft, case: str | None) -> Draft:
        """Add the notes, and the columns that nothing has claimed as covariates."""
        draft.notes[:0] = self.notes
        draft.warnings[:0] = self.warnings
        others = [column for column in self.free if any(column.values)]
        draft.doubts += [*self.doubts, *doubts_about_columns(self.as_texts(others))]
        draft.doubts += doubts_about_shape(self.as_texts(others), len(self), draft.occasions)
        draft.set_aside += [column.title for column in others]
        if any(column.name for column in self.columns):
            others = [column for column in others if column.name]  # Such as R's row names.
        for number, column in enumerate(others, 1):
            name = column.name or f"{UNNAMED}{number}"
            if name in draft.covariates:
                name += f" (column {column.position + 1})"
            draft.add_covariate(self.covariate(replace(column, name=name), case))
        ids = [each for each in others if names_an_id(each.name)]
        if ids and draft.id_of is None:
            rows = draft.rows
            draft.id_of = lambda row: ids[0].values[ids[0].index[rows][row]]
        return draft

    def covariate(self, column: Column, case: str | None) -> Covariate:
        return Covariate(column.name, column.index, column.values, self.lines, case, column.levels)

    def as_texts(self, columns: Sequence[Column]) -> list[Covariate]:
        """Under the names by which options know them."""
        return [Covariate(column.label, column.index, column.values) for column in columns]


def table_below(grid: Grid, header: int | None, first: int = 0) -> Table:
    """The table under a header row or, with no header, from row `first` on."""
    start = first if header is None else header + 1
    if start >= len(grid):
        raise InputError("the table has a header but no rows", "Add the capture histories.", grid.line_of(-1))
    body = grid.take(slice(start, None))
    names = [""] * len(grid.columns) if header is None else _header(grid, header, body)
    headings = Counter(names)
    columns = [
        replace(column, name=name, has_twin=headings[name] > 1)
        for column, name in zip(body.columns, names, strict=True)
    ]
    while not columns[-1].name and not any(columns[-1].values):
        columns.pop()
    table = Table(columns, body.lines, list(grid.notes), list(grid.warnings))
    if grid.separator == SPACES and (short := ~columns[-1].where(bool)).any() and _is_ragged(body):
        raise InputError(
            "the row has fewer cells than others",
            "Where spaces separate cells, none can be blank, and text with spaces needs quotes.",
            table.first_line(short if short.mean() <= 0.5 else ~short),
        )
    _skip_totals(table)
    if above := start - (header is not None):
        _refuse_rows_as_titles(grid, above, body)
        table.notes.append(f"{count_of(above, 'title line')} skipped")
    return table


def _skip_totals(table: Table) -> None:
    is_total, is_blank_so_far = np.zeros(len(table), dtype=bool), np.ones(len(table), dtype=bool)
    for column in table.columns:
        text = "".join(column.values).lower()
        if any(word in text for word in ("total", "sum", "count", "mean", "average")):
            is_total |= column.where(_TOTAL.fullmatch) | (
                is_blank_so_far & column.where(_NAMED_TOTAL.fullmatch)
            )
        if is_blank_so_far.any():
            is_blank_so_far &= ~column.where(bool)
    if not is_total.any() or is_total.all():
        return
    # "total" may also be a category, as of moult. A row of totals has blanks or numbers of its own.
    is_odd = np.zeros(len(table), dtype=bool)
    is_odd[-1] = is_total.sum() == 1  # As the last row, it needs nothing more.
    for column in table.columns:
        others = column.take(~is_total)
        if others.where(bool).mean() > 0.95:
            is_odd |= ~column.where(bool)
        if len(others.values) <= 4:
            is_odd |= ~column.holds_any(set(map(str.upper, others.values))) & (column.each(whole_number) > 1)
    if (is_total := is_total & is_odd).any():
        lines = table.lines[is_total].tolist()
        rows = "the row of totals on line" if len(lines) == 1 else "the rows of totals on lines"
        table.warnings.append(f"Skipped {rows} {listing(lines, 20)}.")
        table.keep(~is_total)


def _refuse_rows_as_titles(grid: Grid, above: int, body: Grid) -> None:
    def shape(cells: list[str]) -> tuple[list[bool], list[bool]]:
        return digit_pattern(cells), list(map(bool, cells))

    rows = [row for row in range(above) if shape(grid.row(row)) == shape(body.row(0))]
    if len(rows) > 1 and sum(map(bool, body.row(0))) > 1:
        raise InputError(
            f"the lines above line {body.line_of(0)} may be titles or rows of the table",
            "Start titles with #, and give the table a header.",
            grid.line_of(rows[0]),
        )


def _is_ragged(body: Grid) -> bool:
    """Tell short rows from cells written as ""."""
    sampled = [body.widths[line - 1] for line in body.lines.tolist()[:200] if line <= len(body.widths)]
    return len(set(sampled)) > 1 or len(sampled) < len(body)


def _header(grid: Grid, header: int, body: Grid) -> list[str]:
    names = grid.row(header)
    line = grid.line_of(header)
    width = grid.widths[line - 1] if 0 < line <= len(grid.widths) else len(names)
    extra = [column.where(bool) for column in body.columns[width:]]
    if extra and extra[0].all() and len(body.columns[0].values) == len(body):
        names, extra = ["", *names[:-1]], extra[1:]  # R's write.table gives row names no header.
    if extra and (longer := np.any(extra, axis=0)).any():
        raise refuse_long_row(body.line_of(int(longer.argmax())))
    return names


def whole_number(text: str) -> float:
    """A whole number, also as "3.0" or "3,0". NaN for anything else, and for "3.000": is it 3 or 3000?"""
    number = np.nan if re.search("[.,][0-9]{3}$", text) else decimal_number(text)
    return number if number.is_integer() else np.nan


def decimal_number(text: str) -> float:
    """A number with a decimal point or comma; NaN for anything else."""
    is_number = re.fullmatch(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,2})?", text)
    return float(text.replace(",", ".")) if is_number else np.nan


def counts_in(table: Table, column: Column) -> Ints:
    counts = column.each(whole_number)
    table.refuse_rows(
        ~(np.abs(counts) <= MAX_COUNT), lambda row: refuse_count(column[row], table.line_of(row))
    )
    return counts.astype(np.int64)


def claim_counts(table: Table, options: ReadOptions) -> Ints:
    """The column named by --count, or else one called freq; otherwise each row is one animal."""
    if options.count == "none":
        column = None
    else:
        column = table.named(*COUNT_NAMES) if options.count is None else table.find(options.count)
    if column is None:
        return np.ones(len(table), dtype=np.int64)
    table.claim([column], "counts")
    return counts_in(table, column)


def refuse_possible_counts(
    table: Table, options: ReadOptions, symbols: Codes, unnamed: Column | None
) -> None:
    """Refuse to take each row for one animal while a column may well be counting animals."""
    if options.count is not None or any(column.name.casefold() in COUNT_NAMES for column in table.columns):
        return
    for column in table.free:
        if column.name.casefold() in _MAYBE_COUNT_NAMES or (column is unnamed and not column.name):
            numbers = column.each(whole_number)
            is_row_number = np.array_equal(numbers, np.arange(1, len(table) + 1)) and len(table) > 3
            if not (
                np.isnan(numbers).mean() > 0.5
                or (numbers == 1).all()
                or is_row_number
                or counts_captures(column, symbols)
            ):
                error = InputError(
                    f"{column.title} may hold the number of animals with each history", "", table.line_of(0)
                )
                suggestions = [
                    Suggestion({"count": column.label}, "if it does"),
                    Suggestion({"count": "none"}),
                ]
                raise suggesting(error, suggestions, "See --count.")


def counts_captures(column: Column, symbols: Codes) -> bool:
    """Whether a column holds each row's number of captures."""
    captures = ((symbols != ord("0")) & (symbols != ord("."))).sum(axis=1)
    return bool((column.each(whole_number) == captures).all())


def in_one_spelling(table: Table, column: Column, case: str | None) -> Column:
    """Values that differ only in the case of their letters become one, or are refused."""
    if cannot_clash(column.values, case):
        return column
    level_of = spellings(table, [column], column.values, case)
    number = {level: i for i, level in enumerate(dict.fromkeys(level_of.values()))}
    return Column(list(number), column.each(lambda value: number[level_of[value]], np.int64))


def categories(table: Table, column: Column, case: str | None) -> tuple[list[str], Ints]:
    """A column's values, sorted, and each row's place among them."""
    column = in_one_spelling(table, column, case)
    order = sorting_positions(column.values)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return np.array(column.values, dtype=object)[order].tolist(), place[column.index]


def spellings(
    table: Table, columns: Sequence[Column], values: Collection[str], case: str | None
) -> dict[str, str]:
    """The spelling that stands for each of these values of some columns."""
    try:
        return levels_of(values, case)
    except CaseClashError as clash:
        one, other = clash.args
        raise refuse_letter_case(
            one, other, table.first_line(np.any([c.where(other.__eq__) for c in columns], axis=0))
        ) from None
