"""From a formula and design data to a predictor."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import qr

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.covariates import Values
from ucarepy.data.records import Records
from ucarepy.models.core.design_data import DesignData, Layout, Places, design_data
from ucarepy.models.core.formulas.functions import Evaluator
from ucarepy.models.core.formulas.summaries import Sample
from ucarepy.models.core.formulas.syntax import FormulaError, Node, names_in, parse
from ucarepy.models.core.formulas.terms import MAX_PARAMETERS, model_matrix, terms_of
from ucarepy.models.core.names import Names, about
from ucarepy.models.core.predictor import Predictor
from ucarepy.models.core.variables import Setting

_REDUNDANT = 1e-10


class Formula:
    """One rate's formula in one study. `layout` has the model's axes at their full lengths."""

    def __init__(self, text: str, names: Names, setting: Setting, layout: Layout) -> None:
        self.text = "~" + text.strip().removeprefix("~").strip()
        self.setting, self._names, self._layout = setting, names, layout
        with about(self.text):
            tree = parse(self.text)
            self._terms = terms_of(tree)
            used = set[int]().union(*self._terms.terms)
            self._used = [name for i in sorted(used) for name in names_in(self._terms.variables[i])]
            self.variables = names.variables(self._used, setting)
        self._samples: dict[Node, Sample] = {}

    def _sample(self, node: Node) -> Sample:
        if node not in self._samples:
            records = self.setting.animals.records
            design = design_data(self._names.variables(names_in(node), self.setting), records, self._layout)
            values = Evaluator(design.columns, self._sample).value(node)
            self._samples[node] = Sample(values, design.weights(records))
        return self._samples[node]

    def design(self, records: Records) -> DesignData:
        return design_data(self.variables, records, self._layout)

    def matrix(self, columns: Mapping[str, Values], rows: int) -> tuple[Floats, list[str], dict[str, range]]:
        """As R's model.matrix gives it."""
        with about(self.text):
            return model_matrix(self._terms, Evaluator(columns, self._sample), rows)

    def matrix_at(self, places: Places, setting: Setting) -> Floats:
        """For other values of the covariates, but the same ages and occasions."""
        variables = self._names.variables(self._used, setting)
        return self.matrix(
            {name: each.values(places) for name, each in variables.items()}, len(places["group"])
        )[0]

    def predictor(self, records: Records) -> Predictor:
        design = self.design(records)
        matrix, terms, of_term = self.matrix(design.columns, design.size)
        matrix, row = _merged(matrix)
        with about(self.text):
            if not matrix.any():
                raise FormulaError("it gives no terms")
            kept, basis = _independent_columns(matrix)
            if len(kept) > MAX_PARAMETERS:
                raise FormulaError("it is too large to fit", f"Keep it to {MAX_PARAMETERS:,} parameters.")
        by_animal = "profile" in design.layout.kinds.traits and len(matrix) > len(kept)
        rescaled, to_terms = _rescaled(matrix[:, kept], basis, by_animal)
        return Predictor(
            design.layout,
            row[design.row_at],
            len(kept),
            rescaled,
            constant=rescaled.mean(axis=0) if by_animal else None,
            formula=self,
            terms={terms[j]: j for j in kept},
            to_terms=to_terms,
            vanished=tuple(term for term, columns in of_term.items() if set(columns).isdisjoint(kept)),
        )


def _merged(matrix: Floats) -> tuple[Floats, Ints]:
    """The distinct rows in their order, and which each row is. So all the ages of a class cost one rate."""
    first, which = distinct_rows(list(matrix.T), len(matrix))
    if len(first) == len(matrix):
        return matrix, np.arange(len(matrix))
    order = np.argsort(first)
    return matrix[first[order]], np.argsort(order)[which]


def _independent_columns(matrix: Floats) -> tuple[list[int], Floats]:
    """Those that earlier ones do not determine, and an orthonormal basis for them."""
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    sizes = np.linalg.norm(scaled, axis=0)
    if len(scaled) >= len(sizes):
        basis, triangle = qr(scaled, mode="economic")
        if (np.abs(np.diag(triangle)) > _REDUNDANT * sizes).all():
            return list(range(len(sizes))), basis
    kept: list[int] = []
    basis = np.empty(scaled.shape, order="F")
    for j, column in enumerate(scaled.T):
        for _ in range(2):  # The second pass removes what rounding left of the first.
            column = column - basis[:, : len(kept)] @ (column @ basis[:, : len(kept)])
        if (rest := np.linalg.norm(column)) > _REDUNDANT * sizes[j]:
            basis[:, len(kept)] = column / rest
            kept.append(j)
    return kept, basis[:, : len(kept)]


def _rescaled(matrix: Floats, basis: Floats, by_animal: bool) -> tuple[Floats, Floats]:
    """The same model in parameters of the size of logits, and the map from them to the coefficients.

    So the units of a covariate, or a year of 2005, cannot upset the optimiser. The parameters are the logits
    of a few well-spread rows or, where one odd animal could dominate those, orthogonal.
    """
    if by_animal:
        rescaled = basis * len(basis) ** 0.5
        return rescaled, np.linalg.inv(rescaled.T @ matrix / len(basis))
    pivots = np.sort(qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return np.asarray(np.round(basis @ np.linalg.inv(basis[pivots]), 13)), np.asarray(
        np.linalg.inv(matrix[pivots])
    )
