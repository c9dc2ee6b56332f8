"""A table with no header whose first capture is taken for one."""

import ucarepy


def test_times_headed_by_numbers_are_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text("A1,2001\nB2,2001\nB2,2002\nC3,2002\n")
    named = ucarepy.read(tmp_path / "a.csv", id="A1", occasion="2001")
    assert "looks like a capture" in " ".join(named.origin.warnings)
    assert not ucarepy.read(tmp_path / "a.csv", id=1, occasion=2).origin.warnings
