"""Exact conditional p-values and a calibrated ĉ, for data too sparse for the χ² distribution.

Under φ(t)p(t), all data sets with the same numbers marked, recaptured, lost and seen again on each occasion
are equally likely, whatever φ and p are. Such data sets can be drawn exactly, and each statistic compared
with its values on them.

Source: this project's own; see docs/methods.md.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ucarepy.arrays import Floats, divide
from ucarepy.contingency.association import association
from ucarepy.contingency.independence import independence
from ucarepy.contingency.tails import resampled_tail
from ucarepy.data.counts import occasion_counts
from ucarepy.data.records import Records
from ucarepy.diagnostics.catchability.blocks import Blocks
from ucarepy.diagnostics.catchability.carothers import carothers
from ucarepy.diagnostics.catchability.gamma import OpenShares
from ucarepy.diagnostics.cjs.components import COMPONENTS, component_tables
from ucarepy.diagnostics.remainders import Remainder
from ucarepy.diagnostics.rows import Row
from ucarepy.running import Progress

DEFAULT_RESAMPLES = 1999
MOST_ANIMALS = 100_000
_CELLS_AT_ONCE = 1 << 20

Draws = dict[str, Floats]
"""For each test, shape (2, draws, tables): X² and df, or for gamma the surplus and its variance."""


def resample(records: Records, draws: int, rng: np.random.Generator) -> Records:
    """Data sets with the sufficient statistics of one group's records, each as a group of the result.

    Animals lost at their first capture take part in no test, and are left out.
    """
    counts = occasion_counts(records)
    columns = counts.new - counts.new_lost, counts.recaptured, counts.recaptured_lost, counts.seen_again
    animals, size = int(columns[0].sum()), records.n_occasions
    codes, lost = np.zeros((draws * animals, size), dtype=np.uint8), np.zeros(draws * animals, dtype=bool)
    unmarked = np.arange(draws * animals).reshape(draws, animals)
    awaited = unmarked[:, :0]  # The animals that will be seen again.
    for t, (new, recaptured, removed, seen_again) in enumerate(
        np.vstack(columns).T.astype(np.int64).tolist()
    ):
        awaited = rng.permuted(awaited, axis=1)
        caught = np.hstack([awaited[:, :recaptured], unmarked[:, :new]])
        codes[caught, t] = 1
        lost[caught[:, :removed]] = True
        released = rng.permuted(caught[:, removed:], axis=1)
        awaited, unmarked = np.hstack([awaited[:, recaptured:], released[:, :seen_again]]), unmarked[:, new:]
    return Records(
        codes, np.ones(len(codes), dtype=np.int64), lost, np.repeat(np.arange(draws), animals), draws
    )


def _statistics(records: Records, heterogeneity: bool) -> Draws:
    """Of every group of the records."""
    parts: dict[str, list[Floats]] = {test: [] for test in COMPONENTS}
    for tables in component_tables(records):
        result = independence(tables.pooled()[0])
        parts[tables.component.name].append(np.array([result.statistic, result.df]))
    found = {test: np.hstack(arrays).reshape(2, records.n_groups, -1) for test, arrays in parts.items()}
    if heterogeneity:
        gammas = [association(table) for table in OpenShares(records).at_middle().tables(records)]
        found["gamma.global"] = np.array([[g.surplus for g in gammas], [g.variance for g in gammas]])[
            ..., None
        ]
        found["carothers"] = np.array(carothers(Blocks(records))[:2])[..., None]
    return found


def _p_exact(test: str, sums: Floats) -> float:
    """The first draw is the study itself. Sums of χ² are ordered by their own tail, since their df vary."""
    if test == "gamma.global":
        extremity = sums[0] / np.sqrt(np.maximum(sums[1], 1e-12))
    else:
        extremity = np.where(sums[1] > 0, -chdtrc(np.maximum(sums[1], 1), sums[0]), -1.0)
    return resampled_tail(extremity[1:], float(extremity[0]))


def _p_values(draws: Draws, group: str | None) -> dict[tuple[str, str | None, int | None], float]:
    total = np.sum([draws[test].sum(axis=2) for test in COMPONENTS], axis=0)
    found: dict[tuple[str, str | None, int | None], float] = {
        ("total", group, None): _p_exact("total", total)
    }
    for test, values in draws.items():
        found[test, group, None] = _p_exact(test, values.sum(axis=2))
        if test in COMPONENTS:
            found |= {(test, group, t + 2): _p_exact(test, values[:, :, t]) for t in range(values.shape[2])}
    return found


@dataclass(frozen=True)
class Resampled:
    _p_values: dict[tuple[str, str | None, int | None], float]
    _sums: Draws

    def complete(self, row: Row) -> Row:
        p = self._p_values.get((row.test, row.group, row.occasion))
        return row if p is None or row.p_value is None else replace(row, p_exact=p)

    def calibrate(self, left: Remainder) -> Remainder:
        """Add the exact p, and ĉ over its mean in the draws."""
        sums = np.sum(
            [self._sums[test].sum(axis=2) for test in COMPONENTS if test not in left.without], axis=0
        )
        ratios = divide(sums[0, 1:], sums[1, 1:])[sums[1, 1:] > 0]
        if left.c_hat is None:
            return left
        calibrated = left.c_hat / float(ratios.mean()) if ratios.sum() > 1e-9 else None
        return replace(left, p_exact=_p_exact("total", sums), c_hat_calibrated=calibrated)


def resample_tests(
    records: Records,
    groups: Sequence[str],
    resamples: int,
    seed: int,
    heterogeneity: bool,
    progress: Progress | None,
) -> Resampled:
    p_values, sums = {}, Draws()
    for g, group in enumerate(records.batches()):
        # Seeding by name gives a group the same draws wherever it stands among the groups.
        rng = np.random.default_rng([seed, zlib.crc32(groups[g].encode())])
        at_once = max(
            1, _CELLS_AT_ONCE // (group.n_occasions * max(int(group.counts.sum()), group.n_occasions))
        )
        batches = [_statistics(group, heterogeneity)]
        for done in range(0, resamples, at_once):
            count = min(at_once, resamples - done)
            batches.append(_statistics(resample(group, count, rng), heterogeneity))
            if progress:
                progress(g * resamples + done + count, len(groups) * resamples)
        draws = {test: np.concatenate([batch[test] for batch in batches], axis=1) for test in batches[0]}
        p_values.update(_p_values(draws, groups[g]))
        sums = {test: sums.get(test, 0) + values for test, values in draws.items()}
    return Resampled(p_values | _p_values(sums, None), sums)
