"""Multistate designs, against hand arithmetic."""

import numpy as np
import pytest
from scipy.special import logit

import ucarepy
from tests.studies import triples
from ucarepy.simulation.generator import generate_with_survival
from ucarepy.simulation.truth import judged, needed_and_allowed

N = 100_000
MOVES = [(0.7, 0.3), (0.4, 0.6)]
DEATH = {"moves": [(0.75, 0.25), (0, 1)], "phi_by_state": (0.8, 0)}
CHICKS = {"moves": [(0.4, 0.6), (0, 1)], "p_by_state": (0, 0.5)}
FLAGS = ("--moves", "0.7,0.3", "--moves", "0.4,0.6")


def design(**fields):
    usual = {"occasions": 3, "cohorts": [N], "moves": MOVES, "marked_in": (1, 0)}
    return ucarepy.Design(**usual | fields)


@pytest.mark.parametrize(
    ("fields", "history", "chance"),
    [
        ({"phi": 1, "p": 1}, "121", 0.3 * 0.4),
        ({"phi": 1, "p": 1, "marked_in": ()}, "221", 0.5 * 0.6 * 0.4),
        ({"phi": 1, "p": 1, "marked_in": (0.2, 0.8), "cohorts": [0, N]}, "021", 0.8 * 0.4),
        ({"phi_by_state": (0.8, 0.6), "p_by_state": (0.3, 0.9)}, "122", 0.8 * 0.3 * 0.9 * 0.6 * 0.6 * 0.9),
        ({"phi": 1, "p_by_state": (0.3, 0.9)}, "101", (0.7 * 0.7 * 0.7 + 0.3 * 0.1 * 0.4) * 0.3),
        # Odds of 0.4 to 0.6 become 1.2 to 0.6, but only for an animal that has just moved.
        ({"phi": 1, "p": 1, "memory": np.log(3)}, "121", 0.3 * 2 / 3),
        ({"phi": 1, "p": 1, "memory": np.log(3)}, "111", 0.7 * 0.7),
        ({"phi": 1, "p": 1, "memory": np.log(3), "cohorts": [0, N]}, "012", 0.3),
        # Time multiplies the odds of capture by 1/4 and then by 4.
        ({"phi": 1, "p_by_state": (0.5, 0.8), "p": (0.2, 0.8)}, "121", 0.3 * 0.5 * 0.4 * 0.8),
        # The states multiply them by 1/4 and by 4.
        ({"phi": 1, "p_by_state": (0.2, 0.8), "p_by_age": (0.2, 0.8)}, "121", 0.3 * 0.5 * 0.4 * 0.5),
        ({"phi": 1, "p_by_state": (0.2, 0.8), "classes": [(1, 0.2)]}, "122", 0.3 * 0.5 * 0.6 * 0.5),
        ({"phi": 1, "p_by_state": (0.5, 0.2), "trap": logit(0.8)}, "121", 0.3 * 0.5 * 0.4 * 0.8),
        ({"phi": 1, "p_by_state": (1, 0.5), "p": (0, 0.5)}, "101", 0.7 * 0.7 + 0.3 * 0.4),
        ({"phi": 1, "p": 1, "transients": 0.25, "pairs": True}, "112", 0.75 * 0.7 * 0.3),
        (DEATH, "120", 0.8 * 0.25 * 0.5),
        (DEATH | {"frailty": 50}, "122", 0),
        (CHICKS, "102", 0.9**2 * (0.4 * 0.6 + 0.6 * 0.5) * 0.5),
        (CHICKS | {"p_noise": (0.2, 0.2), "sigma": 50}, "110", 0),
    ],
)
def test_histories_occur_as_often_as_they_should(fields, history, chance):
    count = sum(n for ch, n, _ in triples(ucarepy.simulate(design(**fields))) if ch == history)
    independent = N / (1 + fields.get("pairs", 0))
    assert abs(count / N - chance) <= 4 * (chance * (1 - chance) / independent) ** 0.5


@pytest.mark.parametrize(
    ("fields", "survival"),
    [
        (DEATH, 0.8 * 0.75),
        (CHICKS | {"phi_by_state": (0.3, 0.85)}, 0.85),
        ({"moves": [(0, 1), (1, 0)], "phi_by_state": (1, 0.7)}, (1 + 0.7) / 2),
    ],
)
def test_the_true_survival_counts_deaths_and_leaves_out_chicks(fields, survival):
    small = design(**fields, occasions=4, cohorts=[200])
    assert generate_with_survival([small], np.random.default_rng(1))[1] == pytest.approx(survival)


@pytest.mark.parametrize(
    ("fields", "need"),
    [
        ({"moves": [(1,)], "marked_in": ()}, "two or more states"),
        ({"moves": [(0.5, 0.5), (1,)]}, "a value for each"),
        ({"moves": (0.5, 0.5)}, "a value for each"),
        ({"moves": [(0.5, 0.4), (0, 1)]}, "each add up to 1"),
        ({"moves": [(1.5, -0.5), (0, 1)]}, "between 0 and 1"),
        ({"moves": ()}, "moves, to say"),
        ({"p_by_state": (0.5, 0.5, 0.5)}, "2 values"),
        ({"marked_in": (0.5, 0.4)}, "shares marked"),
        ({"memory": float("nan")}, "memory within"),
        ({"closed": True, "cohorts": None}, "no states if it is closed"),
    ],
)
def test_impossible_designs_are_refused(fields, need):
    with pytest.raises(ucarepy.InputError, match=need):
        design(**fields)


def test_groups_need_the_same_states():
    with pytest.raises(ucarepy.InputError, match="do not match"):
        ucarepy.simulate([design(), ucarepy.Design(occasions=3)])


@pytest.mark.parametrize(
    "flags",
    [
        ("--memory", 1),
        ("--moves", "0.5,0.5", "--moves", "0,1", "--memory", 1),
        (*FLAGS, "--p", 0.3, "--p-by-state", "0.2,0.4"),
        (*FLAGS, "--beta", "2,2", "--p-by-state", "0.4,0.4"),
    ],
)
def test_options_that_would_do_nothing_are_refused(run, flags):
    assert "would do nothing" in run("simulate", *flags, status=2).stderr


@pytest.mark.parametrize(
    ("fields", "needed", "allowed"),
    [
        ({"p_by_state": (0.2, 0.8), "phi_by_state": (0.5, 0.9)}, "", ""),
        ({"memory": 1, "sigma": 1}, "memory heterogeneity", ""),
        (DEATH | {"memory": 1}, "", ""),
        (CHICKS, "", "age_capture"),
        ({"p_by_state": (0.5, 0)}, "trap_response", "heterogeneity"),
    ],
)
def test_what_a_verdict_should_name(fields, needed, allowed):
    assert needed_and_allowed([design(**fields)]) == (set(needed.split()), set(allowed.split()))


def test_memory_is_judged_only_with_several_states():
    said = dict.fromkeys(ucarepy.Design().truth) | {"memory": True}
    assert "memory" not in ucarepy.Design().truth
    assert (judged([design(memory=1)], said), judged([design()], said)) == ("right", "misleading")
