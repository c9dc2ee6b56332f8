"""Run the test of each cause, in the version that allows for whatever else has been seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import normal_tail
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.records import Records
from ucarepy.data.transforms import largest_groups
from ucarepy.diagnostics.rows import Row
from ucarepy.diagnostics.specific.age_capture import age_capture_test
from ucarepy.diagnostics.specific.age_survival import age_survival_test
from ucarepy.diagnostics.specific.age_within import within_animal_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_test
from ucarepy.diagnostics.specific.ratios import Allowances, SurvivalRatios
from ucarepy.diagnostics.specific.scores import Score, Tested
from ucarepy.diagnostics.specific.transience import transience_test
from ucarepy.diagnostics.specific.trap import MOST_GROUPS, trap_test

_ALLOW_FOR = 0.05
"""A cause is allowed for below this p, though it takes a smaller one to name it."""
_ALLOW_FOR_AGE = 0.02
_ENOUGH_INFORMATION = 4.0
"""A group with less is too far from normal to be the most extreme of several."""
_LOW_CAPTURE = 0.3


@dataclass(frozen=True)
class Evidence:
    tests: Mapping[str, Tested]
    """By the verdict's name for the cause."""
    allows_for_age: bool = False
    captures: Floats | None = None
    returns: Floats | None = None
    """The counts by age."""
    age_is_doubtful: bool = False
    """Whether heterogeneity could be all that makes capture seem to rise with age."""

    @property
    def has_low_capture(self) -> bool:
        """Between first and last captures. The tests of capture then miss causes that still trip 3.SR."""
        if self.captures is None:
            return False
        return bool(self.captures[..., 1].sum() < _LOW_CAPTURE * self.captures.sum())


def candidates(tested: Tested) -> list[Row]:
    """The groups whose own tests can be set against one another."""
    rows = zip(tested.by_group, tested.information, strict=True)
    return [
        row for row, information in rows if row.p_value is not None and information >= _ENOUGH_INFORMATION
    ]


def in_any_group(tested: Tested) -> float | None:
    """The p for a cause in all the groups or in just one: Simes' combination of the sum and the smallest."""
    overall, rows = tested.overall.p_value, candidates(tested)
    if overall is None or len(tested.by_group) < 2 or not rows:
        return overall
    smallest = min(1.0, min(row.p_value or 1 for row in rows) * len(rows))
    return min(2 * min(overall, smallest), max(overall, smallest))


def gather_evidence(
    records: Records, groups: Sequence[str], sums: Mapping[str | None, Mapping[str, Row]], seed: int
) -> Evidence:
    """`sums` has the sums of the components, for each group and for None."""
    captures, returns = captures_by_age(records), returns_by_age(records)
    age = age_capture_test(captures, groups, [True] * len(groups))
    has_age = (in_any_group(age) or 1) < _ALLOW_FOR_AGE
    heterogeneity, trap = heterogeneity_test(records, groups, has_age), trap_test(records, groups, has_age)
    mimic_age = [
        a and b
        for a, b in zip(_seen_in(heterogeneity, groups), _seen_in(trap, groups, shy=True), strict=True)
    ]
    if any(mimic_age):
        age = age_capture_test(captures, groups, [not mimics for mimics in mimic_age])
        if has_age and (in_any_group(age) or 1) >= _ALLOW_FOR_AGE:
            has_age = False
            heterogeneity, trap = heterogeneity_test(records, groups), trap_test(records, groups)

    is_doubtful = has_age and _could_be_heterogeneity(records, groups, age, heterogeneity)
    if is_doubtful:
        has_age = False
        heterogeneity, trap = heterogeneity_test(records, groups), trap_test(records, groups)

    by_age = _seen_in(age, groups) if has_age else [False] * len(groups)
    allowances = list(map(Allowances, _seen_in(heterogeneity, groups), _seen_in(trap, groups), by_age))
    needing = [g for g, each in enumerate(allowances) if each.heterogeneity or each.age]
    fitted = (
        [g for g in largest_groups(records, len(groups)) if g in needing][:MOST_GROUPS] if needing else []
    )
    models = dict.fromkeys(needing) | {
        g: SurvivalRatios(group, allowances[g], seed)
        for g, group in enumerate(records.batches())
        if g in fitted
    }
    tests = {
        "heterogeneity": heterogeneity,
        "trap_response": trap,
        "transience": transience_test(
            [sums[name]["3.SR"] for name in groups], sums[None]["3.SR"], returns, models, has_age
        ),
        "age_capture": age,
        "age_survival": age_survival_test(returns, groups, {g: models[g] for g in needing if by_age[g]}),
    }
    return Evidence(tests, has_age, captures, returns, is_doubtful)


def _could_be_heterogeneity(
    records: Records, groups: Sequence[str], age: Tested, heterogeneity: Tested
) -> bool:
    """A rise with age, only in groups with heterogeneity, that is not seen within animals."""
    aged, uneven = np.flatnonzero(_seen_in(age, groups)).tolist(), _seen_in(heterogeneity, groups)
    if not aged or not all(uneven[g] for g in aged) or sum(age.by_group[g].z or 0 for g in aged) < 0:
        return False
    scores = within_animal_scores(records)
    return normal_tail(sum((scores[g] for g in aged), Score()).z or 0) >= _ALLOW_FOR


def _seen_in(tested: Tested, groups: Sequence[str], shy: bool = False) -> list[bool]:
    """In each group: by its own test, or by that of all the groups unless its own points away."""

    def shows(row: Row) -> bool:
        return (row.p_value or 1) < _ALLOW_FOR and (not shy or (row.z or 0) > 0)

    in_all = shows(tested.overall)
    if not tested.by_group:
        return [in_all] * len(groups)
    own = {row.group for row in candidates(tested) if shows(row)} if len(groups) <= MOST_GROUPS else set()
    return [
        row.group in own or (in_all and (row.z or 0) * (tested.overall.z or 0) > -1)
        for row in tested.by_group
    ]
