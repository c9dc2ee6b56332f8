"""Other people's data and other programs' results, read in place from UCAREPY_REFERENCE_DIR."""

import json
import os
from pathlib import Path

import pytest


def reference(name):
    """Skips if no folder is set; fails if one is set and lacks the file."""
    folder = os.environ.get("UCAREPY_REFERENCE_DIR")
    if not folder:
        pytest.skip("UCAREPY_REFERENCE_DIR is not set")
    path = Path(folder, name)
    assert path.is_file(), f"{path} is missing"
    return path


def expected(name):
    return json.loads(reference(f"expected/{name}.json").read_text())
