"""TEST3.SR: are new animals seen again as often as those marked before?

Of the animals released at t, for t from 2 to K - 1:

                     seen again   never
    marked before        a          b
    new                  c          d

Null hypothesis: whether an animal is ever seen again does not depend on whether it is new. z has the sign of
a less its expectation, so z > 0 means transients.

Source: Pradel et al. (2005), as U-CARE computes it.
"""

from ucarepy.arrays import Ints
from ucarepy.diagnostics.cjs.component import Component, Fates, columns, rows


def table(fates: Fates, t: int) -> Ints:
    released = rows(fates.marked_before[:, t], fates.new[:, t])
    seen_again, never = released[..., t + 1 : -1].sum(axis=2), released[..., -1]
    return columns(seen_again, never)


TEST3_SR = Component(
    "3.SR",
    occasions_after=1,
    fewest_occasions=3,
    table=table,
    rows=("marked before", "new"),
    columns=lambda ahead: ("seen again", "never"),
    empty_row="no new or no previously marked animals",
    directional=True,
)
