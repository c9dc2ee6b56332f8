"""TEST2.CL: does a capture change the chance of capture after the next occasion?

Of the animals marked by t, missed at t + 1 and seen after it, for t from 2 to K - 3:

                  next seen at t + 2   t + 3   ...   K
    missed at t
    caught at t

Null hypothesis: when such an animal is next seen does not depend on capture at t. Sparse columns are pooled.

Source: Pradel (1993), as U-CARE computes it.
"""

from ucarepy.arrays import Ints
from ucarepy.diagnostics.cjs.component import Component, Fates, rows


def table(fates: Fates, t: int) -> Ints:
    return rows(fates.missed[:, t, t + 2 : -1], fates.caught[:, t, t + 2 : -1])


TEST2_CL = Component(
    "2.CL",
    occasions_after=3,
    fewest_occasions=5,
    table=table,
    rows=("missed", "caught"),
    columns=lambda ahead: ahead[1:],
    empty_row="no missed or no caught animals",
)
