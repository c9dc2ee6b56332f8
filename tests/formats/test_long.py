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
