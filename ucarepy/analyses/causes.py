"""The causes of misfit: one record for each, which the verdict, the advice, `--gof` and `power` all read."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ucarepy.analyses.remedies import (
    Remedy,
    adding,
    ages_in_capture,
    ages_in_survival,
    first_interval,
    memory_of_moves,
    random_effect,
    trap_effect,
)
from ucarepy.analyses.sizes import (
    Size,
    loss_after_marking,
    rise_in_capture,
    shift_after_capture,
    shift_of_going_back,
    slope_of_survival,
    spread_of_capture,
)
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.records import Records
from ucarepy.diagnostics.fitted.statistics import (
    Statistic,
    age_in_capture,
    age_in_survival,
    catch_by_occasion,
    going_back,
    lasting_differences,
    loss_of_new_animals,
    response_to_first_capture,
    response_to_last_capture,
    short_spans,
    unequal_catchability,
)
from ucarepy.diagnostics.specific.age_capture import age_capture_scores
from ucarepy.diagnostics.specific.age_survival import age_survival_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_scores
from ucarepy.diagnostics.specific.scores import CauseTest, Score
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.diagnostics.specific.transience import transience_scores
from ucarepy.diagnostics.specific.trap import trap_scores

CATCHABILITY_TESTS = ("gamma.global", "leslie", "carothers")
CLASSICAL_TESTS = ("3.SR", "3.SM", "2.CT", "2.CL", *CATCHABILITY_TESTS, "3G.SR", "WBWA", "M.ITEC", "M.LTEC")


@dataclass(frozen=True)
class Check:
    """How `--gof` looks for a cause in what a fitted model leaves."""

    test: str
    statistic: Statistic
    looks_like: str
    rank: int = 9
    """Checks are read from the lowest rank, since a cause can trip the checks after it."""
    trips: tuple[str, ...] = ()
    is_two_sided: bool = False


@dataclass(frozen=True, kw_only=True)
class Cause:
    name: str
    """Its field in the verdict."""
    words: str
    meaning: tuple[str, str] = ("", "")
    """What a finding says, if its z is negative and if it is positive."""
    look_alike: tuple[str, str] = ("", "")
    """What no test can tell from it, likewise."""
    finding: tuple[str, str] = ("found", "found")
    """Likewise, in a word."""
    size: Size | None = None
    """It is shown in this format and unit."""
    size_format: str = "{:+z.2f}"
    size_unit: str = "logits"
    test: Callable[[SpecificTests], CauseTest] | None = None
    """Its own test, for a single state."""
    test_name: str = ""
    allows_for: str = "any other cause"
    multistate_test: str | None = None
    scores: Callable[[Records, bool], list[Score]] | None = None
    """A quick form of its test, for each level of a column. The flag says that capture depends on age."""
    is_of_survival: bool = False
    signs: tuple[str, ...] = ()
    """The classical tests that point to it before any other cause."""
    trips: tuple[str, ...] = ()
    """The other classical tests that it can make significant."""
    explains: tuple[str, ...] = ()
    """The components that say nothing of overdispersion once it is in the model."""
    remedy: Remedy | None = None
    check: Check


HETEROGENEITY = Cause(
    name="heterogeneity",
    words="heterogeneity",
    meaning=("heterogeneity in capture (some animals are always easier to catch)",) * 2,
    size=spread_of_capture,
    size_format="{:.2f}",
    size_unit="σ",
    test=lambda tests: tests.heterogeneity,
    test_name="heterogeneity.specific",
    allows_for="trap response, transience",
    scores=heterogeneity_scores,
    signs=CATCHABILITY_TESTS,
    trips=("3.SR", "3.SM", "2.CT", "2.CL", "3G.SR", "M.ITEC", "M.LTEC"),
    remedy=random_effect,
    check=Check(
        "heterogeneity",
        unequal_catchability,
        "heterogeneity in capture",
        rank=2,
        trips=("trap", "transience"),
    ),
)
TRAP_RESPONSE = Cause(
    name="trap_response",
    words="trap response",
    meaning=(
        "trap-happiness (a capture makes the next more likely)",
        "trap-shyness (a capture makes the next less likely)",
    ),
    look_alike=("temporary emigration looks the same as trap-happiness", ""),
    finding=("happy", "shy"),
    size=shift_after_capture,
    test=lambda tests: tests.trap,
    test_name="trap.specific",
    allows_for="heterogeneity, transience",
    multistate_test="M.ITEC",
    scores=trap_scores,
    signs=("2.CT", "2.CL", "M.ITEC", "M.LTEC"),
    trips=CATCHABILITY_TESTS,
    explains=("2.CT", "M.ITEC"),
    remedy=trap_effect,
    check=Check("trap", response_to_last_capture, "a trap response", rank=3, is_two_sided=True),
)
TRANSIENCE = Cause(
    name="transience",
    words="loss after marking",
    meaning=(
        "new animals that survive better than the others",
        "loss after marking (young animals or transients)",
    ),
    look_alike=(
        "",
        "loss after marking can also be harm from marking, or frailty (heterogeneity in survival)",
    ),
    size=loss_after_marking,
    size_format="{:z.0%}",
    size_unit="",
    test=lambda tests: tests.transience,
    test_name="transience.specific",
    allows_for="heterogeneity, trap response",
    multistate_test="3G.SR",
    scores=lambda records, _: transience_scores(returns_by_age(records)),
    is_of_survival=True,
    signs=("3.SR", "3G.SR"),
    explains=("3.SR", "3G.SR"),
    remedy=first_interval,
    check=Check("transience", loss_of_new_animals, "loss after marking", rank=5),
)
AGE_CAPTURE = Cause(
    name="age_capture",
    words="age in capture",
    meaning=("capture that falls with time since marking", "capture that rises with time since marking"),
    finding=("falls", "rises"),
    size=rise_in_capture,
    test=lambda tests: tests.age_capture,
    test_name="age.capture",
    scores=lambda records, _: age_capture_scores(captures_by_age(records)),
    signs=("3.SM",),
    trips=("3.SR", "2.CT", "2.CL", *CATCHABILITY_TESTS, "3G.SR", "M.ITEC", "M.LTEC"),
    explains=("3.SR", "3.SM", "2.CT", "2.CL"),
    remedy=ages_in_capture,
    check=Check(
        "age.capture",
        age_in_capture,
        "capture that depends on time since marking",
        rank=1,
        trips=("heterogeneity", "trap", "age.survival", "transience"),
        is_two_sided=True,
    ),
)
AGE_SURVIVAL = Cause(
    name="age_survival",
    words="age in survival",
    meaning=("survival that falls with time since marking", "survival that rises with time since marking"),
    look_alike=("tag loss looks the same as senescence", "frailty looks the same as rising survival"),
    finding=("falls", "rises"),
    size=slope_of_survival,
    test=lambda tests: tests.age_survival,
    test_name="age.survival",
    scores=lambda records, _: age_survival_scores(returns_by_age(records)),
    is_of_survival=True,
    trips=("3.SR", "3G.SR"),
    explains=("3.SR",),
    remedy=ages_in_survival,
    check=Check(
        "age.survival",
        age_in_survival,
        "survival that depends on time since marking",
        rank=4,
        trips=("transience",),
        is_two_sided=True,
    ),
)
MEMORY_OF_STATE = Cause(
    name="memory",
    words="memory",
    meaning=("memory (animals go back to the state they came from)",) * 2,
    size=shift_of_going_back,
    multistate_test="WBWA",
    signs=("WBWA",),
    explains=("WBWA",),
    remedy=memory_of_moves,
    check=Check("memory", going_back, "memory", rank=0),
)
CAUSES = {
    cause.name: cause
    for cause in (HETEROGENEITY, TRAP_RESPONSE, TRANSIENCE, AGE_CAPTURE, AGE_SURVIVAL, MEMORY_OF_STATE)
}
SPECIFIC_TESTS = {cause.test_name: cause.allows_for for cause in CAUSES.values() if cause.test}

# A closed population gets no verdict, so its causes have only a check and a remedy.
CLOSED_CAUSES = (
    Cause(
        name="time",
        words="time in capture",
        check=Check("time", catch_by_occasion, "capture that changes with time", 0, ("closure", "trap")),
    ),
    Cause(
        name="closure",
        words="animals coming or going",
        check=Check(
            "closure",
            short_spans,
            "animals that came or went",
            1,
            ("heterogeneity", "trap"),
        ),
    ),
    replace(
        HETEROGENEITY,
        check=Check(
            "heterogeneity",
            lasting_differences,
            "heterogeneity in capture",
            2,
            ("trap",),
        ),
    ),
    replace(
        TRAP_RESPONSE,
        remedy=adding("p", "c", "a behavioural response"),
        check=Check("trap", response_to_first_capture, "a behavioural response", 3, is_two_sided=True),
    ),
)


def checked_for(has_states: bool) -> list[Cause]:
    """Those that `gof` and `--gof` look for in an open model."""
    return [cause for cause in CAUSES.values() if cause.test or has_states]
