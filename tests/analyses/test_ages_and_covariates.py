"""Ages, cohorts, covariates of the animal, dots, and parts that differ by group."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import ucarepy
from tests.studies import study


def simulated(n, phi, p=0.6, occasions=7, **columns):
    """`phi` is a function of the intervals since marking and the occasion."""
    rng = np.random.default_rng(1)
    first = np.arange(n) % (occasions - 1)
    alive, codes = np.zeros(n, bool), np.zeros((n, occasions), int)
    for t in range(occasions):
        alive &= rng.random(n) < phi(t - 1 - first, t - 1)
        codes[:, t] = (first == t) | (alive & (rng.random(n) < p))
        alive |= first == t
    return pd.DataFrame({"ch": ["".join(map(str, row)) for row in codes], **columns})


def best(source, **options):
    return ucarepy.fit(source, **options).models[0]


def of(model, parameter):
    return [row for row in model.estimates if row.parameter == parameter]


def assert_near(rows, truths):
    for row, truth in zip(rows, truths, strict=True):
        assert abs(row.estimate - truth) < 3.5 * row.se < 0.2, row


MASS = np.random.default_rng(2).normal(100, 15, 3000)
BY_MASS = simulated(3000, lambda *_: expit(1 + (MASS - 100) / 20), mass=MASS)


def test_true_age_counts_from_each_groups_age_at_marking():
    adult = np.arange(6000) >= 3000
    frame = simulated(
        6000, lambda since, _: np.where(since + adult == 0, 0.3, 0.8), group=np.where(adult, "A", "J")
    )
    model = best(frame, phi="~I(Age>0)", initial_ages={"J": 0, "A": 1})
    assert [(row.age, row.last_age) for row in of(model, "phi")] == [(0, 0), (1, 6)]
    assert_near(of(model, "phi"), [0.3, 0.8])
    assert model.m2logl == pytest.approx(best(frame, phi="~I(new*(group=='J'))").m2logl)


def test_variables_that_say_the_same_give_the_same_fit():
    histories = ucarepy.simulate(ucarepy.Design(animals=600, occasions=6, trap=0.7, transients=0.3))
    for one, other in [
        ({"p": "~caught"}, {"trap": "additive"}),
        ({"phi": "~I(age==0)"}, {"phi": "~new"}),
        ({"p": "~I(tsm==1)"}, {"p": "~new"}),
        ({"phi": "~Time+Cohort"}, {"phi": "~Time+Age"}),
        ({"phi": "~cohort:time"}, {"phi": "~age:time"}),
        ({"tau": "~1"}, {"transients": True}),
    ]:
        first, second = best(histories, **one), best(histories, **other)
        assert (first.m2logl, first.npar) == pytest.approx((second.m2logl, second.npar), abs=1e-4), one


def test_a_cell_that_cannot_exist_has_no_estimate():
    rows = of(best(ucarepy.simulate(ucarepy.Design(occasions=4, phi=0.7)), phi="~new*time"), "phi")
    assert [(row.status, row.occasion) for row in rows] == [
        ("new", 1),
        ("new", 2),
        ("new", 3),
        ("later", 2),
        ("later", 3),
    ]


def test_survival_along_a_covariate():
    result = ucarepy.fit(BY_MASS, phi="~mass")
    model = result.models[0]
    intercept, slope = (row.estimate for row in model.coefficients[:2])
    assert abs(slope - 1 / 20) < 3.5 * model.coefficients[1].se < 0.02
    assert model.estimates[0].covariates == {"mass": pytest.approx(MASS.mean())}
    masses = np.array([row.covariates["mass"] for row in model.curves])
    assert (masses.min(), masses.max()) == (MASS.min(), MASS.max())
    assert [row.estimate for row in model.curves] == pytest.approx(expit(intercept + slope * masses))
    assert "phi along mass" in result.render()
    assert result.plot().axes[0].get_title("left") == "Survival by mass"


@pytest.mark.parametrize("rescale", [lambda x: x * 1e6, lambda x: x / 1e6, lambda x: 5000 - x])
def test_rescaling_a_covariate_changes_no_fit(rescale):
    fits = [
        best(frame[:600], phi="~mass+I(mass^2)", p="~mass")
        for frame in (BY_MASS, BY_MASS.assign(mass=rescale(MASS)))
    ]
    one, other = (
        [fit.m2logl, fit.npar, *(x for row in fit.estimates for x in (row.estimate, row.se))] for fit in fits
    )
    assert other == pytest.approx(one, rel=1e-4)


def test_a_time_varying_covariate_is_that_of_the_intervals_start_even_in_reverse():
    food = np.random.default_rng(3).normal(size=(3000, 7))
    frame = simulated(
        3000, lambda _, t: expit(1 + food[:, t]), **{f"food{t + 1}": food[:, t] for t in range(7)}
    )
    slope = best(frame, phi="~food").coefficients[1]
    assert abs(slope.estimate - 1) < 3.5 * slope.se < 0.4
    mirrored = frame.assign(ch=frame.ch.str[::-1], **{f"food{7 - t}": food[:, t] for t in range(7)})[:500]
    assert best(ucarepy.read(mirrored).reverse(), phi="~food").m2logl == pytest.approx(
        best(frame[:500], phi="~food").m2logl
    )
    with pytest.raises(ucarepy.InputError, match="food is missing for some animals on occasion 7"):
        best(frame.drop(columns="food7"), p="~food")


def test_animals_with_no_value_are_counted_out():
    frame = BY_MASS[:400]
    result = ucarepy.fit(frame.assign(mass=frame.mass.where(frame.index >= 40)), phi="~mass")
    assert "Left out 40 animals" in result.warnings[0]
    assert result.models[0].m2logl == pytest.approx(best(frame[40:], phi="~mass").m2logl)


def test_a_dot_fixes_p_at_0_and_an_empty_occasion_is_warned_of():
    counts = {"1.11": 20, "1.10": 15, "1.01": 8, "1.00": 50, "0.11": 22, "0.10": 30}
    dotted, dropped = best(study(counts), phi="~1"), best(study(counts).drop_occasions([2]), phi="~1")
    assert (dotted.m2logl, dotted.deviance, dotted.c_hat) == pytest.approx(
        (dropped.m2logl, dropped.deviance, dropped.c_hat)
    )
    assert of(best(study(counts), p="~time"), "p")[0].note == "fixed"
    zeros = study({history.replace(".", "0"): n for history, n in counts.items()})
    assert "occasion 2, which the formula for p cannot fit" in ucarepy.fit(zeros, phi="~1").warnings[0]
    assert not any("cannot fit" in warning for warning in ucarepy.fit(zeros, p="~time").warnings)


def test_transients_and_the_random_effect_by_group():
    designs = [
        ucarepy.Design(animals=6000, phi=0.8, transients=tau, sigma=sigma)
        for tau, sigma in ((0.2, 1.5), (0.5, 0.8))
    ]
    result = ucarepy.fit(ucarepy.simulate(designs), tau="~group", sigma="~group")
    assert_near(of(result.models[0], "tau"), [0.2, 0.5])
    assert [row.estimate for row in of(result.models[0], "sigma")] == pytest.approx([1.5, 0.8], abs=0.25)
    row = result.tests[0]
    assert (row.df, row.p_value) == (
        2,
        pytest.approx(
            stats.chi2.sf(row.statistic, 1) / 2 + stats.chi2.sf(row.statistic, 2) / 4, abs=0, rel=1e-6
        ),
    )
    with pytest.raises(ucarepy.InputError, match="cannot use time"):
        best(BY_MASS, sigma="~time")


def test_which_of_two_meanings_a_name_has():
    frame = BY_MASS[:300].assign(age=(["J"] * 6 + ["A"] * 6) * 25, time=7, group=["x"] * 150 + ["y"] * 150)
    with pytest.raises(ucarepy.InputError, match=r"design\.age .* or animal\.age"):
        best(frame, phi="~age")
    assert [best(frame, phi=phi).npar for phi in ("~animal.age", "~design.age", "~time")] == [3, 7, 7]
    grouped = ucarepy.read(frame, by=["group", "age"])
    assert [best(grouped, phi=phi).npar for phi in ("~age", "~group", "~design.group")] == [3, 3, 5]
    result = ucarepy.fit(frame, phi="~Cohort", covariates={"Cohort": [1, 0, 1, 0, 1, 0, 1]})
    assert (of(result.models[0], "phi")[0].occasion, "design.Cohort" in result.warnings[0]) == (1, True)


@pytest.mark.parametrize(
    "transform", [["--reverse"], ["--drop-occasions", "2"], ["--reverse", "--drop-occasions", "2"]]
)
def test_occasion_covariates_follow_their_occasions(run_json, file, transform):
    effort = [0.5, -1.5, 1, 0, -1, 2]
    path = file(
        ucarepy.simulate(ucarepy.Design(occasions=6, p=expit(np.array(effort[1:]))))
        .to_frame()
        .to_csv(index=False)
    )
    plain = file("effort\n" + "\n".join(map(str, effort)), "plain.csv")
    labelled = file(
        "occasion,effort\n" + "\n".join(f"{t},{x}" for t, x in enumerate(effort, 1)), "labelled.csv"
    )
    fits = [
        run_json("fit", path, *transform, "--p", "~effort", "--covariates", table)["models"][0]
        for table in (plain, labelled)
    ]
    assert fits[0] == fits[1]


def test_a_small_group_is_estimated_beside_a_huge_one():
    small = {"111": 12, "110": 9, "101": 5, "100": 14, "011": 10, "010": 10}
    frame = pd.concat(
        [
            study(small).to_frame().assign(group="a"),
            study({h: n * 10**7 for h, n in small.items()}).to_frame().assign(group="b"),
        ]
    )
    together, alone = (
        best(frame, phi="~group", p="~group").estimates[0],
        best(study(small), phi="~1").estimates[0],
    )
    assert (together.estimate, together.se) == pytest.approx((alone.estimate, alone.se), rel=1e-3)


def test_no_option_is_reported_as_used_when_it_was_not(run, run_json):
    result = ucarepy.fit(BY_MASS[:200], phi="~1", initial_ages=1, covariates={"rain": range(7)}, c_hat=0.25)
    options = result.to_dict()["options"]
    assert (options["initial_ages"], options["covariates"]) == (None, None)
    assert [
        word in " ".join(result.warnings) for word in ("--initial-ages", "covariates", "usually set to 1")
    ] == [True] * 3
    assert "multiplied by 0.50" in " ".join(result.render().split())
    assert ucarepy.gof(BY_MASS[:200], only="cjs", permutations=9).to_dict()["options"]["permutations"] is None
    for wrong in ("--scenario HS --phi 0.3", "--closed --phi 0.5", "--closed --class 1,0.5,0.9"):
        assert "would do nothing" in run("simulate", *wrong.split(), status=2).stderr
    assert "--exact" in run("power", "--closed", "--exact", status=1).stderr
    assert "phi is not used" in ucarepy.simulate(ucarepy.Design(closed=True, phi=0.5)).origin.warnings[0]
