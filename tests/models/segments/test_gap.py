"""`gap`: the intervals since the last capture."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import ucarepy
from ucarepy import Design, InputError

PHI, BY_GAP = 0.8, [0.6, 0.3, 0.45, 0.45, 0.45]


def chance(history, p_of):
    """By summing over the last occasion alive."""
    first, last, total = history.index(1), len(history) - 1 - history[::-1].index(1), 0.0
    for end in range(last, len(history)):
        value, gap = PHI ** (end - first) * (1 - PHI if end < len(history) - 1 else 1), 1
        for seen in history[first + 1 : end + 1]:
            value, gap = (value * p_of(gap), 1) if seen else (value * (1 - p_of(gap)), gap + 1)
        total += value
    return total


def as_expected(p_of):
    histories = [each for each in product((0, 1), repeat=6) if any(each)]
    freq = [round(1e7 * chance(each, p_of)) for each in histories]
    return pd.DataFrame({"ch": ["".join(map(str, each)) for each in histories], "freq": freq})


def capture(model):
    return {row.covariates["gap"]: row.estimate for row in model.estimates if row.parameter == "p"}


def test_classes_of_gap_are_recovered_from_their_expected_counts():
    model = ucarepy.fit(as_expected(lambda gap: BY_GAP[gap - 1]), p="~factor(pmin(gap,3))").models[0]
    assert capture(model) == pytest.approx({1: 0.6, 2: 0.3, "3+": 0.45}, abs=1e-4)
    assert (model.npar, model.estimates[0].estimate) == (4, pytest.approx(PHI, abs=1e-4))


def test_a_trend_in_gap_reaches_the_longest():
    model = ucarepy.fit(as_expected(lambda gap: expit(1 - 0.4 * gap)), p="~gap").models[0]
    assert capture(model) == pytest.approx({gap: expit(1 - 0.4 * gap) for gap in range(1, 6)}, abs=1e-4)


def test_a_gap_of_1_is_caught():
    histories = ucarepy.simulate(Design(trap=1.0, transients=0.2))
    by_gap, by_caught = (
        ucarepy.abundance(histories, p=p, transients=True) for p in ("~I(gap==1)", "~caught")
    )
    assert by_gap.models[0].m2logl == pytest.approx(by_caught.models[0].m2logl, abs=1e-4)
    sizes = [np.array([row.estimate for row in each.abundance], dtype=float) for each in (by_gap, by_caught)]
    assert sizes[0] == pytest.approx(sizes[1], rel=1e-4, nan_ok=True)


def test_a_column_called_gap_wins():
    table = as_expected(lambda gap: 0.5).assign(freq=lambda t: t.freq // 10_000 + 1, gap=np.arange(63) % 3)
    own, renamed = ucarepy.fit(table, p="~gap"), ucarepy.fit(table.rename(columns={"gap": "x"}), p="~x")
    assert (own.models[0].m2logl, len(own.warnings)) == (
        pytest.approx(renamed.models[0].m2logl),
        len(renamed.warnings),
    )
    assert set(capture(ucarepy.fit(table, p="~design.gap").models[0])) == {1, 2, 3, 4, 5}


def test_it_is_for_capture_alone():
    with pytest.raises(InputError, match="phi cannot use gap"):
        ucarepy.fit(ucarepy.simulate(Design()), phi="~gap")


def test_unmarked_animals_need_a_capture_that_levels_off():
    histories = ucarepy.simulate(Design(trap=1.0))
    with pytest.raises(InputError, match="unmarked animals have no gap"):
        ucarepy.abundance(histories, p="~gap", transients=True)
    assert ucarepy.abundance(histories, p="~pmin(gap,3)", transients=True).abundance[3].estimate
