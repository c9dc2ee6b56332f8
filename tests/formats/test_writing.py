import errno
import os
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucarepy
from tests.studies import from_rows, rows, study, triples
from ucarepy.formats.output import write_atomically

NAMES = ["=1+1", "a b", 'say "x", y', "*/ ;", "é"]


@pytest.mark.parametrize("kind", ["inp", "headed", "rmark", "wide"])
@given(drawn=rows(states="12B", occasions=(2, 7), groups=NAMES), per_animal=st.booleans())
def test_round_trip(tmp_path, kind, drawn, per_animal):
    original = from_rows(drawn)
    ucarepy.write(original, tmp_path / "out", format=kind, per_animal=per_animal)
    copy = ucarepy.read(tmp_path / "out")
    assert (copy.origin.format, triples(copy)) == (kind, triples(original))


@given(drawn=rows(states="123", occasions=(2, 7), groups="12"))
def test_biomeco_round_trip(tmp_path, drawn):
    original = from_rows(drawn)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        ucarepy.write(original, tmp_path / "out.rh")
    assert bool(said) == (original.groups != ("1",))
    assert triples(ucarepy.read(tmp_path / "out.rh", groups=list(original.groups))) == triples(original)


def test_names_are_kept_or_their_loss_is_said(file, tmp_path):
    path = file("id,year,site,mass\na,2001,north,7\na,2002,south,8\n")
    original = ucarepy.read(path, id="id", occasion="year", state="site")
    with pytest.warns(UserWarning, match="cannot hold|not mass") as said:
        ucarepy.write(original, tmp_path / "out.rh")
    assert "not mass" in str(said[-1].message)
    ucarepy.write(original, tmp_path / "out.inp")
    copy = ucarepy.read(tmp_path / "out.inp")
    assert (copy.occasions, copy.states) == (("2001", "2002"), ("north", "south"))
    with pytest.warns(UserWarning, match="cannot hold") as said:
        ucarepy.write(copy, tmp_path / "out.txt")
    assert ["2001 is 1" in str(said[0].message), "north is 1" in str(said[1].message)] == [True, True]


def test_a_file_of_labels_version_1_still_opens(file):
    text = '/* ucarepy labels 1: {"groups": ["f", "m"], "occasions": ["a", "b"], "states": {"1": "n"}} */'
    histories = ucarepy.read(file(text + "\n11 1 7;\n"))
    assert (histories.groups, histories.occasions, histories.states, histories.animals) == (
        ("f", "m"),
        ("a", "b"),
        ("n",),
        8,
    )


def test_merged_counts_above_the_limit_are_split(file, tmp_path):
    ucarepy.write(ucarepy.read(file("11 1000000000;\n" * 3)), tmp_path / "out.inp")
    assert ucarepy.read(tmp_path / "out.inp").animals == 3 * 10**9
    with pytest.raises(ucarepy.InputError, match="larger than 2 GB"):
        ucarepy.write(study({"11": 10**9}), tmp_path / "out.inp", per_animal=True)


def test_the_input_is_never_overwritten(file, tmp_path):
    path = file("101 1;", "study.inp")
    os.link(path, tmp_path / "twin.inp")
    with pytest.raises(ucarepy.InputError, match="overwrite the input"):
        ucarepy.write(ucarepy.read(path).reverse(), tmp_path / "twin.inp")
    assert path.read_text() == "101 1;"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), ucarepy.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_alone(file, tmp_path, failure, raised):
    def chunks():
        yield b"half"
        raise failure

    path = file("old")
    with pytest.raises(raised):
        write_atomically(path, chunks())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
