"""The test that some rows of a table are mixtures of the others (Pradel et al. 2003).

The likelihood has local maxima and often peaks on the boundary, so EM runs from a dozen fixed starts. Many
tables are fitted at once, filled out with empty rows and columns to one shape.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import xlogy

from ucarepy.arrays import Bools, Floats, Ints, divide

_STARTS = 12
_ROUNDS = 5_000
_TOLERANCE = 1e-8
_SCREENING = 1e-4
"""The tolerance for choosing among the starts, and for draws."""
_TINY = 1e-100  # EM multiplies, so a probability that reached exactly 0 could never recover.
_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True)
class MixtureTest:
    statistic: float
    g2: float
    df: int
    expected: Floats
    weights: Floats
    """Each mixture's share of each base."""
    converged: bool


@dataclass(frozen=True)
class _Likelihood:
    """Of a stack of tables. A point holds the mixtures' weights, then the bases' distributions."""

    mixtures: Floats
    bases: Floats

    @classmethod
    def of(cls, tables: Ints, n_bases: int) -> "_Likelihood":
        shares = tables / tables.sum(axis=(1, 2), keepdims=True)
        return cls(shares[:, :-n_bases], shares[:, -n_bases:])

    def take(self, rows: Ints | Bools) -> "_Likelihood":
        return _Likelihood(self.mixtures[rows], self.bases[rows])

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        (n, m, _), a = self.mixtures.shape, self.bases.shape[1]
        return points[:, : m * a].reshape(n, m, a), points[:, m * a :].reshape(self.bases.shape)

    @staticmethod
    def join(weights: Floats, bases: Floats) -> Floats:
        parts = [
            (part / (np.einsum("nij->ni", part)[..., None] + _TINY)).reshape(len(part), -1)
            for part in (weights, bases)
        ]
        return np.asarray(np.maximum(np.concatenate(parts, axis=1), _TINY))

    def value(self, points: Floats) -> Floats:
        weights, bases = self.split(points)
        mixed = np.einsum("nij,nij->n", self.mixtures, np.log(weights @ bases))
        return np.asarray(mixed + np.einsum("nij,nij->n", self.bases, np.log(bases)))

    def step(self, points: Floats) -> Floats:
        weights, bases = self.split(points)
        ratio = self.mixtures / (weights @ bases)
        return self.join(
            weights * (ratio @ bases.swapaxes(1, 2)), self.bases + bases * (weights.swapaxes(1, 2) @ ratio)
        )


def mixture_tests(tables: Sequence[Ints], n_bases: Sequence[int]) -> list[MixtureTest]:
    """Test that each row of a table is a convex combination of its last `n_bases`. No row may be empty."""
    alike, results = defaultdict(list), dict[int, MixtureTest]()
    for i, (table, a) in enumerate(zip(tables, n_bases, strict=True)):
        alike[a, table.shape[1].bit_length()].append(i)
    for (a, bits), numbers in alike.items():
        at_once = max(1, _CELLS_AT_ONCE // (a * 2**bits))
        for start in range(0, len(numbers), at_once):
            batch = numbers[start : start + at_once]
            results |= dict(zip(batch, _fitted([tables[i] for i in batch], a), strict=True))
    return [results[i] for i in range(len(tables))]


def _fitted(tables: Sequence[Ints], a: int) -> list[MixtureTest]:
    height, width = np.max([table.shape for table in tables], axis=0)
    padded = np.zeros((len(tables), height, width), dtype=np.int64)
    weights, blur = (
        np.zeros((len(tables), _STARTS, height - a, a)),
        np.zeros((len(tables), _STARTS, a, width)),
    )
    for i, table in enumerate(tables):
        rows, columns = table.shape
        padded[i, -rows:, :columns] = table
        weights[i, :, a - rows :], blur[i, :, :, :columns] = _spread_of_starts(rows - a, a, columns)
    likelihood = _Likelihood.of(padded, a)
    bases = likelihood.bases[:, None] + blur * likelihood.mixtures.sum(axis=1)[:, None, None]
    starts = likelihood.join(weights.reshape(-1, height - a, a), bases.reshape(-1, a, width))
    best, converged = _maximise(likelihood, _best_of(likelihood, starts), _TOLERANCE)
    results = []
    for table, shares, chances, is_converged in zip(
        tables, *likelihood.split(best), converged.tolist(), strict=True
    ):
        shares, chances = shares[a - len(table) :], chances[:, : table.shape[1]]
        expected = np.vstack([shares @ chances, chances]) * table.sum(axis=1, keepdims=True)
        statistic = float(divide((table - expected) ** 2, expected).sum())
        g2 = max(0.0, 2 * float(xlogy(table, divide(table, expected)).sum()))
        results.append(
            MixtureTest(statistic, g2, len(shares) * (table.shape[1] - a), expected, shares, is_converged)
        )
    return results


@cache
def _spread_of_starts(mixtures: int, bases: int, columns: int) -> tuple[Floats, Floats]:
    """Equal weights, then uneven ones; and how far each base is blurred from its own counts."""
    rng = np.random.default_rng(0)
    weights = rng.gamma(0.5, size=(_STARTS, mixtures, bases)) + 1e-3
    weights[0] = 1
    return weights, rng.gamma(0.5, size=(_STARTS, bases, columns)) * np.linspace(0.01, 1, _STARTS)[
        :, None, None
    ]


def drawn_statistics(fit: MixtureTest, draws: int, rng: np.random.Generator) -> Floats:
    """X² of tables drawn from a fit with its row totals, refitted from that fit and from equal weights."""
    totals, a = fit.expected.sum(axis=1), fit.weights.shape[1]
    tables = rng.multinomial(
        totals.round().astype(np.int64), fit.expected / totals[:, None], (draws, len(totals))
    )
    likelihood = _Likelihood.of(tables, a)
    weights = np.tile([fit.weights + 0.05, np.ones_like(fit.weights)], (draws, 1, 1))
    bases = np.repeat(likelihood.bases + 0.1 * likelihood.mixtures.sum(axis=1, keepdims=True) / a, 2, axis=0)
    shares, chances = likelihood.split(_best_of(likelihood, likelihood.join(weights, bases)))
    expected = np.concatenate([shares @ chances, chances], axis=1) * totals[:, None]
    return np.asarray(divide((tables - expected) ** 2, expected).sum(axis=(1, 2)))


def _best_of(likelihood: _Likelihood, starts: Floats) -> Floats:
    """`starts` has the same number for each table, table after table."""
    tables = np.arange(len(likelihood.bases))
    repeated = likelihood.take(np.repeat(tables, len(starts) // len(tables)))
    points = _maximise(repeated, starts, _SCREENING)[0]
    best = repeated.value(points).reshape(len(tables), -1).argmax(axis=1)
    return np.asarray(points.reshape(len(tables), -1, points.shape[1])[tables, best])


def _maximise(likelihood: _Likelihood, starts: Floats, tolerance: float) -> tuple[Floats, Bools]:
    """EM accelerated by SQUAREM (Varadhan and Roland 2008), until each point is a maximum."""
    found, active, points = starts.copy(), np.arange(len(starts)), starts
    reach, values = np.full((len(points), 1), 4.0), likelihood.value(points)
    for done in range(_ROUNDS):
        once = likelihood.step(points)
        # At a maximum, inside or on the boundary, EM would raise no probability by any factor.
        # A point that is still creeping after hundreds of rounds is on a ridge, where that matters less.
        slack = min(tolerance * (1 + (done / 100) ** 4), 1e-3)
        moving = np.flatnonzero((once > points * (1 + slack)).any(axis=1))
        if len(moving) < len(active):
            found[active], likelihood = points, likelihood.take(moving)
            active, points, once = active[moving], points[moving], once[moving]
            reach, values = reach[moving], values[moving]
        if not len(active):
            break
        twice = likelihood.step(once)
        slope, bend = once - points, twice - 2 * once + points
        norms = [np.sqrt(np.einsum("ni,ni->n", change, change))[:, None] for change in (slope, bend)]
        length = np.clip(norms[0] / (norms[1] + _TINY), 1, reach)
        leap = np.maximum(points + length * (2 * slope + length * bend), twice / 10)
        leap = likelihood.step(likelihood.join(*likelihood.split(leap)))
        after_leap = likelihood.value(leap)
        better = after_leap >= values - 1e-15
        reach = np.where(
            better[:, None], np.where(length == reach, reach * 4, reach), np.maximum(length / 4, 1)
        )
        points, values = np.where(better[:, None], leap, twice), after_leap
        if not better.all():
            values[~better] = likelihood.take(~better).value(twice[~better])
    found[active] = points
    return found, ~np.isin(np.arange(len(found)), active)
