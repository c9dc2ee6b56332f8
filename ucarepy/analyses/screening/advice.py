"""The advice: a model that has been fitted, what each cause does to survival in it, and its ĉ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.overdispersion import LARGE_C_HAT, of_fitted_model
from ucarepy.analyses.remedies import EACH_GROUP, Need
from ucarepy.analyses.screening.answer import Advice, Effect
from ucarepy.analyses.screening.columns import Explanation
from ucarepy.analyses.screening.effects import effects_of, survival_to_quote
from ucarepy.analyses.screening.frames import Frames, frames_for, with_last_two_tied
from ucarepy.analyses.screening.selection import Scope, Selection, in_group, is_plain, scope_of
from ucarepy.analyses.screening.trials import Choice, Trials
from ucarepy.analyses.screening.verdict import Amendments, Decision, Finding
from ucarepy.data.histories import Histories, records_of
from ucarepy.diagnostics.specific.scores import CauseTest
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.errors import InputError
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.quick import QuickFit, is_by_time
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.model import MultistateModel
from ucarepy.models.multistate.states import doubtful_states

_PLAUSIBLE = 10.0
"""In QAICc behind the best."""
_ABOUT_THE_SAME = 0.1
"""Two ĉ whose logs are this close lead to the same model."""


def advise(
    histories: Histories,
    decision: Decision,
    tests: Mapping[str, CauseTest],
    specific: SpecificTests | None,
    explained: Sequence[Explanation],
    z_of_3sr: float,
    alpha: float,
    seed: int,
    groups_are_outcomes: bool,
) -> Advice | None:
    """None if there are no recaptures to fit."""
    # Unless p is by time, an occasion on which nobody looked would pass for trap-shyness or age.
    sampled = np.flatnonzero(records_of(histories).seen.any(axis=0)).tolist()
    drops_empty = 1 < len(sampled) < len(histories.occasions) - sampled[0]
    histories = histories.drop_empty_occasions() if drops_empty else histories
    names, verdict = Names.of(histories), decision.verdict
    columns = list(dict.fromkeys(_column(each, names) for each in explained))
    try:
        trials = Trials(histories, columns, _to_choose_by(verdict.c_hat, verdict.overdispersion), seed)
    except InputError:
        return None
    frames, need = frames_for(trials.study, columns), Need(names, trials.study.animals, specific)
    selection = Selection(trials, frames, need, tests, z_of_3sr, alpha)
    # A cause that came from mixing the levels of a column goes once that column is in the model.
    mixed = {each.cause for each in explained if not each.levels}
    scopes = {
        cause: _levels(cause, explained, names) or scope_of(finding, need)
        for cause, finding in decision.findings.items()
        if cause not in mixed
    }
    selection.start_with(scopes)
    if groups_are_outcomes:
        return Advice(frames.simplest, frames.simplest, {}, "outcome")
    if not trials.can_fit or trials.fit(selection.choice) is None:
        selection.start_with({causes[0]: () for causes in verdict.either})
        why = "large" if trials.met_too_large else "failed" if trials.can_fit else "sparse"
        return Advice(
            selection.choice.request,
            frames.simplest,
            selection.choice.causes,
            why,
            explained=explained,
            drops_empty=drops_empty,
        )
    c_hat, p_of_c_hat = _select(selection, alpha, seed)
    remarks = _remarks(selection, frames) | ({"tied"} if _tie_if_confounded(selection) else set())
    choice = selection.choice
    widening = max(1.0, c_hat or 1.0)
    with_each = {cause: selection.with_unseen(cause) for cause in tests if selection.forms(cause)}
    p_to_add = {cause: trials.p_value(choice, each) for cause, each in with_each.items() if each != choice}
    effects = [effect for cause in with_each for effect in _effects(cause, selection, need, widening)]
    others = {cause: with_each[cause] for cause, p in p_to_add.items() if p is not None}
    plain = Choice(_without(choice.frame, columns))
    survival, own = survival_to_quote(
        choice, list(others.values()), plain, trials, widening, not frames.omits_groups
    )
    named = {"plain": plain, "advised": choice} | others
    return Advice(
        choice.request,
        plain.frame,
        choice.causes,
        None,
        effects,
        survival,
        {name: own[each] for name, each in named.items() if each in own},
        Amendments(
            _findings(choice, effects), frozenset(mixed), selection.rivals, p_to_add, c_hat, p_of_c_hat
        ),
        explained,
        frozenset(remarks),
        int(trials.study.records.counts.sum()) if trials.is_sampled else None,
        trials.study.animals.left_out,
        drops_empty,
        doubtful_states(trials.study) if len(histories.states) > 1 else (),
    )


def _to_choose_by(c_hat: float | None, is_significant: bool | None) -> float:
    """A larger ĉ comes from structure that the model lacks, and would keep the model from taking it in."""
    return min(c_hat, LARGE_C_HAT) if c_hat and is_significant else 1.0


def _select(selection: Selection, alpha: float, seed: int) -> tuple[float | None, float | None]:
    """Gives the chosen model's ĉ and its p. If that is not the ĉ that it was chosen under, choose again."""
    trials, found = selection.trials, dict[Choice, tuple[float, float] | None]()
    for _ in range(2):
        selection.select()
        if selection.choice not in found and (fit := trials.fit(selection.choice)):
            found[selection.choice] = of_fitted_model(trials.family, fit, trials.study.animals.labels, seed)
        c_hat, p = found[selection.choice] or (1.0, 1.0)
        assumed, trials.c_hat = trials.c_hat, _to_choose_by(c_hat, p < alpha)
        if abs(np.log(assumed / trials.c_hat)) < _ABOUT_THE_SAME:
            break
    return found[selection.choice] or (None, None)


def _remarks(selection: Selection, frames: Frames) -> set[str]:
    trials, choice = selection.trials, selection.choice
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
    group = trials.study.names.spelling("group")
    pooled = replace(choice, frame=_without(choice.frame, [group]))
    if pooled != choice and not any(group in formula for formula in pooled.request.formulas):
        remarks["needs no groups"] = trials.qaic(pooled, choice) < trials.qaic(choice)
    return {remark for remark, holds in remarks.items() if holds}


def _without(frame: Request, terms: Sequence[str]) -> Request:
    def less(formula: str | None) -> str:
        text = "+" + (formula or "~1")[1:] + "+"
        for term in terms:
            text = text.replace(f"+{term}+", "+")
        return "~" + (text.strip("+") or "1")

    return replace(frame, phi=less(frame.phi), p=less(frame.p))


def _tie_if_confounded(selection: Selection) -> bool:
    trials, choice = selection.trials, selection.choice
    fit = trials.fit(choice)
    if not (fit and _confounds_survival(trials, fit)):
        return False
    tied = [replace(choice, frame=frame) for frame in with_last_two_tied(choice.frame, trials.study)]
    best = min(tied, key=lambda each: trials.qaic(each, choice))
    selection.choice = best if trials.fit(best) else choice
    return selection.choice != choice


def _confounds_survival(trials: Trials, fit: QuickFit) -> bool:
    """Before the last interval. It takes φ and p by time, and some further effect on capture."""
    phi, p = fit.model.predictors["phi"], fit.model.predictors["p"]
    if not (is_by_time(phi) and is_by_time(p)):
        return False
    places = phi.layout.places()
    before_last = np.unique(phi.rows(places)[places["interval"] < places["interval"].max()])
    structure = Identifiability.at(*trials.family.probe(fit.likelihood))
    return not structure.identifies(lambda at: phi.logits(at[fit.model.places["phi"]])[before_last]).all()


def _effects(cause: str, selection: Selection, need: Need, c_hat: float) -> list[Effect]:
    """A size depends on the form chosen, so its interval also spans that of the first form, if plausible."""
    trials, choice = selection.trials, selection.with_unseen(cause)
    measure = partial(
        effects_of, CAUSES[cause], groups=_own_groups(cause, selection, need), trials=trials, c_hat=c_hat
    )
    effects, form = measure(choice), choice.causes[cause]
    first = selection.forms(cause, selection.scopes[cause] if cause in selection.choice.causes else ())[0]
    other = choice.adding(cause, first)
    if form.span == first.span or trials.qaic(other, choice) > trials.qaic(choice) + _PLAUSIBLE:
        return effects
    return [
        replace(own, lower=min(own.lower, each.lower), upper=max(own.upper, each.upper))
        if own.lower and own.upper and each.lower and each.upper
        else own
        for own, each in zip_longest(effects, measure(other)[: len(effects)], fillvalue=Effect(cause))
    ]


def _own_groups(cause: str, selection: Selection, need: Need) -> list[int]:
    """Those in which the cause has an effect of its own."""
    scope = selection.scopes[cause] if cause in selection.choice.causes else ()
    present = selection.trials.study.records.by_group() > 0
    return [
        g
        for g, name in enumerate(need.animals.labels.groups)
        if present[g] and (scope == EACH_GROUP or in_group(need, name) in scope)
    ]


def _findings(choice: Choice, effects: Sequence[Effect]) -> dict[str, Finding]:
    """The causes in the model, with the directions that their tests would have."""
    findings = {}
    for cause in choice.causes:
        overall, *by_group = (each for each in effects if each.cause == cause)
        sign = -1 if cause == "trap_response" else 1  # As in 2.CT, a negative z is trap-happiness.
        clear = [each for each in by_group if (each.lower or 0) * (each.upper or 0) > 0] or by_group
        z = {each.group or "": sign * (each.estimate or 0) for each in clear}
        findings[cause] = Finding(z, not z, max(z.values(), key=abs, default=sign * (overall.estimate or 0)))
    return findings


def _column(explanation: Explanation, names: Names) -> str:
    name = names.animal_spelling(explanation.column)
    return f"factor({name})" if explanation.is_number and not explanation.is_continuous else name


def _levels(cause: str, explained: Sequence[Explanation], names: Names) -> Scope:
    """The levels of a column in which a cause sits."""
    for each in explained:
        if each.cause == cause and each.levels and not each.is_continuous and all(map(is_plain, each.levels)):
            name = names.animal_spelling(each.column)
            return tuple(
                f"{name}=={level}" if each.is_number else f"{name}=='{level}'" for level in each.levels
            )
    return ()
