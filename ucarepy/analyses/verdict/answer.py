"""What the weighing found. It is apart from the fitting, which is slow to import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ucarepy.analyses.survival import Survival, SurvivalBy
from ucarepy.analyses.verdict.causes import KINDS_OF_DATA
from ucarepy.analyses.verdict.forms import Form
from ucarepy.models.core.request import Request

FOUND, UNCLEAR, NOT_SEEN = "found", "unclear", "not seen"
FOUND_ABOVE = 2 / 3


@dataclass(frozen=True)
class Verdict:
    """What the screening found. A field is None where the data cannot tell."""

    heterogeneity: bool | None = None
    trap_response: str | None = None
    """"happy", "shy" or "none". If groups differ in its sign, the stronger."""
    transience: bool | None = None
    summary: str = "No verdict was asked for."
    memory: bool | None = None
    """For multistate data, whether the next state depends on the previous one."""
    overdispersion: bool | None = None
    """Whether significant misfit is left once the causes found are allowed for."""
    c_hat: float | None = None
    """The ĉ that is left under the suggested model, and at least 1."""
    command: str | None = None
    """The `ucarepy fit` command for the suggested model."""
    age_capture: bool | None = None
    """Whether capture changes with the time since marking."""
    age_survival: bool | None = None
    """Whether survival does, after the first interval."""
    either: tuple[tuple[str, ...], ...] = ()
    """Sets of causes of which at least one is present. Their own fields are None."""
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """For each cause found, the groups that show it."""
    explained_by: tuple[str, ...] = ()
    """The file's own columns that account for a cause."""
    gain_after_marking: bool = False
    """Whether new animals survive better than the others: the opposite of transience."""
    direct_recovery: bool | None = None
    """With dead recoveries, whether their rate is another just after marking."""
    emigration: bool | None = None
    """With those and live recaptures, whether animals leave for good. Burnham's model allows for it."""
    frailty: bool | None = None
    """Whether survival differs by one of the file's columns."""
    absences: bool | None = None
    """In a robust design, whether animals that are alive miss whole periods."""
    behavioural_response: bool | None = None
    """And whether a capture changes the chance of another in the same period."""

    @property
    def has_trap_response(self) -> bool | None:
        return None if self.trap_response is None else self.trap_response != "none"

    @property
    def departure(self) -> bool:
        """Whether anything was found against the model."""
        causes = [each for kind in KINDS_OF_DATA.values() for each in kind if not each.is_always_fitted]
        fields = [name for cause in causes for name in (cause.name, cause.opposite) if name]
        is_found = any(getattr(self, name) not in (None, False, "none") for name in fields)
        return is_found or bool(self.either or self.overdispersion)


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
    probability: float | None = None
    """That the cause is there, in any form."""


@dataclass(frozen=True)
class ScreenedSurvival(Survival):
    """Beside it, the same with no cause allowed for."""

    plain: float | None = None
    plain_lower: float | None = None
    plain_upper: float | None = None


@dataclass(frozen=True)
class Weighed:
    causes: tuple[str, ...]
    forms: tuple[str, ...]
    """In words."""
    request: Request
    weight: float
    survival: Survival
    se: float | None


@dataclass(frozen=True)
class Advice:
    request: Request = field(default_factory=Request)
    frame: Request = field(default_factory=Request)
    """The same before any cause is allowed for."""
    forms: Mapping[str, Form] = field(default_factory=dict)
    why_unfitted: str | None = None
    """"sparse", "failed" or "outcome". Nothing else is then known."""
    findings: Mapping[str, str] = field(default_factory=dict)
    """Of each cause weighed: `FOUND`, `UNCLEAR` or `NOT_SEEN`."""
    signs: Mapping[str, Mapping[str | None, bool]] = field(default_factory=dict)
    """Of each cause found: whether its size is positive, overall or in each group that shows it."""
    effects: Sequence[Effect] = ()
    survival: Sequence[ScreenedSurvival] = ()
    survival_by: Sequence[SurvivalBy] = ()
    """As far as the advised model tells the animals apart."""
    apparent: Sequence[Survival] = ()
    """With recoveries and live recaptures: S·F."""
    weighed: Sequence[Weighed] = ()
    """Those with any weight to speak of, weightiest first."""
    n_models: int = 0
    odds: float = 0.0
    """The prior odds of an ordinary cause."""
    is_short: bool = False
    """Whether the study is so short that first intervals had to serve."""
    omits_groups: bool = False
    drops_empty: bool = False
    """Whether the occasions with no capture are left out."""
    has_terminal: bool = False
    doubtful_states: Sequence[str] = ()
    """Those that may be death, but are taken for states that animals live on in."""
    warnings: Sequence[str] = ()
