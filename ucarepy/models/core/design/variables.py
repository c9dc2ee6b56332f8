"""The names that a formula may use, and how each becomes a column of design data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.covariates import Covariate, Factor, Values, in_level_order, is_missing, take
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError
from ucarepy.models.core.design.animals import Animals
from ucarepy.models.core.design.design_data import Places, Variable, traits_of
from ucarepy.models.core.formulas.values import label
from ucarepy.wording import quoted

Covariates = Mapping[str, Covariate]
"""With a value for each occasion."""
STATE_AXES = {"fromstratum": "from_state", "stratum": "state", "tostratum": "to_state"}
"""Each name in a formula, and its label in an estimate."""
AGES = ("new", "tsm", "age")
"""The labels of the variables that depend on the time since marking."""


@dataclass(frozen=True)
class Setting:
    """What the variables of one rate are made from."""

    rate: str
    animals: Animals
    covariates: Covariates = field(default_factory=dict)
    initial_ages: Sequence[float] | None = None
    is_closed: bool = False

    @property
    def is_by_visit(self) -> bool:
        """Whether it is capture in a robust design. Its axis "interval" is then the primary period."""
        return self.rate == "p" and bool(self.animals.labels.visits)

    @property
    def occasions(self) -> slice:
        """The occasion behind each interval: for capture the one that ends it, else its start."""
        if self.is_closed or self.is_by_visit:
            return slice(0, None)
        labels = self.animals.labels
        intervals = len(labels.intervals) if labels.has_deaths and self.rate != "fidelity" else -1
        return slice(1, None) if self.rate == "p" else slice(0, intervals)


def built_in(setting: Setting) -> dict[str, Variable]:
    labels = setting.animals.labels
    # Within a primary period no time passes for survival, but capture can still have a trend.
    is_untimed = setting.is_closed and labels.timing.is_robust
    timing = Timing.undated(len(labels.occasions)) if is_untimed else labels.timing
    own = labels.level_orders.get("group") if labels.factors.get("group") == labels.groups else None
    variables = {
        "time": _by_interval(_in_order(labels.occasions[setting.occasions])),
        "Time": _by_interval(_elapsed(timing.times[setting.occasions])),
        "group": _by_group(
            _factor(labels.groups, in_level_order(labels.groups, own)) if own else _in_order(labels.groups)
        ),
        "mixture": Variable(("mixture",), lambda places: Factor(places["mixture"], ("1", "2")), "mixture"),
    }
    caught = Variable(("caught",), lambda places: 1.0 * (places["caught"] == 1), "caught")
    if setting.is_closed:
        return variables | {"c": caught}
    since = ("marked", "cohort", "interval")
    aged = since if setting.initial_ages is None else ("group", *since)
    if len(labels.states) > 1:
        variables |= {axis: _by_state(axis, labels) for axis in STATE_AXES}
    if labels.visits:
        variables |= _of_a_robust_design(setting)
    return variables | {
        "new": Variable(since, just_marked, "new"),
        "caught": caught,
        "gap": Variable(("caught",), lambda places: gap(labels, places), "gap"),
        "tsm": Variable(since, lambda places: time_since_marking(setting, places), "tsm"),
        "Age": Variable(aged, lambda places: age(setting, places), "age"),
        "age": Variable(aged, lambda places: _classes(age(setting, places)), "age"),
        "cohort": Variable(("marked", "cohort"), lambda places: cohorts(setting, places), "cohort"),
        "Cohort": Variable(("marked", "cohort"), lambda places: _cohort_time(setting, places), "cohort"),
    }


def _of_a_robust_design(setting: Setting) -> dict[str, Variable]:
    """Periods and visits are numbered from 1. No animal can stay away in the first interval."""
    sizes, skipped = setting.animals.labels.visits, int(setting.rate == "stay_away")
    periods, visits = numbered(len(sizes))[setting.occasions], numbered(max(sizes))
    session = _by_interval(Factor((np.arange(len(periods)) - skipped).clip(0), periods[skipped:]))
    again = Variable(("c",), lambda places: places["c"].astype(np.float64), "c")
    if not setting.is_by_visit:
        return {"time": session, "session": session, "c": again}
    return {
        "time": Variable(("visit",), lambda places: Factor(places["visit"], visits), "visit"),
        "Time": Variable(("visit",), lambda places: places["visit"].astype(np.float64), "visit"),
        "session": session,
        "c": again,
    }


def just_marked(places: Places) -> Floats:
    """A place that is "grown" is taken to be one interval further from the marking."""
    is_first = (places["interval"] == places["cohort"]) & (places["marked"] == 0)
    return np.asarray(is_first & (places.get("grown", 0) == 0), dtype=np.float64)


def gap(labels: Labels, places: Places) -> Floats:
    """The intervals since the last capture. The class of the longest gaps stands for the longest there is."""
    return np.where(places["caught"], places["caught"], len(labels.occasions) - 1).astype(np.float64)


def time_of_marking(labels: Labels, places: Places) -> Floats:
    """From the first occasion, so that it is negative for a marking before that."""
    times = labels.timing.times
    onwards = -1 if times[0] > times[-1] else 1
    at_first_capture = np.array(times)[places["cohort"]]
    earlier = np.array(labels.file_times or times)[places["marked"] - 1]
    return np.asarray(onwards * (np.where(places["marked"], earlier, at_first_capture) - times[0]))


def time_since_marking(setting: Setting, places: Places) -> Floats:
    labels = setting.animals.labels
    now = _elapsed(labels.timing.times)[setting.occasions][places["interval"]]
    if "grown" in places:
        now = now + places["grown"] * np.array(labels.intervals)[places["interval"]]
    return np.round(now - time_of_marking(labels, places), 9)


def cohorts(setting: Setting, places: Places) -> Factor:
    """A level for each occasion that starts an interval, and for each that is left out but has markings."""
    labels, marked = setting.animals.labels, traits_of(setting.animals.records)["marked"]
    erased = time_of_marking(
        labels, {"marked": np.unique(marked[marked > 0]), "cohort": np.zeros(1, np.int64)}
    )
    in_file = {
        "marked": np.arange(len(labels.file_occasions or labels.occasions)) + 1,
        "cohort": np.zeros(1, np.int64),
    }
    file_times, names = time_of_marking(labels, in_file).round(9), {}
    for time in erased.round(9).tolist():
        run = np.array(labels.file_occasions or labels.occasions)[file_times == time].tolist()
        names[time] = run[0] if len(run) == 1 else f"{run[0]}-{run[-1]}"
    has_last = bool(labels.visits) and setting.rate in ("p", "sigma")  # They have captures in that period.
    names |= dict(
        zip(
            _elapsed(labels.timing.times).round(9).tolist(),
            labels.occasions[: len(labels.intervals) + has_last],
            strict=False,
        )
    )
    times = sorted(names)
    codes = np.searchsorted(times, time_of_marking(labels, places).round(9)).clip(max=len(times) - 1)
    return Factor(codes, tuple(names[time] for time in times))


def _cohort_time(setting: Setting, places: Places) -> Floats:
    """From the first occasion, or from the first marking if that is earlier."""
    labels, records = setting.animals.labels, setting.animals.records
    return np.asarray(
        time_of_marking(labels, places) - time_of_marking(labels, traits_of(records)).min(initial=0)
    )


def age(setting: Setting, places: Places) -> Floats:
    initial = 0 if setting.initial_ages is None else np.array(setting.initial_ages)[places["group"]]
    return np.asarray(np.round(time_since_marking(setting, places) + initial, 9))


def _classes(ages: Floats) -> Factor:
    distinct, codes = np.unique(ages, return_inverse=True)
    return Factor(codes, tuple(map(label, distinct.tolist())))


def by_column(labels: Labels, name: str) -> Variable:
    """A column that made the groups."""
    values = labels.factors[name]
    return _by_group(_factor(values, in_level_order(values, labels.level_orders.get(name, ()))))


def of_the_occasion(setting: Setting, name: str) -> Variable:
    """With a value for each visit of a robust design, the rates of an interval take that of the first."""
    covariate, sizes = setting.covariates[name], setting.animals.labels.visits
    rows = np.arange(len(covariate.cells))[setting.occasions]
    if has_visits := len(covariate.cells) == sum(sizes):
        starts = np.cumsum([0, *sizes[:-1]])
        rows = np.arange(sum(sizes)) if setting.is_by_visit else starts[setting.occasions]
    is_by_visit = has_visits and setting.is_by_visit

    def column(places: Places) -> Values:
        values = covariate.take(rows).values
        if is_missing(values).any():
            cause = f"the covariate {quoted(name)} is missing on an occasion that {setting.rate} needs"
            raise InputError(cause, "Fill it in.", file=covariate.file)
        return take(
            values, starts[places["interval"]] + places["visit"] if is_by_visit else places["interval"]
        )

    return Variable(("interval", "visit") if is_by_visit else ("interval",), column, "occasion")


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
    code = {level: place for place, level in enumerate(levels)}
    return Factor(np.array([code[value] for value in values]), levels)
