"""Maximise a likelihood whose parameters are logits or of that order, and read its curvature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from ucarepy.arrays import Bools, Floats
from ucarepy.models.core.likelihood import Likelihood

Objective = Callable[[Floats], tuple[float, Floats]]
"""Minus the log-likelihood, and its gradient."""
BOUND = 25.0
_PLATEAU = 7.0
_WELL_CURVED = 1e4
_MANY_PARAMETERS, _VERY_MANY_PARAMETERS = 15, 50
_SCORES = 10


def descend(
    objective: Objective, starts: Sequence[Floats], tolerance: float = 1e-13, screening: float = 1e-8
) -> tuple[Floats, float]:
    """The best point reached from any start, and its value.

    `screening` is the tolerance for choosing the start.
    """
    if len(starts) > 1:
        starts = [
            min((_lbfgs(objective, start, screening) for start in starts), key=lambda result: result[1])[0]
        ]
    point, value = _lbfgs(objective, starts[0], tolerance)
    for _ in range(3):
        # Far out on the logit scale the surface is flat even where the probability should move back in.
        pull = objective(point)[1] * np.sign(point) * np.exp(np.abs(point))
        stranded = (np.abs(point) > _PLATEAU) & (pull > 0.05)
        if not stranded.any():
            break
        retry, retry_value = _lbfgs(objective, np.where(stranded, np.clip(point, -3, 3), point), tolerance)
        if retry_value > value - 1e-7:
            break
        point, value = retry, retry_value
    return point, value


def _lbfgs(objective: Objective, start: Floats, tolerance: float) -> tuple[Floats, float]:
    if len(start) < _MANY_PARAMETERS or not isinstance(objective, Likelihood):
        return _unscaled(objective, start, tolerance)
    # Parameters differ hugely in how well they are known, which slows the search; and that changes on the
    # way.
    point, bounds = start, np.array([-BOUND, BOUND])
    for most in (30, 60, 120, 240, 500, 2000):
        unit = _units(objective, point)

        def scaled(steps: Floats, unit: Floats = unit) -> tuple[float, Floats]:
            value, gradient = objective(steps * unit)
            return value, gradient * unit

        options: Any = {"ftol": tolerance, "gtol": 1e-8, "maxiter": most, "maxcor": 30}
        limits = Bounds(*(bounds[:, None] / unit))
        result = minimize(scaled, point / unit, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        point = result.x * unit
        if result.nit < most:
            break
    return point, float(result.fun)


def _units(likelihood: Likelihood, point: Floats) -> Floats:
    """Roughly each parameter's standard error were the others known, from the variance of the scores."""
    gradient, counts = likelihood.log_probabilities(point)[1], likelihood.records.counts
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_SCORES, len(counts)))
    information = np.mean([gradient(np.sqrt(counts) * each) ** 2 for each in signs], axis=0)
    return np.asarray(1 / np.sqrt(information + 0.1))


def _unscaled(objective: Objective, start: Floats, tolerance: float) -> tuple[Floats, float]:
    scale = max(1.0, float(np.linalg.norm(objective(start)[1])))  # So that the first step is not a leap.

    def scaled(point: Floats) -> tuple[float, Floats]:
        value, gradient = objective(point)
        return value / scale, gradient / scale

    options: Any = {"ftol": tolerance, "gtol": 1e-7 / scale, "maxiter": 3000, "maxcor": 30}
    result = minimize(
        scaled, start, jac=True, method="L-BFGS-B", bounds=[(-BOUND, BOUND)] * len(start), options=options
    )
    return result.x, objective(result.x)[0]


def jacobian(function: Callable[[Floats], Floats], point: Floats, among: Bools | None = None) -> Floats:
    """By central differences: a row per output, a column per parameter; 0 for those not `among` some."""
    steps = np.eye(len(point))[slice(None) if among is None else among]
    slopes = np.column_stack([function(point + step) - function(point - step) for step in steps * 1e-5])
    return slopes / 2e-5 if among is None else slopes / 2e-5 @ steps


def hessian_of(objective: Objective, point: Floats) -> Floats:
    """Parameters of different groups do not interact, so one of each is moved at the same time."""
    if len(point) <= _VERY_MANY_PARAMETERS or not isinstance(objective, Likelihood):
        return jacobian(lambda at: objective(at)[1], point)
    gradient, records = objective.log_probabilities(point)[1], objective.records
    weights = np.random.default_rng(0).normal(size=len(records))
    touches = np.array([gradient(weights * (records.group == g)) != 0 for g in range(records.n_groups)])
    own = touches & (touches.sum(axis=0) == 1)
    shared, turn = np.flatnonzero(~own.any(axis=0)), own.cumsum(axis=1) * own

    def slope(moved: Bools) -> Floats:
        return (objective(point + 1e-5 * moved)[1] - objective(point - 1e-5 * moved)[1]) / 2e-5

    hessian = np.zeros((len(point), len(point)))
    for k in range(1, turn.max() + 1):
        change = slope(np.asarray((turn == k).any(axis=0)))
        for g, column in zip(*np.nonzero(turn == k), strict=True):
            hessian[own[g], column] = change[own[g]]
    for column in shared:
        hessian[column] = hessian[:, column] = slope(np.arange(len(point)) == column)
    return hessian


def unaffected(slopes: Floats, directions: Floats) -> Bools:
    """Which quantities, given their Jacobian, stay the same along all these orthonormal directions."""
    return np.asarray(np.linalg.norm(slopes @ directions, axis=1) <= 2e-3 * np.linalg.norm(slopes, axis=1))


@dataclass(frozen=True)
class Optimum:
    point: Floats
    m2logl: float
    converged: bool
    covariance: Floats
    """The inverse of the Hessian in the directions where it has one."""
    flat: Floats
    """The other directions, as columns."""

    @property
    def rank(self) -> int:
        return len(self.point) - len(self.flat.T)

    def errors(self, slopes: Floats) -> Floats:
        """Of quantities with this Jacobian, by the delta method."""
        return np.asarray(np.sqrt(np.maximum(((slopes @ self.covariance) * slopes).sum(axis=1), 0)))


def maximise(objective: Objective, starts: Sequence[Floats]) -> Optimum:
    """Descend, then finish with Newton steps, which also say whether this is a maximum."""
    point, value = descend(objective, starts)
    slack = 1e-4 + 1e-14 * abs(value)
    for attempts_left in reversed(range(8)):
        hessian = hessian_of(objective, point)
        # In units that even out the curvature, or a small group would look flat beside a huge one.
        unit = 1 / np.sqrt(np.maximum(np.diag(hessian) / _WELL_CURVED, 1))
        curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2 * np.outer(unit, unit))
        axes *= unit[:, None]
        floor = max(1e-4, 1e-8 * curvature[-1])
        slope = objective(point)[1] @ axes
        step = -axes @ (slope / np.maximum(np.abs(curvature), floor))
        gain = float((slope**2 / np.maximum(np.abs(curvature), floor)).sum())
        if gain < slack / 100 or not attempts_left:
            break
        trials = (np.clip(point + step / 2**halvings, -BOUND, BOUND) for halvings in range(12))
        better = next((trial for trial in trials if objective(trial)[0] < value), None)
        if better is None:
            break
        point, value = _lbfgs(objective, better, 1e-15)
    curved = curvature > floor
    covariance = (axes[:, curved] / curvature[curved]) @ axes[:, curved].T
    converged = gain < 10 * slack and curvature[0] > -100 * floor
    return Optimum(point, max(0.0, 2 * value), bool(converged), covariance, np.linalg.qr(axes[:, ~curved])[0])
