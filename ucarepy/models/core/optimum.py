"""A maximum as it is reported: confirmed by the observed Hessian, which also gives the errors."""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.models.core.objective import Objective, upward
from ucarepy.models.core.optimise import BOUND, EXACT, climb

_WELL_CURVED, _SURE = 1e4, 0.1
_FLAT, _PRECISION = 1e-4, 2e-7
"""The least curvature that counts, and the least share of the largest that differences can tell from 0."""
_SHOWS_IN_ERRORS = 1e-3
"""A step of so many logits changes a standard error in its fourth digit."""
_FAR_OUT, _AT_THE_BOUNDARY = 9.0, 20.0
"""In logits."""


@dataclass(frozen=True)
class Optimum:
    point: Floats
    converged: bool
    hessian: Floats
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

    @classmethod
    def of(cls, point: Floats, hessian: Floats, converged: bool, ridges: int = 0) -> "Optimum":
        """The model has so many `ridges`. One that bends is flat only exactly on its crest."""
        curvature, axes, floor = _axes(hessian)
        curved = (curvature > floor) & (np.arange(len(point)) >= ridges)
        covariance = (axes[:, curved] / curvature[curved]) @ axes[:, curved].T
        return cls(point, converged, hessian, covariance, np.linalg.qr(axes[:, ~curved])[0])


def _axes(hessian: Floats) -> tuple[Floats, Floats, float]:
    """The curvatures, their directions, and the least that is not flat.

    In units that even out the curvature, or a small group would look flat beside a huge one.
    """
    unit = 1 / np.sqrt(np.maximum(np.diag(hessian) / _WELL_CURVED, 1))
    curvature, axes = np.linalg.eigh(hessian * np.outer(unit, unit))
    return curvature, axes * unit[:, None], max(_FLAT, _PRECISION * curvature[-1])


def confirmed(objective: Objective, point: Floats, ridges: int = 0) -> Optimum:
    """Scoring cannot tell a maximum from a saddle. If the Hessian shows more to gain, it climbs on."""
    point = _onto_boundaries(objective, point)
    for attempts_left in reversed(range(8)):
        (value, gradient), hessian = objective(point), objective.hessian(point)
        curvature, axes, floor = _axes(hessian)
        slope, slack = gradient @ axes, 1e-4 + 1e-14 * abs(value)
        newton = slope / np.maximum(np.abs(curvature), floor)
        gain, is_saddle = float(slope @ newton), curvature[0] < -100 * floor
        if gain < slack / 5 and not is_saddle:
            last_digits = -axes @ (newton * (curvature > _SURE))
            point = point + last_digits
            if np.abs(last_digits).max() > _SHOWS_IN_ERRORS:
                hessian = objective.hessian(point)
            break
        if not attempts_left:
            break
        step = -axes @ newton - is_saddle * np.copysign(0.5, slope[0]) * axes[:, 0]
        step /= max(1, np.abs(step).max() / 4)
        trials = ((point + step / 2**halvings).clip(-BOUND, BOUND) for halvings in range(12))
        if (better := next((each for each in trials if objective(each)[0] < value), None)) is None:
            break
        point = climb(objective, [better], None, EXACT / 100, upward(hessian)).point
    return Optimum.of(point, hessian, bool(gain < 10 * slack and not is_saddle), ridges)


def _onto_boundaries(objective: Objective, point: Floats) -> Floats:
    """Scoring nears a boundary ever more slowly, and stops at a rate such as 0.99999."""
    is_leaving = (np.abs(point) > _FAR_OUT) & (np.abs(point) < _AT_THE_BOUNDARY)
    further = np.where(is_leaving, np.copysign(_AT_THE_BOUNDARY, point), point)
    return further if is_leaving.any() and objective(further)[0] <= objective(point)[0] else point
