"""The fits by which a screening or a failed check chooses among many related models.

Each starts from a neighbour. A weak ridge keeps the estimates off their boundaries, so that every one has an
error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ucarepy.arrays import Floats, distinct_rows
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.family import Family, Fit
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import Prior, jacobian
from ucarepy.models.core.optimise import climb
from ucarepy.models.core.random_effects import Spreads, prior_of
from ucarepy.models.core.warm_start import warm_start

_RIDGE = 0.05
"""On the squared distance of each logit from its rate's mean: a prior whose standard deviation is 4.5."""
_RIDGE_ON_MEAN = 0.002
_TIE = 2.0
"""On the squared step in logit φ into the last interval. If p is by time too, nothing else fixes that φ."""
_HELD = 1e7
"""The precision that holds a parameter where it is."""
_TOLERANCE = 1e-4
_RATES = ("phi", "p", "r", "f", "fidelity")


@dataclass(eq=False)
class QuickFit:
    likelihood: Likelihood
    ridge: Floats
    point: Floats
    m2logl: float = np.inf
    """With the penalty. It is infinite if no maximum was reached."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @cached_property
    def size(self) -> int:
        """The parameters that bear on its animals."""
        return sum(each.size_among(self.likelihood.records) for each in self.model.predictors.values())

    @cached_property
    def covariance(self) -> Floats:
        curvature, axes = np.linalg.eigh(self.likelihood.hessian(self.point) + self.ridge)
        return np.asarray((axes / np.maximum(np.abs(curvature), _RIDGE_ON_MEAN)) @ axes.T)

    def errors(self, function: Callable[[Floats], Floats]) -> Floats:
        slopes = jacobian(function, self.point)
        return np.asarray(np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=1)))

    def descend(self, start: Floats, held: int | None = None) -> tuple[Floats, float]:
        """To the maximum, with one parameter held if need be. Gives it, and its -2logL."""
        centre, holding = self.model.first_guess(), np.diag(_HELD * (np.arange(len(start)) == held))
        ridge = Prior(self.ridge, centre)
        mean = np.linalg.solve(self.ridge + holding, self.ridge @ centre + holding @ start)
        mode = climb(self.likelihood, [start], Prior(self.ridge + holding, mean), _TOLERANCE)
        point = np.where(holding.diagonal() > 0, start, mode.point)
        return point, mode.m2logl + 2 * ridge(mode.point)[0] if mode.converged else np.inf


def quick_fit(
    family: Family[Any, Any],
    records: Records,
    model: Model,
    near: QuickFit | Fit | None = None,
    spreads: Spreads | None = None,
) -> QuickFit:
    """`spreads` are the SDs of its random effects of time, if it has any."""
    records, ridge = model.merging(records), _ridge(model, records)
    if prior := prior_of(model, spreads or {}):
        ridge = ridge + prior.precision
    start = warm_start(model, records, near.model, near.point) if near else model.first_guess()
    fit = QuickFit(family.likelihood(records, model.coarse(records.n_occasions)), ridge, start)
    fit.point, fit.m2logl = fit.descend(start)
    return fit


def _ridge(model: Model, records: Records) -> Floats:
    blocks = []
    for name, predictor in model.predictors.items():
        level = predictor.everywhere(1.0)
        on_mean = np.outer(level, level) / (level @ level)
        is_rate = name in _RATES  # Survival per day is far from a logit of 0.
        blocks.append(
            _RIDGE * np.eye(predictor.size) - is_rate * (_RIDGE - _RIDGE_ON_MEAN / predictor.size) * on_mean
        )
    ridge, phi = block_diag(*blocks), model.predictors.get("phi")
    if phi and records.dead is None and is_by_time(phi) and is_by_time(model.predictors["p"]):
        earliest = records.take(np.argsort(records.first, kind="stable"))
        animals = places_of(
            earliest.take(distinct_rows([earliest.group, earliest.first_state], len(records))[0])
        )
        last = records.n_occasions - 2
        animals = {name: values[animals["cohort"] < last - 1] for name, values in animals.items()}
        now, before = (animals | {"interval": np.full_like(animals["group"], t)} for t in (last, last - 1))
        step = phi.matrix_at(now) - phi.matrix_at(before) if len(now["group"]) else np.zeros((1, phi.size))
        step = np.unique(step.round(9), axis=0)
        ridge[model.places["phi"], model.places["phi"]] += _TIE * step.T @ step
    return np.asarray(ridge)


def is_by_time(predictor: Predictor) -> bool:
    """Other than through age."""
    variables = predictor.formula.variables.values() if predictor.formula else ()
    return (
        any(each.shown_as == "occasion" for each in variables)
        and sum("[T." in term for term in predictor.terms) > 1
    )
