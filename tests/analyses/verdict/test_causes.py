"""With one state: which causes are named, how large they are, and the survival that allows for them."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import expit, logit

import ucarepy
from tests.analyses.verdict.screenings import (
    PLAIN,
    effect_of,
    holds,
    named,
    plain_but,
    screened,
    screening_of,
)
from tests.reference import reference
from tests.studies import animal_by_animal, study
from ucarepy.simulation.scenarios import designs_in

CLOSED = ucarepy.Design(closed=True, animals=5000, p=0.3, sigma=1.2)
SIZES = {
    "heterogeneity": ({"sigma": 1.0}, 1.0),
    "trap_response": ({"trap": -0.8}, -0.8),
    "transience": ({"transients": 0.4}, 0.4),
    "age_capture": ({"p_by_age": (0.3, 0.6)}, logit(0.6) - logit(0.3)),
    "age_survival": ({"phi_by_age": tuple(expit([2, 2, 1.6, 1.2, 0.8, 0.4, 0]))}, -0.4),
}


@pytest.mark.parametrize("cause", SIZES)
def test_each_cause_is_named_alone_and_its_size_and_survival_hold_the_truth(cause):
    changes, size = SIZES[cause]
    result = plain_but(**changes)
    assert (named(result), result.verdict.c_hat, result.verdict.overdispersion) == ({cause}, 1, False)
    assert [each.cause for each in result.effects] == list(SIZES)
    assert not holds(effect_of(result, cause), 0)
    for effect in result.effects:
        assert holds(effect, size if effect.cause == cause else 0), effect
    (row,) = result.survival
    assert row.upper - row.lower < 0.08
    assert cause == "age_survival" or holds(row, 0.8)


@pytest.mark.parametrize(
    ("name", "groups", "words"),
    [
        ("C1", {}, "The advice is a CJS model with random effects of time."),
        ("HCc1F", {"heterogeneity": ("1",)}, "some animals are always easier to catch"),
        ("THTR", {"trap_response": ("1",), "transience": ("1",)}, "trap-happiness (a capture"),
        ("gap", {}, "The advice is a CJS model with random effects of time."),
        ("recruits", {"age_capture": ("1",)}, "capture that rises with time since marking"),
        ("fading", {"age_capture": ("1",)}, "capture that falls with time since marking"),
        ("senescence", {"age_survival": ("1",)}, "tag loss looks the same"),
        ("chicks", {"transience": ("1",), "age_capture": ("1",)}, "In the first interval after marking"),
        ("uneven_recruits", {"heterogeneity": ("1",), "age_capture": ("1",)}, "and capture that rises"),
        ("juveniles", {"transience": ("2",)}, "(young animals or transients) in group 2"),
        ("one_uneven", {"heterogeneity": ("2",)}, "in group 2"),
        ("opposite", {"trap_response": ("1", "2")}, "more likely) in group 1"),
        ("absences", {"trap_response": ("1",)}, "temporary emigration looks the same"),
    ],
)
def test_in_a_scenario_the_causes_and_their_groups_are_named(name, groups, words):
    verdict = screening_of(*(replace(each, animals=4000) for each in designs_in(name))).verdict
    assert verdict.groups == groups
    assert words.lower() in verdict.summary.lower()


def test_frailty_is_loss_after_marking_and_at_most_also_age_in_survival():
    result = screened(ucarepy.simulate("HS"))
    assert named(result) - {"age_survival"} == {"transience"}
    assert "frailty (heterogeneity in survival)" in result.verdict.summary


def test_an_occasion_on_which_nobody_looked_is_left_out_of_the_model_and_its_command():
    result = plain_but(cohorts=(500, 500, 500, 0, 500, 500, 500), p=(0.5, 0.5, 0, 0.5, 0.5, 0.5, 0.5))
    assert (named(result), holds(result.survival[0], 0.8)) == (set(), True)
    assert "--drop-empty-occasions" in result.verdict.command


def test_heterogeneity_is_not_mistaken_for_what_it_mimics():
    result = ucarepy.gof(ucarepy.simulate(replace(ucarepy.scenario("HC2"), animals=8000)), alpha=0.01)
    assert max(result.test("3.SR").p_one_sided, result.test("2.CT").p_one_sided) < 1e-4
    assert result.test("transience.specific").method == "lrt"
    verdict = result.verdict
    assert (verdict.heterogeneity, verdict.trap_response, verdict.transience) == (True, "none", False)
    assert (verdict.overdispersion, verdict.gain_after_marking) == (False, False)


def test_mixed_causes_are_all_found():
    design = replace(ucarepy.scenario("HC1"), animals=20_000, trap=-0.8, transients=0.4)
    result = ucarepy.gof(ucarepy.simulate(design))
    assert (result.verdict.heterogeneity, result.verdict.trap_response, result.verdict.transience) == (
        True,
        "shy",
        True,
    )
    assert result.test("transience.specific").estimate == pytest.approx(0.4, abs=0.06)


def test_transients_are_found_where_a_huge_random_effect_could_mimic_them():
    result = ucarepy.gof(ucarepy.simulate(replace(ucarepy.scenario("TSTR"), sigma=0.7, animals=6000)))
    row = result.test("transience.specific")
    assert (row.method, row.estimate) == ("lrt", pytest.approx(1 - 0.4 / 0.9, abs=0.08))


def test_many_groups_still_get_the_specific_tests():
    result = ucarepy.gof(
        ucarepy.simulate([replace(ucarepy.scenario("HC2"), animals=300)] * 15), only="verdict"
    )
    assert result.verdict.heterogeneity
    assert [row.group for row in result.tests if row.test == "trap.specific"] == [None]
    assert "10 largest groups" in result.test("transience.specific").note


def test_in_an_open_population_the_easily_caught_being_marked_first_is_not_called_age():
    result = screening_of(ucarepy.Design(entries=(2000, 400), phi=0.8, p=0.3, sigma=1.2), alpha=0.05)
    assert (named(result), holds(result.survival[0], 0.8)) == ({"heterogeneity"}, True)


@pytest.mark.xfail(reason="no form has later cohorts harder to catch, so that passes for age", strict=True)
def test_nor_in_a_closed_one():
    result = screening_of(CLOSED)
    assert (named(result), result.survival[0].estimate > 0.99) == ({"heterogeneity"}, True)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_long_study_of_few_like_animals_shows_no_heterogeneity(seed):
    """It has more rates than animals. A determinant from too few scores would favour a hidden class."""
    histories = ucarepy.simulate(ucarepy.Design(animals=60, occasions=60, phi=0.95, p=0.4), seed=seed)
    result = screened(histories, alpha=0.05)
    assert effect_of(result, "heterogeneity").probability < 0.5
    assert holds(result.survival[0], 0.95)


@pytest.mark.xfail(reason="no form is for an error, so it passes for heterogeneity and absence", strict=True)
def test_one_mistyped_history_is_no_cause():
    frame = ucarepy.simulate(replace(PLAIN, animals=200, occasions=9, p=0.97)).to_frame()
    assert not named(screened(ucarepy.read([*frame.ch, "100000001"], freq=[*frame.freq, 1]), alpha=0.05))


@pytest.mark.parametrize(("first", "later"), [(0.4, 0.8), (0.9, 0.6)])
def test_an_overwhelming_3sr_in_either_direction_gets_a_first_interval(first, later):
    result, is_loss = plain_but(phi_by_age=(first, later)), first < later
    verdict = result.verdict
    assert result.test("3.SR").z * np.sign(later - first) > 5
    assert "new" in verdict.command or (is_loss and "--transients" in verdict.command)
    assert (verdict.transience, verdict.gain_after_marking, verdict.departure) == (is_loss, not is_loss, True)
    assert ("new animals that survive better" in verdict.summary) != is_loss
    assert holds(effect_of(result, "transience"), 1 - first / later)
    assert holds(result.survival[0], later)
    shown = float(verdict.summary.split("In the first interval after marking it is ")[1].split()[0])
    assert shown == pytest.approx(first, abs=0.04)


def test_loss_beside_strong_heterogeneity_at_low_capture_is_not_called_a_gain():
    result = plain_but(animals=9000, occasions=10, phi=0.6, p=0.3, sigma=1.5, transients=0.45)
    assert result.test("3.SR").z > 10
    assert (result.verdict.gain_after_marking, effect_of(result, "transience").estimate > 0) == (False, True)


def test_the_young_get_a_first_interval_beside_adults_at_low_capture():
    adults = replace(PLAIN, p=0.15)
    result = screening_of(adults, replace(adults, animals=8000, phi_by_age=(0.3, 0.8)))
    assert result.verdict.groups == {"transience": ("2",)}
    assert holds(effect_of(result, "transience", "2"), 1 - 0.3 / 0.8)
    assert {row.group: holds(row, 0.8) for row in result.survival} == {None: True, "1": True, "2": True}
    assert result.survival[2].plain_upper < 0.8


def test_transients_are_the_same_share_before_short_intervals_and_long():
    intervals = np.array([0.25, 2] * 3 + [0.25])
    frame = ucarepy.simulate(replace(PLAIN, phi=0.8**intervals, transients=0.4)).to_frame()
    result = screened(ucarepy.read(frame, intervals=intervals))
    assert (named(result), "--transients" in result.verdict.command) == ({"transience"}, True)
    assert (holds(result.survival[0], 0.8), holds(effect_of(result, "transience"), 0.4)) == (True, True)


@pytest.mark.parametrize(("changes", "causes"), [({}, set()), ({"transients": 0.4}, {"transience"})])
def test_dots_by_animal_are_not_taken_for_a_cause(changes, causes):
    """Each animal is at one of five sites, and each site goes unvisited on one occasion."""
    frame = animal_by_animal(ucarepy.simulate(replace(PLAIN, animals=1500, p=0.7, **changes)))
    dotted = [
        ch[:t] + "." + ch[t + 1 :] if "1" in ch[:t] else ch
        for ch, t in zip(frame.ch, 2 + frame.index % 5, strict=True)
    ]
    result = screened(ucarepy.read(dotted))
    assert (named(result), holds(result.survival[0], 0.8)) == (causes, True)


def test_survival_does_not_rest_on_the_few_animals_of_a_bad_early_year():
    """Every survivor is seen. Before the last interval, only 6 of the 19 releases of recaptures return."""
    counts = {"11111": 2, "11110": 1, "11000": 11, "10000": 4, "01100": 2, "01000": 1}
    counts |= {"00111": 30, "00110": 6, "00100": 8, "00011": 20, "00010": 6}
    (row,) = screened(study(counts), alpha=0.05).survival
    returned, released = 14 + 5 + 39, 18 + 17 + 49
    assert row.lower < returned / released < row.upper < row.lower + 0.3


def test_the_adult_dippers_of_the_wurm_survive_as_often_as_they_return():
    """36 of their 58 releases were followed by a recapture."""
    rows = {"id": "ring", "date": "date", "period": "year"}
    path = reference("wild/dipper_wurm_long.txt")
    _, adults, _ = screened(ucarepy.read(path, by="age", **rows), alpha=0.05).survival
    assert (adults.group, adults.estimate) == ("A", pytest.approx(36 / 58, abs=0.05))
    pooled = screened(ucarepy.read(path, **rows), alpha=0.05).verdict
    assert (pooled.explained_by, "In the first interval after marking" in pooled.summary) == (("age",), True)


def test_where_nobody_dies_the_interval_does_not_run_down_to_0():
    """Hundreds of those marked on the first occasion are seen on the last."""
    rows = [*plain_but(phi=1).survival, *screening_of(CLOSED).survival]
    assert rows[0].estimate > 0.99
    assert all(row.lower is None or row.lower > 0.9 for row in rows)


def test_not_seen_is_worth_less_in_a_small_study():
    """An error goes as the root of the size, so a sixteenth of the animals should make it fourfold."""
    small, large = (sum(each.largest_shift for each in plain_but(animals=n).effects) for n in (250, 4000))
    assert small > 2 * large


# On histories counted as a model expects them, a size is that of the model's rates.


def as_expected(animals, phi=lambda age: 0.8, p=lambda age, caught: 0.5, occasions=6):
    """So many in each cohort. Ages count the intervals since marking, from 0."""
    counts = Counter()
    for first in range(occasions - 1):
        for later in product("01", repeat=occasions - 1 - first):
            history, alive, dead = "1" + "".join(later), 1.0, 0.0
            for age, code in enumerate(later):
                chance = p(age, history[age] == "1")
                dead = 0 if code == "1" else dead + alive * (1 - phi(age))
                alive *= phi(age) * (chance if code == "1" else 1 - chance)
            counts["0" * first + history] = animals * (alive + dead)
    return counts


def size_of(cause, counts):
    result = ucarepy.gof(study({key: round(n) for key, n in counts.items() if round(n)}), only="verdict")
    return effect_of(result, cause).estimate


def test_two_classes_have_the_standard_deviation_of_their_logits():
    """Two values a gap apart, with shares π and 1 - π, have a deviation of gap × √(π(1 - π))."""
    counts = as_expected(5000, p=lambda *_: 0.85) + as_expected(15_000, p=lambda *_: 0.25)
    by_hand = (logit(0.85) - logit(0.25)) * (0.25 * 0.75) ** 0.5
    assert size_of("heterogeneity", counts) == pytest.approx(by_hand, abs=0.01)


@pytest.mark.parametrize(
    ("cause", "rates", "by_hand"),
    [
        ("trap_response", {"p": lambda age, caught: 0.7 if caught else 0.4}, logit(0.7) - logit(0.4)),
        ("transience", {"phi": lambda age: 0.8 if age else 0.5}, 1 - 0.5 / 0.8),
        ("age_capture", {"p": lambda age, caught: 0.6 if age else 0.3}, logit(0.6) - logit(0.3)),
        ("age_survival", {"phi": lambda age: expit(2 - 0.5 * age)}, -0.5),
    ],
)
def test_a_size_is_that_of_the_rates_behind_the_counts(cause, rates, by_hand):
    assert size_of(cause, as_expected(20_000, **rates)) == pytest.approx(by_hand, abs=0.01)


def test_billions_of_animals_give_the_rate_behind_their_counts():
    result = screened(study({key: round(n) for key, n in as_expected(1e9).items()}))
    assert (named(result), result.survival[0].estimate) == (set(), pytest.approx(0.8, abs=1e-4))


def test_the_interval_of_a_loss_is_that_of_a_ratio_of_two_binomials():
    """With p = 1 the first and the later survival are plain shares of the releases."""
    histories = ucarepy.simulate(ucarepy.Design(animals=3000, occasions=8, phi_by_age=(0.95, 0.5), p=1))
    frame = histories.to_frame()
    first, later = np.zeros((2, 2))
    for history, count in zip(frame.ch, frame.freq, strict=True):
        for t in range(history.index("1"), len(history) - 1):
            if history[t] == "1":
                (first if t == history.index("1") else later)[int(history[t + 1])] += count
    error = sum(died / lived / (died + lived) for died, lived in (first, later)) ** 0.5
    loss = effect_of(screened(histories), "transience")
    assert np.log((1 - loss.lower) / (1 - loss.upper)) == pytest.approx(2 * 1.96 * error, rel=0.25)
