"""Which occasion a date on a boundary falls in, and the time that an occasion stands at."""

import numpy as np
import pytest

import ucarepy


@pytest.fixture
def cut(file):
    """The occasion of each date, which has an animal of its own, and the histories."""

    def read(*dates, **options):
        rows = [f"a{i},{day},{i}" for i, day in enumerate(dates)]
        path = file("\n".join(["id,date,n", *rows]))
        histories = ucarepy.read(path, id="id", date="date", by="n", **options)
        frame = histories.to_frame().sort_values("group")
        return [histories.occasions[history.index("1")] for history in frame.ch], histories

    return read


@pytest.mark.parametrize(
    ("month", "last", "first"), [(2, "01-31", "02-01"), ("July", "06-30", "07-01"), (12, "11-30", "12-01")]
)
def test_a_season_starts_on_the_first_day_of_its_month(cut, month, last, first):
    dates = f"2010-{last}", f"2010-{first}", "2010-12-31", "2011-01-01", f"2011-{last}", f"2011-{first}"
    occasions, _ = cut(*dates, period="year", year_starts=month)
    assert occasions == ["2009/10", *["2010/11"] * 4, "2011/12"]


def test_a_season_across_the_century_is_labelled_with_00(cut):
    occasions, histories = cut("1999-10-01", "2000-09-30", "2000-10-01", period="year", year_starts=10)
    assert (occasions, np.diff(histories.times).tolist()) == (["1999/00", "1999/00", "2000/01"], [1])


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("year", {"2019-12-31": "2019", "2020-01-01": "2020", "2020-12-31": "2020", "2021-01-01": "2021"}),
        ("month", {"2019-12-31": "2019-12", "2020-01-01": "2020-01", "2020-02-29": "2020-02"}),
        # A Sunday, a Monday, a Sunday and a Monday.
        (
            "week",
            {
                "2020-12-27": "2020-W52",
                "2020-12-28": "2020-W53",
                "2021-01-03": "2020-W53",
                "2021-01-04": "2021-W01",
            },
        ),
    ],
)
def test_calendar_periods_end_where_the_calendar_does(cut, period, expected):
    assert cut(*expected, period=period)[0] == list(expected.values())


def test_a_gap_of_just_so_many_days_parts_two_visits(cut):
    occasions, _ = cut("2020-06-01", "2020-06-05", "2020-06-10", "2020-06-20", period="visit", gap=5)
    assert occasions == ["2020-06-01", "2020-06-01", "2020-06-10", "2020-06-20"]


def test_a_visit_is_at_the_mean_of_its_days_however_many_were_caught_on_each(cut):
    """June 1, 2 and 6 have a mean of 3; July 1 and 2 one of 31.5."""
    dates = "2020-06-01", "2020-06-01", "2020-06-02", "2020-06-06", "2020-07-01", "2020-07-02"
    _, histories = cut(*dates, period="visit", gap=10)
    assert (np.diff(histories.times).tolist(), histories.time_unit) == ([28.5], "day")


def test_years_of_two_digits_turn_at_69_as_in_posix(cut):
    assert cut("30/06/69", "30/06/70", period="year")[0] == ["1969", "1970"]
    assert cut("30/06/67", "30/06/68", period="year")[0] == ["2067", "2068"]


@pytest.mark.parametrize(
    ("labels", "intervals"),
    [
        ("2001-2002,2003-2005,2006", [2.5, 2]),
        ("2001_2004,2005_2006,2007_2009", [3, 2.5]),
        ("1998/99,1999/00,2001/02", [1, 2]),
        ("2020-W53,2021-W01,2022-W01", [1, 52]),
        ("Nov,Feb,Jan", [3, 11]),
    ],
)
def test_a_span_of_years_is_at_its_middle_and_times_run_on_past_new_year(file, labels, intervals):
    histories = ucarepy.read(file(f"id,{labels}\na,1,0,1\nb,0,1,1\n"))
    assert np.diff(histories.times).tolist() == intervals
