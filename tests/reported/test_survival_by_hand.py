"""Mean survival against weights worked out from the numbers marked and the reported rates."""

from collections import defaultdict

import numpy as np
import pytest

import ucarepy
from tests.families import each_case


@each_case(lambda case: case.command is ucarepy.fit and case.model["phi"] == "~time")
def test_each_rate_counts_for_the_animals_alive_times_its_length(case):
    table = case.table[case.table.freq > 0]  # With no losses, nothing but death takes animals away.
    result, marked = case.run(table), defaultdict(int)
    for history, count in zip(table.ch, table.freq, strict=True):
        marked[(len(history) - len(history.lstrip("0"))) // (2 if case.reading else case.design.visits)] += (
            count
        )
    phi = [row.estimate for row in result.models[0].estimates if row.parameter == "phi"]
    alive, intervals = [marked[0]], list(filter(None, case.intervals))
    for t, length in enumerate(intervals[:-2]):
        alive.append(alive[t] * phi[t] ** length + marked[t + 1])
    by_hand = np.average(phi[:-1], weights=np.multiply(alive, intervals[:-1]))
    assert result.survival[0].estimate == pytest.approx(by_hand, abs=1e-6)
