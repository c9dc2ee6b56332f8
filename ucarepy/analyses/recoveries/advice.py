"""The advised model for recoveries, and the verdict, which rests on its likelihood ratios.

One step at a time, the model takes in whatever lowers QAICc most, and lets go of what it no longer needs.
A cause must also be significant, allowing for the number of causes and of forms.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ucarepy.analyses.overdispersion import ExcessCHat, of_fitted_model
from ucarepy.analyses.recoveries.candidates import (
    Candidate,
    candidates,
    constant_rates,
    most_parameters,
    young_warning,
)
from ucarepy.analyses.recoveries.causes import FIRST_SURVIVAL, LOOKED_FOR
from ucarepy.analyses.recoveries.emigration import emigration_in
from ucarepy.analyses.screening.answer import Advice, Effect, strongest
from ucarepy.analyses.screening.effects import effects_of, survival_to_quote
from ucarepy.analyses.screening.verdict import Verdict
from ucarepy.analyses.survival import Survival, mean_survival, survival_rows
from ucarepy.analyses.trials import Choice, Trials, c_hat_to_choose_by
from ucarepy.data.histories import Histories
from ucarepy.errors import InputError
from ucarepy.models.core.request import Request
from ucarepy.models.recovery.family import Recovery, as_apparent

_MOST_STEPS = 12
_RIVAL, _PLAUSIBLE, _TO_REPLACE = 4.0, 10.0, 2.0
"""In QAICc: behind the advised model, and ahead of a cause's present form."""
_WIDEST = 3.0
"""A size whose interval is wider, in logits, is not ruled out."""
_MOST_LEAVING = 0.25
"""Nor is an emigration that could be larger."""
_MOST_DRAWN = 5_000_000


class _Selection:
    def __init__(self, trials: Trials, young: Sequence[int], alpha: float) -> None:
        self.trials, self.steps = trials, candidates(trials.study, young)
        self.causes = {cause.name: cause for cause in LOOKED_FOR[trials.study.histories.data_type]}
        self.level, self.start = alpha / len(self.causes), Choice(constant_rates(trials.study))
        # Young animals get their first survival whether or not the data show that they need it.
        self.of_young = ("transience" if "transience" in self.causes else "age_survival") if young else None
        if self.of_young:
            everyone = tuple(range(trials.study.records.n_groups))
            own = [each for each in self.steps[self.of_young] if each.form.words.startswith(FIRST_SURVIVAL)]
            scope = tuple(young) if tuple(young) != everyone and any(each.groups for each in own) else ()
            self.steps[self.of_young] = [each for each in own if each.groups in (scope, everyone)]
            self.start = self.start.adding(self.of_young, self.steps[self.of_young][0].form)

    def p_value(self, choice: Choice, name: str) -> float:
        """Of its form in this model. Any but the usual one pays for the others tried."""
        p, forms = self.trials.p_value(choice.without(name), choice), [each.form for each in self.steps[name]]
        return 1.0 if p is None else p * (1 if choice.causes[name] == forms[0] else len(forms) - 1)

    def _is_needed(self, choice: Choice, name: str) -> bool:
        if name in self.causes or name == "fidelity by group":
            return name == self.of_young or self.p_value(choice, name) < self.level
        return self.trials.qaic(choice) < self.trials.qaic(choice.without(name), choice)

    def _is_better(self, other: Choice, choice: Choice, name: str) -> bool:
        """To replace a form, another must lead clearly, and be significant if it is richer."""
        lead = self.trials.qaic(choice) - self.trials.qaic(other)
        if name not in choice.causes:
            return lead > 0
        return lead > _TO_REPLACE and (self.trials.p_value(choice, other) or 0) < self.level

    def neighbours(self, choice: Choice, name: str) -> list[Choice]:
        """With each form under this name, best first."""
        richer = (choice.adding(name, each.form) for each in self.steps[name])
        return sorted(richer, key=lambda each: self.trials.qaic(each, choice))

    def select(self) -> Choice:
        choice, qaic = self.start, self.trials.qaic
        for _ in range(_MOST_STEPS):
            better = [
                each
                for name in self.steps
                for each in self.neighbours(choice, name)
                if self._is_better(each, choice, name) and self._is_needed(each, name)
            ]
            if not better:
                break
            choice = min(better, key=qaic)
            for name in choice.causes:
                choice = choice if self._is_needed(choice, name) else choice.without(name)
        return choice

    def candidate(self, choice: Choice, name: str) -> Candidate:
        return next(each for each in self.steps[name] if each.form == choice.causes[name])

    def with_cause(self, choice: Choice, name: str) -> Choice:
        return choice if name in choice.causes else choice.adding(name, self.steps[name][0].form)

    def rivals(self, choice: Choice, name: str) -> list[str]:
        """The causes that would fit about as well in its place."""
        limit, without = self.trials.qaic(choice) + _RIVAL, choice.without(name)
        others = [other for other in self.causes if other not in choice.causes and name != self.of_young]
        return [other for other in others if self.trials.qaic(self.neighbours(without, other)[0]) < limit]


def advise(
    histories: Histories, young: Sequence[int], alpha: float, seed: int
) -> tuple[Verdict, Advice, list[str]]:
    """Also the warnings about the advised model."""
    unfitted = Verdict(), Advice(Request(), Request(), {}, "sparse"), list[str]()
    try:
        trials = Trials(Recovery(), Recovery().study(histories, Request()), 1.0)
    except InputError:
        return unfitted
    trials.most_parameters = most_parameters(trials.study)
    selection = _Selection(trials, young, alpha)
    if not (trials.can_fit and trials.fit(selection.start)):
        return unfitted
    choice = selection.select()
    left = _misfit_left(trials, choice, seed)
    if left and left.p_value() < alpha:
        trials.c_hat = c_hat_to_choose_by(left.value)
        if (again := selection.select()) != choice:
            choice, left = again, _misfit_left(trials, again, seed)
    c_hat = max(1.0, left.value) if left else 1.0
    advice = _answer(selection, choice, c_hat)
    verdict = _verdict(selection, choice, advice.effects, alpha)
    if left:
        verdict = replace(verdict, c_hat=c_hat, overdispersion=left.p_value() < alpha)
    fit = trials.fit(choice)
    assert fit
    if histories.data_type == "joint":
        effect, p = emigration_in(fit, float(trials.survival(choice).values[0]), c_hat)
        verdict = replace(
            verdict,
            emigration=True
            if p < selection.level
            else None
            if p < alpha or (effect.upper or 1) > _MOST_LEAVING
            else False,
        )
        advice = replace(advice, effects=[*advice.effects, effect], apparent=_apparent(trials, choice, c_hat))
    return (
        verdict,
        advice,
        young_warning(trials.study, fit.model, young) if young or "age_survival" in choice.causes else [],
    )


def _misfit_left(trials: Trials, choice: Choice, seed: int) -> ExcessCHat | None:
    fit, study = trials.fit(choice), trials.study
    can_draw = study.records.counts.sum() <= _MOST_DRAWN
    return of_fitted_model(trials.family, fit, study.animals.labels, seed) if fit and can_draw else None


def _answer(selection: _Selection, choice: Choice, c_hat: float) -> Advice:
    trials, effects, plain = selection.trials, list[Effect](), choice
    for name, cause in selection.causes.items():
        own, plain = selection.with_cause(choice, name), plain.without(name)
        groups = [g for g in selection.candidate(own, name).groups if trials.study.records.by_group()[g]]
        effects += effects_of(cause, own, groups, trials, c_hat)
    others = {
        name: selection.neighbours(choice, name)[0] for name in selection.steps if name not in choice.causes
    }
    fewer = [choice.without(name) for name in choice.causes if name != selection.of_young]
    close = [
        each for each in (*others.values(), *fewer) if trials.qaic(each) < trials.qaic(choice) + _PLAUSIBLE
    ]
    by_group = trials.study.records.n_groups == 1 or "phi by group" in selection.steps
    survival, by_model = survival_to_quote(choice, close, plain, trials, c_hat, by_group)
    named = {"plain": plain, "advised": choice} | {
        name: others[name] for name in others if name in selection.causes
    }
    return Advice(
        replace(choice.request, c_hat=round(c_hat, 2)),
        plain.request,
        choice.causes,
        effects=effects,
        survival=survival,
        by_model={name: by_model[each] for name, each in named.items() if each in by_model},
        remarks=frozenset(
            ["omits groups"] * (not by_group) + ["short"] * trials.survival(choice).is_of_new_animals
        ),
    )


def _apparent(trials: Trials, choice: Choice, c_hat: float) -> list[Survival]:
    fit, study = trials.fit(choice), trials.study
    assert fit
    mean = mean_survival(as_apparent(fit.likelihood), fit.point)
    return survival_rows(study.histories, mean.values, np.sqrt(mean.variances(fit.covariance) * c_hat))


def _verdict(selection: _Selection, choice: Choice, effects: Sequence[Effect], alpha: float) -> Verdict:
    names, fields = selection.trials.study.histories.groups, dict[str, Any]()
    overall: Mapping[str, Effect] = {each.cause: each for each in effects if each.group is None}
    for name, effect in overall.items():
        if name in choice.causes:
            fields[name] = selection.p_value(choice, name) < alpha or None
            continue
        p = min(selection.p_value(each, name) for each in selection.neighbours(choice, name))
        is_bounded = effect.lower is not None and (effect.upper or 0) - effect.lower < _WIDEST
        fields[name] = False if is_bounded and p >= alpha else None
    either = tuple(
        (name, *rivals) for name in overall if fields[name] and (rivals := selection.rivals(choice, name))
    )
    fields |= {name: None for causes in either for name in causes}
    found = [name for name in overall if fields[name]]
    # A trend with age is one for all the groups.
    own = {name: selection.candidate(choice, name).groups * (choice.causes[name].span == 1) for name in found}
    groups = {name: tuple(names[g] for g in each) or names for name, each in own.items()}
    if fields.get("trap_response") is not None:
        is_happy = strongest("trap_response", effects) > 0
        fields["trap_response"] = "none" if not fields["trap_response"] else "happy" if is_happy else "shy"
    if (
        fields.get("transience")
        and max(each.estimate or 0 for each in effects if each.cause == "transience") < 0
    ):
        fields |= {"transience": False, "gain_after_marking": True}
        del groups["transience"]
    return Verdict(either=either, groups=groups, **fields)
