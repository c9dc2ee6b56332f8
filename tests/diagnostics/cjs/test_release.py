import re
from math import comb

import pytest
from scipy import stats

import ucarepy
from tests.reference import expected, reference
from tests.studies import from_rows, study

TOTALS = {
    "3.SR": ["3.SR"],
    "3.Sm": ["3.Sm"],
    "TEST 3": ["3.SR", "3.Sm"],
    "TEST 2": ["2.C"],
    "Total": ["total"],
    "TEST 1": ["1"],
}


@pytest.mark.parametrize("number", range(3))
def test_every_table_and_total_of_program_release(number):
    entry = expected("release")[number]
    result = ucarepy.gof(reference(f"data/{entry['file']}"), only="cjs", release=True)
    groups = result.histories.groups
    for table in entry["printed"]["components"]:
        name, occasion = re.fullmatch(r"(\d\.\D+)(\d+)", table["component"]).groups()
        group = table["group"] and groups[table["group"] - 1]
        row = result.test(f"release.{name}", group=group, occasion=int(occasion))
        assert row.df == table["df"], table
        assert row.statistic == pytest.approx(table["chi2"], abs=0.001 + 0.003 * table["chi2"]), table
    for name, (statistic, df) in entry["printed"]["totals_chi2_df"].items():
        group, part = re.fullmatch(r"(?:Group (\d) |All Groups )?(.*)", name).groups()
        rows = [
            result.test(f"release.{each}", group=group and groups[int(group) - 1]) for each in TOTALS[part]
        ]
        assert sum(row.df for row in rows) == df, name
        assert sum(row.statistic for row in rows) == pytest.approx(statistic, abs=0.02), name


def test_the_exact_p_goes_by_distance_from_the_expectation():
    # The first cell expects 8/5, so 0, 3 and 4 are not all as far as it is: 0 and 4 are.
    row = ucarepy.gof(study({"110": 4, "011": 4, "010": 2}), release=True).test(
        "release.3.SR", group="1", occasion=2
    )
    assert row.p_value == pytest.approx((comb(6, 4) + 1) / comb(10, 4))


def test_test_1_of_three_groups_is_pearsons():
    counts = {"a": (30, 10), "b": (20, 20), "c": (15, 35)}
    rows = [
        (ch, n, group) for group, pair in counts.items() for ch, n in zip(("11", "10"), pair, strict=True)
    ]
    row = ucarepy.gof(from_rows(rows), release=True).test("release.1")
    assert (row.statistic, row.df) == (pytest.approx(stats.chi2_contingency(list(counts.values()))[0]), 2)


def test_release_leaves_the_rest_of_the_screening_alone():
    histories = ucarepy.simulate("juveniles")
    plain, both = ucarepy.gof(histories), ucarepy.gof(histories, release=True)
    assert (both.tests[: len(plain.tests)], both.verdict) == (plain.tests, plain.verdict)


def test_several_states_are_refused():
    with pytest.raises(ucarepy.InputError, match="--release is for single-state"):
        ucarepy.gof(study({"1210": 5, "2101": 4}), release=True)
