"""Animals that are not released leave the counts of those alive, from the occasion of their removal on."""

import numpy as np
import pytest

import ucarepy
from tests.studies import from_rows, study
from ucarepy.analyses.expectations import Expectations

PHI = (0.8, 0.5, 0.9, 0.6)


def as_expected(marked, phi, moves, removed, p=0.5):
    """One cohort. `phi` and `removed`, the share of recaptures not released, are by interval and state."""
    states, size, rows = "AB"[: len(marked)], len(phi) + 1, {}
    alive = {state: np.eye(len(states))[s] * marked[s] for s, state in enumerate(states)}

    def end(history, sign, count):
        key = history.ljust(size, "0"), sign
        rows[key] = rows.get(key, 0) + count

    for survival, removal in zip(np.array(phi), removed, strict=True):
        before, alive = alive, {}
        for history, counts in before.items():
            end(history, 1, counts @ (1 - survival))
            arrived = (counts * survival) @ moves
            alive[history + "0"] = arrived * (1 - p)
            for s, state in enumerate(states):
                end(history + state, -1, arrived[s] * p * removal[s])
                alive[history + state] = np.eye(len(states))[s] * arrived[s] * p * (1 - removal[s])
    for history, counts in alive.items():
        end(history, 1, counts.sum())
    return from_rows([(history, sign * round(n), "a") for (history, sign), n in rows.items() if round(n)])


@pytest.mark.parametrize(("marked", "moves"), [([1e6], [[1]]), ([5e5] * 2, [[0.7, 0.3], [0.4, 0.6]])])
def test_mean_survival_weighs_an_interval_by_the_animals_left_at_its_start(marked, moves):
    """Half are caught. Of those, 0.8 are removed on the second occasion and 0.2 on the third."""
    phi, removed = (np.outer(each, np.ones(len(marked))) for each in (PHI, (0.8, 0.2, 0, 0)))
    second = 0.8 * (1 - 0.5 * 0.8)
    third = second * 0.5 * (1 - 0.5 * 0.2)
    result = ucarepy.fit(as_expected(marked, phi, moves, removed), phi="~time", p="~1")
    by_hand = (0.8 + second * 0.5 + third * 0.9) / (1 + second + third)
    assert result.survival[0].estimate == pytest.approx(by_hand, abs=1e-4)


def test_removals_from_one_state_lower_the_weight_of_that_state_alone():
    """Of 100 marked in each, 90 and 50 survive. Then 83 are in A, of which 0.5 × 0.8 go, and 57 in B."""
    removed = [(0.8, 0), (0, 0), (0, 0)]
    histories = as_expected([5e5] * 2, [(0.9, 0.5)] * 3, [[0.7, 0.3], [0.4, 0.6]], removed)
    by_hand = (90 + 50 + 83 * 0.6 * 0.9 + 57 * 0.5) / (200 + 83 * 0.6 + 57)
    result = ucarepy.fit(histories, phi="~stratum", p="~1")
    assert result.survival[0].estimate == pytest.approx(by_hand, abs=1e-4)


def test_a_study_that_fits_exactly_has_the_expected_capture_frequencies_despite_losses():
    """φ = 0.8 and p = 0.5. Of the 400 recaptured on the second occasion, 100 are removed, as are 7 new."""
    rows = [("111", 120), ("110", 180), ("110", -100), ("101", 160), ("100", 440)]
    rows += [("011", 80), ("010", 120), ("010", -7)]
    observed, expected = Expectations(from_rows([(*row, "a") for row in rows])).capture_frequencies()
    by_hand = [440 + 120 + 7, 180 + 100 + 160 + 80, 120]
    assert (observed.tolist(), expected) == (by_hand, pytest.approx(by_hand))


def test_residuals_of_the_m_array_are_anscombes_and_leave_out_those_removed():
    """Of the animals known alive after the second occasion, 40 were released on it and 40 were missed.

    Of these 80, 40 are next seen on the third and 40 on the fourth, so 20 are expected in each cell.
    """
    counts = {"1110": 15, "1111": 15, "1101": 10, "1010": 5, "1011": 5, "1001": 30, "1000": 90, "1100": 40}
    plain = Expectations(study(counts))
    with_losses = Expectations(from_rows([*((*row, "a") for row in counts.items()), ("1100", -25, "a")]))
    more, fewer = (2 * (np.sqrt(seen + 3 / 8) - np.sqrt(20 + 3 / 8)) for seen in (30, 10))
    by_hand = np.array([[0, fewer, more], [np.nan, more, fewer], [np.nan, np.nan, 0]])
    for each in (plain, with_losses):
        assert each.m_array_residuals() == pytest.approx(by_hand, abs=1e-6, nan_ok=True)
