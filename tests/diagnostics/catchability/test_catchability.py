"""Gamma, Leslie and Carothers."""

import pytest

import ucarepy
from tests.studies import FIXTURES, study
from ucarepy.data.histories import records_of
from ucarepy.diagnostics.catchability.gamma import OpenShares


def test_the_toy_example_of_jeyam_et_al():
    histories = study({"0100000000": 1, "1001111100": 1, "0010001010": 1})
    shares = OpenShares(records_of(histories))  # Sorted by history: animal 100 comes before 99.
    at_5, at_middle = shares.at(4), shares.at_middle()
    assert (at_5.previous.tolist(), at_5.future.tolist()) == ([0 / 2, 2 / 4], [1 / 3, 2 / 2])
    assert (at_middle.previous.tolist(), at_middle.future.tolist()) == ([0 / 3, 1 / 3], [1 / 2, 3 / 3])
    result = ucarepy.gof(histories)
    for row in (result.test("gamma", occasion=5), result.test("gamma.global")):
        assert (row.estimate, row.n, row.method) == (1, 2, "permutation")
        assert row.p_value == pytest.approx(0.5, abs=0.04)


def test_equal_fractions_tie():
    row = ucarepy.gof(study({"1110000111": 1, "0001100001": 1})).test("gamma", occasion=7)  # 2/6 and 1/3
    assert (row.n, row.method, row.note) == (2, "none", "every pair of animals is tied")


def test_permutations_are_added_to_every_gamma_row_on_request():
    plain, permuted = (
        ucarepy.gof(FIXTURES / "histories.inp", only="heterogeneity", permutations=n) for n in (None, 199)
    )
    for before, after in zip(plain.tests, permuted.tests, strict=True):
        assert before.p_value == after.p_value
        if after.test.startswith("gamma"):
            assert (before.p_permutation is None) == (before.n >= 30)
            assert after.p_permutation == pytest.approx(after.p_value, abs=0.05)


def test_leslie_and_carothers_by_hand():
    # 10 animals with 3 interior captures and 10 with none: Σ(r - r̄)² = 45, and c = 10 three times.
    result = ucarepy.gof(study({"11111": 10, "10001": 10}))
    leslie, carothers = result.test("leslie", occasion=1), result.test("carothers")
    assert (leslie.statistic, leslie.df) == pytest.approx((20 * 19 * 45 / 300, 19))
    assert (carothers.statistic, carothers.df) == pytest.approx((45 / (3 * 0.25 * 20 / 19), 19))
    assert ucarepy.gof(study({"11111": 10, "10001": 9})).test("leslie").p_value is None


def test_a_step_in_capture_probability_is_warned_of():
    histories = ucarepy.simulate(ucarepy.Design(p=[0.82] * 4 + [0.35] * 5))
    assert "global gamma" in ucarepy.gof(histories, only="heterogeneity").warnings[0]


def test_carothers_by_hand_with_three_blocks():
    counts = {"11111": 2, "10101": 1, "10001": 1}  # Seen on 1 and 5: r = 3, 3, 1, 0.
    counts |= {"01111": 1, "01001": 2}  # On 2 and 5: r = 2, 0, 0.
    counts |= {"11110": 1, "10010": 1}  # On 1 and 4: r = 2, 0.
    counts |= {"01010": 1}  # Too short for a block, but it counts towards p.
    # Of the animals for which occasions 2, 3 and 4 are interior, 3 of 6, 5 of 10 and 3 of 7 are caught.
    v2, v3, v4 = 3 * 3 / (6 * 5), 5 * 5 / (10 * 9), 3 * 4 / (7 * 6)
    row = ucarepy.gof(study(counts)).test("carothers")
    assert row.statistic == pytest.approx(6.75 / (v2 + v3 + v4) + (8 / 3) / (v3 + v4) + 2 / (v2 + v3))
    assert (row.df, row.n) == (3 + 2 + 1, 9)
