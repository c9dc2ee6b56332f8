"""Which parameters a study's design can identify, whatever values they take.

The Hessian at the maximum is flat both for confounded parameters and for estimates on a boundary. The
second kind are parameters all the same, so the count comes from the model's structure instead: the rank of
the derivatives of the histories' probabilities at an ordinary point.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Floats
from ucarepy.data.records import Records
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.objective import jacobian

_MOST_OBSERVED = 2_000
_MOST_UNUSUAL = 200


@dataclass(frozen=True)
class Identifiability:
    point: Floats
    likelihood: Likelihood
    redundant: Floats
    """The directions from `point` in which no history changes its probability, as columns."""

    @classmethod
    def at(cls, point: Floats, likelihood: Likelihood) -> "Identifiability":
        if (is_impossible := likelihood.is_impossible(point)).any():
            likelihood = likelihood.among(likelihood.records.take(~is_impossible))
        strength, axes = _axes_of_scores(point, likelihood)
        return cls(point, likelihood, axes[strength <= 1e-10 * strength[0]].T)

    @property
    def ridges(self) -> int:
        return len(self.redundant.T)

    @property
    def npar(self) -> int:
        return len(self.point) - self.ridges

    def redundant_at(self, point: Floats) -> Floats:
        if self.npar == len(point):
            return self.redundant
        return _axes_of_scores(point, self.likelihood)[1][self.npar :].T

    def identifies(self, function: Callable[[Floats], Floats], among: Bools | None = None) -> Bools:
        if self.npar == len(self.point):
            return np.ones(len(function(self.point)), dtype=bool)
        return unaffected(jacobian(function, self.point, among), self.redundant)


def unaffected(slopes: Floats, directions: Floats) -> Bools:
    """Which quantities, given their Jacobian, stay the same along all these orthonormal directions."""
    return np.asarray(
        np.linalg.norm(slopes @ directions, axis=1) <= 2e-3 * np.linalg.norm(slopes, axis=1) + 1e-7
    )


def _axes_of_scores(point: Floats, likelihood: Likelihood) -> tuple[Floats, Floats]:
    """Their strengths, and the axes as rows, strongest first. A random effect is held by its prior."""
    scores, is_random = likelihood.scores(point), likelihood.model.is_random
    held = np.diag(is_random * np.abs(scores).max())
    return np.linalg.svd(np.linalg.qr(np.vstack([scores * ~is_random, held]), mode="r"))[1:]


def informative_records(records: Records, predictors: Iterable[Predictor]) -> Records:
    """A spread of the records, and the animals whose covariates are the most unusual."""
    chosen = np.zeros(len(records), dtype=bool)
    chosen[:: 1 + len(records) // _MOST_OBSERVED] = True
    for predictor in predictors:
        if predictor.reads("profile") and predictor.matrix is not None:
            leverage = (predictor.matrix**2).sum(axis=1)[predictor.row_at] * predictor.layout.possible()
            by_kind = leverage.reshape(len(leverage), -1).max(axis=1)
            chosen[
                np.argsort(by_kind[predictor.layout.kinds.of(records)])[
                    -max(_MOST_UNUSUAL, 2 * predictor.size) :
                ]
            ] = True
    return records.take(chosen)
