"""Predictors for models with priors, in which every column has a coefficient of its own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucarepy.arrays import Floats, distinct_rows
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import Kinds, Places
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.design.variables import Setting


def as_written(formula: Formula, records: Records) -> Predictor:
    """Its parameters are the coefficients themselves. Only columns of zeros are left out."""
    design = formula.design(records)
    matrix, names, _ = formula.matrix(design.columns, design.size)
    kept = np.flatnonzero(matrix.any(axis=0)).tolist()
    first, row = distinct_rows([matrix @ np.random.default_rng(0).normal(size=len(names))], len(matrix))
    terms = {names[j]: j for j in kept}
    return Predictor(
        design.layout, row[design.row_at], len(kept), matrix[first][:, kept], formula=formula, terms=terms
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Joined(Predictor):
    """The sum of some predictors, whose parameters lie end to end. They may overlap: each has a prior."""

    parts: Sequence[Predictor]
    records: Records

    @classmethod
    def of(cls, parts: Sequence[Predictor], records: Records) -> "Joined":
        layouts = [each.layout for each in parts]
        axes = {name: max(each.axes[name] for each in layouts) for name in layouts[0].axes}
        kinds = Kinds.among(records, {trait for each in layouts for trait in each.kinds.traits})
        layout = replace(layouts[0], kinds=kinds, axes=axes)
        places = layout.places()
        rows = [each.rows(places) for each in parts]
        first, row = distinct_rows(rows, len(rows[0]))
        row_at = np.zeros(layout.shape, dtype=np.int64)
        row_at[layout.possible()] = row
        matrix = np.hstack(
            [
                (np.eye(each.size) if each.matrix is None else each.matrix)[own[first]]
                for each, own in zip(parts, rows, strict=True)
            ]
        )
        offset = None if parts[0].offset is None else parts[0].offset[rows[0][first]]
        if offset is not None:
            matrix[offset != 0] = 0
        return cls(
            layout,
            row_at,
            matrix.shape[1],
            matrix,
            formula=parts[0].formula,
            offset=offset,
            parts=parts,
            records=records,
        )

    @cached_property
    def is_saturated(self) -> bool:
        return False

    @cached_property
    def grown(self) -> Predictor:
        parts = [each.grown for each in self.parts]
        is_same = all(new is old for new, old in zip(parts, self.parts, strict=True))
        return self if is_same else Joined.of(parts, self.records)

    def matrix_at(self, places: Places, setting: Setting | None = None) -> Floats:
        return np.hstack([each.matrix_at(places, setting) for each in self.parts])
