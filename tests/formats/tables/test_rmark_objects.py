"""RMark's processed data are read with what they store. files/r/make.R has the values expected here."""

from functools import cache
from pathlib import Path

import pytest

import ucarepy

FILES = Path(__file__).parent.parent / "files" / "r"
GROUPS = ("pup/m", "grown/m", "pup/f", "grown/f")
BY_AGE = {"phi": "~I(Age>=2)", "p": "~1"}


@cache
def read(name, **options):
    return ucarepy.read(FILES / "rmark_studies.rds", sheet=name, **options)


def m2logl(histories, **options):
    return ucarepy.fit(histories, **BY_AGE, **options).models[0].m2logl


def said(result, words):
    return any(words in warning for warning in result.warnings)


def test_groups_and_intervals_are_applied_unless_given():
    stored = ucarepy.read(FILES / "rmark.rds")
    assert (stored.groups, stored.times, stored.origin.warnings) == (("f", "m"), (1, 2, 4, 4.5), ())
    given = ucarepy.read(FILES / "rmark.rds", by="mass", intervals=[3, 1, 1])
    assert (given.groups, given.times) == (("2", "4", "6", "8", "10"), (1, 4, 5, 6))


def test_groups_keep_rmarks_order_and_its_numbering_is_no_covariate():
    assert (read("aged").groups, read("aged").covariates) == (GROUPS, ())
    frame = read("aged").to_frame()
    assert dict(frame[frame.ch == "1000"][["group", "freq"]].to_numpy()) == dict(
        zip(GROUPS, [60, 20, 60, 20], strict=True)
    )
    assert read("aged", by="sex").covariates == ("stage",)
    assert read("aged", by="group").groups == ("1", "2", "3", "4")


@pytest.mark.parametrize(
    ("path", "sheet"),
    [
        ("fit", None),
        ("fits", None),
        ("studies", "fit"),
        ("studies", "fit$data$data"),
        ("studies", "aged$data"),
    ],
)
def test_a_fitted_model_is_read_as_its_processed_data(path, sheet):
    histories = ucarepy.read(FILES / f"rmark_{path}.rds", sheet=sheet)
    assert (histories.groups, m2logl(histories)) == (GROUPS, m2logl(read("aged")))


@pytest.mark.parametrize(
    ("options", "step", "ages"),
    [
        ({}, lambda h: h, [0, 2, 0, 2]),
        ({"by": "stage"}, lambda h: h, {"pup": 0, "grown": 2}),
        ({"by": "sex", "where": "stage=grown"}, lambda h: h, 2),
        ({}, lambda h: h.select_groups(["grown/m", "pup/f"]), [2, 0]),
        ({}, lambda h: h.pool_groups(["grown/m", "grown/f"]), [0, 2, 0]),
        ({}, lambda h: h.drop_occasions([1]), [0, 2, 0, 2]),
    ],
)
def test_initial_ages_follow_their_animals(options, step, ages):
    histories = step(read("aged", **options))
    result = ucarepy.fit(histories, **BY_AGE)
    assert result.models[0].m2logl == pytest.approx(m2logl(histories, initial_ages=ages))
    assert abs(result.models[0].m2logl - m2logl(histories, initial_ages=0)) > 0.1
    assert not said(result, "initial")


@pytest.mark.parametrize("mixed", [lambda: read("aged", by="sex"), lambda: read("aged").pool_groups()])
def test_mixed_ages_are_warned_of_where_they_matter_until_given(mixed):
    assert said(ucarepy.fit(mixed(), **BY_AGE), "--initial-ages")
    assert not said(ucarepy.fit(mixed(), **BY_AGE, initial_ages=0), "initial")
    assert not said(ucarepy.fit(mixed(), phi="~tsm"), "initial")


def test_abundance_uses_the_ages_and_reversed_time_does_not():
    found = ucarepy.abundance(read("aged"), **BY_AGE, transients=True)
    assert found.models[0].m2logl == pytest.approx(
        m2logl(read("aged"), initial_ages=[0, 2, 0, 2], transients=True)
    )
    assert m2logl(read("aged").reverse()) == pytest.approx(m2logl(read("aged").reverse(), initial_ages=0))


def test_ages_in_another_unit_are_converted_with_a_warning():
    result = ucarepy.fit(read("in_months"), **BY_AGE)
    assert result.models[0].m2logl == pytest.approx(m2logl(read("in_months"), initial_ages=[0, 2]))
    assert said(result, "age.unit is 12")


def test_recoveries_take_age_0_for_young():
    stored, named = (ucarepy.gof(read("Brownie"), only="cjs", young=young) for young in (None, "pup"))
    assert stored.tests == named.tests != ucarepy.gof(read("Brownie"), only="cjs", young="none").tests


def test_writing_says_that_the_ages_are_lost(tmp_path):
    with pytest.warns(UserWarning, match="cannot hold") as caught:
        ucarepy.write(read("aged", by="stage").drop_covariates(), tmp_path / "out.inp")
    assert any("grown=2,pup=0" in str(each.message) for each in caught)


def test_begin_time_labels_the_occasions_unless_they_would_pass_for_positions():
    assert read("dated").occasions == ("2001", "2002", "2004", "2005")
    assert read("from_zero").occasions == ("1", "2", "3", "4")
    assert said(ucarepy.fit(read("from_zero"), p="~I(time==2)"), "as 0, 1, 2 and 3")


def test_what_cannot_be_applied_is_warned_of():
    assert said(read("staggered").origin, "begin.time")
    assert said(read("misfit").origin, "--intervals")
    assert not read("misfit", intervals=(1, 2, 1)).origin.warnings


@pytest.mark.parametrize(
    ("model", "data_type", "times"),
    [
        ("POPAN", "live", (1, 2, 3, 4)),
        ("Multistrata", "live", (1, 2, 3, 4)),
        ("Huggins", "live", (1, 2, 3, 4)),
        ("RDHuggins", "live", (1, 1, 2, 2)),
        ("Recovery", "recoveries", (1, 2, 4)),
        ("Brownie", "recoveries", (1, 2, 3)),
        ("Burnham", "joint", (1, 2, 3)),
    ],
)
def test_the_model_says_what_the_data_are(model, data_type, times):
    assert (read(model).data_type, read(model).times) == (data_type, times)


def test_the_last_interval_of_recoveries_is_kept():
    stored, given = (ucarepy.fit(read("Recovery", intervals=each), phi="~1") for each in (None, (1, 2, 3)))
    assert stored.models[0].m2logl == pytest.approx(given.models[0].m2logl)


def test_a_data_type_that_is_given_wins():
    assert read("Burnham", data_type="live-dead").data_type == "live"
    assert read("HidMarkov", data_type="live").animals == 5


@pytest.mark.parametrize(
    "model", ["Occupancy", "RDOccupEG", "Known", "Nest", "Barker", "RDBarkHug", "PoissonMR", "HidMarkov"]
)
def test_other_models_are_refused_by_name(model):
    with pytest.raises(ucarepy.InputError, match=f"RMark's model '{model}'"):
        read(model)


def test_data_with_added_occasions_are_refused():
    with pytest.raises(ucarepy.InputError, match="reverse = TRUE"):
        read("reversed")
