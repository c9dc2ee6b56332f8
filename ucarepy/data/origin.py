"""Where histories came from, and what was done to them on the way."""

from dataclasses import dataclass

EMPTY_OCCASIONS = "with no capture kept; see --drop-empty-occasions."
"""The end of a warning that is withdrawn once those occasions are gone."""


@dataclass(frozen=True)
class Origin:
    """How a study was read. Every report starts with this, so that a misreading shows."""

    name: str = "histories"
    format: str = "arrays"
    path: str | None = None
    """Absolute, if it was a file."""
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    """Which columns became what, then each transform, as short phrases."""
    set_aside: tuple[str, ...] = ()
    """Columns of the file that the tests do not use. They are kept as covariates."""
    warnings: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    """The command-line words that read the same histories again, where they are known."""
