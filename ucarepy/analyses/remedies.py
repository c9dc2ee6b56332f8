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
from ucarepy.models.core.formulas.parsed import Parsed, filled, joined
from ucarepy.models.core.formulas.syntax import Call, Constant, Name, Node
from ucarepy.models.core.request import Request

EACH_GROUP = (Name("group"),)
"""In place of conditions: an effect of its own for every group."""
_PLAIN = re.compile(r"[\w ./+-]+")
"""A level that can stand in quotes in any shell."""
_FEWEST_MOVES = 3
_NEWEST = 4
"""A trend in capture is first looked for over so many intervals after marking. Most end within them."""
TREND, LATER_TREND = "pmin(age,oldest)", "pmin(pmax(age,youngest),oldest)"
_CLASSES, _LATER_CLASSES = "factor(pmin(age,oldest))", "factor(pmin(pmax(age,youngest),oldest))"


@dataclass(frozen=True)
class Form:
    """One way to allow for a cause."""

    words: str
    rate: str = "p"
    terms: tuple[Node, ...] = ()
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
    where: tuple[Node, ...] = ()
    """A condition for each kind of animal that needs an effect of its own. Empty if one effect serves all."""
    marking_only: tuple[str, ...] = ()

    @property
    def has_states(self) -> bool:
        return len(self.animals.labels.states) > 1

    def is_level(self, variable: str, level: str) -> Node:
        """A condition on the group or on the state."""
        name, labels = self.names.node(variable), self.animals.labels
        levels = labels.groups if variable == "group" else labels.states
        if _PLAIN.fullmatch(level):
            return joined("==", name, Constant(level))
        return filled("as.numeric(name)==place", name=name, place=levels.index(level) + 1)

    def terms(self, term: Node) -> tuple[Node, ...]:
        if self.where == EACH_GROUP:
            return (joined(":", self.names.node("group"), term),)
        template = "I(term*(kind))" if isinstance(term, Name) else "term:as.numeric(kind)"
        return tuple(filled(template, term=term, kind=each) for each in self.where) or (term,)

    def formula(self) -> Parsed | None:
        """For a part such as σ."""
        if self.where == EACH_GROUP:
            return Parsed.of(self.names.node("group"))
        return Parsed.of(*(Call("I", (each,)) for each in self.where)) if self.where else None

    @property
    def counts_intervals(self) -> bool:
        """Whether `age` does, and not time."""
        return len(set(self.animals.labels.timing.intervals)) > 1 and self.animals.records.marked is None

    def age(self, rate: str) -> tuple[Node, Callable[[int], float]]:
        """An expression for age, and its value after so many intervals from the youngest age.

        The tests count age in intervals. So does this, if they differ in length.
        """
        if self.counts_intervals:
            time, cohort = map(self.names.node, ("time", "cohort"))
            return filled("as.numeric(time)-as.numeric(cohort)", time=time, cohort=cohort), float
        start, usual = youngest_age(self.animals), float(np.median(self.animals.labels.timing.intervals))
        return self.names.node("tsm"), lambda n: _rounded(start + (n + (rate == "p")) * usual)


Remedy = Callable[[Need], list[Form]]
"""The forms to choose from. The first is the one in which a cause that was not seen is looked for."""


def _rounded(value: float, digits: int = 10) -> float:
    return float(f"{value:.{digits}g}")


def with_terms(request: Request, rate: str, terms: Sequence[Node]) -> Request:
    if not terms:
        return request
    formula = getattr(request, rate) or Parsed.of()
    changes: dict[str, Any] = {rate: Parsed.of(*formula.terms, *terms)}
    return replace(request, **changes)


def youngest_age(animals: Animals, initial_ages: Sequence[float] | None = None) -> float:
    """At any release."""
    released = animals.records.take(animals.records.released)
    ages = age(Setting("phi", animals, initial_ages=initial_ages), places_of(released))
    return float(ages.min()) if len(ages) else 0.0


def age_classes(
    animals: Animals, names: Names, rate: str, classes: int, initial_ages: Sequence[float] | None = None
) -> Node:
    """A term with a class for each of the first intervals from the youngest age, and one for the rest."""
    name, start = (
        names.node("tsm" if initial_ages is None else "Age"),
        youngest_age(animals, initial_ages),
    )
    intervals = animals.labels.timing.intervals
    usual, first = float(np.median(intervals)), 1 if rate == "p" else 0  # Capture comes an interval later.
    if set(intervals) == {usual}:
        return filled(_CLASSES, age=name, oldest=_rounded(start + (first + classes - 1) * usual))
    halfway = (_rounded((first + i + 0.5) * usual, 4) for i in range(classes - 1))
    breaks = [-1, *(_rounded(start + each) for each in halfway)]
    return Call("cut", (name, Call("c", (*map(Constant, breaks), Name("Inf")))))


def adding(rate: str, variable: str, words: str) -> Remedy:
    """The remedy that adds a built-in variable to one formula."""
    return lambda need: [Form(words, rate, need.terms(need.names.node(variable)))]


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
        return [Form("a trap effect", "p", need.terms(need.names.node("caught")), (("trap", None),))]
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
    new, time, words = need.names.node("new"), need.names.node("time"), "a first interval of its own"
    forms = [
        Form(words, "phi", need.terms(new)),
        Form("transients", options=(("transients", True), ("tau", need.formula()))),
        Form(
            f"{words} that differs from one occasion to the next",
            "phi",
            (*need.terms(new), joined(":", new, time)),
        ),
    ]
    if need.has_states:
        by_state = joined(":", new, need.names.node("stratum"))
        forms.append(Form(f"{words} in each state", "phi", (*need.terms(new), by_state)))
    return forms


def ages_in_capture(need: Need) -> list[Form]:
    (age, after), seen = need.age("p"), _classes(captures_by_age(need.animals.records).sum(axis=2)) - 1
    words = "a trend with age in capture"
    trends = [
        Form(words, "p", need.terms(filled(TREND, age=age, oldest=after(span))), span=span)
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
    is_marking_only = joined("|", *(need.is_level("stratum", name) for name in need.marking_only))
    young = replace(need, where=(is_marking_only,))
    return [
        Form(
            "recruitment that depends on age",
            "psi",
            young.terms(filled(_CLASSES, age=age, oldest=after(span))),
            span=span,
        )
        for span in (usual_wait, usual_wait - 1, usual_wait + 1)
        if usual_wait and span > 0
    ]


def ages_in_survival(need: Need) -> list[Form]:
    (age, after), seen = need.age("phi"), _classes(returns_by_age(need.animals.records)[:, :, 1:])
    words, oldest = "a trend with age in survival", need.animals.records.n_occasions - 2
    shapes = [(LATER_TREND, OLDEST - 1), (LATER_TREND, 3), ("pmax(age,youngest)", oldest)]
    shapes += [(TREND, span) for span in dict.fromkeys((max(seen, 3), OLDEST - 1))]

    def terms(shape: str, span: int) -> tuple[Node, ...]:
        return need.terms(filled(shape, age=age, youngest=after(1), oldest=after(span)))

    trends = [Form(words, "phi", terms(shape, span), span=span) for shape, span in shapes]
    # The first interval has no class here: it is another cause.
    return trends + [
        Form(f"{span} later age classes in survival", "phi", terms(_LATER_CLASSES, span), span=span)
        for span in dict.fromkeys((2, seen))
    ]


def _classes_in_capture(need: Need, spans: Iterable[int]) -> list[Form]:
    """With intervals of unequal length, age may count in intervals or in time."""
    age, forms = need.age("p")[0], []
    for span in dict.fromkeys(spans):
        terms = [age_classes(need.animals, need.names, "p", span + 1)]
        if need.counts_intervals:
            terms.insert(0, need.names.node("new") if span == 1 else filled(_CLASSES, age=age, oldest=span))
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
