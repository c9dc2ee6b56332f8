"""The largest study that ucarepy accepts."""

from ucarepy.errors import InputError

MAX_OCCASIONS = 1_000
MAX_STATES = 35
MAX_GROUPS = 1_000
MAX_COUNT = 10**9
MAX_ANIMALS = 10**15  # Sums of counts stay exact in floating point.
MAX_BYTES = 2 * 10**9

_LIMITS = {
    "occasions": (MAX_OCCASIONS, "Check that these are capture histories, or use longer periods."),
    "states": (MAX_STATES, "Check that the codes are states, and merge some of them."),
    "groups": (MAX_GROUPS, "Check that the right columns are read as groups (--groups, --by)."),
    "animals": (MAX_ANIMALS, "Check that the right column is read as counts."),
}


def check_limit(what: str, count: int, line: int | None = None) -> None:
    """Refuse too many "occasions", "states", "groups" or "animals"."""
    limit, remedy = _LIMITS[what]
    if count > limit:
        raise InputError(f"there are {count:,} {what}, and the limit is {limit:,}", remedy, line)
