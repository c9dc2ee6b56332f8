"""The animals' covariates and dots are kept and written back; numbers are read rightly or refused."""

import pickle
import warnings

import pandas as pd
import pytest

import ucarepy
from tests.studies import study, triples

TABLE = """ring;2001;2002;2003;sex;Site;mass
007;1;.;1;f;"Nord / haut";7,5
008;1;0;1;f;Sud;-8
009;1;0;1;m;Sud;
010;0;1;A;m;=x;9,25
"""


def rows(histories, *names):
    frame = histories.to_frame(covariates=True)
    return sorted(frame[["ch", "freq", *names]].astype(object).fillna(-1).to_numpy().tolist())


@pytest.mark.parametrize("kind", ["inp", "headed", "rmark", "wide"])
@pytest.mark.parametrize("by", [None, "sex", ["sex", "Site"]], ids=str)
def test_round_trip(file, tmp_path, kind, by):
    original = ucarepy.read(file(TABLE), by=by)
    with warnings.catch_warnings(action="ignore"):
        ucarepy.write(original, tmp_path / "out", format=kind)
    copy = ucarepy.read(tmp_path / "out")
    assert rows(copy, "group", *original.covariates) == rows(original, "group", *original.covariates)
    assert rows(copy, "mass") == [["01A", 1, 9.25], ["1.1", 1, 7.5], ["101", 1, -8], ["101", 1, -1]]
    assert "007" in (tmp_path / "out").read_text()


def test_covariates_follow_their_animals_through_transforms(file):
    histories = pickle.loads(pickle.dumps(ucarepy.read(file(TABLE), by="sex").collapse_states().reverse()))
    assert rows(histories.select_groups(["f"]), "mass") == [["1.1", 1, 7.5], ["101", 1, -8]]
    assert rows(histories.select_groups(["m"]).suppress_first(), "mass") == [["001", 1, -1], ["010", 1, 9.25]]
    assert rows(histories.select_groups(["m"]).drop_occasions([1]).split_captures(), "mass") == [
        ["01", 1, -1],
        ["10", 1, 9.25],
    ]
    assert triples(histories.gather_occasions(["1-2"]).pool_groups()) == [("10", 1, "1"), ("11", 3, "1")]


def test_tests_do_not_see_covariates(file):
    with_covariates = ucarepy.read(file("101 1 7.5;\n101 1 8.5;\n111 1 1.5;"))
    assert ucarepy.gof(with_covariates).tests == ucarepy.gof(study({"101": 2, "111": 1})).tests
    assert (with_covariates.covariates, with_covariates.drop_covariates().covariates) == (("cov1",), ())


def test_names_settle_how_many_columns_are_counts(file):
    path = file("1100 1 0 3;\n0110 0 1 5;\n1000 2 0 3;")
    named = ucarepy.read(path, covariate_names="age")
    assert (named.animals, named.groups, named.origin.warnings) == (4, ("1", "2"), ())
    assert triples(ucarepy.read(path, groups="f,m", covariate_names="age", by="age"))[0] == ("0110", 1, "m/5")
    with pytest.raises(ucarepy.InputError, match="does not fit 2 groups and 2 covariates"):
        ucarepy.read(path, groups=2, covariate_names="a,b")


def test_a_time_varying_covariate_is_renumbered_with_the_occasions(run, file):
    options = ["--covariate-names", "m1,m2,m3", "--drop-occasions", "1", "--to", "rmark"]
    assert run("convert", file("111 1 5 6 7;"), *options).stdout == "ch\tfreq\tm1\tm2\n11\t1\t6\t7\n"


def test_the_headed_format_has_one_column_of_counts_and_only_digits(run, file):
    heading, _, *lines = run("convert", file(TABLE), "--by", "sex", "--to", "headed").stdout.splitlines()
    assert heading == "H: S: $COV:sex $COV:ring $COV:site COV:mass"
    assert "012 1 m 010 _x 9.25" in lines
    assert {len(line.split()) for line in lines} == {6}


def values(*cells):
    frame = pd.DataFrame({"ch": ["11"] * len(cells), "x": cells})
    return sorted(ucarepy.read(frame).to_frame(covariates=True).x)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (("980.25", "1,210.5"), [980.25, 1210.5]),
        (("980,25", "1.210,5"), [980.25, 1210.5]),
        (("1,210", "1,210,000"), [1210, 1210000]),
        (("1,210", "0,5"), [0.5, 1.21]),
        (("1 210", "1'300"), [1210, 1300]),
        (("1.210", "1.430", "2"), [1.21, 1.43, 2]),
        (("12%", "8.5 %"), [8.5, 12]),
        (("1Y", "2Y"), ["1Y", "2Y"]),
    ],
)
def test_numbers_as_people_write_them(cells, numbers):
    assert values(*cells) == numbers


@pytest.mark.parametrize(
    "cells",
    [
        ("980", "1,210"),
        ("980", "1.210"),
        ("0.3", "12%"),
        ("1", "2", "x"),
        ("5", "12 mm"),
        ("1.5", "2.5", "1,5"),
        ("Wet", "wet"),
    ],
)
def test_a_doubtful_cell_is_named(cells):
    with pytest.raises(ucarepy.InputError, match=f"line {len(cells)}: .*'{cells[-1]}'"):
        values(*cells)


def test_a_doubtful_occasion_covariate_is_refused_only_if_used(file):
    table = file('rain,sun\n980,1\n"1,210",3\n760,2\n', "weather.csv")
    histories = study({"111": 5, "101": 3, "100": 4})
    assert ucarepy.fit(histories, phi="~sun", covariates=table).models[0].npar == 3
    with pytest.raises(
        ucarepy.InputError, match=r"weather.csv, line 3: '1,210' under rain may be 1210 or 1.21"
    ):
        ucarepy.fit(histories, phi="~rain", covariates=table)
