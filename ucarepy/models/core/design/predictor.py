"""Linear predictors: from parameters to the logit of a rate on each row of its design data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, tally
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import Kinds, Layout, Places, traits_of
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.design.variables import AGES, Setting, just_marked


@dataclass(frozen=True, eq=False)
class Predictor:
    layout: Layout
    row_at: Ints
    """For each place in the layout, its row of `matrix`; with no matrix, its parameter."""
    size: int
    """The number of parameters."""
    matrix: Floats | None = None
    constant: Floats | None = None
    """Where animals have rows of their own: the fixed parameters that make every logit 1."""
    formula: Formula | None = None
    terms: Mapping[str, int] = field(default_factory=dict)
    """The coefficients' names, and their columns in the formula's own matrix."""
    to_terms: Floats | None = None
    """From the fixed parameters to the coefficients."""
    vanished: tuple[str, ...] = ()
    """The formula's terms that have no coefficient."""
    levels: Mapping[str, Ints] = field(default_factory=dict)
    """Of each random term. Their effects are the last parameters."""
    offset: Floats | None = None
    """If any rate is fixed: the logit of each such row, which is all 0 in `matrix`; and 0 for the rest."""

    def __getstate__(self) -> dict[str, Any]:
        """Another process needs only the numbers, and a formula's functions cannot be sent to it."""
        return vars(self) | {"formula": None}

    @property
    def text(self) -> str:
        if not self.formula:
            return "~1"
        fixes = [each.words for each in self.formula.fixes]
        return ", ".join(fixes if self.is_all_fixed else [self.formula.text, *fixes])

    @property
    def is_all_fixed(self) -> bool:
        return self.offset is not None and bool(self.offset.all())

    @property
    def n_rows(self) -> int:
        return self.size if self.matrix is None else len(self.matrix)

    @cached_property
    def n_fixed(self) -> int:
        return self.size - sum(map(len, self.levels.values()))

    @property
    def random_terms(self) -> dict[str, slice]:
        ends = accumulate(map(len, self.levels.values()), initial=self.n_fixed)
        return {term: slice(*pair) for term, pair in zip(self.levels, pairwise(ends), strict=True)}

    @cached_property
    def sparse_rows(self) -> tuple[Ints, Floats]:
        """The parameters that each row reads, and its entries there. Rows are the second axis."""
        if self.matrix is None:
            return np.arange(self.size)[None], np.ones((1, self.size))
        row, column = np.nonzero(self.matrix)
        place = np.arange(len(row)) - np.searchsorted(row, row)
        columns, entries = np.zeros((2, place.max(initial=0) + 1, len(self.matrix)))
        columns[place, row], entries[place, row] = column, self.matrix[row, column]
        return columns.astype(np.int64), entries

    @cached_property
    def owners(self) -> Ints:
        """For each parameter, the group that alone depends on it, or -1."""
        if not self.reads("group"):
            return np.full(self.size, -1)
        places, (columns, entries) = self.layout.places(), self.sparse_rows
        rows = self.rows(places)
        place, pair = np.nonzero(entries[:, rows])
        column, group = columns[place, rows[pair]], places["group"][pair]
        owners = np.full(self.size, -1)
        owners[column] = group
        owners[column[owners[column] != group]] = -1
        return owners

    @cached_property
    def is_saturated(self) -> bool:
        """Whether every row's logit is simply one of the parameters."""
        return self.matrix is None or bool(
            (np.count_nonzero(self.matrix, axis=1) == 1).all() and np.isin(self.matrix, (0, 1)).all()
        )

    def coefficients(self, parameters: Floats) -> Floats:
        return parameters if self.to_terms is None else self.to_terms @ parameters[: self.n_fixed]

    def everywhere(self, logit: float) -> Floats:
        """The parameters that give this logit on every row, as nearly as the formula allows."""
        parameters = np.zeros(self.size)
        parameters[: self.n_fixed] = logit if self.constant is None else logit * self.constant
        return parameters

    def nearest(self, logits: Floats) -> Floats:
        """The parameters that come closest to these logits of the rows, with random effects kept small."""
        if self.matrix is None:
            return logits
        shrinking = np.diag(np.where(np.arange(self.size) < self.n_fixed, 1e-9, 0.01))
        return np.asarray(np.linalg.solve(self.matrix.T @ self.matrix + shrinking, logits @ self.matrix))

    def noise(self, rng: np.random.Generator, spread: float) -> Floats:
        """Parameters that move the logits at random by up to about so much."""
        return rng.uniform(-spread, spread, self.size) / (1 if self.constant is None else self.size)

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

    def matrix_at(self, places: Places, setting: Setting | None = None) -> Floats:
        """From the parameters to the logit at any places, even those of a cohort with no animals."""
        assert self.formula
        columns = self.formula.columns_at(places, setting or self.formula.setting)
        terms = self.formula.matrix(columns, len(places["group"]))[0][:, list(self.terms.values())]
        levels = self.formula.levels(columns)
        effects = [levels[term][:, None] == occurring for term, occurring in self.levels.items()]
        matrix = np.hstack([terms @ self.coefficients(np.eye(self.n_fixed)), *effects])
        return np.asarray(matrix * (self.offset_at(places, setting) == 0)[:, None])

    def offset_at(self, places: Places, setting: Setting | None = None) -> Floats:
        """What is to be added to those logits."""
        if self.offset is None or not self.formula:
            return np.zeros(len(places["group"]))
        columns = self.formula.columns_at(places, setting or self.formula.setting)
        return self.formula.offsets(columns, len(places["group"]))

    @cached_property
    def grown(self) -> "Predictor":
        """With each new animal given the rate that it would have, in the same interval, were that its second.

        That is NaN where the formula does not say, as when each interval has a first rate of its own.
        """
        variables = self.formula.variables.values() if self.formula else ()
        if not (
            self.formula and self.matrix is not None and any(each.shown_as in AGES for each in variables)
        ):
            return self
        places = self.layout.places()
        rows, is_new = self.rows(places), just_marked(places) == 1
        known, example = np.unique(rows, return_index=True)
        if self.offset is not None:
            known, example = known[self.offset[known] == 0], example[self.offset[known] == 0]
        at = {name: np.append(values[example], values[is_new]) for name, values in places.items()}
        at["grown"] = 1 * (np.arange(len(at["group"])) >= len(known))
        grown, offset = self.matrix[rows[is_new]], np.zeros(np.count_nonzero(is_new))
        try:
            offset = self.offset_at(at)[len(known) :]
            columns = self.formula.matrix(
                self.formula.columns_at(at, self.formula.setting), len(at["group"])
            )[0]
            grown[:, : self.n_fixed] = _extended(columns, self.matrix[known, : self.n_fixed])
        except InputError:  # No animal is ever of that age.
            grown[:] = np.nan
        grown[offset != 0] = 0
        rows[is_new], row_at = len(self.matrix) + np.arange(len(grown)), self.row_at.copy()
        row_at[self.layout.possible()] = rows
        offsets = None if self.offset is None else np.append(self.offset, offset)
        return replace(self, row_at=row_at, matrix=np.vstack([self.matrix, grown]), offset=offsets)

    def at_marking(self, records: Records) -> Ints:
        return self.rows_in(records, records.first, np.ones(len(records), dtype=bool))

    def rows(self, places: Places) -> Ints:
        return np.asarray(self.row_at[self.layout.locate(places)])

    def logits(self, parameters: Floats) -> Floats:
        """Of each row."""
        logits = parameters if self.matrix is None else self.matrix @ parameters
        return logits if self.offset is None else logits + self.offset

    def fixed_in(self, rows: Ints) -> Floats:
        """The chance at which each of these rows is fixed; NaN if it is free."""
        offset = np.zeros(rows.shape) if self.offset is None else self.offset[rows]
        return np.where(offset == 0, np.nan, 1 / (1 + np.exp(np.minimum(-offset, 700))))

    def gradient(self, rows: Ints, on_logits: Floats) -> Floats:
        """Carry a gradient in the logits of these rows, which broadcast to it, back to the parameters."""
        shared = tuple(axis for axis, length in enumerate(rows.shape) if length < on_logits.shape[axis])
        summed = on_logits.sum(axis=shared) if shared else on_logits
        by_row = tally(rows.ravel(), summed.ravel(), self.n_rows)
        return by_row if self.matrix is None else by_row @ self.matrix


def _extended(columns: Floats, values: Floats) -> Floats:
    """Values known on the first rows of a design matrix, carried to the others; NaN if they do not follow."""
    columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
    old, new = columns[: len(values)], columns[len(values) :]
    inverse = np.linalg.pinv(old, 1e-10)
    follows = np.abs(new @ (inverse @ old) - new).max(axis=1, keepdims=True, initial=0) < 1e-6
    return np.where(follows, new @ (inverse @ values), np.nan)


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
