import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.studies import triples


def by_date(file, dates, period="month", **options):
    text = "ring;date\n" + "".join(f"a;{date}\n" for date in dates)
    return ucarepy.read(file(text), id="ring", date="date", period=period, **options)


def test_gaps_repeats_and_missing_ids(file):
    text = "Captures\nid,year,site,sex\na,2001,north,f\na,2004,south,f\n"
    text += "a,2004,south,f\n,2002,north,m\nb,2002,north,m\n"
    histories = ucarepy.read(file(text), id="id", occasion="year", state="site", by="sex")
    assert triples(histories) == [("0100", 1, "m"), ("1002", 1, "f")]
    assert (histories.occasions, histories.states) == (("2001", "2002", "2003", "2004"), ("north", "south"))
    warnings = " ".join(histories.origin.warnings)
    assert "1 row with no id" in warnings
    assert "1 repeat capture" in warnings


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-01-25", "2020-03-04"),
        ("2020/1/25 08:30", "2020-03-04T10:00:00Z"),
        ("25.01.2020", "4.3.2020"),
        ("1/25/2020", "3/4/2020 9:05 PM"),
        ("25 January 2020", "Mar 4th, 2020"),
        ("25-Jan-20", "4-MAR-20"),
        ("20200125", "20200304"),
        ("43855", "43894"),
    ],
)
def test_spellings_of_dates(file, dates):
    histories = by_date(file, dates)
    assert (histories.occasions, triples(histories)) == (("2020-01", "2020-02", "2020-03"), [("101", 1, "1")])


def test_ambiguous_dates_are_refused_only_where_it_matters(file):
    dates = ["03/04/2020", "03/06/2021"]
    with pytest.raises(ucarepy.InputError, match=r"line 2: .*03/04/2020.*--date-order"):
        by_date(file, dates)
    assert by_date(file, dates, date_order="mdy").occasions[0] == "2020-03"
    assert by_date(file, dates, "year").occasions == ("2020", "2021")


def test_weeks_start_on_monday(file):
    assert by_date(file, ["2021-01-03", "2021-01-04"], "week").occasions == ("2020-W53", "2021-W01")


def test_a_mistyped_year_is_named(file):
    with pytest.raises(ucarepy.InputError, match="line 4: '0202-05-01' stretches"):
        by_date(file, ["2020-05-01", "2021-05-01", "0202-05-01"], "year")
    assert (
        "line 4 mistyped"
        in by_date(file, ["2020-05-01", "2021-05-01", "2120-05-01"], "year").origin.warnings[0]
    )
    with pytest.raises(ucarepy.InputError, match="line 3: '2020-02-30' is not a date"):
        by_date(file, ["2020-02-20", "2020-02-30"])


LONG = {"id": "id", "occasion": "t"}


def test_marks_for_no_id_are_not_animals(file):
    histories = ucarepy.read(file("id,t\na,1\na,3\n.,1\n.,2\n?,2\n-,3\nNA,3\nunmarked,1\n"), **LONG)
    assert (triples(histories), histories.origin.warnings[0]) == (
        [("101", 1, "1")],
        "Dropped 6 rows with no id. See lines 4, 5, 6, 7, 8 and 9.",
    )


def test_ids_that_a_spreadsheet_has_rounded_are_refused(file):
    with pytest.raises(ucarepy.InputError, match=r"line 2: .*a spreadsheet has rounded"):
        ucarepy.read(file("id,t\n9.85121E+14,1\n9.85121E+14,2\n"), **LONG)


@pytest.mark.parametrize("heading", ["detected", "obs_flag"])
def test_rows_of_misses_need_seen(file, heading):
    path = file(f"id,t,{heading}\na,1,1\na,2,NA\na,3,2\nb,1,0\nb,2,yes\nb,3,no\nc,1,0\nc,2,0\nc,3,0\n")
    with pytest.raises(ucarepy.InputError, match=f"--seen {heading}"):
        ucarepy.read(path, **LONG)
    assert triples(ucarepy.read(path, seen=heading, **LONG)) == [("010", 1, "1"), ("1.1", 1, "1")]
    assert triples(ucarepy.read(path, seen="none", **LONG)) == [("111", 3, "1")]


def test_a_state_of_0_can_mean_not_seen(file):
    histories = ucarepy.read(file("id,t,s\na,1,N\na,2,0\na,3,B\n"), state="s", seen="s", **LONG)
    assert (triples(histories), histories.states) == ([("N0B", 1, "1")], ("B", "N"))


def test_deaths_are_losses(file):
    text = "id,t,dead\na,1,\na,2,y\nb,1,n\nb,3,n\n"
    assert triples(ucarepy.read(file(text), dead="dead", **LONG)) == [("101", 1, "1"), ("110", -1, "1")]
    assert "--dead dead" in ucarepy.read(file(text), **LONG).origin.warnings[0]
    with pytest.raises(ucarepy.InputError, match="line 6: 'a' is caught after it was marked dead"):
        ucarepy.read(file(text + "a,3,n\n"), dead="dead", **LONG)


def test_where_comes_before_every_other_check(file):
    path = file("id,t,species,site\na,1,chub,1\na,2,chub,2\nb,2,chub,3\na,junk,dace,1\n")
    for where in (["species=chub", "site=1", "site=2"], {"species": "Chub", "site": [1, 2.0]}):
        assert triples(ucarepy.read(path, where=where, **LONG)) == [("11", 1, "1")]
    with pytest.raises(ucarepy.InputError, match=r"no row has 'pike'.*'chub' or 'dace'"):
        ucarepy.read(path, where="species=pike", **LONG)


@pytest.mark.parametrize("columns", ["year,month,day", "day,month,year", ["year", "month", "day"]], ids=str)
def test_a_date_in_several_columns(file, columns):
    path = file("id,day,month,year\na,3,4,2020\na,5,Apr,2021\nb,4,3,2020\n")
    histories = ucarepy.read(path, id="id", date=columns, period="survey")
    assert (histories.occasions, triples(histories)) == (
        ("2020-03-04", "2020-04-03", "2021-04-05"),
        [("011", 1, "1"), ("100", 1, "1")],
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# Captures\n# by us, in May\nS a 1\n# moved the traps\nS a 3\nS b 2\n", {"id": 2, "occasion": 3}),
        ("# Captures\n# id t\na 1\na 3\nb 2\n", LONG),
        ("#,id,t\n1,a,1\n2,a,3\n#3,c,1\n4,b,2\n", LONG),
        ("id,t\n#1,1\n#1,3\n#2,2\n", LONG),
    ],
    ids=["comments", "a commented header", "a heading of #", "ids with #"],
)
def test_lines_that_start_with_a_hash(file, text, options):
    assert triples(ucarepy.read(file(text), **options)) == [("010", 1, "1"), ("101", 1, "1")]


@pytest.mark.parametrize("prefix", ["Bird", "Mésange", "x" * 70])
def test_very_many_ids_give_the_same_histories_in_any_order(prefix):
    number = np.arange(60_000)
    ids = pd.Series(number).map(f"{prefix}{{}}".format)
    rows = pd.concat([pd.DataFrame({"id": ids[number % step == 0], "t": step}) for step in (1, 2, 3)])
    frame = ucarepy.read(rows.sample(frac=1, random_state=1), id="id", occasion="t").to_frame()
    assert dict(zip(frame.ch, frame.freq, strict=True)) == {
        "100": 20_000,
        "110": 20_000,
        "101": 10_000,
        "111": 10_000,
    }
