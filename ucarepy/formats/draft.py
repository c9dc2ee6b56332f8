"""What every reader produces, and the refusals that readers share."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ucarepy.arrays import Array, Codes, Ints
from ucarepy.data.covariates import Covariate, refuse_case
from ucarepy.data.labels import FromRMark
from ucarepy.data.limits import MAX_COUNT, check_limit
from ucarepy.data.origin import Fieldwork
from ucarepy.data.plausibility.doubt import Doubt
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.wording import count_of, quoted

LineOf = Callable[[int], int]


@dataclass
class Draft:
    """Histories as the file spelled them."""

    symbols: Codes
    """One character per row and occasion."""
    counts: Ints
    """Negative for losses."""
    line_of: LineOf
    group: Ints | None = None
    groups: tuple[str, ...] = ("1",)
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    level_orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    occasions: tuple[str, ...] = ()
    state_names: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    timing: Timing | None = None
    """By default, what the labels of the occasions imply."""
    rows: Ints | slice = field(default_factory=lambda: slice(None))
    """The row of the file behind each of these."""
    covariates: dict[str, Covariate] = field(default_factory=dict)
    is_live: bool = False
    """Whether the file itself says that these are live recaptures."""
    case: str | None = None
    """What the file itself says of the letter case of its states."""

    doubts: list[Doubt] = field(default_factory=list)
    fieldwork: Fieldwork | None = None
    id_of: Callable[[int], str] | None = None
    """The name of a row's animal, for refusals."""

    pairs: str | None = None
    """If the file itself says that the symbols are live-dead pairs: "recoveries" or "joint"."""
    dead: Ints | None = None
    """Like the next, as in `Records` and `Labels`. A reader that gives it has checked the deaths."""
    last_interval: float | None = None
    from_rmark: FromRMark = field(default_factory=FromRMark)

    def add_covariate(self, covariate: Covariate) -> None:
        """It has a value for each row of the file."""
        self.covariates[covariate.name] = covariate.take(self.rows)


def counted_by_group(symbols: Codes, counts: Array, groups: tuple[str, ...], line_of: LineOf) -> Draft:
    """A draft from rows that have a column of counts for each group."""
    check_limit("groups", len(groups), line_of(0))
    if len(groups) == 1 or not counts.any():
        return Draft(symbols, counts[:, 0].astype(np.int64), line_of, groups=groups)
    rows, group = np.nonzero(counts)
    filled = counts[rows, group].astype(np.int64)
    return Draft(symbols[rows], filled, lambda row: line_of(int(rows[row])), group, groups, rows=rows)


def refuse_count(text: str, line: int, remedy: str = "") -> InputError:
    """The refusal for something that stands where a count should."""
    return InputError(
        f"the count {quoted(text)} is not a whole number from -{MAX_COUNT:,} to {MAX_COUNT:,}"
        if text
        else "the count is missing",
        remedy or "Counts are whole numbers of animals, negative for losses, with no thousands separator.",
        line,
    )


def refuse_length(history: str, usual: int, line: int, is_shorter_elsewhere: bool = False) -> InputError:
    """The refusal for a history of another length than the rest."""
    if not history:
        return InputError("the row has no history", "Fill it in, or delete the row.", line)
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+", history):
        return InputError(
            f"a spreadsheet has turned a history into the number {quoted(history)}",
            "Format the column as text and enter or import the histories again.",
            line,
        )
    eaten = is_shorter_elsewhere or (len(history) < usual and re.fullmatch("[1-9][0-9]*", history))
    return InputError(
        f"the history {quoted(history)} has {count_of(len(history), 'occasion')}, and others have {usual}",
        "Give every history the same length."
        + (" A spreadsheet may have eaten leading zeros: format the column as text." if eaten else ""),
        line,
    )


def refuse_letter_case(one: str, other: str, line: int) -> InputError:
    suggestions = [
        Suggestion({"case": "ignore"}, "if they mean the same"),
        Suggestion({"case": "keep"}, "if they do not"),
    ]
    return suggesting(InputError(refuse_case(one, other, line).cause, "", line), suggestions, "See --case.")
