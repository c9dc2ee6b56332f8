import io

import openpyxl
import pytest

import ucarepy
from tests.studies import triples

ANIMALS = [("0111", 1, "1"), ("1010", 1, "1"), ("1101", 1, "1")]
YEARS = ("2001", "2002", "2003", "2004")


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


WITH_YEARS = {
    "plain": "2001,2002,2003,2004\n1,0,1,0\n0,1,1,1\n1,1,0,1\n",
    "years from the latest back": "2004,2003,2002,2001\n0,1,0,1\n1,1,1,0\n1,0,1,1\n",
    "a row of units": "2001,2002,2003,2004,mass\n-,-,-,-,g\n1,0,1,0,17\n0,1,1,1,18\n1,1,0,1,19\n",
    "a note above": "Dippers, Wurm\n\nid,2001,2002,2003,2004\na,1,0,1,0\nb,0,1,1,1\nc,1,1,0,1\n",
    "Y and N": "id,2001,2002,2003,2004\na,Y,N,y,n\nb,N,Y,Y,Y\nc,Y,Y,,Y\n",
    "T and F": "id,2001,2002,2003,2004\na,T,F,T,F\nb,F,T,T,T\nc,T,T,F,T\n",
    "blanks for zeros": "id;2001;2002;2003;2004\n1;1;;1;\n2;;1;1;1\n3;1;1;;1\n",
    "a numeric covariate": "sex,2001,2002,2003,2004,age\n0,1,0,1,0,1\n1,0,1,1,1,2\n1,1,1,0,1,0\n",
    "a count of captures": "2001,2002,2003,2004,n\n1,0,1,0,2\n0,1,1,1,3\n1,1,0,1,3\n",
    "a row of totals": "id,2001,2002,2003,2004\na,1,0,1,0\nb,0,1,1,1\nc,1,1,0,1\nTotal,2,2,2,2\n",
    "row names from R": '"2001" "2002" "2003" "2004"\n"1" 1 0 1 0\n"2" 0 1 1 1\n"3" 1 1 0 1\n',
    "decimals": "2001;2002;2003;2004;mass\n1,0;0,0;1,0;0,0;7,5\n0;1;1;1;8,1\n1;1;0;1;9\n",
    "a formula column": workbook(
        data=[["Dippers"], [], ["id", 2001, 2002, 2003, 2004, "seen"]]
        + [[i, *map(int, ch), f"=SUM(B{i}:E{i})"] for i, (ch, _, _) in enumerate(ANIMALS, 4)],
        notes=[["Ringed by day"]],
    ),
    "headed, one column each": "H:2001 H: H: H:2004 S:\n/* x */\n1 0 1 0 1\n0 1 1 1 1\n1 1 0 1 1\n",
}
WITHOUT_YEARS = {
    "no header, with a byte-order mark": "\ufeff1,0,1,0\n0,1,1,1\n1,1,0,1\n",
    "spaces and a title": "Dippers\n1 0 1 0\n0 1 1 1\n1 1 0 1\n",
    "no header, blanks": "1,,1,\n,1,1,1\n1,1,,1\n",
    "numbered occasions": "1,2,3,4\n1,0,1,0\n0,1,1,1\n1,1,0,1\n",
    "id, sex and captures with no header": "x1 1 0 1 0 2\nx2 0 1 1 1 3\nx3 1 1 0 1 3\n",
    "row numbers and masses with no header": "1,1,0,1,0,21.5\n2,0,1,1,1,19.0\n3,1,1,0,1,18.2\n",
    "a letter covariate with no header": "1 0 1 0 M\n0 1 1 1 F\n1 1 0 1 F\n",
    "RMark": 'id,CH,mass\n1,"1010",7.5\n2,0111,8\n3,1101,9\n',
    "RMark with no header": "\ufeff1010 Male\n0111 Female\n1101 Male\n",
    "RMark with another name": "bird,encounters\nb7,1010\nb8,0111\nb9,1101\n",
    "bare histories": "1010\n0111\n1101\n",
    "headed": "H: S: COV:mass\n1010 1 7.5\n0111 1 8\n1101 1 9\n",
    "Y and N in one string": "ch\nYNYN\nNYYY\nYYNY\n",
    "BIOMECO with no counts": "3 4\n$\n$\n1 0 1 0\n0 1 1 1\n1 1 0 1\n",
    "BIOMECO": "3 5\n$\ncols.txt\n1 0 1 0 1\n0 1 1 1 1\n1 1 0 1 1\n",
}


@pytest.mark.parametrize("name", [*WITH_YEARS, *WITHOUT_YEARS])
def test_oddities_read_as_the_same_animals(file, name):
    histories = ucarepy.read(file((WITH_YEARS | WITHOUT_YEARS)[name]))
    assert triples(histories) == ANIMALS
    assert histories.occasions == (YEARS if name in WITH_YEARS else ("1", "2", "3", "4"))


def test_labels_sorted_as_text_are_put_in_order_but_months_are_not(file):
    assert ucarepy.read(file("t1,t10,t2\n1,1,0\n")).occasions == ("t1", "t2", "t10")
    assert ucarepy.read(file("11,12,1\n1,1,0\n")).occasions == ("11", "12", "1")


def test_the_reading_is_recorded(file):
    origin = ucarepy.read(file(WITH_YEARS["a numeric covariate"]), by="SEX").origin
    assert (origin.format, origin.set_aside) == ("wide", ("age",))
    assert origin.notes == ("groups: sex", "occasions: 2001 to 2004")


@pytest.mark.parametrize("header", ["", "2001,2002,2003,2004\n"])
@pytest.mark.parametrize("stray", ["1,2,0,1", "1,1,0,2"])
def test_a_stray_2_is_kept_and_warned_of(file, header, stray):
    histories = ucarepy.read(file(header + "1,0,1,0\n0,1,1,1\n" * 9 + stray))
    assert (len(histories.occasions), histories.states) == (4, ("1", "2"))
    assert "Rare state '2'" in histories.origin.warnings[-1]


def test_counts_losses_and_crossed_groups(file):
    histories = ucarepy.read(file("ch freq sex site\n101 3 m b\n011 -2 f a\n110 1 m b\n"), by=["sex", "site"])
    assert triples(histories) == [("011", -2, "f/a"), ("101", 3, "m/b"), ("110", 1, "m/b")]
    headed = ucarepy.read(file("H: S: RC: $COV:sex\n101 3 0 m\n011 2 -1 f\n"), by="sex")
    assert triples(headed) == [("011", -2, "f"), ("101", 3, "m")]


@pytest.mark.parametrize(
    ("content", "message", "options", "animals"),
    [
        ("1 0 1 4\n0 1 1 7\n1 1 0 2\n", "--count last", {"count": "last"}, 13),
        ("101 4\n011 7\n", "--count 2", {"count": 2}, 11),
        ("ch,count\n101,4\n011,7\n", "--count none", {"count": "none"}, 2),
        ("1,2,3\n3,0,1\n0,2,0\n", "--no-header", {"header": False}, 3),
        ("y1,y2,b1,b2\n1,0,1,1\n0,1,0,1\n", "--columns", {"columns": "y1:y2"}, 2),
        ("2 4\n$\n$\n1 0 3 0\n0 1 0 2\n", "--groups", {"groups": 2}, 5),
        ("ch,group\n101,F\n011,f\n", "--case", {"case": "ignore"}, 2),
        ("id,year\na,2001\na,2002\n", "--occasion", {"id": "id", "occasion": "year"}, 1),
        (workbook(a=[[1, 0], [1, 1]], b=[[1, 0], [1, 1], [0, 1]]), "--sheet", {"sheet": "b"}, 3),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_two_readings_are_refused_with_the_option_that_decides(file, content, message, options, animals):
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.read(file(content))
    assert ucarepy.read(file(content), **options).animals == animals


@pytest.mark.parametrize(
    ("content", "line", "message"),
    [
        ("2001,2002,2003\n1,0,1\n1,10,1\n1,1,1\n", 3, "'10' under 2002"),
        ("1,0,1\n1,1,0\n1,?,1\n1,1,1\n", 3, "'?' under column 2"),
        ("2001,2002,2003\n1,0,1\n1,0,1,1\n1,1,1\n", 3, "more cells"),
        ("2001 2002 2003\n1 0 1\n1 0\n1 1 1\n", 3, "fewer cells"),
        ("ch,sex\n1010,m\n111,f\n", 3, "leading zeros"),
        ("ch,sex\n1010,m\n1.01E+09,f\n", 3, "spreadsheet"),
        ("ch,freq\n101,1.000\n", 2, "'1.000' is not a whole number"),
        ("ch,sex\n101,m\n,f\n011,f\n", 3, "no history"),
        ("ch,freq\n", 1, "no rows"),
        ('ch,sex\n101,m\n011,"f\n', 3, "quotation mark"),
        ("H: S: RC:\n101 1 3\n", 2, "censoring"),
        ("3 4\n$\n$\n1 0 1 1\n", 1, "declares 3 rows"),
        (workbook(a=[[2001, 2002, 2003], [1, "=A2", 1], [1, 0, 1], [1, 1, 1]]), 2, "'=A2' under 2002"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_tables_are_refused_by_line(file, content, line, message):
    with pytest.raises(ucarepy.InputError) as refusal:
        ucarepy.read(file(content))
    assert (refusal.value.line, message in str(refusal.value)) == (line, True), str(refusal.value)


def test_an_option_that_would_be_ignored_is_refused(file):
    with pytest.raises(ucarepy.InputError, match="Use --groups"):
        ucarepy.read(file("101 1;"), by="sex")


def test_counts_of_sightings_are_captures_once_states_are_collapsed(file):
    path = file("2001,2002,2003,2004\n12,0,1,0\n0,11,40,2\n3,1,0,7\n")
    with pytest.raises(ucarepy.InputError, match="--collapse-states"):
        ucarepy.read(path)
    assert triples(ucarepy.read(path, collapse_states=True)) == ANIMALS


@pytest.mark.parametrize(("one", "other"), [("breeder", "non-breeder"), ("B", "NB"), ("10", "20")])
def test_states_of_several_characters(file, one, other):
    histories = ucarepy.read(file(f"id,t1,t2,t3\na,{other},{other},{one}\nb,0,{one},{other}\nc,{one},0,0\n"))
    assert (triples(histories), histories.states) == (
        [("012", 1, "1"), ("100", 1, "1"), ("221", 1, "1")],
        (one, other),
    )


def test_a_stray_word_among_0s_and_1s_is_no_state(file):
    with pytest.raises(ucarepy.InputError, match="line 3: 'dead' under 2003"):
        ucarepy.read(file("2001,2002,2003\n1,0,1\n1,1,dead\n0,1,1\n"))
