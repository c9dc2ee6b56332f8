import pytest

import ucarepy
from tests.studies import triples

ONE_GROUP = [("011", -2, "1"), ("101", 3, "1")]
TWO_GROUPS = [("011", -1, "2"), ("101", 1, "1")]


@pytest.mark.parametrize(
    "text",
    [
        "101 3;\n011 -2;\n",
        "101 3; 011 -2",
        "101\n3\n;011\t-2 ;;",
        "/* two;\nlines */ 101 /* 7 */ 3; 011 -2; /* end */",
        "101 2;\n101 1.0;\n011 -2;\n110 -0;\n",
        "101 3 1.5 NA;\n011 -2 2,5 4;\n",
        "Dippers of 2019\n\n101 3;\n011 -2;\n",
        "proc title x 1;\nproc chmatrix occasions=3 groups=1;\ntime interval 1 1;\n"
        "101 3 7;\n011 -2 8;\nproc stop;\n1 2 3;",
    ],
)
def test_ways_to_write_one_group(file, text):
    assert triples(ucarepy.read(file(text))) == ONE_GROUP


@pytest.mark.parametrize(
    "text", ["101 1 0;\n011 -0 -1;", "101 1 0 12 0;\n011 0 -1 15 1;", "101 1 0 .5;\n011 0 -1 2;"]
)
def test_groups_are_told_from_covariates(file, text):
    assert triples(ucarepy.read(file(text))) == TWO_GROUPS


def test_groups_can_be_stated_and_named(file):
    path = file("101 3 12;\n011 2 15;")
    assert ucarepy.read(path).animals == 32
    assert ucarepy.read(path, groups=1).animals == 5
    assert ucarepy.read(path, groups=["m", "f"]).groups == ("m", "f")
    assert ucarepy.read(file("glabel(1)=Old;\nglabel(2)=Young;\n101 3 12;")).groups == ("Old", "Young")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("101 1 2.5;", "set aside 1 covariate"),
        ("1.1 1;", "mimic trap response"),
        ("101 1;\n000 4;", "Dropped 4 histories"),
        ("101 40;\n121 1;", "Rare state '2'"),
        ("/* a\n101 1;\n/* b */ 011 1;", "hides records"),
        (
            "101 3 2;\n011 2 5;",
            "the last could be a covariate. If it is, name the covariates with --covariate-names",
        ),
    ],
)
def test_doubts_are_warned_of(file, text, warning):
    assert warning in " ".join(ucarepy.read(file(text)).origin.warnings)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("101 1;\n011 1;\n11 1;", 3, "leading zeros"),
        ("101 1;\n011 1;\n1.01E+09 1;", 3, "spreadsheet"),
        ("101 1;\n011 1\n111 1;\n110 1;", 2, "does not end with ';'"),
        ("101 1 0;\n110 0 1;\n011 1;", 3, "1 value after its history"),
        ("101 1;\n011 1;\n111;", 3, "no count"),
        ("101 1;\n0?1 1;", 2, "holds '?'"),
        ("101 1;\n011 1.5;", 2, "'1.5' is not a whole number"),
        ("101 1;\n011 1,000;", 2, "'1,000' is not a whole number"),
        ("101 1;\n011 x;", 2, "'x' is not a whole number"),
        ("101 2 3;\n011 0 1.5;", 2, "--groups 1"),
        ("101 2 3;\n011 0 l;", 2, "'l' is not a number"),
        ("101 1000000001;", 1, "1,000,000,000"),
        ("101 1;\n/* open\n011 1;", 2, "never closed"),
        ("A01 1;\na01 1;", 2, "--case"),
        ("101 1;\n<<<<<<< HEAD\n", 2, "merge conflict"),
        ("/* x */\nNest survival group=1;\n1 9 9 0 1;", 2, "nest-survival"),
        ("known fate group=1;\n10 3;\n8 1;", 1, "known-fate"),
        ("", 1, "empty"),
        ("/* only this */", 1, "no capture histories"),
    ],
)
def test_refusals_give_file_line_and_cause(file, text, line, message):
    with pytest.raises(ucarepy.InputError) as refusal:
        ucarepy.read(file(text))
    assert f"study.txt, line {line}: " in str(refusal.value)
    assert message in str(refusal.value)
    assert refusal.value.remedy


def test_letter_case_is_settled_by_an_option(file):
    path = file("A0a 1;")
    assert ucarepy.read(path, case="ignore").states == ("A",)
    assert ucarepy.read(path, case="keep").states == ("A", "a")


def test_records_are_not_lost_between_chunks(file):
    lines = 300_000
    assert triples(ucarepy.read(file("/* 1 */ 101 1;\n011 -2;\n" * lines))) == [
        ("011", -2 * lines, "1"),
        ("101", lines, "1"),
    ]
    with pytest.raises(ucarepy.InputError, match=f"line {lines + 1}: "):
        ucarepy.read(file("10101010 1;\n" * lines + "101 1;"))
