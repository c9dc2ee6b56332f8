"""The command that the verdict advises, the file's columns in it, and the words around it."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

import ucarepy
from tests.analyses.verdict.screenings import (
    PLAIN,
    STRICT,
    effect_of,
    holds,
    kinds,
    named,
    plain_but,
    screened,
)
from tests.reference import reference
from tests.studies import FIXTURES, animal_by_animal
from ucarepy.analyses.verdict.weighing import Weighing

BY_GROUP = "(1|group:time)"


@pytest.fixture
def advised(tmp_path, run_json):
    """The screening of a simulated file, and what its command then gives."""

    def both(designs, *options):
        ucarepy.write(ucarepy.simulate(designs), path := tmp_path / "my study.inp")
        screening = run_json("gof", path, "--only", "verdict", "--alpha", STRICT, *options)
        command = screening["verdict"]["command"]
        assert "'" not in "".join(command.split('"')[::2])  # Windows has only double quotes.
        fitted = run_json(*shlex.split(command)[1:])
        assert fitted["data"] == screening["data"]
        return screening, fitted

    return both


def estimates_of(fitted, parameter):
    return [row for row in fitted["models"][0]["estimates"] if row["parameter"] == parameter]


def test_the_command_gives_what_the_screening_showed_and_confounds_no_survival(advised):
    """Four intervals are too few for an effect that fades, so the form is known."""
    phi, p = (0.85, 0.55, 0.8, 0.5), (0.3, 0.6, 0.35, 0.65)
    shown, fitted = advised(ucarepy.Design(animals=6000, occasions=5, phi=phi, p=p, trap=1.0))
    assert fitted["models"][0]["model"] == "phi(~(1|time)) p(~caught+(1|time))"
    assert [row["note"] for row in estimates_of(fitted, "phi")] == [None] * 4
    # The screening's figures are averages over models: allow a standard error.
    (trap,) = (row for row in fitted["models"][0]["coefficients"] if "caught" in row["parameter"])
    (size,) = (row for row in shown["effects"] if row["cause"] == "trap_response")
    for full, mean in ((trap, size), (fitted["survival"][0], shown["survival"][0])):
        assert full["estimate"] == pytest.approx(mean["estimate"], abs=(mean["upper"] - mean["lower"]) / 4)


def test_opposite_trap_responses_are_advised_for_each_group(advised):
    _, fitted = advised([replace(PLAIN, animals=1500, occasions=5, trap=trap) for trap in (1, -1)])
    assert fitted["models"][0]["model"] == f"phi(~group+{BY_GROUP}) p(~group+group:caught+{BY_GROUP})"


def test_heterogeneity_in_one_group_is_advised_for_each_group(advised):
    even = ucarepy.Design(occasions=8, phi=0.85)
    _, fitted = advised([even, replace(even, sigma=1.5)])
    sigma = {row["group"]: row["estimate"] for row in estimates_of(fitted, "sigma")}
    assert sigma == pytest.approx({"1": 0, "2": 1.5}, abs=0.5)


def test_the_command_keeps_the_transforms(advised):
    _, fitted = advised([replace(PLAIN, animals=300)] * 2, "--pool-groups", "--drop-occasions", "1")
    assert (fitted["data"]["occasions"], len(fitted["data"]["groups"])) == (7, 1)


def test_a_command_from_python_keeps_the_intervals(tmp_path, run_json):
    ucarepy.write(ucarepy.simulate(replace(PLAIN, animals=500, occasions=6)), path := tmp_path / "a.inp")
    command = screened(ucarepy.read(path, intervals=[1, 2, 0.5, 3, 1])).verdict.command
    assert run_json(*shlex.split(command)[1:])["data"]["intervals"] == [1, 2, 0.5, 3, 1]


@pytest.mark.parametrize("intervals", ["3,3,3,1,1,1,1", "1,1.02,0.98,1.01,1,0.99,1"])
def test_classes_of_age_count_the_intervals_when_those_are_unequal(intervals, advised):
    """Capture rises after the first. In time elapsed, that age would be another for each cohort."""
    lengths = np.array(intervals.split(","), dtype=float)
    shown, fitted = advised(replace(PLAIN, phi=0.9**lengths, p_by_age=(0.3, 0.7)), "--intervals", intervals)
    assert list(shown["verdict"]["groups"]) == ["age_capture"]
    rises = [row["estimate"] for row in fitted["models"][0]["coefficients"] if "pmin" in row["parameter"]]
    assert rises == pytest.approx([logit(0.7) - logit(0.3)] * 4, abs=0.4)
    assert fitted["survival"][0]["estimate"] == pytest.approx(0.9, abs=0.015)


def test_a_long_study_gets_a_short_formula():
    words = shlex.split(ucarepy.gof(reference("data/rd_simple1.inp"), only="verdict").verdict.command)
    assert max(len(words[words.index(flag) + 1]) for flag in ("--phi", "--p")) < 40


# The file's columns.

SITES = ucarepy.Design(animals=1200, occasions=7, phi=0.85, moves=((0.7, 0.3), (0.3, 0.7)))
HALF = replace(PLAIN, animals=1200)


@pytest.mark.parametrize(
    ("one", "other", "cause", "term"),
    [
        (replace(HALF, p=0.3), replace(HALF, p=0.75), "heterogeneity", '--p "~kind+'),
        (HALF, replace(HALF, phi_by_age=(0.3, 0.8)), "transience", '--phi "~kind:new+'),
        (replace(HALF, phi=0.5), replace(HALF, phi=0.9), "frailty", '--phi "~kind+'),
        (replace(SITES, p=0.8), replace(SITES, p=0.25), "heterogeneity", '--p "~stratum+kind+'),
    ],
)
def test_a_column_accounts_for_a_cause_and_noise_does_not(one, other, cause, term):
    table = kinds(one, other)
    result = screened(table.assign(noise=np.random.default_rng(1).choice(["x", "y"], len(table))))
    verdict = result.verdict
    assert (named(result), verdict.explained_by, verdict.c_hat) == ({cause}, ("kind",), 1)
    assert (term in verdict.command, "--heterogeneity" in verdict.command) == (True, False)
    assert "For survival in each, add --by kind." in verdict.summary


def test_a_column_among_five_has_a_fifth_of_the_odds():
    table, rng = (
        kinds(replace(HALF, animals=150), replace(HALF, animals=150, p=0.65)),
        np.random.default_rng(1),
    )
    crowded = table.assign(**{f"noise_{name}": rng.choice(["x", "y"], len(table)) for name in "abcd"})

    def against_no_cause(source):
        weighed = screened(source, alpha=0.05).to_dict()["weighed"]
        (none,) = (each["weight"] for each in weighed if not each["causes"])
        (by_kind,) = (
            m["weight"] for m in weighed if m["causes"] == ["heterogeneity"] and "kind" in m["command"]
        )
        return by_kind / none

    assert against_no_cause(crowded) == pytest.approx(against_no_cause(table) / 5)


def test_a_count_of_captures_explains_nothing():
    table = animal_by_animal(ucarepy.simulate(ucarepy.Design(animals=1000, sigma=1.2)))
    verdict = screened(table.assign(times=table.ch.str.count("1"))).verdict
    assert (verdict.heterogeneity, verdict.explained_by) == (True, ())


# The words.


def test_no_cause_seen_is_not_said_to_be_a_fit_and_comes_with_what_each_could_do():
    summary = plain_but().verdict.summary
    assert "None of these causes was seen. Not seen, with how far each could move survival: hetero" in summary
    assert summary.endswith("no significant misfit beyond it, so ĉ = 1. Add --gof for a wider test.")


def with_weights(monkeypatch, **weights):
    """The verdict if the first form of each cause, alone, had such a weight, and no cause the rest."""

    def log_weight(self, choice):
        if len(choice) > 1 or any(form != next(iter(self.odds[name])) for name, form in choice):
            return -50.0
        return np.log(sum(weights.get(name, 1e-20) for name, _ in choice) or 1 - sum(weights.values()))

    monkeypatch.setattr(Weighing, "log_weight", log_weight)
    result = screened(ucarepy.simulate(replace(PLAIN, animals=600, occasions=5, trap=1)), alpha=0.05)
    assert {name: effect_of(result, name).probability for name in weights} == pytest.approx(weights)
    return result.verdict


@pytest.mark.parametrize(
    ("probability", "field", "words"),
    [
        (0.68, "happy", "The data show trap-happiness"),
        (0.65, None, "Unclear, with how far each could move survival: trap response"),
        (0.17, None, "None of these causes was found, but the data cannot rule out those that are unclear."),
        (0.15, "none", "None of these causes was seen."),
    ],
)
def test_a_cause_is_found_above_two_thirds_and_not_seen_below_its_prior(
    probability, field, words, monkeypatch
):
    """Odds of 0.2 are a probability of 1/6. Its 2.CT is significant whatever the weights."""
    verdict, is_found = with_weights(monkeypatch, trap_response=probability), field == "happy"
    assert (verdict.trap_response, words in verdict.summary) == (field, True)
    assert ("caught" in verdict.command) == is_found
    assert ("Nothing in the advice accounts for the significant 2.CT" in verdict.summary) != is_found


@pytest.mark.parametrize(("other", "is_either"), [(0.3, True), (0.25, False)])
def test_two_unclear_causes_are_one_of_these_if_together_they_would_be_found(other, is_either, monkeypatch):
    verdict = with_weights(monkeypatch, trap_response=0.4, heterogeneity=other)
    assert (verdict.heterogeneity, verdict.trap_response) == (None, None)
    assert verdict.either == ((("heterogeneity", "trap_response"),) if is_either else ())
    assert ("cannot tell which: heterogeneity and trap response" in verdict.summary) == is_either
    assert ("caught" in verdict.command, "--heterogeneity" in verdict.command) == (is_either, False)


def test_the_geese_are_not_said_to_gain_from_marking():
    result = ucarepy.gof(reference("data/geese.inp"))
    assert result.test("3G.SR").z > 8
    assert (result.verdict.gain_after_marking, result.verdict.memory) == (False, True)
    assert result.verdict.summary.count("3G.SR") == 1


def test_misfit_from_one_occasion_is_said():
    table = animal_by_animal(ucarepy.simulate(ucarepy.Design(animals=3000, occasions=8)))
    table.loc[table.ch.str.startswith("0001") & (table.index % 4 > 0), "ch"] = "00010000"
    assert "occasion 4 alone" in ucarepy.gof(table).verdict.summary


def test_split_histories_get_no_verdict(run_json):
    verdict = run_json("gof", FIXTURES / "histories.inp", "--split-captures")["verdict"]
    assert verdict["summary"].startswith("No verdict: every history ends at its first recapture")
    assert {verdict[key] for key in ("heterogeneity", "trap_response", "c_hat", "command")} == {None}


@pytest.mark.parametrize(("losses", "is_said"), [(1, True), (0.5, False)])
def test_removal_at_the_first_recapture_gives_survival_and_a_word_on_split_files(losses, is_said):
    result = plain_but(animals=1500, phi=0.7, losses=losses)
    assert (holds(result.survival[0], 0.7), result.survival[0].lower > 0.55) == (True, True)
    assert (
        "Every history ends at its first recapture. If they were split" in result.verdict.summary
    ) == is_said


@pytest.mark.parametrize(("every", "are_shared"), [(1, True), (2, False)])
def test_dots_leave_the_verdict_to_the_fits_unless_the_whole_group_shares_them(every, are_shared):
    frame = animal_by_animal(ucarepy.simulate(ucarepy.Design(animals=600, occasions=7)))[["ch"]]
    frame.loc[::every, "ch"] = frame.ch.str[:3] + "." + frame.ch.str[4:]
    verdict = ucarepy.gof(frame[frame.ch.str.contains("1")]).verdict
    assert ("rests on fitted models alone" in verdict.summary) != are_shared
    assert verdict.command.endswith("--gof") != are_shared
    assert not verdict.departure


def test_a_short_study_gets_no_trap_effect_that_could_stand_in_for_death():
    histories = ucarepy.simulate(replace(PLAIN, animals=600, occasions=7, trap=1.5))
    commands = [each["command"] for each in ucarepy.gof(histories).to_dict()["weighed"]]
    assert "caught" in commands[0]
    assert "gap" not in " ".join(commands)


def test_an_age_from_unequal_intervals_stays_one_term():
    frame = ucarepy.simulate(replace(PLAIN, occasions=9, phi_by_age=(0.9, 0.9, 0.75, 0.6, 0.4))).to_frame()
    command = screened(ucarepy.read(frame, intervals=[1, 1, 1, 1.1, 1, 1, 1, 1])).verdict.command
    assert "~I(as.numeric(time)-as.numeric(cohort))+" in command


def test_senescence_after_the_sixth_interval_is_age_and_no_overdispersion():
    ages = (*[0.9] * 7, 0.8, 0.6, 0.4, 0.2)
    verdict = screened(ucarepy.simulate(replace(PLAIN, occasions=14, phi_by_age=ages, p=0.6)), 0.05).verdict
    assert (verdict.age_survival, verdict.c_hat) == (True, 1)


def test_abundance_weighs_the_young_as_gof_does():
    small = replace(PLAIN, animals=300)
    frame = kinds(small, replace(small, phi_by_age=(0.65, 0.8))).replace({"k1": "adult", "k2": "young"})
    histories = ucarepy.read(frame, by="kind")
    chances = [each.probability for each in ucarepy.abundance(histories).effects]
    assert chances == [each.probability for each in ucarepy.gof(histories).effects if not each.group]
