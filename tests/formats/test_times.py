"""Occasions keep their times, from the file to the fit."""

import numpy as np
import pytest

import ucarepy
from tests.studies import study


def timing(histories):
    return np.abs(np.diff(histories.times)).tolist(), histories.time_unit


@pytest.mark.parametrize(
    ("labels", "intervals", "unit"),
    [
        ("2001,2002,2005", [1, 3], "year"),
        ("X2001,X2003,X2005", [2, 2], "year"),
        ("2001-02,2002-03,2004-05", [1, 2], "year"),
        ("2020-11,2020-12,2021-06", [1, 6], "month"),
        ("Nov 2020,Dec 2020,Jun 2021", [1, 6], "month"),
        ("Nov,Dec,Jun", [1, 6], "month"),
        ("2020-W52,2020-W53,2021-W02", [1, 2], "week"),
        ("2020-02-28,2020-03-01,2020-03-11", [2, 10], "day"),
        ("28/02/2020,01/03/2020,11/03/2020", [2, 10], "day"),
        ("t1,t2,t4", [1, 2], "occasion"),
        ("10,20,30", [1, 1], "occasion"),
    ],
)
def test_headings_give_times(file, labels, intervals, unit):
    assert timing(ucarepy.read(file(f"id,{labels}\na,1,0,1\nb,0,1,1\n"))) == (intervals, unit)


@pytest.mark.parametrize(
    ("labels", "advice"),
    [
        ("01/02/2020,01/03/2020,01/05/2020", "--date-order"),
        ("101,102,201", "--intervals"),
        ("2001_1,2001_2,2002_1", "--intervals 0,1"),
    ],
)
def test_headings_that_leave_a_doubt_give_a_warning_and_no_times(file, labels, advice):
    histories = ucarepy.read(file(f"id,{labels}\na,1,0,1\nb,0,1,1\n"))
    assert (timing(histories), advice in histories.origin.warnings[0]) == (([1, 1], "occasion"), True)


def test_transforms_keep_the_times():
    histories = ucarepy.read(["110101", "011001"], intervals=[1, 2, 4, 8, 16])
    assert timing(histories.drop_occasions([3]))[0] == [1, 6, 8, 16]
    assert timing(histories.drop_empty_occasions())[0] == [1, 2, 4, 24]
    assert timing(histories.reverse().suppress_first())[0] == [16, 8, 4, 2, 1]
    assert timing(histories.gather_occasions(["1-2", "4-5"]))[0] == [2.5, 8, 20]


def test_undated_occasions_that_are_gathered_take_no_time():
    assert timing(study({"110101": 1}).gather_occasions(["1-3", "4-6"])) == ([1], "occasion")
    assert timing(study({"110101": 1}).drop_occasions([2])) == ([2, 1, 1, 1], "occasion")


@pytest.mark.parametrize("kind", ["inp", "headed", "wide", "rmark"])
def test_converting_keeps_the_times_or_says_how_to(run, run_json, file, kind):
    converted = run("convert", file("1101 3;"), "--intervals", "1,0.5,6", "--to", kind)
    options = converted.stderr.partition("read it with ")[2].rstrip(".\n").split()
    assert bool(options) == (kind in ("wide", "rmark"))
    assert run_json("inspect", file(converted.stdout), *options)["data"]["intervals"] == [1, 0.5, 6]


def test_intervals_are_the_files_or_those_that_the_transforms_leave(run_json, file):
    def intervals(*options):
        return run_json("inspect", file("1111 3;"), *options)["data"]["intervals"]

    assert intervals("--intervals", "1,2,4", "--drop-occasions", 2) == [3, 4]
    assert intervals("--intervals", "5,7", "--drop-occasions", 2) == [5, 7]
    assert intervals("--intervals", "1,2,4", "--reverse") == [4, 2, 1]


@pytest.mark.parametrize(
    ("period", "unit", "length"), [("month", "month", 48), ("survey", "day", 1461), ("day", "day", 1461)]
)
def test_survival_is_per_unit_of_time(run, run_json, file, period, unit, length):
    # Everyone alive is seen, and half survive each four years.
    days = ["2001-06-01", "2005-06-01", "2009-06-01"]
    rows = [f"{i},{day}" for i in range(80) for day in days[: 1 + (i < 40) + (i < 20)]]
    options = [
        file("\n".join(["id,date", *rows])),
        "--id",
        "id",
        "--date",
        "date",
        "--period",
        period,
        "--drop-empty-occasions",
        "--phi",
        "~1",
    ]
    assert run_json("fit", *options)["models"][0]["estimates"][0]["estimate"] ** length == pytest.approx(
        0.5, abs=1e-4
    )
    report = run("fit", *options)
    assert (
        f"Survival is per {unit}" in report.stdout,
        "kept" in report.stderr,
        "mistyped" in report.stderr,
    ) == (True, False, False)
