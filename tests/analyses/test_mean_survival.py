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


def test_each_interval_counts_for_its_length_and_its_established_animals():
    """The second has 0.8 of the first cohort. The third has 0.5² of those and of the second cohort."""
    histories = from_rows(as_expected([100_000, 40_000, 70_000, 10_000], [0.8, 0.5**2, 0.81**0.5, 0.3]))
    result = ucarepy.fit(histories, phi="~time", p="~1", intervals=[1, 2, 0.5, 1])
    by_hand = (80_000 * 2 * 0.5 + 30_000 * 0.5 * 0.81) / (80_000 * 2 + 30_000 * 0.5)
    assert result.survival[0].estimate == pytest.approx(by_hand, abs=3e-4)


@pytest.mark.parametrize("model", [{"phi": "~new"}, {"phi": "~1", "transients": True}])
def test_the_interval_after_marking_does_not_count(model):
    histories = from_rows(as_expected([50_000] * 4, [0.8] * 4, stay=0.5))
    assert ucarepy.fit(histories, p="~1", **model).survival[0].estimate == pytest.approx(0.8, abs=3e-4)


def test_groups_have_their_own_and_count_for_their_animals_alive():
    """Of the four occasions' intervals only the second counts, with 90,000 and 150,000 alive."""
    rows = as_expected([100_000] * 3, [0.9] * 3) + as_expected([300_000] * 3, [0.5] * 3, group="b")
    result = ucarepy.fit(from_rows(rows), phi="~group", p="~1")
    assert {row.group: row.estimate for row in result.survival} == pytest.approx(
        {None: (90 * 0.9 + 150 * 0.5) / 240, "a": 0.9, "b": 0.5}, abs=3e-4
    )


def test_states_count_for_the_animals_that_have_moved_into_them():
    histories = arnason_schwarz(
        np.random.default_rng(1), animals=6000, occasions=4, states=2, moves=[[0.3, 0.7], [0.1, 0.9]]
    )
    result = ucarepy.fit(histories, phi="~stratum", p="~1")
    frame, estimates = histories.to_frame(), result.models[0].estimates
    marked = np.array([frame.freq[frame.ch.str[0] == state].sum() for state in "12"])
    phi = np.array([row.estimate for row in rates(estimates)])
    psi = {(row.state, row.to_state): row.estimate for row in rates(estimates, "psi")}
    out, back = psi["1", "2"], psi["2", "1"]
    alive = marked * phi @ [[1 - out, out], [back, 1 - back]]
    assert result.survival[0].estimate == pytest.approx(alive @ phi / alive.sum(), abs=1e-5)


def test_three_occasions_give_survival_just_after_marking_and_say_so():
    """Half of those known alive on the second were seen, and 40 of 100 were seen: so 80 were alive."""
    histories = study({"111": 10, "110": 30, "101": 10, "100": 50, "011": 10, "010": 30})
    result = ucarepy.fit(histories, phi="~time", p="~time")
    assert result.survival[0].estimate == pytest.approx(0.8, abs=1e-3)
    assert "this is survival just after marking" in result.render("markdown")


def test_two_occasions_give_no_survival():
    result = ucarepy.fit(study({"11": 40, "10": 60}), phi="~1", p="~1")
    assert result.survival[0].estimate is None
    assert "Survival cannot be estimated apart from capture." in result.render()


def test_bucklands_average_by_hand():
    """The mean is 0.65, so the errors are √(0.0119 + 0.05²) = 0.12 and √(0.04 + 0.15²) = 0.25."""
    found = averaged(np.array([3.0, 1.0]), np.array([0.6, 0.8]), np.array([0.0119, 0.04]))
    assert found == pytest.approx((0.65, 0.75 * 0.12 + 0.25 * 0.25))


def test_a_comparison_averages_what_its_models_give_alone():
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


def test_averaged_rates_weigh_the_two_ways_to_explain_transients(tmp_path, run_json):
    """Either half leave at once, or half live on and are never caught. Only the mixture says the second."""
    ucarepy.write(from_rows(as_expected([5000] * 4, [0.8] * 4, stay=0.5)), tmp_path / "study.inp")
    result = run_json("fit", tmp_path / "study.inp")
    (weight,) = (model["weight"] for model in result["models"] if model["model"].endswith("mixture"))
    truth = {("phi", "new"): 0.4 + 0.4 * weight, ("phi", "later"): 0.8}
    truth |= {("p", status): 0.6 - 0.3 * weight for status in ("new", "later")}
    rows = [row for row in result["averaged"] if row["note"] is None]
    assert {(row["parameter"], row["status"]) for row in rows} == set(truth)
    for row in rows:
        assert row["estimate"] == pytest.approx(truth[row["parameter"], row["status"]], abs=0.005)
        assert row["lower"] < row["estimate"] < row["upper"]
    assert {row["note"] for row in result["averaged"] if row["occasion"] == 5} == {"confounded"}
    assert result["survival"][0]["estimate"] == pytest.approx(0.8, abs=0.005)
