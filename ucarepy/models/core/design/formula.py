"""A formula as it applies to one rate of one study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows
from ucarepy.data.covariates import Factor, Values
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.design_data import DesignData, Layout, Places, design_data
from ucarepy.models.core.design.fixes import Fix
from ucarepy.models.core.design.names import Names, about
from ucarepy.models.core.design.variables import Setting
from ucarepy.models.core.formulas.functions import Evaluator
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.summaries import Sample
from ucarepy.models.core.formulas.syntax import Call, FormulaError, Name, Node, names_in, written
from ucarepy.models.core.formulas.terms import model_matrix, terms_of
from ucarepy.models.core.formulas.values import Matrix, plain

_WITH_RANDOM_EFFECTS = ("phi", "p", "psi", "r", "f", "fidelity", "leave", "stay_away")
_TIMES = (("design", "time"), ("design", "session"))


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300), tol=1e-9))


class Formula:
    """One rate's formula in one study. `layout` has the model's axes at their full lengths."""

    def __init__(
        self, parsed: Parsed, names: Names, setting: Setting, layout: Layout, fixes: Sequence[Fix] = ()
    ) -> None:
        self.parsed, self.text = parsed, "~" + parsed.text.strip().removeprefix("~").strip()
        self.setting, self._names, self._layout = setting, names, layout
        self.fixes, conditions = fixes, [each.condition.tree for each in fixes if each.condition]
        with about(self.text):
            self._terms = terms_of(parsed.tree)
            used = set[int]().union(*self._terms.terms)
            self._used = [name for i in sorted(used) for name in names_in(self._terms.variables[i])]
            self._random = {written(each): self._grouping(each) for each in self._terms.random}
            self._used += [name for each in self._random.values() for name in each]
            self._used += [name for each in conditions for name in names_in(each)]
            self.variables = names.variables(self._used, setting)
            self._samples: dict[Node, Sample] = {}
            self._gaps = self._gaps_told_apart([*(self._terms.variables[i] for i in used), *conditions])

    def _grouping(self, node: Node) -> list[str]:
        """The factors of a random term: time, and perhaps those that make groups, or the state."""
        factors = list(dict.fromkeys(_crossed(node)))
        variables = self._names.variables(factors, self.setting)
        others = [name for name in factors if self._names.meaning(name) not in _TIMES]
        if len(others) == len(factors) or any(
            name not in variables or variables[name].shown_as not in ("group", "stratum", "tostratum")
            for name in others
        ):
            time = self._names.node("time").text
            raise FormulaError(
                f"(1|{written(node)}) is no random effect of time",
                f"Write (1|{time}) or (1|group:{time}). For one of the animal, use --heterogeneity normal.",
            )
        if self.setting.rate not in _WITH_RANDOM_EFFECTS:
            raise FormulaError(
                f"{self.setting.rate} cannot have a random effect",
                "It is for survival, capture, moves, absences and recovery.",
            )
        return factors

    def _gaps_told_apart(self, nodes: list[Node]) -> int:
        """Those from the last at which the formula changes are one class, so that I(gap<=2) is cheap."""
        classes, gaps = self._layout.axes["caught"], np.arange(1.0, self.setting.animals.records.n_occasions)
        of_gap = {name for name, each in self.variables.items() if each.shown_as == "gap"}
        if of_gap and self.setting.rate != "p":
            raise FormulaError(f"{self.setting.rate} cannot use gap", "It is for --p.")
        for node in (each for each in nodes if of_gap & set(names_in(each))):
            if set(names_in(node)) & set(self.variables) - of_gap:
                return max(classes, len(gaps))
            value = Evaluator(dict.fromkeys(of_gap, gaps), self._sample).value(node)
            columns = (value.columns if isinstance(value, Matrix) else plain(value)).reshape(len(gaps), -1)
            classes = max(classes, np.flatnonzero((columns != columns[-1]).any(axis=1)).max(initial=0) + 2)
        return int(classes)

    def _with_gaps(self, classes: int) -> Layout:
        return replace(self._layout, axes={**self._layout.axes, "caught": classes})

    def _sample(self, node: Node) -> Sample:
        if node not in self._samples:
            records = self.setting.animals.records
            variables, layout = self._names.variables(names_in(node), self.setting), self._layout
            if any(each.shown_as == "gap" for each in variables.values()):
                layout = self._with_gaps(max(records.n_occasions - 1, 2))
            design = design_data(variables, records, layout)
            values = Evaluator(design.columns, self._sample).value(node)
            self._samples[node] = Sample(values, design.weights(records))
        return self._samples[node]

    def beside(self, parsed: Parsed) -> "Formula":
        """Another for the same rate."""
        return Formula(parsed, self._names, self.setting, self._layout)

    def design(self, records: Records) -> DesignData:
        return design_data(self.variables, records, self._with_gaps(self._gaps))

    def matrix(self, columns: Mapping[str, Values], rows: int) -> tuple[Floats, list[str], dict[str, range]]:
        """As R's model.matrix gives it."""
        with about(self.text):
            return model_matrix(self._terms, Evaluator(columns, self._sample), rows)

    def holds(self, fix: Fix, columns: Mapping[str, Values], rows: int) -> Bools:
        """Whether its condition does, on each row."""
        if not fix.condition:
            return np.ones(rows, dtype=bool)
        with about(fix.condition.text):
            holds = plain(Evaluator(columns, self._sample).value(fix.condition.tree))
            if not np.isin(holds, (0, 1)).all() or holds.dtype.kind == "U":
                raise FormulaError("it is not true or false", "Write a comparison, such as time==4.")
        return np.broadcast_to(holds.astype(bool), rows)

    def offsets(self, columns: Mapping[str, Values], rows: int) -> Floats:
        """The logit of each row that is fixed, and 0 for the others. A later fix overrides an earlier."""
        offsets = np.zeros(rows)
        for fix in self.fixes:
            offsets[self.holds(fix, columns, rows)] = fix.logit
        return offsets

    def levels(self, columns: Mapping[str, Values]) -> dict[str, Ints]:
        """For each random term, the number of each row's level."""
        found = {}
        for term, names in self._random.items():
            factors = [factor for name in names if isinstance(factor := columns[name], Factor)]
            sizes = [len(each.levels) for each in factors]
            found[term] = np.asarray(np.ravel_multi_index([each.codes for each in factors], sizes))
        return found

    def means_the_same(self, setting: Setting, records: Records) -> bool:
        """Whether it gives the same model in another setting, if with other coefficients."""
        try:
            formulas = [self, Formula(self.parsed, self._names, setting, self._layout, self.fixes)]
            designs = [formula.design(records) for formula in formulas]
            matrices = [
                np.column_stack([f.matrix(d.columns, d.size)[0], f.offsets(d.columns, d.size) != 0])
                for f, d in zip(formulas, designs, strict=True)
            ]
        except InputError:
            return False
        rows = [design.row_at[design.layout.possible()] for design in designs]
        pairs = distinct_rows(rows, len(rows[0]))[0]
        here, there = (matrix[row[pairs]] for matrix, row in zip(matrices, rows, strict=True))
        return np.array_equal(here, there) or _rank(here) == _rank(there) == _rank(np.hstack([here, there]))

    def columns_at(self, places: Places, setting: Setting) -> dict[str, Values]:
        """For other values of the covariates, but the same ages and occasions."""
        return {
            name: each.values(places) for name, each in self._names.variables(self._used, setting).items()
        }


def _crossed(node: Node) -> list[str]:
    """The names in a:b:c. Anything else is ".", which no variable is."""
    if isinstance(node, Call) and node.function in (":", "("):
        return [name for each in node.arguments for name in _crossed(each)]
    return [node.text if isinstance(node, Name) else "."]
