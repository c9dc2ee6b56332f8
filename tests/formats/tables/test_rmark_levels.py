"""Groups put in RMark's order keep their own animals. files/r/make_levels.R has the values expected here."""

from pathlib import Path

import ucarepy
from tests.studies import triples

PATH = Path(__file__).parent.parent / "files" / "r" / "rmark_levels.rds"


def test_reordered_groups_keep_their_animals_and_their_ages():
    histories = ucarepy.read(PATH)
    assert histories.groups == ("young", "adult", "old")
    assert triples(histories) == [
        ("0110", 7, "adult"),
        ("1001", 5, "young"),
        ("1010", 3, "old"),
        ("1100", 2, "adult"),
    ]
    assert "initial ages: 0, 1 and 6" in histories.origin.notes
