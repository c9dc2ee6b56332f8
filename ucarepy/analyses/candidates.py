"""The formulas that the default comparison tries."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ucarepy.data.histories import Histories
from ucarepy.models.core.animals import Animals
from ucarepy.models.core.design_data import traits_of
from ucarepy.models.core.names import Names
from ucarepy.models.core.variables import Setting, age

_MOST_PARAMETERS = 150


def structures(histories: Histories, names: Names) -> list[tuple[str, str]]:
    """Constant and time-dependent φ and p; with groups, also a few that tell the groups apart."""
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    group, time = names.spelling("group"), names.spelling("time")
    sizes = {
        "~1": 1,
        f"~{time}": intervals,
        f"~{group}": groups,
        f"~{group}+{time}": groups + intervals,
        f"~{group}*{time}": groups * intervals,
    }
    formulas = list(sizes)
    pairs = list(product(formulas[:2], repeat=2))
    if groups > 1:
        pairs += [(f"~{group}", "~1"), ("~1", f"~{group}"), *((formula, formula) for formula in formulas[2:])]
    return [(phi, p) for phi, p in pairs if sizes[phi] + sizes[p] <= _MOST_PARAMETERS]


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


def age_terms(animals: Animals, names: Names, rate: str, initial_ages: Sequence[float] | None) -> list[str]:
    """Two classes, four classes and, for survival, a trend and a first interval that differs by group."""
    records, size = animals.records, animals.records.n_occasions
    terms = [
        age_classes(animals, names, rate, classes, initial_ages) for classes in (2, 4) if size > classes + 1
    ]
    if rate == "phi" and size > 4:
        terms.append(names.spelling("tsm" if initial_ages is None else "Age"))
    if rate == "phi" and size > 3 and 1 < records.n_groups <= 10 and records.is_new.any():
        terms.append(f"{names.spelling('group')}:{names.spelling('new')}")
    return terms


def plus(formula: str, term: str) -> str:
    return f"~{term}" if formula == "~1" else f"{formula}+{term}"
