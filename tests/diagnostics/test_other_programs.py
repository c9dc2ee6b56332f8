"""Every number that U-CARE and R2ucare give for the reference data."""

from functools import cache

import pytest

import ucarepy
from tests.reference import expected, reference


@cache
def screened(name, collapsed):
    histories = ucarepy.read(reference(f"data/{name}"))
    return ucarepy.gof(histories.collapse_states() if collapsed else histories, only="cjs,multistate")


def pairs(source, collapsed=False):
    for name, rows in expected(source)["files"].items():
        for row in rows:
            result = screened(name, row.pop("collapsed", collapsed))
            state = result.histories.states[row.pop("state_index") - 1] if "state_index" in row else None
            place = {"group": row.pop("group", None), "occasion": row.pop("occasion", None), "state": state}
            yield name, row, result.test(row.pop("test"), **place)


def test_ucare_to_the_last_digit_printed():
    checked = 0
    for name, theirs, ours in pairs("ucare_printed"):
        for key, value in theirs.items():
            digits = len(str(value).partition(".")[2])
            # JSON drops the trailing zero of -0.40, 0.90 and 0.70.
            tolerance = 0 if key == "df" else 1.0001 * 10.0 ** -max(digits, 2)
            assert getattr(ours, key) == pytest.approx(value, abs=tolerance), (name, key, ours)
        checked += 1
    assert checked == 30


def test_r2ucare_single_state():
    checked = 0
    for name, theirs, ours in pairs("r2ucare_single_state", collapsed=True):
        assert {key: getattr(ours, key) for key in theirs} == pytest.approx(theirs, abs=1e-5), (name, ours)
        checked += 1
    assert checked == 445


def test_r2ucare_multistate():
    checked = 0
    for name, theirs, ours in pairs("r2ucare_multistate"):
        if ours.test == "3G.SR" and ours.df == 0:  # R2ucare counts a df for an untestable table.
            assert theirs == {"statistic": 0, "df": 1}
            theirs["df"] = 0
        # R2ucare's optimiser stops a little short of the maximum of a mixture.
        tolerance = {"abs": 1e-3, "rel": 2e-3} if ours.test.startswith("M.") else {"abs": 1e-5}
        assert {key: getattr(ours, key) for key in theirs} == pytest.approx(theirs, **tolerance), (
            name,
            ours,
        )
        checked += 1
    assert checked == 191


def test_fletchers_c_hat_on_the_dippers():
    assert ucarepy.gof(reference("data/cincle-plongeur.inp")).c_hat.fletcher == pytest.approx(
        1.2691, abs=5e-5
    )


def test_a_history_that_dominates_fletchers_c_hat_is_named():
    path = reference("data/iatlantic.inp")
    counts = ucarepy.fit(path, phi="~time", p="~time").expected()
    (warning,) = ucarepy.gof(path, only="chat").warnings
    assert counts.history[(counts.observed / counts.expected).idxmax()] in warning


def test_the_directional_test_of_memory_on_the_geese():
    assert screened("geese.inp", False).test("WBWA").z == pytest.approx(20.90, abs=0.005)


@pytest.mark.parametrize(
    ("name", "test", "z"),
    [
        ("wolf", "heterogeneity", 6.37),
        ("shearwater", "heterogeneity", 1.63),
        ("G1G2", "heterogeneity", 28.03),
        ("shearwater", "trap", -3.55),
        ("G1G2", "trap", 0.0),
    ],
)
def test_the_specific_tests_agree_with_an_independent_prototype(name, test, z):
    result = ucarepy.gof(reference(f"data/{name}.inp"), only="verdict")
    assert result.test(f"{test}.specific").z == pytest.approx(z, abs=0.005)
