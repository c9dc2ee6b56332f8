"""Try the file's own columns as explanations of the causes found.

The animals are split by a column, and the test is made again in each part. The column accounts for the cause
if the parts differ in it, with some nearly free of it; or if the parts differ in their rates, and the cause
is gone within them. Each p is multiplied by the number of columns and causes tried.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.outcomes import is_outcome, levels_in
from ucarepy.arrays import Floats, Ints, distinct_rows, divide
from ucarepy.contingency.tails import chi2_tail, normal_tail
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.covariates import Factor, is_missing, raw, time_varying
from ucarepy.data.histories import Histories, individuals_of, labels_of
from ucarepy.data.records import Records
from ucarepy.diagnostics.cjs.components import single_state_tests
from ucarepy.diagnostics.rows import group_sums
from ucarepy.diagnostics.specific.scores import Score
from ucarepy.errors import InputError

_MOST_COLUMNS = 20
_MOST_LEVELS = 12
_MOST_PARTS = 120
_NEGLIGIBLE = 1 / 3
"""An effect under this share of the largest counts as all but gone."""
_MUCH_REDUCED = 0.6
"""One under this share counts as gone if it is not significant either."""
_CLEAR_Z = 2.0
"""An effect with a smaller z is too faint to be placed or explained."""
_FEW_EXCEPTIONS = 1.2
"""A column with no more values than this for each value of a summary of the history is a function of it."""
_NEARLY_THE_SAME = 0.9
"""So is one with this correlation."""


@dataclass(frozen=True)
class Explanation:
    column: str
    cause: str
    """Or "overdispersion"."""
    levels: tuple[str, ...]
    """Those in which the cause sits. Empty if it comes from mixing them."""
    is_continuous: bool
    is_number: bool


@dataclass(frozen=True)
class _Split:
    """The animals with a value, in a group for each of their own groups and each level of a column."""

    column: str
    levels: tuple[str, ...]
    records: Records
    is_continuous: bool
    is_number: bool

    def by_level(self, scores: Sequence[Score]) -> list[Score]:
        return [sum(scores[level :: len(self.levels)], Score()) for level in range(len(self.levels))]

    def mixed(self) -> Records:
        records, size = self.records, len(self.levels)
        return replace(records, group=records.group // size, n_groups=records.n_groups // size).merged()


def explanations(
    histories: Histories, causes: Sequence[str], allows_for_age: bool, alpha: float
) -> tuple[list[Explanation], list[str]]:
    """Also the columns that are outcomes of the study, and so were not tried."""
    outcomes: list[str] = []
    splits = list(_splits(histories, outcomes)) if causes else []
    level = alpha / max(1, len(splits) * len(causes))
    found = []
    for split in splits:
        for cause in causes:
            if cause == "overdispersion":
                where, is_gone = tuple[str, ...](), _fits(split.records, alpha)
            elif test := CAUSES[cause].scores:
                scores = split.by_level(test(split.records, allows_for_age))
                where = _where_it_sits(split.levels, scores, level / 2)  # Half for each way to explain.
                is_gone = _is_gone(scores, test(split.mixed(), allows_for_age), alpha)
            else:
                continue
            if where or (is_gone and _rates_differ(split, cause, level / 2)):
                found.append(Explanation(split.column, cause, where, split.is_continuous, split.is_number))
    return found, outcomes


def _splits(histories: Histories, outcomes: list[str]) -> Iterator[_Split]:
    individuals = individuals_of(histories)
    if individuals is None or not individuals.covariates:
        return
    series = {
        name for names in time_varying(histories.covariates, labels_of(histories)).values() for name in names
    }
    records, count = individuals.records, 0
    for name, covariate in individuals.covariates.items():
        try:
            values = covariate.take(records.profile if records.profile is not None else slice(None)).values
        except InputError:
            continue
        known = ~is_missing(values)
        if name not in series and is_outcome(records, values):
            outcomes.append(name)
            continue
        if name in series or records.counts[known].sum() < records.counts.sum() / 2:
            continue
        codes, levels, is_continuous = levels_in(values, records.counts)
        kept = records.take(known)
        if (
            not 1 < len(levels) <= _MOST_LEVELS
            or len(levels) * records.n_groups > _MOST_PARTS
            or _follows_from_history(kept, raw(values)[known])
        ):
            continue
        group = kept.group * len(levels) + codes[known]
        parts = replace(kept, group=group, n_groups=records.n_groups * len(levels), profile=None).merged()
        yield _Split(name, levels, parts, is_continuous, not isinstance(values, Factor))
        if (count := count + 1) == _MOST_COLUMNS:
            return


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


def _where_it_sits(levels: Sequence[str], scores: Sequence[Score], level: float) -> tuple[str, ...]:
    made = [(name, score) for name, score in zip(levels, scores, strict=True) if score.z is not None]
    if len(made) < 2:
        return ()
    whole = sum((score for _, score in made), Score())
    difference = sum((score.z or 0) ** 2 for _, score in made) - (whole.z or 0) ** 2
    strongest = max((score for _, score in made), key=lambda score: abs(score.z or 0))
    share = {
        name: (score.value / score.variance) / (strongest.value / strongest.variance or 1)
        for name, score in made
    }
    if chi2_tail(difference, len(made) - 1) >= level or min(share.values()) > _NEGLIGIBLE:
        return ()
    return tuple(name for name, score in made if share[name] > _NEGLIGIBLE and abs(score.z or 0) > _CLEAR_Z)


def _is_gone(by_level: Sequence[Score], mixed: Sequence[Score], alpha: float) -> bool:
    """Whether the levels show little of what the same animals show when mixed."""
    before, after = sum(mixed, Score()).z or 0, sum(by_level, Score()).z
    if after is None or abs(before) < _CLEAR_Z:
        return False
    left = after * np.sign(before)
    return bool(
        left < _NEGLIGIBLE * abs(before) or (normal_tail(left) > alpha and left < _MUCH_REDUCED * abs(before))
    )


def _fits(records: Records, alpha: float) -> bool:
    total = group_sums(single_state_tests(records, list(map(str, range(records.n_groups)))))[None]["total"]
    return (total.p_value or 0) > 2 * alpha


def _rates_differ(split: _Split, cause: str, level: float) -> bool:
    """Whether the levels differ, occasion by occasion, in capture or in being seen again."""
    tables = [captures_by_age(split.records).sum(axis=(2, 3))]
    if cause == "overdispersion" or CAUSES[cause].is_of_survival:
        tables.append(returns_by_age(split.records).sum(axis=2))
    for table in tables:
        counts = table.reshape(-1, len(split.levels), *table.shape[1:])  # Group, level, occasion, outcome.
        trials = counts.sum(axis=3)
        p = divide(counts[..., 1].sum(axis=1, keepdims=True), trials.sum(axis=1, keepdims=True))
        surplus, variance = (
            (each).sum(axis=(0, 2)) for each in (counts[..., 1] - trials * p, trials * p * (1 - p))
        )
        if chi2_tail(float(divide(surplus**2, variance).sum()), len(split.levels) - 1) * len(tables) < level:
            return True
    return False
