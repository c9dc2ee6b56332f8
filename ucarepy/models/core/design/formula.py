"""A formula as it applies to one rate of one study."""

from collections.abc import Mapping

import numpy as np

from ucarepy.arrays import Floats, distinct_rows
from ucarepy.data.covariates import Values
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import DesignData, Layout, Places, design_data
from ucarepy.models.core.design.names import Names, about
from ucarepy.models.core.design.variables import Setting
from ucarepy.models.core.formulas.functions import Evaluator
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.summaries import Sample
from ucarepy.models.core.formulas.syntax import Node, names_in
from ucarepy.models.core.formulas.terms import model_matrix, terms_of


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300), tol=1e-9))


class Formula:
    """One rate's formula in one study. `layout` has the model's axes at their full lengths."""

    def __init__(self, parsed: Parsed, names: Names, setting: Setting, layout: Layout) -> None:
        self.parsed, self.text = parsed, "~" + parsed.text.strip().removeprefix("~").strip()
        self.setting, self._names, self._layout = setting, names, layout
        with about(self.text):
            self._terms = terms_of(parsed.tree)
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

    def means_the_same(self, setting: Setting, records: Records) -> bool:
        """Whether it gives the same model in another setting, if with other coefficients."""
        try:
            formulas = [self, Formula(self.parsed, self._names, setting, self._layout)]
            designs = [formula.design(records) for formula in formulas]
            matrices = [f.matrix(d.columns, d.size)[0] for f, d in zip(formulas, designs, strict=True)]
        except InputError:
            return False
        rows = [design.row_at[design.layout.possible()] for design in designs]
        pairs = distinct_rows(rows, len(rows[0]))[0]
        here, there = (matrix[row[pairs]] for matrix, row in zip(matrices, rows, strict=True))
        return np.array_equal(here, there) or _rank(here) == _rank(there) == _rank(np.hstack([here, there]))

    def matrix_at(self, places: Places, setting: Setting) -> Floats:
        """For other values of the covariates, but the same ages and occasions."""
        variables = self._names.variables(self._used, setting)
        return self.matrix(
            {name: each.values(places) for name, each in variables.items()}, len(places["group"])
        )[0]
