"""Where each animal was marked, and where it was first found again."""

from dataclasses import dataclass

from ucarepy.arrays import Floats
from ucarepy.data.records import Records


@dataclass(frozen=True, eq=False)
class Locations:
    """One row per animal."""

    ids: list[str]
    records: Records
    marked: Floats
    """x and y."""
    settled: Floats
    """x and y on the next occasion with a capture; NaN for an animal never seen again."""
