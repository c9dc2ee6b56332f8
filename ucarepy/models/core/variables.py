"""The names that a formula may use, and how each becomes a column of design data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Covariate, Factor, Values, is_missing, take
from ucarepy.data.labels import Labels, natural_order
from ucarepy.errors import InputError
from ucarepy.models.core.animals import Animals
from ucarepy.models.core.design_data import Places, Variable
from ucarepy.models.core.formulas.values import label
from ucarepy.wording import quoted

Covariates = Mapping[str, Covariate]
"""With a value for each occasion."""
STATE_AXES = {"fromstratum": "from_state", "stratum": "state", "tostratum": "to_state"}
"""Each name in a formula, and its label in an estimate."""


@dataclass(frozen=True)
class Setting:
    """What the variables of one rate are made from."""

    rate: str
    animals: Animals
    covariates: Covariates = field(default_factory=dict)
    initial_ages: Sequence[float] | None = None
    is_closed: bool = False

    @property
    def occasions(self) -> slice:
        """The occasion behind each interval: for capture the one that ends it, else its start."""
        if self.is_closed:
            return slice(0, None)
        return slice(1, None) if self.rate == "p" else slice(0, -1)


def built_in(setting: Setting) -> dict[str, Variable]:
    labels = setting.animals.labels
    variables = {
        "time": _by_interval(_in_order(labels.occasions[setting.occasions])),
        "Time": _by_interval(_elapsed(labels.timing.times[setting.occasions])),
        "group": _by_group(_in_order(labels.groups)),
        "mixture": Variable(("mixture",), lambda places: Factor(places["mixture"], ("1", "2")), "mixture"),
    }
    caught = Variable(("caught",), lambda places: places["caught"].astype(np.float64), "caught")
    if setting.is_closed:
        return variables | {"c": caught}
    aged = ("cohort", "interval") if setting.initial_ages is None else ("group", "cohort", "interval")
    cohorts, since_start = _in_order(labels.occasions[:-1]), _elapsed(labels.timing.times)
    if len(labels.states) > 1:
        variables |= {axis: _by_state(axis, labels) for axis in STATE_AXES}
    return variables | {
        "new": Variable(("cohort", "interval"), _just_marked, "new"),
        "caught": caught,
        "tsm": Variable(("cohort", "interval"), lambda places: time_since_marking(setting, places), "tsm"),
        "Age": Variable(aged, lambda places: age(setting, places), "age"),
        "age": Variable(aged, lambda places: _classes(age(setting, places)), "age"),
        "cohort": Variable(
            ("cohort",),
            lambda places: take(cohorts, places["cohort"].clip(max=len(cohorts.codes) - 1)),
            "cohort",
        ),
        "Cohort": Variable(("cohort",), lambda places: since_start[places["cohort"]], "cohort"),
    }


def _just_marked(places: Places) -> Floats:
    return np.asarray(places["interval"] == places["cohort"], dtype=np.float64)


def time_since_marking(setting: Setting, places: Places) -> Floats:
    times = _elapsed(setting.animals.labels.timing.times)
    return np.round(times[setting.occasions][places["interval"]] - times[places["cohort"]], 9)


def age(setting: Setting, places: Places) -> Floats:
    initial = 0 if setting.initial_ages is None else np.array(setting.initial_ages)[places["group"]]
    return np.asarray(np.round(time_since_marking(setting, places) + initial, 9))


def _classes(ages: Floats) -> Factor:
    distinct, codes = np.unique(ages, return_inverse=True)
    return Factor(codes, tuple(map(label, distinct.tolist())))


def by_column(labels: Labels, name: str) -> Variable:
    """A column that made the groups."""
    values = labels.factors[name]
    return _by_group(_factor(values, tuple(sorted(set(values), key=natural_order))))


def of_the_occasion(setting: Setting, name: str) -> Variable:
    def column(places: Places) -> Values:
        covariate = setting.covariates[name]
        values = covariate.take(setting.occasions).values
        if is_missing(values).any():
            cause = f"the covariate {quoted(name)} is missing on an occasion that {setting.rate} needs"
            raise InputError(cause, "Fill it in.", file=covariate.file)
        return take(values, places["interval"])

    return Variable(("interval",), column, "occasion")


def of_the_animal(setting: Setting, name: str) -> Variable:
    values = setting.animals.covariates[name]
    if is_missing(values).ndim == 1:
        return Variable(("profile",), lambda places: take(values, places["profile"]), f"animal.{name}")

    def column(places: Places) -> Values:
        occasion = places["interval"] + (setting.occasions.start or 0)
        picked = take(values, (places["profile"], occasion))
        if (missing := is_missing(picked)).any():
            # Leaving those animals out would keep the ones that lived and were caught.
            when = setting.animals.labels.occasions[int(occasion[missing].min())]
            raise InputError(
                f"{name} is missing for some animals on occasion {when}, where {setting.rate} needs it",
                "A time-varying covariate needs a value whether or not the animal was caught.",
            )
        return picked

    return Variable(
        ("profile", "interval") if setting.is_closed else ("profile", "cohort", "interval"),
        column,
        f"animal.{name}",
    )


def _elapsed(times: Sequence[float]) -> Floats:
    return np.array([abs(time - times[0]) for time in times])


def _by_group(column: Values) -> Variable:
    return Variable(("group",), lambda places: take(column, places["group"]), "group")


def _by_state(axis: str, labels: Labels) -> Variable:
    return Variable((axis,), lambda places: Factor(places[axis], labels.states), axis)


def _by_interval(column: Values) -> Variable:
    return Variable(("interval",), lambda places: take(column, places["interval"]), "occasion")


def _in_order(names: Sequence[str]) -> Factor:
    return _factor(names, tuple(dict.fromkeys(names)))


def _factor(values: Sequence[str], levels: tuple[str, ...]) -> Factor:
    return Factor(np.array([levels.index(value) for value in values]), levels)
