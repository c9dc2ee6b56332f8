"""MARK's live-dead pairs, LDLD...: recognising them, and keeping the live half."""

import numpy as np
from scipy.special import bdtr, gammaln

from ucarepy.arrays import Codes
from ucarepy.data.records import Records
from ucarepy.errors import InputError

_BEYOND_CHANCE = 1e-4
_NEARLY_ALL = 0.9


def live_half(symbols: Codes, line: int, remedy: str) -> Codes:
    if symbols.shape[1] % 2:
        raise InputError(
            f"live-dead pairs need an even length, and these histories have {symbols.shape[1]}",
            remedy,
            line,
        )
    return np.ascontiguousarray(symbols[:, ::2])


def looks_like_pairs(records: Records) -> bool:
    """In such pairs a history starts on an L, and nothing follows a D.

    Sparse live histories often obey both rules by chance, so the rules must also hold in many cases in which
    live data would have broken them.
    """
    size, animals = records.n_occasions, records.counts
    if size % 2 or size < 4 or len(records) < 3:
        return False
    starts_on_d = records.first % 2 == 1
    if animals[starts_on_d].sum() > (1 - _NEARLY_ALL) * animals.sum():
        return False
    caught = records.caught().sum(axis=0)
    last = records.by_occasion(records.last).sum(axis=0)
    released = caught - records.by_occasion(records.last, records.lost).sum(axis=0)
    seen_again = caught - last
    if seen_again[1::2].sum() > (1 - _NEARLY_ALL) * animals.sum():
        return False

    entering = records.by_occasion(records.first).sum(axis=0)[1:-1]
    by_entry = 1.0
    are_gaps = caught[-1] > 0 and not caught[1:-1:2].any()  # Nobody can be marked when nobody looks.
    if not are_gaps and entering[::2].sum() <= (1 - _NEARLY_ALL) * entering.sum():
        by_entry = float(bdtr(entering[::2].sum(), int(entering.sum()), 0.5)) if entering.sum() < 1e9 else 0.0
    by_return = _shortfall(
        seen_again[1:-1:2].sum(), released[1:-1:2].sum(), seen_again[::2].sum(), released[::2].sum()
    )
    if seen_again[1::2].sum() and by_return == 1:
        return False
    return by_entry * by_return < _BEYOND_CHANCE


def _shortfall(after_d: float, on_d: float, after_l: float, on_l: float) -> float:
    """The chance that so few are seen after a D, were it an occasion like an L; 1 unless very few are."""
    again, total = after_d + after_l, on_d + on_l
    if not on_d or after_d > (1 - _NEARLY_ALL) * on_d * again / total:
        return 1.0

    def log_choose(n: float, k: float) -> float:
        return float(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))

    # So far below its mean, each term of the hypergeometric tail is a small fraction of the next.
    return float(np.exp(log_choose(on_d, after_d) + log_choose(on_l, after_l) - log_choose(total, again)))
