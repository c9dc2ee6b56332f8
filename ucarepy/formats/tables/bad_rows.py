"""Find all the rows that cannot be used, and either list them in one refusal or leave them out."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from ucarepy.errors import InputError, Suggestion, suggesting, suggestions_of
from ucarepy.formats.tables.table import BadRowsError, Table
from ucarepy.wording import count_of, listing

T = TypeVar("T")
_SMALL_SHARE, _LARGEST_SHARE = 0.1, 0.5
"""Of the rows: up to which skipping them is suggested, and allowed. More point to a wrong reading."""


def read_good_rows(read: Callable[[Table], T], table: Table, skips: bool) -> T:
    """A reader stops at the first kind of fault, so it is run again without those rows until none is left."""
    bad, errors = dict[int, str](), list[BadRowsError]()
    while len(bad) <= _LARGEST_SHARE * len(table):
        attempt = table.copy()
        if bad:
            attempt.keep(~np.isin(table.lines, list(bad)))
            attempt.warnings.append(f"Skipped {count_of(len(bad), 'bad row')}. {_listed(bad)}.")
        try:
            result = read(attempt)
        except BadRowsError as error:
            bad, errors = bad | error.causes, [*errors, error]
            continue
        except InputError:
            if skips or not bad:
                raise
            break
        if skips or not bad:
            return result
        break
    raise _refusal(bad, errors, len(table))


def _refusal(bad: Mapping[int, str], errors: list[BadRowsError], rows: int) -> InputError:
    first, is_small = errors[0], len(bad) <= max(3, _SMALL_SHARE * rows)
    own, otherwise = suggestions_of(first)
    skip = Suggestion({"skip_bad_rows": True}, f"to leave out {count_of(len(bad), 'bad row')}")
    if len(bad) > 1 and is_small:
        remedy = " ".join(dict.fromkeys(error.remedy for error in errors))
        error = InputError(f"{len(bad):,} rows cannot be used. {_listed(bad)}", remedy, min(bad))
    else:
        others = f" ({count_of(len(bad), 'row')} of {rows:,} cannot be used)" * (len(bad) > 1)
        error = InputError(first.cause + others, first.remedy, first.line)
    return suggesting(error, [*own, *[skip] * is_small], otherwise)


def _listed(bad: Mapping[int, str]) -> str:
    lines = defaultdict(list)
    for line, cause in sorted(bad.items()):
        lines[cause or "likewise"].append(line)
    return ". ".join(
        f"{'Line' if len(each) == 1 else 'Lines'} {listing(each, 1000)}: {cause}"
        for cause, each in lines.items()
    )
