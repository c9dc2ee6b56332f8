"""Live-dead pairs, robust designs and MARK's other data types."""

import numpy as np
import pytest

import ucarepy
from tests.studies import triples

PAIRS = "101000 50;\n110000 20;\n100100 10;\n001010 40;\n001100 30;\n000011 5;\n"
KNOWN_FATE = "11000000 5;\n10110000 4;\n10101100 3;\n10101011 1;\n10101010 9;\n"
ROBUST = "proc chmatrix occasions=6 groups=1 etype=Robust;\n{}110100 5;\n011000 3;\n000011 2;\n"


@pytest.mark.parametrize(
    "text", [PAIRS, PAIRS + "010010 1;\n", KNOWN_FATE], ids=["pairs", "one slip", "known fate"]
)
def test_pairs_are_refused_until_the_data_type_is_given(file, text):
    with pytest.raises(ucarepy.InputError, match="--data-type live-dead"):
        ucarepy.read(file(text))
    live, pairs = (ucarepy.read(file(text), data_type=kind) for kind in ("live", "live-dead"))
    assert len(live.occasions) == 2 * len(pairs.occasions)


def test_the_live_half_is_kept(file):
    kept = ucarepy.read(file(PAIRS), data_type="live-dead")
    assert triples(kept) == [
        ("001", 5, "1"),
        ("010", 30, "1"),
        ("011", 40, "1"),
        ("100", 30, "1"),
        ("110", 50, "1"),
    ]


def test_pairs_that_ucarepy_wrote_still_open(file):
    histories = ucarepy.read(file('/* ucarepy labels 1: {"groups": ["1"]} */\n' + PAIRS))
    assert "live-dead" in histories.origin.warnings[0]


def test_sparse_live_studies_are_not_taken_for_pairs():
    rng = np.random.default_rng(0)
    for seed in range(600):
        occasions, animals = 2 * rng.integers(2, 6), int(10 ** rng.uniform(0.7, 4))
        cohorts = [animals] if seed % 3 == 0 else None
        design = ucarepy.Design(
            occasions=occasions,
            animals=animals,
            cohorts=cohorts,
            phi=rng.uniform(0.1, 0.9),
            p=10 ** rng.uniform(-2, 0),
        )
        origin = ucarepy.read(ucarepy.simulate(design, seed=seed).to_frame()).origin
        assert set(origin.warnings) == set(origin.doubts.values()), design


@pytest.mark.parametrize(
    ("etype", "message"),
    [
        ("Occupancy", "occupancy"),
        ("RDOccupEG", "occupancy"),
        ("Barker", "--data-type live-dead"),
        ("PoissonMR", "mark-resight"),
        ("BTO", "dead recoveries"),
        ("Novel", "--data-type live"),
    ],
)
def test_other_types_are_refused_by_name(file, etype, message):
    with pytest.raises(ucarepy.InputError, match=f"line 1: .*{message}"):
        ucarepy.read(file(f"proc chmatrix occasions=4 groups=1 etype={etype};\n1100 5;\n"))


@pytest.mark.parametrize("etype", ["Live", "CJSRandom", "Huggins", "POPAN", "LinkBarker", "Multistrata"])
def test_types_of_live_recaptures_are_read(file, etype):
    assert ucarepy.read(file(f"proc chmatrix occasions=4 groups=1 etype={etype};\n1100 5;\n")).animals == 5


def test_the_declared_number_of_occasions_is_checked(file):
    with pytest.raises(ucarepy.InputError, match="declares 5 occasions"):
        ucarepy.read(file("PROC CHMATRIX OCCASIONS=5 GROUPS=1;\n1100 3;\nPROC STOP;"))


def test_a_robust_design_is_screened_between_its_primary_periods(file):
    with pytest.raises(ucarepy.InputError, match="--intervals"):
        ucarepy.read(file(ROBUST.format("")))
    histories = ucarepy.read(file(ROBUST.format("time interval 0 0 2 0 0;\n")))
    assert "2 primary periods" in ucarepy.inspect(histories).render()
    fitted = ucarepy.fit(histories, phi="~1").histories
    assert (triples(fitted), np.diff(fitted.times).tolist()) == (
        [("01", 2, "1"), ("10", 3, "1"), ("11", 5, "1")],
        [2],
    )
    with pytest.raises(ucarepy.InputError, match="--select-occasions 1:3"):
        ucarepy.closed(histories)
