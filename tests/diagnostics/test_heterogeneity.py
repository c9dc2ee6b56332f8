"""Gamma, Leslie and Carothers, and the tests that tell the causes apart."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special

import ucarepy
from tests.studies import FIXTURES, study
from ucarepy.data.histories import records_of
from ucarepy.diagnostics.gamma import OpenShares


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


def test_heterogeneity_specific_by_hand():
    # After occasions 2 and 3, all caught on 3, the scores are ±1/2. Those ahead are the ones caught on 4.
    row = ucarepy.gof(study({"11111": 20, "10101": 20})).test("heterogeneity.specific")
    assert row.z == pytest.approx(20 * 0.5 / (40 * 0.25 * 0.25 * 40 / 39) ** 0.5)


def test_trap_specific_equals_the_score_test_by_enumeration():
    histories = ucarepy.simulate(
        ucarepy.Design(occasions=7, animals=300, sigma=1, trap=0.5, p=[0.3, 0.6, 0.4, 0.7, 0.5, 0.4])
    )

    def kind(x):
        return x.index(1), x[::-1].index(1), sum(x)

    def features(x):
        return [*x, np.dot(x[1:], x[:-1])]

    alike = defaultdict(list)
    for x in filter(any, product((0, 1), repeat=7)):
        alike[kind(x)].append(features(x))
    data = [(tuple(map(int, ch)), n) for ch, n, _ in histories.to_frame().to_numpy()]

    def score_and_information(effects):
        score, information = 0, 0
        for x, n in data:
            possible = np.array(alike[kind(x)], dtype=float)
            chance = special.softmax(possible[:, :-1] @ effects)
            centred = possible - chance @ possible
            score, information = (
                score + n * (features(x) - chance @ possible),
                information + n * (centred.T * chance) @ centred,
            )
        return score, information

    free = optimize.root(lambda b: score_and_information(np.r_[0, 0, b, 0])[0][2:6], np.zeros(4)).x
    score, information = score_and_information(np.r_[0, 0, free, 0])
    kept = np.ix_([2, 3, 4, 5, 7], [2, 3, 4, 5, 7])
    z = -score[-1] * np.linalg.inv(information[kept])[-1, -1] ** 0.5
    assert ucarepy.gof(histories, only="verdict").test("trap.specific").z == pytest.approx(z, abs=1e-6)


def test_the_trap_test_holds_over_a_long_study():
    def z(trap):
        design = ucarepy.Design(occasions=120, cohorts=[25], phi=0.995, p=0.3, sigma=1.5, trap=trap)
        return ucarepy.gof(ucarepy.simulate(design), only="verdict").test("trap.specific").z

    assert z(0.7) < -3.3 < z(0) < 3.3


def test_without_heterogeneity_transience_is_the_directional_3sr():
    result = ucarepy.gof(study({"111": 30, "110": 10, "011": 20, "010": 40}))
    assert result.test("transience.specific").p_value == result.test("3.SR").p_one_sided


def test_carothers_by_hand_with_two_blocks():
    # Seen on 1 and 5: r = 3, 3, 1, 0. Seen on 2 and 5: r = 2, 0, 0. The last animal counts only towards p.
    counts = {"11111": 2, "10101": 1, "10001": 1, "01111": 1, "01001": 2, "01010": 1}
    # Of the animals for which occasions 2, 3 and 4 are interior, 2 of 4, 4 of 8 and 3 of 7 are caught.
    v2, v3, v4 = 2 * 2 / (4 * 3), 4 * 4 / (8 * 7), 3 * 4 / (7 * 6)
    row = ucarepy.gof(study(counts)).test("carothers")
    assert row.statistic == pytest.approx(6.75 / (v2 + v3 + v4) + (8 / 3) / (v3 + v4))
    assert (row.df, row.n) == (3 + 2, 7)


def two_classes_without_transients(animals, shares, capture, phi=0.9, occasions=8):
    """Each history as often as it is expected, so that there is no sampling error."""
    counts = defaultdict(float)
    for (share, p), x in product(zip(shares, capture, strict=True), product((0, 1), repeat=occasions)):
        if any(x[:-1]):
            first, last = x.index(1), occasions - 1 - x[::-1].index(1)
            never_again = 1
            for _ in range(occasions - 1 - last):
                never_again = 1 - phi + phi * (1 - p) * never_again
            chance = phi ** (last - first) * p ** (sum(x) - 1) * (1 - p) ** (last - first + 1 - sum(x))
            counts["".join(map(str, x))] += animals * share * chance * never_again
    return study({history: round(count) for history, count in counts.items() if round(count)})


def test_two_classes_of_catchability_are_not_taken_for_transients():
    result = ucarepy.gof(two_classes_without_transients(3000, (0.25, 0.75), (0.05, 0.7)), only="cjs,verdict")
    assert result.test("3.SR").p_one_sided < 1e-9
    assert result.test("transience.specific").p_value > 0.2
