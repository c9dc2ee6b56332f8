from dataclasses import replace
from math import log

import numpy as np
import pytest
from scipy import stats

import ucarepy
from tests.studies import study
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import capture_profile, return_profile
from ucarepy.data.histories import records_of


def test_the_trend_in_one_stratum_is_the_correlation_times_root_n_less_1():
    table, ages = np.array([[10.0, 3], [7, 8], [2, 11]]), np.array([0, 1, 2.5])
    age, outcome = (np.repeat(x, table.ravel().astype(int)) for x in (np.repeat(ages, 2), [0, 1] * 3))
    u, v = trend(table[None], ages)
    assert u[0] / v[0] ** 0.5 == pytest.approx(stats.pearsonr(age, outcome)[0] * (table.sum() - 1) ** 0.5)


def test_age_survival_by_hand():
    # Released on occasion 3: 30 of 40 return at age 2, and 10 of 40 at age 1. So r = 1/2.
    row = ucarepy.gof(study({"1011": 30, "1010": 10, "0111": 10, "0110": 30})).test("age.survival")
    assert row.z == pytest.approx(0.5 * 79**0.5)
    assert row.estimate == pytest.approx((10 * log(2)) / (80 * (log(2) / 2) ** 2 * 0.25 * 80 / 79))


def test_age_capture_by_hand():
    # On occasion 3, all caught on 2: 30 of 40 are caught at age 2, and 10 of 40 at age 1. There is one look.
    row = ucarepy.gof(study({"1111": 30, "1101": 10, "0111": 10, "0101": 30})).test("age.capture")
    assert row.z == pytest.approx(0.5 * 79**0.5)
    assert row.p_value == pytest.approx(2 * stats.norm.sf(row.z))


def test_the_profiles_by_hand():
    records = records_of(study({"1111": 30, "1101": 10, "0111": 10, "0101": 30}))
    captures = capture_profile(records)
    assert captures.observed == pytest.approx([50 / 80, 30 / 40])
    assert captures.expected == pytest.approx([60 / 80, 20 / 40])
    wilson = stats.binomtest(30, 40).proportion_ci(method="wilson")
    assert (captures.lower[1], captures.upper[1]) == pytest.approx(tuple(wilson), abs=1e-4)
    assert return_profile(records).observed == pytest.approx([1, 1, 1])


def test_age_in_capture_trips_the_other_tests_unless_they_allow_for_it():
    histories = ucarepy.simulate(replace(ucarepy.scenario("recruits"), animals=5000))
    assert ucarepy.gof(histories, only="heterogeneity").test("heterogeneity.specific").z > 5
    result = ucarepy.gof(histories)
    assert min(result.test("3.SR").z, result.test("age.capture").z) > 4
    for test in ("heterogeneity.specific", "trap.specific", "transience.specific", "age.survival"):
        assert abs(result.test(test).z) < 3.3, test


@pytest.mark.parametrize("fault", [{"sigma": 1.2}, {"trap": 1.2}, {"trap": -1.2}, {"transients": 0.5}])
def test_no_other_cause_trips_the_age_tests(fault):
    result = ucarepy.gof(
        ucarepy.simulate(ucarepy.Design(animals=20_000, occasions=8, **fault)), only="verdict"
    )
    assert min(result.test("age.capture").p_value, result.test("age.survival").p_value) > 0.001
