import pytest

import ucarepy
from tests.studies import study


def test_closed_gamma_by_hand():
    # Captures in the first and second halves: 20 animals have (2, 2), 30 have (1, 1) and 5 have (2, 0).
    tests = ucarepy.closed(study({"1111": 20, "1010": 30, "1100": 5})).tests
    concordant, discordant = 20 * 30, 30 * 5
    surplus = concordant - discordant
    variance = 20 * 30**2 + 30 * (20 - 5) ** 2 + 5 * 30**2 - 4 * surplus**2 / 55
    for name in ("gamma", "gamma.global"):
        row = next(row for row in tests if row.test == name)
        assert (row.estimate, row.z) == pytest.approx((surplus / 750, surplus / variance**0.5))
