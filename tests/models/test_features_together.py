"""Places where two features meet, each pinned by hand arithmetic or by an identity."""

import re
import shlex
from math import log

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.simulators import arnason_schwarz
from tests.studies import request_for, study
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.segments.likelihood import OpenLikelihood

CHICKS = ucarepy.simulate(ucarepy.Design(occasions=8, animals=6000, phi_by_age=(0.3, 0.85), p=0.6))


def rates(result, parameter="phi"):
    return [row for row in result.models[0].estimates if row.parameter == parameter]


@pytest.mark.parametrize(
    "transform",
    [
        lambda study: study.select_occasions("4-8"),
        lambda study: study.drop_occasions([1]).drop_covariates(),
    ],
)
def test_chicks_marked_on_occasions_left_out_are_not_chicks_again(transform):
    young, old = rates(ucarepy.fit(transform(CHICKS), phi="~I(Age>=1)", initial_ages=0))
    assert (young.age, young.last_age, old.age) == (0, 0, 1)
    assert old.estimate == pytest.approx(0.85, abs=3 * old.se)
    assert young.estimate == pytest.approx(0.3, abs=3 * young.se)


def test_with_the_first_capture_erased_no_animal_is_new():
    result = ucarepy.fit(CHICKS.suppress_first(), phi="~I(Age>=1)+new", transients=True)
    assert [row.age for row in rates(result)] == [1]
    said = " ".join(result.warnings)
    assert "term I(Age >= 1) in phi" in said
    assert "term new in phi" in said
    assert "No animal can be a transient" in said


def test_cohorts_are_those_of_marking_by_hand():
    # Of those marked on 1 and seen on 2, 3 of 4 return; of those marked on 2, 1 of 4.
    counts = {"1111": 3, "1100": 1, "0111": 1, "0100": 3}
    result = ucarepy.fit(study(counts).select_occasions("2-3"), phi="~cohort")
    assert [row.cohort for row in rates(result)] == ["1", "2"]
    assert result.models[0].m2logl == pytest.approx(-4 * (3 * log(3 / 4) + log(1 / 4)), abs=1e-4)


def test_a_model_without_ages_is_that_of_the_histories_left():
    left = CHICKS.select_occasions("3-8")
    kept, plain = (ucarepy.fit(each, p="~time").models[0] for each in (left, ucarepy.read(left.to_frame())))
    assert (kept.m2logl, kept.deviance, kept.c_hat) == pytest.approx(
        (plain.m2logl, plain.deviance, plain.c_hat)
    )


def test_reversal_starts_the_ages_afresh():
    turned = CHICKS.select_occasions("1-6").reverse()
    one, other = (ucarepy.fit(each, phi="~tsm") for each in (turned, ucarepy.read(turned.to_frame())))
    assert one.models[0].m2logl == pytest.approx(other.models[0].m2logl)
    assert "age counts back" in " ".join(one.warnings)


def test_ages_are_said_to_be_guessed_if_the_intervals_leave_out_markings():
    result = ucarepy.fit(CHICKS.select_occasions("5-8"), phi="~tsm", intervals=[2, 2, 2])
    assert "Some ages are guessed" in " ".join(result.warnings)
    assert rates(result)[-1].age == 12  # Marked on 1, and at the start of the interval from 7.


def test_a_written_file_says_that_it_loses_the_markings(tmp_path):
    with pytest.warns(UserWarning, match="that 3 animals had been marked before"):
        ucarepy.write(study({"111": 3, "011": 2, "100": 4}).drop_occasions([1]), tmp_path / "out.inp")


@pytest.mark.parametrize("intervals", [None, [1, 1.2, 1, 0.9, 1, 1, 1]])
def test_the_candidate_age_classes_do_not_depend_on_the_initial_age(intervals):
    fits = (ucarepy.fit(CHICKS, initial_ages=age, intervals=intervals).models for age in (0, 3))
    from_0, from_3 = (sorted((each.npar, round(each.m2logl, 1)) for each in models) for models in fits)
    assert from_0 == from_3


def test_an_age_term_costs_a_step_for_each_class_and_interval():
    histories = ucarepy.simulate(ucarepy.Design(occasions=60, animals=300))
    fit = Fitter(CJS(), histories, Request()).fit(request_for("~factor(pmin(tsm,2))"))
    assert len(OpenLikelihood(fit.records, fit.model).blocks[0].steps) <= 3 * 60


def test_a_trend_within_a_primary_period_is_the_trend_over_its_occasions():
    closed = ucarepy.simulate(ucarepy.Design(closed=True, occasions=4, animals=300, p=(0.2, 0.3, 0.4, 0.5)))
    timeless = ucarepy.read(closed.to_frame(), intervals=[0, 0, 0])
    one, other = (ucarepy.closed(each, p="~Time").models[0] for each in (timeless, closed))
    assert (one.npar, one.m2logl) == (2, pytest.approx(other.m2logl))


def test_a_constant_covariate_is_reported_and_excuses_nothing():
    frame = ucarepy.simulate(ucarepy.Design(closed=True, occasions=6, animals=900, sigma=1.5)).to_frame()
    said = " ".join(ucarepy.closed(frame.assign(mass=3), p="~mass").warnings)
    assert "The term mass in p(~mass) adds nothing" in said
    assert "which the model has" not in said


@pytest.mark.parametrize("by_animal", [False, True])
def test_the_screening_and_the_fit_agree_on_c_hat_with_dots(by_animal):
    frame = ucarepy.simulate(ucarepy.Design(occasions=6, animals=900)).to_frame()
    frame = frame.loc[frame.index.repeat(frame.freq)].assign(freq=1)
    frame["ch"] = [ch if by_animal and i % 2 else f"{ch[:3]}.{ch[4:]}" for i, ch in enumerate(frame.ch)]
    screened = ucarepy.gof(frame, only="chat").c_hat.fletcher
    assert screened == pytest.approx(ucarepy.fit(frame, phi="~time", p="~time").models[0].c_hat, rel=1e-4)
    if not by_animal:  # An occasion on which nobody looked is as good as none.
        without = ucarepy.gof(ucarepy.read(frame).drop_occasions([4]), only="chat").c_hat.fletcher
        assert screened == pytest.approx(without, rel=1e-4)


def harvested():
    """Every animal caught in state 2 is removed. Survival is 0.75 in state 1 and 0.9 in state 2."""
    frame = arnason_schwarz(np.random.default_rng(1), animals=9000, states=2).to_frame()
    frame = frame[frame.ch.str.lstrip("0").str[0] == "1"]
    ends = [ch.find("2") + 1 or len(ch) for ch in frame.ch]
    cut = [ch[:end].ljust(len(ch), "0") for ch, end in zip(frame.ch, ends, strict=True)]
    return frame.assign(ch=cut, freq=np.where(["2" in ch for ch in cut], -frame.freq, frame.freq))


def test_a_state_in_which_all_are_harvested_is_not_death():
    result = ucarepy.fit(harvested(), phi="~1", p="~stratum")
    assert "add --terminal 2" in " ".join(result.warnings)
    assert "fixed at 0" not in " ".join(result.warnings)
    assert result.models[0].c_hat == pytest.approx(1, abs=0.5)  # Removal that ignores the state gives over 3.


def test_the_user_says_what_is_terminal():
    counts = {"100": 20, "110": 5, "111": 5, "120": -10}
    said = ucarepy.fit(study(counts), phi="~stratum", terminal="2")
    found = ucarepy.fit(study(counts | {"120": 10}), phi="~stratum")
    assert said.models[0].m2logl == pytest.approx(found.models[0].m2logl)
    assert [row.state for row in rates(said)] == [row.state for row in rates(found)] == ["1"]
    alive = ucarepy.fit(study(counts | {"120": 10}), phi="~stratum", terminal="none")
    assert [row.state for row in rates(alive)] == ["1", "2"]
    with pytest.raises(ucarepy.InputError, match="seen again after state '1'"):
        ucarepy.fit(study(counts), terminal="1")


def test_survival_has_its_unit_everywhere_and_the_way_to_a_better_one(run, run_json, file):
    dates = ["2021-05-01", "2022-05-01", "2023-05-01", "2024-04-30"]  # 365 days apart.
    frame = CHICKS.select_occasions("1-4").to_frame()
    path = file(pd.DataFrame(map(list, frame.ch), columns=dates).assign(freq=frame.freq).to_csv(index=False))
    for kind in ("table", "markdown", "latex", "html"):
        assert "Survival is per day" in run("fit", path, "--phi", "~1", "--format", kind).stdout
    assert ucarepy.fit(path, phi="~1").to_frame().unit.fillna("").tolist() == ["day", ""]
    daily = run_json("fit", path, "--phi", "~1")
    option = re.search(r"per year, read the file with (--intervals \S+)\.$", daily["warnings"][0])[1]
    assert option == "--intervals 1,1,1"
    yearly = run_json("fit", path, "--phi", "~1", *shlex.split(option))
    per_day, per_year = (each["models"][0]["estimates"][0]["estimate"] for each in (daily, yearly))
    assert per_year == pytest.approx(per_day**365, abs=1e-5)


def test_an_erased_marking_moves_with_the_occasions_gathered_before_it():
    # 1-2 takes no time, so the others come at 2, 3, 4 and 5. The animals marked on 4, at 3, are 1 at 4.
    left = study({"000111": 5, "000110": 4}).drop_occasions([4]).gather_occasions([["1", "2"]])
    assert [row.age for row in rates(ucarepy.fit(left, phi="~tsm"))] == [1]


def test_a_gathered_occasion_has_the_covariate_of_its_first_part():
    frame = pd.DataFrame({"ch": ["101", "100", "100", "110"], "mass1": [1, 1, 2, 2], "mass2": [7, 8, 9, 9]})
    result = ucarepy.fit(ucarepy.read(frame).gather_occasions([["1", "2"]]), phi="~mass")
    assert [row.covariates for row in rates(result)] == [{"mass": 1}, {"mass": 2}]


def test_a_factor_called_group_keeps_its_reference_level():
    frame = pd.DataFrame({"ch": ["110", "101", "100"] * 2, "group": list("aaabbb")})
    frame["group"] = pd.Categorical(frame.group, ["b", "a"])
    assert ucarepy.fit(frame, phi="~group").models[0].coefficients[1].parameter == "phi:group[T.a]"


def test_a_death_state_with_a_few_stray_releases_is_still_questioned():
    result = ucarepy.fit(study({"100": 20, "110": 5, "111": 5, "120": -30, "020": 3}), phi="~1")
    assert "If it is death, these estimates are wrong: add --terminal 2." in " ".join(result.warnings)


def test_cohorts_left_out_are_named_in_full_and_have_no_transients():
    result = ucarepy.fit(
        CHICKS.gather_occasions([["1", "2"]]).drop_occasions([1]), phi="~cohort", tau="~Cohort"
    )
    assert [row.cohort for row in rates(result)][:2] == ["1-2", "3"]
    assert [row.cohort for row in rates(result, "tau")] == list("34567")


def test_only_years_or_dates_order_the_rows_of_covariates_unasked():
    frame = CHICKS.select_occasions("1-4").to_frame()
    by_year = pd.DataFrame(map(list, frame.ch), columns=["2001", "2002", "2003", "2004"]).assign(
        freq=frame.freq
    )
    rain = [3, 1, 4, 1.5]
    with pytest.raises(ucarepy.InputError, match="no row is labelled 2001"):
        ucarepy.fit(by_year, p="~rain", covariates={"year": [2002, 2003, 2004, 2005], "rain": rain})
    plain, with_days, longer = (
        ucarepy.fit(data, p="~rain", covariates=table).models[0].m2logl
        for data, table in [
            (frame, {"rain": rain}),
            (frame, {"rain": rain, "day": [3, 4, 1, 2]}),
            (by_year, {"rain": [9, *rain], "year": range(2000, 2005)}),
        ]
    )
    assert with_days == pytest.approx(plain) == longer
