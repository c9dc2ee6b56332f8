"""A formula that is another model in RMark gets a warning, and one that is the same model gets none."""

import pandas as pd
import pytest

import ucarepy
from tests.studies import FIXTURES

STUDY = ucarepy.read(FIXTURES / "histories.inp").select_occasions("1-6").pool_groups()
UNEVEN = [1, 1, 2, 1, 1]
"""RMark calls these occasions 1, 2, 3, 5, 6 and 7."""


def study(intervals=None):
    frame = STUDY.to_frame()
    return ucarepy.read(frame.ch, freq=frame.freq, intervals=intervals)


def is_warned(result, words="RMark"):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("formula", "differs"),
    [
        ("~I(time==5)", True),
        ("~I(time==4)", True),
        ("~I(time %in% c(2,6))", True),
        ("~I(cohort==5)", True),
        ("~I(time==3)", False),
        ("~time", False),
        ("~cohort", False),
        ("~relevel(time,'5')", False),
        ("~I(Time>2)", False),
        ("~as.numeric(time)", False),
    ],
)
def test_labels_of_time(formula, differs):
    assert is_warned(ucarepy.fit(study(UNEVEN), p=formula)) == differs
    assert not is_warned(ucarepy.fit(study(), p=formula))


def test_occasions_left_out_keep_rmarks_labels():
    assert not is_warned(ucarepy.fit(study().drop_occasions([1, 3]), p="~I(time==5)"))


@pytest.mark.parametrize(
    ("model", "intervals", "differs"),
    [
        ({"pent": "~rain"}, None, True),
        ({"pent": "~unfinished"}, None, True),
        ({"pent": "~I(time==3)"}, None, True),
        ({"pent": "~Time"}, UNEVEN, True),
        ({"pent": "~Time"}, None, False),
        ({"pent": "~trend"}, None, False),
        ({"pent": "~time"}, UNEVEN, False),
        ({"phi": "~rain", "p": "~rain", "pent": "~1"}, None, False),
    ],
)
def test_dates_of_entries(model, intervals, differs):
    covariates = {"rain": [0, 0, 0, 1, 0, 0], "unfinished": [1, 3, 2, 5, 4, None], "trend": range(6)}
    assert is_warned(ucarepy.abundance(study(intervals), covariates=covariates, **model)) == differs


@pytest.mark.parametrize(
    ("analyse", "name"),
    [
        (ucarepy.fit, "age"),
        (ucarepy.fit, "cohort"),
        (ucarepy.fit, "new"),
        (ucarepy.abundance, "time"),
        (ucarepy.closed, "c"),
    ],
)
def test_a_column_of_groups_that_takes_a_built_in_name(analyse, name):
    frame = STUDY.to_frame()[["ch", "freq"]]
    histories = ucarepy.read(pd.concat(frame.assign(**{name: level}) for level in "ab"), by=name)
    assert is_warned(analyse(histories, p=f"~{name}"), f"design.{name}")
    assert not is_warned(analyse(histories, p=f"~group+design.{name}"))
