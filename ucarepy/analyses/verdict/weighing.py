"""Bayesian model averaging over the causes of misfit. The numbered steps are those of docs/verdict.md.

Sources: Kass and Raftery (1995) for Laplace's approximation, and Madigan and Raftery (1994) for the search.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucarepy.analyses.verdict.forms import Coefficient, Context, Form, with_terms
from ucarepy.arrays import Floats
from ucarepy.models.core.design.joined import Joined, as_written
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.family import Family
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import Prior
from ucarepy.models.core.optimise import Evidence, Mode, climb
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study

WINDOW, MOST_OPENED = 20, 12
"""A model's neighbours are fitted unless the best has so many times its weight; but of so many at most."""
NEGLIGIBLE = 0.004
"""A model with less weight is left out of the averages, and forgotten but for its evidence and estimates."""
_TOLERANCE = 0.005
"""Of a fit, in log-likelihood. No weight could show a smaller error."""

Choice = frozenset[tuple[str, Form]]
"""A model: at most one form of each cause, with the cause's name."""
NO_CAUSE: Choice = frozenset()
Key = tuple[str, Coefficient | None]
"""A rate, and some of its parameters: those of a coefficient, or else the frame's own."""


class FitError(Exception):
    """A model reached no maximum, so no probability can be trusted."""


@dataclass(frozen=True)
class Frame:
    """What every model has."""

    request: Request
    """The model to which coefficients are added."""
    advised: Request
    """The same with those of the frame, as `fit` would be asked for it."""
    priors: Callable[[Model, str], tuple[Floats, Floats]]
    """The means and SDs of the parameters that `request` gives a rate."""
    coefficients: Sequence[Coefficient] = ()
    spreads: Mapping[Coefficient, float] = field(default_factory=dict)
    """The SDs that were estimated."""
    unit: float = 1.0
    """The length of time to which its survival applies."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One model, fitted."""

    choice: Choice
    mode: Mode[Likelihood]
    places: Mapping[Key, slice]
    predictors: Mapping[Key, Predictor]

    @property
    def estimates(self) -> dict[Key, Floats]:
        return {key: self.mode.point[place] for key, place in self.places.items()}

    @cached_property
    def _gradient(self) -> Floats:
        return self.mode.objective(self.mode.point)[1]

    def spread_of(self, slopes: Floats) -> Floats:
        """The covariance of the parameters with quantities that have these slopes, a column for each.

        The information is rough, so it is scaled to the observed Hessian in the direction of the first.
        """
        objective, point = self.mode.objective, self.mode.point
        spread = np.linalg.solve(self.mode.information, slopes.T)
        if not (variance := float(slopes[0] @ spread[:, 0])) > 0:
            return np.asarray(spread)
        step = 0.01 * spread[:, 0] / variance**0.5
        curvature = step @ (objective(point + step)[1] - self._gradient) / 0.01**2
        return np.asarray(spread / np.clip(curvature, 0.25, 4))


class Weighing:
    def __init__(
        self,
        family: Family[Any, Any],
        context: Context,
        frame: Frame,
        odds: Mapping[str, Mapping[Form, float]],
        c_hat: float = 1.0,
    ) -> None:
        """`odds` has the prior odds of each form of each cause."""
        self.family, self.context, self.frame, self.c_hat = family, context, frame, c_hat
        self._studies: dict[frozenset[str], Study] = {frozenset(): context.study}
        self._parts: dict[tuple[Study, Coefficient], Predictor] = {}
        self._joined: dict[tuple[Predictor, ...], Predictor] = {}
        self._fitted: dict[Choice, Trial] = {}
        self._estimates: dict[Choice, Mapping[Key, Floats]] = {}
        self.weighed: dict[Choice, Evidence] = {}
        self.odds = {name: dict(forms) for name, forms in odds.items()}

    # 2. A model.

    def study_of(self, choice: Choice) -> Study:
        """Animals are told apart only by the columns that a model uses."""
        splits = {form.split.column: form.split for _, form in choice if form.split and form.split.column}
        if (key := frozenset(splits)) not in self._studies:
            study = self.context.study
            naming = with_terms(study.request, "p", [splits[name].advised for name in sorted(splits)])
            self._studies[key] = self.family.study(study.histories, naming)
        return self._studies[key]

    def _part(self, study: Study, own: Predictor, coefficient: Coefficient) -> Predictor:
        assert own.formula
        if (study, coefficient) not in self._parts:
            formula = own.formula.beside(self.context.weighed(coefficient))
            self._parts[study, coefficient] = as_written(formula, study.records)
        return self._parts[study, coefficient]

    def _built(self, choice: Choice) -> tuple[Model, dict[Key, Predictor], dict[Key, tuple[Floats, Floats]]]:
        """The model, its predictors in the order of their parameters, and their priors."""
        study, forms, request = self.study_of(choice), self.forms_in(choice), self.frame.request
        coefficients = [*self.frame.coefficients, *(each for form in forms for each in form.coefficients)]
        for form in forms:
            request = replace(request, **dict(form.options))
        of_parts: dict[str, Any] = {
            each.rate: Parsed.of() for each in coefficients if each.rate in ("tau", "sigma")
        }
        request = replace(
            request, **{name: getattr(request, name) or each for name, each in of_parts.items()}
        )
        model, joined = self.family.model(study, request), {}
        parts: dict[Key, Predictor] = {}
        priors: dict[Key, tuple[Floats, Floats]] = {}
        for rate, own in model.predictors.items():
            added = list(dict.fromkeys(each for each in coefficients if each.rate == rate))
            mean = next((each for each in reversed(added) if each.is_the_mean), None)
            pieces = {(rate, mean): own}
            pieces |= {(rate, each): self._part(study, own, each) for each in added if not each.is_the_mean}
            for (_, each), piece in pieces.items():
                if each is None:
                    priors[rate, each] = self.frame.priors(model, rate)
                else:
                    sd = self.frame.spreads.get(each, each.sd)
                    priors[rate, each] = np.full(piece.size, each.mean), np.full(piece.size, sd)
            if added and own.formula:
                if (key := tuple(pieces.values())) not in self._joined:
                    self._joined[key] = Joined.of(key, study.records)
                joined[rate] = self._joined[key]
            parts |= pieces
        model = model.with_predictors(joined).coarse(study.records.n_occasions)
        if self.frame.unit != 1:
            in_units: dict[str, Any] = {"intervals": np.array(self.context.intervals) / self.frame.unit}
            model = replace(model, **in_units)
        return model, parts, priors

    def size(self, choice: Choice) -> int:
        return self._built(choice)[0].size

    def forms_in(self, choice: Choice) -> list[Form]:
        """In the order of their causes."""
        return [form for name in self.odds for cause, form in choice if cause == name]

    def request(self, choice: Choice) -> Request:
        return self.context.advised(self.frame.advised, self.forms_in(choice))

    def fit(self, choice: Choice, near: Choice = NO_CAUSE) -> Trial:
        """From the estimates of a model that has been fitted."""
        if choice not in self._fitted:
            trial = self.fit_afresh(choice, self._estimates.get(choice) or self._estimates.get(near, {}))
            self._fitted[choice], self._estimates[choice] = trial, trial.estimates
        return self._fitted[choice]

    def fit_afresh(self, choice: Choice, near: Mapping[Key, Floats]) -> Trial:
        model, parts, priors = self._built(choice)
        means, sds = (np.concatenate(each) for each in zip(*priors.values(), strict=True))
        ends = np.cumsum([each.size for each in parts.values()]).tolist()
        places = {key: slice(end - parts[key].size, end) for key, end in zip(parts, ends, strict=True)}
        start = np.concatenate([near.get(key, mean) for key, (mean, _) in priors.items()])
        likelihood = self.family.likelihood(model.merging(self.study_of(choice).records), model)
        for each in (start, means):
            if (mode := climb(likelihood, [each], Prior.independent(sds, means), _TOLERANCE)).converged:
                return Trial(choice, mode, places, parts)
        raise FitError

    # 3. Its weight.

    def log_weight(self, choice: Choice) -> float:
        odds = sum(np.log(self.odds[name][form]) for name, form in choice)
        return float(self.weighed[choice].log(self.c_hat) + odds)

    @property
    def weights(self) -> dict[Choice, float]:
        """Weightiest first. They add up to 1."""
        logs = {each: self.log_weight(each) for each in self.weighed}
        order = sorted(logs, key=logs.__getitem__, reverse=True)
        weights = np.exp([logs[each] - logs[order[0]] for each in order])
        return dict(zip(order, (weights / weights.sum()).tolist(), strict=True))

    # 4. The search.

    def search(self, near: Mapping[Key, Floats] | None = None) -> None:
        """Forms by group or by a column are many, so they are tried only on a model that stays the best."""
        self._estimates[NO_CAUSE], opened, split = near or {}, set[Choice](), set[Choice]()
        self._weigh(NO_CAUSE, NO_CAUSE)
        while True:
            weights = self.weights
            best = next(iter(weights))
            waiting = [
                each for each in weights if each not in opened and weights[each] >= weights[best] / WINDOW
            ]
            if best in opened and best not in split:
                split.add(choice := best)
            elif waiting and (len(opened) < MOST_OPENED or best in waiting):
                opened.add(choice := waiting[0])
            else:
                return
            for other in self._neighbours(choice, with_splits=choice in split):
                if other not in self.weighed:
                    self._weigh(other, choice)

    def _weigh(self, choice: Choice, near: Choice) -> None:
        self.weighed[choice] = self.fit(choice, near).mode.evidence()
        least = max(map(self.log_weight, self._fitted)) + np.log(NEGLIGIBLE)
        self._fitted = {each: trial for each, trial in self._fitted.items() if self.log_weight(each) > least}

    def _neighbours(self, choice: Choice, with_splits: bool) -> Iterator[Choice]:
        """With a form added, dropped or swapped."""
        for name, forms in self.odds.items():
            rest = without(choice, name)
            yield rest
            yield from (rest | {(name, form)} for form in forms if with_splits or not form.split)

    # 5. The probabilities.

    def probability(self, *names: str) -> float:
        """That any of these causes is there."""
        return min(
            1.0, sum(weight for choice, weight in self.weights.items() if causes_of(choice) & {*names})
        )


def causes_of(choice: Choice) -> set[str]:
    return {name for name, _ in choice}


def without(choice: Choice, *names: str) -> Choice:
    return frozenset(each for each in choice if each[0] not in names)
