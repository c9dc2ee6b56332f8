import errno
import os
import shutil
import subprocess

import pandas as pd
import pytest

import ucarepy
from tests.studies import study, triples
from ucarepy.formats.writing.output import write_atomically


@pytest.mark.parametrize(
    ("transform", "text"),
    [
        (["--drop-occasions", "1"], "2,3,4,freq,group\n0,1,0,10,1\n1,1,0,12,1\n"),
        (["--reverse"], "4,3,2,1,freq,group\n0,1,0,1,10,1\n0,1,1,1,12,1\n"),
    ],
)
def test_occasions_whose_labels_look_like_states(run, file, transform, text):
    assert run("convert", file("1010 10;\n1110 12;"), *transform, "--to", "wide").stdout == text
    copy = ucarepy.read(file("A title added later\n" + text))
    assert (copy.animals, copy.states, ",".join(copy.occasions)) == (22, ("1",), text.split(",freq")[0])


@pytest.mark.parametrize("heading", ["age1,age2,freq,group,2001,2002", "age1,age2,freq,sex,t1,t2"])
def test_a_series_of_covariates_before_freq_is_not_taken_for_the_occasions(file, heading):
    histories = ucarepy.read(file(f"{heading}\n1,2,5,f,1,0\n2,3,4,m,1,1\n"))
    assert list(histories.occasions) == heading.split(",")[-2:]


def test_biomeco_marks_its_counts_with_a_tab(run, file):
    text = run("convert", file("101 1 0;\n011 0 1;"), "--to", "biomeco").stdout
    assert text == "2 5\n$\n$\n1 0 1\t1 0\n0 1 1\t0 1\n"
    assert triples(ucarepy.read(file(text), groups="f,m")) == [("011", 1, "m"), ("101", 1, "f")]


def test_covariates_in_an_inp_file_are_warned_of(run, file):
    path = file("ch,mass\n101,20\n011,19\n")
    assert "--drop-covariates" in run("convert", path).stderr
    assert run("convert", path, "--drop-covariates").stderr == ""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize(("name", "separator"), [("it's #3", ""), ('St "A"', "\\t"), ("a\\", "\\t")])
def test_r_reads_an_rmark_table_as_the_warning_says(run, file, tmp_path, name, separator):
    path = file(pd.DataFrame({"ch": ["101", "011"], "group": [name, name]}).to_csv(index=False))
    said = run("convert", path, "-o", tmp_path / "out.txt").stderr
    assert ('sep = "\\t"' in said) == bool(separator)
    script = file(f'cat(read.table("out.txt", header = TRUE, sep = "{separator}")$study_group[2])', "read.R")
    assert subprocess.check_output(["Rscript", script], cwd=tmp_path, text=True) == name


def test_names_are_kept_or_their_loss_is_said(file, tmp_path):
    path = file("id,year,site,mass\na,2001,north,7\na,2002,south,8\n")
    original = ucarepy.read(path, id="id", occasion="year", state="site")
    with pytest.warns(UserWarning, match="cannot hold|not mass") as said:
        ucarepy.write(original, tmp_path / "out.rh")
    assert "not mass" in str(said[-1].message)
    ucarepy.write(original.drop_covariates(), tmp_path / "out.inp")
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
