"""What a cause of misfit is: one record, which the verdict, the advice, `--gof` and `power` all read."""

from collections.abc import Callable
from dataclasses import dataclass

from ucarepy.analyses.verdict.forms import Context, Form
from ucarepy.analyses.verdict.sizes import Size
from ucarepy.diagnostics.fitted.statistics import Statistic
from ucarepy.diagnostics.specific.scores import CauseTest
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.models.core.request import Request

ODDS_PER_ALPHA = 4.0
"""The prior odds of a cause are this times α, so 0.2 by default."""
FOR_SPLITS = 1 / 3
"""The share of them that goes to its forms by group or by a column, if it has any."""


@dataclass(frozen=True)
class Check:
    """How `--gof` looks for a cause in what a fitted model leaves."""

    test: str
    statistic: Statistic
    looks_like: str
    rank: int = 9
    """Checks are read from the lowest rank, since a cause can trip the checks after it."""
    trips: tuple[str, ...] = ()
    lowers: tuple[str, ...] = ()
    """The checks that it trips only downwards, as heterogeneity looks like trap-happiness but not shyness."""
    is_two_sided: bool = False
    cure: str = ""
    """What to do, if no model of the family allows for it."""


@dataclass(frozen=True, kw_only=True)
class Cause:
    name: str
    """Its field in the verdict."""
    words: str
    forms: tuple[Form, ...] = ()
    """Each that the advice can split may also differ by group, and the first by one of the file's columns."""
    by_column: Form | None = None
    """What it is by a column, in place of those."""
    odds: float = 1.0
    """Its prior odds, over those of an ordinary cause."""
    odds_with_young: float | None = None
    """The same, if some animals were marked as young."""
    is_hidden: bool = False
    """Whether it needs hidden classes. The spreads of the frame are estimated without it."""
    is_always_fitted: bool = False
    """Whether every model of `fit` allows for it, so that it is no departure."""
    meaning: tuple[str, str] = ("", "")
    """What a finding says, if its size is negative and if it is positive."""
    look_alike: tuple[str, str] = ("", "")
    """What no model can tell from it, likewise."""
    finding: tuple[str, str] = ("found", "found")
    """Likewise, in a word."""
    is_worded: bool = False
    """Whether the verdict has that word, or "none", in place of true or false."""
    opposite: str | None = None
    """The field of the verdict that is true in its place if its size is negative."""
    size: Size | None = None
    scale: str = "identity"
    """That of its size's interval: "identity", "positive", "log", or "loss" for the log of 1 - size."""
    size_format: str = "{:+z.2f}"
    size_name: str = ""
    size_note: str = ""
    test: Callable[[SpecificTests], CauseTest] | None = None
    """Its own test, for a single state. The verdict does not rest on it."""
    test_name: str = ""
    allows_for: str = "any other cause"
    signs: tuple[str, ...] = ()
    """The classical tests that point to it before any other cause."""
    trips: tuple[str, ...] = ()
    """The other classical tests that it can make significant."""
    for_abundance: Form | None = None
    """The form in which it says who is counted, if its size is positive."""
    assumption: str = ""
    """What N assumes when the model allows for it."""
    is_in: Callable[[Request], bool] | None = None
    """Whether a user's own model does."""
    spoils_abundance: tuple[float, str] | None = None
    """A size beyond which there is no N, and why."""

    def odds_of_forms(self, context: Context, alpha: float) -> dict[Form, float]:
        """Of each that applies."""
        general = [form for form in self.forms if form.applies is None or form.applies(context)]
        splittable = [form for form in general if form.advice]
        by_column = [self.by_column] if self.by_column else splittable[:1]
        splits = [
            form.by(split) for split in context.splits for form in (by_column if split.column else splittable)
        ]
        odds = ODDS_PER_ALPHA * alpha * ((self.odds_with_young if context.young else None) or self.odds)
        share = FOR_SPLITS if general and splits else float(not general)
        return {
            form: odds * own / len(forms)
            for forms, own in ((general, 1 - share), (splits, share))
            for form in forms
        }


@dataclass(frozen=True, kw_only=True)
class CheckedCause(Cause):
    """One that `--gof` looks for."""

    check: Check
