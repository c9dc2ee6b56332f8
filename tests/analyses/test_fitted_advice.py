"""What the screening says once it has fitted its advice. The level is strict, to leave little to chance."""

import shlex
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import expit, logit
from ucarepy.analyses.screening.verdict import causes_in

import ucarepy
from tests.simulators import arnason_schwarz
from tests.studies import study
from ucarepy.analyses import trials

PLAIN = ucarepy.Design(animals=4000, occasions=8, phi=0.8, p=0.5)
SIZES = {
    "heterogeneity": ({"sigma": 1.0}, 1.0),
    "trap_response": ({"trap": -0.8}, -0.8),
    "transience": ({"transients": 0.4}, 0.4),
    "age_capture": ({"p_by_age": (0.3, 0.6)}, logit(0.6) - logit(0.3)),
    "age_survival": ({"phi_by_age": expit([2, 2, 1.6, 1.2, 0.8, 0.4, 0])}, -0.4),
}


def screened(source):
    return ucarepy.gof(source, only="verdict", alpha=0.002)


@cache
def with_cause(cause):
    return screened(ucarepy.simulate(replace(PLAIN, **SIZES[cause][0])))


def effect_of(result, cause, group=None):
    (effect,) = (each for each in result.effects if (each.cause, each.group) == (cause, group))
    return effect


def holds(row, truth):
    """In the 95% interval stretched to 99.9%, since these tests look at dozens."""
    lower, upper = (row.estimate + 3.29 / 1.96 * (limit - row.estimate) for limit in (row.lower, row.upper))
    return lower <= truth <= upper


@pytest.mark.parametrize("cause", SIZES)
def test_the_size_of_each_cause_holds_the_truth(cause):
    result = with_cause(cause)
    assert [name for name, is_found in causes_in(result.verdict).items() if is_found] == [cause]
    assert [each.cause for each in result.effects] == list(SIZES)
    assert not holds(effect_of(result, cause), 0)
    for effect in result.effects:
        assert holds(effect, SIZES[cause][1] if effect.cause == cause else 0), effect


def test_the_size_of_memory_holds_the_truth():
    """An animal that has just moved goes back with 0.4 + 0.6/2. Any other moves with 0.6/2."""
    design = {"animals": 3000, "states": 2, "moves": [[0.5, 0.5]] * 2}
    with_memory, without = (
        effect_of(screened(arnason_schwarz(np.random.default_rng(1), memory=each, **design)), "memory")
        for each in (0.4, 0)
    )
    assert (holds(with_memory, logit(0.7) - logit(0.3)), holds(with_memory, 0), holds(without, 0)) == (
        True,
        False,
        True,
    )


@pytest.mark.parametrize("cause", ["heterogeneity", "trap_response", "transience", "age_capture"])
def test_the_survival_to_quote_holds_the_truth(cause):
    (row,) = with_cause(cause).survival
    assert holds(row, 0.8)
    assert row.upper - row.lower < 0.08


def test_the_shift_and_the_plain_survival_are_those_of_the_models_fitted_in_full():
    result = with_cause("transience")
    plain, allowed = (
        ucarepy.fit(result.histories, phi="~1", p="~1", transients=each).survival[0] for each in (False, True)
    )
    (row,) = result.survival
    assert (row.plain, row.plain_lower, row.plain_upper) == pytest.approx(
        (plain.estimate, plain.lower, plain.upper), abs=0.002
    )
    effect = effect_of(result, "transience")
    assert effect.shift == pytest.approx(allowed.estimate - plain.estimate, abs=0.002)
    assert effect.largest_shift > effect.shift > 0.05


def test_not_seen_is_worth_less_in_a_small_study():
    """An error goes as the root of the size, so a sixteenth of the animals should make it fourfold."""
    small, large = (screened(ucarepy.simulate(replace(PLAIN, animals=n))) for n in (250, 4000))
    assert sum(each.largest_shift for each in small.effects) > 2 * sum(
        each.largest_shift for each in large.effects
    )
    assert (
        "Not seen, with how far each could move survival: heterogeneity (at most 0." in large.verdict.summary
    )


def test_the_command_gives_what_the_screening_showed_and_confounds_no_survival_but_the_last(
    tmp_path, run_json
):
    phi, p = (0.85, 0.55, 0.8, 0.5, 0.75, 0.75), (0.3, 0.6, 0.35, 0.65, 0.4, 0.55)
    design = ucarepy.Design(animals=6000, occasions=7, phi=phi, p=p, trap=1.0)
    ucarepy.write(ucarepy.simulate(design), tmp_path / "study.inp")
    shown = run_json("gof", tmp_path / "study.inp", "--only", "verdict", "--alpha", "0.002")
    words = shlex.split(shown["verdict"]["command"])
    assert all("time" in words[words.index(flag) + 1] for flag in ("--phi", "--p"))
    fitted = run_json(*words[1:])
    model = fitted["models"][0]
    survivals = [row for row in model["estimates"] if row["parameter"] == "phi"]
    assert [row["note"] for row in survivals[:4]] == [None] * 4
    assert "confounded" not in [row["note"] for row in survivals if row["occasion"] < 6]
    # The screening's figures are of quick fits, and its survival is an average: allow a standard error.
    (trap,) = (row for row in model["estimates"] if row["parameter"] == "trap")
    (size,) = (row for row in shown["effects"] if row["cause"] == "trap_response")
    for full, quick in ((trap, size), (fitted["survival"][0], shown["survival"][0])):
        assert full["estimate"] == pytest.approx(quick["estimate"], abs=(quick["upper"] - quick["lower"]) / 4)


@pytest.mark.parametrize("cause", SIZES)
def test_a_cause_in_the_model_leaves_a_c_hat_near_1(cause):
    """On 30 df or more its standard error is at most √(2/30) = 0.26."""
    verdict = with_cause(cause).verdict
    assert (verdict.overdispersion, 1 <= verdict.c_hat < 1 + 3 * 0.26) == (False, True)


def test_pairs_have_a_c_hat_near_2_which_widens_the_interval():
    """On about 140 df its standard error is 2·√(2/140) = 0.24."""
    result = screened(ucarepy.simulate(ucarepy.Design(animals=12_000, occasions=16, p=0.3, pairs=True)))
    verdict, (row,) = result.verdict, result.survival
    assert (verdict.overdispersion, verdict.c_hat) == (True, pytest.approx(2, abs=0.6))
    assert verdict.command.endswith(f"--c-hat {verdict.c_hat:.2f}")
    assert row.upper - row.lower > 0.98 * verdict.c_hat**0.5 * (row.plain_upper - row.plain_lower)


@pytest.mark.parametrize(("first", "later"), [(0.4, 0.8), (0.9, 0.6)])
def test_an_overwhelming_3sr_in_either_direction_gets_a_first_interval(first, later):
    histories = ucarepy.simulate(replace(PLAIN, phi_by_age=(first, later)))
    result, is_loss = ucarepy.gof(histories, only="cjs,verdict", alpha=0.002), first < later
    verdict = result.verdict
    assert result.test("3.SR").z * np.sign(later - first) > 5
    assert "new" in verdict.command or (is_loss and "--transients" in verdict.command)
    assert (bool(verdict.transience), verdict.gain_after_marking, verdict.departure) == (
        is_loss,
        not is_loss,
        True,
    )
    words = "loss after marking (young animals or transients)" if is_loss else "the opposite of loss after"
    assert words in verdict.summary
    assert holds(effect_of(result, "transience"), 1 - first / later)
    assert holds(result.survival[0], later)


def test_the_young_get_a_first_interval_beside_adults_at_low_capture():
    adults = replace(PLAIN, p=0.15)
    histories = ucarepy.simulate([adults, replace(adults, animals=8000, phi_by_age=(0.3, 0.8))])
    result = ucarepy.gof(histories, only="cjs,verdict", alpha=0.002)
    assert result.test("3.SR").z > 5
    assert result.verdict.groups == {"transience": ("2",)}
    assert holds(effect_of(result, "transience", "2"), 1 - 0.3 / 0.8)
    assert [(row.group, holds(row, 0.8)) for row in result.survival] == [
        (None, True),
        ("1", True),
        ("2", True),
    ]
    assert result.survival[2].plain_upper < 0.8


@pytest.mark.parametrize(
    "design",
    [replace(PLAIN, phi=1), ucarepy.Design(closed=True, animals=5000, p=0.3, sigma=1.2)],
    ids=["open", "closed"],
)
def test_where_nobody_dies_the_interval_does_not_run_down_to_0(design):
    """Hundreds of those marked on the first occasion are seen on the last."""
    (row,) = screened(ucarepy.simulate(design)).survival
    assert row.estimate > 0.99
    assert row.lower is None or row.lower > 0.9


def assert_is_unfitted(result, reason):
    assert f"No model was fitted, since {reason}" in result.verdict.summary
    assert (result.survival, result.effects) == ((), ())
    assert (result.to_dict()["survival"], result.to_dict()["effects"]) == ([], [])
    assert result.test("total").df > 0
    text = result.render("markdown")
    assert "No model was fitted" in text
    assert not any(words in text for words in ("Survival is", "Survival was", "Not seen", "not seen"))


def test_too_few_recaptures_give_the_tests_and_no_survival():
    result = ucarepy.gof(study({"111": 1, "110": 1, "100": 9, "011": 1, "010": 9}))
    assert_is_unfitted(result, "there are too few recaptures")


@pytest.mark.parametrize("reason", ["its fit did not reach a maximum", "the study is too large"])
def test_with_no_fit_the_tests_still_name_the_cause_and_its_remedy(reason, monkeypatch):
    if "large" in reason:
        monkeypatch.setattr(trials, "_MOST_STEPS", 100)
        monkeypatch.setattr(trials, "_MOST_WORK", 1)
    else:
        fit = trials.quick_fit
        monkeypatch.setattr(trials, "quick_fit", lambda *given: replace(fit(*given), m2logl=np.inf))
    result = ucarepy.gof(ucarepy.simulate(replace(PLAIN, trap=1)), only="cjs,verdict", alpha=0.002)
    assert_is_unfitted(result, reason)
    assert (result.verdict.trap_response, "--trap additive" in result.verdict.command) == ("happy", True)


def test_a_study_that_is_sampled_for_speed_says_so(monkeypatch):
    monkeypatch.setattr(trials, "_MOST_STEPS", 600)
    result = screened(ucarepy.simulate(PLAIN))
    assert "For speed this is from a random" in result.verdict.summary
    assert holds(result.survival[0], 0.8)
