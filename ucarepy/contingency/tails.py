"""Tail probabilities. `scipy.stats` has them too, but takes a second to import."""

import numpy as np
from scipy.special import chdtrc, ndtr

from ucarepy.arrays import Array

_SMALLEST = 1e-300  # A p-value too small for floating point is reported as this, never as 0.

Z95 = 1.96


def chi2_tail(statistic: float, df: float) -> float:
    return max(float(chdtrc(df, max(statistic, 0.0))), _SMALLEST)


def normal_tail(z: float) -> float:
    """P(Z > z)."""
    return max(float(ndtr(-z)), _SMALLEST)


def two_sided(z: float) -> float:
    return 2 * normal_tail(abs(z))


def boundary_tail(statistic: float) -> float:
    """The likelihood-ratio test of a parameter at its bound: half χ² on 0 df, half on 1 df.

    A statistic of zero gives 0.5, the limit from above.
    """
    return normal_tail(max(statistic, 0.0) ** 0.5)


def resampled_tail(draws: Array, observed: float) -> float:
    """(b + 1)/(B + 1), where b of the B draws are at least as large as the observed value."""
    slack = 1e-9 * abs(observed)
    return (int(np.count_nonzero(draws >= observed - slack)) + 1) / (len(draws) + 1)
