"""States that occur only at marking, as that of a chick."""

import numpy as np
import pytest
from scipy.special import expit

import ucarepy
from tests.simulators import chicks
from tests.studies import study


def test_fit_points_to_a_state_that_occurs_only_at_marking():
    assert any("--marking-only C" in each for each in ucarepy.fit(chicks(400), phi="~stratum").warnings)
    with pytest.raises(ucarepy.InputError, match=r"state 'B' has .* recaptures"):
        ucarepy.fit(chicks(400), phi="~stratum", marking_only="B")


def test_a_marking_only_state_has_the_likelihood_worked_by_hand():
    histories = study({"CB0": 9, "C0B": 7, "CBB": 12, "C00": 30, "BB0": 8, "B0B": 5, "BBB": 11, "B00": 6})
    model = ucarepy.fit(histories, phi="~1", marking_only="C").models[0]
    phi, p, recruits = (
        expit(next(row.estimate for row in model.coefficients if row.parameter.startswith(f"{name}:")))
        for name in ("phi", "p", "psi")
    )
    of_breeder = {"B0": phi * p * (1 - phi * p), "0B": phi**2 * (1 - p) * p, "BB": (phi * p) ** 2}
    of_chick = {fate: recruits * chance for fate, chance in of_breeder.items()}
    of_chick["0B"] += phi**2 * (1 - recruits) * recruits * p
    chances = [
        each for fates in (of_chick, of_breeder) for each in (*fates.values(), 1 - sum(fates.values()))
    ]
    assert model.m2logl == pytest.approx(-2 * np.log(chances) @ [9, 7, 12, 30, 8, 5, 11, 6], abs=1e-8)
