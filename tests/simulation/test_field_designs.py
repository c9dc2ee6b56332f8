import numpy as np
import pytest

import ucarepy
from tests.studies import triples
from ucarepy.simulation.scenarios import FIELD_SCENARIOS, designs_in
from ucarepy.simulation.truth import judged, needed_and_allowed


def shares_seen(**design):
    frame = ucarepy.simulate(ucarepy.Design(occasions=5, cohorts=[0, 100_000], **design)).to_frame()
    return np.average([list(map(int, ch[2:])) for ch in frame.ch], weights=frame.freq, axis=0)


def test_rates_by_age_count_from_marking_and_the_last_one_holds():
    seen = shares_seen(phi_by_age=(0.5, 0.9), p_by_age=(0.2, 0.6))
    assert seen == pytest.approx([0.5 * 0.2, 0.45 * 0.6, 0.405 * 0.6], abs=0.005)


def test_absence_is_a_markov_chain():
    seen = shares_seen(phi=1, p=1, absence=(0.2, 0.7))
    assert seen == pytest.approx([0.8, 0.8 * 0.8 + 0.2 * 0.3, 0.7 * 0.8 + 0.3 * 0.3], abs=0.005)


def test_noise_stays_within_its_limits_on_the_logit_scale():
    seen = shares_seen(phi=1, logit_noise=(0, 1))
    logits = np.log(seen / (1 - seen))
    assert np.ptp(logits) > 0.05
    assert np.abs(logits).max() < 1.02


@pytest.mark.parametrize(
    ("name", "needed", "allowed"),
    [
        ("gap", "", ""),
        ("chicks", "age_capture", "transience age_survival"),
        ("senescence", "age_survival", ""),
        ("subadults", "age_survival", "transience"),
        ("juveniles", "transience", ""),
        ("absences", "trap_response", "heterogeneity"),
    ],
)
def test_what_a_verdict_must_and_may_name(name, needed, allowed):
    assert needed_and_allowed(designs_in(name)) == (set(needed.split()), set(allowed.split()))


@pytest.mark.parametrize(
    ("said", "outcome"),
    [
        ({"trap_response": "happy", "heterogeneity": True}, "right"),
        ({}, "open"),
        ({"trap_response": "none"}, "misleading"),
        ({"trap_response": "shy"}, "misleading"),
        ({"trap_response": "happy", "transience": True}, "misleading"),
    ],
)
def test_how_a_verdict_is_judged(said, outcome):
    assert judged(designs_in("absences"), dict.fromkeys(ucarepy.Design().truth) | said) == outcome


def test_the_commands_make_every_field_scenario(run, run_json):
    for name in FIELD_SCENARIOS:
        written = run("simulate", "--scenario", name, "--to", "wide").stdout
        assert len(written.splitlines()) == len(ucarepy.simulate(name).to_frame()) + 1
    study = run_json("power", "--animals", "3000", "--phi-by-age", "0.9,0.9,0.4", "--replicates", "3")
    assert study["truth"]["age_survival"] is True
    assert {row["test"]: row["rate"] for row in study["accuracy"]}["age_survival"] == 1


def test_frailty_leaves_the_sturdy():
    """With a median of 1/2, the mean of φ is 1/2 by symmetry. Its higher moments come by quadrature."""
    z, weights = np.polynomial.hermite_e.hermegauss(40)
    moments = [np.average((1 + np.exp(-2 * z)) ** -k, weights=weights) for k in (2, 3)]
    assert shares_seen(phi=0.5, p=1, frailty=2) == pytest.approx([0.5, *moments], abs=0.005)


def test_pairs_share_their_history_and_keep_the_rates():
    histories = ucarepy.simulate(ucarepy.Design(animals=900, pairs=True))
    assert (histories.animals, set(histories.to_frame().freq % 2)) == (900, {0})
    assert shares_seen(phi=0.8, p=0.5, pairs=True) == pytest.approx([0.4, 0.32, 0.256], abs=0.007)


def test_the_command_makes_frailty_and_pairs(run, file):
    written = ucarepy.read(file(run("simulate", "--animals", 180, "--frailty", 1.5, "--pairs").stdout))
    assert triples(written) == triples(ucarepy.simulate(ucarepy.Design(animals=180, frailty=1.5, pairs=True)))
    assert "none if it is closed" in run("simulate", "--closed", "--frailty", 1, status=1).stderr
