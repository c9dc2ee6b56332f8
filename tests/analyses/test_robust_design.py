"""What the commands make of a robust design."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

import ucarepy
from tests.reference import expected, reference
from tests.studies import FIXTURES
from ucarepy.data.histories import records_of
from ucarepy.data.periods import with_visits, with_visits_in_records
from ucarepy.diagnostics.closed.timing import timing_z
from ucarepy.simulation.like import designs_like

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


@pytest.mark.parametrize(("visits", "condition"), [((6, 7, 8), "session==3"), ((0,), "session==1 & time==1")])
def test_a_period_or_a_visit_with_no_capture_has_no_chance_of_one(visits, condition):
    histories = without_captures(ucarepy.simulate(PLAIN), visits)
    result, sizes = ucarepy.gof(histories), [row.estimate for row in ucarepy.abundance(histories).abundance]
    fix = f'--fix "p=0 if {condition}"'
    assert (dict(result.verdict.groups), fix in result.verdict.command) == ({}, True)
    assert sizes == [None if t == 2 and visits[1:] else pytest.approx(600, rel=0.15) for t in range(6)]
    assert any(fix in text for text in ucarepy.fit(histories, absences="random").warnings)


def test_no_total_leaves_out_a_group():
    unsampled = replace(PLAIN, p=(0.35, 0.35, 0, 0.35, 0.35, 0.35))
    result = ucarepy.fit(ucarepy.simulate([PLAIN, unsampled]), absences="none", p="~group")
    assert [row.estimate is None for row in result.models[0].estimates[:6]] == [t == 2 for t in range(6)]
    assert any("session==3 & group=='2'" in text for text in result.warnings)


def test_open_periods_are_pooled():
    frame = ucarepy.simulate(ucarepy.Design(occasions=16, entries=(600, 150), phi=0.75, p=0.3)).to_frame()
    histories = ucarepy.read(frame.drop(columns="group"), intervals=([0, 0, 0, 1] * 4)[:-1])
    pooled = histories.gather_occasions(np.arange(1, 17).reshape(4, 4).tolist())
    screened = ucarepy.gof(histories)
    assert screened.survival[0].estimate == pytest.approx(ucarepy.gof(pooled).survival[0].estimate)
    for result in (screened, ucarepy.abundance(histories), ucarepy.fit(histories, absences="none")):
        assert any("are not closed" in text for text in result.warnings)


def test_the_test_of_timing_keeps_its_level_under_every_other_cause():
    design = replace(ABSENT, sigma=1, response=0.8, transients=0.3, losses=0.05, entries=(300, 60))
    drawn = (with_visits(ucarepy.simulate(design, seed=seed)) for seed in range(60))
    z = [timing_z(records_of(with_visits_in_records(each))) for each in drawn]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=0.4)


def test_the_kinds_of_absences_are_compared_in_one_command(run, tmp_path):
    ucarepy.write(ucarepy.simulate(ABSENT), path := tmp_path / "robust.inp")
    kinds = [word for kind in ("none", "random", "markov") for word in ("--absences", kind)]
    result = json.loads(run("fit", path, *kinds, "--leave", "~1", "--format", "json").stdout)
    assert sorted(model["npar"] for model in result["models"]) == [2, 3, 4]
    assert "no absences" in run("fit", path, *kinds, "--leave", "~1").stdout


def test_the_plain_abundance_has_no_absences():
    histories = ucarepy.simulate(ABSENT)
    markov, none = (ucarepy.abundance(histories, absences=kind).abundance for kind in ("markov", "none"))
    assert [row.plain for row in markov] == pytest.approx([row.estimate for row in none])


def test_absences_do_not_pass_for_a_behavioural_response():
    tests = {
        row.test: row for row in ucarepy.fit(ucarepy.simulate(ABSENT), absences="none", resamples=39).tests
    }
    assert abs(tests["gof.behaviour"].z) < 3 < tests["gof.absences"].z


def test_a_design_like_a_robust_one_has_the_capture_of_the_animals_present():
    (design,) = designs_like(ucarepy.simulate(ABSENT))
    assert design.p == pytest.approx([0.35] * 6, abs=0.06)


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


def test_three_periods_get_a_verdict_though_no_model_can_stay_away():
    result = ucarepy.gof(ucarepy.simulate(replace(PLAIN, occasions=3, absence=(0.3, 0.3))))
    assert "absences" in [each.cause for each in result.effects]
    assert result.survival[0].lower < 0.8 < result.survival[0].upper
