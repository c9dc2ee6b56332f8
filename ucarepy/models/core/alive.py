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
    survival: Callable[[Floats], Floats]
    """From the parameters to the mean φ per unit of time. The animals in each cell stay the same."""
    capture: Callable[[Floats], Floats] | None = None
    """Likewise to the mean p at the end of the interval, in a model of live animals."""
