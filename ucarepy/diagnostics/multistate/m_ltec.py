"""M.LTEC: does a capture change the chance of capture after the next occasion, with several states?

Of the animals marked by t, missed at t + 1 and seen after it, for t from 2 to K - 3:

                                   next seen at t + 2 in A, B, ...   at t + 3 in A, B, ...
    missed at t, by last state     the mixtures
    caught at t, by state          the bases

Null hypothesis: each mixture's distribution is a convex combination of the bases'.

Source: Pradel et al. (2003).
"""

from collections.abc import Iterator

from ucarepy.diagnostics.multistate.tables import Occasion, StateTable


def tables(at: Occasion) -> Iterator[StateTable]:
    if len(at.ahead) >= 3:
        after_next = at.missed_then_caught[:, 1:]
        yield at.mixture_table("M.LTEC", after_next.reshape(len(after_next), -1), at.encounters(at.ahead[1:]))
