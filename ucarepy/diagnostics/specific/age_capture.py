"""`age.capture`: does capture change with the time since marking?

Among the animals seen before and after t, it is a Mantel-Haenszel test of a trend in capture at t with
ln(age). It takes two looks, and doubles the smaller p:

    (a) ages from 2, in strata of t and capture at t - 1. This holds under every other cause.
    (b) age 1 too. Heterogeneity trips that in those strata, and a trap response in strata of t alone, so
        it takes the larger p of the two, if their signs agree. Heterogeneity with trap-shyness trips both.

Null hypothesis: on each occasion, capture does not depend on age. z > 0 means that it rises. Two-sided.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import two_sided
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import OLDEST
from ucarepy.diagnostics.rows import Row, too_few
from ucarepy.diagnostics.specific.scores import CauseTest, Score, scores_of

TEST = "age.capture"
_LOG_AGE = np.log(np.arange(1, OLDEST + 1))


def age_capture_scores(counts: Floats) -> list[Score]:
    """Over all ages, in strata of t alone. `counts` are from `captures_by_age`."""
    return _scores(counts.sum(axis=2), _LOG_AGE)


def _scores(tables: Floats, log_age: Floats) -> list[Score]:
    return scores_of(*trend(tables, log_age), tables.reshape(len(tables), -1).sum(axis=1))


def age_capture_test(counts: Floats, groups: Sequence[str], with_first_age: Sequence[bool]) -> CauseTest:
    """`with_first_age` says in which groups look (b) can be trusted."""
    older = _scores(counts[..., 1:, :], _LOG_AGE[1:])
    given_last, plain = (
        [score if is_trusted else Score() for score, is_trusted in zip(scores, with_first_age, strict=True)]
        for scores in (_scores(counts, _LOG_AGE), age_capture_scores(counts))
    )
    why_not = too_few(counts.shape[1], 4, "too few animals of different ages were known to be alive together")
    rows = [_row(group, older[g], given_last[g], plain[g], why_not) for g, group in enumerate(groups)]
    overall = _row(None, sum(older, Score()), sum(given_last, Score()), sum(plain, Score()), why_not)
    return CauseTest(
        overall, rows, [max(a.variance, b.variance) for a, b in zip(older, given_last, strict=True)]
    )


def _row(group: str | None, older: Score, given_last: Score, plain: Score, why_not: str) -> Row:
    looks = [] if older.z is None else [older.z]
    if given_last.z is not None and plain.z is not None:
        looks.append(min(given_last.z, plain.z, key=abs) if given_last.z * plain.z > 0 else 0.0)
    n = max(older.n, plain.n)
    if not looks:
        return Row(TEST, group, n=n, note=why_not)
    z = max(looks, key=abs)
    p = float(-np.expm1(len(looks) * np.log1p(-min(two_sided(z), 0.999))))  # Šidák's form of the doubling.
    return Row(TEST, group, statistic=z, z=z, n=n, p_value=p, method="normal")
