"""Quick fits of many related models, for choosing among them and averaging over them.

Each starts from a neighbour, whose coefficients and curvature carry over by the names of their terms. A weak
ridge keeps the estimates off their boundaries, so that every one has an error.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from ucarepy.arrays import Bools, Floats, distinct_rows
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import places_of
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.family import Family
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.optimise import BOUND, jacobian

_RIDGE = 0.05
"""On the squared distance of each logit from its rate's mean: a prior whose standard deviation is 4.5."""
_RIDGE_ON_MEAN = 0.002
_TIE = 2.0
"""On the squared step in logit φ into the last interval. If p is by time too, nothing else fixes that φ."""
_LEAST_CURVATURE = 0.1
_LEAST_SIGMA = 0.4
"""At a start. σ would never leave 0."""
_FAR_ABOVE = 3.5
"""The first guess of logit φ. That is a survival of about 0.99 over an interval."""
_MOST_STEPS = 200
_RATES = ("phi", "p", "r", "f", "fidelity")

Term = tuple[str, str]
"""A rate or part, and one of its coefficients."""


@dataclass(eq=False)
class QuickFit:
    likelihood: Likelihood
    ridge: Floats
    point: Floats
    m2logl: float = np.inf
    """With the penalty. It is infinite if no maximum was reached."""
    curvature: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """The Hessian of minus the log-likelihood: rough, until the covariance is asked for."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @cached_property
    def size(self) -> int:
        """The parameters that bear on its animals."""
        return sum(each.size_among(self.likelihood.records) for each in self.model.predictors.values())

    def objective(self, parameters: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood(parameters)
        pull = self.ridge @ parameters
        return value + float(parameters @ pull) / 2, gradient + pull

    def bend(self, directions: Floats) -> Floats:
        """The Hessian times each column."""
        here, lengths = self.likelihood(self.point)[1], 1e-6 / np.linalg.norm(directions, axis=0)
        moved = [self.likelihood(self.point + step)[1] for step in (directions * lengths).T]
        return np.asarray((np.array(moved) - here).T / lengths)

    @cached_property
    def covariance(self) -> Floats:
        self.curvature = self.bend(np.eye(self.model.size))
        axes = _unit_axes(self.curvature + self.ridge, _RIDGE_ON_MEAN)
        return axes @ axes.T

    def errors(self, function: Callable[[Floats], Floats]) -> Floats:
        slopes = jacobian(function, self.point)
        return np.asarray(np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=1)))

    def descend(self, start: Floats, held: int | None = None) -> tuple[Floats, float]:
        """To the maximum, with one parameter held if need be. Gives it, and its -2logL."""
        free = np.flatnonzero(np.arange(len(start)) != held)
        axes = np.zeros((len(start), len(free)))
        axes[free] = _unit_axes((self.curvature + self.ridge)[np.ix_(free, free)], _LEAST_CURVATURE)

        def along_axes(steps: Floats) -> tuple[float, Floats]:
            value, gradient = self.objective(np.clip(start + axes @ steps, -BOUND, BOUND))
            return value, gradient @ axes

        options: Any = {"ftol": 1e-13, "gtol": 0.01, "maxiter": _MOST_STEPS, "maxcor": 30}
        result = minimize(along_axes, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options)
        is_maximum = np.isfinite(result.fun) and np.abs(result.jac).max() < 0.2
        return np.clip(start + axes @ result.x, -BOUND, BOUND), 2 * float(
            result.fun
        ) if is_maximum else np.inf


def _unit_axes(hessian: Floats, least: float) -> Floats:
    """Columns along each of which the curvature is 1."""
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    return np.asarray(axes / np.sqrt(np.maximum(np.abs(curvature), least)))


def quick_fit(
    family: Family[Any, Any],
    records: Records,
    model: Model,
    near: QuickFit | None = None,
    start: Floats | None = None,
) -> QuickFit:
    likelihood = family.likelihood(model.merging(records), model.coarse(records.n_occasions), by_group=True)
    fit = QuickFit(likelihood, _ridge(model, records), model.first_guess() if start is None else start)
    terms, to_terms = _terms(model)
    basis, known = np.linalg.inv(to_terms), np.zeros(model.size, dtype=bool)
    by_terms = np.zeros((model.size, model.size))
    if near:
        known, fit.point, shared = _carried_over(near, fit)
        by_terms[np.ix_(known, known)] = shared
    if not known.all():
        by_terms[:, ~known] = basis.T @ fit.bend(np.asarray(basis[:, ~known]))
        by_terms[~known] = by_terms[:, ~known].T
    fit.curvature = to_terms.T @ by_terms @ to_terms
    fit.point, fit.m2logl = fit.descend(fit.point)
    if np.isinf(fit.m2logl):  # The start was too far off for its curvature to be a guide.
        fit.curvature = fit.bend(np.eye(len(terms)))
        fit.point, fit.m2logl = fit.descend(fit.point)
    return _off_the_boundary(fit) if near and "phi" in model.places else fit


def _off_the_boundary(fit: QuickFit) -> QuickFit:
    """Near a survival of 1 the likelihood is so flat that a fit which starts there stays. So start again."""
    place, start = fit.model.places["phi"], fit.point.copy()
    start[place] = fit.model.first_guess()[place]
    if np.median(fit.model.predictors["phi"].logits(fit.point[place] - start[place])) < _FAR_ABOVE:
        return fit
    again = QuickFit(fit.likelihood, fit.ridge, start)
    again.curvature = again.bend(np.eye(len(start)))
    again.point, again.m2logl = again.descend(start)
    return again if again.m2logl < fit.m2logl else fit


def _terms(model: Model) -> tuple[list[Term], Floats]:
    """The coefficients, and the matrix that gives them from the parameters."""
    terms = [
        (name, term)
        for name, each in model.predictors.items()
        for term in each.terms or ["Intercept", *map(str, range(1, each.size))]
    ]
    return terms, block_diag(*(each.coefficients(np.eye(each.size)) for each in model.predictors.values()))


def _carried_over(near: QuickFit, fit: QuickFit) -> tuple[Bools, Floats, Floats]:
    """Which terms the neighbour has too; the start; and the Hessian in those terms."""
    (old_terms, old_map), (terms, to_terms) = _terms(near.model), _terms(fit.model)
    place = {term: i for i, term in enumerate(old_terms)}
    known, shared = (
        np.array([term in place for term in terms]),
        [place[term] for term in terms if term in place],
    )
    basis, values = np.linalg.inv(old_map), old_map @ near.point
    hessian, ridge = (basis.T @ each @ basis for each in (near.curvature, near.ridge))
    # Where terms are dropped, the others make up for them as the curvature says.
    axes = _unit_axes((hessian + ridge)[np.ix_(shared, shared)], 1e-6)
    starts = []
    for own in (values[shared], axes @ (axes.T @ ((hessian + ridge) @ values)[shared])):
        coefficients = to_terms @ fit.point * [name not in near.model.places for name, _ in terms]
        coefficients[known] = own
        start = np.clip(np.linalg.solve(to_terms, coefficients), -15, 15)
        if "sigma" in fit.model.places and fit.model.predictors["sigma"].is_saturated:
            sigmas = start[fit.model.places["sigma"]]
            sigmas[:] = np.maximum(np.abs(sigmas), _LEAST_SIGMA)
        starts.append(start)
        if len(shared) == len(old_terms):
            break
    start = min(starts, key=lambda each: fit.objective(each)[0]) if len(starts) > 1 else starts[0]
    return known, start, hessian[np.ix_(shared, shared)]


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
