"""How well the data fix any function of a model's parameters, on a ridge and at a boundary too.

Errors are by the delta method from the Hessian. But the Hessian is flat along a ridge and beyond a boundary,
and so takes the rates there for known. Such a model is fitted again with half a success and half a failure
added to each of those rates, which is Jeffreys' prior. That shows what else moves with them:

- The *steadied* fit lies inside every boundary and in the middle of every ridge. Where its interval reaches
  clearly further than the Hessian's, that limit is taken: for one rate at a boundary it is near the profile
  likelihood's. A rate for which it reaches far further rests on the boundary, and has no interval.
- With the prior moved far to either side, the fit runs to the *ends* of the ridges. What moves far between
  them is confounded. What hardly moves has an interval that spans both ends. A mean is then given as it is
  in the middle; a rate stays at the maximum that was found, so that the rates agree with one another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats, divide
from ucarepy.contingency.tails import Z95
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, FIXED, Estimate, Quantity
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.objective import Objective, Penalised, jacobian
from ucarepy.models.core.optimise import ROUGH, climb
from ucarepy.models.core.optimum import Optimum

Function = Callable[[Floats], Floats]

_CLEARLY_FURTHER = 1.25
"""The prior also stirs the rates that no boundary bears on. Those keep the Hessian's errors, as in MARK."""
_FAR_FURTHER = 3.0
"""The likelihood is then too lopsided for any such interval to be trusted."""
_HARDLY_MOVES = 1.0
"""In logits, from one end of a ridge to the other."""
_TAKES_PART = 0.2
"""In a flat direction: the share of the move of the parameter that moves most."""
_TO_THE_END, _NEARBY = 15.0, 4.0
"""In logits."""
_BARELY = 0.03
"""A parameter that moves less under the prior keeps its curvature."""
_FAR_OUT, _VAGUE = 6.0, 3.0
"""A logit so far from 0, with so large an error, is on its boundary."""
_NO_SIZE = 0.02
"""So is a smaller σ."""
_NO_SLOPE = 1e-7
"""What rounding leaves of a slope of 0."""


@dataclass(frozen=True)
class Errors:
    values: Floats
    by_hessian: Floats
    sides: Floats
    """The distances to the lower and upper 95% limits, over 1.96, in two columns."""
    is_loose: Bools
    """Whether these data leave it free: it is on a ridge, or at a boundary."""
    is_confounded: Bools
    """Whether any data from this design would."""
    is_fixed: Bools
    """Whether no parameter bears on it."""
    caution: Floats
    """The factor by which the limits are further still, since the SDs of random effects are estimates."""

    @property
    def larger(self) -> Floats:
        return np.asarray(self.sides.max(axis=1) * self.caution)


@dataclass(frozen=True, eq=False)
class _Jeffreys(Objective):
    """Half a success and half a failure for some parameters, around a centre."""

    centre: Floats
    on: Bools

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        half = (point - self.centre) / 2
        return float(np.logaddexp(half, -half) @ self.on), self.on * np.tanh(half) / 2

    def hessian(self, point: Floats, among: Bools | None = None) -> Floats:
        return np.diag(self.on * (1 - np.tanh((point - self.centre) / 2) ** 2) / 4)

    def information(self, point: Floats) -> Floats:
        return self.hessian(point)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    objective: Objective
    optimum: Optimum
    structure: Identifiability
    cautious: Optimum | None = None
    """With random effects: as it would be were their SDs somewhat larger. It widens the intervals."""

    @cached_property
    def _centre(self) -> Floats:
        return self.structure.likelihood.model.first_guess()

    @cached_property
    def _steadied(self) -> Optimum:
        """Drawing one rate off its boundary can take another to its own, which then gets the prior too."""
        fit, on = self.optimum, np.zeros(len(self._centre), dtype=bool)
        while (more := _taking_part(fit.flat) & ~on).any():
            prior = _Jeffreys(self._centre, on := on | more)
            start = np.where(more, fit.point.clip(self._centre - _NEARBY, self._centre + _NEARBY), fit.point)
            point = climb(Penalised(self.objective, prior), [start], tolerance=ROUGH / 10).point
            moved = on | (np.abs(point - self.optimum.point) > _BARELY)
            hessian = np.where(
                moved | moved[:, None], self.objective.hessian(point, moved), self.optimum.hessian
            )
            fit = Optimum.of(point, hessian + prior.hessian(point), fit.converged)
        return fit

    @cached_property
    def _ends(self) -> list[Floats]:
        middle = self._steadied.point
        ridges = self.structure.redundant_at(middle)
        # The earlier parameters go one way and the later the other: survival, as a rule, against capture.
        shift = _TO_THE_END * np.sign(ridges @ (np.linspace(1, -1, len(middle)) ** 3 @ ridges))
        priors = (_Jeffreys(self._centre + side, _taking_part(ridges)) for side in (shift, -shift))
        return [climb(Penalised(self.objective, each), [middle], tolerance=ROUGH).point for each in priors]

    def errors(self, function: Function, among: Bools | None = None, is_mean: bool = False) -> Errors:
        """With ĉ = 1. The function's scale should be that of a logit or a log, and `among` may say which
        parameters it depends on.
        """
        optimum, steadied = self.optimum, self._steadied
        values, slopes = function(optimum.point), jacobian(function, optimum.point, among)
        errors, is_on_ridge = optimum.errors(slopes), ~self.structure.identifies(function, among)
        is_fixed = np.abs(slopes).max(axis=1) < _NO_SLOPE
        if is_fixed.any():  # On a boundary it would have a slope elsewhere.
            is_fixed &= np.abs(jacobian(function, self.structure.point, among)).max(axis=1) < _NO_SLOPE
        is_loose = ((_drift(slopes, optimum.flat) > _TAKES_PART) | ~(errors > 0)) & ~is_fixed
        sides, is_confounded = np.column_stack([errors, errors]), is_on_ridge
        if steadied is not optimum:
            middle, own = function(steadied.point), steadied.errors(jacobian(function, steadied.point, among))
            if is_on_ridge.any():
                along = np.array([values, middle, *map(function, self._ends)])
                is_confounded = is_on_ridge & (np.ptp(along, axis=0) > _HARDLY_MOVES)
                hardly = is_on_ridge & ~is_confounded
                values, is_loose = np.where(hardly & is_mean, middle, values), is_loose & ~hardly
                spans = np.column_stack([values - along.min(axis=0), along.max(axis=0) - values])
                errors = np.where(hardly, np.maximum(errors, own), errors)
                sides = sides + hardly[:, None] * spans / Z95
            reach = own[:, None] + np.outer(middle - values, [-1, 1]) / Z95
            sides = np.where(reach > _CLEARLY_FURTHER * sides, reach, sides)
        caution = np.ones(len(values))
        if self.cautious:
            caution = divide(self.cautious.errors(slopes), optimum.errors(slopes)).clip(1)
        return Errors(values, errors, sides, is_loose, is_confounded, is_fixed, caution)

    def errors_of_numbers(self, function: Function) -> Floats:
        """For numbers of animals; NaN if loose. They have no upper bound, so any move on a ridge counts."""
        found = self.errors(lambda at: np.log(np.maximum(function(at), 1e-300)))
        is_known = self.structure.identifies(function) & ~found.is_loose
        return np.where(is_known, found.larger * np.exp(found.values), np.nan)

    def estimates(
        self, quantities: Sequence[Quantity], function: Function, c_hat: float, among: Bools | None = None
    ) -> tuple[Estimate, ...]:
        """`function` gives them on their link scales, on which the intervals are made, widened by √ĉ."""
        if not quantities:
            return ()
        found = self.errors(function, among, all(each.is_mean for each in quantities))
        return tuple(_estimate(quantity, found, i, c_hat) for i, quantity in enumerate(quantities))


def _taking_part(directions: Floats) -> Bools:
    """The parameters that move along these orthonormal columns."""
    moves = np.linalg.norm(directions, axis=1) > 1e-3
    return np.asarray(moves & (_drift(np.eye(len(directions)), directions) > _TAKES_PART))


def _drift(slopes: Floats, directions: Floats) -> Floats:
    """How far each quantity can move along these orthonormal columns, if no parameter moves over 1."""
    steepest = slopes @ directions @ directions.T
    return divide((slopes * steepest).sum(axis=1), np.abs(steepest).max(axis=1))


def _note(quantity: Quantity, found: Errors, i: int) -> str | None:
    """Why it has no interval."""
    value, error = abs(found.values[i]), found.by_hessian[i]
    if found.is_fixed[i]:
        return FIXED
    if found.is_confounded[i]:
        return CONFOUNDED
    if quantity.link == "size" and value < _NO_SIZE:
        return BOUNDARY
    if quantity.link.endswith("logit") and value > _FAR_OUT and (found.is_loose[i] or error > _VAGUE):
        return BOUNDARY
    if found.is_loose[i]:
        return CONFOUNDED
    return BOUNDARY if found.sides[i].max() > _FAR_FURTHER * error and not quantity.is_mean else None


def _estimate(quantity: Quantity, found: Errors, i: int, c_hat: float) -> Estimate:
    label, link, note = quantity.label, quantity.link, _note(quantity, found, i)
    value, sides = float(found.values[i]), found.sides[i] * c_hat**0.5
    if label.note == FIXED:
        return replace(label, estimate=0.0)
    estimate, slope = abs(value) if link == "size" else value, 1.0
    if link.endswith("logit"):
        estimate, slope = float(expit(value)), float(expit(value) * expit(-value))
    if link == "inverse logit":
        estimate, slope = 1 / estimate, slope / estimate**2
    if note == FIXED:  # As it was given, without what its logit has rounded.
        estimate = round(estimate, 0 if min(estimate, 1 - estimate) < 1e-6 else 12)
    if note:
        return replace(label, estimate=estimate, note=note)
    margins = Z95 * sides * found.caution[i] * np.array([-1, 1])
    if link == "size":
        limits = estimate * np.exp(np.clip(np.abs(margins).max() * np.array([-1, 1]) / estimate, -50, 50))
    elif link == "identity":
        limits = value + margins
    elif link == "logit":
        limits = expit(value + margins)
    else:
        limits = 1 / expit(np.maximum(value + margins[::-1], -600))
    lower, upper = limits.tolist()
    return replace(label, estimate=estimate, se=slope * float(sides.max()), lower=lower, upper=upper)
