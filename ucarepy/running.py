"""What long or random computations share."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with the steps done and the steps in all."""
DEFAULT_SEED = 1
