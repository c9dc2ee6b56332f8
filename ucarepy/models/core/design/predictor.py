"""Linear predictors: from parameters to the logit of a rate on each row of its design data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, tally
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import Kinds, Layout, Places, traits_of
from ucarepy.models.core.design.formula import Formula


@dataclass(frozen=True, eq=False)
class Predictor:
    layout: Layout
    row_at: Ints
    """For each place in the layout, its row of `matrix`; with no matrix, its parameter."""
    size: int
    """The number of parameters."""
    matrix: Floats | None = None
    constant: Floats | None = None
    """The parameters that make every logit 1, unless they are all 1 themselves."""
    formula: Formula | None = None
    terms: Mapping[str, int] = field(default_factory=dict)
    """The coefficients' names, and their columns in the formula's own matrix."""
    to_terms: Floats | None = None
    """From the parameters to the coefficients."""
    vanished: tuple[str, ...] = ()
    """The formula's terms that have no coefficient."""

    def __getstate__(self) -> dict[str, Any]:
        """Another process needs only the numbers, and a formula's functions cannot be sent to it."""
        return vars(self) | {"formula": None}

    @property
    def text(self) -> str:
        return self.formula.text if self.formula else "~1"

    @cached_property
    def is_saturated(self) -> bool:
        """Whether every row's logit is simply one of the parameters."""
        return self.matrix is None or bool(
            (np.count_nonzero(self.matrix, axis=1) == 1).all() and np.isin(self.matrix, (0, 1)).all()
        )

    def size_among(self, records: Records) -> int:
        """Less the parameters that only groups with none of these records have."""
        is_filled = records.by_group()[self.layout.kinds.places()["group"]] > 0
        if is_filled.all() or not self.reads("group"):
            return self.size
        rows = np.unique(self.row_at[is_filled][self.layout.possible()[is_filled]])
        return len(rows) if self.matrix is None else int(np.linalg.matrix_rank(self.matrix[rows]))

    def coefficients(self, parameters: Floats) -> Floats:
        return parameters if self.to_terms is None else self.to_terms @ parameters

    def everywhere(self, logit: float) -> Floats:
        """The parameters that give this logit on every row, as nearly as the formula allows."""
        return np.full(self.size, logit) if self.constant is None else logit * self.constant

    def apart(self, start: Floats, rng: np.random.Generator) -> Floats:
        """Classes that a formula tells apart must start apart."""
        noise = rng.normal(0, 0.7, len(start))
        return start + noise if self.varies_with("mixture") else start

    def reads(self, trait: str) -> bool:
        return trait in self.layout.kinds.traits

    def varies_with(self, axis: str) -> bool:
        return self.layout.axes.get(axis, 1) > 1

    @property
    def changes_with_time(self) -> bool:
        return self._differs_along(1)

    @property
    def differs_among_animals(self) -> bool:
        return self._differs_along(0)

    def _differs_along(self, axis: int) -> bool:
        """In fact, and not just in the names that the formula uses."""
        rows = np.ma.masked_array(self.row_at, ~self.layout.possible())
        return bool((rows.min(axis=axis) < rows.max(axis=axis)).any())

    def rows_in(self, records: Records, interval: Ints, caught: Bools) -> Ints:
        """The row of each record in an interval of its own, for the first class and the state of marking."""
        axes = {"interval": interval, "caught": caught.astype(np.int64), "mixture": np.zeros_like(interval)}
        return self.rows(traits_of(records) | axes | {"stratum": records.first_state})

    def matrix_at(self, places: Places) -> Floats:
        """From the parameters to the logit at any places, even those of a cohort with no animals."""
        assert self.formula
        terms = self.formula.matrix_at(places, self.formula.setting)[:, list(self.terms.values())]
        return terms @ self.coefficients(np.eye(self.size))

    def at_marking(self, records: Records) -> Ints:
        return self.rows_in(records, records.first, np.ones(len(records), dtype=bool))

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


def dots(unsampled: Bools) -> Predictor:
    """By profile and interval, as a predictor whose row is 1 where nobody looked."""
    layout = Layout(
        Kinds.of_profiles(len(unsampled)), {"interval": unsampled.shape[1], "caught": 1, "mixture": 1}
    )
    return Predictor(layout, unsampled.astype(np.int64).reshape(layout.shape), 2)


CONSTANT = free_rates()
NEVER = -600.0
"""The log of a capture probability that is fixed at 0."""
