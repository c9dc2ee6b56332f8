import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ucarepy.contingency.pooling import pool_ends, pool_smallest


def one_merge_at_a_time(table):
    """The rule as it is stated, in plain Python."""
    columns, at_right = [list(column) for column in zip(*table, strict=True)], True
    smallest_row, total = min(map(sum, table)), sum(map(sum, table))
    while len(columns) > 2 and smallest_row * min(map(sum, columns)) < 2 * total:
        end = slice(-2, None) if at_right else slice(2)
        columns[end] = [[a + b for a, b in zip(*columns[end], strict=True)]]
        if sum(columns[0]) != sum(columns[-1]):
            at_right = sum(columns[-1]) < sum(columns[0])
    return [list(row) for row in zip(*columns, strict=True)]


def ends_pooled(table, padding=0):
    pooled, left, right = pool_ends(
        np.pad([table], ((0, 0), (0, 0), (0, padding))), np.array([len(table[0])])
    )
    return pooled[0, :, left[0] : right[0] + 1].tolist()


def test_the_right_end_works_first_then_the_smaller():
    assert ends_pooled([[1, 9, 9, 9, 9], [0, 9, 9, 9, 9]]) == [[10, 9, 18], [9, 9, 18]]


@given(
    st.lists(st.tuples(*[st.sampled_from([0, 0, 1, 2, 4, 9, 10**9])] * 2), min_size=2, max_size=9),
    st.integers(0, 2),
)
def test_stacked_pooling_follows_the_rule(columns, padding):
    table = [list(row) for row in zip(*columns, strict=True)]
    if any(map(any, table)):
        assert ends_pooled(table, padding) == one_merge_at_a_time(table)


@pytest.mark.parametrize(
    ("table", "bases", "pooled"),
    [
        ([[10, 1, 8], [10, 0, 9]], 0, [[10, 9], [10, 9]]),
        ([[10, 10], [0, 1], [8, 9]], 0, [[10, 10], [8, 10]]),
        ([[1, 0, 0], [9, 9, 9], [1, 1, 1], [20, 20, 20]], 2, [[10, 9, 9], [1, 1, 1], [20, 20, 20]]),
    ],
)
def test_pooling_by_the_smallest_count_by_hand(table, bases, pooled):
    assert pool_smallest(np.array(table), bases).table.tolist() == pooled
