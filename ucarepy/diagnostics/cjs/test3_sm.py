"""TEST3.SM: do new animals come back at the same times as those marked before?

Of the animals released at t and seen again, for t from 2 to K - 1:

                     next seen at t + 1   t + 2   ...   K
    marked before
    new

Null hypothesis: when an animal is next seen does not depend on whether it is new. Sparse columns are pooled.

Source: Pradel et al. (2005), as U-CARE computes it.
"""

from ucarepy.arrays import Ints
from ucarepy.diagnostics.cjs.component import Component, Fates, rows


def table(fates: Fates, t: int) -> Ints:
    return rows(fates.marked_before[:, t, t + 1 : -1], fates.new[:, t, t + 1 : -1])


TEST3_SM = Component(
    "3.SM",
    occasions_after=1,
    fewest_occasions=4,
    table=table,
    rows=("marked before", "new"),
    columns=lambda ahead: ahead,
    empty_row="no new or no previously marked animals",
)
