"""Workbooks and R's files."""

import io
from pathlib import Path

import openpyxl
import pytest

import ucarepy
from tests.formats.layouts.test_tables import ANIMALS, workbook
from tests.studies import triples

FILES = Path(__file__).parent.parent / "files"
BY_YEAR = {"id": "ring", "date": "day", "period": "year"}
TWO_RINGS = [("010", 1, "1"), ("101", 1, "1")]


def edited(rows, change):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(captures=rows))), io.BytesIO()
    change(book.active)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("name", ["merged.xls", "merged.ods", "merged.xlsx"])
def test_a_merged_id_holds_for_all_its_rows(file, name):
    rows = [["ring", "day"], ["a", "2001-05-20"], [None, "2003-06-01"], ["# moulting"], ["b", "2002-05-14"]]
    path = (
        file(edited(rows, lambda sheet: sheet.merge_cells("A2:A3"))) if name.endswith("x") else FILES / name
    )
    histories = ucarepy.read(path, **BY_YEAR)
    assert (triples(histories), histories.occasions) == (TWO_RINGS, ("2001", "2002", "2003"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            workbook(a=[["ch"], [101010101010101010], [110010101010101011]]),
            "line 2: a spreadsheet has turned",
        ),
        (
            workbook(a=[[2001, 2002, 2003], [1, 0, 1], [1, 1, 1], [1, 0, "#DIV/0!"]]),
            "line 4: '#DIV/0!' under 2003",
        ),
        (edited([[1, 0], [1, 1]], lambda sheet: sheet.cell(1_048_576, 16_384, 1)), "20,000,000 cells"),
        (edited([[1, 0], [1, 1]], lambda sheet: sheet.cell(30_000, 1_000, 1)), "20,000,000 cells"),
    ],
    ids=["lost digits", "an error", "17 billion cells", "30 million cells"],
)
def test_what_a_sheet_has_lost_or_cannot_hold_is_refused(file, content, message):
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.read(file(content))


def test_a_data_frame_keeps_its_factors_and_gaps():
    histories = ucarepy.read(FILES / "frame.rds")
    frame = histories.to_frame(covariates=True)
    assert (triples(histories), list(frame.site)) == (ANIMALS, ["20", "10", "10"])
    assert frame.mass.fillna(-1).tolist() == [-1, 7.5, 9]


def test_every_column_of_a_bare_matrix_is_an_occasion():
    assert triples(ucarepy.read(FILES / "matrix.rds")) == ANIMALS


def test_one_of_several_objects_is_picked_by_name():
    with pytest.raises(ucarepy.InputError, match=r"'seen' and 'captures'.*--sheet"):
        ucarepy.read(FILES / "two.RData")
    matrix = ucarepy.read(FILES / "two.RData", sheet="seen")
    assert (triples(matrix)[0], matrix.occasions[0]) == ((".111", 1, "1"), "2001")


@pytest.mark.parametrize("column", ["day", "moment"])
def test_dates_and_times_are_those_of_their_own_zone(column):
    histories = ucarepy.read(FILES / "two.RData", sheet="captures", **BY_YEAR | {"date": column})
    assert (triples(histories), histories.occasions) == (TWO_RINGS, ("2001", "2002", "2003"))
