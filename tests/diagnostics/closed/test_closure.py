from statistics import NormalDist

import numpy as np
import pytest

import ucarepy
from tests.reference import expected, reference
from tests.studies import study


def closure(histories, **options):
    result = ucarepy.closed(histories, **{"p": "~1"} | options)
    return {row.test: row for row in result.tests if row.is_overall}, " ".join(result.warnings)


@pytest.mark.parametrize("number", range(3))
def test_secr(number):
    entry = expected("closure")[number]
    rows, printed = closure(reference(f"data/{entry['file']}"))[0], entry["printed"]
    assert [rows["otis"].z, rows["otis"].p_value] == pytest.approx(printed["Otis"], abs=1e-3)
    for theirs, ours in {"Xc": "", "NRvsJS": ".additions", "NMvsJS": ".losses"}.items():
        row = rows[f"stanley.burnham{ours}"]
        assert [row.statistic, row.df, row.p_value] == pytest.approx(printed[theirs], abs=1e-3)


def test_otis_by_hand():
    # Two captures in four occasions span 5/3 on average, with variance 5/9.
    assert closure(study({"1100": 6, "0011": 3, "1000": 5}))[0]["otis"].z == pytest.approx(
        (1 - 5 / 3) / (5 / 81) ** 0.5
    )


def test_additions_and_losses_by_hand():
    rows = closure(study({"111": 10, "110": 20, "101": 10, "100": 20, "010": 10, "001": 30}))[0]
    assert rows["stanley.burnham.additions"].statistic == pytest.approx(80 * (900 - 100) ** 2 / 40**4)
    assert rows["stanley.burnham.losses"].statistic == pytest.approx(
        70 * (300 - 200) ** 2 / (30 * 40 * 20 * 50)
    )


def test_an_occasion_with_dots_for_all_is_left_out_and_other_dots_stop_the_tests():
    plain = closure(study({"1100": 6, "0011": 3, "1001": 5}))[0]["otis"]
    assert closure(study({"11.00": 6, "00.11": 3, "10.01": 5}))[0]["otis"] == plain
    assert "dots" in closure(study({"11.00": 6, "00111": 3}))[0]["otis"].note


def test_an_open_population_is_not_given_a_trusted_n():
    rows, warnings = closure(ucarepy.simulate(ucarepy.Design(animals=400, occasions=6, phi=0.6)), p=None)
    assert max(rows["otis"].p_value, rows["stanley.burnham"].p_value) < 0.001
    assert "N should not be trusted" in warnings


def robust_design(stays):
    """Five primary periods of four occasions. `stays` is survival between the occasions of a period."""
    rng, n = np.random.default_rng(1), 1500
    enters, alive, columns = 4 * rng.integers(0, 5, n), np.zeros(n, bool), []
    for t in range(20):
        alive = (alive & (rng.random(n) < (stays if t % 4 else 0.7))) | (enters == t)
        columns.append(alive & (rng.random(n) < 0.3))
    rows = ["".join(map(str, row)) for row in np.array(columns, dtype=int).T if row.any()]
    return "".join(f"{row} 1;\n" for row in rows)


@pytest.mark.parametrize("stays", [1, 0.7])
def test_a_robust_design_is_screened_between_periods_and_for_closure_within(stays, file, run_json):
    path, intervals = (
        file(robust_design(stays), "robust.inp"),
        ",".join(["0,0,0"] * 5).replace("0,0,0,", "0,0,0,1,"),
    )
    result = run_json("gof", path, "--intervals", intervals, "--alpha", "0.002")
    assert (result["data"]["occasions"], bool(result["verdict"]["heterogeneity"])) == (5, False)
    assert any("Closure within" in warning for warning in result["warnings"]) == (stays < 1)
    third = run_json("closed", path, "--select-occasions", "9:12", "--p", "~1")
    for test in ("otis", "stanley.burnham"):
        (within,) = (row for row in result["tests"] if (row["test"], row["occasion"]) == (test, 3))
        (alone,) = (row for row in third["tests"] if row["test"] == test)
        assert within["statistic"] == pytest.approx(alone["statistic"])


def test_otis_over_primary_periods_by_hand():
    # Two captures in four occasions span 5/3 on average, with variance 5/9. Here 9 animals span 1, and then
    # 4 span 2. The third period has no recapture, so it does not count.
    rows = {"1100 0000 1000": 5, "0011 1010 0000": 4, "1000 0100 0001": 3}
    histories = ucarepy.read(
        [row.replace(" ", "") for row in rows], freq=list(rows.values()), intervals=[0, 0, 0, 1] * 2 + [0] * 3
    )
    z = ((1 - 5 / 3) / (5 / 81) ** 0.5 + (2 - 5 / 3) / (5 / 36) ** 0.5) / 2**0.5
    row = ucarepy.gof(histories).test("otis")
    assert (row.z, row.n, row.p_value) == pytest.approx((z, 13, NormalDist().cdf(z)))
