"""The verdict on recoveries."""

import json
import shlex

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
