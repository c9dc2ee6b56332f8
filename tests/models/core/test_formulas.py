"""Formulas mean what they mean in R, or are refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.studies import request_for
from ucarepy.data.histories import labels_of
from ucarepy.formats.covariates import read_covariates
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.model import open_layout

FROM_R = dict(
    block.split("\n", 1)
    for block in Path(__file__).with_name("model_matrices.txt").read_text().split("~")[1:]
)
WEATHER = {"rain.mm": [980, 1210, 760, 1430, None], "flood": ["wet", "dry", "dry", "wet", None]}
HISTORIES = ["11111", "01011", "00110", "00011"]


def matrix(formula):
    """For survival, by sex, cohort and interval."""
    frame = pd.DataFrame({"ch": HISTORIES * 2, "sex": list("ffffmmmm")})
    histories = ucarepy.read(frame, by="sex", intervals=[1, 1, 6, 1])
    request = request_for(
        formula, covariates=read_covariates(WEATHER, labels_of(histories)), initial_ages=(0, 1)
    )
    study = CJS().study(histories, request)
    own = study.predictor("phi", request.phi, open_layout(5)).formula
    places = open_layout(5).reading(("group", "cohort", "interval"), study.records).places()
    return own.matrix(own.columns_at(places, own.setting), len(places["group"]))[0]


@pytest.mark.parametrize("formula", FROM_R)
def test_the_design_matrix_is_that_of_r(formula):
    assert matrix(formula) == pytest.approx(np.loadtxt(FROM_R[formula].splitlines(), ndmin=2).T, abs=1e-8)


@pytest.mark.parametrize(
    ("released", "in_r"),
    [
        ("~C(Time)", "~factor(Time)"),
        ("~C(time, Treatment('3'))", "~relevel(time, '3')"),
        ("~{Time**2} + I(Time // 2) + I(Time % 2)", "~I(Time^2) + I(Time %/% 2) + I(Time %% 2)"),
        ("~(sex + Time)**2", "~sex*Time"),
        ("~np.log(Q('rain.mm')) + np.minimum(Time, 1)", "~log(rain.mm) + pmin(Time, 1)"),
        ("~center(Time) + standardize(Time)", "~I(Time - 11/4) + scale(Time)"),
        ("~bs(Time, df=1, degree=1)", "~I(Time/8)"),
    ],
)
def test_the_spellings_of_the_first_release_still_work(released, in_r):
    assert matrix(released) == pytest.approx(matrix(in_r))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~.", "'.' is not supported"),
        ("~offset(Time)", r"offset\(\) is not supported"),
        ("~(1|sex)", "--heterogeneity normal"),
        ("~I(time > 2)", "Time, Age and Cohort"),
        ("~I(time == 2003)", "no level 2003"),
        ("~I(time == c(2, 3))", "%in%"),
        ("~min(Age, 2)", "pmin"),
        ("~log(Time)", "not finite"),
        ("~cut(Age, c(0, 1, 9))", "outside the levels or breaks"),
        ("~I(Time > 1 && Age > 1)", "Write &"),
        ("~2*Time", "2 is no term"),
        ("~Time[1]", r"'\[' is not supported"),
        ("y ~ Time", "'~' is not supported"),
        ("~" + "(" * 900 + "Time" + ")" * 900, "too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_supported_is_refused_by_name(formula, message):
    with pytest.raises(ucarepy.InputError, match=message):
        matrix(formula)


@pytest.mark.parametrize("call", ["open('{}', 'w')", "np.save('{}', 1)", "I(__import__('os').mkdir('{}'))"])
def test_a_formula_runs_no_code(tmp_path, call):
    with pytest.raises(ucarepy.InputError, match="not supported"):
        matrix("~" + call.format(tmp_path / "made"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("~poly(Time,1/0)", "cannot be computed"),
        ("~poly(Time,0/0)", "cannot be computed"),
        ("~round(Time,1e91)", "cannot be computed"),
        ("~bs(Time,df=1/0)", "cannot be computed"),
        ("~cut(Time,2,c())", "cannot be computed"),
        ("~bs(Time,1,degree=-1e91)", "negative"),
        ("~cc(Time*(0/0),3)", "not finite"),
        ("~ifelse(Time %in% c(1,2),1e308,0)", "too large"),
        ("~I(Time*1e200):I(Age*1e200)", "too large"),
        ("~I(Time*1e-320)", "too small"),
    ],
)
def test_numbers_beyond_floating_point_are_refused(formula, cause):
    with pytest.raises(ucarepy.InputError, match=cause):
        ucarepy.fit(HISTORIES, phi=formula)
