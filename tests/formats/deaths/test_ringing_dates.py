"""Recoveries read from dated rows of ringing and finding."""

from functools import partial

import ucarepy


def ringed(tmp_path, *rows):
    """Forty birds each August, of which one is found the next March, away from home."""
    lines = [f"{year}-{i},{year}-08-10,0,home" for year in (2001, 2002, 2003) for i in range(40)]
    lines += [f"{year}-0,{year + 1}-03-01,1,away" for year in (2001, 2002, 2003)]
    (tmp_path / "rings.csv").write_text("\n".join(["ring,date,found,site", *lines, *rows]))
    return partial(
        ucarepy.read, tmp_path / "rings.csv", id="ring", date="date", period="year", recovered="found"
    )


def test_a_stray_early_ringing_does_not_move_the_year(tmp_path):
    frame = ringed(tmp_path, "x,2002-01-15,0,home", "x,2002-02-15,1,home")().to_frame()
    assert dict(zip(frame.ch, frame.freq, strict=True)) == {
        "100000": 39,
        "110000": 1,
        "001000": 39,
        "001100": 2,
        "000010": 39,
        "000011": 1,
    }


def test_a_condition_that_drops_the_recoveries_of_birds_that_it_keeps_is_warned_of(tmp_path):
    histories = ringed(tmp_path, "2001-1,2002-03-01,1,home")(where="site=home")
    assert "leaves out 3 recoveries" in " ".join(histories.origin.warnings)
