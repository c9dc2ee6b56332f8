"""Survival as one number. On histories counted as a model expects them, the estimates are its own rates."""

from itertools import product
from math import prod

import numpy as np
import pytest
from scipy.special import expit, logit

import ucarepy
from tests.simulators import arnason_schwarz
from tests.studies import from_rows, study
from ucarepy.analyses.survival import averaged


def as_expected(cohorts, phi, p=0.6, stay=1.0, group="a"):
    """`phi` is over each whole interval, and `stay` is the share of new animals that are not transients."""
    rows = []
    for first, size in enumerate(cohorts):
        alive = [1, *(stay * np.cumprod(phi[first:])), 0]
        for seen in product("01", repeat=len(phi) - first):
            chance = sum(
                (alive[lived] - alive[lived + 1]) * prod(p if code == "1" else 1 - p for code in seen[:lived])
                for lived in range(len(seen) + 1)
                if "1" not in seen[lived:]
            )
            rows.append(("0" * first + "1" + "".join(seen), round(size * chance), group))
    return [row for row in rows if row[1]]


def rates(rows, parameter="phi"):
    return [row for row in rows if row.parameter == parameter]


@pytest.mark.parametrize("c_hat", [1, 2.5])
def test_a_constant_survival_is_its_own_mean_with_its_own_interval(c_hat):
    histories = ucarepy.simulate(ucarepy.Design(animals=300, occasions=6, phi=0.7))
    result = ucarepy.fit(histories, phi="~1", p="~time", intervals=[1, 2, 0.5, 3, 1], c_hat=c_hat)
    (mean,), (phi,) = result.survival, rates(result.models[0].estimates)
    assert (mean.estimate, mean.lower, mean.upper) == pytest.approx(
        (phi.estimate, phi.lower, phi.upper), abs=1e-5
    )
    assert (mean.group, mean.unit, result.averaged) == (None, phi.unit, ())


def test_each_interval_counts_for_its_length_and_its_animals_alive():
    """In thousands, the first has 100, the second 80 + 40, and the third 120 × 0.5² + 70."""
    histories = from_rows(as_expected([100_000, 40_000, 70_000, 10_000], [0.8, 0.5**2, 0.81**0.5, 0.3]))
    result = ucarepy.fit(histories, phi="~time", p="~1", intervals=[1, 2, 0.5, 1])
    by_hand = (100 * 0.8 + 120 * 2 * 0.5 + 100 * 0.5 * 0.81) / (100 + 120 * 2 + 100 * 0.5)
    assert result.survival[0].estimate == pytest.approx(by_hand, abs=3e-4)


@pytest.mark.parametrize(
    ("model", "by_hand"),
    [
        ({"phi": "~time", "transients": True}, (100 * 0.9 + 85 * 0.6 + 109 * 0.8) / (100 + 85 + 109)),
        ({"phi": "~time*new"}, (85 * 0.6 + 109 * 0.8) / (85 + 109)),
    ],
)
def test_new_animals_count_at_the_rate_of_the_others_if_the_model_has_one(model, by_hand):
    """Half leave at once. In thousands, 100 start the first interval, 45 + 40 the second, 27 + 12 + 70 the
    third. With a rate for each age in each interval, nothing says how older animals fare in the first.
    """
    histories = from_rows(as_expected([100_000, 40_000, 70_000, 10_000], [0.9, 0.6, 0.8, 0.3], stay=0.5))
    assert ucarepy.fit(histories, p="~1", **model).survival[0].estimate == pytest.approx(by_hand, abs=3e-4)


@pytest.mark.parametrize("model", [{"phi": "~new"}, {"phi": "~1", "transients": True}])
def test_loss_after_marking_does_not_count(model):
    histories = from_rows(as_expected([50_000] * 4, [0.8] * 4, stay=0.5))
    assert ucarepy.fit(histories, p="~1", **model).survival[0].estimate == pytest.approx(0.8, abs=3e-4)


def test_groups_have_their_own_and_count_for_their_animals_alive():
    """The first two intervals count. In thousands, they have 100 and 190 of a, and 300 and 450 of b."""
    rows = as_expected([100_000] * 3, [0.9] * 3) + as_expected([300_000] * 3, [0.5] * 3, group="b")
    result = ucarepy.fit(from_rows(rows), phi="~group", p="~1")
    assert {row.group: row.estimate for row in result.survival} == pytest.approx(
        {None: (290 * 0.9 + 750 * 0.5) / 1040, "a": 0.9, "b": 0.5}, abs=3e-4
    )


def test_states_count_for_the_animals_that_have_moved_into_them():
    histories = arnason_schwarz(
        np.random.default_rng(1), animals=6000, occasions=4, states=2, moves=[[0.3, 0.7], [0.1, 0.9]]
    )
    result = ucarepy.fit(histories, phi="~stratum", p="~1")
    frame, estimates = histories.to_frame(), result.models[0].estimates
    first, second = (
        np.array([frame.freq[frame.ch.str.startswith(start + state)].sum() for state in "12"])
        for start in ("", "0")
    )
    phi = np.array([row.estimate for row in rates(estimates)])
    psi = {(row.state, row.to_state): row.estimate for row in rates(estimates, "psi")}
    out, back = psi["1", "2"], psi["2", "1"]
    alive = first + first * phi @ [[1 - out, out], [back, 1 - back]] + second
    assert result.survival[0].estimate == pytest.approx(alive @ phi / alive.sum(), abs=1e-5)


@pytest.mark.parametrize(("phi", "is_said"), [("~time", False), ("~time*new", True)])
def test_three_occasions_give_survival_just_after_marking_and_say_so_if_that_is_its_own(phi, is_said):
    """Half of those known alive on the second were seen, and 40 of 100 were seen: so 80 were alive."""
    histories = study({"111": 10, "110": 30, "101": 10, "100": 50, "011": 10, "010": 30})
    result = ucarepy.fit(histories, phi=phi, p="~time")
    assert result.survival[0].estimate == pytest.approx(0.8, abs=1e-3)
    assert ("this is survival just after marking" in result.render("markdown")) == is_said


def test_the_return_rate_by_hand():
    """A release counts if it follows a recapture, and an occasion follows it."""
    rows = [("1111", 5), ("1110", 3), ("1010", 4), ("1100", 6), ("1100", -7), ("1001", 8), ("0100", 20)]
    others = [("0111", 9), ("1110", -2), ("0110", 1)]
    histories = from_rows([*((*row, "a") for row in rows), *((*row, "b") for row in others)])
    returned, released = np.array([2 * 5 + 3, 9 + 2]), np.array([2 * 5 + 2 * 3 + 4 + 6, 9 + 2 + 1])
    by_hand = [returned.sum() / released.sum(), *returned / released]
    for result in (ucarepy.fit(histories, phi="~1"), ucarepy.gof(histories, only="verdict")):
        assert [row["return_rate"] for row in result.to_dict()["survival"]] == pytest.approx(by_hand)
        assert "seen again after 63% of their releases" in " ".join(result.render().split())


def test_an_animal_found_in_a_state_of_death_has_not_returned():
    """Each A on the second or third occasion is a release, and each A after it a return."""
    histories = study({"AAD0": 10, "AAAA": 20, "AAAD": 5, "AD00": 15, "A0A0": 10, "A000": 30})
    by_hand = (2 * 20 + 5) / (10 + 2 * 20 + 2 * 5 + 10)
    assert ucarepy.fit(histories, phi="~1").survival[0].return_rate == pytest.approx(by_hand)


@pytest.mark.parametrize(("stay", "is_said"), [(0.3, True), (1, False)])
def test_a_return_rate_above_the_interval_of_survival_is_pointed_out(stay, is_said):
    """About 0.8 × 0.95 of the established return. Transients pull a constant φ far below that."""
    result = ucarepy.fit(from_rows(as_expected([1000] * 4, [0.8] * 4, p=0.95, stay=stay)), phi="~1", p="~1")
    assert (result.survival[0].return_rate > result.survival[0].upper) == is_said
    assert ("survive better than this mean" in " ".join(result.render().split())) == is_said


def test_two_occasions_give_no_survival():
    result = ucarepy.fit(study({"11": 40, "10": 60}), phi="~1", p="~1")
    assert result.survival[0].estimate is None
    assert "Survival cannot be estimated apart from the other rates." in result.render()


def test_bucklands_average_by_hand():
    """The mean is 0.65, so the errors are √(0.0119 + 0.05²) = 0.12 and √(0.04 + 0.15²) = 0.25."""
    found = averaged(np.array([3.0, 1.0]), np.array([0.6, 0.8]), np.array([0.0119, 0.04]))
    assert found == pytest.approx((0.65, 0.75 * 0.12 + 0.25 * 0.25))


def test_without_a_verdict_a_comparison_averages_what_its_models_give_alone(no_verdict):
    histories = ucarepy.simulate(ucarepy.Design(animals=300, occasions=5, phi=0.7, transients=0.15))
    result, alone = ucarepy.fit(histories), []
    parts = {"transients": {"transients": True}, "trap": {"trap": "additive"}}
    parts |= {name: {"heterogeneity": name} for name in ("normal", "mixture", "proportional")}
    for model in result.models:
        formulas, *added = model.model.split(" + ")
        options = dict(each[:-1].split("(", 1) for each in formulas.split())
        options |= {key: value for name in added for key, value in parts[name].items()}
        row = ucarepy.fit(histories, **options).survival[0]
        error = (logit(row.upper) - logit(row.estimate)) / 1.96 * row.estimate * (1 - row.estimate)
        alone.append((model.weight, row.estimate, error))
    weights, values, errors = np.transpose(alone)
    mean = weights @ values
    margin = 1.96 * weights @ np.hypot(errors, values - mean) / (mean * (1 - mean))
    (row,) = result.survival
    assert abs(mean - values[0]) > 0.005  # So the best model alone would not pass.
    assert (row.lower, row.estimate, row.upper) == pytest.approx(
        expit(logit(mean) + margin * np.array([-1, 0, 1])), abs=1e-3
    )


def test_averaged_rates_weigh_the_two_ways_to_explain_transients(tmp_path, run_json, no_verdict):
    """Either half leave at once, or half live on and are never caught. Only the mixture says the second."""
    ucarepy.write(from_rows(as_expected([5000] * 4, [0.8] * 4, stay=0.5)), tmp_path / "study.inp")
    result = run_json("fit", tmp_path / "study.inp")
    (weight,) = (model["weight"] for model in result["models"] if model["model"].endswith("mixture"))
    assert weight > 0.1
    truth = {("phi", "new"): 0.4 + 0.4 * weight, ("phi", "later"): 0.8}
    truth |= {("p", None): 0.6 - 0.3 * weight}
    rows = [row for row in result["averaged"] if row["note"] is None]
    assert {(row["parameter"], row["status"]) for row in rows} == set(truth)
    for row in rows:
        assert row["estimate"] == pytest.approx(truth[row["parameter"], row["status"]], abs=0.005)
        assert row["lower"] < row["estimate"] < row["upper"]
    assert {row["note"] for row in result["averaged"] if row["occasion"] == 5} == {"confounded"}
    assert result["survival"][0]["estimate"] == pytest.approx(0.8, abs=0.005)
