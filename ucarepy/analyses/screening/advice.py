"""The advice: a model that has been fitted, what each cause does to survival in it, and its ĉ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.columns import Column
from ucarepy.analyses.confounding import tied_if_confounded
from ucarepy.analyses.overdispersion import of_fitted_model
from ucarepy.analyses.remedies import EACH_GROUP, Need, with_terms
from ucarepy.analyses.screening.answer import Advice, Effect
from ucarepy.analyses.screening.columns import Explanation
from ucarepy.analyses.screening.columns_by_fits import explanations_by_fits
from ucarepy.analyses.screening.effects import effects_of, survival_to_quote
from ucarepy.analyses.screening.frames import frames_for
from ucarepy.analyses.screening.selection import Scope, Selection, TestResults, scope_of
from ucarepy.analyses.screening.verdict import Amendments, Decision, Finding
from ucarepy.analyses.trials import Choice, Trials, c_hat_to_choose_by
from ucarepy.data.histories import Histories, records_of
from ucarepy.errors import InputError
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.syntax import Node, names_in
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.model import MultistateModel
from ucarepy.models.multistate.states import doubtful_states, seen_only_at_marking

_PLAUSIBLE = 10.0
"""In QAICc behind the best."""
_ABOUT_THE_SAME = 0.1
"""Two ĉ whose logs are this close lead to the same model."""


def advise(
    histories: Histories,
    start: Decision,
    evidence: TestResults,
    columns: Sequence[Column],
    explained: Sequence[Explanation],
    seed: int,
) -> Advice | None:
    """None if there are no recaptures to fit. The fits try `columns` as explanations, beside those known."""
    # Unless p is by time, an occasion on which nobody looked would pass for trap-shyness or age.
    sampled = np.flatnonzero(records_of(histories).seen.any(axis=0)).tolist()
    drops_empty = 1 < len(sampled) < len(histories.occasions) - sampled[0]
    histories = histories.drop_empty_occasions() if drops_empty else histories
    verdict, findings = start.verdict, dict(start.findings)
    c_hat = c_hat_to_choose_by(verdict.c_hat if verdict.overdispersion else None)
    try:
        selection = _started(histories, findings, evidence, explained, c_hat, seed)
    except InputError:
        return None
    trials = selection.trials
    if not trials.can_fit or trials.fit(selection.choice) is None:
        selection.start_with({causes[0]: () for causes in verdict.either})
        why = "large" if trials.met_too_large else "failed" if trials.can_fit else "sparse"
        choice, frame = selection.choice, selection.frames.simplest
        return Advice(choice.request, frame, choice.causes, why, explained=explained, drops_empty=drops_empty)
    left = _select(selection, evidence.alpha, seed)
    if columns and (explained := explanations_by_fits(selection, columns, left[1], evidence.alpha, seed)):
        findings = _findings(selection.choice, _all_effects(selection, list(selection.choice.causes), 1.0))
        selection = _started(histories, findings, evidence, explained, trials.c_hat, seed)
        left = _select(selection, evidence.alpha, seed)
    in_columns = {
        each.cause: findings[each.cause] for each in explained if not each.levels and each.cause in findings
    }
    return replace(_answer(selection, evidence, explained, in_columns, *left), drops_empty=drops_empty)


def _started(
    histories: Histories,
    findings: Mapping[str, Finding],
    evidence: TestResults,
    explained: Sequence[Explanation],
    c_hat: float,
    seed: int,
) -> Selection:
    names, states = Names.of(histories), histories.states
    terms = list(dict.fromkeys(each.column.term(names) for each in explained))
    marking_only = seen_only_at_marking(records_of(histories), states) if len(states) > 1 else ()
    trials = Trials.on_a_sample(
        histories, with_terms(Request(marking_only=marking_only), "phi", terms), c_hat, seed
    )
    need = Need(names, trials.study.animals, marking_only=marking_only)
    selection = Selection(trials, frames_for(trials.study, terms), need, evidence)
    # A cause that came from mixing the levels of a column goes once that column is in the model.
    mixed = {each.cause for each in explained if not each.levels}
    selection.start_with(
        {
            cause: _levels(cause, explained, names) or scope_of(finding, need)
            for cause, finding in findings.items()
            if cause not in mixed
        }
    )
    return selection


def _answer(
    selection: Selection,
    evidence: TestResults,
    explained: Sequence[Explanation],
    in_columns: Mapping[str, Finding],
    c_hat: float | None,
    p_of_c_hat: float | None,
) -> Advice:
    trials, frames, remarks = selection.trials, selection.frames, _remarks(selection)
    untied, choice = selection.choice, tied_if_confounded(trials, selection.choice)
    selection.choice, widening = choice, max(1.0, c_hat or 1.0)
    with_each = {cause: selection.with_unseen(cause) for cause in evidence.tests if selection.forms(cause)}
    p_to_add = {
        cause: selection.p_of_ratio(cause, each) for cause, each in with_each.items() if each != choice
    }
    effects = _all_effects(selection, list(with_each), widening)
    others = {cause: with_each[cause] for cause, p in p_to_add.items() if p is not None}
    plain = Choice(_without(choice.frame, [each.column.term(trials.study.names) for each in explained]))
    survival, own = survival_to_quote(
        choice, list(others.values()), plain, trials, widening, not frames.omits_groups
    )
    named = {"plain": plain, "advised": choice} | others
    return Advice(
        choice.request,
        plain.frame,
        choice.causes,
        effects=effects,
        survival=survival,
        by_model={name: own[each] for name, each in named.items() if each in own},
        amendments=Amendments(
            _findings(choice, effects),
            in_columns,
            selection.rivals,
            p_to_add,
            evidence.untested
            - {each.cause for each in effects if not each.group and each.largest_shift is None},
            c_hat,
            p_of_c_hat,
        ),
        explained=explained,
        remarks=frozenset(remarks | ({"tied"} if choice != untied else set())),
        sampled=int(trials.study.records.counts.sum()) if trials.is_sampled else None,
        left_out=trials.study.animals.left_out,
        with_columns=choice.frame,
        scopes={cause: selection.scope(cause) for cause in choice.causes},
        doubtful_states=doubtful_states(trials.study) if selection.need.has_states else (),
    )


def _select(selection: Selection, alpha: float, seed: int) -> tuple[float | None, float | None]:
    """Gives the chosen model's ĉ and its p. If that is not the ĉ that it was chosen under, choose again."""
    trials, found = selection.trials, dict[Choice, tuple[float, float] | None]()
    for _ in range(2):
        selection.select()
        if selection.choice not in found and (fit := trials.fit(selection.choice)):
            left = of_fitted_model(trials.family, fit, trials.study.animals.labels, seed)
            found[selection.choice] = (left.value, left.p_value()) if left else None
        c_hat, p = found[selection.choice] or (1.0, 1.0)
        assumed, trials.c_hat = trials.c_hat, c_hat_to_choose_by(c_hat if p < alpha else None)
        if abs(np.log(assumed / trials.c_hat)) < _ABOUT_THE_SAME:
            break
    return found[selection.choice] or (None, None)


def _remarks(selection: Selection) -> set[str]:
    trials, choice, frames = selection.trials, selection.choice, selection.frames
    fit, has_time = trials.fit(choice), choice.frame != frames.simplest
    assert fit
    can_carry_time = any(step.parameters <= min(frames.room, trials.most_parameters) for step in frames.steps)
    remarks = {
        "omits groups": frames.omits_groups,
        "needs no time": not has_time and can_carry_time and not selection.refused_time,
        "too few for time": not can_carry_time,
        "time on boundary": selection.refused_time,
        "terminal": isinstance(fit.model, MultistateModel) and not fit.model.moves.any(axis=1).all(),
        "short": trials.survival(choice).is_of_new_animals,
    }
    group = trials.study.names.node("group")
    pooled = replace(choice, frame=_without(choice.frame, [group]))
    if pooled != choice and not any(
        group.text in names_in(formula.tree) for formula in pooled.request.formulas
    ):
        remarks["needs no groups"] = trials.qaic(pooled, choice) < trials.qaic(choice)
    return {remark for remark, holds in remarks.items() if holds}


def _without(frame: Request, terms: Sequence[Node]) -> Request:
    def less(formula: Parsed | None) -> Parsed:
        return Parsed.of(*(term for term in (formula.terms if formula else ()) if term not in terms))

    return replace(frame, phi=less(frame.phi), p=less(frame.p))


def _all_effects(selection: Selection, causes: Sequence[str], c_hat: float) -> list[Effect]:
    return [effect for cause in causes for effect in _effects(cause, selection, c_hat)]


def _effects(cause: str, selection: Selection, c_hat: float) -> list[Effect]:
    """A size depends on the form chosen, so its interval also spans that of the first form, if plausible."""
    trials, choice = selection.trials, selection.with_unseen(cause)
    measure = partial(
        effects_of, CAUSES[cause], groups=_own_groups(cause, selection), trials=trials, c_hat=c_hat
    )
    effects, form = measure(choice), choice.causes[cause]
    first = selection.forms(cause, selection.scope(cause))[0]
    other = choice.adding(cause, first)
    if (
        form.span == first.span
        or form.rate != first.rate
        or trials.qaic(other, choice) > trials.qaic(choice) + _PLAUSIBLE
    ):
        return effects
    return [
        replace(own, lower=min(own.lower, each.lower), upper=max(own.upper, each.upper))
        if own.lower and own.upper and each.lower and each.upper
        else own
        for own, each in zip_longest(effects, measure(other)[: len(effects)], fillvalue=Effect(cause))
    ]


def _own_groups(cause: str, selection: Selection) -> list[int]:
    """Those in which the cause has an effect of its own."""
    scope, need = selection.scope(cause), selection.need
    present = selection.trials.study.records.by_group() > 0
    return [
        g
        for g, name in enumerate(need.animals.labels.groups)
        if present[g] and (scope == EACH_GROUP or need.is_level("group", name) in scope)
    ]


def _findings(choice: Choice, effects: Sequence[Effect]) -> dict[str, Finding]:
    """The causes in the model, with the directions that their tests would have."""
    findings = {}
    for cause in choice.causes:
        overall, *by_group = (each for each in effects if each.cause == cause)
        sign = -1 if cause == "trap_response" else 1  # As in 2.CT, a negative z is trap-happiness.
        clear = [each for each in by_group if (each.lower or 0) * (each.upper or 0) > 0] or by_group
        z = {each.group or "": sign * (each.estimate or 0) for each in clear}
        is_recruitment = (
            choice.causes[cause].rate == "psi"
        )  # From none at all, it has no size on a logit scale.
        shared = sign * (overall.estimate or float(is_recruitment))
        findings[cause] = Finding(z, not z, max(z.values(), key=abs, default=shared))
    return findings


def _levels(cause: str, explained: Sequence[Explanation], names: Names) -> Scope:
    """The levels of a column in which a cause sits."""
    for each in explained:
        if each.cause == cause and each.levels and not each.column.is_continuous:
            return tuple(each.column.condition(level, names) for level in each.levels)
    return ()
