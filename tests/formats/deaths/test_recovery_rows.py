"""Recoveries in field tables: `--recovered` and `--recovered-code`."""

import pytest

import ucarepy

RINGING = """ring,date,found,sex
a,2001-06-05,0,f
b,2001-06-20,0,m
c,2002-06-10,0,f
d,2002-06-12,0,m
a,2002-02-01,1,
b,2002-06-10,1,
c,2005-03-01,1,
"""
RECAPTURE = "d,2003-06-11,0,m\n"
WIDE = "ring,2001,2002,2003\na,1,D,0\nb,1,1,D\nc,0,1,0\n"


@pytest.fixture
def read(file):
    def by_year(text, **options):
        options = {"id": "ring", "date": "date", "period": "year", "recovered": "found"} | options
        return ucarepy.read(file(text), **options)

    return by_year


def spelled(histories):
    frame = histories.to_frame()
    return sorted(frame["ch"].repeat(frame["freq"]))


def intervals(histories):
    return ucarepy.inspect(histories).to_dict()["data"]["intervals"]


def test_recoveries_go_by_the_marking_season_and_keep_later_years(read):
    histories = read(RINGING, by="sex")
    assert (histories.data_type, histories.groups) == ("recoveries", ("f", "m"))
    assert histories.occasions == ("2001", "2002", "2003", "2004")
    assert spelled(histories) == ["00100000", "00100001", "10010000", "11000000"]
    assert histories.origin.warnings == ()


def test_a_bare_year_shows_nothing_of_the_season(read):
    assert "10010000" not in spelled(read(RINGING.replace("2002-06-10,1", "2002-05,1")))
    assert spelled(read(RINGING.replace("2002-02-01", "2002"))).count("10010000") == 2


def test_recoveries_make_no_occasion_of_joint_data(read):
    histories = read(RINGING + RECAPTURE)
    assert (histories.data_type, intervals(histories)) == ("joint", [1, 1, 2])
    assert spelled(histories) == ["001001", "001010", "100100", "110000"]
    assert spelled(read(RINGING + RECAPTURE, data_type="recoveries")) == spelled(read(RINGING))
    assert spelled(read(RINGING + RECAPTURE, data_type="live-dead")) == ["010", "011", "100", "100"]


def test_visits_are_cut_from_live_rows(read):
    histories = read(RINGING + RECAPTURE, period="visit", gap=30)
    assert histories.occasions == ("2001-06-05", "2002-06-10", "2003-06-11")
    assert spelled(histories) == ["001001", "001010", "100100", "110000"]
    assert intervals(histories)[-1] == 630


def test_numbered_occasions_and_a_year_with_no_marking(read):
    text = "ring,year,found\na,2001,no\nb,2003,no\na,2001,yes\nb,2004,dead\n"
    histories = read(text, date=None, period=None, occasion="year")
    assert (spelled(histories), histories.origin.warnings) == (["00001001", "11000000"], ())


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,2003-01-01,1,", "line 9: the animal 'a' is found dead twice"),
        ("z,2003-01-01,1,", "line 9: the animal 'z' is found dead before it is marked"),
        ("d,2002-06-11,1,", "line 9: the animal 'd' is found dead before it is marked"),
        ("b,2002-06-11,0,m", "line 7: the animal 'b' is seen alive after"),
        ("d,2003-01-01,perhaps,", "line 9: 'perhaps' under found"),
    ],
)
def test_impossible_rows(read, row, message):
    with pytest.raises(ucarepy.InputError, match=message):
        read(f"{RINGING}{row}\n")
    assert read(f"{RINGING}{row}\n", skip_bad_rows=True).animals == 4


def test_a_date_order_that_moves_a_recovery_is_asked_for(read):
    with pytest.raises(ucarepy.InputError, match="--date-order"):
        read("ring,date,found\na,06/06/2001,0\nb,06/06/2002,0\na,02/10/2002,1\n")


def test_a_column_of_recoveries_is_pointed_out(read):
    histories = read(RINGING.replace("found", "recovered"), recovered=None)
    assert any("--recovered recovered" in warning for warning in histories.origin.warnings)


@pytest.mark.parametrize("code", ["D", "2", "dead", "-1"])
@pytest.mark.parametrize("collapse", [False, True])
def test_a_code_is_a_death_in_the_interval_before(file, code, collapse):
    histories = ucarepy.read(file(WIDE.replace("D", code)), recovered_code=code, collapse_states=collapse)
    assert (histories.data_type, histories.states, intervals(histories)) == ("joint", ("1",), [1, 1])
    assert (spelled(histories), histories.origin.warnings) == (["001000", "101100", "110000"], ())


def test_the_data_type_says_what_to_keep_of_coded_histories(file):
    path = file(WIDE)
    assert spelled(ucarepy.read(path, recovered_code="D", data_type="live-dead")) == ["010", "100", "110"]
    kept = ucarepy.read(path, recovered_code="d", data_type="recoveries")
    assert spelled(kept) == ["001000", "100100", "110000"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [("1,D,D", "dead twice"), ("D,0,0", "before it is marked"), ("1,D,1", "alive after")],
)
def test_impossible_codes(file, cells, message):
    with pytest.raises(ucarepy.InputError, match=f"line 5: the animal 'z' .*{message}"):
        ucarepy.read(file(f"{WIDE}z,{cells}\n"), recovered_code="D")


def test_a_code_that_is_not_there(file):
    with pytest.raises(ucarepy.InputError, match="one of 1 or D"):
        ucarepy.read(file(WIDE), recovered_code="X")


def test_a_coded_death_is_not_collapsed_into_a_capture(file):
    path = file("id,year,fate\na,2001,alive\na,2001,dead\nb,2002,alive\n")
    with pytest.raises(ucarepy.InputError, match="line 3: 'a' is found dead on an occasion"):
        ucarepy.read(path, id="id", occasion="year", state="fate", recovered_code="dead")


def test_a_terminal_state_is_pointed_out():
    def notes(count):
        return " ".join(ucarepy.read(["110", "120", "101"], freq=[20, count, 20]).origin.notes)

    assert "--recovered-code 2" in notes(10)
    assert "--recovered-code" not in notes(9)
