"""Leslie's test of equal catchability, in the form of Cochran's Q.

A block is the n animals that share a first and a last capture. With r an animal's captures between the two,
and c the number caught on one of those occasions:

    Q = n(n - 1)·Σ(r - r̄)² / Σc(n - c), on n - 1 df

Blocks need 20 animals and 3 interior occasions, and are summed by first capture.

Null hypothesis: on each occasion, all the animals of a block are equally likely to be caught.

Source: Orians and Leslie (1958), as Jeyam et al. (2018) apply it.
"""

from collections.abc import Sequence

from ucarepy.arrays import Floats, divide, tally
from ucarepy.diagnostics.catchability.blocks import Blocks
from ucarepy.diagnostics.rows import Row, chi2_row, too_few, with_sums

_FEWEST_ANIMALS = 20
_FEWEST_INTERIOR = 3


def cochran_q(n: Floats, scatter: Floats, occasion_scatter: Floats) -> Floats:
    """From Σ(r - r̄)² over the n animals and Σc(n - c) over the occasions."""
    return divide(n * (n - 1) * scatter, occasion_scatter)


def leslie_test(blocks: Blocks, groups: Sequence[str]) -> list[Row]:
    size = blocks.study.n_occasions
    used = (
        (blocks.n >= _FEWEST_ANIMALS) & (blocks.interior >= _FEWEST_INTERIOR) & (blocks.occasion_scatter > 0)
    )

    def by_first_capture(term: Floats) -> list[list[float]]:
        cell = blocks.group * size + blocks.first
        return list(tally(cell[used], term[used], len(groups) * size).reshape(-1, size).tolist())

    statistic = by_first_capture(cochran_q(blocks.n, blocks.scatter, blocks.occasion_scatter))
    df, n = by_first_capture(blocks.n - 1), by_first_capture(blocks.n)
    why_not = too_few(size, 5, "no 20 animals with varied captures share a first and last capture")
    rows = [
        chi2_row(
            "leslie", statistic[g][t], int(df[g][t]), why_not, group=group, occasion=t + 1, n=int(n[g][t])
        )
        for g, group in enumerate(groups)
        for t in range(size - 1 - _FEWEST_INTERIOR)
    ]
    return with_sums("leslie", rows, groups, why_not)
