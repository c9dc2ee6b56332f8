"""Fletcher's ĉ from the counts of every possible history, written out."""

import numpy as np
import pytest

import ucarepy


def fletcher(observed, expected, cohorts, npar):
    observed, expected = np.array(observed), np.array(expected)
    pearson = ((observed - expected) ** 2 / expected).sum() / (len(observed) - cohorts - npar)
    return pearson / (1 + ((observed / expected).sum() - len(observed)) / (len(observed) - cohorts))


def test_recoveries_can_fall_in_the_first_interval_too():
    histories = ["110000", "100100", "100001", "100000", "001100", "001001", "001000", "000011", "000010"]
    observed = [14, 3, 6, 77, 6, 9, 85, 12, 88]
    read = ucarepy.read(histories, freq=observed, data_type="recoveries")
    model = ucarepy.fit(read, phi="~1", r="~1").models[0]
    s, r = (row.estimate for row in model.estimates)
    expected = []
    for years in (3, 2, 1):
        found = [100 * s**year * (1 - s) * r for year in range(years)]
        expected += [*found, 100 - sum(found)]
    assert model.c_hat == pytest.approx(fletcher(observed, expected, 3, 2), rel=1e-6)


def test_live_recaptures_start_on_the_occasion_after_marking():
    counts = {"111": 20, "110": 14, "101": 16, "100": 50, "011": 25, "010": 75}
    model = ucarepy.fit(ucarepy.read(list(counts), freq=list(counts.values())), phi="~1", p="~1").models[0]
    phi, p = (row.estimate for row in model.estimates)
    seen = [(phi * p) ** 2, phi * p * (1 - phi * p), phi * (1 - p) * phi * p]
    expected = 100 * np.array([*seen, 1 - sum(seen), phi * p, 1 - phi * p])
    assert model.c_hat == pytest.approx(fletcher(list(counts.values()), expected, 2, 2), rel=1e-6)
