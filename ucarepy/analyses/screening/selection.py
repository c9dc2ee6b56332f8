"""Choose the advised model: start from the causes that the tests name, and let the fits amend them.

The tests hold whatever the shape of a cause, but miss weak ones. Likelihood ratios are keener, but a cause
fitted in the wrong shape leaves misfit that another cause can pick up. So the fits need the tests' support.
The steps are those of "The advised model" in docs/methods.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.remedies import EACH_GROUP, Form, Need, with_terms
from ucarepy.analyses.screening.frames import Frames, by_periods
from ucarepy.analyses.screening.verdict import Finding
from ucarepy.analyses.trials import Choice, Trials
from ucarepy.diagnostics.specific.scores import CauseTest
from ucarepy.models.core.formulas.syntax import Node
from ucarepy.models.segments.expected import LATER, alive_in
from ucarepy.models.segments.likelihood import OpenLikelihood

_TO_KEEP = 2 / 5
"""Of alpha, for a cause that its own test has named."""
_SUPPORT = 0.1
"""The p of a cause's own test that supports its likelihood ratio."""
_UNSUPPORTED = 1 / 25
"""Of alpha, for the likelihood ratio of a cause that has no test to support it."""
_OVERWHELMING_Z = 5.0
"""Of the directional 3.SR."""
_CLEARLY_BETTER = 2.0
"""In QAICc: for one cause over its rival."""
_SHARE_OF_SHARED = 0.7
"""Of the level, for the look at all the groups together, if there is also a look at one."""
_NEAR_TIE = 0.5
"""In QAICc."""
_WORTH_A_LOOK = 2.0
"""The z of one group's test at which a cause is also looked for in that group alone."""
_MOST_SEPARATE_EFFECTS = 6
"""More would make a command that nobody can read."""
_SLACK, _ON_BOUNDARY = 0.02, 0.995
"""With so much of a quick fit's ridge, an estimate of 1 for survival over an interval passes this."""
_MOST_ON_BOUNDARY = 0.2
"""The share of the survival rates."""
_MOST_ROUNDS = 3

Scope = tuple[Node, ...]
"""As `Need.where`."""


@dataclass(frozen=True)
class TestResults:
    """What the tests have to say."""

    tests: Mapping[str, CauseTest]
    """For every cause that is looked for."""
    untested: frozenset[str]
    """Those that have no test for this kind of study, so that the fits alone must find them."""
    z_of_3sr: float
    alpha: float


class Selection:
    def __init__(
        self,
        trials: Trials,
        frames: Frames,
        need: Need,
        evidence: TestResults,
    ) -> None:
        self.trials, self.frames, self.need = trials, frames, need
        self._tests, self._untested, self._alpha = evidence.tests, evidence.untested, evidence.alpha
        self._to_add = self._alpha / len(self._tests)
        self._z_of_3sr, self._needs_first_interval = (
            evidence.z_of_3sr,
            abs(evidence.z_of_3sr) > _OVERWHELMING_Z,
        )
        self.choice = Choice(frames.simplest)
        self.scopes: dict[str, Scope] = {}
        self.rivals: dict[str, str] = {}
        """For a cause that the fits alone have added, one that would do about as well."""
        self._proven: set[str] = set()
        self.refused_time = False
        """Whether survival by time fitted better, but was left out or put in periods for its estimates."""

    def forms(self, cause: str, scope: Scope = ()) -> list[Form]:
        remedy = CAUSES[cause].remedy
        return remedy(replace(self.need, where=scope)) if remedy else []

    def start_with(self, scopes: Mapping[str, Scope]) -> None:
        for cause, scope in scopes.items():
            self.scopes[cause] = scope if self.forms(cause, scope) else ()
            for form in self.forms(cause, self.scopes[cause])[:1]:
                self.choice = self.choice.adding(cause, form)

    def select(self) -> None:
        named = set(self.choice.causes)
        self._proven = self._proven or (named if self.trials.is_sampled else set())
        if self._needs_first_interval and "transience" not in named:
            self.start_with({"transience": ()})
        self._choose_frame()
        for cause in self.choice.causes:
            self._choose_form(cause)
        self._drop_the_needless()
        for _ in range(_MOST_ROUNDS):
            # Groups that the model pools would pass for causes.
            if self.frames.omits_groups or not (self._add_one() or self._add_both()):
                break
        self._swap_mimics()
        self._fold_first_interval()
        if set(self.choice.causes) != named:
            self._choose_frame()

    def with_unseen(self, cause: str) -> Choice:
        """The advised model, with this cause added if it is not there."""
        return self.choice if cause in self.choice.causes else self.choice.adding(cause, self.forms(cause)[0])

    def scope(self, cause: str) -> Scope:
        return self.scopes[cause] if cause in self.choice.causes else ()

    def _gain(self, candidate: Choice) -> float:
        return self.trials.qaic(self.choice) - self.trials.qaic(candidate, self.choice)

    def _choose_frame(self) -> None:
        """Each rate takes time and interactions where the recaptures can carry them and QAICc agrees."""
        frames, added = self.frames, dict[str, int]()
        self.refused_time = False
        plain = replace(self.choice, frame=frames.simplest)
        self.trials.fit(plain, self.choice if plain != self.choice else None)
        self.choice = plain
        for step in frames.steps:
            if sum((added | {step.rate: step.parameters}).values()) > frames.room:
                continue
            changes: dict[str, Any] = {step.rate: step.formula}
            frame = replace(self.choice.frame, **changes)
            for each in [frame, *by_periods(frame, self.trials.study)]:
                candidate = replace(self.choice, frame=each)
                if self._gain(candidate) <= 0:
                    break
                if step.rate != "phi" or not self._is_often_on_boundary(candidate):
                    self.choice, added[step.rate] = candidate, step.parameters
                    self.refused_time = each != frame if step.rate == "phi" else self.refused_time
                    break
                self.refused_time |= "phi" not in added

    def _is_often_on_boundary(self, choice: Choice) -> bool:
        fit = self.trials.fit(choice)
        assert fit
        point = replace(fit, ridge=fit.ridge * _SLACK).descend(fit.point)[0]
        assert isinstance(fit.likelihood, OpenLikelihood)
        alive = alive_in(fit.likelihood, point)
        lengths = np.array(self.trials.study.animals.labels.timing.intervals)[:, None, None]
        over_interval = (alive.survival(point) ** (lengths / alive.length))[:, :-1, LATER][
            alive.animals[:, :-1, LATER] > 0
        ]
        on_boundary = np.count_nonzero(over_interval > _ON_BOUNDARY)
        return bool(on_boundary > max(1, _MOST_ON_BOUNDARY * len(over_interval)))

    def _choose_form(self, cause: str) -> None:
        """First for which animals, then in which shape. More parameters must be clearly better."""
        groups = len(self.trials.study.histories.groups)
        others: list[Scope] = [(), *([EACH_GROUP] if 1 < groups <= _MOST_SEPARATE_EFFECTS else [])]
        for scope in others if not self.frames.omits_groups else []:
            if self._prefers(cause, self.forms(cause, scope)[:1]):
                self.scopes[cause] = scope
        self._prefers(cause, self.forms(cause, self.scopes[cause])[1:])

    def _prefers(self, cause: str, forms: Sequence[Form]) -> bool:
        before = self.choice
        for form in forms:
            candidate = self.choice.adding(cause, form)
            gain, old, new = self._gain(candidate), self.trials.fit(self.choice), self.trials.fit(candidate)
            is_larger = old is not None and new is not None and new.size > old.size
            # An option such as --transients is easier to read than a term, so it takes a near tie.
            if gain > (-_NEAR_TIE if not (form.terms or is_larger) else form.lead):
                self.choice = candidate
        return self.choice != before

    def _drop_the_needless(self) -> None:
        while self.choice.forms:
            p = {cause: self._p_to_keep(cause) for cause in self.choice.causes}
            weakest = max(p, key=p.__getitem__)
            if p[weakest] <= _TO_KEEP * self._alpha:
                break
            if weakest == "transience" and self._needs_first_interval:
                weakest = self._instead_of_transience(
                    [each for each in p if p[each] > _TO_KEEP * self._alpha]
                )
            self.choice = self.choice.without(weakest)

    def _swap_mimics(self) -> None:
        """A multistate test does not allow for the untested causes. One of those may fit as well."""
        for cause in self.choice.causes:
            mimics = [
                each for each in sorted(self._untested) if CAUSES[cause].multistate_test in CAUSES[each].trips
            ]
            for other in [
                each for each in mimics if each not in self.choice.causes and cause in self.choice.causes
            ]:
                swapped = self.choice.without(cause).adding(other, self.forms(other)[0])
                gain = self._gain(swapped)
                if gain > 0:
                    self.choice, self.scopes[other] = swapped, ()
                    self._choose_form(other)
                if abs(gain) < _CLEARLY_BETTER:
                    self.rivals |= {other: cause} if gain > 0 else {cause: other}
                if gain > 0:
                    break

    def _fold_first_interval(self) -> None:
        """Survival that falls from marking on may be all that sets the first interval apart."""
        if self._z_of_3sr < 0 and {"transience", "age_survival"} <= set(self.choice.causes) - self._proven:
            without = self.choice.without("transience")
            forms = self.forms("age_survival", self.scopes["age_survival"])
            best = max((without.adding("age_survival", form) for form in forms), key=self._gain)
            if self._gain(best) > -_CLEARLY_BETTER:
                self.choice = best

    def _instead_of_transience(self, needless: Sequence[str]) -> str:
        """Under an overwhelming 3.SR, it gives way only to a cause that fits clearly better."""
        scores = {cause: self.trials.qaic(self.choice.without(cause)) for cause in needless}
        scores["transience"] += _CLEARLY_BETTER
        return min(scores, key=scores.__getitem__)

    def _p_to_keep(self, cause: str) -> float:
        """A sample of the animals cannot overrule a test of them all, unless an untested cause trips it."""
        is_proven = cause in self._proven and not self._untested & set(self.choice.causes)
        return 0.0 if is_proven else self._p_value(cause, self.choice) or 0.0

    def p_of_ratio(self, cause: str, richer: Choice) -> float | None:
        """With several states, one mistyped state can make a ratio significant."""
        simpler = richer.without(cause)
        p = self.trials.p_value(simpler, richer)
        is_at_risk = self.need.has_states and p is not None and p < self._alpha
        return 1.0 if is_at_risk and self.trials.rests_on_a_handful(simpler, richer) else p

    def _p_value(self, cause: str, richer: Choice) -> float | None:
        """Transience is tested on one side. Its opposite is rare, and has to be clearer."""
        p = self.p_of_ratio(cause, richer)
        if p is None or cause != "transience":
            return p
        z = self._tests[cause].overall.z or self._z_of_3sr
        return p / 2 if z > 0 else min(1.0, 2 * p)

    def p_to_add(self, cause: str) -> tuple[float, Scope]:
        """In all the groups or, paying for the choice, in the one where its test is strongest."""
        looks: dict[Scope, float] = {(): 1}
        rows = self._tests[cause].comparable_groups
        strongest = min(rows, key=lambda row: row.p_value or 1, default=None)
        if len(self._tests[cause].by_group) > 1 and strongest and abs(strongest.z or 0) > _WORTH_A_LOOK:
            looks = {
                (): 1 / _SHARE_OF_SHARED,
                (self.need.is_level("group", strongest.group or ""),): len(rows) / (1 - _SHARE_OF_SHARED),
            }
        found = [
            (
                min(1.0, cost * (self._p_value(cause, self.choice.adding(cause, form)) or 1.0)),
                scope,
            )
            for scope, cost in looks.items()
            for form in self.forms(cause, scope)[:1]
        ]
        return min(found)

    def _add_one(self) -> bool:
        """The most significant of the causes left out, if it has support or takes the place of another."""
        absent = [cause for cause in self._tests if cause not in self.choice.causes and self.forms(cause)]
        ranking = [(*self.p_to_add(cause), cause) for cause in absent]
        ranking.sort(key=lambda each: (each[0], len(each[1]), each[2]))
        before = self.choice
        for p, scope, cause in ranking:
            if p > self._alpha:
                break
            self.start_with({cause: scope})
            gain = self.trials.qaic(before) - self.trials.qaic(self.choice)
            self._choose_form(cause)
            self._drop_the_needless()
            has_replaced = bool(set(before.causes) - set(self.choice.causes))
            has_replaced &= cause != "memory" or self._is_supported(cause, before, p)
            if has_replaced and self.trials.qaic(self.choice) < self.trials.qaic(before) - _CLEARLY_BETTER:
                return True
            if p < self._to_add and self._is_supported(cause, before, p) and cause in self.choice.causes:
                self._note_rival(cause, gain, before, ranking)
                return True
            self.choice = before
        return False

    def _add_both(self) -> bool:
        """Loss after marking and ageing can hide each other: the young and the old both vanish."""
        before, pair = self.choice, ("transience", "age_survival")
        if any(cause in before.causes or cause not in self._tests for cause in pair):
            return False
        self.start_with(dict.fromkeys(pair, ()))
        level = self._to_add
        if (self.trials.p_value(before, self.choice) or 1) < level and max(
            map(self._p_to_keep, pair)
        ) < level:
            for cause in pair:
                self._choose_form(cause)
            self._drop_the_needless()
            return self.choice != before
        self.choice = before
        return False

    def _is_supported(self, cause: str, before: Choice, p: float) -> bool:
        """Only heterogeneity and age in capture have shapes so varied that they leave misfit for others."""
        own = self._tests[cause]
        if cause == "transience" and self._needs_first_interval:
            return True
        has_free_shape = bool({"heterogeneity", "age_capture"} & set(before.causes))
        if cause in self._untested:
            return (not has_free_shape or p < _UNSUPPORTED * self._alpha) and self._is_not_time(cause)
        # The ratio for memory is as large if animals avoid going back.
        return not (has_free_shape or cause == "memory") or (own.p_in_any_group or 1) < _SUPPORT

    def _is_not_time(self, cause: str) -> bool:
        """The animals age as the study goes on, so an effect of age must hold with its rate by time."""
        form = self.choice.causes.get(cause)
        if form is None or not form.terms or form.rate == "psi":
            return True
        frame = with_terms(self.choice.frame, form.rate, [self.need.names.node("time")])
        by_time = replace(self.choice, frame=frame)
        if self.trials.size(by_time) == self.trials.size(self.choice) or not self.trials.fit(
            by_time, self.choice
        ):
            return True
        return (self._p_value(cause, by_time) or 0.0) < _TO_KEEP * self._alpha

    def _note_rival(
        self, cause: str, gain: float, before: Choice, ranking: Sequence[tuple[float, Scope, str]]
    ) -> None:
        for _, scope, other in ranking:
            rival = before.adding(other, self.forms(other, scope)[0])
            rival_gain = self.trials.qaic(before) - self.trials.qaic(rival)
            if (
                other != cause
                and rival_gain > gain - _CLEARLY_BETTER
                and self.p_to_add(other)[0] > self._alpha
            ):
                self.rivals[cause] = other
                return


def scope_of(finding: Finding, need: Need) -> Scope:
    if finding.is_shared or len(finding.z) > _MOST_SEPARATE_EFFECTS:
        return ()
    return tuple(need.is_level("group", name) for name in finding.z)
