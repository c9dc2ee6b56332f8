"""Reading live-dead pairs and recovery matrices."""

import numpy as np
import pytest

import ucarepy
from tests.reference import reference
from tests.studies import triples

JOINT = {"101000": 5, "101100": 4, "110000": 3, "001011": 2}
MATRIX = "recovery matrix group=1;\n3 2 1;\n  4 0;\n10 20;\n"
IN_MATRIX = {"110000": 3, "100100": 2, "100001": 1, "100000": 4, "001100": 4, "001000": 16}


def inp(counts):
    return "".join(f"{history} {count};\n" for history, count in counts.items())


def counts_of(histories):
    return {history: count for history, count, _ in triples(histories)}


def intervals(histories):
    return ucarepy.inspect(histories).to_dict()["data"]["intervals"]


def test_pairs_from_a_file_strings_and_a_matrix(file):
    matrix = np.array([list(map(int, history)) for history in JOINT])
    for source, freq in [(file(inp(JOINT)), None), (list(JOINT), [5, 4, 3, 2]), (matrix, [5, 4, 3, 2])]:
        histories = ucarepy.read(source, freq=freq, data_type="joint")
        assert (counts_of(histories), histories.origin.warnings) == (JOINT, ())


def test_recoveries_drop_and_count_the_recaptures(file):
    histories = ucarepy.read(file(inp(JOINT)), data_type="recoveries")
    assert counts_of(histories) == {"100000": 5, "100100": 4, "110000": 3, "001001": 2}
    assert "11 live recaptures dropped" in histories.origin.notes


def test_dots_stay_in_joint_data_alone():
    assert counts_of(ucarepy.read(["10.011"], data_type="joint")) == {"10.011": 1}
    assert counts_of(ucarepy.read(["10.011"], data_type="recoveries")) == {"100001": 1}


@pytest.mark.parametrize(
    ("history", "count", "message"),
    [
        ("110100", 1, "found dead twice"),
        ("011000", 1, "before it is marked"),
        ("000100", 1, "before it is marked"),
        ("110010", 1, "seen alive after"),
        ("120000", 1, "neither 0 nor 1"),
        ("100100", -1, "lost on capture and found dead"),
        ("101000", -1, "lost at a live recapture.*--data-type joint"),
    ],
)
def test_impossible_histories(file, history, count, message):
    path = file(f"100000 3;\n{history} {count};\n")
    with pytest.raises(ucarepy.InputError, match=f"line 2: the history '{history}' .*{message}"):
        ucarepy.read(path, data_type="recoveries")
    assert ucarepy.read(path, data_type="live-dead").data_type == "live"


@pytest.mark.parametrize(
    ("etype", "kind"), [("Dead", "recoveries"), ("Brownie", "recoveries"), ("Both", "joint")]
)
def test_a_batch_file_names_its_type(file, etype, kind):
    path = file(f"proc chmatrix occasions=3 groups=1 etype={etype};\ntime interval 1 1 3;\n{inp(JOINT)}")
    histories = ucarepy.read(path)
    assert (histories.data_type, intervals(histories)) == (kind, [1, 1, 3])
    assert intervals(ucarepy.read(path, data_type="live-dead")) == [1, 1]
    with pytest.raises(ucarepy.InputError, match="holds live-dead pairs"):
        ucarepy.read(path, data_type="live")


def test_a_death_needs_a_last_interval(file):
    with pytest.raises(ucarepy.InputError, match=r"line 6: .*no length"):
        ucarepy.read(file(f"proc chmatrix occasions=3 etype=Both;\ntime interval 1 1 0;\n{inp(JOINT)}"))


def test_only_types_that_suit_are_suggested():
    with pytest.raises(ucarepy.InputError, match=r"--data-type joint.*--data-type recoveries"):
        ucarepy.read(reference("data/LD1.inp"))
    with pytest.raises(ucarepy.InputError, match="--data-type recoveries") as refusal:
        ucarepy.read(reference("data/brownie_ldld.txt"))
    assert "joint" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        "/* ducks */ RECOVERY MATRIX GROUP = 1 ;\n3 2 1; /* a */ 0 4 0;\n10 20",
        MATRIX.replace("20;", "20 0;"),
        f"proc chmatrix occasions=3 groups=1 etype=Brownie;\ntime interval 1 1 1;\n{MATRIX}proc stop;",
    ],
)
def test_a_matrix_with_more_years_than_cohorts(file, text):
    histories = ucarepy.read(file(text))
    assert (counts_of(histories), histories.origin.format) == (IN_MATRIX, "matrix")
    assert (histories.data_type, histories.origin.warnings) == ("recoveries", ())


def test_groups_go_by_their_numbers(file):
    path = file(f"glabel(1)=adult;\nglabel(2)=young;\nrecovery matrix group=2;\n1 0 0;\n1;\n{MATRIX}")
    assert triples(ucarepy.read(path).select_groups(["young"])) == [("110000", 1, "young")]
    assert ucarepy.read(path, groups=["a", "y"]).groups == ("a", "y")
    with pytest.raises(ucarepy.InputError, match="2 recovery matrices for 3 groups"):
        ucarepy.read(path, groups=3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 0;", "4;", "line 3: the row of cohort 2 has 1 number, and needs 2"),
        ("4 0;", "1 4 0;", "line 3: cohort 2 has recoveries before"),
        ("10 20", "5 20", "line 2: cohort 1 has 6 recovered of 5 marked"),
        ("10 20", "10", "line 4: the last row has 1 number"),
        ("10 20", "10 1,020", "line 4: '1,020' is not a number"),
        ("4 0", "-4 0", "line 3: '-4'"),
        ("group=1", "group=2", "line 1: the groups are numbered 2"),
    ],
)
def test_bad_matrices(file, old, new, message):
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.read(file(MATRIX.replace(old, new)))


def test_the_mallards_are_the_same_as_a_matrix_and_as_pairs():
    pairs = ucarepy.read(reference("data/brownie_ldld.txt"), by="ReleaseAge", data_type="recoveries")
    matrix = ucarepy.read(reference("wild/brownadt.inp"))
    assert counts_of(pairs.select_groups(["Adult"])) == counts_of(matrix)
