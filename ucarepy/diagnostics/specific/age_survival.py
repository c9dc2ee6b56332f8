"""`age.survival`: does survival change with the time since marking, after the first interval?

Among the animals released at t and marked before, it is a Mantel-Haenszel test of a trend in being seen again
with ln(age), in strata of t. Transients, a trap response and heterogeneity in capture do not trip it.
Heterogeneity in survival does, as a rise with age.

Where capture depends on age, so does being seen again. The test is then the likelihood ratio for ln(age) in a
model whose capture has age classes, and whose survival already differs in the first interval.

Null hypothesis: from the second interval on, survival does not depend on age. z > 0 means that it rises.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import OLDEST
from ucarepy.diagnostics.rows import too_few
from ucarepy.diagnostics.specific.ratios import SurvivalRatios
from ucarepy.diagnostics.specific.scores import CauseTest, Score, scores_of

TEST = "age.survival"


def age_survival_scores(counts: Floats) -> list[Score]:
    """`counts` are from `returns_by_age`."""
    marked_before = counts[:, :, 1:]
    return scores_of(
        *trend(marked_before, np.log(np.arange(1, OLDEST + 1))), marked_before.sum(axis=(1, 2, 3))
    )


def age_survival_test(
    counts: Floats, groups: Sequence[str], by_model: Mapping[int, SurvivalRatios | None]
) -> CauseTest:
    """`by_model` has the groups in which capture depends on age, with None for those that are not fitted."""
    scores = age_survival_scores(counts)
    for g, ratios in by_model.items():
        z = ratios.age() if ratios and scores[g].z is not None else None
        scores[g] = (
            Score(n=scores[g].n) if z is None else replace(scores[g], value=z * scores[g].variance ** 0.5)
        )
    why_not = too_few(counts.shape[1], 4, "too few marked animals of different ages were released together")
    tested = CauseTest.from_scores(TEST, scores, groups, why_not, both_sides=True)
    rows = [
        replace(row, estimate=None, note="by likelihood ratio, allowing for age in capture")
        if row.z is not None and is_fitted
        else row
        for row, is_fitted in zip(
            tested.rows, [*(g in by_model for g in range(len(groups))), bool(by_model)], strict=True
        )
    ]
    return replace(tested, overall=rows[-1], by_group=rows[:-1])
