"""Open populations with entries. The expected counts are hand arithmetic."""

import numpy as np
import pytest

import ucarepy
from tests.studies import triples
from ucarepy.simulation.generator import generate_with_survival

MANY = 100_000


def shares(entries, **design):
    """Of each history, per `MANY` animals. A loss is marked with a minus."""
    design = ucarepy.Design(entries=[MANY * each for each in entries], **{"occasions": 2} | design)
    frame = ucarepy.simulate(design).to_frame()
    return {ch + "-" * (freq < 0): abs(freq) / MANY for ch, freq in zip(frame.ch, frame.freq, strict=True)}


def about(expected):
    return pytest.approx(expected, abs=0.007)


def test_the_last_number_of_entries_holds():
    frame = ucarepy.simulate(ucarepy.Design(occasions=4, entries=[7, 0, 3], phi=1, p=1)).to_frame()
    assert dict(zip(frame.ch, frame.freq, strict=True)) == {"1111": 7, "0011": 3, "0001": 3}


@pytest.mark.parametrize(
    ("design", "both", "first_only", "second_only"),
    [
        ({"p": (0.3, 0.6)}, 0.3 * 0.8 * 0.6, 0.3 * (1 - 0.8 * 0.6), (0.7 * 0.8 + 1) * 0.6),
        ({"pairs": True}, 0.2, 0.3, (0.5 * 0.8 + 1) * 0.5),
        ({"transients": 0.25}, 0.5 * 0.6 * 0.5, 0.5 * (1 - 0.6 * 0.5), (0.5 * 0.6 + 1) * 0.5),
        ({"trap": np.log(3)}, 0.5 * 0.8 * 0.75, 0.5 * (1 - 0.8 * 0.75), (0.5 * 0.8 + 1) * 0.5),
        ({"absence": (0.25, 0.5)}, 0.5 * 0.6 * 0.5, 0.5 * (1 - 0.6 * 0.5), (0.5 * 0.6 + 1) * 0.5),
        # The mean of p is 1/2 in both. That of its square is 0.34 for the classes and 1/3 for a uniform p.
        ({"classes": [(0.5, 0.2), (0.5, 0.8)]}, 0.8 * 0.34, 0.5 - 0.8 * 0.34, 0.8 * 0.16 + 0.5),
        ({"beta": (1, 1)}, 0.8 / 3, 0.5 - 0.8 / 3, 0.8 / 6 + 0.5),
        ({"p_noise": (0.5, 0.5)}, 0.8, 0.2, 1),
        ({"phi": 0.5, "frailty": 2}, 0.125, 0.375, (0.5 * 0.5 + 1) * 0.5),
    ],
)
def test_unmarked_animals_live_and_are_caught_like_the_marked(design, both, first_only, second_only):
    found = shares([1, 1], **{"phi": 0.8} | design)
    assert found == about({"11": both, "10": first_only, "01": second_only})


def test_only_recaptured_animals_are_lost():
    found = shares([1, 1], occasions=3, phi=1, p=1, losses=0.5)
    assert found == about({"110-": 0.5, "111-": 0.25, "111": 0.25, "011-": 0.5, "011": 0.5, "001": 1})


def test_without_entries_or_deaths_it_is_a_closed_population():
    design = {"occasions": 3, "p": (0.2, 0.5, 0.4), "sigma": 1, "trap": -1}
    closed = ucarepy.simulate(ucarepy.Design(animals=MANY, closed=True, **design)).to_frame()
    assert shares([1, 0], phi=1, **design) == about(dict(zip(closed.ch, closed.freq / MANY, strict=True)))


def test_the_true_survival_is_that_of_the_marked():
    """Of each class, a share p is marked at first. In the second interval there are φ·(p + (1 - p)·p)."""
    design = ucarepy.Design(occasions=4, entries=[MANY, 0], classes=[(0.5, 0.2, 0.5), (0.5, 0.8, 0.9)])
    _, survival = generate_with_survival([design], np.random.default_rng(1))
    frail, strong = 0.2 + 0.5 * 0.36, 0.8 + 0.9 * 0.96
    assert survival == about((frail * 0.5 + strong * 0.9) / (frail + strong))


def test_entries_replace_the_animals_of_a_scenario(run, file):
    result = run("simulate", "--scenario", "plain", "--entries", "300,60", "--groups", 2)
    design = ucarepy.Design(entries=[300, 60], phi=0.8, logit_noise=(0.4, 0.5))
    assert triples(ucarepy.read(file(result.stdout))) == triples(ucarepy.simulate([design] * 2))
    assert "not used" not in result.stderr


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("50 --animals 100", 2, "--animals or --entries"),
        ("50 --cohorts 100", 2, "--cohorts or --entries"),
        ("50.5", 2, "whole numbers"),
        ("50 --closed", 1, "only one of cohorts, entries and closed"),
        ("50 --p-by-age 0.2,0.5", 1, "no rates by age"),
        ("50 --moves 0.5,0.5 --moves 0.5,0.5", 1, "no states with entries"),
        ("50 --occasions 3 --p 0.2,0.5", 1, "1 or 3 values of p"),
        ("5,5,5 --occasions 2", 1, "than occasions"),
        ("50,-1", 1, "no negative"),
        ("0", 1, "at least one animal"),
    ],
)
def test_what_cannot_go_with_entries(run, options, status, message):
    assert message in " ".join(run("simulate", "--entries", *options.split(), status=status).stderr.split())


def test_power_finds_the_transients_of_a_population(run, run_json):
    options = ["--entries", "2000,1000", "--occasions", 6, "--transients", 0.5, "--replicates", 2]
    study = run_json("power", *options)
    assert {row["test"]: row["rate"] for row in study["accuracy"]}["transience"] == 1
    text = " ".join(run("power", *options, "--only", "cjs").stdout.split())
    assert "7,000 animals (caught or not)" in text
    assert "entries (2000, 1000)" in text


def test_a_study_that_caught_nothing_leaves_the_verdict_open(run_json):
    study = run_json("power", "--entries", 5, "--p", 0, "--trap", 1, "--replicates", 2)
    assert {row["test"]: row["rate"] for row in study["accuracy"]}["open"] == 1
