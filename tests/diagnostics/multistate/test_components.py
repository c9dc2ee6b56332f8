import json

import numpy as np
import pytest
from hypothesis import given, settings

import ucarepy
from tests.simulators import arnason_schwarz
from tests.studies import from_rows, rows, study


def test_wbwa_and_3gsr_by_hand():
    result = ucarepy.gof(
        study({"AAA": 30, "AAB": 10, "BAA": 20, "BAB": 40, "AA0": 100, "0AA": 50, "0A0": 150})
    )
    wbwa = result.test("WBWA", occasion=2, state="A")
    assert (wbwa.statistic, wbwa.df, wbwa.z) == pytest.approx((50 / 3, 1, (50 / 3) ** 0.5))
    assert result.test("3G.SR").statistic == pytest.approx(
        400 * (100 * 150 - 100 * 50) ** 2 / (200 * 200 * 150 * 250)
    )
    assert result.verdict.memory
    # No model of three occasions comes near these counts.
    assert "Nothing in the advice accounts for the significant 3G.SR" in result.verdict.summary


@pytest.mark.parametrize(("trap", "response"), [(1, "happy"), (-1, "shy")])
def test_mitec_finds_the_direction_of_a_trap_response(trap, response):
    frame = ucarepy.simulate(ucarepy.Design(occasions=6, trap=trap)).to_frame()
    two_sites = [(ch.replace("1", site), n, "1") for ch, n, _ in frame.to_numpy() for site in "AB"]
    assert ucarepy.gof(from_rows(two_sites)).verdict.trap_response == response


def test_a_true_model_is_seldom_rejected_and_memory_is_found():
    rng = np.random.default_rng(1)
    p_values = [
        ucarepy.gof(arnason_schwarz(rng, states=2, occasions=5), only="multistate").test("total").p_value
        for _ in range(30)
    ]
    assert sum(p < 0.05 for p in p_values) <= 5  # More happens 3 times in 1,000 at a true 5%.
    assert ucarepy.gof(arnason_schwarz(rng, memory=0.3), only="multistate").test("WBWA").p_one_sided < 1e-4


def test_an_empty_base_spoils_only_its_own_occasion():
    frame = arnason_schwarz(np.random.default_rng(1), states=2).to_frame()
    result = ucarepy.gof(frame[frame.ch.str[1] != "2"])
    first, *later = (result.test("M.ITEC", group="1", occasion=t) for t in (2, 3, 4))
    assert (first.p_value, "no animal caught in 2" in first.note) == (None, True)
    assert all(row.df for row in later)


@pytest.mark.parametrize(
    "design",
    [
        {"states": 2, "moves": [[0.6, 0.4], [0, 1]]},
        {"occasions": 4},
        {"states": 10, "animals": 3000, "occasions": 5},
        {"animals": 40},
    ],
    ids=["one-way transitions", "four occasions", "ten states", "forty animals"],
)
def test_sparse_designs(design):
    result = ucarepy.gof(arnason_schwarz(np.random.default_rng(1), **design), only="multistate")
    assert result.test("total").p_value > 0.001
    assert not any("converge" in warning for warning in result.warnings)


def test_a_state_with_one_animal_leaves_the_other_tests_standing():
    frame = arnason_schwarz(np.random.default_rng(1), states=2).to_frame()
    frame.loc[len(frame)] = ["003000", 1, "1"]
    result, without = ucarepy.gof(frame), ucarepy.gof(frame[:-1], only="multistate")
    assert result.test("3G.SR").statistic == without.test("3G.SR").statistic
    assert result.test("M.ITEC").p_value is not None


@settings(max_examples=15)
@given(rows(states="AB", occasions=(3, 6)))
def test_sums_add_up_and_letters_equal_digits(drawn):
    drawn = [*drawn, ("AB".ljust(len(drawn[0][0]), "0"), 1, "a")]
    result = ucarepy.gof(from_rows(drawn), only="multistate,chat")
    tables = [r for r in result.tests if r.group and r.occasion and (r.state or r.test.startswith("M."))]
    total = result.test("total")
    assert (total.statistic, total.df) == pytest.approx(
        (sum(r.statistic for r in tables), sum(r.df for r in tables))
    )
    in_digits = from_rows([(h.replace("A", "1").replace("B", "2"), n, g) for h, n, g in drawn])
    assert ucarepy.gof(in_digits, only="multistate").test("total") == total
    json.loads(result.render("json", details=True))
