import shlex
from dataclasses import replace

import pytest

import ucarepy
from tests.studies import FIXTURES, study


@pytest.mark.parametrize("name", ["C1", "HC2", "HCc1F", "HS", "TS", "TH", "TR", "THTR"])
def test_the_verdict_names_the_cause(name):
    # About 95% are right, at which fewer than 9 of 12 happens once in 450 runs.
    accuracy = ucarepy.power(name, replicates=12, only="verdict").accuracy[-1]
    assert (accuracy.test, accuracy.rate >= 9 / 12) == ("all", True)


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


def test_counting_every_animal_four_times_is_overdispersion():
    frame = ucarepy.simulate("C1").to_frame()
    verdict = ucarepy.gof(frame.assign(freq=4 * frame.freq)).verdict
    assert verdict.overdispersion
    assert verdict.c_hat > 2


def test_heterogeneity_alone_is_not_blamed_on_errors_in_a_large_study():
    verdict = ucarepy.gof(
        ucarepy.simulate(replace(ucarepy.scenario("HC1"), animals=20_000, occasions=20))
    ).verdict
    assert verdict.heterogeneity
    assert "no cause accounts for" not in verdict.summary
    assert verdict.c_hat < 1.5  # The animals are independent, so no interval needs widening.


@pytest.mark.parametrize(("p", "is_cautioned"), [(0.15, True), (0.6, False)])
def test_transience_comes_with_a_caution_where_capture_is_low(p, is_cautioned):
    verdict = ucarepy.gof(ucarepy.simulate(ucarepy.Design(animals=3000, p=p, transients=0.5))).verdict
    assert verdict.transience
    assert ("can go unseen and look like that loss" in verdict.summary) == is_cautioned


def test_what_cannot_be_told_is_null_and_said():
    verdict = ucarepy.gof(study({"1010": 10, "1001": 30, "1110": 40, "1101": 20})).verdict
    assert (verdict.heterogeneity, verdict.trap_response, verdict.transience) == (None, None, None)
    assert "Unclear, with how far each could move survival: heterogeneity" in verdict.summary
    assert "Not seen" not in verdict.summary
    assert "see 2.CT (p < 0.001)" in verdict.summary
    assert verdict.departure


def test_the_suggested_command_runs_on_the_same_data(run_json):
    screening = run_json("gof", FIXTURES / "histories.inp", "--pool-groups", "--drop-occasions", "1")
    fitted = run_json(*shlex.split(screening["verdict"]["command"])[1:])
    assert fitted["data"] == screening["data"]
    assert fitted["models"][0]["model"] == "phi(~1) p(~1) + mixture"  # The fixture has two classes.


def test_many_groups_still_get_the_specific_tests():
    result = ucarepy.gof(
        ucarepy.simulate([replace(ucarepy.scenario("HC2"), animals=300)] * 15), only="verdict"
    )
    assert result.verdict.heterogeneity
    assert [row.group for row in result.tests if row.test == "trap.specific"] == [None]
    assert "10 largest groups" in result.test("transience.specific").note


@pytest.mark.parametrize("name", ["histories.inp", "sites.inp", "closed.inp"])
def test_the_verdict_does_not_depend_on_the_tests_that_are_shown(name):
    whole = ucarepy.gof(FIXTURES / name).verdict
    assert ucarepy.gof(FIXTURES / name, only="heterogeneity,verdict").verdict == whole
