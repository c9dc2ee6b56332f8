"""U-CARE's test of independence: Pearson's X² and G², or Fisher's test when counts are small."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ucarepy.arrays import Array, Bools, Floats, Ints, divide
from ucarepy.contingency.fisher import equivalent_chi2, fisher_log_p


@dataclass(frozen=True)
class TableTests:
    """One entry per table. An untestable table has 0 df and statistics of 0."""

    statistic: Floats
    g2: Floats
    df: Ints
    fisher: Bools
    total: Ints


def expected_counts(tables: Array) -> Floats:
    """Counts expected under independence, for tables on the last two axes."""
    counts = tables.astype(np.float64)
    rows, columns = counts.sum(axis=-1, keepdims=True), counts.sum(axis=-2, keepdims=True)
    return divide(rows * columns, rows.sum(axis=-2, keepdims=True))


def largest_sparse_column(smallest_row: Ints, total: Ints) -> Ints:
    """The largest column total that leaves an expected count below 2, in exact integer arithmetic."""
    return np.where(smallest_row > 0, (2 * total - 1) // np.maximum(smallest_row, 1), total)


def independence(tables: Ints) -> TableTests:
    """Test each of a stack of pooled tables, ignoring empty rows and columns.

    Pooling leaves small expected counts only in tables that are 2×2, so only those need Fisher's test.
    """
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    total = rows.sum(axis=1)
    df = np.maximum((rows > 0).sum(axis=1) - 1, 0) * np.maximum((columns > 0).sum(axis=1) - 1, 0)
    expected = expected_counts(tables)
    statistic = divide((tables - expected) ** 2, expected).sum(axis=(1, 2)) * (df > 0)
    g2 = np.maximum(2 * xlogy(tables, divide(tables, expected)).sum(axis=(1, 2)), 0) * (df > 0)

    smallest_row, smallest_column = (np.where(m > 0, m, total[:, None]).min(axis=1) for m in (rows, columns))
    fisher = (df == 1) & (smallest_column <= largest_sparse_column(smallest_row, total))
    if fisher.any():
        kept = (rows[fisher] > 0)[:, :, None] & (columns[fisher] > 0)[:, None, :]
        two_by_two = tables[fisher][kept].reshape(-1, 2, 2)
        statistic[fisher] = g2[fisher] = equivalent_chi2(fisher_log_p(two_by_two))
    return TableTests(statistic, g2, df, fisher, total)


def signed_root(tables: Ints, statistic: Floats) -> Floats:
    """√X² of 2×2 tables, with the sign of observed minus expected in the top-left cell."""
    cells = tables.astype(np.float64)
    sign = np.sign(cells[:, 0, 0] * cells[:, 1, 1] - cells[:, 0, 1] * cells[:, 1, 0])
    return np.asarray(sign * np.sqrt(statistic) + 0.0)


def log_odds_ratio(tables: Ints) -> tuple[Floats, Floats]:
    """The log odds ratio of 2×2 tables and its variance, with 0.5 added to every cell."""
    cells = tables + 0.5
    ratio = cells[:, 0, 0] * cells[:, 1, 1] / (cells[:, 0, 1] * cells[:, 1, 0])
    return np.log(ratio), (1 / cells).sum(axis=(1, 2))


def kappa_z(table: Ints) -> float | None:
    """The z of Cohen's kappa for a square table, positive for an excess on the diagonal.

    The variance is that under independence (Fleiss, Cohen and Everitt 1969). None when it is zero.
    """
    if min(np.count_nonzero(table.sum(axis=0)), np.count_nonzero(table.sum(axis=1))) < 2:
        return None
    total = int(table.sum())
    rows, columns = table.sum(axis=1) / total, table.sum(axis=0) / total
    chance = float(rows @ columns)
    variance = chance + chance**2 - float((rows * columns) @ (rows + columns))
    if variance <= 0:
        return None
    return float((np.trace(table) / total - chance) * np.sqrt(total / variance))


def drawn_tables(table: Ints, draws: int, rng: np.random.Generator) -> Ints:
    """Tables with the same margins, under independence: each cell is hypergeometric, given the earlier."""
    drawn, columns = np.zeros((draws, *table.shape), dtype=np.int64), np.tile(table.sum(axis=0), (draws, 1))
    for i, total in enumerate(table.sum(axis=1)[:-1]):
        left, further_right = np.full(draws, total), columns.sum(axis=1)
        for j in range(table.shape[1]):
            further_right = further_right - columns[:, j]
            drawn[:, i, j] = rng.hypergeometric(columns[:, j], further_right, left)
            left = left - drawn[:, i, j]
        columns -= drawn[:, i]
    drawn[:, -1] = columns
    return drawn
