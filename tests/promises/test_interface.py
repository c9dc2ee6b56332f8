"""A program written against a release keeps working."""

from pathlib import Path

import pytest

from tests.promises.interface import facts
from tests.studies import FIXTURES

RECORDS = sorted(Path(__file__).parent.glob("*/interface.txt"))
# A long run now uses every core. No result depends on how many.
CHANGED = {f"{command} --jobs is 1 by default" for command in ("fit", "closed", "power")}


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.parent.name)
def test_nothing_released_is_gone_or_changed(record):
    released = set(record.read_text(encoding="utf-8").splitlines())
    assert len(released) > 1000
    assert sorted(released - facts() - CHANGED) == []


def test_exit_statuses(run, file):
    run("gof", FIXTURES / "histories.inp", "--only", "cjs", status=0)
    run("gof", file("1?1 1;"), status=1)
    run("gof", status=2)
    run("gof", FIXTURES / "histories.inp", "--check", status=3)
