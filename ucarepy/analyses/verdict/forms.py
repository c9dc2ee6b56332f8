"""The forms that a cause can take: some coefficients with normal priors, and the same in words of `fit`.

Forms are written as constant pieces of formula. Besides the built-in names they may use `a`, the intervals
since marking counted from 1; `age`, the same as a user would write it; and `age2` and so on, its value at
that a.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ucarepy.analyses.columns import Column
from ucarepy.models.core.design.animals import Animals
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.design.variables import Setting, age
from ucarepy.models.core.formulas.parsed import NO_INTERCEPT, ONE, Parsed, filled, joined, substituted
from ucarepy.models.core.formulas.syntax import Call, Constant, Name, Node, names_in
from ucarepy.models.core.request import Request
from ucarepy.wording import listing

if TYPE_CHECKING:  # It imports scipy.linalg.
    from ucarepy.models.core.study import Study

_MOST_GROUPS_APART = 8
_PLAIN = re.compile(r"[\w ./+-]+")
"""A level that can stand in quotes in any shell."""


@dataclass(frozen=True)
class Split:
    """The kinds of animal that get an effect of their own."""

    words: str
    weighed: Node
    advised: Node
    column: str | None = None
    """The file's column, if it is not the groups."""
    is_trend: bool = False
    """Whether it is a number, whose effect adds to that of all the animals."""


@dataclass(frozen=True)
class Coefficient:
    """One for each column of `term`. With the term 1 and no split, it is the prior of the rate's own mean."""

    rate: str
    term: str
    sd: float
    mean: float = 0.0
    split: Split | None = None

    @property
    def is_the_mean(self) -> bool:
        return self.term == "1" and self.split is None


@dataclass(frozen=True)
class Form:
    words: str
    coefficients: tuple[Coefficient, ...]
    advice: tuple[tuple[str, str], ...] = ()
    """Each is a rate, and the term that the advice adds to it."""
    options: tuple[tuple[str, Any], ...] = ()
    """Of `fit`."""
    applies: Callable[["Context"], bool] | None = None
    span: int = 1
    """For an effect of age, the intervals after marking over which its size is taken; 0 if it has no size."""
    split: Split | None = None

    def by(self, split: Split) -> "Form":
        """With an effect for each kind of animal. The kinds differ around a mean, if it has one."""
        shared = [each for each in self.coefficients if each.is_the_mean or split.is_trend]
        own = [replace(each, mean=0.0, split=split) for each in self.coefficients]
        return replace(self, words=f"{self.words} {split.words}", coefficients=(*shared, *own), split=split)


@dataclass(frozen=True, eq=False)
class Context:
    """What the forms need to know of a study."""

    study: "Study"
    columns: Sequence[Column] = ()
    young: Sequence[int] = ()
    """The groups marked as young."""

    @property
    def intervals(self) -> tuple[float, ...]:
        return tuple(self.study.animals.labels.intervals)

    @property
    def has_states(self) -> bool:
        return len(self.study.histories.states) > 1

    @property
    def has_visits(self) -> bool:
        return bool(self.study.animals.labels.visits)

    @cached_property
    def splits(self) -> list[Split]:
        names, groups, found = self.study.names, self.study.histories.groups, []
        if 1 < len(groups) <= _MOST_GROUPS_APART:
            found.append(Split("in each group", names.node("group"), names.node("group")))
        if 0 < len(self.young) < len(groups):
            young = [groups[g] for g in self.young]
            is_young = Call("as.numeric", (joined("|", *(self._is_level("group", each) for each in young)),))
            found.append(Split(f"in group {listing(young)}", is_young, is_young))
        for column in self.columns:
            name, words = names.animal_node(column.name), f"by the column {column.name}"
            if column.thirds:
                bands = filled(
                    "I((x>upper)-(x<=lower))", x=name, lower=column.thirds[0], upper=column.thirds[1]
                )
                found.append(Split(words, bands, name, column.name, is_trend=True))
            else:
                factor = Call("factor", (name,)) if column.is_number else name
                found.append(Split(words, factor, factor, column.name))
        return found

    def _is_level(self, variable: str, level: str) -> Node:
        name, labels = self.study.names.node(variable), self.study.animals.labels
        levels = labels.groups if variable == "group" else labels.states
        if _PLAIN.fullmatch(level):
            return joined("==", name, Constant(level))
        return filled("as.numeric(name)==place", name=name, place=levels.index(level) + 1)

    @cached_property
    def _youngest(self) -> float:
        return youngest_age(self.study.animals, self.study.request.initial_ages)

    def node(self, template: str, rate: str) -> Node:
        """A piece of a form, as it is written for this study."""
        study, tree, usual = self.study, filled(template), float(np.median(self.intervals))
        meanings: dict[str, Node] = {name: study.names.node(name) for name in study.names.design}
        if study.is_closed:
            return substituted(tree, {Name(name): node for name, node in meanings.items()})
        own_age, youngest = meanings["tsm"], self._youngest + usual * (rate == "p" and not self.has_visits)
        if study.request.initial_ages is not None:
            own_age = meanings["Age"]
        elif len(set(self.intervals)) > 1 and study.animals.records.marked is None:
            own_age = filled(
                "as.numeric(t)-as.numeric(c)",
                t=meanings["session" if self.has_visits else "time"],
                c=meanings["cohort"],
            )
            youngest, usual = 0, 1
        meanings |= {f"age{a}": Constant(float(f"{youngest + (a - 1) * usual:.10g}")) for a in range(1, 13)}
        meanings["a"] = filled("round((age-youngest)/usual)+1", age=own_age, youngest=youngest, usual=usual)
        meanings["age"] = own_age
        if not study.records.is_new.any():  # Their youngest age stands in for the first interval.
            meanings["new"] = filled("as.numeric(age<next)", age=own_age, next=meanings["age2"])
        if states := study.request.marking_only:
            meanings["unrecruited"] = joined("|", *(self._is_level("stratum", each) for each in states))
        return substituted(tree, {Name(name): meanings[name] for name in names_in(tree) if name in meanings})

    def weighed(self, coefficient: Coefficient) -> Parsed:
        """Its columns: a number or a truth is one, and a factor has one for every level."""
        node, split = self.node(coefficient.term, coefficient.rate), coefficient.split
        if isinstance(node, Call) and node.function not in (":", "factor"):
            node = filled("I(1*(x))", x=node)
        factors = [split.weighed] if split else []
        return Parsed.of(NO_INTERCEPT, joined(":", *factors, *([] if node == ONE else [node])))

    def advised(self, request: Request, forms: Sequence[Form]) -> Request:
        for form in forms:
            request = replace(request, **dict(form.options))
            for rate, template in form.advice:
                node, split = self.node(template, rate), form.split
                if isinstance(node, Call) and node.function == "-":  # Bare, it would remove a term.
                    node = Call("I", (node,))
                terms = [] if node == ONE or (split and not split.is_trend) else [node]
                if split:
                    terms.append(split.advised if node == ONE else joined(":", split.advised, node))
                request = with_terms(request, rate, terms)
        return request.without_idle_rates()


def with_terms(request: Request, rate: str, terms: Sequence[Node]) -> Request:
    if not terms:
        return request
    formula = getattr(request, rate) or Parsed.of()
    random_last = sorted(dict.fromkeys([*formula.terms, *terms]), key=_is_random)
    changes: dict[str, Any] = {rate: Parsed.of(*random_last)}
    return replace(request, **changes)


def _is_random(term: Node) -> bool:
    match term:
        case Call("(", (Call("|"),)):
            return True
    return False


def youngest_age(animals: Animals, initial_ages: Sequence[float] | None = None) -> float:
    """At any release."""
    released = animals.records.take(animals.records.released)
    ages = age(Setting("phi", animals, initial_ages=initial_ages), places_of(released))
    return float(ages.min()) if len(ages) else 0.0
