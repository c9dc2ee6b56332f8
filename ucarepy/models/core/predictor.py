"""Linear predictors: from parameters to the logit of a rate on each row of its design data."""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats, Ints, tally
from ucarepy.models.core.design_data import Kinds, Layout, Places


@dataclass(frozen=True, eq=False)
class Predictor:
    layout: Layout
    row_at: Ints
    """For each place in the layout, its row of `matrix`; with no matrix, its parameter."""
    size: int
    """The number of parameters."""
    formula: str = ""
    matrix: Floats | None = None
    terms: tuple[str, ...] = ()
    to_terms: Floats | None = None
    """From the parameters to the coefficients of `terms`."""
    shown_by: frozenset[str] = frozenset()
    """The labels that tell its estimates apart."""

    def varies_with(self, axis: str) -> bool:
        return self.layout.axes.get(axis, 1) > 1

    def rows(self, places: Places) -> Ints:
        return np.asarray(self.row_at[self.layout.locate(places)])

    def logits(self, parameters: Floats) -> Floats:
        """Of each row."""
        return parameters if self.matrix is None else self.matrix @ parameters

    def gradient(self, rows: Ints, on_logits: Floats) -> Floats:
        """Carry a gradient in the logits of these rows, which broadcast to it, back to the parameters."""
        shared = tuple(axis for axis, length in enumerate(rows.shape) if length < on_logits.shape[axis])
        summed = on_logits.sum(axis=shared) if shared else on_logits
        by_row = tally(rows.ravel(), summed.ravel(), self.size if self.matrix is None else len(self.matrix))
        return by_row if self.matrix is None else by_row @ self.matrix


def free_rates(groups: int = 1, intervals: int = 1) -> Predictor:
    """A parameter of its own for each group and interval."""
    layout = Layout(Kinds.of_groups(groups), {"interval": intervals, "caught": 1, "mixture": 1})
    return Predictor(layout, np.arange(groups * intervals).reshape(layout.shape), groups * intervals)
