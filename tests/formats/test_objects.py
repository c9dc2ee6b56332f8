import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.studies import triples

MATRIX = np.array([[1, 0, 1], [0, 1, 1]])


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (["101", "011"], {}),
        (pd.Series(["101", "011"]), {}),
        (MATRIX, {}),
        (MATRIX.astype(bool), {}),
        (MATRIX.astype(float), {}),
        (MATRIX.tolist(), {}),
        (np.column_stack([MATRIX, [1, 1]]), {"count": "last"}),
        (pd.DataFrame(MATRIX), {}),
        (pd.DataFrame({"id": [7, 8], 2001: [1, None], 2002: [0, 1], 2003: [1, 1]}), {}),
        (pd.DataFrame({"mass": [7.5, 8], "ch": ["101", "011"]}), {}),
        (
            pd.DataFrame(
                {"ring": list("aabb"), "day": pd.to_datetime(["2001-05", "2003-05", "2002-05", "2003-05"])}
            ),
            {"id": "ring", "date": "day", "period": "year"},
        ),
    ],
)
def test_python_objects(source, options):
    assert triples(ucarepy.read(source, **options)) == [("011", 1, "1"), ("101", 1, "1")]


def test_a_frame_round_trips_and_is_left_alone():
    histories = ucarepy.read(MATRIX, freq=[3, -2], group=["m", "f"])
    frame = histories.to_frame()
    assert triples(ucarepy.read(frame)) == [("011", -2, "f"), ("101", 3, "m")]
    assert ucarepy.read(frame, freq=[1, 1]).animals == 2
    assert frame.equals(histories.to_frame())


def test_a_matrix_may_have_more_than_nine_states():
    assert ucarepy.read(np.array([[1, 12], [10, 0]])).states == ("1", "10", "12")


@pytest.mark.parametrize(
    "source", [[], 7, [101, 11], [[1, 0], [1]], np.array([[1, -1]]), np.array([[0.5, 1]]), ["101", "01"]]
)
def test_other_objects_are_refused(source):
    with pytest.raises(ucarepy.InputError):
        ucarepy.read(source)
