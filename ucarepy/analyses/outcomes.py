"""Columns that are outcomes of the study: their value, or their absence, depends on being seen again.

Sex that is known only for the birds that came back is one, and a count of captures another. A model with such
a column gives a survival near 1 to some animals and near 0 to the rest, whatever the truth.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, divide, tally
from ucarepy.contingency.trend import trend
from ucarepy.data.covariates import Factor, Values, is_missing, raw, take
from ucarepy.data.histories import Histories, individuals_of, labels_of, records_of
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.wording import listing

_FEW_NUMBERS = 6
_BANDS = ("lowest", "low", "middle", "high", "highest")
_UNKNOWN = {"u", "unk", "unknown", "unsexed", "indet", "indeterminate", "undetermined", "nd", "na"}
_SEXES = ({"m", "f"}, {"male", "female"})
"""Beside these, any other level means unknown."""
_CLEAR_Z = 3.3
"""One column in a thousand passes it by chance."""
_SLIPS, _SHARE_OF_SLIPS = 2, 0.002
"""So many animals, and such a share more, may be exceptions through errors of typing."""
_MANY_DUE = 20
"""With so many animals due to return, or to vanish, no real difference in survival leaves none that do."""
_NEARLY_THE_SAME = 0.9
"""The correlation with the number of captures."""


def is_outcome(records: Records, values: Values, beyond_doubt: bool = False) -> bool:
    """`values` has one for each record.

    Absence alone leaves a doubt: chicks that cannot be sexed also return less, and do no harm as a group.
    """
    values, records = take(values, records.released), records.take(records.released)
    is_absent = is_missing(values)
    if isinstance(values, Factor):
        names = [level.casefold() for level in values.levels]
        sexes = next((pair for pair in _SEXES if pair <= set(names)), None)
        is_unknown = [name not in sexes if sexes else name in _UNKNOWN for name in names]
        is_absent = is_absent | np.array([*is_unknown, False])[values.codes]
    if is_absent.all() or not len(records):
        return False
    if not beyond_doubt and abs(_z_of_return(records, is_absent)) > _CLEAR_Z:
        return True
    codes, levels, _ = levels_in(values, records.counts)
    if any(_all_share_a_fate(records, codes == level) for level in range(min(len(levels), 50))):
        return True
    if _selects_survivors(records, codes, len(levels)):
        return True
    with np.errstate(all="ignore"):
        numbers, captures = raw(values)[~is_absent], records.reencounters[~is_absent]
        return len(numbers) > _MANY_DUE and bool(abs(np.corrcoef(numbers, captures)[0, 1]) > _NEARLY_THE_SAME)


def _fates(records: Records, are_these: Bools) -> Floats:
    """By cohort, the others or these, and never seen again or seen again."""
    cell = (records.first * 2 + are_these) * 2 + (records.reencounters > 0)
    return tally(cell, records.counts, records.n_occasions * 4).reshape(-1, 2, 2)


def _z_of_return(records: Records, are_these: Bools) -> float:
    score, variance = trend(_fates(records, are_these)[None], np.array([0.0, 1.0]))
    return float(divide(score, np.sqrt(variance))[0])


def _all_share_a_fate(records: Records, are_these: Bools) -> bool:
    """Whether nearly none return, or nearly none vanish, though by their cohorts many should."""
    others, these = _fates(records, are_these).swapaxes(0, 1)
    due = these.sum(axis=1) @ divide(others, others.sum(axis=1, keepdims=True))
    return bool(((these.sum(axis=0) <= _SLIPS + _SHARE_OF_SLIPS * these.sum()) & (due >= _MANY_DUE)).any())


def _selects_survivors(records: Records, codes: Ints, levels: int) -> bool:
    """Whether new animals return more than old ones at some levels, as in 3.SR, but not over all.

    That is what a value does which is filled in at a recapture.
    """
    if not 1 < levels <= _FEW_NUMBERS:
        return False
    animal, t = np.nonzero(records.seen[:, :-1])
    level = np.where(codes < 0, levels, codes)[animal]
    cell = ((level * records.n_occasions + t) * 2 + (t == records.first[animal])) * 2 + (
        records.last[animal] > t
    )
    tables = tally(cell, records.counts[animal], (levels + 1) * records.n_occasions * 4)
    by_level, scores = tables.reshape(levels + 1, -1, 2, 2), np.array([0.0, 1.0])
    (score, variance), (pooled, of_pooled) = (
        trend(by_level, scores),
        trend(by_level.sum(axis=0)[None], scores),
    )
    z_of_gain = divide(score[score > 0].sum(), np.sqrt(variance[score > 0].sum()))
    return bool(z_of_gain > _CLEAR_Z + 0.3 and pooled[0] < np.sqrt(of_pooled[0]))


def levels_in(values: Values, counts: Ints) -> tuple[Ints, tuple[str, ...], bool]:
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


def outcome_warning(names: Sequence[str], consequence: str) -> list[str]:
    if not names:
        return []
    return [
        f"The value or the absence of {listing(names)} seems to depend on being seen again. {consequence}"
    ]


def outcome_groups(histories: Histories, beyond_doubt: bool = False) -> list[str]:
    """Those of the columns that made the groups which are outcomes."""
    records, found = records_of(histories), []
    for name, by_group in labels_of(histories).factors.items():
        levels, codes = np.unique(by_group, return_inverse=True)
        if is_outcome(records, Factor(codes[records.group], tuple(levels.tolist())), beyond_doubt):
            found.append(name)
    return found


def outcome_columns(histories: Histories, names: Iterable[str]) -> list[str]:
    """Those of these covariates of the animal that are outcomes. A time-varying one is not judged."""
    individuals = individuals_of(histories)
    if individuals is None:
        return []
    own = [individuals.covariates[name] for name in names if name in individuals.covariates]
    records = individuals.records if own else individuals.as_read
    return [each.name for each in own if is_outcome(records, each.take(traits_of(records)["profile"]).values)]
