"""The moments of a history, given its first capture, its last, and the number between.

They come from a discrete Fourier transform over the number of captures. At each frequency the occasions
behave as independent trials with complex "probabilities", so every moment has a closed form, and the cost
grows with K·√K per kind of history instead of with 2^K.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Array, Bools, Floats, Ints

_CELLS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Spans:
    """Distinct combinations of first capture, last capture and captures between, with their animals."""

    first: Ints
    last: Ints
    between: Ints
    n: Floats


def moments(spans: Spans, effects: Floats) -> tuple[Floats, Floats]:
    """Mean and covariance, summed over animals, of the captures on each occasion and (last) the pairs."""
    size = len(effects)
    mean, covariance = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    step = max(1, int(_CELLS_AT_ONCE / (size * (2 * size**0.5 + 4))))
    # Spans of like length and time go together, since a part costs as much as its longest and its extent.
    order = np.lexsort((spans.first, np.log2(spans.last - spans.first).astype(np.int64)))
    for start in range(0, len(order), step):
        rows = order[start : start + step]
        part = Spans(spans.first[rows], spans.last[rows], spans.between[rows], spans.n[rows])
        window = np.arange(part.first.min(), part.last.max() + 1)
        index = np.append(window, size)
        part_mean, part_covariance = _window_moments(part, effects[window], window)
        mean[index] += part_mean
        covariance[np.ix_(index, index)] += part_covariance
    return mean, covariance


def _window_moments(spans: Spans, effects: Floats, t: Ints) -> tuple[Floats, Floats]:
    """The moments of independent trials at each frequency, mixed by the law of total covariance."""
    weight, x = _frequencies(spans, effects, t)
    variance, pairs = x * (1 - x), x[..., 1:] * x[..., :-1]
    neighbours = np.zeros_like(x)
    neighbours[..., 1:] += x[..., :-1]
    neighbours[..., :-1] += x[..., 1:]
    overlapping_pairs = x[..., :-2] * variance[..., 1:-1] * x[..., 2:]
    pair_variance = (pairs * (1 - pairs)).sum(axis=2) + 2 * overlapping_pairs.sum(axis=2)

    # The covariance of the means, between frequencies.
    means = np.concatenate([x, pairs.sum(axis=2, keepdims=True)], axis=2)
    totals = (weight[..., None] * means).real.sum(axis=1)
    centred = (means - (totals / spans.n[:, None])[:, None, :]).reshape(-1, len(t) + 1)
    covariance = ((centred * weight.reshape(-1, 1)).T @ centred).real

    # The mean of the covariances, within frequencies.
    occasions = np.arange(len(t))
    covariance[occasions, occasions] += np.tensordot(weight, variance).real
    with_pairs = np.tensordot(weight, variance * neighbours).real
    covariance[-1, :-1] += with_pairs
    covariance[:-1, -1] += with_pairs
    covariance[-1, -1] += (weight * pair_variance).sum().real
    return totals.sum(axis=0), covariance


def _frequencies(spans: Spans, effects: Floats, t: Ints) -> tuple[Array, Array]:
    """By span and frequency: a weight that sums to the span's animals, and each occasion's "probability"."""
    first, last = spans.first[:, None], spans.last[:, None]
    p = _tilted(effects, (first < t) & (t < last), spans.between)[:, None, :]
    longest = int((spans.last - spans.first).max())
    count = min(longest, int(4 * longest**0.5) + 6) | 1  # Odd, and enough that no frequency is aliased.
    angles = 2 * np.pi * np.arange(count // 2 + 1) / count
    with_conjugate = np.where(angles > 0, 2, 1)
    turned = p * np.exp(1j * angles)[:, None]
    factors = 1 - p + turned
    weight = factors.prod(axis=2) * np.exp(-1j * np.outer(spans.between, angles)) * with_conjugate
    weight *= (spans.n / weight.real.sum(axis=1))[:, None]
    always_caught = (t == first) | (t == last)
    return weight, turned / factors + always_caught[:, None, :]


def _tilted(effects: Floats, interior: Bools, between: Ints) -> Floats:
    """Capture probabilities under the animal effect that makes the observed number the expected one.

    Any effect gives the same conditional moments; this one keeps the transform well conditioned.
    """
    tilt, reach = np.zeros((len(between), 1)), float(np.abs(effects).max()) + 8
    while reach > 0.02:
        reach /= 2
        too_many = (expit(effects + tilt) * interior).sum(axis=1) > between
        tilt += np.where(too_many, -reach, reach)[:, None]
    return np.asarray(expit(effects + tilt) * interior)
