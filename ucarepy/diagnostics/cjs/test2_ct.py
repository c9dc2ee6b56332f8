"""TEST2.CT: does a capture change the chance of capture on the next occasion?

Of the animals marked by t and seen after it, for t from 2 to K - 2:

                  next seen at t + 1   later
    missed at t           a              b
    caught at t           c              d

Null hypothesis: capture at t + 1 does not depend on capture at t. z has the sign of a less its expectation,
so z < 0 means trap-happiness.

Source: Pradel (1993), as U-CARE computes it.
"""

from ucarepy.arrays import Ints
from ucarepy.diagnostics.cjs.component import Component, Fates, columns, rows


def table(fates: Fates, t: int) -> Ints:
    alive = rows(fates.missed[:, t], fates.caught[:, t])
    next_time, later = alive[..., t + 1], alive[..., t + 2 : -1].sum(axis=2)
    return columns(next_time, later)


TEST2_CT = Component(
    "2.CT",
    occasions_after=2,
    fewest_occasions=4,
    table=table,
    rows=("missed", "caught"),
    columns=lambda ahead: (ahead[0], "later"),
    empty_row="no missed or no caught animals",
    directional=True,
)
