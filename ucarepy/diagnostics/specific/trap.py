"""`trap.specific`: a test of trap response that heterogeneity in capture does not trip.

Let logit p be an animal's effect plus an occasion's effect. Given its first and last captures and the number
between, an animal's own effect drops out. The test is the score test for the number of consecutive captures,
with the occasion effects estimated by conditional maximum likelihood.

The conditional moments come from a discrete Fourier transform over the number of captures. At each
frequency the occasions behave as independent trials with complex "probabilities", so every moment has a
closed form, and the cost grows with K·√K per kind of history instead of with 2^K.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats, Ints, tally
from ucarepy.data.records import Records
from ucarepy.data.transforms import regroup
from ucarepy.diagnostics.rows import Row, too_few
from ucarepy.diagnostics.specific.scores import Score

MOST_GROUPS = 10
_CELLS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class _Kinds:
    """Distinct combinations of first capture, last capture and captures between, with their animals."""

    first: Ints
    last: Ints
    between: Ints
    n: Floats


def largest_groups(records: Records, pool_others: bool) -> Records:
    """The `MOST_GROUPS` groups with the most recaptures. The others make one more group, or are dropped."""
    largest = np.argsort(-records.by_group(records.captures - 1), kind="stable")[:MOST_GROUPS]
    target = np.full(records.n_groups, MOST_GROUPS if pool_others else -1)
    target[largest] = range(MOST_GROUPS)
    return regroup(records, target).merged()


def trap_test(records: Records, groups: Sequence[str]) -> list[Row]:
    """Negative z means trap-happiness, as in 2.CT.

    Each set of occasion effects biases the score a little. So beyond the largest groups, the others share
    one set, and only the sum is reported.
    """
    names: list[str | None] = list(groups)
    if records.n_groups > MOST_GROUPS:
        records, names = largest_groups(records, pool_others=True), []
    scores = [_score(group) for group in records.batches()]
    why_not = too_few(records.n_occasions, 5, "too few animals were both caught and missed between captures")
    labelled = [*zip(names, scores, strict=False), (None, sum(scores, Score()))]
    return [score.row("trap.specific", group, why_not, both_sides=True) for group, score in labelled]


def _score(records: Records) -> Score:
    records = records.take((records.captures > 2) & (records.captures <= records.last - records.first))
    if not len(records):
        return Score()
    size, seen = records.n_occasions, records.seen
    keys, kind = np.unique(
        (records.first * size + records.last) * size + records.captures - 2, return_inverse=True
    )
    kinds = _Kinds(keys // size**2, keys // size % size, keys % size, tally(kind, records.counts, len(keys)))
    caught = records.caught()[0]
    consecutive = records.by_group((seen[:, 1:] & seen[:, :-1]).sum(axis=1))[0]

    starts, ends = (records.by_occasion(end)[0] for end in (records.first, records.last))
    inside, present = caught - starts - ends, np.cumsum(starts - ends) - starts
    effects = np.log((inside + 1e-9) / (present - inside + 1e-9))
    ridge = 1e-11 * kinds.n.sum() * np.eye(size)  # A constant added to every effect changes nothing.
    for _ in range(100):
        mean, covariance = _moments(kinds, effects)
        targets = np.column_stack([caught - mean[:-1], covariance[:-1, -1]])
        step, regression = np.linalg.solve(covariance[:-1, :-1] + ridge, targets).T
        if targets[:, 0] @ step < 1e-8:
            break
        effects += step / max(1, np.abs(step).max() / 2)
    value = consecutive - mean[-1] - regression @ targets[:, 0]
    variance = covariance[-1, -1] - regression @ targets[:, 1]
    informative = variance > 1e-7 * covariance[-1, -1] + 1e-12 * kinds.n.sum()
    return Score(-float(value) * bool(informative), float(variance) * bool(informative), int(kinds.n.sum()))


def _moments(kinds: _Kinds, effects: Floats) -> tuple[Floats, Floats]:
    """Mean and covariance, summed over animals, of the captures on each occasion and (last) the pairs."""
    size = len(effects)
    mean, covariance = np.zeros(size + 1), np.zeros((size + 1, size + 1))
    step = max(1, int(_CELLS_AT_ONCE / (size * (2 * size**0.5 + 4))))
    for start in range(0, len(kinds.n), step):
        rows = slice(start, start + step)
        part = _Kinds(kinds.first[rows], kinds.last[rows], kinds.between[rows], kinds.n[rows])
        window = np.arange(part.first.min(), part.last.max() + 1)
        index = np.append(window, size)
        part_mean, part_covariance = _window_moments(part, effects[window], window)
        mean[index] += part_mean
        covariance[np.ix_(index, index)] += part_covariance
    return mean, covariance


def _window_moments(kinds: _Kinds, effects: Floats, t: Ints) -> tuple[Floats, Floats]:
    first, last = kinds.first[:, None], kinds.last[:, None]
    p = _tilted(effects, (first < t) & (t < last), kinds.between)[:, None, :]
    longest = int((kinds.last - kinds.first).max())
    count = min(longest, int(4 * longest**0.5) + 6) | 1  # Enough frequencies that none is aliased.
    angles = 2 * np.pi * np.arange(count // 2 + 1) / count  # The other half are their conjugates.
    turned = p * np.exp(1j * angles)[:, None]
    factors = 1 - p + turned
    weight = factors.prod(axis=2) * np.exp(-1j * np.outer(kinds.between, angles)) * np.where(angles > 0, 2, 1)
    weight *= (kinds.n / weight.real.sum(axis=1))[:, None]

    x = turned / factors + ((t == first) | (t == last))[:, None, :]
    spread, pairs = x * (1 - x), x[..., 1:] * x[..., :-1]
    neighbours = np.zeros_like(x)
    neighbours[..., 1:] += x[..., :-1]
    neighbours[..., :-1] += x[..., 1:]
    pair_variance = (pairs * (1 - pairs)).sum(axis=2) + 2 * (
        x[..., :-2] * spread[..., 1:-1] * x[..., 2:]
    ).sum(axis=2)

    values = np.concatenate([x, pairs.sum(axis=2, keepdims=True)], axis=2)
    totals = (weight[..., None] * values).real.sum(axis=1)
    centred = (values - (totals / kinds.n[:, None])[:, None, :]).reshape(-1, len(t) + 1)
    covariance = ((centred * weight.reshape(-1, 1)).T @ centred).real
    occasions = np.arange(len(t))
    covariance[occasions, occasions] += np.tensordot(weight, spread).real
    with_pairs = np.tensordot(weight, spread * neighbours).real
    covariance[-1, :-1] += with_pairs
    covariance[:-1, -1] += with_pairs
    covariance[-1, -1] += (weight * pair_variance).sum().real
    return totals.sum(axis=0), covariance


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
