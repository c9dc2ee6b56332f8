"""Linear predictors: how parameters map to the logit of a rate in each group, status, interval and class."""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats, Ints, tally


@dataclass(frozen=True, eq=False)
class Predictor:
    """Cells have the shape of `index`, with length 1 on any axis along which the rate does not vary."""

    index: Ints
    """For each cell, its row of `matrix`; with no matrix, its parameter."""
    formula: str = ""
    matrix: Floats | None = None
    terms: tuple[str, ...] = ()
    to_terms: Floats | None = None
    """From the parameters to the coefficients of `terms`."""

    @property
    def size(self) -> int:
        return int(self.index.max()) + 1 if self.matrix is None else self.matrix.shape[1]

    def logits(self, parameters: Floats) -> Floats:
        return (parameters if self.matrix is None else self.matrix @ parameters)[self.index]

    def gradient(self, on_logits: Floats) -> Floats:
        """Carry a gradient over the full array of cells back to the parameters."""
        shared = tuple(axis for axis, length in enumerate(self.index.shape) if length == 1)
        rows = tally(self.index.ravel(), on_logits.sum(axis=shared).ravel(), int(self.index.max()) + 1)
        return rows if self.matrix is None else rows @ self.matrix


def free_rates(groups: int = 1, intervals: int = 1) -> Predictor:
    """A parameter of its own for each group and interval."""
    return Predictor(np.arange(groups * intervals).reshape(groups, 1, intervals, 1))
