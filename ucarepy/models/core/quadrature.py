"""Integration over a normal random effect."""

from functools import cache

import numpy as np

from ucarepy.arrays import Floats


@cache
def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes and log weights for a standard normal, less those too light to matter."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    kept = weights > (1e-15 if count > 50 else 1e-7)  # A few nodes are only an approximation anyway.
    return nodes[kept], np.log(weights[kept] / weights[kept].sum())
