"""The Mantel-Haenszel test of a trend in proportions, within strata."""

import numpy as np

from ucarepy.arrays import Floats, divide


def trend(tables: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The score U and its variance V, for each of a stack of sets of tables.

    The axes are the stack, any number of strata, the ordered classes, and failure or success. In a stratum of
    n with a share p of successes, and with a the class's score less the stratum's mean:

        U = Σa·successes        V = Σa²·p(1 - p)·n/(n - 1), summed over the n
    """
    trials, successes = tables.sum(axis=-1), tables[..., 1]
    n = trials.sum(axis=-1)
    p = divide(successes.sum(axis=-1), n)
    a = scores - divide(trials @ scores, n)[..., None]
    u = (a * successes).sum(axis=-1)
    v = (a**2 * trials).sum(axis=-1) * divide(p * (1 - p) * n, n - 1)
    return np.asarray(u.reshape(len(u), -1).sum(axis=1)), np.asarray(v.reshape(len(v), -1).sum(axis=1))
