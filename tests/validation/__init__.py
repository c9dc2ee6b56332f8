"""Long simulations behind docs/validation.md. Run one with `python -m tests.validation.NAME`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The replicates already fill every core.
