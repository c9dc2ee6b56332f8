import numpy as np
import pytest

from ucarepy.analyses.overdispersion import median_c_hat
from ucarepy.diagnostics.fitted.ranks import rank


def test_ranks_by_hand():
    ranked = rank(
        {
            "deviance": np.array([[4.0], [1], [2], [6]]),
            "trap": np.array([[-9.0], [1], [0], [2]]),
            "time": np.ones((4, 1)),
        },
        two_sided=["trap"],
    )
    assert {name: each.p for name, each in ranked.items()} == {"deviance": 0.5, "trap": 0.25}
    assert ranked["trap"].z[0] == pytest.approx(-10)
    assert ranked["trap"].adjusted == 0.25  # The last draw is also first in one statistic, but by less.


def test_the_overall_p_is_uniform_over_which_draw_is_called_real():
    values = np.random.default_rng(1).gamma(2, size=(20, 3, 2))
    overall = [
        min(
            each.adjusted
            for each in rank(
                dict(zip(("a", "trap", "b"), np.roll(values, i, axis=0).swapaxes(0, 1), strict=True)),
                ["trap"],
            ).values()
        )
        for i in range(20)
    ]
    assert sorted(overall) == pytest.approx(np.arange(1, 21) / 20)


def test_median_c_hat_from_marks_own_table():
    # Cooch and White, chapter 5: of 100 draws at each c, these exceeded the real data. MARK gives 1.3936.
    c = np.repeat([1, 1.5, 2, 2.5, 3], 100)
    worse = np.concatenate([np.arange(100) < n for n in (11, 66, 94, 99, 100)])
    assert median_c_hat(c, 1.0 + worse, 1.5) == pytest.approx(1.3936, abs=1e-3)


def test_median_c_hat_goes_below_1_and_is_none_where_c_makes_no_difference():
    c = np.linspace(1, 2, 50)
    assert median_c_hat(c, 10 * c, 7) == pytest.approx(0.7)
    assert median_c_hat(c, 10 + np.arange(50) % 2, 7) is None
