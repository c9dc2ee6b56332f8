"""Refit a model to many data sets like its own, in a few steps each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ucarepy.arrays import Floats
from ucarepy.models.core.optimise import BOUND, Objective, descend, jacobian

_RIDGE = 0.01
_LEAST_CURVATURE = 0.1
_LEAST_SIZE = 0.3
_MOST_STEPS = 500


@dataclass(frozen=True)
class Refitter:
    start: Floats
    axes: Floats
    """Along which the likelihood of the real data has unit curvature."""

    @classmethod
    def near(cls, objective: Objective, point: Floats, sizes: list[int]) -> "Refitter":
        """An estimate on a boundary would stay there, so the start is drawn in a little.

        `sizes` are the parameters, such as σ, whose boundary is 0.
        """

        def penalised(at: Floats) -> tuple[float, Floats]:
            value, gradient = objective(at)
            return value + _RIDGE * float(at @ at) / 2, gradient + _RIDGE * at

        start = descend(penalised, [point], 1e-10)[0]
        start[sizes] = np.maximum(np.abs(start[sizes]), _LEAST_SIZE)
        hessian = jacobian(lambda at: objective(at)[1], start)
        curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        return cls(start, axes / np.sqrt(np.maximum(np.abs(curvature), _LEAST_CURVATURE)))

    def __call__(self, objective: Objective) -> Floats | None:
        """The estimate, or None if none is reached."""

        def point_at(steps: Floats) -> Floats:
            return np.clip(self.start + self.axes @ steps, -BOUND, BOUND)

        def along_axes(steps: Floats) -> tuple[float, Floats]:
            point = point_at(steps)
            value, gradient = objective(point)
            return value, (gradient * (np.abs(point) < BOUND)) @ self.axes

        options: Any = {"ftol": 1e-12, "gtol": 0.01, "maxiter": _MOST_STEPS, "maxcor": 30}
        result = minimize(along_axes, np.zeros(len(self.start)), jac=True, method="L-BFGS-B", options=options)
        if np.isfinite(result.fun) and np.abs(result.jac).max() < 0.1:
            return point_at(result.x)
        return None
