"""Likelihood ratios for age in survival, within models that allow for whatever else one group shows."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Floats
from ucarepy.data.ages import OLDEST
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.models.cjs.model import CJSModel, open_layout
from ucarepy.models.cjs.time_dependent import fit_time_dependent
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.predictor import Predictor, free_rates
from ucarepy.models.core.optimise import ROUGH, climb

_MOST_HISTORIES = 5_000
_SAMPLED_ANIMALS = 10_000
_MOST_OCCASIONS = 100
_NODES = 19
_PERIODS = (1, 3, 8)
_MANY_RECAPTURES = 10
"""Per interval."""
# Columns of a design matrix, with a row for each age at the start of an interval: 0, 1, 2, ...
_NEW = np.array([[1.0], [0.0]])
_NEW_AND_LOG_AGE = np.column_stack([np.arange(OLDEST + 1) == 0, np.log(np.arange(OLDEST + 1).clip(min=1))])
_CLASSES = np.eye(OLDEST)[:, :-1]


@dataclass(frozen=True)
class Allowances:
    heterogeneity: bool = False
    trap: bool = False
    age: bool = False
    """In capture."""

    def __str__(self) -> str:
        names = {"heterogeneity": self.heterogeneity, "trap response": self.trap, "age in capture": self.age}
        return " and ".join(name for name, is_allowed in names.items() if is_allowed)


@dataclass(frozen=True)
class _Fit:
    model: CJSModel
    point: Floats
    value: float

    @property
    def aic(self) -> float:
        return 2 * (self.value + self.model.size)


class SurvivalRatios:
    """For one group. Each result is the signed root of a likelihood ratio, so N(0, 1) under its null."""

    def __init__(self, records: Records, allowances: Allowances, seed: int) -> None:
        # Sampling a very long study or a very large group costs power but not validity.
        self.records, self.allowances = released_cohorts(_busiest_stretch(records)), allowances
        self.is_sampled = records.n_occasions > _MOST_OCCASIONS
        if len(self.records) > _MOST_HISTORIES and self.records.counts.sum() > _SAMPLED_ANIMALS:
            self.is_sampled = True
            counts = np.random.default_rng(seed).binomial(
                self.records.counts, _SAMPLED_ANIMALS / self.records.counts.sum()
            )
            self.records = replace(self.records, counts=counts).take(counts > 0)
        self._with_new: dict[str | None, tuple[_Fit, _Fit]] = {}
        self._model = partial(CJSModel, intervals=np.ones(self.records.n_occasions - 1))

    def transience(self, worth_pursuing: float) -> tuple[float, float]:
        """For lower survival in the first interval: z, and the share of transients that it amounts to.

        With heterogeneity it is the smaller of two shapes', since either alone raises false alarms when the
        truth is the other. The second is tried only if the first z exceeds `worth_pursuing`.
        """
        results = []
        for shape in ("normal", "mixture") if self.allowances.heterogeneity else (None,):
            null, full = self._pair(shape)
            *by_time, new = full.model.split(full.point)["phi"]
            share = 1 - expit(np.array(by_time) + new).mean() / expit(np.array(by_time)).mean()
            results.append((_signed_root(null, full, -new), max(0.0, float(share))))
            if results[-1][0] <= worth_pursuing:
                break
        return min(results)

    def age(self) -> float:
        """For a trend in survival with ln(age), after the first interval."""
        null = self._pair("normal" if self.allowances.heterogeneity else None)[1]
        place = null.model.phi.size
        full = self._fit(
            replace(null.model, phi=self._survival(_NEW_AND_LOG_AGE)),
            [np.insert(_inside(null.point), place, 0.0)],
        )
        return _signed_root(null, full, full.point[place])

    def _pair(self, shape: str | None) -> tuple[_Fit, _Fit]:
        """Without and with a first interval of its own."""
        if shape not in self._with_new:
            phi, p = self._start
            trap = "additive" if self.allowances.trap else None
            without = self._model(
                self._survival(None), self._capture(len(p)), trap=trap, heterogeneity=shape, nodes=_NODES
            )
            start = without.first_guess()
            start[: len(phi) + len(p)] = np.concatenate([phi, p]).clip(-3, 3)
            starts = without.starts(self.records, start)
            null, place = self._fit(without, starts[::2]), without.phi.size
            # The null can mimic transients with a huge σ, and stay there: so start afresh too.
            fresh = [np.insert(starts[0], place, -1.0)] if shape else []
            full = self._fit(
                replace(without, phi=self._survival(_NEW)),
                [np.insert(_inside(null.point), place, 0.0), *fresh],
            )
            if shape and full.value < null.value - 2:  # Make sure that the null was at its best.
                null = min(
                    null,
                    self._fit(without, [np.delete(full.point, place), *starts[1::2]]),
                    key=lambda fit: fit.value,
                )
            self._with_new[shape] = null, full
        return self._with_new[shape]

    @cached_property
    def _start(self) -> tuple[Floats, Floats]:
        """Logit φ and p. They vary with time only as far as the data can bear it."""
        counts = occasion_counts(self.records)
        by_time = fit_time_dependent(counts)
        phi, p = logit(np.clip(by_time.phi[0], 0.2, 0.9)), logit(np.clip(by_time.p[0], 0.05, 0.85))
        by_time_aic = 2 * (by_time.npar - by_time.log_probabilities(self.records) @ self.records.counts)
        if not self.allowances.age or counts.recaptured.sum() < _MANY_RECAPTURES * len(p):
            constant = self._fit(self._model(free_rates(), free_rates()), [np.array([1.0, 0.0])])
            if constant.aic <= by_time_aic:
                return _inside(constant.point[:1]), _inside(constant.point[1:])

        # Poorly known φ(t) pile up at 1. An effect of age lifts that limit, and so seems real when it is not.
        fewer = [self._by_period(np.full(n, 1.5), p) for n in _PERIODS if 2 * n <= len(phi)]
        best = min(fewer, key=lambda fit: fit.aic, default=None)
        if best is None or best.aic > (self._by_period(phi, p).aic if self.allowances.age else by_time_aic):
            return phi, p
        by_period, by_occasion = best.model.split(_inside(best.point)).values()
        return by_period, by_occasion[: len(p)]

    def _by_period(self, phi: Floats, p: Floats) -> _Fit:
        """From these starts: a φ for each period, and a p for each occasion."""
        model = self._model(self._rate(len(phi), None), self._capture(len(p)))
        return self._fit(model, [np.concatenate([phi, p, np.zeros(model.p.size - len(p))])])

    def _capture(self, periods: int) -> Predictor:
        return self._rate(periods, _CLASSES if self.allowances.age else None)

    def _survival(self, by_age: Floats | None) -> Predictor:
        return self._rate(len(self._start[0]), by_age)

    def _rate(self, periods: int, by_age: Floats | None) -> Predictor:
        """A logit for each of so many runs of intervals, plus these columns."""
        intervals = 1 if periods == 1 else self.records.n_occasions - 1
        period = np.arange(intervals) * periods // intervals
        if by_age is None:
            return replace(free_rates(1, intervals), row_at=period.reshape(1, -1, 1, 1), size=periods)
        layout = open_layout(self.records.n_occasions).reading(("cohort", "interval"), self.records)
        places, ages = layout.places(), len(by_age)
        row_at = np.zeros(layout.shape, dtype=np.int64)
        age = np.minimum(places["interval"] - places["cohort"], ages - 1)
        row_at[layout.possible()] = period[np.minimum(places["interval"], intervals - 1)] * ages + age
        matrix = np.hstack([np.repeat(np.eye(periods), ages, axis=0), np.tile(by_age, (periods, 1))])
        return Predictor(layout, row_at, matrix.shape[1], matrix)

    def _fit(self, model: CJSModel, starts: list[Floats]) -> _Fit:
        from ucarepy.models.segments.likelihood import OpenLikelihood  # Imports scipy.sparse.

        mode = climb(OpenLikelihood(self.records, model), starts, tolerance=ROUGH)
        return _Fit(model, mode.point, mode.value)


def _busiest_stretch(records: Records) -> Records:
    """The animals marked in the run of occasions with the most captures, over that run."""
    if records.n_occasions <= _MOST_OCCASIONS:
        return records
    start = int(np.convolve(records.caught()[0], np.ones(_MOST_OCCASIONS), "valid").argmax())
    end = start + _MOST_OCCASIONS
    kept = records.take((start <= records.first) & (records.first < end))
    if not kept.reencounters.any():
        return records
    return replace(kept, codes=kept.codes[:, start:end], lost=kept.lost & (kept.last < end)).merged()


def _inside(point: Floats) -> Floats:
    return np.clip(point, -4, 4)


def _signed_root(null: _Fit, full: _Fit, effect: float) -> float:
    return float(np.sign(effect) * np.sqrt(max(0.0, 2 * (null.value - full.value))))
