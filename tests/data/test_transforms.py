import pytest
from hypothesis import given

import ucarepy
from tests.studies import from_rows, rows, study, triples

STUDY = {"1101": 3, "0110": -2, "0001": 1}


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        (lambda h: h.select_occasions("1-3"), {("110", 3), ("011", -2)}),
        (lambda h: h.drop_occasions([3]), {("111", 3), ("010", 2), ("001", 1)}),
        (lambda h: h.gather_occasions([[1, 2], "3-4"]), {("11", 3), ("11", -2), ("01", 1)}),
        (lambda h: h.suppress_first(), {("0101", 3), ("0010", -2)}),
        (lambda h: h.reverse(), {("1011", 3), ("0110", 2), ("1000", 1)}),
        (lambda h: h.split_captures(), {("1100", -3), ("0101", -3), ("0110", -2), ("0001", 4)}),
    ],
)
def test_transforms_worked_by_hand(transform, expected):
    original = study(STUDY)
    assert {row[:2] for row in triples(transform(original))} == expected
    assert triples(original) == triples(study(STUDY))


def test_labels_follow_their_occasions(file):
    histories = ucarepy.read(file("2001,2002,2003,2004\n1,0,1,0\n1,0,0,1\n"))
    assert histories.drop_empty_occasions().occasions == ("2001", "2003", "2004")
    assert histories.select_occasions([2003, 1]).occasions == ("2001", "2003")
    assert histories.gather_occasions(["2001-2002"]).reverse().occasions == ("2004", "2003", "2001-2002")


def test_states_are_recoded_merged_and_erased():
    histories = study({"AB0": 1, "BBC": -1})
    assert triples(histories.recode_states({"B": "A"})) == [("AA0", 1, "1"), ("AAC", -1, "1")]
    assert triples(histories.recode_states({"C": "0"})) == [("AB0", 1, "1"), ("BB0", 1, "1")]
    assert triples(histories.collapse_states()) == [("110", 1, "1"), ("111", -1, "1")]
    assert "changed state" in histories.gather_occasions(["1-2"]).origin.warnings[-1]


def test_groups_are_selected_and_pooled():
    histories = from_rows([("11", 1, "a"), ("11", 2, "b"), ("10", 4, "c")])
    assert triples(histories.select_groups(["c", 1])) == [("10", 4, "c"), ("11", 1, "a")]
    assert triples(histories.pool_groups("a,b")) == [("10", 4, "c"), ("11", 3, "a+b")]
    assert histories.pool_groups().groups == ("1",)


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        (lambda h: h.select_occasions([9]), "no occasion '9'"),
        (lambda h: h.select_occasions("3-1"), "backwards"),
        (lambda h: h.select_occasions([1]), "1 occasion"),
        (lambda h: h.gather_occasions([[1, 3]]), "skip"),
        (lambda h: h.recode_states({"1": "0"}), "no animal"),
        (lambda h: h.select_groups(["x"]), "no group 'x'"),
    ],
)
def test_impossible_transforms_are_refused(transform, message):
    with pytest.raises(ucarepy.InputError, match=message):
        transform(study(STUDY))


@given(rows(states="AB"))
def test_splitting_keeps_the_m_array(drawn):
    histories = from_rows(drawn)
    whole, split = (ucarepy.inspect(h).to_dict()["m_arrays"] for h in (histories, histories.split_captures()))
    assert whole == split


@given(rows(states="12", occasions=(60, 70)))
def test_long_histories_merge_like_strings(drawn):
    expected = {}
    for history, count, group in drawn * 2:
        expected[history, count < 0, group] = expected.get((history, count < 0, group), 0) + count
    assert triples(from_rows(drawn * 2)) == sorted((key[0], count, key[2]) for key, count in expected.items())


def test_counts_and_m_array_by_hand():
    result = ucarepy.inspect(study(STUDY)).to_dict()
    second = result["counts"][1]
    assert [second[key] for key in ("caught", "new", "recaptured", "released", "seen_again")] == [
        5,
        2,
        3,
        5,
        5,
    ]
    assert result["counts"][2]["lost"] == 2
    assert result["m_arrays"][0]["released"] == [3, 5, 0]
    assert result["m_arrays"][0]["recaptures"] == [[3, 0, 0], [0, 2, 3], [0, 0, 0]]
