"""Verdicts on studies as the field has them. The level is strict, so that chance does not decide a test."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ucarepy.analyses.screening.verdict import causes_in

import ucarepy
from tests.studies import FIXTURES
from ucarepy.simulation.scenarios import designs_in


def large(name, animals=4000):
    return ucarepy.simulate([replace(design, animals=animals) for design in designs_in(name)])


def verdict_on(source):
    return ucarepy.gof(source, alpha=0.002).verdict


def animals(*designs):
    """A row for each animal, with its design's number as `kind` and a column that means nothing."""
    frame = ucarepy.simulate(designs).to_frame()
    frame = frame.loc[frame.index.repeat(frame.freq)].reset_index(drop=True)
    sex = np.random.default_rng(1).choice(["F", "M"], len(frame))
    return pd.DataFrame({"ch": frame.ch, "kind": "k" + frame.group.astype(str), "sex": sex})


@pytest.mark.parametrize(
    ("name", "groups", "words"),
    [
        ("gap", {}, "The advice is a CJS model with survival and capture by time."),
        ("recruits", {"age_capture": ("1",)}, "capture that rises with time since marking"),
        ("fading", {"age_capture": ("1",)}, "capture that falls with time since marking"),
        ("senescence", {"age_survival": ("1",)}, "tag loss looks the same"),
        ("uneven_recruits", {"heterogeneity": ("1",), "age_capture": ("1",)}, "and capture that rises"),
        ("juveniles", {"transience": ("2",)}, "frailty"),
        ("one_uneven", {"heterogeneity": ("2",)}, "in group 2"),
        ("opposite", {"trap_response": ("1", "2")}, "likely) in group 1 and trap-shyness"),
        ("absences", {"trap_response": ("1",)}, "temporary emigration looks the same"),
    ],
)
def test_the_cause_and_its_groups_are_named(name, groups, words):
    verdict = verdict_on(large(name))
    assert verdict.groups == groups
    assert words.lower() in verdict.summary.lower()


@pytest.mark.parametrize(
    ("name", "phi", "p"),
    [
        ("juveniles", ["I(new*(group=='2'))"], []),
        ("opposite", [], ["I(caught*(group=='1'))", "I(caught*(group=='2'))"]),
        ("yearlings", [], ["factor(pmin(tsm,2))"]),
    ],
)
def test_the_command_has_the_true_structure_and_runs(name, phi, p, tmp_path, run_json):
    path = tmp_path / "my study.inp"
    ucarepy.write(large(name, 2000), path)
    screening = run_json("gof", path, "--alpha", "0.002")
    command = screening["verdict"]["command"]
    assert "'" not in "".join(command.split('"')[::2])  # Windows has only double quotes.
    model = run_json(*shlex.split(command)[1:])["models"][0]["model"]
    frame = {"1", "group", "time", "group*time"}  # The fits choose among these.
    formulas = re.fullmatch(r"phi\(~(\S+)\) p\(~(\S+)\)", model).groups()
    assert [[term for term in each.split("+") if term not in frame] for each in formulas] == [phi, p]


@pytest.mark.parametrize("from_python", [False, True])
def test_the_command_keeps_the_intervals(from_python, tmp_path, run_json):
    """With a survival for each interval, that per unit of time is a root of the one over the interval."""
    path, intervals = tmp_path / "study.inp", [1, 2, 0.5, 3, 1]
    ucarepy.write(ucarepy.simulate(ucarepy.Design(occasions=6, phi=0.6)), path)
    if from_python:
        command = verdict_on(ucarepy.read(path, intervals=intervals)).command
    else:
        screening = run_json("gof", path, "--alpha", "0.002", "--intervals", "1,2,0.5,3,1")
        command = screening["verdict"]["command"]
    advised, whole = (
        [row["estimate"] for row in fitted["models"][0]["estimates"] if row["parameter"] == "phi"][:4]
        for fitted in (
            run_json(*shlex.split(command)[1:]),
            run_json("fit", path, "--phi", "~time", "--p", "~time"),
        )
    )
    assert np.power(advised, intervals[:4]) == pytest.approx(whole, abs=1e-3)


def test_heterogeneity_in_one_group_is_advised_for_that_group(tmp_path, run_json):
    path, even = tmp_path / "study.inp", ucarepy.Design(occasions=8, phi=0.85)
    ucarepy.write(ucarepy.simulate([even, replace(even, sigma=1.5)]), path)
    command = run_json("gof", path, "--alpha", "0.002")["verdict"]["command"]
    estimates = run_json(*shlex.split(command)[1:])["models"][0]["estimates"]
    sigma = {row["group"]: row["estimate"] for row in estimates if row["parameter"] == "sigma"}
    assert sigma == pytest.approx({"1": 0, "2": 1.5}, abs=0.5)


def test_a_small_long_study_is_advised_few_parameters():
    histories = ucarepy.simulate([ucarepy.Design(occasions=36, animals=35, p=0.2)] * 2)
    words = shlex.split(verdict_on(histories).command)
    assert "time" not in words[words.index("--phi") + 1] + words[words.index("--p") + 1]


def test_a_column_with_the_cause_in_one_level_is_named():
    verdict = verdict_on(
        animals(*(replace(design, animals=1500) for design in ucarepy.scenario("juveniles")))
    )
    assert verdict.explained_by == ("kind",)
    assert (
        "loss after marking is found where kind is k2. For survival in each, add --by kind."
        in verdict.summary
    )


def test_heterogeneity_from_mixing_two_kinds_is_put_down_to_their_column():
    verdict = verdict_on(animals(ucarepy.Design(animals=600, p=0.3), ucarepy.Design(animals=600, p=0.75)))
    assert (verdict.heterogeneity, verdict.explained_by) == (True, ("kind",))
    assert '--p "~kind"' in verdict.command
    assert "--heterogeneity" not in verdict.command


def test_a_column_among_ten_needs_a_tenth_of_the_p():
    frame = animals(ucarepy.Design(animals=3000, transients=0.5), ucarepy.Design(animals=100))[["ch", "kind"]]
    rng = np.random.default_rng(1)
    crowded = frame.assign(**{f"noise_{name}": rng.choice(["x", "y"], len(frame)) for name in "abcdefghi"})

    def named(table, levels):
        histories = ucarepy.read(table)
        return ["kind" in ucarepy.gof(histories, alpha=alpha).verdict.explained_by for alpha in levels]

    levels = 10.0 ** -np.arange(2, 14)
    alone = named(frame, levels / 10)
    assert set(alone) == {True, False}
    assert named(crowded, levels) == alone


def test_a_count_of_captures_explains_nothing():
    frame = animals(ucarepy.Design(animals=1000, sigma=1.2))
    verdict = verdict_on(ucarepy.read(frame.assign(times=frame.ch.str.count("1"))))
    assert (verdict.heterogeneity, verdict.explained_by) == (True, ())


def test_misfit_from_one_occasion_is_said():
    frame = animals(ucarepy.Design(animals=3000, occasions=8))
    doomed = frame.ch.str.startswith("0001") & (frame.index % 4 > 0)
    frame.loc[doomed, "ch"] = "00010000"
    assert "occasion 4 alone" in ucarepy.gof(frame[["ch"]]).verdict.summary


def test_split_histories_get_no_verdict(run_json):
    verdict = run_json("gof", FIXTURES / "histories.inp", "--split-captures")["verdict"]
    assert verdict["summary"].startswith("No verdict: every history ends at its first recapture")
    assert {verdict[key] for key in ("heterogeneity", "trap_response", "c_hat", "command")} == {None}


@pytest.mark.parametrize(("every", "are_shared"), [(1, True), (2, False)])
def test_dots_leave_the_verdict_to_the_fits_unless_the_whole_group_shares_them(every, are_shared):
    frame = animals(ucarepy.Design(animals=600, occasions=7))[["ch"]]
    frame.loc[::every, "ch"] = frame.ch.str[:3] + "." + frame.ch.str[4:]
    verdict = ucarepy.gof(frame[frame.ch.str.contains("1")]).verdict
    assert ("rests on fitted models alone" in verdict.summary) != are_shared
    assert verdict.command.endswith("--gof") != are_shared
    assert not verdict.departure


@settings(max_examples=8)
@given(st.sampled_from([2, 3, 12]), st.sampled_from(["sigma", "trap", "transients"]), st.integers(0, 99))
def test_renaming_or_reordering_groups_changes_nothing(count, cause, seed):
    plain = ucarepy.Design(animals=200, occasions=7)
    frame = ucarepy.simulate([replace(plain, **{cause: 0.7}), *[plain] * (count - 1)], seed=seed).to_frame()
    rng = np.random.default_rng(seed)
    names = dict(zip(frame.group.unique(), (f"g{g}" for g in rng.permutation(count)), strict=True))
    shuffled = frame.assign(group=frame.group.map(names).astype(str)).sample(frac=1, random_state=rng)
    a, b = (ucarepy.gof(each).verdict for each in (frame, shuffled))
    assert (causes_in(a), a.trap_response, a.either) == (causes_in(b), b.trap_response, b.either)
    assert a.overdispersion == b.overdispersion
    assert {c: {names[g] for g in each} for c, each in a.groups.items()} == {
        c: set(each) for c, each in b.groups.items()
    }


def test_the_names_of_the_groups_do_not_change_c_hat():
    plain = ucarepy.Design(animals=200, occasions=7, pairs=True)
    frame = ucarepy.simulate([replace(plain, sigma=0.7), plain]).to_frame()
    a, b = (
        verdict_on(frame.assign(group=frame.group.astype(str).map(names)).sort_values("group"))
        for names in ({"1": "a", "2": "b"}, {"1": "b", "2": "a"})
    )
    assert a.c_hat == pytest.approx(
        b.c_hat, abs=1e-3
    )  # It is drawn from a fit, which stops near the maximum.


def test_the_easily_caught_being_marked_first_is_not_called_age():
    histories = ucarepy.simulate(ucarepy.Design(closed=True, animals=5000, p=0.3, sigma=1.2))
    result = ucarepy.gof(histories, alpha=0.002)
    assert result.test("age.capture").z > 4
    assert (result.verdict.heterogeneity, result.verdict.age_capture) == (True, None)
    assert "marked first" in result.verdict.summary
