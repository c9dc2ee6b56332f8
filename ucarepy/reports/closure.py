"""Doubts about closure, in words."""

from collections.abc import Sequence

from ucarepy.analyses.abundance.closure import ALSO_TRIPPED_BY, Doubt, rejecting_closure
from ucarepy.diagnostics.rows import Row
from ucarepy.wording import listing, p_clause

_NAMES = {"otis": "Otis's test", "stanley.burnham": "Stanley and Burnham's test"}
_DRAWS = {
    None: "Add --gof, which allows for that.",
    True: "The model's own draws look no different.",
    False: "The model's own draws do not lift the doubt.",
}


def _cited(rows: Sequence[Row]) -> str:
    return listing(f"{_NAMES[row.test]} ({p_clause(row.p_value or 1)})" for row in rows)


def doubt_in_words(doubt: Doubt | None) -> list[str]:
    if doubt is None:
        return []
    if not doubt.rejecting:
        return ["N should not be trusted: the model does not fit."]
    if doubt.excuse is None:
        return [f"N should not be trusted: closure is rejected by {_cited(doubt.rejecting)}."]
    return [
        f"N is in doubt: closure is rejected by {_cited(doubt.rejecting)}, but {doubt.excuse}, which the "
        f"model has, also trips that test. {_DRAWS[doubt.draws_agree]}"
    ]


def doubt_about_periods(tests: Sequence[Row], alpha: float) -> list[str]:
    if not (rejecting := rejecting_closure(tests, alpha)):
        return []
    others = dict.fromkeys(cause for row in rejecting for cause in ALSO_TRIPPED_BY[row.test])
    return [
        f"Closure within the primary periods is rejected by {_cited(rejecting)}, though "
        f"{listing(others, last='or')} could also do that. If they are open, "
        "their N and the absences cannot be trusted."
    ]
