"""The verdict where the fits must find what no test can: with several states, or with dots by animal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from tests.validation.states import animal_by_animal, with_dots
from ucarepy.analyses.screening.verdict import causes_in

import ucarepy
from tests.studies import study

SITES = ucarepy.Design(
    animals=2000, occasions=7, phi=0.85, moves=((0.7, 0.3), (0.3, 0.7)), p_by_state=(0.65, 0.45)
)


def named(verdict):
    return {cause for cause, is_there in causes_in(verdict).items() if is_there}


def chicks(animals=2400, occasions=9):
    """Marked in state C, they survive with 0.5 and then 0.85. From age 3, 60% a year become breeders, B."""
    rng, first = np.random.default_rng(1), np.arange(animals) % (occasions - 1)
    codes, alive, breeds = np.full((animals, occasions), "0"), np.ones(animals, bool), np.zeros(animals, bool)
    codes[np.arange(animals), first] = "C"
    for t in range(1, occasions):
        alive &= (t <= first) | (rng.random(animals) < np.where(t - first == 1, 0.5, 0.85))
        breeds |= (t - first >= 3) & (rng.random(animals) < 0.6)
        codes[alive & breeds & (rng.random(animals) < 0.6), t] = "B"
    return ucarepy.read(list(map("".join, codes)))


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
    assert named(ucarepy.gof(ucarepy.simulate(replace(SITES, **fault))).verdict) == {cause}


def test_animals_that_avoid_going_back_are_not_said_to_go_back():
    assert ucarepy.gof(ucarepy.simulate(replace(SITES, memory=-2))).verdict.memory is not True


def test_chicks_that_recruit_late_give_the_survival_of_breeders():
    result = ucarepy.gof(chicks())
    assert result.verdict.age_capture
    assert "--marking-only C" in result.verdict.command
    assert result.survival[0].lower < 0.85 < result.survival[0].upper < 0.95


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


def test_one_move_against_the_flow_is_named_and_changes_no_finding():
    frame = ucarepy.simulate(replace(SITES, animals=600, moves=((0.7, 0.3), (0, 1)))).to_frame()
    clean, mistyped = (
        ucarepy.gof(ucarepy.read([*frame.ch, *more], freq=[*frame.freq, *[1] * len(more)])).verdict
        for more in ([], ["0121222"])
    )
    assert causes_in(mistyped) == causes_in(clean)
    assert "a single move back from state 2 to 1" in mistyped.summary
    assert "0121222" in mistyped.summary


@pytest.mark.parametrize(
    ("kinds", "cause", "words"),
    [
        (({"p_by_state": (0.85, 0.75)}, {"p_by_state": (0.3, 0.2)}), "heterogeneity", "gone once"),
        (({"transients": 0.6}, {}), "transience", "found where kind is a"),
    ],
)
def test_a_column_explains_a_cause_and_noise_does_not(kinds, cause, words):
    frame = animal_by_animal(ucarepy.simulate([replace(SITES, animals=1200, **each) for each in kinds]))
    noise = np.random.default_rng(1).choice(["x", "y"], len(frame))
    verdict = ucarepy.gof(
        frame.assign(kind=frame.pop("group").map({"1": "a", "2": "b"}), noise=noise)
    ).verdict
    assert (named(verdict), verdict.explained_by) == ({cause}, ("kind",))
    assert words in verdict.summary


@pytest.mark.parametrize(("fault", "causes"), [({}, set()), ({"transients": 0.4}, {"transience"})])
def test_dots_by_animal_are_not_taken_for_a_cause(fault, causes):
    histories = ucarepy.simulate(ucarepy.Design(animals=1500, occasions=8, phi=0.8, p=0.7, **fault))
    result = ucarepy.gof(with_dots(histories, np.random.default_rng(1)))
    assert named(result.verdict) == causes
    assert result.survival[0].lower < 0.8 < result.survival[0].upper


def test_an_animal_never_released_changes_nothing_though_it_has_a_group_of_its_own():
    frame = ucarepy.simulate([replace(SITES, animals=400, sigma=1.5)] * 2).to_frame()
    with_it = ucarepy.read([*frame.ch, "0000001"], freq=[*frame.freq, 1], group=[*frame.group, "3"])
    alone, beside = (ucarepy.gof(each) for each in (frame, with_it))
    assert (causes_in(beside.verdict), beside.verdict.either) == (
        causes_in(alone.verdict),
        alone.verdict.either,
    )
    assert beside.survival[0].estimate == pytest.approx(alone.survival[0].estimate, abs=0.005)


def test_recoveries_in_a_state_of_death_do_not_make_the_live_state_one_of_marking_only():
    histories = study(
        {
            "AD00": 12,
            "A0D0": 9,
            "A00D": 6,
            "A000": 80,
            "0AD0": 13,
            "0A0D": 8,
            "0A00": 85,
            "00AD": 12,
            "00A0": 90,
        }
    )
    assert "--marking-only" not in ucarepy.gof(histories).verdict.command


def test_one_recapture_in_a_state_of_chicks_is_named():
    frame = chicks(600).to_frame()
    histories = ucarepy.read([*frame.ch, "CC0B00000"], freq=[*frame.freq, 1])
    assert "but for 1 recapture: check CC0B00000" in ucarepy.gof(histories).verdict.summary


def test_a_failed_check_declares_the_states_of_marking():
    assert "--marking-only C" in ucarepy.fit(chicks(600), phi="~1", resamples=39).next_command
