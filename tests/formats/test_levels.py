"""A factor keeps the order of its levels, and a row of occasion covariates goes to its own occasion."""

import warnings

import pandas as pd
import pytest

import ucarepy
from tests.studies import study
from ucarepy.data.histories import labels_of
from ucarepy.formats.covariates import read_covariates
from ucarepy.models.core.design.animals import animals_of

SIZES = ("small", "medium", "large")
COUNTS = {"111": (5, 12, 30), "110": (9, 11, 10), "101": (3, 6, 9), "100": (60, 30, 8)}


def animals():
    rows = [(ch, n, size) for ch, counts in COUNTS.items() for n, size in zip(counts, SIZES, strict=True)]
    frame = pd.DataFrame(rows, columns=["ch", "freq", "size"])
    return frame.assign(size=pd.Categorical(frame["size"], SIZES))


def coefficients(histories, phi):
    return {row.parameter: row.estimate for row in ucarepy.fit(histories, phi=phi).models[0].coefficients}


@pytest.mark.parametrize("by", [None, "size"])
def test_the_first_level_is_the_reference_and_levels_are_numbered_in_order(by):
    histories = ucarepy.read(animals(), by=by)
    assert list(coefficients(histories, "~size"))[1:3] == ["phi:size[T.medium]", "phi:size[T.large]"]
    ranked = ucarepy.read(animals().assign(size=[1, 2, 3] * 4))
    assert list(coefficients(histories, "~as.numeric(size)").values()) == pytest.approx(
        list(coefficients(ranked, "~size").values()), abs=1e-4
    )
    assert histories.groups == (("large", "medium", "small") if by else ("1",))


def test_time_varying_and_occasion_covariates_keep_their_levels():
    frame = animals()
    histories = ucarepy.read(frame.assign(s1=frame["size"], s2=frame["size"], s3=frame["size"]))
    assert animals_of(histories, ["s"]).covariates["s"].levels == SIZES
    table = {"flood": pd.Categorical(["large", "small", "large"], SIZES)}
    flood = read_covariates(table, labels_of(histories))["flood"].values
    assert (flood.levels, flood.codes.tolist()) == (SIZES, [2, 0, 2])


@pytest.mark.parametrize("kind", ["inp", "headed", "rmark", "wide"])
@pytest.mark.parametrize("by", [None, "size"])
def test_the_order_is_written_or_its_loss_is_said(tmp_path, kind, by):
    with warnings.catch_warnings(record=True, action="always") as said:
        ucarepy.write(ucarepy.read(animals(), by=by), tmp_path / "out", format=kind)
    is_kept = kind in ("inp", "headed") and by is None
    assert any("levels of size" in str(each.message) for each in said) != is_kept
    if is_kept:
        assert tuple(ucarepy.read(tmp_path / "out").to_frame(covariates=True)["size"].cat.categories) == SIZES


NUMBERED = study({"11111": 1})
YEARS = ucarepy.read(pd.DataFrame([[1] * 4], columns=["2001", "2002", "2003", "2004"]))


def rows_used(histories, heading, labels):
    table = {heading: labels, "row": range(len(labels))}
    return read_covariates(table, labels_of(histories))["row"].values.tolist()


@pytest.mark.parametrize(
    ("histories", "heading", "labels", "rows"),
    [
        (YEARS, "occasion", ["2002.0", "2001.0", "2003.0", "2004.0"], [1, 0, 2, 3]),
        (YEARS, "year", [2004, 2003, 2002, 2001], [3, 2, 1, 0]),
        (YEARS.drop_occasions([2001]), "occasion", [1, 2, 3, 4], [1, 2, 3]),
        (YEARS.drop_occasions([2001]), "occasion", [1, 2, 3], [0, 1, 2]),
        (NUMBERED.drop_occasions([1]), "occasion", [5, 4, 3, 2], [3, 2, 1, 0]),
        (NUMBERED.drop_occasions([1]), "time", [2001, 2002, 2003, 2004, 2005], [1, 2, 3, 4]),
        (NUMBERED.gather_occasions(["1-3", "4-5"]), "occasion", [2, 1], [1, 0]),
    ],
)
def test_a_row_goes_to_its_occasion(histories, heading, labels, rows):
    assert rows_used(histories, heading, labels) == rows


@pytest.mark.parametrize(
    ("histories", "heading", "labels"),
    [
        (NUMBERED.select_occasions("1-4"), "occasion", [2, 3, 4, 5]),
        (NUMBERED.select_occasions("2-5"), "occasion", [1, 2, 3, 4]),
        (NUMBERED.select_occasions("1-2"), "occasion", [4, 5]),
        (NUMBERED, "occasion", [0, 1, 2, 3, 4]),
        (YEARS.select_occasions("1-3"), "year", [2002, 2003, 2004]),
    ],
)
def test_a_row_is_never_used_for_another_occasion(histories, heading, labels):
    with pytest.raises(ucarepy.InputError, match="no row is labelled"):
        rows_used(histories, heading, labels)
