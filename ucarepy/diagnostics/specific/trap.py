"""`trap.specific`: a test of trap response that heterogeneity in capture does not trip.

Let logit p be an animal's effect plus an occasion's effect. Given its first and last captures and the number
between, an animal's own effect drops out. With S the number of pairs of consecutive captures, and the
occasion effects estimated by conditional maximum likelihood:

    z = -(S - E[S]) / √(Var[S], less the part that those estimates take)

The sign is that of 2.CT, so z < 0 means trap-happiness. The test is two-sided.

Null hypothesis: a capture does not change the chance of the next, however much animals differ in
catchability.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import distinct_rows, tally
from ucarepy.data.records import Records
from ucarepy.data.transforms import largest_groups, regroup
from ucarepy.diagnostics.catchability.blocks import interior_captures
from ucarepy.diagnostics.rows import too_few
from ucarepy.diagnostics.specific.conditional_moments import Spans, moments
from ucarepy.diagnostics.specific.scores import FOR_AGE, CauseTest, Score

MOST_GROUPS = 10
_MOST_COHORTS = 20
_FEWEST_IN_COHORT = 8


def trap_test(records: Records, groups: Sequence[str], allow_for_age: bool = False) -> CauseTest:
    """Each set of occasion effects biases the score a little.

    So beyond the largest groups, the others share one set, and only the sum is reported.
    """
    if records.n_groups > MOST_GROUPS:
        target = np.full(records.n_groups, MOST_GROUPS)
        target[largest_groups(records, MOST_GROUPS)] = range(MOST_GROUPS)
        records, groups = regroup(records, target).merged(), []
    why_not = too_few(records.n_occasions, 5, "too few animals were both caught and missed between captures")
    return CauseTest.from_scores(
        "trap.specific",
        trap_scores(records, allow_for_age),
        groups,
        why_not,
        True,
        FOR_AGE if allow_for_age else None,
    )


def trap_scores(records: Records, by_cohort: bool = False) -> list[Score]:
    """For each group.

    Giving each of the larger cohorts its own occasion effects allows for age in capture.
    """
    caught_between, missed_between = records.captures > 2, records.captures <= records.last - records.first
    informative = records.take(caught_between & missed_between)
    if not by_cohort:
        return [_score(group) for group in informative.batches()]
    scores = []
    for group in informative.batches():
        sizes = group.by_occasion(group.first)[0]
        cohorts = [
            t for t in np.argsort(-sizes, kind="stable")[:_MOST_COHORTS] if sizes[t] >= _FEWEST_IN_COHORT
        ]
        scores.append(sum((_score(group.take(group.first == t)) for t in cohorts), Score()))
    return scores


def _score(records: Records) -> Score:
    if not len(records):
        return Score()
    kept, which = distinct_rows([records.first, records.last, records.captures], len(records))
    spans = Spans(
        records.first[kept],
        records.last[kept],
        records.captures[kept] - 2,
        tally(which, records.counts, len(kept)),
    )
    animals, caught = int(spans.n.sum()), records.caught()[0]
    pairs = records.by_group((records.seen[:, 1:] & records.seen[:, :-1]).sum(axis=1))[0]

    # Newton's method for the occasion effects, from each occasion's share caught.
    caught_inside, present = (counts[0] for counts in interior_captures(records))
    effects = np.log((caught_inside + 1e-9) / (present - caught_inside + 1e-9))
    ridge = 1e-11 * animals * np.eye(len(effects))  # A constant added to every effect changes nothing.
    for _ in range(100):
        mean, covariance = moments(spans, effects)
        residual, with_pairs = caught - mean[:-1], covariance[:-1, -1]
        step, regression = np.linalg.solve(
            covariance[:-1, :-1] + ridge, np.column_stack([residual, with_pairs])
        ).T
        if residual @ step < 1e-8:
            break
        effects += step / max(1, np.abs(step).max() / 2)

    surplus = pairs - mean[-1] - regression @ residual
    variance = covariance[-1, -1] - regression @ with_pairs
    if variance <= 1e-7 * covariance[-1, -1] + 1e-12 * animals:  # The occasion effects explain every pair.
        return Score(n=animals)
    return Score(-float(surplus), float(variance), animals)
