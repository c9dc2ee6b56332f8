"""What a release wrote opens whole. The files in 4e7c27b/ are that commit's output for `captures.csv`."""

import json
from pathlib import Path

import pytest

import ucarepy
from tests.promises.interface import key_facts
from tests.studies import triples

FOLDER = Path(__file__).parent / "4e7c27b"
YEARS = ("2001", "2002", "2003", "2004")
NUMBERS = ("1", "2", "3", "4")
SEXES = ("female", "mâle adulte")


def animals(female, male):
    return [("0110", 2, female), ("0201", 1, male), ("1020", 1, female), ("2200", 1, male)]


@pytest.mark.parametrize(
    ("name", "options", "occasions", "states", "groups"),
    [
        ("study.inp", {}, YEARS, ("north", "south"), SEXES),
        ("per_animal.inp", {}, YEARS, ("north", "south"), SEXES),
        ("headed.txt", {}, YEARS, ("north", "south"), SEXES),
        ("wide.csv", {}, YEARS, ("1", "2"), SEXES),
        ("rmark.txt", {}, NUMBERS, ("1", "2"), SEXES),
        ("biomeco.rh", {"groups": 2}, NUMBERS, ("1", "2"), ("1", "2")),
    ],
)
def test_converted_histories(name, options, occasions, states, groups):
    histories = ucarepy.read(FOLDER / name, **options)
    assert triples(histories) == animals(*groups)
    assert (histories.occasions, histories.states, histories.groups) == (occasions, states, groups)


@pytest.mark.parametrize("name", ["losses.inp", "losses_headed.txt", "losses.csv", "losses.txt", "losses.rh"])
def test_converted_histories_with_one_group_and_losses(name):
    histories = ucarepy.read(FOLDER / name)
    assert triples(histories) == [("011", -2, "1"), ("101", 3, "1"), ("110", 1, "1")]
    assert histories.groups == ("1",)


def test_a_stored_result_has_the_shape_and_the_tests_of_a_new_one(run_json):
    stored = json.loads((FOLDER / "gof.json").read_text(encoding="utf-8"))
    fresh = run_json("gof", FOLDER / "study.inp", "--collapse-states", "--only", "cjs")
    assert stored["schema"] == fresh["schema"] == 1
    assert set(key_facts("", stored)) <= set(key_facts("", fresh))
    for old, new in zip(stored["tests"], fresh["tests"], strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
