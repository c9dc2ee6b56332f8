"""The rule of docs/verdict.md: its evidence, weights and averages, its ĉ, and what it does if it fails."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit, logsumexp

import ucarepy
from tests.analyses.verdict.screenings import (
    PLAIN,
    effect_of,
    holds,
    named,
    plain_but,
    screened,
    screening_of,
)
from tests.families import rows_in
from tests.reference import reference
from tests.studies import FIXTURES, from_rows, rows, study
from ucarepy.analyses.verdict import advice, frame, weighing

SMALL = replace(PLAIN, animals=400, occasions=6, transients=0.25, trap=0.4)
"""Its causes are faint, so that many models share the weight."""
TWO_CAUSES = replace(PLAIN, sigma=1.0, transients=0.4)
PAIRS = ucarepy.Design(animals=12_000, occasions=16, p=0.3, pairs=True)


@pytest.mark.parametrize(
    ("cause", "rate", "mean", "sd"), [("trap_response", "p", 0, 1), ("heterogeneity", "sigma", -0.22, 0.6)]
)
def test_the_evidence_is_the_integral_of_the_likelihood_over_the_prior(cause, rate, mean, sd):
    """By importance sampling, with the manual's priors. An error of 0.3 moves a probability by under 0.08."""
    fits = advice.judge(ucarepy.simulate(replace(SMALL, animals=800, transients=0, sigma=0.8))).weighing
    form = next(iter(fits.odds[cause]))
    trial = fits.fit(frozenset({(cause, form)}))
    priors = {("phi", None): (1, 1.8), ("p", None): (0, 1.8), (rate, *form.coefficients): (mean, sd)}
    priors |= {(each.rate, each): (0, spread) for each, spread in fits.frame.spreads.items()}
    mode = trial.mode
    proposal = stats.multivariate_t(mode.point, np.linalg.inv(mode.information), df=10, seed=1)
    draws = proposal.rvs(1500)
    logs = -np.array([mode.likelihood(each)[0] for each in draws]) - proposal.logpdf(draws)
    for key, place in trial.places.items():
        logs += stats.norm.logpdf(draws[:, place], *priors[key]).sum(axis=1)
    assert np.exp(2 * logsumexp(logs) - logsumexp(2 * logs)) > 200  # So the integral is good to 0.07.
    assert fits.weighed[trial.choice].log() == pytest.approx(logsumexp(logs) - np.log(len(logs)), abs=0.3)


def test_the_prior_odds_of_a_cause_are_four_times_alpha():
    """So with twice the α, a model gains on that with no cause by a factor of 2 for each cause in it."""
    odds = advice.judge(ucarepy.simulate(SMALL), alpha=0.03).weighing.odds
    assert {name: sum(forms.values()) for name, forms in odds.items()} == pytest.approx(
        dict.fromkeys(odds, 0.12) | {"transience": 0.24}
    )
    before, after = (screening_of(SMALL, alpha=alpha).to_dict()["weighed"] for alpha in (0.025, 0.05))
    weights = {each["command"]: each["weight"] for each in before}
    both = [each for each in after if each["command"] in weights]
    gains = [each["weight"] / weights[each["command"]] / 2 ** len(each["causes"]) for each in both]
    assert {1, 2} <= {len(each["causes"]) for each in both}
    assert gains == pytest.approx([gains[0]] * len(both))


@pytest.mark.parametrize("design", [SMALL, PAIRS], ids=["many models", "under a ĉ"])
def test_survival_and_the_probabilities_follow_from_the_models_listed(design):
    found = screening_of(design, alpha=0.05).to_dict()
    weights, values, errors = np.array(
        [[m[key] for m in found["weighed"]] for key in ("weight", "survival", "se")]
    )
    unlisted = 1 - weights.sum()
    assert (len(weights) > 1, -1e-9 < unlisted < 0.1, (np.diff(weights) <= 0).all()) == (True, True, True)
    mean = np.average(values, weights=weights)
    margin = 1.96 * np.average(errors**2 + (values - mean) ** 2, weights=weights) ** 0.5 / mean / (1 - mean)
    assert [found["survival"][0][key] for key in ("lower", "estimate", "upper")] == pytest.approx(
        expit(logit(mean) + margin * np.array([-1, 0, 1])), abs=1e-5
    )
    for effect in found["effects"]:
        listed = weights @ [effect["cause"] in each["causes"] for each in found["weighed"]]
        assert listed - 1e-9 <= effect["probability"] <= listed + unlisted + 1e-9


def assert_is_consistent(result):
    """Every estimate is inside its interval, and every finding agrees with its probability."""
    found = result.to_dict()
    for row in rows_in([found[key] for key in ("effects", "survival", "apparent_survival")]):
        for prefix, key in (("", "estimate"), ("plain_", "plain")):
            if row.get(f"{prefix}lower") is not None:
                assert row[f"{prefix}lower"] <= row[key] <= row[f"{prefix}upper"], row
    for effect in (each for each in result.effects if not each.group):
        field, is_gain = getattr(result.verdict, effect.cause), result.verdict.gain_after_marking
        is_found = effect.cause in named(result) or (is_gain and effect.cause == "transience")
        assert is_found == (effect.probability > 2 / 3)
        assert is_found or effect.lower is None or effect.lower <= 0 <= effect.upper
        assert is_found or field is None or effect.probability < 1 / 3


@pytest.mark.parametrize("design", [SMALL, replace(SMALL, sigma=5, trap=0)], ids=["faint", "a huge σ"])
def test_estimates_intervals_and_findings_agree(design):
    assert_is_consistent(screening_of(design, alpha=0.05))


@settings(max_examples=6)
@given(st.sampled_from(["1", "AB"]).flatmap(lambda states: rows(states, occasions=(3, 6))))
@pytest.mark.long
def test_so_they_do_in_any_study(drawn):
    result = screened(from_rows(drawn), alpha=0.05)
    assert_is_consistent(result)
    assert "nan" not in result.render(details=True).split()


def test_and_for_the_spoonbills():
    assert_is_consistent(screened(ucarepy.read(reference("wild/spoonbill.csv"), by="tag"), alpha=0.05))


@pytest.mark.parametrize("intervals", [None, [2, 2, 3, 2, 2, 1, 2]])
def test_the_shifts_add_up_to_the_change_from_the_plain_model(intervals):
    result = screened(ucarepy.read(ucarepy.simulate(TWO_CAUSES).to_frame(), intervals=intervals))
    shifts, (row,) = [effect_of(result, cause).shift for cause in named(result)], result.survival
    assert (named(result), min(shifts) > 0.01) == ({"heterogeneity", "transience"}, True)
    assert sum(shifts) == pytest.approx(row.estimate - row.plain, abs=1e-9)


def test_the_shift_and_the_plain_survival_are_those_of_the_models_fitted_in_full():
    """Those have no priors, and estimate the SDs of time afresh: allow half a standard error."""
    result = plain_but(transients=0.4)
    plain, allowed = (
        ucarepy.fit(result.histories, phi="~(1|time)", p="~(1|time)", transients=each).survival[0]
        for each in (False, True)
    )
    (row,), effect = result.survival, effect_of(result, "transience")
    error = (row.plain_upper - row.plain_lower) / 2 / 1.96
    assert (row.plain, effect.shift) == pytest.approx(
        (plain.estimate, allowed.estimate - plain.estimate), abs=error / 2
    )
    assert effect.largest_shift > effect.shift > 0.05


def test_the_default_fit_quotes_the_survival_of_gof():
    histories = ucarepy.simulate([SMALL, replace(SMALL, phi=0.6)])
    fitted, result = ucarepy.fit(histories), screened(histories, alpha=0.05)
    keys = ("group", "estimate", "lower", "upper", "return_rate")
    quoted, shown = (
        [[row[key] for key in keys] for row in each.to_dict()["survival"]] for each in (fitted, result)
    )
    assert (quoted, len(shown)) == (shown, 3)
    assert "This is the answer of gof" in " ".join(fitted.render().split())


# ĉ.


def test_pairs_have_a_c_hat_near_2_which_widens_the_interval():
    """On about 140 df its standard error is 2·√(2/140) = 0.24."""
    result = screening_of(PAIRS, alpha=0.05)
    verdict, (row,) = result.verdict, result.survival
    assert (verdict.overdispersion, verdict.c_hat) == (True, pytest.approx(2, abs=0.6))
    assert verdict.command.endswith(f"--c-hat {verdict.c_hat:.2f}")
    assert row.upper - row.lower > 0.98 * verdict.c_hat**0.5 * (row.plain_upper - row.plain_lower)


def test_c_hat_depends_on_neither_the_seed_nor_the_names_of_the_groups():
    pairs = ucarepy.Design(animals=400, occasions=7, pairs=True)
    table = ucarepy.simulate([replace(pairs, sigma=0.7), pairs]).to_frame()
    renamed = table.assign(group=np.where(table.group == "1", "b", "a")).sort_values("group")
    one, other_seed, other_names = (
        ucarepy.gof(each, only="verdict", seed=seed).verdict.c_hat
        for each, seed in ((table, 1), (table, 2), (renamed, 1))
    )
    assert one == other_seed == other_names > 1.3


def test_a_large_c_hat_is_only_a_last_resort():
    table = ucarepy.simulate("C1").to_frame()
    result = screened(table.assign(freq=6 * table.freq))
    assert (result.verdict.c_hat > 3, "That ĉ is a last resort" in result.verdict.summary) == (True, True)
    assert any("too large to be relied on" in each for each in result.warnings)


def test_what_a_cause_does_to_the_classical_tests_is_not_left_to_c_hat():
    result = screening_of(replace(ucarepy.scenario("HC1"), animals=20_000, occasions=20))
    assert result.c_hat.omnibus > 2
    assert (named(result), result.verdict.c_hat) == ({"heterogeneity"}, 1)


def test_the_dippers_have_no_cause_and_no_overdispersion():
    """Their total is 21.3 on 21 df."""
    verdict = ucarepy.gof(reference("data/dipper.inp")).verdict
    assert (verdict.c_hat, verdict.departure, "--c-hat" in verdict.command) == (1, False, False)


# What must change nothing.


@pytest.mark.parametrize(("count", "cause"), [(2, "sigma"), (3, "trap"), (12, "transients")])
@pytest.mark.long
def test_renaming_or_reordering_groups_changes_nothing(count, cause):
    plain, rng = ucarepy.Design(animals=200, occasions=7), np.random.default_rng(1)
    table = ucarepy.simulate([replace(plain, **{cause: 0.9}), *[plain] * (count - 1)]).to_frame()
    names = {name: f"g{count - g:02}" for g, name in enumerate(table.group.unique())}
    shuffled = table.assign(group=table.group.map(names).astype(str)).sample(frac=1, random_state=rng)
    a, b = (screened(each, alpha=0.05) for each in (table, shuffled.sort_values("group", kind="stable")))
    assert {c: {names[g] for g in each} for c, each in a.verdict.groups.items()} == {
        c: set(each) for c, each in b.verdict.groups.items()
    }
    assert (a.verdict.either, a.verdict.c_hat) == (b.verdict.either, b.verdict.c_hat)
    assert a.survival[0].estimate == pytest.approx(b.survival[0].estimate, abs=1e-3)


@pytest.mark.parametrize("name", ["sites.inp", "closed.inp"])
def test_the_verdict_does_not_depend_on_the_tests_that_are_shown(name):
    whole = ucarepy.gof(FIXTURES / name).verdict
    assert ucarepy.gof(FIXTURES / name, only="heterogeneity,verdict").verdict == whole


# Its limits.


def test_a_study_with_too_many_groups_and_occasions_for_the_frame_pools_them(monkeypatch):
    for module, limit in ((frame, "MOST_INTERVALS"), (frame, "MOST_GROUPS"), (advice, "MOST_GROUPS")):
        monkeypatch.setattr(module, limit, 2)
    result = screened(ucarepy.simulate([replace(PLAIN, animals=300)] * 3))
    assert "constant rates. The groups are too many for a model" in result.verdict.summary
    overall, *groups = result.survival
    assert (holds(overall, 0.8), [row.estimate for row in groups]) == (True, [None] * 3)


def assert_is_unfitted(result, reason):
    found, text = result.to_dict(), result.render("markdown")
    assert f"No model was fitted, since {reason}" in text
    assert "So survival, and the probability of each cause of misfit, are not known." in text
    assert not any(words in text for words in ("Survival is", "Survival was", "Not seen", "not seen"))
    assert (found["survival"], found["effects"], found["weighed"]) == ([], [], [])
    assert {found["verdict"][key] for key in ("transience", "trap_response", "c_hat", "command")} == {None}


def test_too_few_recaptures_give_the_tests_and_no_survival():
    result = ucarepy.gof(study({"111": 1, "110": 1, "100": 9, "011": 1, "010": 9}))
    assert_is_unfitted(result, "there are too few occasions or recaptures")
    assert result.test("total").df > 0


@pytest.mark.parametrize("which", ["first", "middle", "last"])
def test_if_any_fit_fails_the_tests_stand_and_the_report_says_what_is_missing(which, monkeypatch):
    """The first is for the frame, and the last for a shift or a size, when the search is over."""
    histories, climb = ucarepy.simulate(replace(SMALL, animals=2000, trap=1)), weighing.climb
    made, fails_from = 0, np.inf

    def failing(*given):
        nonlocal made
        made += 1
        return replace(climb(*given), converged=made < fails_from)

    monkeypatch.setattr(weighing, "climb", failing)
    whole = screened(histories)
    made, fails_from = 0, {"first": 1, "middle": made // 2, "last": made}[which]
    result = screened(histories)
    assert_is_unfitted(result, "one reached no maximum")
    assert (result.tests, bool(whole.survival)) == (whole.tests, True)
