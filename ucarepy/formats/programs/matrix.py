"""MARK's recovery matrix: for each group, a row of recoveries per cohort and then the numbers marked."""

import re
from dataclasses import dataclass

import numpy as np

from ucarepy.data.limits import MAX_BYTES, MAX_COUNT, check_limit
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.programs.batch import split_batch
from ucarepy.formats.programs.comments import blank_comments
from ucarepy.formats.programs.label_comment import StoredLabels
from ucarepy.formats.source import line_at
from ucarepy.wording import count_of, listing, quoted

_HEADING = re.compile(rb"recovery\s+matrix\s+group\s*=?\s*([0-9]{0,9})", re.IGNORECASE)
_ROW = re.compile(rb"[^;\s][^;]*")
_SHAPE = (
    "Give each cohort a row, from its own year to the last, and then a row of the numbers marked. "
    "End each row with ;"
)


@dataclass(frozen=True)
class _Row:
    numbers: list[int]
    line: int


def is_matrix(start: bytes) -> bool:
    """Of the start of a file, without its comments."""
    return _HEADING.search(start) is not None


def read_matrix(data: bytes, options: ReadOptions) -> Draft:
    stored = StoredLabels(data)
    data, warnings = blank_comments(data)
    batch = split_batch(data)
    groups = _groups(batch.records, warnings)
    if options.data_type not in (None, "recoveries"):
        raise InputError("a recovery matrix has no live recaptures", "Leave out --data-type.")
    names = options.group_names or stored.groups or batch.group_names(batch.groups or len(groups))
    if len(names) != len(groups):
        raise InputError(
            f"the file has {count_of(len(groups), 'recovery matrix', 'recovery matrices')} for "
            f"{count_of(len(names), 'group')}",
            "Give each group a matrix, or correct --groups or the file's own list of them.",
        )
    years = len(groups[0][0].numbers)
    check_limit("occasions", years, groups[0][0].line)
    cells = [(g, *cell) for g, rows in enumerate(groups) for cell in _cells(rows, years)]
    if not cells:
        raise InputError("no animal is marked", _SHAPE, groups[0][-1].line)
    if 2 * years * len(cells) > MAX_BYTES:
        raise InputError("the histories would fill more than 2 GB", "Use fewer years or groups.")
    group, cohort, year, counts, lines = np.array(cells, dtype=np.int64).T
    symbols = np.full((len(cells), 2 * years), ord("0"), dtype=np.uint8)
    symbols[np.arange(len(cells)), 2 * cohort] = ord("1")
    symbols[year >= 0, 2 * year[year >= 0] + 1] = ord("1")
    draft = Draft(
        symbols, counts, lambda row: int(lines[row]), group, names, warnings=warnings, pairs="recoveries"
    )
    return stored.apply(batch.apply(draft, options))


def _groups(data: bytes, warnings: list[str]) -> list[list[_Row]]:
    """The rows of each matrix, in the order of the groups' numbers."""
    headings = list(_HEADING.finditer(data))
    if not headings:
        raise InputError("there is no recovery matrix", "Start each with: recovery matrix group=1;", 1)
    check_limit("groups", len(headings))
    if above := _ROW.search(data, 0, headings[0].start()):
        text = above[0].decode(errors="replace").strip()
        if re.fullmatch(r"[-0-9.\s]+", text):
            raise InputError(
                "there are numbers above the first recovery matrix",
                "Put them under a heading such as: recovery matrix group=1;",
                line_at(data, above.start()),
            )
        warnings.append(f"Skipped the text above the first matrix: {quoted(text)}.")
    groups: dict[int, list[_Row]] = {}
    for heading, end in zip(headings, [*(each.start() for each in headings[1:]), len(data)], strict=True):
        number, line = int(heading[1] or 0), line_at(data, heading.start())
        if number in groups or not 1 <= number <= len(headings):
            raise InputError(
                f"the groups are numbered {listing(each[1].decode() or '?' for each in headings)}",
                "Number them from 1, each once, as in: recovery matrix group=1;",
                line,
            )
        groups[number] = _rows(data[heading.end() : end], line_at(data, heading.end()))
        if len(groups[number]) < 2:
            raise InputError(f"the matrix has {count_of(len(groups[number]), 'row')}", _SHAPE, line)
    return [groups[number] for number in sorted(groups)]


def _rows(text: bytes, line: int) -> list[_Row]:
    rows, done = [], 0
    for found in _ROW.finditer(text):
        line, done = line + text.count(b"\n", done, found.start()), found.start()
        words = found[0].split()
        for word in words:
            if not (word.isdigit() and len(word) < 20 and int(word) <= MAX_COUNT):
                raise InputError(
                    f"{quoted(word.decode(errors='replace'))} is not a number of animals",
                    f"Write whole numbers from 0 to {MAX_COUNT:,}, with spaces between them and no "
                    "thousands separator.",
                    line,
                )
        rows.append(_Row(list(map(int, words)), line))
    return rows


def _cells(rows: list[_Row], years: int) -> list[tuple[int, int, int, int]]:
    """The cohort, year of recovery (-1 for never), count and line of each cell that has animals."""
    *cohorts, marked = rows
    if len(cohorts) > years:
        cause = f"the matrix has {len(cohorts)} cohorts and only {count_of(years, 'year')} of recovery"
        raise InputError(cause, _SHAPE, cohorts[years].line)
    is_square = 2 * sum(len(row.numbers) == years for row in cohorts[1:]) > len(cohorts) - 1
    recoveries = [_recoveries(row, i, years, is_square) for i, row in enumerate(cohorts)]
    if not len(cohorts) <= len(marked.numbers) <= years or any(marked.numbers[len(cohorts) :]):
        raise InputError(
            f"the last row has {count_of(len(marked.numbers), 'number')} marked, for "
            f"{count_of(len(cohorts), 'cohort')}",
            _SHAPE,
            marked.line,
        )
    cells = []
    for i, (row, found, size) in enumerate(zip(cohorts, recoveries, marked.numbers, strict=False)):
        if sum(found) > size:
            raise InputError(
                f"cohort {i + 1} has {sum(found):,} recovered of {size:,} marked",
                f"Correct its row, or the numbers marked on line {marked.line}.",
                row.line,
            )
        cells += [(i, j, n, row.line) for j, n in [*enumerate(found, i), (-1, size - sum(found))] if n]
    return cells


def _recoveries(row: _Row, cohort: int, years: int, is_square: bool) -> list[int]:
    """From the cohort's own year. A square matrix has zeros before it."""
    before = cohort if is_square else 0
    if len(row.numbers) != (due := years - cohort + before):
        cause = f"the row of cohort {cohort + 1} has {count_of(len(row.numbers), 'number')}, and needs {due}"
        raise InputError(cause, _SHAPE, row.line)
    if any(row.numbers[:before]):
        raise InputError(
            f"cohort {cohort + 1} has recoveries before it is marked",
            "In rows of full length, write 0 for the years before the cohort's own.",
            row.line,
        )
    return row.numbers[before:]
