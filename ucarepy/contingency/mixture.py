"""The test that some rows of a table are mixtures of the others (Pradel et al. 2003)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ucarepy.arrays import Floats, Ints, divide

_STARTS = 12
_ROUNDS = 5_000
_TOLERANCE = 1e-8
_TINY = 1e-100  # EM multiplies, so a probability that reached exactly 0 could never recover.


@dataclass(frozen=True)
class MixtureTest:
    statistic: float
    g2: float
    df: int
    expected: Floats
    weights: Floats
    """Each mixture's share of each base."""
    converged: bool


class _Likelihood:
    """EM for a batch of starts. A point holds the mixtures' weights, then the bases' distributions."""

    def __init__(self, table: Ints, n_bases: int) -> None:
        counts = table / table.sum()
        self.mixtures, self.bases = counts[:-n_bases], counts[-n_bases:]

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        cut = len(self.mixtures) * len(self.bases)
        weights = points[:, :cut].reshape(len(points), len(self.mixtures), -1)
        return weights, points[:, cut:].reshape(len(points), *self.bases.shape)

    @staticmethod
    def join(weights: Floats, bases: Floats) -> Floats:
        parts = [(part / part.sum(axis=2, keepdims=True)).reshape(len(part), -1) for part in (weights, bases)]
        return np.asarray(np.maximum(np.concatenate(parts, axis=1), _TINY))

    def value(self, points: Floats) -> Floats:
        weights, bases = self.split(points)
        mixed = (self.mixtures * np.log(weights @ bases)).sum(axis=(1, 2))
        return np.asarray(mixed + (self.bases * np.log(bases)).sum(axis=(1, 2)))

    def step(self, points: Floats) -> Floats:
        weights, bases = self.split(points)
        ratio = self.mixtures / (weights @ bases)
        return self.join(
            weights * (ratio @ bases.swapaxes(1, 2)), self.bases + bases * (weights.swapaxes(1, 2) @ ratio)
        )

    def starts(self) -> Floats:
        """Equal weights, then a fixed spread of uneven ones, with the bases near their own counts."""
        rng = np.random.default_rng(0)
        weights = rng.gamma(0.5, size=(_STARTS, len(self.mixtures), len(self.bases))) + 1e-3
        weights[0] = 1
        blur = rng.gamma(0.5, size=(_STARTS, *self.bases.shape)) * self.mixtures.sum(axis=0)
        return self.join(weights, self.bases + blur * np.linspace(0.01, 1, _STARTS)[:, None, None])


def mixture_test(table: Ints, n_bases: int) -> MixtureTest:
    """Test that each row is a convex combination of the last `n_bases` rows. No row may be empty.

    The likelihood has local maxima and often peaks on the boundary, so EM runs from a dozen fixed starts.
    """
    likelihood = _Likelihood(table, n_bases)
    best, converged = _maximise(likelihood)
    weights, bases = (part[0] for part in likelihood.split(best))
    expected = np.vstack([weights @ bases, bases]) * table.sum(axis=1, keepdims=True)
    return MixtureTest(
        statistic=float(divide((table - expected) ** 2, expected).sum()),
        g2=max(0.0, 2 * float(xlogy(table, divide(table, expected)).sum())),
        df=(len(table) - n_bases) * (table.shape[1] - n_bases),
        expected=expected,
        weights=weights,
        converged=converged,
    )


def _maximise(likelihood: _Likelihood) -> tuple[Floats, bool]:
    """EM accelerated by SQUAREM (Varadhan and Roland 2008), until the best start is a maximum."""
    points = likelihood.starts()
    reach = np.full((len(points), 1), 4.0)
    values = likelihood.value(points)
    for _ in range(_ROUNDS):
        once = likelihood.step(points)
        # At a maximum, inside or on the boundary, EM would raise no probability by any factor.
        settled = (once / points).max(axis=1) < 1 + _TOLERANCE
        if settled.all():
            break
        twice = likelihood.step(once)
        slope, bend = once - points, twice - 2 * once + points
        norms = [np.linalg.norm(change, axis=1, keepdims=True) for change in (slope, bend)]
        length = np.clip(norms[0] / (norms[1] + _TINY), 1, reach)
        leap = np.maximum(points + 2 * length * slope + length**2 * bend, twice / 10)
        leap = likelihood.step(likelihood.join(*likelihood.split(leap)))
        better = (likelihood.value(leap) >= values - 1e-15)[:, None]
        reach = np.where(better, np.where(length == reach, reach * 4, reach), np.maximum(length / 4, 1))
        points = np.where(better, leap, twice)
        values = likelihood.value(points)
    settled &= values >= values.max() - 1e-10
    best = int(np.argmax(np.where(settled, values, -np.inf) if settled.any() else values))
    return points[best : best + 1], bool(settled[best])
