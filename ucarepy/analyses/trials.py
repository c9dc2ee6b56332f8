"""Quick fits of a frame with some forms added, by which a screening or a failed check chooses a model."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.overdispersion import LARGE_C_HAT
from ucarepy.analyses.quick import QuickFit, quick_fit
from ucarepy.analyses.remedies import Form
from ucarepy.analyses.survival import MeanSurvival, mean_survival
from ucarepy.arrays import Floats
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.estimates import aicc
from ucarepy.models.core.family import Family
from ucarepy.models.core.random_effects import Spreads
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.family import Multistate

_MOST_STEPS = 35_000
"""Intervals followed, over the distinct histories, times the states. A larger study is sampled."""
_MOST_WORK = 9e6
"""Those steps times the parameters. A larger model would take too long."""
_MOST_ANIMALS = 200_000
"""For ĉ, each is drawn."""
_FEWEST_RECAPTURES = 5
HANDFUL = 3
"""So few animals may be errors of typing."""
_LEAST_LEFT = 0.25
"""Of a likelihood ratio, without them."""


@dataclass(frozen=True)
class Choice:
    frame: Request
    forms: frozenset[tuple[str, Form]] = frozenset()

    @property
    def causes(self) -> dict[str, Form]:
        """In the order of the registry, after any forms that are for no cause."""
        forms = dict(self.forms)
        return {name: forms[name] for name in (*sorted(forms.keys() - CAUSES), *CAUSES) if name in forms}

    @property
    def request(self) -> Request:
        return reduce(lambda request, form: form.added_to(request), self.causes.values(), self.frame)

    def without(self, cause: str) -> "Choice":
        return replace(self, forms=frozenset(each for each in self.forms if each[0] != cause))

    def adding(self, cause: str, form: Form) -> "Choice":
        return replace(self, forms=self.without(cause).forms | {(cause, form)})


class Trials:
    def __init__(
        self, family: Family[Any, Any], study: Study, c_hat: float, is_sampled: bool = False
    ) -> None:
        self.spreads: Spreads = {}
        self.family, self.study, self.c_hat, self.is_sampled = family, study, c_hat, is_sampled
        self.most_parameters = _MOST_WORK / _steps(study.records, len(study.histories.states))
        self.met_too_large = False
        self._fits: dict[Request, QuickFit | None] = {}
        self._survival: dict[tuple[Request, bool], MeanSurvival] = {}

    @classmethod
    def on_a_sample(cls, histories: Histories, request: Request, c_hat: float, seed: int) -> "Trials":
        """Of all the animals, unless they are many. `request` names every column that a model may use."""
        states = len(histories.states)
        family: Family[Any, Any] = Multistate() if states > 1 else CJS()
        study, rng = family.study(histories, request), np.random.default_rng(seed)
        records = study.records
        while (
            excess := max(_steps(records, states) / _MOST_STEPS, records.counts.sum() / _MOST_ANIMALS)
        ) > 1:
            counts = rng.binomial(records.counts, 0.9 / excess)
            records = replace(records, counts=counts).take(counts > 0)
        return cls(family, replace(study, records=records), c_hat, records is not study.records)

    def start_from(self, choice: Choice, own: QuickFit, is_of_this_study: bool) -> None:
        """From a fit of this model, perhaps to the same animals told apart by fewer columns."""
        model = self.family.model(self.study, choice.request)
        self._fits[choice.request] = (
            own if is_of_this_study else quick_fit(self.family, self.study.records, model, own, self.spreads)
        )

    def size(self, choice: Choice) -> int:
        """Its parameters; 0 if it cannot be built for these data."""
        try:
            return int(self.family.model(self.study, choice.request).size)
        except InputError:
            return 0

    @property
    def can_fit(self) -> bool:
        records = self.study.records
        return bool(
            records.by_group(records.reencounters).sum() >= _FEWEST_RECAPTURES and records.n_occasions > 2
        )

    def fit(self, choice: Choice, near: Choice | None = None) -> QuickFit | None:
        """None if the model is too large, cannot be built for these data, or reaches no maximum."""
        request = choice.request
        if request not in self._fits:
            self._fits[request] = None
            with suppress(InputError), np.errstate(all="ignore"):
                model = self.family.model(self.study, request)
                self.met_too_large |= model.size > self.most_parameters
                if model.size <= self.most_parameters:
                    start = self.fit(near) if near else None
                    fit = quick_fit(self.family, self.study.records, model, start, self.spreads)
                    self._fits[request] = fit if np.isfinite(fit.m2logl) else None
        return self._fits[request]

    def qaic(self, choice: Choice, near: Choice | None = None, c_hat: float | None = None) -> float:
        """With the correction for small samples."""
        if (fit := self.fit(choice, near)) is None:
            return np.inf
        value = aicc(fit.m2logl / (c_hat or self.c_hat), fit.size, fit.likelihood.sample_size)
        return np.inf if value is None else value

    def p_value(self, simpler: Choice, richer: Choice) -> float | None:
        """Of the likelihood ratio. One of the two must have been fitted. None if it cannot be made."""
        is_adding = simpler.request in self._fits
        less, more = (
            (self.fit(simpler), self.fit(richer, simpler))
            if is_adding
            else (self.fit(simpler, richer), self.fit(richer))
        )
        if less is None or more is None or (df := more.size - less.size) <= 0:
            return None
        ratio = max(0.0, less.m2logl - more.m2logl) / self.c_hat
        is_on_bound = "sigma" in more.model.places and "sigma" not in less.model.places
        return chi2_tail(ratio, df) / (2 if is_on_bound else 1)

    def rests_on_a_handful(self, simpler: Choice, richer: Choice) -> bool:
        """Whether the likelihood ratio, beyond its df, goes with the few animals that gain most by it."""
        records, fits = self.study.records, [fit for fit in map(self.fit, (simpler, richer)) if fit]
        less, more = (
            self.family.likelihood(records, fit.model).log_probabilities(fit.point)[0] for fit in fits
        )
        order, counts = np.argsort(less - more), records.counts.copy()
        counts[order] = np.clip(np.cumsum(counts[order]) - HANDFUL, 0, counts[order])
        df = fits[1].size - fits[0].size
        ratio, others = fits[0].m2logl - fits[1].m2logl - df, replace(records, counts=counts).take(counts > 0)
        if 2 * (more - less) @ (records.counts - counts) < _LEAST_LEFT * ratio:
            return False
        refits = [replace(fit, likelihood=self.family.likelihood(others, fit.model)) for fit in fits]
        without, with_it = (fit.descend(fit.point)[1] for fit in refits)
        return bool(without - with_it - df < _LEAST_LEFT * ratio)

    def survival(self, choice: Choice, with_slopes: bool = True) -> MeanSurvival:
        key, fit = (choice.request, with_slopes), self.fit(choice)
        assert fit
        if key not in self._survival:
            self._survival[key] = self.survival_at(fit, fit.point, with_slopes)
        return self._survival[key]

    def survival_at(self, fit: QuickFit, point: Floats, with_slopes: bool = False) -> MeanSurvival:
        return mean_survival(fit.likelihood, point, with_slopes)


def _steps(records: Records, states: int) -> float:
    ends = records.last + 1 if states == 1 else records.n_occasions
    return float((ends - records.first).sum() * states)


def c_hat_to_choose_by(c_hat: float | None) -> float:
    """A larger ĉ comes from structure that the model lacks, and would keep the model from taking it in."""
    return min(max(c_hat or 1.0, 1.0), LARGE_C_HAT)
