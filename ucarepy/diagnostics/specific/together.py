"""The specific tests of one study, each in the version that allows for whatever else has been seen."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ucarepy.contingency.tails import normal_tail
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.records import Records
from ucarepy.data.transforms import largest_groups
from ucarepy.diagnostics.rows import Row, Sums
from ucarepy.diagnostics.specific.age_capture import age_capture_test
from ucarepy.diagnostics.specific.age_survival import age_survival_test
from ucarepy.diagnostics.specific.age_within import within_animal_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_test
from ucarepy.diagnostics.specific.ratios import Allowances, SurvivalRatios
from ucarepy.diagnostics.specific.scores import CauseTest, Score
from ucarepy.diagnostics.specific.transience import transience_test
from ucarepy.diagnostics.specific.trap import MOST_GROUPS, trap_test

_ALLOW_FOR = 0.05
"""A cause is allowed for below this p, though it takes a smaller one to name it."""
_ALLOW_FOR_AGE = 0.02
"""Stricter, since allowing for age costs the other tests much of their power."""


class SpecificTests:
    """`sums` has the sums of the classical components, for each group and for None."""

    def __init__(self, records: Records, groups: Sequence[str], sums: Sums, seed: int) -> None:
        self.records, self.groups, self._sums, self._seed = records, groups, sums, seed
        self.captures, self.returns = captures_by_age(records), returns_by_age(records)
        self.age_capture = age_capture_test(self.captures, groups, [True] * len(groups))
        self._test_capture(allowing_for_age=self._age_is_seen())
        # Heterogeneity with trap-shyness mimics a low capture at age 1, so such groups leave that age out.
        varied, shy = self._seen_in(self.heterogeneity), self._seen_in(self.trap, only_shyness=True)
        trusts_first_age = [not (a and b) for a, b in zip(varied, shy, strict=True)]
        if not all(trusts_first_age):
            self.age_capture = age_capture_test(self.captures, groups, trusts_first_age)
            if self.allows_for_age and not self._age_is_seen():
                self._test_capture(allowing_for_age=False)
        if self.allows_for_age and self._age_could_be_heterogeneity():
            self._test_capture(allowing_for_age=False)

    def _test_capture(self, allowing_for_age: bool) -> None:
        self.allows_for_age: bool = allowing_for_age
        self.heterogeneity: CauseTest = heterogeneity_test(self.records, self.groups, allowing_for_age)
        self.trap: CauseTest = trap_test(self.records, self.groups, allowing_for_age)

    def _age_is_seen(self) -> bool:
        return (self.age_capture.p_in_any_group or 1) < _ALLOW_FOR_AGE

    def _age_could_be_heterogeneity(self) -> bool:
        """A rise with age, only in groups with heterogeneity, that is not seen within animals."""
        aged, varied = (
            np.flatnonzero(self._seen_in(self.age_capture)).tolist(),
            self._seen_in(self.heterogeneity),
        )
        if (
            not aged
            or not all(varied[g] for g in aged)
            or sum(self.age_capture.by_group[g].z or 0 for g in aged) < 0
        ):
            return False
        scores = within_animal_scores(self.records)
        return normal_tail(sum((scores[g] for g in aged), Score()).z or 0) >= _ALLOW_FOR

    def _seen_in(self, test: CauseTest, only_shyness: bool = False) -> list[bool]:
        """In each group: by its own test, or by that of all the groups unless its own points away."""

        def shows(row: Row) -> bool:
            return (row.p_value or 1) < _ALLOW_FOR and (not only_shyness or (row.z or 0) > 0)

        in_all = shows(test.overall)
        if not test.by_group:
            return [in_all] * len(self.groups)
        own = {row.group for row in test.comparable_groups if shows(row) and len(self.groups) <= MOST_GROUPS}
        return [
            row.group in own or (in_all and (row.z or 0) * (test.overall.z or 0) > -1)
            for row in test.by_group
        ]

    @cached_property
    def _allowances(self) -> list[Allowances]:
        by_age = self._seen_in(self.age_capture) if self.allows_for_age else [False] * len(self.groups)
        return list(map(Allowances, self._seen_in(self.heterogeneity), self._seen_in(self.trap), by_age))

    @cached_property
    def _models(self) -> dict[int, SurvivalRatios | None]:
        """For the groups in which survival can be tested only within a model. Only the largest get one."""
        needing = [g for g, each in enumerate(self._allowances) if each.heterogeneity or each.age]
        by_size = largest_groups(self.records, len(self.groups)) if needing else []
        fitted = [g for g in by_size if g in needing][:MOST_GROUPS]
        return dict.fromkeys(needing) | {
            g: SurvivalRatios(group, self._allowances[g], self._seed)
            for g, group in enumerate(self.records.batches())
            if g in fitted
        }

    @cached_property
    def transience(self) -> CauseTest:
        by_group, overall = [self._sums[name]["3.SR"] for name in self.groups], self._sums[None]["3.SR"]
        return transience_test(by_group, overall, self.returns, self._models, self.allows_for_age)

    @cached_property
    def age_survival(self) -> CauseTest:
        models = {g: model for g, model in self._models.items() if self._allowances[g].age}
        return age_survival_test(self.returns, self.groups, models)
