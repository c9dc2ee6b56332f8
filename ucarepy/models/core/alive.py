"""The marked animals that a model expects alive, and their mean rates."""

from collections.abc import Callable
from dataclasses import dataclass

from ucarepy.arrays import Floats

FIRST, LATER = 0, 1


@dataclass(frozen=True)
class Alive:
    """Its arrays go by group, interval, first or later interval after marking, and state."""

    animals: Floats
    """At the start of the interval."""
    length: float
    """Of the usual interval, the median. Means are taken over it, so that the unit of time plays no part."""
    survival: Callable[[Floats], Floats]
    """From the parameters to the mean φ over that length. The animals in each cell stay the same."""
    capture: Callable[[Floats], Floats] | None = None
    """Likewise to the mean p at the end of the interval, in a model of live animals."""
