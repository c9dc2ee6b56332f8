"""What the fitter minimises: minus a log-likelihood, plus perhaps minus the log of a prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints

_CENTRAL_STEP, _FORWARD_STEP = 1e-5, 1e-7


class Objective(ABC):
    information_cost: int | None = None
    """In evaluations. None means one for each parameter."""

    @abstractmethod
    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The value and its gradient."""

    def owners(self, size: int) -> Ints:
        """For each parameter, the group that alone depends on it, or -1."""
        return np.full(size, -1)

    def hessian(self, point: Floats, among: Bools | None = None) -> Floats:
        """By differences of the gradient; with `among`, only its rows and columns for some parameters.

        Parameters of different groups do not interact, so one of each group is moved at the same time.
        """
        among = np.ones(len(point), dtype=bool) if among is None else among
        owners, hessian, gradient = (
            self.owners(len(point)),
            np.zeros((len(point), len(point))),
            self(point)[1],
        )
        same_owner = (owners[:, None] == owners) & (owners >= 0)
        turn = np.tril(same_owner & among).sum(axis=1) * among

        def slope(moved: Bools) -> Floats:
            return (self(point + _FORWARD_STEP * moved)[1] - gradient) / _FORWARD_STEP

        for k in range(1, turn.max() + 1):
            interacts = same_owner[:, turn == k]
            hessian[:, turn == k] = slope(turn == k)[:, None] * interacts
        hessian[:, ~among] = hessian[~among].T
        for column in np.flatnonzero((owners < 0) & (among | turn.any())):
            hessian[column] = hessian[:, column] = slope(np.arange(len(point)) == column)
        return (hessian + hessian.T) / 2

    def information(self, point: Floats) -> Floats:
        """Some matrix near the Hessian that curves upwards everywhere."""
        return upward(self.hessian(point))

    def comparable_information(self, point: Floats) -> Floats:
        """The same, such that its determinant can be compared with another model's."""
        return self.information(point)


@dataclass(frozen=True, eq=False)
class Prior(Objective):
    """A normal prior, without its constant. It is flat where the precision is 0."""

    precision: Floats
    mean: Floats

    @classmethod
    def independent(cls, sds: Floats, mean: Floats | float = 0.0) -> "Prior":
        """An infinite SD leaves its parameter free."""
        return cls(np.diag(1 / sds**2), mean + np.zeros(len(sds)))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        pull = self.precision @ (point - self.mean)
        return float((point - self.mean) @ pull) / 2, pull

    def hessian(self, point: Floats, among: Bools | None = None) -> Floats:
        return self.precision

    def information(self, point: Floats) -> Floats:
        return self.precision


class Penalised(Objective):
    def __init__(self, likelihood: Objective, penalty: Objective) -> None:
        self._parts, self.information_cost = (likelihood, penalty), likelihood.information_cost

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        (value, gradient), (penalty, pull) = (each(point) for each in self._parts)
        return value + penalty, gradient + pull

    def hessian(self, point: Floats, among: Bools | None = None) -> Floats:
        return self._parts[0].hessian(point, among) + self._parts[1].hessian(point)

    def information(self, point: Floats) -> Floats:
        return self._parts[0].information(point) + self._parts[1].information(point)


def upward(hessian: Floats) -> Floats:
    """With any downward curvature turned upwards."""
    curvature, axes = np.linalg.eigh(hessian)
    return np.asarray((axes * np.abs(curvature)) @ axes.T)


def jacobian(function: Callable[[Floats], Floats], point: Floats, among: Bools | None = None) -> Floats:
    """By central differences: a row per output, a column per parameter; 0 for those not `among` some."""
    steps = np.eye(len(point))[slice(None) if among is None else among]
    slopes = np.column_stack(
        [function(point + step) - function(point - step) for step in steps * _CENTRAL_STEP]
    )
    return slopes / (2 * _CENTRAL_STEP) if among is None else slopes / (2 * _CENTRAL_STEP) @ steps
