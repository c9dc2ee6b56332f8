"""What the tests of closure and of fit mean for an estimate of N."""

from collections.abc import Sequence
from dataclasses import dataclass

from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.model import Model

_ALPHA = 0.05
ALSO_TRIPPED_BY = {
    "otis": ("time variation", "a behavioural response"),
    "stanley.burnham": ("heterogeneity", "a behavioural response"),
}


@dataclass(frozen=True)
class Doubt:
    rejecting: Sequence[Row]
    """The tests that reject closure. There are none if it is the model that does not fit."""
    excuse: str | None = None
    """What the model has that could trip the one test that rejects."""
    draws_agree: bool | None = None
    """Whether the model's own draws look as open as the data. None if there are no draws."""


def rejecting_closure(tests: Sequence[Row], alpha: float) -> list[Row]:
    return [
        row for row in tests if row.test in ALSO_TRIPPED_BY and row.is_overall and (row.p_value or 1) < alpha
    ]


def doubt_about_n(tests: Sequence[Row], model: Model) -> Doubt | None:
    """An open population mimics the model's own parts, so those can soften the doubt but not lift it."""
    by_draws = {row.test: row.p_value for row in tests if row.method == "bootstrap"}
    if (by_draws.get("gof.overall") or 1) < _ALPHA:
        return Doubt([])
    if not (rejecting := rejecting_closure(tests, _ALPHA)):
        return None
    p = model.predictors["p"]
    has = {
        "time variation": p.changes_with_time,
        "a behavioural response": p.varies_with("caught"),
        "heterogeneity": len(model.predictors) > 1 or p.differs_among_animals,
    }
    excuses = [cause for cause in ALSO_TRIPPED_BY[rejecting[0].test] if has[cause] and len(rejecting) == 1]
    draws_agree = (by_draws.get("gof.closure") or 0) >= _ALPHA if by_draws else None
    return Doubt(rejecting, excuses[0] if excuses else None, draws_agree)
