"""Median ĉ: the c at which half the draws, with each animal counted c times, look worse than the real data.

A logistic regression of "looks worse" on c gives it. Where that has no crossing among the c tried, as when ĉ
is below 1, a straight line through the logs of the statistic and of c is extended instead.

Source: Program MARK (Cooch and White, chapter 5).
"""

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Floats

_FEWEST_OF_EACH = 5


def levels_of_c(bootstrap_c_hat: float, count: int) -> Floats:
    """From 1 to well above what the bootstrap suggests, since that is too small on sparse data."""
    return np.linspace(1, np.clip(3 * bootstrap_c_hat - 1, 2, 100), count)


def median_c_hat(c: Floats, drawn: Floats, observed: float) -> float | None:
    """`drawn` has the statistic at each c, which may be infinite. None if it does not rise with c."""
    worse = drawn > observed
    if min(worse.sum(), (~worse).sum()) >= _FEWEST_OF_EACH:
        intercept, slope = _logistic(c, worse.astype(np.float64))
        if slope > 0 and 1 <= -intercept / slope <= c.max():
            return float(-intercept / slope)
    usable = np.isfinite(drawn) & (drawn > 0)
    if usable.sum() < 2 * _FEWEST_OF_EACH or observed <= 0:
        return None
    x, y = np.log(c[usable]), np.log(drawn[usable])
    slope = np.polyfit(x, y, 1)[0]
    if slope <= 2 * np.std(y - slope * x) / (np.std(x) * len(x) ** 0.5):
        return None
    return float(np.exp((np.log(observed) - np.median(y - slope * x)) / slope))


def _logistic(x: Floats, y: Floats) -> Floats:
    """Intercept and slope by Newton's method, with a slight ridge for outcomes that c separates wholly."""
    design, beta, ridge = np.column_stack([np.ones(len(x)), x - x.mean()]), np.zeros(2), 1e-4
    for _ in range(50):
        p = expit(design @ beta)
        information = (design.T * p * (1 - p)) @ design + ridge * np.eye(2)
        beta += np.linalg.solve(information, design.T @ (y - p) - ridge * beta)
    return np.array([beta[0] - beta[1] * x.mean(), beta[1]])
