"""The N to quote: its median over the models weighed, and what each cause does to it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ucarepy.analyses.abundance.series import Series, census_of, posterior_figures, series_of
from ucarepy.analyses.verdict.advice import Judged
from ucarepy.analyses.verdict.cause import Cause
from ucarepy.analyses.verdict.effects import Effects
from ucarepy.analyses.verdict.sizes import Function
from ucarepy.analyses.verdict.weighing import Choice, causes_of, without
from ucarepy.arrays import Floats
from ucarepy.models.core.objective import jacobian

_NEGLIGIBLE = 0.01
_UNBOUNDED = 2.0
"""A cause that could treble N has no largest shift worth giving."""


@dataclass(frozen=True)
class Shift:
    """What allowing for a cause does to N, as a share of N without it."""

    cause: str
    is_in_model: bool
    shift: float | None
    largest_shift: float | None
    """The size of the largest such change, as the effect runs over its interval."""
    probability: float | None = None


class Counting:
    def __init__(self, judged: Judged, effects: Effects) -> None:
        self._judged, self._weighing, self._effects = judged, judged.weighing, effects
        self._series = cache(self._series_under)

    def counted(self, choice: Choice) -> Choice:
        """With each cause in the form that says who is counted: only τ tells transients from residents."""
        records, forms = self._weighing.context.study.records, dict(choice)
        for cause in (each for each in self._judged.causes if each.name in forms):
            if (
                cause.for_abundance
                and records.is_new.any()
                and self._effects.size_under(cause, choice).values[0] > 0
            ):
                split = forms[cause.name].split
                forms[cause.name] = cause.for_abundance.by(split) if split else cause.for_abundance
        return self._weighing.fit(frozenset(forms.items()), choice).choice

    def _series_under(self, choice: Choice) -> Series:
        trial = self._weighing.fit(choice, self._judged.advised)

        def errors(function: Function) -> Floats:
            slopes = jacobian(function, trial.mode.point)
            spread = trial.spread_of(np.vstack([slopes.mean(axis=0), slopes]))[:, 1:]
            return np.asarray(np.sqrt(np.einsum("kp,pk->k", slopes, spread)))

        animals = self._weighing.study_of(choice).animals.records
        return series_of(trial.mode.likelihood, trial.mode.point, errors, animals, has_priors=True)

    @property
    def is_bound(self) -> bool:
        return self._series(self.counted(self._judged.advised)).is_bound

    def quoted(self, c_hat: float) -> Floats:
        """N, and its lower and upper limits."""
        weights = {self._judged.advised: _NEGLIGIBLE**2}
        weights |= {
            choice: weight for choice, weight in self._effects.weights.items() if weight > _NEGLIGIBLE
        }
        series = [self._series(self.counted(each)) for each in weights]
        return posterior_figures(series, np.array([*weights.values()]), c_hat)

    def shift(self, cause: Cause) -> Shift:
        is_in, weighing = cause.name in causes_of(self._judged.advised), self._weighing
        choice = self.counted(
            self._judged.advised if is_in else next(iter(self._effects.with_cause(cause.name)))
        )
        with_it, before = self._series(choice), self._series(without(choice, cause.name))
        census = census_of(weighing.fit(choice).mode.likelihood, weighing.study_of(choice).animals.records)
        with np.errstate(all="ignore"):
            ends = [
                np.log(census.sizes(at)[0])
                for at in self._effects.size_under(cause, choice).ends(0, weighing.c_hat)
            ]
            changes = np.array([before.growth_to(each) for each in (with_it.log_size[0], *ends)])
        is_open = with_it.is_bound or not np.abs(changes).max() < _UNBOUNDED
        return Shift(
            cause.name,
            is_in,
            None if np.isnan(changes[0]) else float(changes[0]),
            None if is_open else float(np.abs(changes).max()),
            weighing.probability(cause.name),
        )
