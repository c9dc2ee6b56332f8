"""Designs like a multistate study."""

import numpy as np
import pytest

import ucarepy
from ucarepy.simulation.like import designs_like

# Chicks, two sites and death.
MOVES = [(0.3, 0.5, 0.2, 0), (0, 0.7, 0.2, 0.1), (0, 0, 0.8, 0.2), (0, 0, 0, 1)]
TRUE = ucarepy.Design(
    occasions=6,
    animals=200_000,
    moves=MOVES,
    phi_by_state=(0.5, 0.9, 0.8, 0),
    p_by_state=(0, 0.7, 0.5, 0.4),
    marked_in=(0.5, 0.3, 0.2, 0),
)


@pytest.fixture(scope="module")
def study():
    return ucarepy.simulate(TRUE)


def test_a_large_study_gives_back_its_design(study):
    (found,) = designs_like(study)
    assert found.cohorts == (40_000,) * 5 + (0,)
    # Death's own p is known only together with φ and the moves to it, so those are compared as products.
    survives = np.array(found.phi_by_state)[:3, None] * np.array(found.moves)[:3, :3]
    assert survives == pytest.approx(np.array([[0.15, 0.25, 0.1], [0, 0.63, 0.18], [0, 0, 0.64]]), abs=0.01)
    assert found.p_by_state[:3] == pytest.approx((0, 0.7, 0.5), abs=0.01)
    assert found.marked_in == pytest.approx(TRUE.marked_in, abs=0.005)
    assert (found.phi_by_state[3], found.p_by_state[0], found.moves[2][1]) == (0, 0, 0)


def test_a_scenario_keeps_the_chicks_and_the_dead(study):
    (found,) = designs_like(study, ucarepy.scenario("C1"))
    assert (found.phi_by_state, found.p_by_state) == ((0.9, 0.9, 0.9, 0), (0, 0.35, 0.35, 0.35))


def test_a_dead_recovery_is_no_loss_on_capture():
    """Of 40 live recaptures, 10 are losses."""
    study = ucarepy.read(["112", "120", "100", "110", "110"], freq=[-20, -20, 30, 10, -10])
    assert designs_like(study)[0].losses == 0.25


def test_longer_intervals_have_lower_survival():
    """With 0.8 per unit of time, and all that live caught."""
    lives = ucarepy.Design(occasions=4, animals=60_000, phi=(0.8, 0.64, 0.8), p=1, moves=[(0.5, 0.5)] * 2)
    table = ucarepy.simulate(lives).to_frame()
    (found,) = designs_like(ucarepy.read(list(table.ch), freq=list(table.freq), intervals=[1, 2, 1]))
    assert found.phi == pytest.approx(lives.phi, abs=0.01)


def test_a_study_without_moves_is_refused():
    with pytest.raises(ucarepy.InputError, match="no moves to copy"):
        designs_like(ucarepy.read(["110", "101", "220"]))
