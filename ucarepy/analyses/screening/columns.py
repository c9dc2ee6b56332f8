"""Try the file's own columns as explanations of the causes found.

The animals are split by a column, and the test is made again in each part. The column accounts for the cause
if the parts differ in it, with some nearly free of it; or if the parts differ in their rates, and the cause
is gone within them. Each p is multiplied by the number of columns and causes tried.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.columns import Column
from ucarepy.arrays import divide
from ucarepy.contingency.tails import chi2_tail, normal_tail
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.histories import Histories, individuals_of
from ucarepy.data.records import Records
from ucarepy.diagnostics.cjs.components import single_state_tests
from ucarepy.diagnostics.rows import group_sums
from ucarepy.diagnostics.specific.scores import Score

NEGLIGIBLE = 1 / 3
"""An effect under this share of the largest counts as all but gone."""
_MUCH_REDUCED = 0.6
"""One under this share counts as gone if it is not significant either."""
_CLEAR_Z = 2.0
"""An effect with a smaller z is too faint to be placed or explained."""


@dataclass(frozen=True)
class Explanation:
    column: Column
    cause: str
    """Or "overdispersion"."""
    levels: tuple[str, ...]
    """Those in which the cause sits. Empty if it comes from mixing them."""


@dataclass(frozen=True)
class _Split:
    """The animals with a value, in a group for each of their own groups and each level of a column."""

    column: Column
    records: Records

    def by_level(self, scores: Sequence[Score]) -> list[Score]:
        return [
            sum(scores[level :: len(self.column.levels)], Score()) for level in range(len(self.column.levels))
        ]

    def mixed(self) -> Records:
        records, size = self.records, len(self.column.levels)
        return replace(records, group=records.group // size, n_groups=records.n_groups // size).merged()


def explanations(
    histories: Histories, columns: Sequence[Column], causes: Sequence[str], allows_for_age: bool, alpha: float
) -> list[Explanation]:
    splits = [_split(column, histories) for column in columns]
    level = alpha / max(1, len(splits) * len(causes))
    found = []
    for split in splits:
        for cause in causes:
            if cause == "overdispersion":
                where, is_gone = tuple[str, ...](), _fits(split.records, alpha)
            elif test := CAUSES[cause].scores:
                scores = split.by_level(test(split.records, allows_for_age))
                where = _where_it_sits(
                    split.column.levels, scores, level / 2
                )  # Half for each way to explain.
                is_gone = _is_gone(scores, test(split.mixed(), allows_for_age), alpha)
            else:
                continue
            if where or (is_gone and _rates_differ(split, cause, level / 2)):
                found.append(Explanation(split.column, cause, where))
    return found


def _split(column: Column, histories: Histories) -> _Split:
    individuals = individuals_of(histories)
    assert individuals
    kept, size = individuals.records.take(column.codes >= 0), len(column.levels)
    group = kept.group * size + column.codes[column.codes >= 0]
    return _Split(column, replace(kept, group=group, n_groups=kept.n_groups * size, profile=None).merged())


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
    if chi2_tail(difference, len(made) - 1) >= level or min(share.values()) > NEGLIGIBLE:
        return ()
    return tuple(name for name, score in made if share[name] > NEGLIGIBLE and abs(score.z or 0) > _CLEAR_Z)


def _is_gone(by_level: Sequence[Score], mixed: Sequence[Score], alpha: float) -> bool:
    """Whether the levels show little of what the same animals show when mixed."""
    before, after = sum(mixed, Score()).z or 0, sum(by_level, Score()).z
    if after is None or abs(before) < _CLEAR_Z:
        return False
    left = after * np.sign(before)
    return bool(
        left < NEGLIGIBLE * abs(before) or (normal_tail(left) > alpha and left < _MUCH_REDUCED * abs(before))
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
        counts = table.reshape(
            -1, len(split.column.levels), *table.shape[1:]
        )  # Group, level, occasion, outcome.
        trials = counts.sum(axis=3)
        p = divide(counts[..., 1].sum(axis=1, keepdims=True), trials.sum(axis=1, keepdims=True))
        surplus, variance = (
            (each).sum(axis=(0, 2)) for each in (counts[..., 1] - trials * p, trials * p * (1 - p))
        )
        if (
            chi2_tail(float(divide(surplus**2, variance).sum()), len(split.column.levels) - 1) * len(tables)
            < level
        ):
            return True
    return False
