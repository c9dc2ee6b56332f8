"""Resampled p-values and a calibrated ĉ for several states.

Given the m-array, the animals released together in one state have exchangeable futures. So each table of
3G.SR, 3G.SM and WBWA is drawn with its own margins, which fix its pooling and its df. Those of M.ITEC and
M.LTEC are drawn from their fitted mixtures, pooled as they were. The tables are drawn apart, as their χ² sum
treats them.

Source: this project's own; see docs/methods.md.
"""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.independence import drawn_tables, independence
from ucarepy.contingency.mixture import drawn_statistics
from ucarepy.contingency.tails import resampled_tail
from ucarepy.diagnostics.multistate.components import COMPONENTS
from ucarepy.diagnostics.multistate.tables import Outcome
from ucarepy.diagnostics.remainders import Remainder
from ucarepy.diagnostics.rows import Row
from ucarepy.running import Progress

_AT_ONCE = 1_000


@dataclass(frozen=True)
class DrawnSums:
    _sums: dict[tuple[str, str | None, int | None, str | None], Floats]
    """The draws of X² for each row."""

    def complete(self, row: Row) -> Row:
        draws = self._sums.get((row.test, row.group, row.occasion, row.state))
        return row if draws is None else replace(row, p_exact=resampled_tail(draws, row.statistic or 0))

    def calibrate(self, left: Remainder) -> Remainder:
        places = [(test, None, None, None) for test in COMPONENTS if test not in left.without]
        if not left.df:
            return left
        draws = np.sum([self._sums[place] for place in places if place in self._sums], axis=0)
        calibrated = left.statistic / float(draws.mean()) if draws.mean() > 1e-6 else None
        return replace(left, p_exact=resampled_tail(draws, left.statistic), c_hat_calibrated=calibrated)


def resample_tables(
    outcomes: Sequence[Outcome], resamples: int, seed: int, progress: Progress | None
) -> DrawnSums:
    sums: dict[tuple[str, str | None, int | None, str | None], Floats] = defaultdict(
        lambda: np.zeros(resamples)
    )
    # Seeding by name gives a group the same draws wherever it stands among the groups.
    streams = {
        name: np.random.default_rng([seed, zlib.crc32(name.encode())])
        for name in {each.table.group for each in outcomes}
    }
    made = [outcome for outcome in outcomes if outcome.row.df]
    for done, outcome in enumerate(made, 1):
        table = outcome.table
        counts = [min(_AT_ONCE, resamples - start) for start in range(0, resamples, _AT_ONCE)]
        draws = np.concatenate([_draws(outcome, count, streams[table.group]) for count in counts])
        places = product((table.test,), (table.group, None), (table.occasion, None), {table.state, None})
        for place in (*places, ("total", table.group, None, None), ("total", None, None, None)):
            sums[place] += draws
        if progress:
            progress(done, len(made))
    return DrawnSums(dict(sums))


def _draws(outcome: Outcome, count: int, rng: np.random.Generator) -> Floats:
    if outcome.mixture:
        return drawn_statistics(outcome.mixture, count, rng)
    assert outcome.pooled
    return independence(drawn_tables(outcome.pooled.table, count, rng)).statistic
