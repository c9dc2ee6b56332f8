"""The forms in which a model can allow for each cause of misfit."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, divide
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import OLDEST, captures_by_age, returns_by_age
from ucarepy.data.counts import moves_seen
from ucarepy.models.core.design.animals import Animals
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.design.variables import Setting, age
from ucarepy.models.core.request import Request

EACH_GROUP = ("group",)
"""In place of conditions: an effect of its own for every group."""
_FEWEST_MOVES = 3
_NEWEST = 4
"""A trend in capture is first looked for over so many intervals after marking. Most end within them."""


@dataclass(frozen=True)
class Form:
    """One way to allow for a cause."""

    words: str
    rate: str = "p"
    terms: tuple[str, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    span: int = 1
    """For an effect of age, the intervals after marking by which it is complete."""
    lead: float = 2.0
    """The QAICc by which it must beat an earlier form."""

    def added_to(self, request: Request) -> Request:
        return replace(with_terms(request, self.rate, self.terms), **dict(self.options))


@dataclass(frozen=True)
class Need:
    """What a remedy needs to know of the study."""

    names: Names
    animals: Animals
    where: tuple[str, ...] = ()
    """A condition for each kind of animal that needs an effect of its own. Empty if one effect serves all."""
    marking_only: tuple[str, ...] = ()

    @property
    def has_states(self) -> bool:
        return len(self.animals.labels.states) > 1

    def is_level(self, variable: str, level: str) -> str:
        """A condition on the group or on the state."""
        name, labels = self.names.spelling(variable), self.animals.labels
        levels = labels.groups if variable == "group" else labels.states
        return f"{name}=='{level}'" if is_plain(level) else f"as.numeric({name})=={levels.index(level) + 1}"

    def terms(self, term: str) -> tuple[str, ...]:
        if self.where == EACH_GROUP:
            return (f"{self.names.spelling('group')}:{term}",)
        if term.isidentifier():
            return tuple(f"I({term}*({each}))" for each in self.where) or (term,)
        return tuple(f"{term}:as.numeric({each})" for each in self.where) or (term,)

    def formula(self) -> str | None:
        """For a part such as σ."""
        if self.where == EACH_GROUP:
            return f"~{self.names.spelling('group')}"
        return "~" + "+".join(f"I({each})" for each in self.where) if self.where else None

    def age(self, rate: str) -> tuple[str, Callable[[int], str]]:
        """An expression for age, and its value after so many intervals from the youngest age.

        The tests count age in intervals. So does this, if they differ in length.
        """
        intervals = self.animals.labels.timing.intervals
        if len(set(intervals)) > 1 and self.animals.records.marked is None:
            time, cohort = map(self.names.spelling, ("time", "cohort"))
            return f"as.numeric({time})-as.numeric({cohort})", str
        start, usual = youngest_age(self.animals), float(np.median(intervals))
        return self.names.spelling("tsm"), lambda n: f"{start + (n + (rate == 'p')) * usual:.10g}"


Remedy = Callable[[Need], list[Form]]
"""The forms to choose from. The first is the one in which a cause that was not seen is looked for."""


def is_plain(name: str) -> bool:
    """Whether it can stand in quotes in any shell."""
    return re.fullmatch(r"[\w ./+-]+", name) is not None


def with_terms(request: Request, rate: str, terms: Iterable[str]) -> Request:
    formula = getattr(request, rate)
    for term in terms:
        formula = f"~{term}" if formula in (None, "~1") else f"{formula}+{term}"
    changes: dict[str, Any] = {rate: formula}
    return replace(request, **changes)


def youngest_age(animals: Animals, initial_ages: Sequence[float] | None = None) -> float:
    """At any release."""
    released = animals.records.take(animals.records.released)
    ages = age(Setting("phi", animals, initial_ages=initial_ages), places_of(released))
    return float(ages.min()) if len(ages) else 0.0


def age_classes(
    animals: Animals, names: Names, rate: str, classes: int, initial_ages: Sequence[float] | None = None
) -> str:
    """A term with a class for each of the first intervals from the youngest age, and one for the rest."""
    name, start = (
        names.spelling("tsm" if initial_ages is None else "Age"),
        youngest_age(animals, initial_ages),
    )
    intervals = animals.labels.timing.intervals
    usual, first = float(np.median(intervals)), 1 if rate == "p" else 0  # Capture comes an interval later.
    if set(intervals) == {usual}:
        return f"factor(pmin({name},{start + (first + classes - 1) * usual:.10g}))"
    halfway = (float(f"{(first + i + 0.5) * usual:.4g}") for i in range(classes - 1))
    return f"cut({name},c(-1,{','.join(f'{start + each:.10g}' for each in halfway)},Inf))"


def adding(rate: str, variable: str, words: str) -> Remedy:
    """The remedy that adds a built-in variable to one formula."""
    return lambda need: [Form(words, rate, need.terms(need.names.spelling(variable)))]


def random_effect(need: Need) -> list[Form]:
    """The two shapes are hard to tell apart and differ in survival, so two classes need a long lead."""
    normal = Form(
        "a random effect on capture", options=(("heterogeneity", "normal"), ("sigma", need.formula()))
    )
    mixture = Form(
        "two classes of catchability", options=(("heterogeneity", "mixture"), ("sigma", None)), lead=8.0
    )
    return [normal] if need.where or need.has_states else [normal, mixture]


def trap_effect(need: Need) -> list[Form]:
    if need.where:
        return [Form("a trap effect", "p", need.terms(need.names.spelling("caught")), (("trap", None),))]
    return [Form("a trap effect", options=(("trap", "additive"),))]


def memory_of_moves(need: Need) -> list[Form]:
    """Unless some move is made both ways, animals do not go back, and memory would stand in for age."""
    moves = moves_seen(need.animals.records, len(need.animals.labels.states))
    np.fill_diagonal(moves, 0)
    goes_back = np.minimum(moves, moves.T).max() >= _FEWEST_MOVES
    return [Form("memory", options=(("memory", True),))] if goes_back and not need.where else []


def first_interval(need: Need) -> list[Form]:
    """Transients leave at once, however long the interval. Young animals die at a rate."""
    if not need.animals.records.is_new.any():
        return [
            Form(
                "2 age classes in survival",
                "phi",
                need.terms(age_classes(need.animals, need.names, "phi", 2)),
            )
        ]
    new, time, words = need.names.spelling("new"), need.names.spelling("time"), "a first interval of its own"
    forms = [
        Form(words, "phi", need.terms(new)),
        Form("transients", options=(("transients", True), ("tau", need.formula()))),
        Form(
            f"{words} that differs from one occasion to the next", "phi", (*need.terms(new), f"{new}:{time}")
        ),
    ]
    if need.has_states:
        by_state = f"{new}:{need.names.spelling('stratum')}"
        forms.append(Form(f"{words} in each state", "phi", (*need.terms(new), by_state)))
    return forms


def ages_in_capture(need: Need) -> list[Form]:
    (age, after), seen = need.age("p"), _classes(captures_by_age(need.animals.records).sum(axis=2)) - 1
    trends = [
        Form("a trend with age in capture", "p", need.terms(f"pmin({age},{after(span)})"), span=span)
        for span in dict.fromkeys((_NEWEST - 1, seen, OLDEST - 1))
        if span > 1
    ]
    return _delayed_recruitment(need) + trends + _classes_in_capture(need, (1, seen, _NEWEST - 1))


def _delayed_recruitment(need: Need) -> list[Form]:
    """Animals leave the states that occur only at marking at a rate that depends on their age."""
    records, states = need.animals.records, need.animals.labels.states
    is_young = np.isin(records.first_state, [states.index(name) for name in need.marking_only])
    returned = records.take(is_young & (records.captures > 1))
    if not len(returned) or need.where:
        return []
    first_return = (returned.seen & (np.arange(records.n_occasions) > returned.first[:, None])).argmax(axis=1)
    usual_wait = int(np.median(np.repeat(first_return - returned.first - 1, returned.counts)))
    age, after = need.age("psi")
    young = replace(need, where=("|".join(need.is_level("stratum", name) for name in need.marking_only),))
    return [
        Form(
            "recruitment that depends on age",
            "psi",
            young.terms(f"factor(pmin({age},{after(span)}))"),
            span=span,
        )
        for span in (usual_wait, usual_wait - 1, usual_wait + 1)
        if usual_wait and span > 0
    ]


def ages_in_survival(need: Need) -> list[Form]:
    (age, after), seen = need.age("phi"), _classes(returns_by_age(need.animals.records)[:, :, 1:])
    words, oldest = "a trend with age in survival", need.animals.records.n_occasions - 2
    terms = [
        (f"pmin(pmax({age},{after(1)}),{after(OLDEST - 1)})", OLDEST - 1),
        (f"pmin(pmax({age},{after(1)}),{after(3)})", 3),
        (f"pmax({age},{after(1)})", oldest),
        *((f"pmin({age},{after(span)})", span) for span in dict.fromkeys((max(seen, 3), OLDEST - 1))),
    ]
    trends = [Form(words, "phi", need.terms(term), span=span) for term, span in terms]
    # The first interval has no class here: it is another cause.
    return trends + [
        Form(
            f"{span} later age classes in survival",
            "phi",
            need.terms(f"factor(pmin(pmax({age},{after(1)}),{after(span)}))"),
            span=span,
        )
        for span in dict.fromkeys((2, seen))
    ]


def _classes_in_capture(need: Need, spans: Iterable[int]) -> list[Form]:
    """With intervals of unequal length, age may count in intervals or in time."""
    (age, after), forms = need.age("p"), []
    for span in dict.fromkeys(spans):
        terms = [age_classes(need.animals, need.names, "p", span + 1)]
        if after is str:
            terms.insert(0, need.names.spelling("new") if span == 1 else f"factor(pmin({age},{span}))")
        words = f"{span + 1} age classes in capture"
        forms += [Form(words, "p", need.terms(term), span=span) for term in terms]
    return forms


def _classes(counts: Floats) -> int:
    """How many age classes the counts support, by AIC. They are by group, occasion, age and outcome."""
    gains = []
    for a in range(counts.shape[2] - 1):
        against_older = np.stack([counts[:, :, a], counts[:, :, a + 1 :].sum(axis=2)], axis=2)
        u, v = trend(against_older[None], np.array([0.0, 1.0]))
        gains.append(float(divide(u**2, v)[0]) - 2)
    return int(np.argmax(np.cumsum(gains))) + 2
