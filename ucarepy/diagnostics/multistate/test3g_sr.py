"""TEST3G.SR: are new animals seen again as often as those marked before, state by state?

Of the animals released at t in one state, for t from 2 to K - 1:

                     seen again   never
    marked before
    new

Null hypothesis: whether an animal is ever seen again does not depend on whether it is new. z > 0 means
transients.

Source: Pradel et al. (2003).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ucarepy.contingency.independence import log_odds_ratio, signed_root
from ucarepy.diagnostics.multistate.tables import Occasion, StateTable


def tables(at: Occasion) -> Iterator[StateTable]:
    for s, state in enumerate(at.states):
        fates = np.column_stack([at.seen_again[s].sum(axis=(1, 2)), at.never[s]])
        new, marked_before = fates[0], fates[1:].sum(axis=0)
        yield at.table(
            "3G.SR", state, np.stack([marked_before, new]), ["marked before", "new"], ["seen again", "never"]
        )


def direction(table: StateTable, statistic: float) -> dict[str, Any]:
    ratio, variance = log_odds_ratio(table.observed[None])
    z = signed_root(table.observed[None], np.array([statistic]))
    return {"z": float(z[0]), "log_odds_ratio": float(ratio[0]), "se": float(variance[0]) ** 0.5}
