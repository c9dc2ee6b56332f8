"""The verdict on dead recoveries, alone or with live recaptures."""

import json
import shlex
from functools import cache

import pytest

import ucarepy
from tests.analyses.verdict.screenings import (
    holds,
)
from tests.validation.recovery_designs import random_recoveries


@cache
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


@cache
def first_year_of_its_own():
    """Counted as expected of 2,000 a year, with survivals of 0.4 and then 0.7, and r = 0.25."""
    counts = {}
    for first in range(8):
        found = [2000 * 0.25 * (0.4 * 0.7 ** (age - 1) * 0.3 if age else 0.6) for age in range(8 - first)]
        pairs = ["11", *("10" + "00" * age + "01" for age in range(7 - first)), "10"]
        for pair, count in zip(pairs, [*found, 2000 - sum(found)], strict=True):
            counts[("00" * first + pair).ljust(16, "0")] = round(count)
    return ucarepy.gof(ucarepy.read(list(counts), freq=list(counts.values()), data_type="recoveries"))


def test_a_first_year_of_its_own_leaves_the_later_survival_and_brings_no_talk_of_young():
    result = first_year_of_its_own()
    assert (result.verdict.departure, result.survival[0].estimate) == (True, pytest.approx(0.7, abs=0.02))
    assert "young" not in " ".join([result.verdict.summary, *result.warnings])


def test_one_group_cannot_tell_direct_recovery_from_first_year_survival():
    verdict = first_year_of_its_own().verdict
    assert [set(causes) for causes in verdict.either] == [{"direct_recovery", "age_survival"}]


@pytest.mark.long
def test_the_advised_command_runs_and_every_format_is_made(run, tmp_path):
    ucarepy.write(large("recoveries", has_young=True).histories, file := tmp_path / "a.inp")
    found = json.loads(run("gof", file, "--format", "json", "--details").stdout)
    assert found["verdict"]["groups"]["age_survival"] == ["young"]
    fitted = json.loads(run(*shlex.split(found["verdict"]["command"])[1:], "--format", "json").stdout)
    (advised,) = (each for each in found["weighed"] if each["command"] == found["verdict"]["command"])
    assert fitted["survival"][0]["estimate"] == pytest.approx(advised["survival"], abs=advised["se"] / 2)
    result = ucarepy.gof(file)
    for name in ("table", "markdown", "latex", "html", "csv"):
        assert "recovery.direct" in result.render(name)
    assert "age in survival" in run("gof", file, file).stdout


@pytest.mark.parametrize("options", [{"exact": True}, {"release": True}, {"only": "heterogeneity"}])
def test_options_for_live_data_are_refused(options):
    with pytest.raises(ucarepy.InputError, match="is for live recaptures"):
        ucarepy.gof(ucarepy.read(["1100", "1001"], data_type="recoveries"), **options)


def test_too_few_recoveries_get_no_survival():
    result = ucarepy.gof(ucarepy.read(["110000", "100100", "001000"], data_type="recoveries"))
    assert (result.survival, result.verdict.command) == ((), None)
    assert "too few" in result.verdict.summary


@cache
def with_one_retrap():
    frame = large("recoveries").histories.to_frame()
    retrap = "1010".ljust(len(frame.ch[0]), "0")
    return ucarepy.gof(ucarepy.read([*frame.ch, retrap], freq=[*frame.freq, 1], data_type="joint"))


def test_one_retrap_leaves_survival_as_the_recoveries_have_it():
    assert holds(with_one_retrap().survival[0], large("recoveries").survival)


@pytest.mark.xfail(reason="the prior on p prefers animals that leave to a p of 0.0001", strict=True)
def test_one_retrap_does_not_show_emigration():
    assert not with_one_retrap().verdict.emigration


def test_gathering_over_deaths_puts_the_verdict_in_doubt():
    gathered = large("recoveries").histories.gather_occasions([[1, 2], [3, 4]])
    assert ucarepy.gof(gathered).verdict.summary.startswith("Check first: should the occasions stay apart?")
