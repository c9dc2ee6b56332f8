"""Gamma for a closed population, in which every animal is present throughout.

After occasion i, *previous* is the share of occasions 1 to i with a capture, and *future* the share of
i + 1 to K. γ and z are as for open populations. Global gamma cuts every history in the middle.

Null hypothesis: captures before and after the cut are independent. The animals never caught are missing,
which makes the test conservative.

Source: Jeyam et al. (2018), on whole histories.
"""

from collections.abc import Sequence

import numpy as np

from ucarepy.data.records import Records
from ucarepy.diagnostics.catchability.gamma import GammaTest, Shares
from ucarepy.diagnostics.rows import Row, too_few

_FEWEST_OCCASIONS = 4


def closed_gamma_tests(
    records: Records, groups: Sequence[str], permutations: int | None, seed: int
) -> list[Row]:
    size = records.n_occasions
    taking_part = np.arange(len(records) if size >= _FEWEST_OCCASIONS else 0)
    so_far = np.cumsum(records.seen[taking_part], axis=1, dtype=np.int16)

    def after(i: int) -> Shares:
        previous, future = so_far[:, i - 1], so_far[:, -1] - so_far[:, i - 1]
        return Shares(taking_part, previous / i, future / (size - i))

    why_not = too_few(size, _FEWEST_OCCASIONS, "fewer than two animals")
    test = GammaTest(records, groups, permutations, seed, why_not)
    by_occasion = [row for i in range(2, size - 1) for row in test.rows("gamma", after(i), i)]
    return by_occasion + test.rows("gamma.global", after(size // 2), None)
