"""Files as their authors saved them."""

import pytest

import ucarepy
from tests.reference import reference
from tests.studies import triples

READS = {
    "turtle_green.inp": ({}, 38, [8323], 0, 1),
    "penguin.inp": ({}, 49, [22, 21, 37, 32], 0, 1),
    "ruff_trapdep.inp": ({}, 8, [1253, 6009, 228, 874], 2867, 1),
    "plover_chicks.txt": ({"by": "sex"}, 27, [416, 372], 0, 1),
    "dipper_wurm_long.txt": ({"id": "ring", "date": "date", "period": "year"}, 6, [188], 0, 1),
    "spoonbill.csv": ({"by": "tag"}, 9, [196, 31], 0, 1),
    "headed_lr.txt": ({}, 19, [935], 0, 1),
    "roedeer.txt": ({}, 29, [556], 14, 2),
    "dolphins_semicolon.csv": ({}, 13, [106], 0, 3),
    "stork_grouped.txt": ({"count": "last"}, 17, [321], 0, 1),
    "kangaroo_rat.txt": ({}, 251, [41], 0, 2),
    "neches1.INP": ({}, 3, [134], 0, 1),
    "peregrine_mark001.inp": ({}, 23, [870], 0, 2),
    "dipper_rmark.txt": ({}, 7, [294], 0, 1),
}


def wild(name, **options):
    return ucarepy.read(reference(f"wild/{name}"), **options)


@pytest.mark.parametrize("name", READS)
def test_files_that_read(name):
    options, *facts = READS[name]
    histories = wild(name, **options)
    data = ucarepy.gof(histories, only="chat").to_dict()["data"]
    assert [
        data["occasions"],
        [group["animals"] for group in data["groups"]],
        data["losses"],
        len(data["states"]),
    ] == facts
    assert any("not sampled" in warning for warning in histories.origin.warnings) == name.startswith(
        ("penguin", "plover")
    )


def test_covariates_are_counted():
    assert "107 covariates" in wild("penguin.inp").origin.warnings[0]


def test_headed_files_equal_their_inp_twins():
    assert triples(wild("geese_headed.txt")) == triples(ucarepy.read(reference("data/geese.inp")))
    dippers = ucarepy.read(reference("data/dipper.inp"), groups=["male", "female"])
    assert triples(wild("dipper_headed.txt", by="sex")) == triples(dippers)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("turtle_merge_conflict.inp", "line 1: .*merge conflict"),
        ("stork_grouped.txt", "--count last"),
        ("killdeer.inp", "nest-survival"),
        ("MSJS3state.inp", "not a whole number"),
    ],
)
def test_files_that_are_refused(name, message):
    with pytest.raises(ucarepy.InputError, match=message):
        wild(name)
