"""Array types, and the few array idioms that every layer uses."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Codes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_DENSE = 8
"""With at most so many possible rows for each real one, to tick them off is quicker than to sort."""


def tally(index: Array, weights: Array, size: int) -> Floats:
    """Sum the weights that fall at each of `size` positions. Whole numbers are exact up to 2**53."""
    return np.bincount(index, weights, minlength=size).astype(np.float64, copy=False)


def tally_last(index: Ints, values: Floats, size: int) -> Floats:
    """Likewise along the last axis, keeping the others."""
    starts = np.arange(0, values.size // max(len(index), 1) * size, size)[:, None]
    sums = tally((starts + index).ravel(), values.ravel(), len(starts) * size)
    return sums.reshape(*values.shape[:-1], size)


def divide(numerator: Array | float, denominator: Array, otherwise: float = 0.0) -> Floats:
    """Divide elementwise, giving `otherwise` where the denominator is zero."""
    out = np.full(np.broadcast(numerator, denominator).shape, otherwise, dtype=np.float64)
    np.divide(numerator, denominator, out=out, where=denominator != 0)
    return out


def spread(lengths: Array) -> tuple[Ints, Ints]:
    """For runs of the given lengths laid end to end, each element's run and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def distinct_rows(columns: Sequence[Array], size: int) -> tuple[Ints, Ints]:
    """For a table of `size` rows: the first of each distinct row, in sorted order, and which each row is."""
    if size == 1:
        return np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
    which, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        if column.dtype.kind == "f" or column.min(initial=0) < 0:
            column = np.unique(column, return_inverse=True)[1]
        values = int(column.max(initial=0)) + 1
        if count * values >= 2**62:
            which, count = np.unique(which, return_inverse=True)[1], size
        which, count = which * values + column, count * values
    if count > _DENSE * size:
        _, first, which = np.unique(which, return_index=True, return_inverse=True)
        return first, which
    first = np.full(count, size)
    np.minimum.at(first, which, np.arange(size))
    occurs = first < size
    return first[occurs], (np.cumsum(occurs) - 1)[which]


def in_batches(pieces: Iterable[tuple[Array, ...]], size: int = 100_000) -> Iterator[tuple[Array, ...]]:
    """Join tuples of arrays along their last axes, until their largest hold so many values."""
    waiting, held = [], 0
    for piece in pieces:
        waiting.append(piece)
        held += max(each.size for each in piece)
        if held >= size:
            yield tuple(np.concatenate(each, axis=-1) for each in zip(*waiting, strict=True))
            waiting, held = [], 0
    if waiting:
        yield tuple(np.concatenate(each, axis=-1) for each in zip(*waiting, strict=True))
