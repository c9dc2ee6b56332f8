"""What the fits of a screening found. It is apart from the fitting, which is slow to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ucarepy.analyses.remedies import Form
from ucarepy.analyses.screening.columns import Explanation
from ucarepy.analyses.screening.verdict import Amendments
from ucarepy.analyses.survival import Survival
from ucarepy.models.core.formulas.syntax import Node
from ucarepy.models.core.request import Request

LARGEST_SIGMA = 4.0
"""The search for its upper limit ends here."""


@dataclass(frozen=True)
class Effect:
    """A cause's size with its 95% interval, and what allowing for it does to survival."""

    cause: str
    group: str | None = None
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    shift: float | None = None
    """Survival with the cause allowed for, less survival without it."""
    largest_shift: float | None = None
    """The size of the largest such change, as the effect runs over its interval."""


def strongest(cause: str, effects: Sequence[Effect]) -> float:
    """Its size overall, or in the group in which it is largest."""
    return max((each.estimate or 0.0 for each in effects if each.cause == cause), key=abs)


@dataclass(frozen=True)
class ScreenedSurvival(Survival):
    """Beside it, the same with no cause allowed for."""

    plain: float | None = None
    plain_lower: float | None = None
    plain_upper: float | None = None


@dataclass(frozen=True)
class Advice:
    request: Request
    frame: Request
    """The same before any cause or column is allowed for."""
    forms: Mapping[str, Form]
    why_unfitted: str | None = None
    """"sparse", "large", "failed" or "outcome". Nothing below is then known."""
    effects: Sequence[Effect] = ()
    survival: Sequence[ScreenedSurvival] = ()
    by_model: Mapping[str, Survival] = field(default_factory=dict)
    """Survival under "plain", "advised", and the advised model with each other cause."""
    amendments: Amendments | None = None
    explained: Sequence[Explanation] = ()
    remarks: frozenset[str] = frozenset()
    """Any of "needs no groups", "omits groups", "needs no time", "too few for time", "time on boundary",
    "tied", "terminal" and "short".
    """
    sampled: int | None = None
    """The animals fitted, if they are only a sample."""
    left_out: int = 0
    """For want of a value in a column."""
    drops_empty: bool = False
    """Whether the occasions with no capture are left out."""
    with_columns: Request = field(default_factory=Request)
    """The frame with the columns."""
    scopes: Mapping[str, tuple[Node, ...]] = field(default_factory=dict)
    """For each form, as `Need.where`."""
    doubtful_states: Sequence[str] = ()
    """Those that may be death, but are taken for states that animals live on in."""
    apparent: Sequence[Survival] = ()
    """With recoveries and live recaptures: S·F under the advised model."""
