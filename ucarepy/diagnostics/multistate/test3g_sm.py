"""TEST3G.SM: does the past matter in any way that 3G.SR and WBWA do not cover?

Of the animals released at t in one state, for t from 2 to K - 1, it sums three kinds of table:

    (a) new or marked before   ×   next encounter, by occasion and state
    (b) previous state         ×   seen again or never
    (c) previous state         ×   occasion of the next encounter, for each state of that encounter

Null hypothesis: in each table, rows and columns are independent.

Source: Pradel et al. (2003).
"""

from collections.abc import Iterator

import numpy as np

from ucarepy.diagnostics.multistate.tables import Occasion, StateTable


def tables(at: Occasion) -> Iterator[StateTable]:
    for s, state in enumerate(at.states):
        new, marked_before = at.seen_again[s, 0], at.seen_again[s, 1:]
        encounters = np.stack([new.ravel(), marked_before.sum(axis=0).ravel()])
        yield at.table("3G.SM", state, encounters, ["new", "marked before"], at.encounters(at.ahead))

        fates = np.column_stack([marked_before.sum(axis=(1, 2)), at.never[s, 1:]])
        yield at.table("3G.SM", state, fates, at.came_from, ["seen again", "never"])

        for following, name in enumerate(at.states):
            columns = [f"{occasion} in {name}" for occasion in at.ahead]
            yield at.table("3G.SM", state, marked_before[:, :, following], at.came_from, columns)
