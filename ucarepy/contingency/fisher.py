"""Fisher's exact test for many 2×2 tables at once."""

import numpy as np
from scipy.special import ndtri_exp

from ucarepy.arrays import Floats, Ints

_CELLS_AT_ONCE = 1 << 21


def fisher_log_p(tables: Ints) -> Floats:
    """The log of the two-sided p: the probability of all tables no more likely than the one observed."""
    rows, columns = tables.sum(axis=2), tables.sum(axis=1)
    support = np.minimum(rows.min(axis=1), columns.min(axis=1)) + 1
    log_p = np.empty(len(tables))
    # Tables with about the same number of possible outcomes share one padded array.
    widths = 2 ** np.ceil(np.log2(support)).astype(np.int64)
    for width in np.unique(widths).tolist():
        alike = np.flatnonzero(widths == width)
        step = max(1, _CELLS_AT_ONCE // width)
        for start in range(0, len(alike), step):
            batch = alike[start : start + step]
            log_p[batch] = _log_p(tables[batch], width)
    return log_p


def _log_p(tables: Ints, width: int) -> Floats:
    """Build the probabilities from ratios of neighbours, which stays exact where factorials of 1e9 do not."""
    a, b, c, d = (tables[:, i, j, None] for i in (0, 1) for j in (0, 1))
    observed = np.minimum(a, d)
    shift = (np.arange(width - 1) - observed).astype(np.float64)
    ratio = np.maximum(b - shift, 0) * np.maximum(c - shift, 0) / ((a + shift + 1) * (d + shift + 1))
    with np.errstate(divide="ignore"):
        weights = np.pad(np.cumsum(np.log(ratio), axis=1), ((0, 0), (1, 0)))
    as_rare = weights <= np.take_along_axis(weights, observed, axis=1) + 1e-7
    tail = np.logaddexp.reduce(np.where(as_rare, weights, -np.inf), axis=1)
    return np.asarray(np.minimum(tail - np.logaddexp.reduce(weights, axis=1), 0.0))


def equivalent_chi2(log_p: Floats) -> Floats:
    """The χ² on 1 df with this upper tail. It stays finite however small the tail."""
    return np.asarray(ndtri_exp(log_p - np.log(2)) ** 2)
