"""What the commands make of a robust design."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import ucarepy
from tests.reference import expected, reference
from tests.studies import FIXTURES

PLAIN = ucarepy.Design(occasions=6, visits=3, entries=(600, 120), phi=0.8, p=0.35)
ABSENT = replace(PLAIN, absence=(0.25, 0.6))


def without_captures(histories, visits):
    frame = histories.to_frame().drop(columns="group")
    frame["ch"] = ["".join("0" if t in visits else code for t, code in enumerate(each)) for each in frame.ch]
    return ucarepy.read(frame[frame.ch.str.contains("1")], intervals=np.diff(histories.times))


@pytest.mark.parametrize(
    ("design", "found"),
    [(PLAIN, set()), (ABSENT, {"absences"}), (replace(PLAIN, response=-0.8), {"behavioural_response"})],
)
def test_the_verdict_names_the_cause(design, found):
    result = ucarepy.gof(ucarepy.simulate(design))
    assert set(result.verdict.groups) == found
    assert result.survival[0].lower < 0.8 < result.survival[0].upper
    assert {"otis", "2.CT"} <= {row.test for row in result.tests}
    assert "assumed away" not in result.verdict.summary


def test_the_classical_tests_are_those_of_the_pooled_periods():
    histories = ucarepy.simulate(ABSENT)
    pooled = histories.gather_occasions([[t, t + 1, t + 2] for t in range(1, 18, 3)])
    assert ucarepy.gof(histories).test("total") == ucarepy.gof(pooled, only="cjs").test("total")
    assert (
        ucarepy.fit(histories, p="~time").models[0].m2logl == ucarepy.fit(pooled, p="~time").models[0].m2logl
    )


def test_the_advice_runs_and_the_default_fit_agrees(run, tmp_path):
    ucarepy.write(ucarepy.simulate(ABSENT), path := tmp_path / "robust.inp")
    result = ucarepy.gof(ucarepy.read(path))
    command = run("gof", path).stdout.replace("\\\n", "").split("  ucarepy ")[1].splitlines()[0]
    assert "--absences markov" in command
    page = run(*shlex.split(command), "--format", "html").stdout
    assert ("Temporary emigration" in page, "Huggins (1989)" in page) == (True, True)
    assert ucarepy.fit(path).survival[0].estimate == result.survival[0].estimate


def test_the_number_present_in_marks_example():
    histories = ucarepy.read(reference("data/rd_simple1.inp"), intervals=[0, 0, 1] * 4 + [0, 0])
    result = ucarepy.abundance(histories)
    assert [row.estimate for row in result.abundance] == pytest.approx(expected("robust")[2]["N"], rel=0.005)
    assert "not the number alive" in result.to_dict()["summary"]


def test_abundance_and_fit_give_one_n_for_one_model():
    histories, options = (
        ucarepy.simulate([ABSENT, ABSENT]),
        {"absences": "markov", "p": "~c+group", "c_hat": 2},
    )
    fitted = [row for row in ucarepy.fit(histories, **options).models[0].estimates if row.parameter == "N"]
    counted = ucarepy.abundance(histories, **options).abundance
    assert len(counted) == 18
    for one, other in zip(fitted, counted, strict=True):
        assert (one.group, one.occasion) == (other.group, other.occasion)
        assert (one.estimate, one.lower, one.upper) == pytest.approx(
            (other.estimate, other.lower, other.upper)
        )


@pytest.mark.parametrize("visits", [(6, 7, 8), (6,)])
def test_a_period_or_a_visit_with_no_capture_is_left_out(visits):
    histories = without_captures(ucarepy.simulate(PLAIN), visits)
    result, sizes = ucarepy.gof(histories), [row.estimate for row in ucarepy.abundance(histories).abundance]
    assert (dict(result.verdict.groups), "--drop-empty-occasions" in result.verdict.command) == ({}, True)
    assert sizes == [None if t == 2 and visits[1:] else pytest.approx(600, rel=0.15) for t in range(6)]
    assert any(
        "--drop-empty-occasions" in text for text in ucarepy.fit(histories, absences="random").warnings
    )


def test_periods_of_one_visit_among_others():
    histories = ucarepy.simulate(replace(PLAIN, visits=(1, 4, 1, 4, 4, 1)))
    sizes = [row.estimate for row in ucarepy.fit(histories, absences="random").models[0].estimates[:6]]
    assert sizes == pytest.approx([600] * 6, rel=0.2)
    by_period = ucarepy.fit(histories, leave="~time", p="~session").models[0].estimates[:6]
    assert [row.estimate is None for row in by_period] == [True, False, True, False, False, True]


@pytest.mark.parametrize(
    ("histories", "options", "cause"),
    [
        (lambda: ucarepy.read(FIXTURES / "histories.inp"), {}, "one visit in each period"),
        (lambda: ucarepy.simulate(PLAIN).select_occasions("1-3"), {}, "no time passes"),
        (lambda: ucarepy.simulate(PLAIN).select_occasions("1-6"), {}, "three primary periods"),
        (lambda: ucarepy.read(["AB0A", "0AAB"], intervals=[0, 1, 0]), {}, "several states"),
        (lambda: ucarepy.simulate(PLAIN).suppress_first(), {}, "first captures erased"),
        (lambda: ucarepy.simulate(PLAIN), {"absences": "random", "stay_away": "~1"}, "no rate stay_away"),
        (lambda: ucarepy.simulate(PLAIN), {"phi": "~c"}, "cannot use c for phi"),
        (lambda: ucarepy.simulate(PLAIN), {"absences": None, "p": "~session"}, "--absences brings it"),
    ],
)
def test_refusals(histories, options, cause):
    with pytest.raises(ucarepy.InputError, match=cause):
        ucarepy.fit(histories(), **{"absences": "markov"} | options)


def test_two_periods_have_their_numbers_present():
    histories = ucarepy.simulate(PLAIN).select_occasions("1-6")
    with pytest.raises(ucarepy.InputError, match="--absences none"):
        ucarepy.abundance(histories)
    sizes = ucarepy.abundance(histories, absences="none", p="~session").abundance
    assert [row.estimate for row in sizes] == pytest.approx([600, 600], rel=0.15)


def test_other_studies_are_told_what_is_assumed():
    assert "assumed away" in ucarepy.gof(FIXTURES / "histories.inp").verdict.summary


@pytest.mark.parametrize(
    ("design", "missing", "cure"),
    [(ABSENT, "absences", "--absences"), (replace(PLAIN, response=1), "behavioural_response", "~c")],
)
def test_a_failed_check_leads_to_the_cause(design, missing, cure):
    result = ucarepy.fit(ucarepy.simulate(design), absences="none", resamples=39)
    assert missing in result.to_dict()["gof"]["missing"]
    assert cure in result.next_command.replace("--absences none", "")


def test_a_set_with_a_random_effect_of_time():
    result = ucarepy.fit(ucarepy.simulate(ABSENT), absences="markov", leave=["~1", "~(1|time)"])
    assert len(result.models) == 2
    assert {row.parameter for row in result.averaged} == {"phi"}
    assert "sd_leave" in {row.parameter for model in result.models for row in model.estimates}


def test_the_simulator_marks_its_cohorts_and_keeps_its_chances():
    design = ucarepy.Design(
        occasions=2, visits=(2, 1), cohorts=[60_000], phi=0.8, p=0.4, response=1, absence=(0.25, 0)
    )
    frame, c = ucarepy.simulate(design).to_frame().set_index("ch"), 1 / (1 + 1.5 / np.e)
    first = {"11": 0.4 * c / 0.64, "10": 0.4 * (1 - c) / 0.64, "01": 0.24 / 0.64}
    due = {start + end: a * b for start, a in first.items() for end, b in (("1", 0.24), ("0", 0.76))}
    assert (frame.freq / 60_000).to_dict() == pytest.approx(due, abs=0.006)


def test_power_judges_the_verdict_on_absences():
    result = ucarepy.power(
        like=ucarepy.simulate(PLAIN), changes={"absence": (0.3, 0.6)}, replicates=2, only="verdict"
    )
    payload = result.to_dict()
    assert (payload["truth"]["absences"], payload["designs"][0]["visits"]) == (True, (3,) * 6)
    assert next(row.rate for row in result.accuracy if row.test == "absences") == 1
    assert "temporary emigration" in " ".join(str(result).split())
