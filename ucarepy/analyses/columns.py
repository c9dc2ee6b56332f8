"""The file's own columns that a model may use: known for every animal, and no outcomes of the study."""

from dataclasses import dataclass

import numpy as np

from ucarepy.analyses.outcomes import is_outcome, levels_in
from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.data.covariates import Factor, is_missing, raw, time_varying
from ucarepy.data.histories import Histories, individuals_of, labels_of
from ucarepy.data.records import Records
from ucarepy.errors import InputError

_MOST_COLUMNS = 6
_MOST_LEVELS = 12
_FEW_EXCEPTIONS = 1.2
"""A column with no more values than this for each value of a summary of the history is a function of it."""
_NEARLY_THE_SAME = 0.9
"""So is one with this correlation."""
_OWN_NUMBER = 0.98
"""Whole numbers that differ for this share of the animals are their names."""


@dataclass(frozen=True)
class Column:
    name: str
    is_number: bool
    thirds: tuple[float, float] | None
    """If it is continuous: the values that a third and two thirds of the animals lie below."""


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
        if name in series:
            continue
        try:
            values = covariate.take(records.profile if records.profile is not None else slice(None)).values
        except InputError:
            continue
        if is_outcome(records, values):
            outcomes.append(name)
        elif not is_missing(values).any() and not _says_nothing_new(records, raw(values)):
            _, levels, is_continuous = levels_in(values, records.counts)
            order = np.argsort(raw(values))
            share = records.counts[order].cumsum() / records.counts.sum()
            lower, upper = raw(values)[order][np.searchsorted(share, [1 / 3, 2 / 3])].tolist()
            if 1 < len(levels) <= _MOST_LEVELS:
                columns.append(
                    Column(name, not isinstance(values, Factor), (lower, upper) if is_continuous else None)
                )
    return columns[:_MOST_COLUMNS], outcomes


def _says_nothing_new(records: Records, values: Floats | Ints) -> bool:
    """A ring number, a count of captures or a year of marking would explain anything, and in a circle."""
    if len(np.unique(values)) > _OWN_NUMBER * records.counts.sum() and (values == np.round(values)).all():
        return True
    for summary in (records.captures, records.first, records.last, records.last - records.first):
        if len(distinct_rows([summary, values], len(records))[0]) <= _FEW_EXCEPTIONS * len(
            np.unique(summary)
        ):
            return True
        with np.errstate(all="ignore"):
            if summary is not records.first and abs(np.corrcoef(summary, values)[0, 1]) > _NEARLY_THE_SAME:
                return True
    return False
