"""The verdict on recoveries."""

import json
import shlex
from functools import partial

import pytest

import ucarepy
from tests.validation.recovery_designs import random_recoveries


def large(data_type, causes=(), has_young=False):
    studies = (random_recoveries(number, 3, data_type, causes, has_young) for number in range(99))
    return next(each for each in studies if each.found > (600 if data_type == "joint" else 2000))


@pytest.mark.parametrize("cause", ["emigration", "transience", "trap_response", "direct_recovery"])
def test_a_cause_in_joint_data_is_named_and_survival_is_true(cause):
    study = large("joint", (cause,))
    result = ucarepy.gof(study.histories)
    assert getattr(result.verdict, cause) in (True, "happy", "shy")
    assert result.survival[0].estimate == pytest.approx(study.survival, abs=0.04)
    assert (result.apparent_survival[0].estimate < study.survival - 0.04) == (cause == "emigration")


def test_one_group_cannot_tell_direct_recovery_from_first_year_survival():
    verdict = ucarepy.gof(large("recoveries", ("direct_recovery",)).histories).verdict
    assert [set(causes) for causes in verdict.either] == [{"direct_recovery", "age_survival"}]
    assert (verdict.direct_recovery, verdict.age_survival, verdict.departure) == (None, None, True)


def test_the_advised_command_runs_and_every_format_is_made(run, tmp_path):
    ucarepy.write(large("recoveries", has_young=True).histories, file := tmp_path / "a.inp")
    found = json.loads(run("gof", file, "--format", "json", "--details").stdout)
    assert found["verdict"]["groups"]["age_survival"] == ["young"]
    fitted = json.loads(run(*shlex.split(found["verdict"]["command"])[1:], "--format", "json").stdout)
    assert fitted["survival"][0]["estimate"] == pytest.approx(found["survival"][0]["estimate"], abs=0.02)
    for name in ("table", "markdown", "latex", "html", "csv"):
        assert "recovery.direct" in run("gof", file, "--format", name).stdout
    assert "age in survival" in run("gof", file, file).stdout


@pytest.mark.parametrize("options", [{"exact": True}, {"release": True}, {"only": "heterogeneity"}])
def test_options_for_live_data_are_refused(options):
    with pytest.raises(ucarepy.InputError, match="is for live recaptures"):
        ucarepy.gof(ucarepy.read(["1100", "1001"], data_type="recoveries"), **options)


def test_too_few_recoveries_get_no_survival():
    result = ucarepy.gof(ucarepy.read(["110000", "100100", "001000"], data_type="recoveries"))
    assert (result.survival, result.verdict.command) == ((), None)
    assert "too few" in result.verdict.summary


def test_one_retrap_does_not_show_emigration():
    frame = large("recoveries").histories.to_frame()
    retrap = "1010".ljust(len(frame.ch[0]), "0")
    histories = ucarepy.read([*frame.ch, retrap], freq=[*frame.freq, 1], data_type="joint")
    assert ucarepy.gof(histories).verdict.emigration is None


def test_gathering_over_deaths_puts_the_verdict_in_doubt():
    gathered = large("recoveries").histories.gather_occasions([[1, 2], [3, 4]])
    assert ucarepy.gof(gathered).verdict.summary.startswith("Check first: within the gathered occasions")


def ringed(tmp_path, *rows):
    """Forty birds each August, of which one is found the next March, away from home."""
    lines = [f"{year}-{i},{year}-08-10,0,home" for year in (2001, 2002, 2003) for i in range(40)]
    lines += [f"{year}-0,{year + 1}-03-01,1,away" for year in (2001, 2002, 2003)]
    (tmp_path / "rings.csv").write_text("\n".join(["ring,date,found,site", *lines, *rows]))
    return partial(
        ucarepy.read, tmp_path / "rings.csv", id="ring", date="date", period="year", recovered="found"
    )


def test_a_stray_early_ringing_does_not_move_the_year(tmp_path):
    frame = ringed(tmp_path, "x,2002-01-15,0,home", "x,2002-02-15,1,home")().to_frame()
    assert dict(zip(frame.ch, frame.freq, strict=True)) == {
        "100000": 39,
        "110000": 1,
        "001000": 39,
        "001100": 2,
        "000010": 39,
        "000011": 1,
    }


def test_a_condition_that_drops_the_recoveries_of_birds_that_it_keeps_is_warned_of(tmp_path):
    histories = ringed(tmp_path, "2001-1,2002-03-01,1,home")(where="site=home")
    assert "leaves out 3 recoveries" in " ".join(histories.origin.warnings)
