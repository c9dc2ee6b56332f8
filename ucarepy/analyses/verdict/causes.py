"""The causes of misfit, with their forms and priors. The table in docs/verdict.md is made from these."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ucarepy.analyses.verdict import sizes
from ucarepy.analyses.verdict.cause import Cause, Check, CheckedCause
from ucarepy.analyses.verdict.forms import Coefficient, Context, Form
from ucarepy.data.counts import moves_seen
from ucarepy.data.histories import Histories
from ucarepy.data.periods import visits_of
from ucarepy.diagnostics.fitted import statistics

_CATCHABILITY_TESTS = ("gamma.global", "leslie", "carothers")
_FEWEST_MOVES = 3
_YOUNG_DIFFER = 20.0
"""Young animals hardly ever survive their first interval as the adults do."""


def _has_intervals(count: int) -> Callable[[Context], bool]:
    """From the first release on."""
    return lambda context: len(context.intervals) - int(context.study.records.first.min()) >= count


def _goes_back(context: Context) -> bool:
    """Unless some move is made both ways, memory could only stand in for age."""
    moves = moves_seen(context.study.records, len(context.study.histories.states))
    np.fill_diagonal(moves, 0)
    return bool(np.minimum(moves, moves.T).max() >= _FEWEST_MOVES)


def one_term(words: str, rate: str, term: str, sd: float, mean: float = 0.0) -> Form:
    return Form(words, (Coefficient(rate, term, sd, mean),), ((rate, term),), applies=_has_intervals(2))


_NORMAL = Form(
    "a random effect on capture",
    (Coefficient("sigma", "1", 0.6, mean=-0.22),),
    advice=(("sigma", "1"),),
    options=(("heterogeneity", "normal"),),
)
_TWO_CLASSES = Form(
    "two classes of catchability",
    (Coefficient("gap", "1", 0.8, mean=2.0), Coefficient("pi", "1", 1.0)),
    options=(("heterogeneity", "mixture"),),
    applies=lambda context: not context.has_states,
)
_FIRST_INTERVAL = one_term("a first interval of its own in survival", "phi", "new", 1.4, mean=-0.5)
_TRANSIENTS = Form(
    "transients",
    (Coefficient("tau", "1", 0.9, mean=-0.7),),
    advice=(("tau", "1"),),
    options=(("transients", True),),
    applies=lambda context: _has_intervals(2)(context) and bool(context.study.records.is_new.any()),
)
_LATER_AGES = Form(
    "a curve with age in survival",
    (
        Coefficient("phi", "pmin(pmax(a-2,0),10)", 0.2),
        *(Coefficient("phi", f"a>{a}", 0.3) for a in range(2, 6)),
        Coefficient("phi", "pmin(pmax(a-6,0),10)", 0.3),
    ),
    advice=(("phi", "age"), ("phi", "I(age^2)")),
    applies=_has_intervals(3),
    span=5,
)

_LOSS_CHECK = Check("transience", statistics.loss_of_new_animals, "loss after marking", rank=5)
_AGE_CHECK = Check(
    "age.survival",
    statistics.age_in_survival,
    "survival that depends on time since marking",
    rank=4,
    trips=("transience",),
    is_two_sided=True,
)

_HETEROGENEITY = CheckedCause(
    name="heterogeneity",
    words="heterogeneity",
    forms=(_NORMAL, _TWO_CLASSES),
    by_column=one_term("capture", "p", "1", 1.0),
    is_hidden=True,
    meaning=("heterogeneity in capture (some animals are always easier to catch)",) * 2,
    size=sizes.spread_of_capture,
    scale="positive",
    size_format="{:.2f}",
    size_name="σ",
    test=lambda tests: tests.heterogeneity,
    test_name="heterogeneity.specific",
    allows_for="trap response, transience",
    signs=_CATCHABILITY_TESTS,
    trips=("3.SR", "3.SM", "2.CT", "2.CL", "3G.SR", "3G.SM", "M.ITEC", "M.LTEC"),
    assumption=(
        "N depends on the shape assumed for heterogeneity, and leaves out any animals that are never caught."
    ),
    is_in=lambda request: bool(request.heterogeneity),
    check=Check(
        "heterogeneity",
        statistics.unequal_catchability,
        "heterogeneity in capture",
        rank=2,
        trips=("transience",),
        lowers=("trap",),
    ),
)
_TRAP_RESPONSE = CheckedCause(
    name="trap_response",
    words="trap response",
    forms=(
        one_term("a trap effect", "p", "caught", 1.0),
        Form(
            "a trap effect that fades",
            (
                Coefficient("p", "caught", 1.0),
                Coefficient("p", "gap<=2", 0.7),
                Coefficient("p", "gap<=3", 0.5),
            ),
            advice=(("p", "caught"), ("p", "pmin(gap,4)")),
            # In a shorter study, the p of the longest gaps could fall to 0 and stand in for death.
            applies=_has_intervals(8),
        ),
    ),
    meaning=(
        "trap-shyness (a capture makes the next less likely)",
        "trap-happiness (a capture makes the next more likely)",
    ),
    look_alike=("", "temporary emigration looks the same as trap-happiness"),
    finding=("shy", "happy"),
    is_worded=True,
    size=sizes.shift_after_capture,
    test=lambda tests: tests.trap,
    test_name="trap.specific",
    allows_for="heterogeneity, transience",
    signs=("2.CT", "2.CL", "M.ITEC", "M.LTEC", "joint.2"),
    trips=_CATCHABILITY_TESTS,
    assumption=(
        "Unmarked animals are taken to be as easy to catch as marked ones that were missed last time. "
        "If a first capture changes an animal for life, N is wrong."
    ),
    is_in=lambda request: bool(request.p and (request.p.uses("caught") or request.p.uses("gap"))),
    check=Check("trap", statistics.response_to_last_capture, "a trap response", rank=3, is_two_sided=True),
)
_TRANSIENCE = CheckedCause(
    name="transience",
    words="loss after marking",
    forms=(_FIRST_INTERVAL, _TRANSIENTS),
    meaning=(
        "new animals that survive better than the others",
        "loss after marking (young animals or transients)",
    ),
    odds=2.0,  # Field studies have it more often than any other.
    odds_with_young=_YOUNG_DIFFER,
    look_alike=(
        "",
        "loss after marking can also be harm from marking, or frailty (heterogeneity in survival)",
    ),
    finding=("opposite", "found"),
    opposite="gain_after_marking",
    size=sizes.loss_after_marking,
    scale="loss",
    size_format="{:z.0%}",
    test=lambda tests: tests.transience,
    test_name="transience.specific",
    allows_for="heterogeneity, trap response",
    signs=("3.SR", "3G.SR", "joint.3"),
    trips=("3G.SM",),
    for_abundance=_TRANSIENTS,
    assumption=(
        "Animals lost just after marking are taken for transients, and are not counted. If they are "
        "young that died, N is too low."
    ),
    is_in=lambda request: request.transients,
    check=_LOSS_CHECK,
)
_AGE_CAPTURE = CheckedCause(
    name="age_capture",
    words="age in capture",
    forms=(
        Form(
            "age classes in capture",
            (
                Coefficient("p", "log(pmin(a,5))/log(5)", 1.2),
                *(Coefficient("p", f"a<={a}", 0.4) for a in range(1, 5)),
            ),
            advice=(("p", "factor(pmin(age,age5))"),),
            applies=_has_intervals(2),
            span=4,
        ),
        Form(
            "delayed recruitment",
            tuple(Coefficient("psi", f"unrecruited&a<={a}", 2.5) for a in range(1, 5)),
            advice=(("psi", "factor(pmin(age,age4)):as.numeric(unrecruited)"),),
            applies=lambda context: bool(context.study.request.marking_only),
            span=0,
        ),
    ),
    meaning=("capture that falls with time since marking", "capture that rises with time since marking"),
    finding=("falls", "rises"),
    size=sizes.rise_in_capture,
    test=lambda tests: tests.age_capture,
    test_name="age.capture",
    signs=("3.SM",),
    trips=("3.SR", "2.CT", "2.CL", *_CATCHABILITY_TESTS, "3G.SR", "3G.SM", "M.ITEC", "M.LTEC"),
    assumption=(
        "Capture changes with the time since marking, and unmarked animals are taken to be like the "
        "most recently marked. That is a guess."
    ),
    spoils_abundance=(
        1.0,
        "capture rises steeply with the time since marking, as when animals are marked young and "
        "return as adults, so the new captures are no sample of the unmarked population",
    ),
    check=Check(
        "age.capture",
        statistics.age_in_capture,
        "capture that depends on time since marking",
        rank=1,
        trips=("heterogeneity", "trap", "age.survival", "transience"),
        is_two_sided=True,
    ),
)
_AGE_SURVIVAL = CheckedCause(
    name="age_survival",
    words="age in survival",
    forms=(_LATER_AGES,),
    meaning=("survival that falls with time since marking", "survival that rises with time since marking"),
    look_alike=("tag loss looks the same as senescence", "frailty looks the same as rising survival"),
    finding=("falls", "rises"),
    size=sizes.slope_of_survival,
    size_note="Age in survival is a slope per interval.",
    test=lambda tests: tests.age_survival,
    test_name="age.survival",
    trips=("3.SR", "3G.SR", "joint.3", "recovery.direct", "recovery.later"),
    check=_AGE_CHECK,
)
_FRAILTY = Cause(
    name="frailty",
    words="unequal survival",
    by_column=one_term("survival", "phi", "1", 1.0),
    meaning=("unequal survival (some kinds of animal always survive better)",) * 2,
    size=sizes.spread_of_survival,
    scale="positive",
    size_format="{:.2f}",
    size_name="σ",
    trips=("3.SR", "3G.SR", "joint.3", "recovery.direct", "recovery.later"),
)
_MEMORY_OF_STATE = CheckedCause(
    name="memory",
    words="memory",
    forms=(
        Form(
            "memory",
            (Coefficient("memory", "1", 0.8, mean=0.7), Coefficient("memory.stay", "1", 1.0)),
            options=(("memory", True),),
            applies=_goes_back,
        ),
    ),
    is_hidden=True,
    meaning=(
        "memory (animals avoid the state they came from)",
        "memory (animals go back to the state they came from)",
    ),
    size=sizes.shift_of_going_back,
    signs=("WBWA",),
    trips=("3G.SM",),
    check=Check("memory", statistics.going_back, "memory", rank=0),
)
_DIRECT_RECOVERY = CheckedCause(
    name="direct_recovery",
    words="direct recovery",
    forms=(one_term("a first interval of its own in recovery", "r", "new", 0.8),),
    meaning=("a lower recovery rate just after marking", "a higher recovery rate just after marking"),
    finding=("lower", "higher"),
    size=sizes.gap_in_recovery,
    signs=("recovery.direct",),
    trips=("joint.3",),
    check=Check(
        "direct",
        statistics.direct_recoveries,
        "another recovery rate just after marking",
        6,
        is_two_sided=True,
    ),
)
_EMIGRATION = Cause(
    name="emigration",
    words="permanent emigration",
    forms=(Form("permanent emigration", (Coefficient("fidelity", "1", 1.0, mean=1.8),)),),
    odds=2.5,
    is_always_fitted=True,
    meaning=("permanent emigration",) * 2,
    look_alike=("heterogeneity in capture, which no model of joint data has, can look like emigration",) * 2,
    size=sizes.share_leaving,
    scale="log",
    size_format="{:.1%}",
    signs=("joint.fidelity",),
)
_AGE_AT_RECOVERY = replace(
    _AGE_SURVIVAL,
    forms=(
        _FIRST_INTERVAL,
        Form(
            "a trend with age in survival",
            (Coefficient("phi", "pmin(pmax(a-2,0),10)-new", 0.2),),
            advice=(("phi", "tsm"),),
            applies=_has_intervals(3),
            span=9,
        ),
        replace(
            _LATER_AGES,
            words="a first interval of its own in survival and then a curve",
            coefficients=(*_FIRST_INTERVAL.coefficients, *_LATER_AGES.coefficients),
            advice=(*_FIRST_INTERVAL.advice, *_LATER_AGES.advice),
            span=9,
        ),
    ),
    # With one group its first form fits just as direct recovery does. At these odds neither prevails.
    odds=4.0,
    odds_with_young=_YOUNG_DIFFER,
    look_alike=("", ""),
    size=sizes.rise_in_survival,
    size_note="Age in survival is from the first interval to the oldest age.",
    check=replace(_AGE_CHECK, statistic=statistics.age_at_recovery, trips=("direct",)),
)
_DEAD_OR_GONE = replace(
    _TRANSIENCE,
    forms=(
        _FIRST_INTERVAL,
        Form(
            "a first interval of its own in survival and fidelity",
            (Coefficient("phi", "new", 1.0), Coefficient("fidelity", "new", 2.5, mean=-2.0)),
            advice=(("phi", "new"), ("fidelity", "new")),
            applies=_has_intervals(3),
        ),
    ),
    check=replace(_LOSS_CHECK, trips=("direct",)),
)

_LEAVING = Coefficient("leave", "1", 1.0, mean=-1.2)
_ABSENCES = CheckedCause(
    name="absences",
    words="temporary emigration",
    forms=(
        Form(
            "Markovian absences",
            (_LEAVING, Coefficient("stay_away", "1", 1.0)),
            options=(("absences", "markov"),),
            applies=_has_intervals(3),
        ),
        Form("random absences", (_LEAVING,), options=(("absences", "random"),)),
    ),
    odds=2.0,  # It is the usual reason for a robust design.
    meaning=("temporary emigration (animals that are alive miss whole periods)",) * 2,
    size=sizes.share_leaving_for_a_time,
    scale="log",
    size_format="{:.0%}",
    size_note="Temporary emigration is the share that leave in an interval.",
    trips=("2.CT", "2.CL", "3.SR", "3.SM", *_CATCHABILITY_TESTS),
    check=Check("absences", statistics.periods_skipped, "temporary emigration", 2, ("trap",)),
)
_BEHAVIOUR = CheckedCause(
    name="behavioural_response",
    words="behavioural response",
    forms=(Form("a response to capture within a period", (Coefficient("p", "c", 1.0),), (("p", "c"),)),),
    meaning=(
        "a behavioural response (a capture makes another in the same period less likely)",
        "a behavioural response (a capture makes another in the same period more likely)",
    ),
    look_alike=("animals that come or go within a period can look like a behavioural response",) * 2,
    finding=("shy", "happy"),
    size=sizes.shift_within_period,
    check=Check(
        "behaviour",
        statistics.response_within_periods,
        "a response to capture within a period",
        rank=0,
        trips=("absences",),
        is_two_sided=True,
    ),
)
# Each period's own captures give its p, so its N assumes nothing of these.
_AMONG_VISITS = (
    replace(
        _HETEROGENEITY,
        check=replace(_HETEROGENEITY.check, statistic=statistics.differences_within_periods, rank=1),
    ),
    replace(_TRAP_RESPONSE, look_alike=("", ""), assumption=""),
    replace(_TRANSIENCE, for_abundance=None, assumption=""),
    replace(_AGE_CAPTURE, spoils_abundance=None, assumption=""),
)

_LIVE = (_HETEROGENEITY, _TRAP_RESPONSE, _TRANSIENCE, _AGE_CAPTURE, _AGE_SURVIVAL, _FRAILTY)
KINDS_OF_DATA: dict[str, tuple[Cause, ...]] = {
    "one state": _LIVE,
    "several states": (*_LIVE, _MEMORY_OF_STATE),
    "robust design": (_ABSENCES, _BEHAVIOUR, *_AMONG_VISITS, _AGE_SURVIVAL, _FRAILTY),
    "recoveries": (_DIRECT_RECOVERY, _AGE_AT_RECOVERY, _FRAILTY),
    "joint": (_DIRECT_RECOVERY, _AGE_SURVIVAL, _DEAD_OR_GONE, _TRAP_RESPONSE, _EMIGRATION, _FRAILTY),
}
SPECIFIC_TESTS = {cause.test_name: cause.allows_for for cause in _LIVE if cause.test}

# A closed population gets no verdict, so its causes serve only `--gof` and its next step.
CLOSED_CAUSES = (
    CheckedCause(
        name="time",
        words="time in capture",
        check=Check(
            "time", statistics.catch_by_occasion, "capture that changes with time", 0, ("closure", "trap")
        ),
    ),
    CheckedCause(
        name="closure",
        words="animals coming or going",
        check=Check(
            "closure",
            statistics.short_spans,
            "animals that came or went",
            1,
            ("heterogeneity", "trap"),
            cure="use fewer occasions, or an open model",
        ),
    ),
    replace(
        _HETEROGENEITY,
        # A closed model's parameter is σ itself.
        forms=(
            replace(_NORMAL, coefficients=(Coefficient("sigma", "1", 0.6, 0.9),), advice=()),
            _TWO_CLASSES,
        ),
        check=Check(
            "heterogeneity", statistics.lasting_differences, "heterogeneity in capture", 2, lowers=("trap",)
        ),
    ),
    replace(
        _TRAP_RESPONSE,
        forms=(one_term("a behavioural response", "p", "c", 1.0),),
        check=Check(
            "trap", statistics.response_to_first_capture, "a behavioural response", 3, is_two_sided=True
        ),
    ),
)


def kind_of_data(histories: Histories) -> str:
    if histories.data_type != "live":
        return histories.data_type
    if visits_of(histories):
        return "robust design"
    return "several states" if len(histories.states) > 1 else "one state"


def causes_for(histories: Histories) -> tuple[Cause, ...]:
    """Those that `gof` weighs."""
    return KINDS_OF_DATA[kind_of_data(histories)]


def checked_for(histories: Histories) -> list[CheckedCause]:
    """Those that `--gof` looks for in an open model."""
    return [cause for cause in causes_for(histories) if isinstance(cause, CheckedCause)]
