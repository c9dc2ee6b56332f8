import gc
import json
import os

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # Like the command line, since looking for cycles is much of a small run.

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="study.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def no_verdict(monkeypatch):
    """As if the weighing had failed: `gof` makes every test, and `fit` compares the classical models."""
    from ucarepy.analyses.fitting import comparison
    from ucarepy.analyses.verdict import advice

    for module in (comparison, advice):
        monkeypatch.setattr(module, "judge", lambda *_, **__: "failed")


@pytest.fixture
def run():
    """Run a command in this process, and check its exit status."""
    from ucarepy.cli.main import main

    def invoke(*arguments, status=0, **keywords):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **keywords)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def run_json(run):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return lambda *arguments: json.loads(run(*arguments, "--format", "json").stdout, parse_constant=refuse)
