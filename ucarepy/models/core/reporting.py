"""Which values of a rate to report, and under what labels."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucarepy.arrays import Array, Bools, Floats, Ints, distinct_rows
from ucarepy.data.covariates import Factor, Values, is_missing, raw, take
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import Kinds, Places, traits_of
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.design.variables import STATE_AXES, age, cohorts, just_marked, time_since_marking
from ucarepy.models.core.estimates import FIXED, Estimate

_FEW_VALUES = 6
"""A covariate with no more is reported at each of them."""
_POINTS_ALONG = 21
_MOST_CURVES = 6
_STATUSES = ("new", "later", "caught", "missed")


@dataclass(frozen=True)
class Reported:
    labels: list[Estimate]
    places: Places
    matrix: Floats
    """From the predictor's parameters to the logit under each label. Its last column is the offset."""

    def logits(self, parameters: Floats) -> Floats:
        """For moves, each label has one for every state reached."""
        return np.asarray(self.matrix.reshape(-1, len(parameters) + 1) @ np.append(parameters, 1))

    def take(self, rows: Ints) -> "Reported":
        places = {name: values[rows] for name, values in self.places.items()}
        return Reported([self.labels[i] for i in rows.tolist()], places, self.matrix[rows])


class Reporter:
    """For one rate. `more_axes` are those along which the model's parts make it vary."""

    def __init__(self, predictor: Predictor, records: Records, more_axes: Collection[str] = ()) -> None:
        assert predictor.formula
        setting = predictor.formula.setting
        self._predictor, self._setting, self._records = predictor, setting, records
        self._axes = dict(predictor.layout.axes) | {
            axis: len(setting.animals.labels.states)
            if axis in STATE_AXES
            else max(2, predictor.layout.axes[axis])
            for axis in more_axes
        }
        variables = predictor.formula.variables.values()
        self._shown = {variable.shown_as for variable in variables}
        known = setting.animals.covariates
        self._covariates = {name: values for name, values in known.items() if f"animal.{name}" in self._shown}
        self._seen = {name: _values_seen(values, records) for name, values in self._covariates.items()}
        self._continuous = [
            name
            for name, values in self._covariates.items()
            if not isinstance(values, Factor) and len(np.unique(self._seen[name][0])) > _FEW_VALUES
        ]

    def estimates(self) -> Reported:
        """With each continuous covariate at its mean or, if the formula has no value there, at its median."""
        if not self._covariates:
            places = replace(self._predictor.layout, axes=self._axes).places()
            predictor = self._predictor
            matrix = np.eye(predictor.size) if predictor.matrix is None else predictor.matrix
            offset = predictor.logits(np.zeros(predictor.size))
            return self._labelled(places, predictor.rows(places), np.column_stack([matrix, offset]), {})
        return self._at_typical({})

    def curves(self) -> Reported | None:
        """Along each continuous covariate, at values that were seen, for the first few labels."""
        pieces = []
        for name in self._continuous:
            seen = np.unique(self._seen[name][0])
            nearest = np.searchsorted(seen, np.linspace(seen[0], seen[-1], _POINTS_ALONG)).clip(
                max=len(seen) - 1
            )
            for value in seen[np.unique(nearest)].tolist():
                point = self._at_typical({name: value})
                point = point.take(np.arange(min(len(point.labels), _MOST_CURVES)))
                pieces.append(replace(point, labels=[replace(label, along=name) for label in point.labels]))
        if not pieces:
            return None
        return Reported(
            [label for piece in pieces for label in piece.labels],
            {axis: np.concatenate([piece.places[axis] for piece in pieces]) for axis in pieces[0].places},
            np.vstack([piece.matrix for piece in pieces]),
        )

    def _at_typical(self, fixed: Mapping[str, float]) -> Reported:
        try:
            return self._at(
                {
                    name: float(np.average(self._seen[name][0], weights=self._seen[name][1]))
                    for name in self._continuous
                }
                | dict(fixed)
            )
        except InputError:
            middle = {
                name: np.sort(self._seen[name][0])[len(self._seen[name][0]) // 2] for name in self._continuous
            }
            return self._at(middle | dict(fixed))

    @cached_property
    def _examples(self) -> tuple[Records, dict[str, Values]]:
        """One record for each kind that differs in more than its continuous covariates, and its other
        covariates.
        """
        records, size = self._records, self._records.n_occasions
        discrete = {name: values for name, values in self._covariates.items() if name not in self._continuous}
        traits = traits_of(records)
        rows = np.arange(len(records))
        values: dict[str, Values] = {}
        for name, column in discrete.items():
            if raw(column).ndim == 1:
                values[name] = take(column, traits["profile"][rows])
        told_apart = [
            traits[trait] for trait in ("group", "cohort", "marked") if self._predictor.reads(trait)
        ]
        rows = distinct_rows([*told_apart, *map(raw, values.values())], len(records))[0]
        values = {name: take(column, rows) for name, column in values.items()}
        for name, column in discrete.items():
            if raw(column).ndim == 2:  # Any animal may have any of its values.
                levels = np.unique(self._seen[name][0])
                again, level = np.divmod(np.arange(len(rows) * len(levels)), len(levels))
                rows, values = rows[again], {other: take(each, again) for other, each in values.items()}
                table = np.tile(levels[level, None], size)
                values[name] = Factor(table, column.levels) if isinstance(column, Factor) else table
        return replace(records.take(rows), profile=np.arange(len(rows))), values

    def _at(self, fixed: Mapping[str, float]) -> Reported:
        records, values = self._examples
        for name, value in fixed.items():
            values = values | {name: np.full((len(records), *raw(self._covariates[name]).shape[1:]), value)}
        predictor = self._predictor
        assert predictor.formula
        kinds = Kinds.among(records, predictor.layout.kinds.traits)
        places = replace(predictor.layout, kinds=kinds, axes=self._axes).places()
        setting = replace(self._setting, animals=replace(self._setting.animals, covariates=values))
        matrix = np.column_stack([predictor.matrix_at(places, setting), predictor.offset_at(places, setting)])
        return self._labelled(places, np.arange(len(matrix)), matrix, values)

    def _labelled(
        self, places: Places, rows: Ints, matrix: Floats, by_profile: Mapping[str, Values]
    ) -> Reported:
        """One place for each label. Ages that share a rate share a label."""
        if self._setting.rate == "tau" and (is_new := places["marked"] == 0).any():
            places, rows = {name: values[is_new] for name, values in places.items()}, rows[is_new]
        if "tostratum" in places:
            places, rows, matrix = self._side_by_side(places, matrix[rows])
        covariates = {
            name: take(
                each, places["profile"] if raw(each).ndim == 1 else (places["profile"], places["interval"])
            )
            for name, each in by_profile.items()
        }
        shown = self._columns(places)
        keys = [*map(raw, covariates.values()), *shown.values()]
        if "age" in shown:
            same_rate = np.round(matrix @ np.random.default_rng(0).normal(size=matrix.shape[1]), 7)[rows]
            others = [
                *map(raw, covariates.values()),
                *(column for name, column in shown.items() if name != "age"),
            ]
            shown["age"], last_age = _runs_of_age(
                shown["age"], same_rate, distinct_rows(others, len(rows))[1]
            )
            keys = [*map(raw, covariates.values()), *shown.values()]
            shown["last_age"] = last_age
        kept = distinct_rows(keys, len(rows))[0]
        labels = [
            self._label({name: column[i].item() for name, column in shown.items()}, covariates, i)
            for i in kept.tolist()
        ]
        return Reported(labels, {name: values[kept] for name, values in places.items()}, matrix[rows[kept]])

    def _side_by_side(self, places: Places, matrix: Floats) -> tuple[Places, Ints, Floats]:
        """The moves from one state are reported together, so each place gets a block of columns for each."""
        others = {name: values for name, values in places.items() if name != "tostratum"}
        kept, which = distinct_rows(list(others.values()), len(matrix))
        wide = np.zeros((len(kept), self._axes["tostratum"], matrix.shape[1]))
        wide[which, places["tostratum"]] = matrix
        return (
            {name: values[kept] for name, values in others.items()},
            np.arange(len(kept)),
            wide.reshape(len(kept), -1),
        )

    def _columns(self, places: Places) -> dict[str, Array]:
        """What the labels show, in the order in which they are sorted."""
        setting, shown, axes = self._setting, self._shown, self._axes
        columns: dict[str, Array] = {}
        both_ages = {"age", "tsm"} <= shown and setting.initial_ages is not None
        if len(setting.animals.labels.groups) > 1 and (
            "group" in shown or both_ages or ({"age", "new"} <= shown and setting.initial_ages)
        ):
            columns["group"] = places["group"]
        if "new" in shown or axes["caught"] > 1:
            columns["status"] = self._status(places)
        if "gap" in shown:
            columns["gap"] = np.where(places["caught"], places["caught"], axes["caught"])
        if "cohort" in shown:
            columns["cohort"] = cohorts(setting, places).codes
        if shown & {"age", "tsm"}:
            columns["age"] = (age if "age" in shown else time_since_marking)(setting, places)
        if "occasion" in shown and axes["interval"] > 1:
            columns["occasion"] = places["interval"] + (setting.occasions.start or 0) + 1
        columns |= {axis: places[axis] for axis in ("visit", "c") if axes.get(axis, 1) > 1}
        if axes["mixture"] > 1:
            columns["mixture"] = places["mixture"] + 1
        return columns | {axis: places[axis] for axis in ("fromstratum", "stratum") if axes.get(axis, 1) > 1}

    def _status(self, places: Places) -> Ints:
        """Positions in `_STATUSES`."""
        new, later, caught, missed = range(len(_STATUSES))
        if self._setting.is_closed:
            return np.where(places["caught"], later, new)
        status = (
            np.where(places["caught"] == 1, caught, missed)
            if self._axes["caught"] > 1
            else np.full(len(places["caught"]), later)
        )
        if "new" in self._shown:
            status[just_marked(places) == 1] = new
        return status

    @cached_property
    def _cohorts(self) -> tuple[str, ...]:
        return cohorts(self._setting, traits_of(self._records)).levels

    def _label(self, place: dict[str, Any], covariates: Mapping[str, Values], i: int) -> Estimate:
        labels, occasion = self._setting.animals.labels, place.get("occasion")
        at = {
            name: values.levels[values.codes[i]] if isinstance(values, Factor) else float(values[i])
            for name, values in covariates.items()
        }
        if gap := place.get("gap"):
            at["gap"] = f"{gap}+" if gap == self._axes["caught"] < len(labels.occasions) - 1 else float(gap)
        if "visit" in place:
            at["visit"] = place["visit"] + 1.0
        if "c" in place and "status" in place:
            at["c"] = float(place["c"])
        elif "c" in place:  # As in a closed model.
            place["status"] = place["c"]
        return Estimate(
            self._setting.rate,
            group=labels.groups[place["group"]] if "group" in place else None,
            occasion=occasion,
            occasion_label=labels.occasions[occasion - 1] if occasion else None,
            status=_STATUSES[place["status"]] if "status" in place else None,
            mixture=place.get("mixture"),
            age=place.get("age"),
            last_age=place.get("last_age"),
            cohort=self._cohorts[place["cohort"]] if "cohort" in place else None,
            covariates=at or None,
            state=labels.states[place["stratum"]] if "stratum" in place else None,
            from_state=labels.states[place["fromstratum"]] if "fromstratum" in place else None,
            unit=labels.timing.unit if self._setting.rate in ("phi", "fidelity") else None,
        )


def _values_seen(values: Values, records: Records) -> tuple[Array, Floats]:
    """A covariate's values among these animals, and how many have each."""
    own = take(values, traits_of(records)["profile"])
    known = ~is_missing(own)
    animals = np.broadcast_to(records.counts.reshape(-1, *[1] * (known.ndim - 1)), known.shape)
    return raw(own)[known], animals[known].astype(np.float64)


def _runs_of_age(ages: Floats, rate: Floats, series: Ints) -> tuple[Floats, Floats]:
    """For each place, the first and last of the neighbouring ages in its series that have its rate."""
    order = np.lexsort((ages, series))
    starts = np.append(True, (np.diff(series[order]) != 0) | (np.diff(rate[order]) != 0))
    run = np.empty(len(ages), dtype=np.int64)
    run[order] = np.cumsum(starts) - 1
    return ages[order][starts][run], ages[order][np.append(starts[1:], True)][run]


def fixed_at_zero(estimates: Iterable[Estimate], unsampled: Bools) -> tuple[Estimate, ...]:
    """Capture on the occasions that were sampled for no animal."""
    return tuple(
        replace(row, estimate=0.0, se=None, lower=None, upper=None, note=FIXED)
        if row.parameter == "p" and row.occasion and unsampled[row.occasion - 1]
        else row
        for row in estimates
    )
