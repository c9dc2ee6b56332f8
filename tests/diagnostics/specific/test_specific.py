from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy import optimize, special, stats

import ucarepy
from tests.studies import study
from ucarepy.data.histories import records_of
from ucarepy.diagnostics.rows import Row
from ucarepy.diagnostics.specific.ratios import Allowances, SurvivalRatios
from ucarepy.diagnostics.specific.scores import CauseTest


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


def test_a_cause_in_one_of_four_groups_pays_for_the_four_looks_and_for_the_sum():
    groups = [Row("t", str(g), p_value=p) for g, p in enumerate((0.001, 0.4, 0.6, 0.8))]
    assert CauseTest(Row("t", p_value=0.3), groups, [10] * 4).p_in_any_group == pytest.approx(0.008)


def test_the_trap_test_holds_over_a_long_study(no_verdict):
    def z(trap):
        design = ucarepy.Design(occasions=120, cohorts=[25], phi=0.995, p=0.3, sigma=1.5, trap=trap)
        return ucarepy.gof(ucarepy.simulate(design), only="verdict").test("trap.specific").z

    assert z(0.7) < -3.3 < z(0) < 3.3


def test_without_heterogeneity_transience_is_the_directional_3sr():
    result = ucarepy.gof(study({"111": 30, "110": 10, "011": 20, "010": 40}))
    assert result.test("transience.specific").p_value == result.test("3.SR").p_one_sided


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


def test_survival_near_1_in_a_sparse_study_does_not_inflate_the_transience_ratio():
    # With a φ for every interval, half of them are estimated at 1, and the ratio averages about 4.
    design = ucarepy.Design(occasions=24, animals=1500, phi=0.93, p=0.12, sigma=0.7, logit_noise=(0.4, 0.5))
    studies = [records_of(ucarepy.simulate(design, seed=seed)) for seed in range(1, 21)]
    z = [SurvivalRatios(each, Allowances(heterogeneity=True), 1).transience(np.inf)[0] for each in studies]
    assert np.sum(np.square(z)) < stats.chi2.ppf(0.999, len(z))


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("p_by_age", [(), (0.25, 0.4, 0.6)])
def test_transience_is_tested_in_the_upper_tail(p_by_age, groups):
    """With age in capture the test is a likelihood ratio, and with groups a sum of those."""
    design = ucarepy.Design(occasions=7, animals=3000, phi=0.85, p_by_age=p_by_age, transients=0.4)
    result = ucarepy.gof(ucarepy.simulate([design] * groups), only="cjs,verdict")
    rows = [row for row in result.tests if row.test == "transience.specific"]
    assert ("lrt" in {row.method for row in rows}) == bool(p_by_age)
    assert min(row.z for row in rows) > 3
    assert [row.p_value for row in rows] == pytest.approx(stats.norm.sf([row.z for row in rows]))
    assert result.verdict.transience


def test_new_animals_that_survive_better_are_no_sign_of_transience():
    design = ucarepy.Design(occasions=7, animals=3000, phi_by_age=(0.9, 0.7))
    assert (
        ucarepy.gof(ucarepy.simulate(design), only="cjs,verdict").test("transience.specific").p_value > 0.999
    )
