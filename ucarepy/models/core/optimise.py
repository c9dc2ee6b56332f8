"""The one fitter: scoring steps towards the maximum of a likelihood, or the mode of a posterior.

Each step solves (information + damping)·step = gradient. The damping keeps a rate of which the data say
little from leaping, and a line search makes sure that the step gains. The information is poor under gross
misfit and near a boundary, so each step's change in the gradient corrects it (BFGS). It is computed afresh
only while the steps are long and gain much. The parameters must be logits, or of that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.models.core.objective import Objective, Penalised, Prior

L = TypeVar("L", bound=Objective)

EXACT, ROUGH = 1e-6, 1e-3
"""Tolerances: the gain in log-likelihood that the next step may still promise. `ROUGH` serves to compare."""
_MOST_STEPS = 500
_STRIDE = 2.0
"""The step of a parameter on which there is no information. No step is over twice this."""
_LONG_STEP, _LARGE_GAIN, _OLDEST = 0.5, 0.3, 25
"""The information is renewed after such a step with such a gain, or else after so many steps."""
BOUND = 30.0
"""On every parameter."""
_PLATEAU, _INSIDE = 7.0, 3.0
"""In logits from the first guess."""


@dataclass(frozen=True, eq=False)
class Mode(Generic[L]):
    likelihood: L
    prior: Prior | None
    point: Floats
    value: float
    """Of the `objective`."""
    converged: bool

    @property
    def objective(self) -> Objective:
        return _objective(self.likelihood, self.prior)

    @property
    def m2logl(self) -> float:
        return 2 * (self.value - (self.prior(self.point)[0] if self.prior else 0.0))

    @cached_property
    def information(self) -> Floats:
        """With the prior's precision."""
        return self.likelihood.comparable_information(self.point) + (
            self.prior.precision if self.prior else 0
        )

    def evidence(self) -> "Evidence":
        """The prior must be proper and independent."""
        assert self.prior
        sds = self.prior.precision.diagonal() ** -0.5
        ratios = np.linalg.eigvalsh(self.information * np.outer(sds, sds)) - 1
        return Evidence(self.m2logl, self.prior(self.point)[0], ratios)


@dataclass(frozen=True)
class Evidence:
    """The likelihood integrated over the prior, by Laplace's approximation."""

    m2logl: float
    penalty: float
    """Σ((β - mean)/SD)²/2."""
    ratios: Floats
    """Of the information to the prior's precision, along their common axes."""

    def log(self, c_hat: float = 1.0) -> float:
        return float(-self.m2logl / c_hat / 2 - self.penalty - np.log1p(self.ratios / c_hat).sum() / 2)


def climb(
    likelihood: L,
    starts: Sequence[Floats],
    prior: Prior | None = None,
    tolerance: float = EXACT,
    information: Floats | None = None,
) -> Mode[L]:
    """To the best maximum that any start leads to. `information` may be that of a fit much like this one."""
    objective, start = _objective(likelihood, prior), starts[0]
    if len(starts) > 1:
        start = min(
            (_score(objective, each, max(tolerance, ROUGH)) for each in starts), key=lambda at: at[1]
        )[0]
    return Mode(likelihood, prior, *_score(objective, start, tolerance, information))


def off_the_plateau(mode: Mode[L], first_guess: Floats) -> Mode[L]:
    """Far out on the logit scale the surface is flat, even where a rate should move back in."""
    for _ in range(3):
        distance = (mode.point - first_guess).clip(-100, 100)
        pull = mode.objective(mode.point)[1] * np.sign(distance) * np.exp(np.abs(distance))
        stranded = (np.abs(distance) > _PLATEAU) & (pull > 0.05)
        if not stranded.any():
            break
        start = np.where(stranded, first_guess + distance.clip(-_INSIDE, _INSIDE), mode.point)
        retry = climb(mode.likelihood, [start], mode.prior)
        if retry.value > mode.value - 1e-6:
            break
        mode = retry
    return mode


def _objective(likelihood: Objective, prior: Prior | None) -> Objective:
    return likelihood if prior is None else Penalised(likelihood, prior)


def _score(
    objective: Objective, point: Floats, tolerance: float, information: Floats | None = None
) -> tuple[Floats, float, bool]:
    """The point reached, its value, and whether no more was to be gained."""
    value, gradient = objective(point)
    curvature = objective.information(point) if information is None else information
    anchor, age = point, 0
    cost = objective.information_cost if information is None and objective.information_cost else len(point)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(value + gradient.sum() + curvature.sum()):
            return point, np.inf, False
        damping = np.abs(gradient) / _STRIDE + 1e-10 * (1 + curvature.diagonal())
        damping[(np.abs(point) >= BOUND) & (point * gradient < 0)] = 1e30
        step = _solved(curvature, damping, -gradient)
        promise = -float(step @ gradient)
        if 0 <= promise < tolerance + 1e-14 * abs(value):
            return point, value, True
        found = _line_search(objective, point, value, gradient, step) if promise > 0 else None
        if found is None and not age and information is None:
            return point, value, promise < ROUGH
        is_stale = found is None or age >= cost + _OLDEST
        if found:
            curvature, age = _corrected(curvature, found[0] - point, found[2] - gradient), age + 1
            is_far = value - found[1] > _LARGE_GAIN and np.abs(found[0] - anchor).max() > _LONG_STEP
            (point, value, gradient), is_stale = found, is_stale or (is_far and age >= cost)
        if is_stale:
            curvature, information, anchor, age = objective.information(point), None, point, 0
    return point, value, False


def _solved(curvature: Floats, damping: Floats, target: Floats) -> Floats:
    """By Cholesky's method, unless rounding has left the curvature short of that."""
    from scipy.linalg.lapack import dposv  # Slow to import, and the classical tests need no fit.

    damped = curvature.copy()
    damped.flat[:: len(target) + 1] += damping
    _, step, failed = dposv(damped.T, target, lower=True, overwrite_a=True)
    return np.asarray(np.linalg.solve(curvature + np.diag(damping), target) if failed else step)


def _line_search(
    objective: Objective, point: Floats, value: float, gradient: Floats, step: Floats
) -> tuple[Floats, float, Floats] | None:
    """Shorten the step until it gains, by fitting a parabola each time."""
    step = step * min(1.0, 2 * _STRIDE / np.abs(step).max())
    for _ in range(12):
        trial, slope = (point + step).clip(-BOUND, BOUND), float(step @ gradient)
        new_value, new_gradient = objective(trial)
        if new_value < value + 0.05 * slope:
            return trial, new_value, new_gradient
        lowest = -slope / (2 * (new_value - value - slope)) if np.isfinite(new_value) else 0.0
        step = step * min(max(lowest, 0.1), 0.5)
    return None


def _corrected(curvature: Floats, moved: Floats, change: Floats) -> Floats:
    """BFGS, with Powell's damping where the surface curved far less than expected, or the other way."""
    expected = curvature @ moved
    before, found = float(moved @ expected), float(moved @ change)
    if before <= 0:
        return curvature
    if found < 0.2 * before:
        share = 0.8 * before / (before - found)
        change, found = share * change + (1 - share) * expected, 0.2 * before
    vectors = np.array([change, expected])
    return np.asarray(curvature + vectors.T @ (vectors / [[found], [-before]]))
