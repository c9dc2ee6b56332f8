"""Try the file's own columns as explanations of the causes found.

The animals are split by a column, and the test is made again in each part. The column accounts for the cause
if the parts differ in it, with some nearly free of it; or if the parts differ in their rates, and the cause
is gone within them. Each p is multiplied by the number of columns and causes tried.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows, divide
from ucarepy.contingency.tails import chi2_tail, normal_tail
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.covariates import Factor, Values, is_missing, raw, time_varying
from ucarepy.data.histories import Histories, individuals_of, labels_of
from ucarepy.data.records import Records
from ucarepy.diagnostics.cjs.components import single_state_tests
from ucarepy.diagnostics.rows import group_sums
from ucarepy.diagnostics.specific.age_capture import age_capture_scores
from ucarepy.diagnostics.specific.age_survival import age_survival_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_scores
from ucarepy.diagnostics.specific.scores import Score
from ucarepy.diagnostics.specific.transience import transience_scores
from ucarepy.diagnostics.specific.trap import trap_scores
from ucarepy.errors import InputError

_MOST_COLUMNS = 20
_MOST_LEVELS = 12
_FEW_NUMBERS = 6
_MOST_PARTS = 120
_BANDS = ("lowest", "low", "middle", "high", "highest")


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


def explanations(
    histories: Histories, causes: Sequence[str], allows_for_age: bool, alpha: float
) -> list[Explanation]:
    splits = list(_splits(histories)) if causes else []
    level = alpha / max(1, len(splits) * len(causes))
    tests: dict[str, Callable[[Records], list[Score]]] = {
        "heterogeneity": lambda records: heterogeneity_scores(records, allows_for_age),
        "trap_response": lambda records: trap_scores(records, allows_for_age),
        "transience": lambda records: transience_scores(returns_by_age(records)),
        "age_capture": lambda records: age_capture_scores(captures_by_age(records)),
        "age_survival": lambda records: age_survival_scores(returns_by_age(records)),
    }
    found = []
    for split in splits:
        for cause in causes:
            if cause in tests:
                scores = split.by_level(tests[cause](split.records))
                where = _where_it_sits(split.levels, scores, level / 2)
                is_gone = _is_gone(split, scores, tests[cause], alpha)
            else:
                where, is_gone = (), _fits(split.records, alpha)
            if where or (is_gone and _rates_differ(split, cause, level / 2)):
                found.append(Explanation(split.column, cause, where, split.is_continuous, split.is_number))
    return found


def _splits(histories: Histories) -> Iterator[_Split]:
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
        if name in series or records.counts[known].sum() < records.counts.sum() / 2:
            continue
        codes, levels, is_continuous = _levels(values, records.counts)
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


def _levels(values: Values, counts: Ints) -> tuple[Ints, tuple[str, ...], bool]:
    """Its categories, or its few values, or five bands with as many animals in each."""
    if isinstance(values, Factor):
        return values.codes, values.levels, False
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) <= _FEW_NUMBERS:
        return np.searchsorted(distinct, values), tuple(f"{value:.15g}" for value in distinct), False
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    share = np.cumsum(counts[order]) / counts[order].sum()
    edges = values[order][np.searchsorted(share, np.arange(1, len(_BANDS)) / len(_BANDS))]
    return np.searchsorted(edges, values), _BANDS, True


def _follows_from_history(records: Records, values: Floats | Ints) -> bool:
    """A count of captures or a year of marking would explain anything, and in a circle."""
    for summary in (records.captures, records.first, records.last, records.last - records.first):
        if len(distinct_rows([summary, values], len(records))[0]) <= 1.2 * len(np.unique(summary)):
            return True
        with np.errstate(all="ignore"):
            if summary is not records.first and abs(np.corrcoef(summary, values)[0, 1]) > 0.9:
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
    if chi2_tail(difference, len(made) - 1) >= level or min(share.values()) > 1 / 3:
        return ()
    return tuple(name for name, score in made if share[name] > 1 / 3 and abs(score.z or 0) > 2)


def _is_gone(
    split: _Split, scores: Sequence[Score], test: Callable[[Records], list[Score]], alpha: float
) -> bool:
    """Whether the parts show under half of what the same animals show when mixed, or nothing much."""
    size = len(split.levels)
    mixed = replace(
        split.records, group=split.records.group // size, n_groups=split.records.n_groups // size
    ).merged()
    before, after = sum(test(mixed), Score()).z or 0, sum(scores, Score()).z
    if after is None or abs(before) < 2:
        return False
    left = after * np.sign(before)
    return bool(left < abs(before) / 3 or (normal_tail(left) > alpha and left < 0.6 * abs(before)))


def _fits(records: Records, alpha: float) -> bool:
    total = group_sums(single_state_tests(records, list(map(str, range(records.n_groups)))))[None]["total"]
    return (total.p_value or 0) > 2 * alpha


def _rates_differ(split: _Split, cause: str, level: float) -> bool:
    """Whether the levels differ, occasion by occasion, in capture or in being seen again."""
    tables = [captures_by_age(split.records).sum(axis=(2, 3))]
    if cause in ("transience", "age_survival", "overdispersion"):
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
