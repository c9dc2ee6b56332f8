"""The size of an open population: what it allows for, when it gives only a bound, and what it refuses."""

import json

import numpy as np
import pytest

import ucarepy
from tests.studies import FIXTURES, study


def population(p, transients=0, shy=1.0, seed=1, size=1500, occasions=9):
    """Of constant size, since an animal that dies is replaced. Each draws its p from those given."""
    rng, rows = np.random.default_rng(seed), []
    own, seen = rng.choice(p, size), np.zeros((size, occasions), int)
    for t in range(occasions):
        dies = rng.random(size) < 0.2
        rows += [seen[dies], np.eye(occasions, dtype=int)[[t] * rng.binomial(transients, np.mean(p))]]
        seen[dies], own[dies] = 0, rng.choice(p, dies.sum())
        seen[:, t] = rng.random(size) < own * np.where(seen[:, t - 1] * (t > 0), shy, 1)
    rows = np.vstack([*rows, seen])
    return ucarepy.read(rows[rows.any(axis=1)])


def means(result):
    return [np.mean([getattr(row, name) for row in result.abundance[1:]]) for name in ("estimate", "plain")]


@pytest.mark.parametrize(
    ("design", "cause", "plain_is_larger"),
    [
        ({"p": [0.25, 0.65]}, "heterogeneity", False),
        ({"p": [0.45], "transients": 600}, "transience", True),
        ({"p": [0.5], "shy": 0.55}, "trap_response", True),
    ],
)
def test_the_default_corrects_what_the_plain_model_gets_wrong(design, cause, plain_is_larger):
    result = ucarepy.abundance(population(**design))
    quoted, plain = means(result)
    assert quoted == pytest.approx(1500, rel=0.1)
    assert abs(plain - 1500) > max(150, abs(quoted - 1500))
    effect = max((each for each in result.effects if each.is_in_model), key=lambda each: abs(each.shift))
    assert (effect.cause, effect.shift < 0) == (cause, plain_is_larger)


def test_residents_are_the_marked_and_a_share_of_the_new_over_p():
    histories = population([0.45], transients=600)
    result, counts = ucarepy.abundance(histories, transients=True), ucarepy.inspect(histories).to_frame()
    rates = {row.parameter: row.estimate for row in result.models[0].estimates}
    due = (counts.recaptured + (1 - rates["tau"]) * counts.new) / rates["p"]
    assert [row.estimate for row in result.abundance[1:]] == pytest.approx(due[1:9].tolist())


def test_the_error_of_n_allows_for_which_new_animals_are_residents():
    # One cohort saturates the model. With a, b and c its first three counts, p = a/(a + c) = 1/4 and the
    # share of residents is s = (a + b)²/(2000·a) = 1/2. Then N = (160 + 400·s)/p on the last occasion.
    cohort = {"111": 40, "110": 160, "101": 120, "100": 1680}
    slopes_of_p = np.array([120, 0, -40, 0]) / 160**2
    slopes_of_s = (np.array([2 / 200 - 1 / 40, 2 / 200, 0, 0]) - 1 / 2000) / 2
    of_rates = (1600 * slopes_of_s - 5760 * slopes_of_p) ** 2 @ list(cohort.values())
    # Each of 640 marked animals present adds (1 - p)/p, and each of 1,600 unmarked s²(1 - p)/p + s(1 - s).
    by_chance = 640 * 3 + 1600 * (3 / 4 + 1 / 4)
    model = ucarepy.abundance(study(cohort | {"001": 400}), transients=True).models[0]
    (row,) = (row for row in model.estimates if (row.parameter, row.occasion) == ("N", 3))
    assert (row.estimate, row.se) == pytest.approx((1440, (of_rates + by_chance) ** 0.5), rel=1e-3)


def test_two_classes_never_give_millions():
    results = [
        ucarepy.abundance(population([0.4], seed=seed, size=300), heterogeneity="mixture")
        for seed in range(12)
    ]
    assert max(row.estimate or 0 for result in results for row in result.abundance) < 1000
    bounded = [result for result in results if "only a lower bound" in result.to_dict()["summary"]]
    assert bounded
    assert {row.upper for result in bounded for row in result.abundance} == {None}


def test_groups_add_up_and_an_empty_occasion_keeps_its_number():
    frame = ucarepy.simulate([ucarepy.Design(animals=400, occasions=7, phi=0.8)] * 2).to_frame()
    frame["ch"] = frame.ch.str[:3] + "0" + frame.ch.str[3:]
    rows = ucarepy.abundance(frame).abundance
    total, one, other = np.array([row.plain for row in rows], dtype=float).reshape(3, 8)
    assert np.flatnonzero(np.isnan(total)).tolist() == [0, 3]
    assert total == pytest.approx(one + other, nan_ok=True)


def test_popan_with_transients_is_sent_to_the_default():
    result = ucarepy.abundance(population([0.45], transients=600, size=500), phi="~1", resamples=39)
    assert result.next_command == "ucarepy abundance FILE --gof --resamples 39"


def test_animals_marked_young_get_no_n():
    with pytest.raises(ucarepy.InputError, match="marked young"):
        ucarepy.abundance(ucarepy.simulate("chicks"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--phi ~age", "POPAN cannot use age"),
        ("--p ~caught", "POPAN cannot use caught"),
        ("--select-occasions 1-2", "needs 3"),
        ("--suppress-first", "first captures erased"),
        ("--split-captures", "split at each capture"),
        ("--reverse --phi ~1", "time reversed"),
        ("--pent ~1 --transients", "--pent is for POPAN"),
    ],
)
def test_refusals(run, options, cause):
    assert cause in run("abundance", FIXTURES / "histories.inp", *options.split(), status=1).stderr


def test_states_are_refused():
    with pytest.raises(ucarepy.InputError, match="--collapse-states"):
        ucarepy.abundance(study({"120": 9, "011": 7, "202": 4}))


@pytest.mark.parametrize("options", [[], ["--phi", "~1"]])
def test_every_format_and_the_figure(run, tmp_path, options):
    ucarepy.write(
        ucarepy.simulate([ucarepy.Design(animals=200, occasions=4)] * 2), path := tmp_path / "a.inp"
    )
    words = ["abundance", path, *options]
    for name in ("table", "markdown", "latex", "html"):
        assert "No test can show" in " ".join(run(*words, "--format", name).stdout.split())
    rows = json.loads(run(*words, "--format", "json", "--plot", tmp_path / "n.png").stdout)["abundance"]
    assert len(run(*words, "--format", "csv").stdout.splitlines()) == 1 + len(rows) == 13
    assert (tmp_path / "n.png").stat().st_size


def test_popan_by_time_gives_jolly_sebers_n_between_the_ends():
    """N = n·M/m, with M = m + R·z/r."""
    histories = population([0.5], size=400, occasions=6)
    frame = histories.to_frame()
    seen = np.array([list(map(int, each)) for each in frame.ch]).repeat(frame.freq, axis=0) > 0
    before, after = seen[:, :2].any(axis=1), seen[:, 3:].any(axis=1)
    now = seen[:, 2]
    n, m, z, r = (each.sum() for each in (now, now & before, ~now & before & after, now & after))
    rows = ucarepy.abundance(histories, phi="~time", p="~time").abundance
    assert [row.estimate is None for row in rows] == [True, False, False, False, False, True]
    assert rows[2].estimate == pytest.approx(n * (m + n * z / r) / m, rel=0.01)


def test_popan_with_groups_gets_a_next_step():
    designs = [ucarepy.Design(entries=(300, 60), occasions=6, phi=0.8, p=p) for p in (0.25, 0.7)]
    assert "group" in ucarepy.abundance(ucarepy.simulate(designs), phi="~1", resamples=39).next_command


def test_a_c_hat_that_is_given_is_used_even_if_it_is_one():
    frame = population([0.5], size=200).to_frame()
    own, given = (ucarepy.abundance(frame.assign(freq=3 * frame.freq), c_hat=each) for each in (None, 1))
    assert own.to_dict()["c_hat_used"] > 2 > given.to_dict()["c_hat_used"] == 1
    assert "The intervals allow for ĉ" in own.to_dict()["summary"]


def test_a_group_that_was_not_sampled_is_named():
    frame = ucarepy.simulate([ucarepy.Design(entries=(300, 60), occasions=6, phi=0.8)] * 2).to_frame()
    frame["ch"] = frame.ch.where(frame.group == "1", frame.ch.str[:3] + "0" + frame.ch.str[4:])
    assert "group 2 on occasion 4" in " ".join(ucarepy.abundance(frame, phi="~1").warnings)


def test_an_n_below_the_catch_is_warned_of():
    histories = ucarepy.simulate(ucarepy.Design(cohorts=(500, 5, 5, 5, 5, 200), occasions=6, phi=0.5))
    assert "below the number caught on occasion" in ucarepy.abundance(histories, pent="~1").warnings[0]
