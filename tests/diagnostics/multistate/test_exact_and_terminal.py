import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ucarepy
from tests.simulators import arnason_schwarz
from tests.studies import study
from ucarepy.contingency.independence import drawn_tables
from ucarepy.contingency.mixture import drawn_statistics, mixture_tests


def mixture_test(table, n_bases):
    return mixture_tests([table], [n_bases])[0]


def test_drawn_tables_keep_their_margins_and_are_hypergeometric():
    table = np.array([[5, 1, 0], [2, 4, 3], [0, 2, 6]])
    drawn = drawn_tables(table, 20_000, np.random.default_rng(1))
    assert (drawn.sum(axis=1) == table.sum(axis=0)).all()
    assert (drawn.sum(axis=2) == table.sum(axis=1)).all()
    assert np.bincount(drawn[:, 1, 1], minlength=8) / 20_000 == pytest.approx(
        stats.hypergeom(23, 9, 7).pmf(range(8)), abs=0.012
    )


def test_on_a_large_table_drawn_mixtures_follow_the_chi2():
    table = 20 * np.array([[40, 35, 45, 30], [60, 30, 10, 20], [10, 30, 60, 30]])
    assert (
        stats.kstest(
            drawn_statistics(mixture_test(table, 2), 2000, np.random.default_rng(1)), "chi2", (2,)
        ).pvalue
        > 0.001
    )


def test_tables_fitted_together_get_what_they_get_alone():
    rng = np.random.default_rng(1)
    tables = [rng.poisson(8, shape) + 1 for shape in [(3, 4), (4, 7), (4, 5), (6, 6)]]
    for together, table, bases in zip(mixture_tests(tables, [2, 2, 2, 3]), tables, [2, 2, 2, 3], strict=True):
        assert together.expected == pytest.approx(mixture_test(table, bases).expected, abs=1e-4)


def test_on_a_large_study_the_exact_p_is_near_the_usual_one():
    result = ucarepy.gof(arnason_schwarz(np.random.default_rng(1), animals=40_000, states=2), resamples=999)
    for test in ("3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC", "total"):
        assert result.test(test).p_exact == pytest.approx(result.test(test).p_value, abs=0.06), test
    assert result.c_hat.calibrated == pytest.approx(result.c_hat.omnibus, rel=0.03)


def test_a_sparse_study_is_warned_and_its_c_hat_is_calibrated_upwards():
    histories = arnason_schwarz(np.random.default_rng(1), animals=300)
    assert "Add --exact" in " ".join(ucarepy.gof(histories).warnings)
    result = ucarepy.gof(histories, resamples=99)
    assert not result.warnings
    assert result.c_hat.calibrated > 1.1 * result.c_hat.omnibus


def test_a_terminal_state_is_a_column_but_never_a_base():
    result = ucarepy.gof(arnason_schwarz(np.random.default_rng(1), animals=20_000, terminal=True))
    # Two mixtures, two bases, and three states on the next occasion or later.
    assert result.test("M.ITEC", group="1", occasion=3).df == 2 * (6 - 2)
    assert result.test("M.LTEC").p_value > 0.001


def test_a_rare_state_gets_its_own_reason():
    counts = {"1011": 9, "1111": 9, "1001": 9, "1101": 9, "2221": 9, "2202": 9, "3100": 1}
    assert (
        "no animal caught in 3 was seen again (see --recode)"
        in ucarepy.gof(study(counts)).test("M.ITEC").note
    )


def test_wbwa_says_which_group_has_memory():
    frames = [
        arnason_schwarz(np.random.default_rng(g), memory=0.5 * g).to_frame().assign(group=f"g{g}")
        for g in range(2)
    ]
    result = ucarepy.gof(pd.concat(frames), only="multistate")
    assert result.test("WBWA", group="g1").p_value < 0.002 < result.test("WBWA", group="g0").p_value
