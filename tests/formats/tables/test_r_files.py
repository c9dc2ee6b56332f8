"""R's files as people save them. files/r/make.R wrote them, and has the values expected here."""

import gzip
from pathlib import Path

import pytest

import ucarepy
from tests.studies import triples

FILES = Path(__file__).parent.parent / "files" / "r"
STUDY = [("0111", 1, "1"), ("1010", 1, "1"), ("1101", 3, "1")]
SHAPES = (
    "matrix_column logical_matrix character_matrix factor_matrix table_of_histories table "
    "table_sorted_as_text xtabs tibble data_table sf numbers_as_names"
)


def notes_of(name, **options):
    return "; ".join(ucarepy.read(FILES / name, **options).origin.notes)


@pytest.mark.parametrize("name", SHAPES.split())
def test_every_shape_gives_the_same_study(name):
    assert triples(ucarepy.read(FILES / f"{name}.rds")) == STUDY


@pytest.mark.parametrize("saved", ["", "_ascii", "_version2", "_native"])
def test_a_column_is_read_or_named(saved):
    histories = ucarepy.read(FILES / f"columns{saved}.rds")
    frame = histories.to_frame(covariates=True).sort_values("mass")
    assert triples(histories) == STUDY
    assert list(frame.scaled) == [-2, -1, 0, 1, 2]
    assert list(frame.single) == list(frame.wait) == [1, 2, 3, 4, 5]
    assert list(frame["size.wing"]) == [11, 12, 13, 14, 15]
    assert list(frame.text.fillna(0)) == [1.5, 0, 3, 4, 5]
    assert frame.site.iloc[0] == "été 1"
    for column in ["'several' (list)", "'bytes' (raw)", "'root' (complex)", "'cube' (array of 3 dimensions)"]:
        assert f"column {column} cannot be read, and is left out" in histories.origin.notes
    assert "column 'month' (yearmon) read as the values that R stores" in histories.origin.notes


@pytest.mark.parametrize("column", ["clock", "day"])
def test_dates_and_long_tags(column):
    histories = ucarepy.read(FILES / "times.rds", id="id", date=column, period="year")
    assert (triples(histories), histories.occasions) == (STUDY, ("2001", "2002", "2003", "2004"))


def test_dates_and_times_are_those_that_r_prints():
    histories = ucarepy.read(FILES / "dates.rds")
    frame = histories.to_frame(covariates=True)
    names = [name.removeprefix("printed ") for name in frame if name.startswith("printed ")]
    assert len(names) == 16
    assert {name: list(frame[name]) for name in names} == {
        name: list(frame[f"printed {name}"]) for name in names
    }
    assert [warning.split("'")[1] for warning in histories.origin.warnings] == ["Middle/Earth", "America"]


def test_a_refusal_names_a_column_that_was_left_out():
    with pytest.raises(ucarepy.InputError, match=r"no column 'date'.*'date' could not be read"):
        ucarepy.read(FILES / "lost_date.rds", id="id", date="date", period="year")


def test_a_workspace_gives_the_users_table_and_names_the_rest():
    assert triples(ucarepy.read(FILES / "workspace.RData")) == STUDY
    notes = notes_of("workspace.RData")
    for other in ["'fit' (lm)", "'compiled' (function)", "'bird' (Bird)", "'place' (environment)", "'huge'"]:
        assert other in notes


def test_a_models_frame_is_read_only_if_asked_for():
    assert triples(ucarepy.read(FILES / "workspace.RData", sheet="fit$model")) == STUDY
    with pytest.raises(ucarepy.InputError, match=r"only: lm.*--sheet model"):
        ucarepy.read(FILES / "model.rds")


def test_what_is_changed_or_unused_is_said():
    assert "1 count above 1" in notes_of("table.rds")
    assert "missing id" in notes_of("table.rds")
    assert "'geometry' (sfc_POINT)" in notes_of("sf.rds")


def test_the_sums_of_xtabs_stay_states():
    assert [row[0] for row in triples(ucarepy.read(FILES / "xtabs_of_states.rds"))] == [
        "0112",
        "1010",
        "1102",
    ]


def test_the_occasions_of_a_matrix_with_only_row_names_count_from_1():
    assert ucarepy.read(FILES / "character_matrix.rds").occasions == ("1", "2", "3", "4")


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("table_transposed", r"save t\(x\)"),
        ("table_with_margins", "addmargins"),
        ("table_of_months", "alphabetical"),
        ("table_of_groups", "may not be animals"),
        ("lost_occasion", "'V2' cannot be read"),
        ("lost_counts", "'freq' cannot be read"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(name, remedy):
    with pytest.raises(ucarepy.InputError, match=remedy):
        ucarepy.read(FILES / f"{name}.rds")


@pytest.mark.parametrize("name", ["columns", "columns_ascii"])
def test_a_file_cut_short_is_damaged(file, name):
    with pytest.raises(ucarepy.InputError, match="damaged or cut short") as refusal:
        ucarepy.read(file(gzip.decompress((FILES / f"{name}.rds").read_bytes())[:-30]))
    assert "password" not in str(refusal.value)
