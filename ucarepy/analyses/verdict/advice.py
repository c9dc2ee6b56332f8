"""From a study to its verdict: weigh the causes, say which are found, and advise a model."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ucarepy.analyses.columns import Column, usable_columns
from ucarepy.analyses.families import family_for
from ucarepy.analyses.outcomes import outcome_groups
from ucarepy.analyses.overdispersion import ExcessCHat, of_fitted_model
from ucarepy.analyses.survival import return_rates
from ucarepy.analyses.verdict.answer import (
    FOUND,
    FOUND_ABOVE,
    NOT_SEEN,
    UNCLEAR,
    Advice,
    Effect,
    ScreenedSurvival,
    Verdict,
    Weighed,
)
from ucarepy.analyses.verdict.cause import ODDS_PER_ALPHA, Cause
from ucarepy.analyses.verdict.causes import causes_for
from ucarepy.analyses.verdict.effects import Effects
from ucarepy.analyses.verdict.forms import Context
from ucarepy.analyses.verdict.frame import MOST_GROUPS, estimate_spreads, frame_for
from ucarepy.analyses.verdict.weighing import NO_CAUSE, Choice, FitError, Weighing, causes_of
from ucarepy.analyses.young import young_warning
from ucarepy.data.histories import Histories, labels_of, records_of
from ucarepy.data.periods import visits_of
from ucarepy.data.young import young_groups
from ucarepy.errors import InputError
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.states import doubtful_states, seen_only_at_marking, terminal_in
from ucarepy.models.robust.family import fixes_of_empty_visits

C_HAT_PRIOR_DF = 5
"""A significant ĉ is averaged with 1, which counts for so many df. On a few df it could be anything."""
_FEWEST_ENCOUNTERS = 5
_BELOW_PRIOR = 0.97
"""Data that say nothing of a cause leave it at its prior, give or take the rounding of the fits."""
_SHOWS_IT = 1 / 3
"""A group with under this share of the largest size does not show a cause."""


@dataclass(frozen=True)
class Judged:
    """A weighing, and what follows from its probabilities."""

    weighing: Weighing
    causes: Sequence[Cause]
    findings: Mapping[str, str]
    either: tuple[tuple[str, ...], ...]
    advised: Choice
    left: ExcessCHat | None
    alpha: float
    drops_empty: bool


def judge(
    histories: Histories,
    alpha: float = 0.05,
    columns: Sequence[Column] | None = None,
    young: Sequence[int] | None = None,
    request: Request | None = None,
) -> Judged | str:
    """Or why nothing could be weighed. `request` has only what is known of ages, states and ĉ."""
    if outcome_groups(histories, beyond_doubt=True):
        return "outcome"
    columns = usable_columns(histories)[0] if columns is None else columns
    young = young_groups(labels_of(histories)) if young is None else young
    # Unless p is free on each occasion, one on which nobody looked would pass for trap-shyness or age.
    sampled = np.flatnonzero(records_of(histories).seen.any(axis=0)).tolist()
    drops_empty = histories.data_type == "live" and 1 < len(sampled) < len(histories.occasions) - sampled[0]
    request = request or Request()
    if visits_of(histories):  # Animals still come and go in a period in which nobody looks.
        request, drops_empty = replace(request, fix=fixes_of_empty_visits(histories)), False
    histories = histories.drop_empty_occasions() if drops_empty else histories
    family, states = family_for(histories), histories.states
    if len(states) > 1 and not request.marking_only:
        request = replace(request, marking_only=seen_only_at_marking(records_of(histories), states))
    try:
        context = Context(family.study(histories, request), columns, young)
    except InputError:
        return "sparse"
    records = context.study.records
    if records.by_group(records.reencounters).sum() < _FEWEST_ENCOUNTERS or len(context.intervals) < 2:
        return "sparse"
    odds = {
        cause.name: forms for cause in causes_for(histories) if (forms := cause.odds_of_forms(context, alpha))
    }
    causes = [cause for cause in causes_for(histories) if cause.name in odds]
    try:
        weighing = Weighing(family, context, frame_for(family, context), odds)
        every = frozenset((each.name, next(iter(odds[each.name]))) for each in causes if not each.is_hidden)
        weighing.search(estimate_spreads(weighing, every))
        best = weighing.fit(next(iter(weighing.weights)))
        left = of_fitted_model(family, best.mode.likelihood, best.mode.point, context.study.animals.labels)
        if request.c_hat != 1:
            weighing.c_hat = request.c_hat
        elif left and left.p_value() < alpha:
            weighing.c_hat = max(
                1.0, round((left.df * left.value + C_HAT_PRIOR_DF) / (left.df + C_HAT_PRIOR_DF), 2)
            )
        findings, either, advised = conclusions(weighing, alpha)
    except (FitError, InputError):
        return "failed"
    return Judged(weighing, causes, findings, either, advised, left, alpha, drops_empty)


def conclusions(
    weighing: Weighing, alpha: float
) -> tuple[dict[str, str], tuple[tuple[str, ...], ...], Choice]:
    """The finding on each cause, the sets of which one or other is there, and the model to advise."""
    findings = {name: _finding(weighing.probability(name), alpha) for name in weighing.odds}
    either = _either(weighing, [name for name, finding in findings.items() if finding == UNCLEAR])
    named = [name for name, finding in findings.items() if finding == FOUND]
    named += [max(names, key=weighing.probability) for names in either]
    return findings, either, _weightiest(weighing, set(named))


def _finding(probability: float, alpha: float) -> str:
    odds = ODDS_PER_ALPHA * alpha
    if probability > FOUND_ABOVE:
        return FOUND
    return NOT_SEEN if probability < _BELOW_PRIOR * odds / (1 + odds) else UNCLEAR


def _either(weighing: Weighing, unclear: Sequence[str]) -> tuple[tuple[str, ...], ...]:
    """The pairs of these causes of which one or other is as likely as a cause that is found."""
    pair = max(combinations(unclear, 2), key=lambda names: weighing.probability(*names), default=())
    if weighing.probability(*pair) <= FOUND_ABOVE:
        return ()
    return (pair, *_either(weighing, [name for name in unclear if name not in pair]))


def _weightiest(weighing: Weighing, names: set[str]) -> Choice:
    """With just these causes. If the search never met such a model, each has its weightiest form."""
    order = list(weighing.weights)
    forms = frozenset(
        (name, next(dict(each)[name] for each in order if name in causes_of(each))) for name in names
    )
    choice = next((each for each in order if causes_of(each) == names), forms)
    return weighing.fit(choice, order[0]).choice


def advise(judged: Judged | str) -> tuple[Verdict, Advice]:
    if isinstance(judged, str):
        return Verdict(), Advice(why_unfitted=judged)
    try:
        advice = advice_from(judged, Effects(judged.weighing, judged.advised))
    except FitError:
        return Verdict(), Advice(why_unfitted="failed")
    return _verdict(judged, advice), advice


def advice_from(judged: Judged, effects: Effects) -> Advice:
    weighing, advised, study = judged.weighing, judged.advised, judged.weighing.context.study
    shifts, has_states = effects.shifts(advised), weighing.context.has_states
    rows = [
        row
        for cause in judged.causes
        for row in effects.of(cause, judged.findings[cause.name] == FOUND, shifts.get(cause.name))
    ]
    omits_groups = np.count_nonzero(study.records.by_group()) > MOST_GROUPS
    survival = [
        # A model that pools the groups says nothing of any one of them.
        ScreenedSurvival(row.group, None, None, None, row.unit, return_rate=returned)
        if row.group and omits_groups
        else ScreenedSurvival(*astuple(row)[:5], *astuple(plain)[1:4], return_rate=returned)
        for row, plain, returned in zip(
            effects.survival(),
            effects.survival_under(NO_CAUSE, 1.0)[0],
            return_rates(study.histories),
            strict=False,
        )
    ]
    weighed = []
    for choice, weight in effects.weights.items():
        (overall, *_), error = effects.survival_under(choice, weighing.c_hat)
        names = tuple(name for name in weighing.odds if name in causes_of(choice))
        weighed.append(
            Weighed(
                names,
                tuple(form.words for form in weighing.forms_in(choice)),
                replace(weighing.request(choice), c_hat=weighing.c_hat),
                weight,
                overall,
                error,
            )
        )
    return Advice(
        replace(weighing.request(advised), c_hat=weighing.c_hat),
        weighing.request(NO_CAUSE),
        {name: dict(advised)[name] for name in weighing.odds if name in causes_of(advised)},
        findings=judged.findings,
        signs={
            name: _signs([row for row in rows if row.cause == name])
            for name in judged.findings
            if judged.findings[name] == FOUND
        },
        effects=rows,
        survival=survival,
        survival_by=effects.survival_by(),
        apparent=effects.apparent_survival() if study.histories.data_type == "joint" else (),
        weighed=weighed,
        n_models=len(weighing.weighed),
        odds=ODDS_PER_ALPHA * judged.alpha,
        is_short=effects.is_short,
        omits_groups=bool(omits_groups),
        drops_empty=judged.drops_empty,
        has_terminal=has_states and bool(terminal_in(study).any()),
        doubtful_states=doubtful_states(study) if has_states else (),
        warnings=young_warning(weighing.study_of(advised), weighing.request(advised), weighing.context.young),
    )


def _signs(effects: Sequence[Effect]) -> dict[str | None, bool]:
    """Whether its size is positive: in each group that clearly shows it, strongest first, or else overall."""
    overall, *by_group = effects
    by_group.sort(key=lambda each: -abs(each.estimate or 0))
    clear = [each for each in by_group if (each.lower or 0) * (each.upper or 0) > 0]
    showing = [each for each in clear if abs(each.estimate or 0) >= _SHOWS_IT * abs(clear[0].estimate or 0)]
    return {each.group: each.estimate is None or each.estimate > 0 for each in showing or [overall]}


def _verdict(judged: Judged, advice: Advice) -> Verdict:
    fields, groups = dict[str, Any](), {}
    for cause in judged.causes:
        finding, signs = judged.findings[cause.name], advice.signs.get(cause.name, {})
        if cause.opposite and signs and not any(signs.values()):
            fields |= {cause.name: False, cause.opposite: True}
        elif signs:
            fields[cause.name] = cause.finding[next(iter(signs.values()))] if cause.is_worded else True
            everyone = judged.weighing.context.study.histories.groups
            groups[cause.name] = tuple(name for name in everyone if name in signs) or everyone
        elif finding == NOT_SEEN:
            fields[cause.name] = "none" if cause.is_worded else False
    columns = [form.split.column for form in advice.forms.values() if form.split and form.split.column]
    return Verdict(
        either=judged.either,
        groups=groups,
        explained_by=tuple(dict.fromkeys(columns)),
        c_hat=judged.weighing.c_hat if judged.left else None,
        overdispersion=judged.weighing.c_hat > 1 if judged.left else None,
        **fields,
    )
