"""The chance of never being seen again after a miss, for every step and class at once:

    χ(step) = dies(step) + unseen(step)·χ(next step)

Step 0 is the end of the study, where χ is 1. Every other step comes after its next step in the numbering, so
these equations are a triangular system, and the gradient in χ solves its transpose.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ucarepy.arrays import Floats, Ints

_WIDEST_BAND = 16


def recursion_for(following: Ints, spans: Sequence[slice]) -> "Banded | ByInterval":
    """`following` is each step's next, and `spans` are the steps of each interval, from the last."""
    width = int((np.arange(len(following)) - following).max())
    return Banded(following) if width <= _WIDEST_BAND else ByInterval(following, spans)


class Banded:
    """With a few steps to an interval, LAPACK solves the system far quicker than a loop over intervals."""

    def __init__(self, following: Ints) -> None:
        self._following = following[1:]
        self._distance = np.arange(1, len(following)) - self._following

    def chi(self, dies: Floats, unseen: Floats) -> Floats:
        known = dies.copy()
        known[0] = 1
        return self._solve(known, unseen, "N")

    def gradient(self, direct: Floats, unseen: Floats) -> Floats:
        """In each χ, from the part that does not pass through an earlier χ."""
        return self._solve(direct, unseen, "T")

    def _solve(self, known: Floats, unseen: Floats, transposed: str) -> Floats:
        steps, classes = known.shape
        band = np.zeros((classes, steps, self._distance.max() + 1))  # One class's system after another.
        band[:, self._following, self._distance] = -unseen[1:].T
        solved, _ = dtbtrs(
            band.reshape(classes * steps, -1).T, known.T.reshape(-1, 1), "L", transposed, diag="U"
        )
        return np.asarray(solved.reshape(classes, steps).T)


class _Link(NamedTuple):
    """One interval's steps and the steps they lead to. Those with the same next step lie together."""

    span: slice
    following: Ints | slice
    targets: Ints | slice
    """The distinct next steps."""
    starts: Ints | None
    """Where the steps that lead to each target start; None if each target has one."""

    @classmethod
    def of(cls, span: slice, following: Ints) -> "_Link":
        gaps = np.diff(following)
        if (gaps == 1).all():  # A slice is several times quicker than an index.
            run = slice(int(following[0]), int(following[-1]) + 1)
            return cls(span, run, run, None)
        starts = np.flatnonzero(np.append(True, gaps > 0))
        return cls(span, following, following[starts], starts if len(starts) < len(following) else None)


class ByInterval:
    """With many steps to an interval, as when every animal has rates of its own."""

    def __init__(self, following: Ints, spans: Sequence[slice]) -> None:
        self._links = [_Link.of(span, following[span]) for span in spans]

    def chi(self, dies: Floats, unseen: Floats) -> Floats:
        chi = np.ones(dies.shape)
        for span, following, _, _ in self._links:
            chi[span] = dies[span] + unseen[span] * chi[following]
        return chi

    def gradient(self, direct: Floats, unseen: Floats) -> Floats:
        total = direct.copy()
        for span, _, targets, starts in reversed(self._links):
            flow = total[span] * unseen[span]
            total[targets] += flow if starts is None else np.add.reduceat(flow, starts)
        return total
