"""WBWA, "where before, where after": do animals remember the state they came from?

Of the animals marked before t, released at t in one state and seen again, for t from 2 to K - 1:

                next seen in A   in B   ...
    was in A
    was in B

Null hypothesis: the state in which an animal is next seen does not depend on that in which it was last seen.
z is that of Cohen's kappa on the unpooled table, so z > 0 means that animals go back.

Source: Pradel et al. (2003); the directional test is from Pradel et al. (2005).
"""

from collections.abc import Iterator

from ucarepy.contingency.independence import kappa_z
from ucarepy.diagnostics.multistate.tables import Occasion, StateTable


def tables(at: Occasion) -> Iterator[StateTable]:
    for s, state in enumerate(at.states):
        marked_before = at.seen_again[s, 1:]
        yield at.table(
            "WBWA", state, marked_before.sum(axis=1), at.came_from, [f"next in {name}" for name in at.states]
        )


def direction(table: StateTable) -> float | None:
    return kappa_z(table.observed)
