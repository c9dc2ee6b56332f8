"""Goodman and Kruskal's gamma between two rankings, from their table of counts."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ucarepy.arrays import Array, Floats, spread, tally

MAX_PERMUTED = 10**9 - 1  # The largest total that NumPy's hypergeometric sampler takes.
_MAX_PAIRED = 128  # Up to here, permuting the observations is faster than drawing tables.


@dataclass(frozen=True)
class Association:
    """Pair counts and their variance. Independent samples add."""

    n: int = 0
    surplus: float = 0.0
    """Concordant minus discordant pairs."""
    untied: float = 0.0
    """Concordant plus discordant pairs."""
    variance: float = 0.0
    """Of the surplus, as Brown and Benedetti (1977) give it."""

    def __add__(self, other: "Association") -> "Association":
        return Association(
            self.n + other.n,
            self.surplus + other.surplus,
            self.untied + other.untied,
            self.variance + other.variance,
        )

    @property
    def z(self) -> float | None:
        return self.surplus / self.variance**0.5 if self.variance > 0 else None


def rank_table(x: Array, y: Array, weights: Array) -> Floats:
    """Cross-tabulate two values by rank."""
    (x_values, row), (y_values, column) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    cells = tally(row * len(y_values) + column, weights, len(x_values) * len(y_values))
    return cells.reshape(len(x_values), len(y_values))


def _balance(counts: Array, axis: int) -> Array:
    """What lies before each position minus what lies after it."""
    return np.asarray(2 * counts.cumsum(axis=axis) - counts - counts.sum(axis=axis, keepdims=True))


def association(table: Floats) -> Association:
    n = table.sum()
    if min(table.shape) < 2:
        return Association(int(n))
    net = _balance(_balance(table, 0), 1)
    untied = n - table.sum(axis=1, keepdims=True) - table.sum(axis=0) + table
    surplus = float((table * net).sum()) / 2
    variance = float((table * (net - 2 * surplus / n) ** 2).sum())
    return Association(int(n), surplus, float((table * untied).sum()) / 2, variance)


def permuted_surplus(table: Floats, draws: int, seed: int) -> Floats:
    """Concordant minus discordant pairs, after each of many random re-pairings of the two rankings."""
    rows, columns = table.sum(axis=1).astype(np.int64), table.sum(axis=0).astype(np.int64)
    if rows.sum() > _MAX_PAIRED:
        return _from_random_tables(rows, columns, draws, np.random.default_rng(seed))
    x, y = spread(rows)[0], spread(columns)[0].astype(np.int8)
    higher, lower = np.nonzero(x[:, None] > x)
    shuffled = y.take(_shuffles(len(y), draws, seed))
    surplus = np.zeros(draws)
    step = 127  # So many signs can be summed in a byte, which is several times faster.
    for start in range(0, len(higher), step):
        a, b = shuffled[higher[start : start + step]], shuffled[lower[start : start + step]]
        surplus += ((a > b).view(np.int8) - (a < b).view(np.int8)).sum(axis=0, dtype=np.int8)
    return surplus


@lru_cache(maxsize=32)
def _shuffles(n: int, draws: int, seed: int) -> Array:
    """A permutation in each column. Sharing them makes a p-value depend on its own table alone."""
    return np.random.default_rng([seed, n]).permuted(np.tile(np.arange(n)[:, None], draws), axis=0)


def _from_random_tables(rows: Array, columns: Array, draws: int, rng: np.random.Generator) -> Floats:
    """Draw tables with the given margins cell by cell, so that the cost does not grow with the total."""
    remaining = np.tile(columns, (draws, 1))
    surplus = np.zeros(draws)
    for total in rows:
        row = np.zeros_like(remaining)
        wanted, others = np.full(draws, total), remaining.sum(axis=1)
        for j in range(len(columns)):
            others = others - remaining[:, j]
            row[:, j] = rng.hypergeometric(remaining[:, j], others, wanted)
            wanted -= row[:, j]
        surplus += (row * _balance(columns - remaining, 1)).sum(axis=1)
        remaining -= row
    return surplus
