"""Tables as the field keeps them: visits and seasons, small dirt, and suggestions that can be typed as
printed.
"""

import re
import shlex
from datetime import date, timedelta

import pytest

import ucarepy
from tests.field_tables import field_table, follow, outcome

HISTORIES = ["1010", "1101", "0110", "0011", "1000", "0101", "1110", "0010"] * 4


def captures(starts, days, histories=HISTORIES):
    """Animals take turns on the days of each visit."""
    return "ring,date\n" + "".join(
        f"K{i},{date.fromisoformat(start) + timedelta(days[(i // 8 + i) % len(days)])}\n"
        for i, history in enumerate(histories)
        for start, code in zip(starts, history, strict=True)
        if code == "1"
    )


VISITS = captures(["2020-03-30", "2020-06-01", "2020-09-07", "2020-12-30"], [0, 1, 2, 3])
WINTERS = captures([f"{year}-11-20" for year in range(2010, 2014)], list(range(0, 90, 8)))
BY_DATE = {"id": "ring", "date": "date"}


def refusal(path, **options):
    with pytest.raises(ucarepy.InputError) as caught:
        ucarepy.read(path, **options)
    return str(caught.value)


def histories_in(histories):
    frame = histories.to_frame()
    return sorted(frame.ch.repeat(frame.freq))


def test_visits_are_suggested_and_lie_at_the_mean_of_their_dates(file):
    path = file(VISITS, "visits.csv")
    assert refusal(path).endswith(
        "Try --id ring --date date --period visit (32 animals, 4 visits, 32 recaptures)."
    )
    histories = ucarepy.read(path, period="visit", **BY_DATE)
    assert histories_in(histories) == sorted(HISTORIES)
    assert histories.times[0] == date(2020, 3, 30).toordinal() + 1.5
    assert histories.occasions[0] == "2020-03-30"


def test_seasons_across_new_year(file):
    path = file(WINTERS, "winters.csv")
    assert "Try --id ring --date date --period year --year-starts 11 (32 animals, 4 seasons, " in refusal(
        path
    )
    histories = ucarepy.read(path, period="year", year_starts="July", **BY_DATE)
    assert (histories_in(histories), histories.occasions[0]) == (sorted(HISTORIES), "2010/11")


@pytest.mark.parametrize(
    ("text", "period", "better"),
    [
        (VISITS, "survey", "--period visit"),
        (VISITS, "month", "--period visit"),
        (WINTERS, "year", "--year-starts 11"),
    ],
    ids=["days", "months", "winters"],
)
def test_a_cut_through_a_cluster_stands_beside_the_verdict(file, text, period, better):
    summary = ucarepy.gof(ucarepy.read(file(text, "cut.csv"), period=period, **BY_DATE)).verdict.summary
    assert summary.startswith("Check first: do the occasions cut through visits? The dates fall into 4")
    assert better in summary


def test_dated_headings_are_cut_like_the_dates_of_captures(file, tmp_path):
    long = file(VISITS, "long.csv")
    ucarepy.write(ucarepy.read(long, period="survey", **BY_DATE), wide := tmp_path / "wide.csv")
    assert "4 primary periods" in ucarepy.read(wide).origin.warnings[-1]
    for options in ({"period": "visit"}, {"period": "survey", "gap": 10}, {"period": "month"}):
        one, other = ucarepy.read(wide, **options), ucarepy.read(long, **options, **BY_DATE)
        assert (histories_in(one), one.times, one.occasions) == (
            histories_in(other),
            other.times,
            other.occasions,
        )
    robust = ucarepy.read(wide, period="survey", gap=10)
    assert (len(set(robust.times)), robust.origin.warnings) == (4, ())


def test_inspect_draws_the_cuts(file, run, tmp_path):
    words = ["inspect", file(VISITS, "visits.csv"), *["--id", "ring", "--date", "date", "--period", "year"]]
    assert re.search(r"2020 +2020-03-30 +2020-12-31 +[#+]\.+[#+]\.+[#+]+\.+[#+] +1\n", run(*words).stdout)
    run(*words, "--plot", tmp_path / "dates.svg")
    assert any("Captures by date" in each.read_text() for each in tmp_path.glob("dates*.svg"))


def test_all_bad_rows_are_listed_at_once_and_can_be_skipped(file):
    rows = [
        "A,2020-05-01,0",
        "A,2021-05-01,1",
        "A,2022-05-01,0",
        "B,2020-13-01,0",
        "B,2021-05-01,maybe",
        "B,,0",
    ]
    path = file(
        "\n".join(["ring,date,dead", *rows, *(f"C{i},202{i % 3}-05-01,0" for i in range(6))]), "dirt.csv"
    )
    options = BY_DATE | {"period": "year", "dead": "dead"}
    message = refusal(path, **options)
    assert re.findall(r"Line (\d)", message) == ["4", "5", "6"]
    assert "--skip-bad-rows to leave out 3 bad rows (7 animals, 3 years, 1 loss)" in message
    warnings = ucarepy.read(path, skip_bad_rows=True, **options).origin.warnings
    assert [re.findall(r"ine (\d)", each) for each in warnings] == [["4", "5", "6"], ["7"]]


def test_most_rows_bad_is_no_small_dirt(file):
    path = file("ring,date\n" + "A,soon\nB,later\nC,2020-05-01\n" * 5, "dirt.csv")
    assert "--skip-bad-rows" not in refusal(path, period="year", **BY_DATE)
    assert "10 rows of 15" in refusal(path, period="year", skip_bad_rows=True, **BY_DATE)


def test_ids_from_several_columns_and_rows_left_out(file):
    path = file("n,site,date\n1,a,2020-05-01\n1,a,2021-05-01\n1,b,2021-05-01\n0,a,2020-05-01\n", "ids.csv")
    options = {"date": "date", "period": "year", "where": "n!=0"}
    assert [
        ucarepy.read(path, id=each, **options).animals
        for each in ("n", "n,site", "n,year", ["n", "site", "year"])
    ] == [1, 2, 2, 3]


def test_subtotals_invisible_characters_and_a_heading_on_two_lines(file):
    rows = [f"K{i}\u200b,{','.join(history)}" for i, history in enumerate(HISTORIES)]
    text = "\n".join(
        ['"Ring\nnumber",2001,2002,2003,2004', *rows[:9], "Site total,5,4,6,3", *rows[9:], "\u200b,,,,"]
    )
    histories = ucarepy.read(file(text, "sheet.csv"))
    assert histories_in(histories) == sorted(HISTORIES)
    assert histories.origin.warnings == ("Skipped the row of totals on line 12.",)


def test_a_code_for_not_seen_stops_the_verdict_until_it_is_named():
    histories = ucarepy.read([each.replace("0", "3") for each in HISTORIES])
    verdict = ucarepy.gof(histories).verdict
    assert (verdict.command, "--recode 3=0" in verdict.summary) == (None, True)
    assert histories.recode_states({"3": "0"}).origin.warnings == ()


def test_pooled_species_and_the_future_are_warned_of(file):
    path = file("ring,species,year\nA,wren,2190\nA,wren,2191\nB,thrush,2191\n", "two.csv")
    future, species = ucarepy.read(path, id="ring", occasion="year").origin.warnings
    assert ("future" in future, "--by species, or --where species=wren" in species) == (True, True)
    assert len(ucarepy.read(path, id="ring", occasion="year", by="species").origin.warnings) == 1


def test_six_digits_in_the_future_are_a_date_written_short(file):
    path = file("ring,date\nA,60221\nA,61621\nB,62321\n", "short.csv")
    assert ucarepy.read(path, period="survey", **BY_DATE).occasions == (
        "2021-06-02",
        "2021-06-16",
        "2021-06-23",
    )


@pytest.mark.parametrize(
    "text",
    [
        "ch,site\n" + "0110,north\n1010,north\n01101,south\n10100,south\n" * 3,
        "ch,n\n0110,3\n1010,4\n0011,2\n",
        "tag,v 1,v 2,,p 1,p 2,,p 1,p 2\na,1,0,,1,0,,1,1\nb,1,1,,0,1,,0,1\n",
        "ring,date,seen\nA,1/2/2020,1\nA,1/3/2020,0\nA,1/4/2020,1\nB,1/3/2020,1\nB,1/4/2020,1\n",
    ],
)
def test_every_suggestion_gives_what_it_says(file, run, text):
    path = file(text, "table.csv")
    offered = re.findall(r"(--(?:[^(]+?))(?: (?:if|to) [^(]+)? \((\d+) animals", refusal(path))
    assert len(offered) > 1
    for words, animals in offered:
        assert f": {animals} animals over" in run("inspect", path, *shlex.split(words)).stdout


@pytest.mark.parametrize("seed", range(12))
def test_the_first_suggestion_is_never_wrong_in_silence(seed, tmp_path):
    table, path = field_table(seed), tmp_path / "captures.csv"
    path.write_bytes(table.content)
    assert outcome(table, follow(path)) != "silent"


def test_day_numbers_at_regular_steps_stay_day_numbers(file):
    path = file("ring,date\n" + "".join(f"K{i % 7},{42065 + 10 * i}\n" for i in range(36)), "serial.csv")
    assert ucarepy.read(path, period="survey", **BY_DATE).occasions[:2] == ("2015-03-02", "2015-03-12")


def test_a_category_called_total_is_no_row_of_totals(file):
    text = "ch,moult\n" + "".join(
        f"{each},{'none' if i % 8 else 'total'}\n" for i, each in enumerate(HISTORIES)
    )
    assert ucarepy.read(file(text, "moult.csv")).animals == len(HISTORIES)


def test_dates_written_only_once_a_day_are_refused(file):
    path = file("ring,date\n" + "".join(f"A,202{i}-05-01\nB,\nC,\n" for i in range(4)), "ditto.csv")
    assert "fill it down" in refusal(path, period="year", **BY_DATE)


def test_the_doubt_about_cuts_lasts_as_long_as_a_cluster_is_cut(file):
    days = ucarepy.read(file(VISITS, "visits.csv"), period="survey", **BY_DATE)
    left = [
        days.gather_occasions(["1-2"]),
        days.gather_occasions(["1-4", "5-8", "9-12", "13-16"]),
        days.select_occasions("1,5,9"),
        days.select_occasions("1-4"),
    ]
    assert [any("clusters" in text for text in each.origin.warnings) for each in left] == [
        True,
        False,
        False,
        False,
    ]
