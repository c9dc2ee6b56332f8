"""The formulas that the default comparison tries."""

from itertools import product

import numpy as np

from ucarepy.data.histories import Histories, labels_of
from ucarepy.models.core.names import Names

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


def age_classes(histories: Histories, age: str, rate: str, classes: int) -> str:
    """A term with a class for each of the first intervals since marking, and one for all later ones."""
    intervals = labels_of(histories).timing.intervals
    usual, youngest = float(np.median(intervals)), 1 if rate == "p" else 0
    if set(intervals) == {usual}:
        return f"factor(pmin({age},{(youngest + classes - 1) * usual:.10g}))"
    breaks = ",".join(f"{(youngest + i + 0.5) * usual:.4g}" for i in range(classes - 1))
    return f"cut({age},c(-1,{breaks},Inf))"


def age_terms(histories: Histories, names: Names, rate: str, has_initial_ages: bool) -> list[str]:
    """Two classes, four classes and, for survival, a trend and a first interval that differs by group."""
    size, age = len(histories.occasions), names.spelling("Age" if has_initial_ages else "tsm")
    terms = [age_classes(histories, age, rate, classes) for classes in (2, 4) if size > classes + 1]
    if rate == "phi" and size > 4:
        terms.append(age)
    if rate == "phi" and size > 3 and 1 < len(histories.groups) <= 10:
        terms.append(f"{names.spelling('group')}:{names.spelling('new')}")
    return terms


def plus(formula: str, term: str) -> str:
    return f"~{term}" if formula == "~1" else f"{formula}+{term}"
