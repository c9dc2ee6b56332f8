"""Long simulations behind docs/validation.md. Each module prints its tables: `python -m tests.validation.NAME`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The replicates already fill every core.
