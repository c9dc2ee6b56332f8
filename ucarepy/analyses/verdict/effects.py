"""Survival and the sizes of the causes, averaged over the models weighed; and what each cause does to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from ucarepy.analyses.survival import (
    Survival,
    SurvivalBy,
    Weighting,
    by_whom,
    logit_interval,
    told_apart,
    weighting,
)
from ucarepy.analyses.verdict.answer import Effect
from ucarepy.analyses.verdict.cause import Cause
from ucarepy.analyses.verdict.sizes import Function, Sample
from ucarepy.analyses.verdict.weighing import (
    NEGLIGIBLE,
    NO_CAUSE,
    Choice,
    Trial,
    Weighing,
    causes_of,
    without,
)
from ucarepy.arrays import Floats, distinct_rows, divide, tally
from ucarepy.contingency.tails import Z95
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.recovery.family import as_apparent

_OF_A_CAUSE = 0.1
"""A model is left out of a cause's size with less than this share of the weight of the best that has it."""
_MOST_KINDS = 400
"""Of animal, over which a size is averaged."""
_SCALES: dict[str, tuple[Function, Function]] = {
    "identity": (np.copy, np.copy),
    "positive": (np.copy, lambda value: value.clip(min=0)),
    "log": (lambda size: np.log(np.maximum(size, 1e-12)), np.exp),
    "loss": (lambda size: -np.log(np.maximum(1 - size, 1e-12)), lambda value: -np.expm1(-value)),
}


@dataclass(frozen=True, eq=False)
class _Quantity:
    """Some function of one model's parameters: of all the groups together, then of each."""

    trial: Trial
    function: Function
    among: Sequence[int]

    @cached_property
    def values(self) -> Floats:
        return self.function(self.trial.mode.point)

    @cached_property
    def _slopes(self) -> Floats:
        point = self.trial.mode.point
        slopes = np.zeros((len(self.values), len(point)))
        for i in self.among:
            slopes[:, i] = self.function(point + 1e-6 * (np.arange(len(point)) == i)) - self.values
        return np.nan_to_num(slopes / 1e-6)

    @cached_property
    def _spread(self) -> Floats:
        return self.trial.spread_of(self._slopes)

    @property
    def variances(self) -> Floats:
        return np.asarray(np.einsum("kp,pk->k", self._slopes, self._spread))

    def ends(self, row: int, c_hat: float) -> list[Floats]:
        """The parameters at each end of its interval, where the rest follow as the data require."""
        reach = Z95 * self._spread[:, row] * np.sqrt(divide(c_hat, self.variances))[row]
        return [self.trial.mode.point - reach, self.trial.mode.point + reach]


def _averaged(weighted: Sequence[tuple[float, _Quantity]], c_hat: float) -> tuple[Floats, Floats]:
    """The mean, and the root of Σw(V + (value - mean)²)."""
    weights = np.array([weight for weight, _ in weighted]) / sum(weight for weight, _ in weighted)
    values, variances = (
        np.array([getattr(each, name) for _, each in weighted]) for name in ("values", "variances")
    )
    mean = weights @ values
    return mean, np.sqrt(weights @ (c_hat * variances + (values - mean) ** 2))


class Effects:
    def __init__(self, weighing: Weighing, advised: Choice) -> None:
        self._others = told_apart(weighing.study_of(advised), [weighing.request(advised)])
        self._weighing, self._histories = weighing, weighing.context.study.histories
        self.weights = {choice: weight for choice, weight in weighing.weights.items() if weight >= NEGLIGIBLE}
        self._survival: dict[Choice, _Quantity] = {}
        self._sizes: dict[tuple[str, Choice], _Quantity] = {}
        self.is_short = False

    # 6. Survival.

    def _under(self, trial: Trial, found: Weighting) -> _Quantity:
        return _Quantity(trial, found.mean, np.flatnonzero(found.among).tolist())

    def _survival_under(self, choice: Choice) -> _Quantity:
        if choice not in self._survival:
            trial = self._weighing.fit(choice, next(iter(self.weights)))
            found = weighting(trial.mode.likelihood, trial.mode.point, self._others)
            self._survival[choice], self.is_short = (
                self._under(trial, found),
                self.is_short or found.is_of_new_animals,
            )
        return self._survival[choice]

    def _per_unit(self, values: Floats) -> Floats:
        return np.asarray(values ** (1 / self._weighing.frame.unit))

    def _row(self, value: float, error: float, group: str | None = None) -> Survival:
        """The interval is on the logit scale, over the usual interval."""
        limits = (None if np.isnan(value) else value, *logit_interval(value, error))
        estimate, lower, upper = (
            None if each is None else float(each ** (1 / self._weighing.frame.unit)) for each in limits
        )
        return Survival(group, estimate, lower, upper, self._histories.time_unit)

    def _rows(self, mean: Floats, errors: Floats) -> list[Survival]:
        groups = self._histories.groups
        return list(map(self._row, mean, errors, [None, *groups] if groups[1:] else [None]))

    @cached_property
    def _mean(self) -> tuple[Floats, Floats]:
        weighted = [(weight, self._survival_under(choice)) for choice, weight in self.weights.items()]
        return _averaged(weighted, self._weighing.c_hat)

    def survival(self) -> list[Survival]:
        return self._rows(*self._mean)

    def survival_by(self) -> list[SurvivalBy]:
        rows = list(map(self._row, *self._mean))[len(self._histories.groups) + 1 :]
        return by_whom(self._histories, self._others, rows)

    def survival_under(self, choice: Choice, c_hat: float) -> tuple[list[Survival], float | None]:
        """Also its standard error overall."""
        mean, errors = _averaged([(1.0, self._survival_under(choice))], c_hat)
        error = errors[0] * self._per_unit(mean)[0] / (mean[0] * self._weighing.frame.unit)
        return self._rows(mean, errors), None if np.isnan(error) else float(error)

    def apparent_survival(self) -> list[Survival]:
        """Of joint data, with emigration counted as death."""
        weighted = []
        for choice, weight in self.weights.items():
            trial = self._weighing.fit(choice)
            found = weighting(as_apparent(trial.mode.likelihood), trial.mode.point)
            weighted.append((weight, self._under(trial, found)))
        return self._rows(*_averaged(weighted, self._weighing.c_hat))

    # The sizes.

    def size_under(self, cause: Cause, choice: Choice) -> _Quantity:
        """On the scale of its interval."""
        if (cause.name, choice) not in self._sizes:
            weighing, form = self._weighing, dict(choice)[cause.name]
            trial, unit = weighing.fit(choice), weighing.frame.unit
            keys = [(each.rate, each) for each in form.coefficients]
            pieces = [(key[0], trial.predictors[key], trial.places[key]) for key in keys]
            records, intervals = _kinds(trial.mode.likelihood.records), np.array(weighing.context.intervals)
            assert cause.size
            by_animal = cause.size(
                Sample(trial.mode.likelihood.model, pieces, records, intervals / unit, unit, form.span)
            )
            is_in = np.vstack([np.ones(len(records)), records.group == np.arange(records.n_groups)[:, None]])
            shares = divide(is_in * records.counts, (is_in @ records.counts)[:, None])
            scale = _SCALES[cause.scale][0]
            rates = [trial.mode.likelihood.model.places[rate] for rate in {rate for rate, _ in keys}]
            among = [i for place in rates for i in range(place.start, place.stop)]
            self._sizes[cause.name, choice] = _Quantity(
                trial, lambda at: scale(shares @ by_animal(at)), among
            )
        return self._sizes[cause.name, choice]

    def with_cause(self, name: str) -> dict[Choice, float]:
        """The models that have it, weightiest first, each with its share of the weight of the first."""
        having = [choice for choice in self._weighing.weights if name in causes_of(choice)]
        shares = np.exp(
            [self._weighing.log_weight(each) - self._weighing.log_weight(having[0]) for each in having]
        )
        return {
            each: share for each, share in zip(having, shares.tolist(), strict=True) if share >= _OF_A_CAUSE
        }

    def of(self, cause: Cause, is_found: bool, shift: Floats | None) -> list[Effect]:
        """Overall and, if its best form is by group, in each. `shift` is given for a cause in the advice."""
        having, c_hat = self.with_cause(cause.name), self._weighing.c_hat
        best = next(iter(having))
        survival, before = (
            self._survival_under(best),
            self._per_unit(self._survival_under(without(best, cause.name)).values),
        )
        shift = self._per_unit(survival.values) - before if shift is None else shift
        split, present = dict(best)[cause.name].split, survival.trial.mode.likelihood.records.by_group() > 0
        rows = (
            [0, *(np.flatnonzero(present) + 1).tolist()] if is_found and split and not split.column else [0]
        )
        sized = [
            (share, self.size_under(cause, each))
            for each, share in having.items()
            if dict(each)[cause.name].span
        ]
        effects, probability = [], self._weighing.probability(cause.name)
        for row in rows:
            size, largest = np.full(3, np.nan), np.nan
            if dict(best)[cause.name].span:
                mean, errors = _averaged(sized, c_hat)
                size = _SCALES[cause.scale][1](mean[row] + Z95 * errors[row] * np.array([0, -1, 1]))
                ends = [self._per_unit(survival.function(each)) for each in sized[0][1].ends(row, c_hat)]
                largest = np.abs([*(each[row] - before[row] for each in ends), shift[row]]).max()
            if not is_found:  # That it is absent is then among the possibilities.
                size[1:] = min(size[1], 0), max(size[2], 0)
            values = (float(each) if np.isfinite(each) else None for each in (*size, shift[row], largest))
            estimate, lower, upper, own, most = values
            group = self._histories.groups[row - 1] if row else None
            effects.append(Effect(cause.name, group, estimate, lower, upper, own, most, probability))
        return effects

    def shifts(self, advised: Choice) -> dict[str, Floats]:
        """Each cause's change in survival, averaged over the orders in which they can be added.

        The last step of each order ends at the survival quoted, so that they add up to its change.
        """
        orders = list(permutations(sorted(advised, key=lambda each: each[0])))
        shifts = {name: np.zeros_like(self._mean[0]) for name, _ in advised}
        for order in orders:
            along = [self._survival_under(NO_CAUSE | {*order[:k]}).values for k in range(len(order))]
            for (name, _), step in zip(
                order, np.diff(self._per_unit(np.array([*along, self._mean[0]])), axis=0), strict=True
            ):
                shifts[name] += step / len(orders)
        return shifts


def _kinds(records: Records) -> Records:
    """One record for each kind of animal released at its marking, with the count of that kind."""
    records = records.take(records.released)
    example, kind = distinct_rows([*traits_of(records).values(), records.first_state], len(records))
    kinds = replace(records.take(example), counts=tally(kind, records.counts, len(example)).astype(np.int64))
    spread = np.arange(len(kinds)) % (1 + len(kinds) // _MOST_KINDS) == 0
    spread[np.unique(kinds.group, return_index=True)[1]] = True
    return kinds.take(spread)
