"""What the tests of closure mean for an estimate of N, or for a robust design."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ucarepy.diagnostics.rows import Row
from ucarepy.wording import listing, p_clause

if TYPE_CHECKING:
    from ucarepy.models.closed.huggins import HugginsModel

_ALPHA = 0.05
_NAMES = {"otis": "Otis's test", "stanley.burnham": "Stanley and Burnham's test"}
_ALSO_TRIPPED_BY = {
    "otis": ("time variation", "a behavioural response"),
    "stanley.burnham": ("heterogeneity", "a behavioural response"),
}


def _rejecting(tests: Sequence[Row], alpha: float) -> list[Row]:
    return [row for row in tests if row.test in _NAMES and row.is_overall and (row.p_value or 1) < alpha]


def _cited(rows: Sequence[Row]) -> str:
    return listing(f"{_NAMES[row.test]} ({p_clause(row.p_value or 1)})" for row in rows)


def doubt_about_n(tests: Sequence[Row], model: "HugginsModel") -> str | None:
    """An open population mimics the model's own parts, so those can soften the warning but not lift it."""
    rejecting = _rejecting(tests, _ALPHA)
    by_draws = {row.test: row.p_value for row in tests if row.method == "bootstrap"}
    if (by_draws.get("gof.overall") or 1) < _ALPHA:
        return "N should not be trusted: the model does not fit."
    if not rejecting:
        return None
    has = {
        "time variation": model.p.changes_with_time,
        "a behavioural response": model.p.varies_with("caught"),
        "heterogeneity": bool(model.parts) or model.p.differs_among_animals,
    }
    excuses = [[cause for cause in _ALSO_TRIPPED_BY[row.test] if has[cause]] for row in rejecting]
    if not all(excuses) or len(rejecting) > 1:
        return f"N should not be trusted: closure is rejected by {_cited(rejecting)}."
    advice = (
        "The model's own draws look no different."
        if (by_draws.get("gof.closure") or 0) >= _ALPHA
        else "Add --gof, which allows for that."
    )
    if by_draws and (by_draws.get("gof.closure") or 0) < _ALPHA:
        advice = "The model's own draws do not lift the doubt."
    return (
        f"N is in doubt: closure is rejected by {_cited(rejecting)}, but {excuses[0][0]}, which the model "
        f"has, also trips that test. {advice}"
    )


def doubt_about_periods(tests: Sequence[Row], alpha: float) -> str | None:
    if not (rejecting := _rejecting(tests, alpha)):
        return None
    others = dict.fromkeys(cause for row in rejecting for cause in _ALSO_TRIPPED_BY[row.test])
    return (
        f"Closure within the primary periods is rejected by {_cited(rejecting)}, though "
        f"{listing(others, last='or')} could also do that. If they are open, their N cannot be trusted."
    )
