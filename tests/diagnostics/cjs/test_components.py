import json
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucarepy
from tests.studies import from_rows, rows, study
from ucarepy.diagnostics.cjs.components import COMPONENTS


def test_3sr_by_hand_with_losses():
    # Released at 2: marked before, 30 seen again and 10 not; new, 20 and 40. The lost are not released.
    result = ucarepy.gof(
        from_rows(
            [
                (h, n, "1")
                for h, n in [("111", 30), ("110", 10), ("011", 20), ("010", 40), ("110", -9), ("010", -7)]
            ]
        )
    )
    row = result.test("3.SR", group="1", occasion=2)
    assert (row.statistic, row.df, row.n, row.z) == pytest.approx((50 / 3, 1, 100, (50 / 3) ** 0.5))
    assert row.p_two_sided == pytest.approx(row.p_value)
    assert row.p_one_sided == pytest.approx(row.p_value / 2)
    assert result.c_hat.omnibus == pytest.approx(50 / 3)


def test_2ct_by_hand_is_negative_for_trap_happiness():
    result = ucarepy.gof(study({"1010": 10, "1001": 30, "1110": 40, "1101": 20}))
    assert result.test("2.CT").z == pytest.approx(-((50 / 3) ** 0.5))


def test_the_tables_of_3sm_and_2cl_by_hand():
    counts = {"11100": 1, "11010": 2, "11001": 3, "01100": 4, "01010": 5, "01001": 6, "10010": 7, "10001": 8}
    tables = ucarepy.gof(study(counts)).to_dict(details=True)["tables"]
    observed = {table["test"]: table["observed"] for table in tables if table["occasion"] == 2}
    assert observed["3.SM"] == [[1, 2, 3], [4, 5, 6]]
    assert observed["2.CL"] == [[7, 8], [7, 9]]


@given(rows())
def test_sums_add_up(drawn):
    result = ucarepy.gof(from_rows(drawn), only="cjs")
    for test in COMPONENTS:
        tables = [row for row in result.tests if row.test == test and row.group and row.occasion and row.df]
        by_group = [result.test(test, group=group) for group in result.histories.groups]
        overall = result.test(test)
        for parts in (tables, by_group):
            assert (overall.statistic, overall.df) == pytest.approx(
                (sum(r.statistic for r in parts), sum(r.df for r in parts))
            )
        if test in ("3.SR", "2.CT") and len(tables) > 1:
            assert overall.z == pytest.approx(sum(row.z for row in tables) / len(tables) ** 0.5)
            corrected = result.test(f"{test}.corrected")
            assert (corrected.statistic, corrected.df) == pytest.approx(
                (overall.statistic - overall.z**2, overall.df - 1), abs=1e-9
            )
    for left in result.totals:
        assert left.statistic == pytest.approx(
            sum(result.test(t).statistic for t in COMPONENTS if t not in left.without)
        )


def rows_alone(drawn):
    """With no fits. `only` would also leave out the tests of each cause, which come with the verdict."""
    with patch("ucarepy.analyses.verdict.advice.judge", return_value="sparse"):
        return ucarepy.gof(from_rows(drawn))


@given(rows(), st.randoms(use_true_random=False))
def test_row_order_and_splitting_change_nothing(drawn, random):
    one_each = [
        (history, count // abs(count), group) for history, count, group in drawn for _ in range(abs(count))
    ]
    random.shuffle(one_each)
    assert rows_alone(one_each).tests == rows_alone(drawn).tests


@given(rows(occasions=(6, 8)))
def test_group_order_changes_nothing(drawn):
    swap = {"a": "b", "b": "a", None: None}
    one, other = rows_alone(drawn), rows_alone([(h, n, swap[g]) for h, n, g in drawn])
    for row in one.tests:
        twin = other.test(row.test, group=swap[row.group], occasion=row.occasion)
        assert (twin.df, twin.p_value) == pytest.approx(
            (row.df, row.p_value), abs=1e-3 if row.method == "lrt" else 1e-9
        )
    assert other.c_hat.fletcher == pytest.approx(one.c_hat.fletcher)


EDGES = {
    "two occasions": {"11": 5, "10": 3, "01": 2},
    "three occasions": {"111": 30, "110": 10, "011": 20, "010": 40},
    "one animal": {"1011011": 1},
    "one animal, seen once at the end": {"0001": 1},
    "only losses at marking": {"1000": -4},
    "no recaptures": {"100000": 9, "010000": 9, "001000": 9},
    "an occasion with no captures": {"110110": 9, "100101": 7, "010010": 8, "110000": 6, "010000": 5},
    "everyone always caught": {"1111111": 50},
    "counts of 1e9": {
        "1111111": 10**9,
        "1001001": 10**9,
        "0110101": 10**9,
        "0100000": 10**9,
        "1100000": 1,
        "1011011": 3,
    },
    "a thousand occasions": {"10" * 500: 2, "1" + "0" * 998 + "1": 1, "1" * 1000: 1, "0110" + "0" * 996: 3},
}


@pytest.mark.parametrize("name", EDGES)
@pytest.mark.long
def test_edge_cases_give_a_test_or_a_reason(name, request):
    if name in ("counts of 1e9", "a thousand occasions"):  # No model comes near them, and fits take long.
        request.getfixturevalue("no_verdict")
    result = ucarepy.gof(study(EDGES[name]), resamples=None if "thousand" in name else 19)
    json.loads(result.render("json"))
    for row in result.tests:
        if row.p_value is None:
            assert (row.method, row.df or 0, bool(row.note), row.p_exact) == ("none", 0, True, None)
        else:
            assert 0 < row.p_value <= 1
    testable = name in (
        "three occasions",
        "an occasion with no captures",
        "counts of 1e9",
        "a thousand occasions",
    )
    assert (result.test("total").df > 0) == testable
    assert ("Nothing could be tested" in result.verdict.summary) != testable
    assert "nan" not in result.render().split()
