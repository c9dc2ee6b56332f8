"""The verdict with several states."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

import ucarepy
from tests.analyses.verdict.screenings import (
    effect_of,
    holds,
    named,
    screened,
    screening_of,
)
from tests.simulators import arnason_schwarz, chicks
from tests.studies import study

SITES = ucarepy.Design(
    animals=2000, occasions=7, phi=0.85, moves=((0.7, 0.3), (0.3, 0.7)), p_by_state=(0.65, 0.45)
)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"sigma": 1.3}, "heterogeneity"),
        ({"trap": 1.0}, "trap_response"),
        ({"p_by_age": (0.15, 0.35, 0.6)}, "age_capture"),
        ({"phi_by_age": (0.9, 0.9, 0.75, 0.55)}, "age_survival"),
        ({"memory": 1.5}, "memory"),
    ],
)
def test_each_cause_is_told_from_the_others(fault, cause):
    assert named(screening_of(replace(SITES, **fault), alpha=0.05)) == {cause}


def test_animals_that_avoid_going_back_are_not_said_to_go_back():
    summary = screening_of(replace(SITES, memory=-2)).verdict.summary
    assert ("animals avoid the state they came from" in summary, "go back" in summary) == (True, False)


def test_the_size_of_memory_holds_the_truth():
    """An animal that has just moved goes back with 0.4 + 0.6/2. Any other moves with 0.6/2."""
    design = {"animals": 3000, "states": 2, "moves": [[0.5, 0.5]] * 2}
    with_memory, without = (
        effect_of(screened(arnason_schwarz(np.random.default_rng(1), memory=each, **design)), "memory")
        for each in (0.4, 0)
    )
    assert holds(with_memory, logit(0.7) - logit(0.3))
    assert (holds(with_memory, 0), holds(without, 0)) == (False, True)


def test_moves_that_differ_by_group_are_memory_only_if_the_groups_are_pooled():
    designs = [replace(SITES, animals=1000, moves=((k, 1 - k), (1 - k, k))) for k in (0.9, 0.3)]
    apart = screening_of(*designs, alpha=0.05)
    assert (apart.verdict.memory, "stratum:tostratum:group" in apart.verdict.command) == (False, True)
    assert screened(apart.histories.pool_groups()).verdict.memory


@pytest.mark.xfail(reason="memory has no form by group", strict=True)
def test_the_verdict_says_which_group_has_memory():
    small = replace(SITES, animals=600, occasions=5)
    assert screening_of(small, replace(small, memory=3)).verdict.groups == {"memory": ("2",)}


def test_nine_states_get_a_verdict():
    """Their survivals run evenly from 0.75 to 0.9. Animals go round them, so memory has no place."""
    moves = 0.6 * np.eye(9) + 0.4 * np.roll(np.eye(9), 1, axis=1)
    result = screened(arnason_schwarz(np.random.default_rng(1), occasions=5, states=9, moves=moves))
    assert (named(result), holds(result.survival[0], 0.825)) == (set(), True)


def test_chicks_that_recruit_late_give_the_survival_of_breeders():
    result = ucarepy.gof(chicks())
    assert (result.verdict.age_capture, "show delayed recruitment" in result.verdict.summary) == (True, True)
    assert "--marking-only C" in result.verdict.command
    assert result.survival[0].lower < 0.85 < result.survival[0].upper < 0.95


def test_one_recapture_in_a_state_of_chicks_is_named():
    frame = chicks(600).to_frame()
    histories = ucarepy.read([*frame.ch, "CC0B00000"], freq=[*frame.freq, 1])
    assert "but for 1 recapture: check CC0B00000" in ucarepy.gof(histories).verdict.summary


def test_one_move_against_the_flow_is_named_and_changes_no_finding():
    frame = ucarepy.simulate(replace(SITES, animals=600, moves=((0.7, 0.3), (0, 1)))).to_frame()
    clean, mistyped = (
        ucarepy.gof(ucarepy.read([*frame.ch, *more], freq=[*frame.freq, *[1] * len(more)]))
        for more in ([], ["0121222"])
    )
    assert (named(mistyped), mistyped.verdict.memory) == (named(clean), None)
    assert "a single move back from state 2 to 1" in mistyped.verdict.summary
    assert "0121222" in mistyped.verdict.summary


def test_an_animal_never_released_changes_nothing_though_it_has_a_group_of_its_own():
    frame = ucarepy.simulate([replace(SITES, animals=400, sigma=1.5)] * 2).to_frame()
    with_it = ucarepy.read([*frame.ch, "0000001"], freq=[*frame.freq, 1], group=[*frame.group, "3"])
    alone, beside = (ucarepy.gof(each) for each in (frame, with_it))
    assert (named(beside), beside.verdict.either) == (named(alone), alone.verdict.either)
    assert beside.survival[0].estimate == pytest.approx(alone.survival[0].estimate, abs=0.005)


def test_recoveries_in_a_state_of_death_do_not_make_the_live_state_one_of_marking_only():
    counts = {"AD00": 12, "A0D0": 9, "A00D": 6, "A000": 80, "0AD0": 13, "0A0D": 8, "0A00": 85}
    assert "--marking-only" not in ucarepy.gof(study(counts | {"00AD": 12, "00A0": 90})).verdict.command
