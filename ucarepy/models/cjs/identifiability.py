"""Which parameters a study's design can identify, whatever values they take.

The Hessian at the maximum is flat both for confounded parameters and for estimates on a boundary. The
second kind are parameters all the same, so the count comes from the model's structure instead: the rank of
the derivatives of the histories' probabilities at an ordinary point.
"""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.records import Records, stack
from ucarepy.models.cjs.likelihood import CJSLikelihood
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.cjs.prediction import Coefficients, Prediction
from ucarepy.models.core.estimates import Estimate, estimates_of
from ucarepy.models.core.optimise import Optimum, jacobian, unaffected

_MOST_OBSERVED = 2_000


@dataclass(frozen=True)
class Identifiability:
    point: Floats
    redundant: Floats
    """The directions from `point` in which no history changes its probability, as columns."""

    @property
    def npar(self) -> int:
        return len(self.point) - len(self.redundant.T)

    def estimates(
        self, target: Prediction | Coefficients, optimum: Optimum, c_hat: float
    ) -> tuple[Estimate, ...]:
        identifiable = unaffected(jacobian(target, self.point), self.redundant)
        return estimates_of(target.quantities, target, optimum, c_hat, identifiable)


def identifiability(records: Records, model: CJSModel) -> Identifiability:
    observed = records.take(slice(None, None, 1 + len(records) // _MOST_OBSERVED))
    possible = [_possible(group, g) for g, group in enumerate(records.batches()) if len(group)]
    histories = stack([observed, *possible], records.n_groups)
    rng = np.random.default_rng(0)
    point = rng.uniform(0.3, 1.3, model.size)
    gradient = CJSLikelihood(histories, model).log_probabilities(point)[1]
    # Random combinations of the histories' scores span the same space as the scores themselves.
    scores = np.array([gradient(rng.normal(size=len(histories))) for _ in range(model.size + 3)])
    _, strength, axes = np.linalg.svd(scores, full_matrices=False)
    return Identifiability(point, axes[strength <= 1e-10 * strength[0]].T)


def _possible(records: Records, group: int) -> Records:
    """Short histories that could have been seen: from each cohort, through the occasions with captures."""
    active = np.flatnonzero(records.seen.any(axis=0)).tolist()
    cohorts = set(records.first.tolist())
    captures = []
    for i, t in enumerate(active):
        for first in {active[0], t} & cohorts:
            ahead = active[i + 1 : i + 3]
            captures += [[first, t], [first, t, *ahead[:1]], [first, t, *ahead[1:]], [first, t, *ahead]]
    codes = np.zeros((len(captures), records.n_occasions), dtype=np.uint8)
    for row, occasions in zip(codes, captures, strict=True):
        row[occasions] = 1
    ones = np.ones(len(codes), dtype=np.int64)
    return Records(codes, ones, ones == 0, ones * group, group + 1)
