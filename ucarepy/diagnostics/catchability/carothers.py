"""Carothers' test of equal catchability, which extends Leslie's to blocks of any size.

On each occasion, p is the share caught of all m animals seen both before and after it, and
v = p(1 - p)·m/(m - 1). With r an animal's captures between its first and last:

    X² = the sum over blocks of Σ(r - r̄)² / Σv, on Σ(n - 1) df

where v is summed over the block's interior. A block with Σv = 0 is left out.

Null hypothesis: on each occasion, all the animals known to be alive are equally likely to be caught.

Source: Carothers (1971), reconstructed from the rejection rates in Jeyam et al. (2018).
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Floats, divide, tally
from ucarepy.diagnostics.catchability.blocks import Blocks, interior_captures
from ucarepy.diagnostics.rows import Row, chi2_row, summed, too_few


def carothers(blocks: Blocks) -> tuple[Floats, Floats, Floats]:
    """The statistic, its degrees of freedom and the animals used, by group."""
    caught, m = interior_captures(blocks.study)
    v_so_far = np.cumsum(divide(caught * (m - caught), m * (m - 1)), axis=1)
    variance = v_so_far[blocks.group, blocks.last - 1] - v_so_far[blocks.group, blocks.first]
    used = (variance > 0) & (blocks.n > 1)

    def by_group(term: Floats) -> Floats:
        return tally(blocks.group[used], term[used], blocks.study.n_groups)

    return by_group(divide(blocks.scatter, variance)), by_group(blocks.n - 1), by_group(blocks.n)


def carothers_test(blocks: Blocks, groups: Sequence[str]) -> list[Row]:
    why_not = too_few(
        blocks.study.n_occasions, 4, "no two animals with varied captures share a first and last capture"
    )
    rows = [
        chi2_row("carothers", float(statistic), int(df), why_not, group=group, n=int(n))
        for group, statistic, df, n in zip(groups, *carothers(blocks), strict=True)
    ]
    return [*rows, summed("carothers", rows, why_not)]
