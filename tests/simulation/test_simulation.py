import pytest
from scipy.special import logit

import ucarepy
from tests.studies import FIXTURES, triples
from ucarepy.simulation.like import designs_like
from ucarepy.simulation.scenarios import SCENARIOS

N = 200_000


@pytest.mark.parametrize(
    ("design", "history", "chance"),
    [
        ({}, ("101", 1), 0.8 * 0.5 * 0.8 * 0.5),
        ({"phi": [0.9, 0.5], "p": [0.2, 0.7]}, ("101", 1), 0.9 * 0.8 * 0.5 * 0.7),
        ({"transients": 0.25}, ("111", 1), 0.75 * 0.4**2),
        ({"trap": logit(0.9)}, ("101", 1), 0.8 * 0.1 * 0.8 * 0.5),
        ({"losses": 0.3}, ("110", -1), 0.4 * 0.3),
        ({"classes": [(0.3, 0.2, 0.5), (0.7, 0.9)]}, ("111", 1), 0.3 * 0.1**2 + 0.7 * 0.72**2),
        ({"beta": (2, 2)}, ("111", 1), 0.8**2 * 0.3),
        ({"p_noise": (0.2, 0.2)}, ("111", 1), 0.56**2),
        ({"closed": True, "cohorts": None, "animals": N, "p": [0.2, 0.5, 0.7]}, ("011", 1), 0.8 * 0.5 * 0.7),
    ],
)
def test_histories_occur_as_often_as_they_should(design, history, chance):
    histories = ucarepy.simulate(ucarepy.Design(**{"occasions": 3, "cohorts": [N], "phi": 0.8} | design))
    count = next(abs(n) for ch, n, _ in triples(histories) if (ch, n // abs(n)) == history)
    assert abs(count / N - chance) < 4 * (chance * (1 - chance) / N) ** 0.5


def test_scenarios_release_equal_cohorts_and_repeat_with_their_seed():
    histories = ucarepy.simulate("hc1")
    assert [row["new"] for row in ucarepy.inspect(histories).to_dict()["counts"][:10]] == [223] * 2 + [
        222
    ] * 7 + [0]
    assert triples(histories) == triples(ucarepy.simulate("HC1")) != triples(ucarepy.simulate("HC1", seed=2))
    assert (len(SCENARIOS), SCENARIOS["HS"].truth["transience"], SCENARIOS["HS"].truth["heterogeneity"]) == (
        18,
        True,
        False,
    )


@pytest.mark.parametrize(
    "design",
    [
        {"p": 1.5},
        {"phi": [0.5, 0.5]},
        {"classes": [(0.5, 0.2)]},
        {"beta": (0, 1)},
        {"occasions": 1},
        {"animals": 10**9},
    ],
)
def test_impossible_designs_are_refused(design):
    with pytest.raises(ucarepy.InputError, match="It needs"):
        ucarepy.Design(**design)


def test_a_design_like_a_study_has_its_groups_and_cohorts():
    histories = ucarepy.read(FIXTURES / "histories.inp")
    real, copy = (
        ucarepy.inspect(h).to_frame() for h in (histories, ucarepy.simulate(designs_like(histories)))
    )
    assert real.new.equals(copy.new)
    assert copy.recaptured.sum() == pytest.approx(real.recaptured.sum(), rel=0.08)
