"""`transience.specific`: a test of transience that heterogeneity and age in capture do not trip.

In a group with neither, it is the directional 3.SR. But animals that are hard to catch, or that are not
caught until they are older, make new animals vanish too. It is then the likelihood ratio for lower survival
in the first interval, within a model that allows for them. Groups combine as 3.SR's tables do.

Null hypothesis: new animals survive their first interval like the others. The test is one-sided.

Source: this project's own; see docs/methods.md.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import normal_tail
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import OLDEST
from ucarepy.diagnostics.rows import Row
from ucarepy.diagnostics.specific.ratios import SurvivalRatios
from ucarepy.diagnostics.specific.scores import CauseTest, Score, scores_of

TEST = "transience.specific"
_FEWEST_ANIMALS = 30
_WORTH_FITTING = 1.28
"""Heterogeneity only pushes 3.SR towards transience, so a z below this can stand."""


def transience_scores(counts: Floats) -> list[Score]:
    """The Mantel-Haenszel form of 3.SR. `counts` are from `returns_by_age`."""
    return scores_of(*trend(counts, np.minimum(np.arange(OLDEST + 1), 1.0)), counts.sum(axis=(1, 2, 3)))


def transience_test(
    by_group: Sequence[Row],
    overall: Row,
    counts: Floats,
    by_model: Mapping[int, SurvivalRatios | None],
    has_age: bool,
) -> CauseTest:
    """From the sums of 3.SR. `by_model` has the groups that need a model, with None for those not fitted."""
    information = [score.variance for score in transience_scores(counts)]
    is_suspect = has_age or (overall.z or 0) > _WORTH_FITTING
    needed = {
        g: ratios for g, ratios in by_model.items() if is_suspect or (by_group[g].z or 0) > _WORTH_FITTING
    }
    rows = [
        _by_model(row, needed[g], len(by_group) > 1) if g in needed else _directional(row)
        for g, row in enumerate(by_group)
    ]
    if not needed:
        return CauseTest(_directional(overall), rows, information)
    if len(rows) == 1:
        return CauseTest(replace(rows[0], group=None), rows, information)
    # A group too small for a row of its own still adds its tables, unless it needs a model.
    parts = [(row if g in needed else by_group[g], by_group[g].df or 0) for g, row in enumerate(rows)]
    made = [(row, tables) for row, tables in parts if row.z is not None]
    if not made:
        return CauseTest(Row(TEST, n=overall.n, note="the groups are too small to fit"), rows, information)
    z = sum((row.z or 0) * tables**0.5 for row, tables in made) / sum(tables for _, tables in made) ** 0.5
    fitted = [row for row, _ in made if row.method == "lrt"]
    share = (
        float(np.average([row.estimate or 0 for row in fitted], weights=[row.n or 0 for row in fitted]))
        if fitted
        else None
    )
    note = f"{len(fitted)} of {len(made)} groups by likelihood ratio"
    if None in needed.values():
        note += (
            f", using only the {sum(each is not None for each in needed.values())} largest groups that "
            "need it"
        )
    n = sum(row.n or 0 for row, _ in made)
    return CauseTest(
        Row(TEST, statistic=z, z=z, estimate=share, n=n, p_value=normal_tail(z), method="normal", note=note),
        rows,
        information,
    )


def _directional(test_3sr: Row) -> Row:
    if test_3sr.p_one_sided is None or (test_3sr.n or 0) < _FEWEST_ANIMALS:
        note = test_3sr.note or f"fewer than {_FEWEST_ANIMALS} releases to compare"
        return Row(TEST, test_3sr.group, n=test_3sr.n, note=note)
    z, p = test_3sr.z, test_3sr.p_one_sided
    return Row(
        TEST,
        test_3sr.group,
        statistic=z,
        z=z,
        n=test_3sr.n,
        p_value=p,
        method="normal",
        note="the directional 3.SR",
    )


def _by_model(test_3sr: Row, ratios: SurvivalRatios | None, is_one_of_several: bool) -> Row:
    row = _directional(test_3sr)
    if row.z is None:
        return row
    if ratios is None:
        return Row(TEST, row.group, n=row.n, note="only the largest groups are fitted")
    z, share = ratios.transience(0.0 if is_one_of_several else _WORTH_FITTING)
    note = f"allows for {ratios.allowances}{'; a sample of the animals' if ratios.is_sampled else ''}"
    ratio = z * z
    if not ratios.allowances.age:
        # Heterogeneity can only add to 3.SR, so allowing for it must not make transience look stronger.
        z = min(z, row.z)
    n = int(ratios.records.counts.sum())
    return Row(
        TEST,
        row.group,
        statistic=ratio,
        z=z,
        estimate=share,
        n=n,
        p_value=normal_tail(z),
        method="lrt",
        note=note,
    )
