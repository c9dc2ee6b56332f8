"""The file's own columns that a model may use: known for most animals, and no outcomes of the study."""

from dataclasses import dataclass

import numpy as np

from ucarepy.analyses.outcomes import is_outcome, levels_in
from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.covariates import Factor, is_missing, raw, time_varying
from ucarepy.data.histories import Histories, individuals_of, labels_of
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.formulas.syntax import Call, Constant, Node

_MOST_COLUMNS = 20
_MOST_LEVELS = 12
_MOST_PARTS = 120
"""Levels times groups."""
_FEW_EXCEPTIONS = 1.2
"""A column with no more values than this for each value of a summary of the history is a function of it."""
_NEARLY_THE_SAME = 0.9
"""So is one with this correlation."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    levels: tuple[str, ...]
    codes: Ints
    """The level of each of the individuals' records, or -1 where it has none."""
    is_continuous: bool
    """Its levels are then bands."""
    is_number: bool

    def term(self, names: Names) -> Node:
        name = names.animal_node(self.name)
        return Call("factor", (name,)) if self.is_number and not self.is_continuous else name

    def condition(self, level: str, names: Names) -> Node:
        return Call("==", (names.animal_node(self.name), Constant(float(level) if self.is_number else level)))


def usable_columns(histories: Histories) -> tuple[list[Column], list[str]]:
    """Also the names of the columns that are outcomes."""
    individuals, columns, outcomes = individuals_of(histories), list[Column](), list[str]()
    if individuals is None or not individuals.covariates:
        return columns, outcomes
    series = {
        name for names in time_varying(histories.covariates, labels_of(histories)).values() for name in names
    }
    records = individuals.records
    for name, covariate in individuals.covariates.items():
        if name in series or len(columns) == _MOST_COLUMNS:
            continue
        try:
            values = covariate.take(records.profile if records.profile is not None else slice(None)).values
        except InputError:
            continue
        known = ~is_missing(values)
        if is_outcome(records, values):
            outcomes.append(name)
        elif records.counts[known].sum() >= records.counts.sum() / 2:
            codes, levels, is_continuous = levels_in(values, records.counts)
            is_small = 1 < len(levels) <= min(_MOST_LEVELS, _MOST_PARTS / records.n_groups)
            if is_small and not _follows_from_history(records.take(known), raw(values)[known]):
                is_number = not isinstance(values, Factor)
                columns.append(Column(name, levels, np.where(known, codes, -1), is_continuous, is_number))
    return columns, outcomes


def _follows_from_history(records: Records, values: Floats | Ints) -> bool:
    """A count of captures or a year of marking would explain anything, and in a circle."""
    for summary in (records.captures, records.first, records.last, records.last - records.first):
        if len(distinct_rows([summary, values], len(records))[0]) <= _FEW_EXCEPTIONS * len(
            np.unique(summary)
        ):
            return True
        with np.errstate(all="ignore"):
            if summary is not records.first and abs(np.corrcoef(summary, values)[0, 1]) > _NEARLY_THE_SAME:
                return True
    return False
