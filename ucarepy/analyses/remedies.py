"""How a model allows for a cause of misfit."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, divide
from ucarepy.contingency.trend import trend
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.models.core.design.animals import Animals
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.design.variables import Setting, age
from ucarepy.models.core.request import Request


def plus(formula: str | None, term: str) -> str:
    return f"~{term}" if formula in (None, "~1") else f"{formula}+{term}"


def age_classes(
    animals: Animals, names: Names, rate: str, classes: int, initial_ages: Sequence[float] | None = None
) -> str:
    """A term with a class for each of the first intervals from the youngest age, and one for the rest."""
    name, records = names.spelling("tsm" if initial_ages is None else "Age"), animals.records
    at_first_capture = traits_of(records) | {"interval": records.first}
    youngest = age(
        Setting("phi", animals, initial_ages=initial_ages),
        {key: each[records.released] for key, each in at_first_capture.items()},
    )
    start = float(youngest.min()) if len(youngest) else 0.0
    intervals = animals.labels.timing.intervals
    usual, first = float(np.median(intervals)), 1 if rate == "p" else 0  # Capture comes an interval later.
    if set(intervals) == {usual}:
        return f"factor(pmin({name},{start + (first + classes - 1) * usual:.10g}))"
    halfway = (float(f"{(first + i + 0.5) * usual:.4g}") for i in range(classes - 1))
    return f"cut({name},c(-1,{','.join(f'{start + each:.10g}' for each in halfway)},Inf))"


@dataclass(frozen=True)
class Need:
    """A cause to allow for, and what a remedy needs to know of the study."""

    names: Names
    animals: Animals
    where: Sequence[str]
    """A condition for each kind of animal that needs an effect of its own. Empty if one effect serves all."""
    groups: Sequence[int]
    """Those that show the cause."""
    tests: SpecificTests | None


Remedy = Callable[[Request, Need], tuple[Request, str]]
"""It gives the model with the cause allowed for, and what it has added in words."""


def with_terms(request: Request, rate: str, terms: Iterable[str]) -> Request:
    changes: dict[str, Any] = {rate: reduce(plus, terms, getattr(request, rate))}
    return replace(request, **changes)


def adding(rate: str, variable: str, words: str) -> Remedy:
    """The remedy that adds a built-in variable to one formula, for all the animals or for some."""

    def remedy(request: Request, need: Need) -> tuple[Request, str]:
        name = need.names.spelling(variable)
        return with_terms(request, rate, [f"I({name}*({each}))" for each in need.where] or [name]), words

    return remedy


def random_effect(request: Request, need: Need) -> tuple[Request, str]:
    sigma = "~" + "+".join(f"I({each})" for each in need.where) if need.where else None
    return replace(request, heterogeneity="normal", sigma=sigma), "a random effect on capture"


def trap_effect(request: Request, need: Need) -> tuple[Request, str]:
    if need.where:
        return adding("p", "caught", "a trap effect")(request, need)
    return replace(request, trap="additive"), "a trap effect"


def first_interval(request: Request, need: Need) -> tuple[Request, str]:
    if not need.animals.records.is_new.any():
        return _with_age_classes(request, need, "phi", 2)
    if need.where:
        return adding("phi", "new", "a first interval of its own in survival")(request, need)
    return replace(request, transients=True), "transients"


def memory_of_moves(request: Request, need: Need) -> tuple[Request, str]:
    return replace(request, memory=True), "memory"


def ages_in_capture(request: Request, need: Need) -> tuple[Request, str]:
    assert need.tests
    return _with_age_classes(request, need, "p", _classes(need.tests.captures[list(need.groups)].sum(axis=2)))


def ages_in_survival(request: Request, need: Need) -> tuple[Request, str]:
    assert need.tests
    if need.tests.allows_for_age:  # The returns then say little of survival alone.
        return _with_age_classes(request, need, "phi", min(4, need.animals.records.n_occasions - 2))
    return _with_age_classes(request, need, "phi", 1 + _classes(need.tests.returns[list(need.groups), :, 1:]))


def _with_age_classes(request: Request, need: Need, rate: str, classes: int) -> tuple[Request, str]:
    term = age_classes(need.animals, need.names, rate, classes)
    terms = [f"{term}:as.numeric({each})" for each in need.where] or [term]
    return with_terms(
        request, rate, terms
    ), f"{classes} age classes in {'capture' if rate == 'p' else 'survival'}"


def _classes(counts: Floats) -> int:
    """How many age classes the counts support, by AIC. They are by group, occasion, age and outcome."""
    gains = []
    for a in range(counts.shape[2] - 1):
        against_older = np.stack([counts[:, :, a], counts[:, :, a + 1 :].sum(axis=2)], axis=2)
        u, v = trend(against_older[None], np.array([0.0, 1.0]))
        gains.append(float(divide(u**2, v)[0]) - 2)
    return int(np.argmax(np.cumsum(gains))) + 2
