"""The causes of misfit in recoveries, with their remedies and their sizes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ucarepy.analyses.causes import AGE_SURVIVAL, TRANSIENCE, TRAP_RESPONSE, Cause, Check
from ucarepy.analyses.remedies import LATER_TREND, TREND, Form, Need, adding
from ucarepy.analyses.sizes import Sample
from ucarepy.arrays import Floats
from ucarepy.diagnostics.fitted.statistics import age_at_recovery, direct_recoveries
from ucarepy.models.core.formulas.parsed import Parsed, filled

_LONGEST_TREND = 9
"""In intervals after marking. Few are older."""
FIRST_SURVIVAL = "a first interval of its own in survival"


def _trend(need: Need, start: int) -> Form:
    """One for all the animals, from this many intervals after marking."""
    (age, after), span = need.age("phi"), min(len(need.animals.labels.intervals) - 1, _LONGEST_TREND)
    term = filled(LATER_TREND if start else TREND, age=age, youngest=after(start), oldest=after(span))
    return Form("a trend with age in survival", "phi", (term,), span=span)


def _ages_in_survival(need: Need) -> list[Form]:
    first, later = Form(FIRST_SURVIVAL, "phi", need.terms(need.names.node("new"))), _trend(need, 1)
    both = replace(later, words=f"{FIRST_SURVIVAL} and then a trend", terms=first.terms + later.terms)
    return [*[_trend(need, 0)] * (not need.where), first, both]


def _loss_after_marking(need: Need) -> list[Form]:
    terms = need.terms(need.names.node("new"))
    both = (("fidelity", Parsed.of(*terms)),)
    return [
        Form(FIRST_SURVIVAL, "phi", terms),
        Form("a first interval of its own in fidelity", "fidelity", terms),
        Form(f"{FIRST_SURVIVAL} and fidelity", "phi", terms, both),
    ]


def _gap_in_recovery(sample: Sample) -> Callable[[Floats], Floats]:
    first, later = (sample.at_age("r", age, len(sample.intervals) - 1) for age in (0, 1))
    return lambda at: first(at) - later(at)


def _rise_in_survival(sample: Sample) -> Callable[[Floats], Floats]:
    first, oldest = (sample.at_age("phi", age, len(sample.intervals) - 1) for age in (0, sample.oldest))
    return lambda at: oldest(at) - first(at)


def _dead_or_gone(sample: Sample) -> Callable[[Floats], Floats]:
    """1 - first S·F / later S·F."""
    when = sample.records.first.clip(1, sample.records.n_occasions - 2)
    first, later = ([sample.at_age(rate, age, when) for rate in ("phi", "fidelity")] for age in (0, 1))
    return lambda at: np.asarray(
        1
        - np.prod([expit(new(at)) / expit(old(at)) for new, old in zip(first, later, strict=True)], axis=0)
        ** sample.intervals[when]
    )


DIRECT_RECOVERY = Cause(
    name="direct_recovery",
    words="direct recovery",
    meaning=("a lower recovery rate just after marking", "a higher recovery rate just after marking"),
    finding=("lower", "higher"),
    size=_gap_in_recovery,
    remedy=adding("r", "new", "a first interval of its own in recovery"),
    check=Check(
        "direct", direct_recoveries, "another recovery rate just after marking", 6, is_two_sided=True
    ),
)
EMIGRATION = Cause(
    name="emigration",
    words="permanent emigration",
    meaning=("permanent emigration",) * 2,
    size_format="{:.1%}",
    size_unit="",
    check=TRANSIENCE.check,
)
"""Burnham's model always allows for it, so it has no remedy, and is not among those looked for."""
LOOKED_FOR = {
    "recoveries": (
        DIRECT_RECOVERY,
        replace(
            AGE_SURVIVAL,
            size=_rise_in_survival,
            remedy=_ages_in_survival,
            check=replace(AGE_SURVIVAL.check, statistic=age_at_recovery, trips=("direct",)),
        ),
    ),
    "joint": (
        DIRECT_RECOVERY,
        replace(AGE_SURVIVAL, remedy=lambda need: [_trend(need, 1)] * (not need.where)),
        replace(
            TRANSIENCE,
            size=_dead_or_gone,
            remedy=_loss_after_marking,
            check=replace(TRANSIENCE.check, trips=("direct",)),
        ),
        replace(TRAP_RESPONSE, remedy=adding("p", "caught", "a trap effect")),
    ),
}
