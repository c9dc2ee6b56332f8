"""Designs with dead recoveries. Expected counts are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import ucarepy
from ucarepy import Design
from ucarepy.simulation.generator import generate_with_survival
from ucarepy.simulation.truth import judged

RINGS = Design(occasions=5, animals=1000, phi=0.6, p=0, recovery=0.3)
JOINT = replace(RINGS, p=0.5)
N = 40_000


def counts(design):
    frame = ucarepy.simulate(design).to_frame()
    return dict(zip(frame["ch"], frame["freq"], strict=True))


@pytest.mark.parametrize(
    ("changes", "shares"),
    [
        ({"p": 0}, {"1100": 0.4 * 0.5, "1001": 0.6 * 0.2 * 0.25, "1000": 0.77}),
        ({"p": 0, "recovery_first": 0.1}, {"1100": 0.04, "1001": 0.03, "1000": 0.93}),
        # Of the 0.6 that survive, 0.5 * 0.8 are caught; then 0.05 of either kind are found dead.
        (
            {"p": 0.8, "fidelity": 0.5},
            {"1100": 0.2, "1011": 0.012, "1010": 0.228, "1001": 0.018, "1000": 0.542},
        ),
        ({"p": 1, "transients": 1}, {"1100": 0.2, "1001": 0.03, "1000": 0.77}),
    ],
)
def test_histories_have_their_chances(changes, shares):
    found = counts(Design(occasions=2, cohorts=[N], phi=(0.6, 0.8), recovery=(0.5, 0.25), **changes))
    assert set(found) == set(shares)
    for history, share in shares.items():
        assert abs(found[history] / N - share) < 4 * (share * (1 - share) / N) ** 0.5


def test_every_occasion_has_a_cohort_and_an_interval():
    design = Design(occasions=3, animals=30, phi=0, p=0, recovery=1, logit_noise=(0.1, 0))
    assert counts(design) == {"110000": 10, "001100": 10, "000011": 10}


def test_an_animal_lost_on_capture_is_not_recovered():
    design = Design(occasions=2, cohorts=[20], phi=(1, 0), p=1, recovery=1)
    assert counts(design) == {"1011": 20}
    assert counts(replace(design, losses=1)) == {"1010": -20}


def test_recaptures_decide_the_data_type():
    designs = RINGS, JOINT, replace(RINGS, p_by_age=(0, 0.5)), Design(p=0)
    assert [ucarepy.simulate(each).data_type for each in designs] == ["recoveries", "joint", "joint", "live"]
    with pytest.raises(ucarepy.InputError, match="different kinds"):
        ucarepy.simulate([RINGS, JOINT])


def test_true_survival_counts_emigrants_but_not_the_last_interval():
    """All live through the first interval and leave. So it has 100 animals, and the second 100 + 200."""
    design = Design(occasions=3, cohorts=[100, 200, 400], phi=(1, 0.6, 0.2), recovery=0.3, fidelity=0)
    by_hand = (100 + 300 * 0.6) / 400
    assert generate_with_survival([design], np.random.default_rng(1))[1] == pytest.approx(by_hand)


@pytest.mark.parametrize(
    "changes",
    [
        {"closed": True},
        {"entries": [100]},
        {"moves": [[0.5, 0.5], [0.5, 0.5]]},
        {"phi": [0.5] * 4},
        {"recovery": [0.5] * 4},
        {"recovery": []},
        {"recovery": 1.5},
        {"absence": (0.1, 1)},
        {"recovery": None, "fidelity": 0.9},
        {"recovery": None, "recovery_first": 0},
    ],
)
def test_senseless_designs_are_refused(changes):
    with pytest.raises(ucarepy.InputError, match="cannot be simulated"):
        replace(JOINT, **changes)


def test_the_truth_has_the_fields_of_the_verdict():
    young = {"phi_by_age": (0.3, 0.7), "recovery_first": 0.3}
    assert replace(RINGS, **young).truth == {"direct_recovery": False, "age_survival": True}
    assert replace(JOINT, **young, fidelity=0.9).truth == {
        "direct_recovery": False,
        "age_survival": False,
        "transience": True,
        "trap_response": "none",
        "emigration": True,
    }


def test_either_is_open_only_if_it_holds_a_true_cause():
    causes = ("direct_recovery", "age_survival")
    verdict = dict.fromkeys(causes) | {"either": (causes,)}
    assert judged([replace(RINGS, recovery_first=0.5)], verdict) == "open"
    assert judged([RINGS], verdict) == "misleading"


@pytest.mark.parametrize("design", [RINGS, replace(JOINT, fidelity=0.8)])
def test_power_judges_the_verdict_and_survival(design):
    result = ucarepy.power(design, replicates=1)
    assert [rate.test for rate in result.accuracy] == [*design.truth, "open", "misleading", "all"]
    assert [each.applicable for each in result.survival] == [1, 1]


def test_power_refuses_what_is_for_live_data():
    with pytest.raises(ucarepy.InputError, match="--like is for live recaptures"):
        ucarepy.power(like=ucarepy.simulate(JOINT))
    with pytest.raises(ucarepy.InputError, match="no exact tests"):
        ucarepy.power(JOINT, exact=True)


def test_the_command_names_causes_and_refuses_idle_options(run):
    command = ["power", "--recovery", "0.3", "--fidelity", "0.9", "--only", "cjs", "--replicates", "1"]
    report = " ".join(run(*command, "--sigma", "1").stdout.split())
    assert "permanent emigration and heterogeneity (which the verdict does not look for)" in report
    assert "--fidelity would do nothing" in run(*command, "--p", "0", status=2).stderr
