"""The names that a formula may use, and how each becomes a column of design data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Covariate, Factor, Values, is_missing, take
from ucarepy.data.labels import Labels, natural_order
from ucarepy.errors import InputError
from ucarepy.models.core.design_data import Places, Variable
from ucarepy.wording import listing, quoted

Covariates = Mapping[str, Covariate]
"""With a value for each occasion."""


def variables_of(rate: str, labels: Labels, covariates: Covariates) -> dict[str, Variable]:
    """For "phi", an interval takes the values of the occasion that starts it; for "p", of the next."""
    occasions = slice(None, -1) if rate == "phi" else slice(1, None)
    variables = {
        **{name: _by_group(_column(levels)) for name, levels in labels.factors.items()},
        "time": _by_interval(_in_order(labels.occasions[occasions])),
        "Time": _by_interval(_elapsed(labels.timing.times[occasions])),
        "group": _by_group(_in_order(labels.groups)),
        "new": Variable(("cohort", "interval"), _just_marked, "status"),
        "mixture": Variable(("mixture",), lambda places: Factor(places["mixture"], ("1", "2")), "mixture"),
    }
    if clashes := set(covariates) & set(variables):
        raise InputError(
            f"the covariate name {listing(sorted(clashes))} is already taken", "Rename the column."
        )
    return variables | {name: _covariate(each, occasions, rate) for name, each in covariates.items()}


def _elapsed(times: Sequence[float]) -> Floats:
    return np.array([abs(time - times[0]) for time in times])


def _just_marked(places: Places) -> Floats:
    return np.asarray(places["interval"] == places["cohort"], dtype=np.float64)


def _by_group(column: Values) -> Variable:
    return Variable(("group",), lambda places: take(column, places["group"]), "group")


def _by_interval(column: Values) -> Variable:
    return Variable(("interval",), lambda places: take(column, places["interval"]), "occasion")


def _covariate(covariate: Covariate, occasions: slice, rate: str) -> Variable:
    def column(places: Places) -> Values:
        values = covariate.take(occasions).values
        if is_missing(values).any():
            cause = f"the covariate {quoted(covariate.name)} is missing on an occasion that {rate} needs"
            raise InputError(cause, "Fill it in.", file=covariate.file)
        return take(values, places["interval"])

    return Variable(("interval",), column, "occasion")


def _in_order(names: Sequence[str]) -> Factor:
    return _factor(names, tuple(dict.fromkeys(names)))


def _column(values: Sequence[Any]) -> Values:
    if isinstance(values[0], str):
        return _factor(values, tuple(sorted(set(values), key=natural_order)))
    return np.array(values, dtype=np.float64)


def _factor(values: Sequence[str], levels: tuple[str, ...]) -> Factor:
    return Factor(np.array([levels.index(value) for value in values]), levels)
