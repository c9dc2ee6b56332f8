"""Random effects of time. With p = 1 the model is a binomial mixed one, so glmer.R gives its figures."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import ucarepy
from ucarepy import Design, InputError

RELEASED = [60, 45, 80, 52, 70, 38, 66, 90, 41, 75, 58, 63]
SURVIVED = [41, 22, 66, 31, 38, 31, 37, 71, 19, 55, 46, 35]
OTHERS = [30, 40, 33, 12, 61, 27, 25, 29, 36, 39, 34, 21]
RAIN = {"rain": [1.2, -0.4, 0.3, 0.9, -1.5, 0.6, -0.2, 1.1, -0.8, -0.1, 0.4, -1.3, 0]}


def binomial(released, survived, group="a"):
    """Every survivor is caught on the next occasion, and removed."""
    rows, size = [], len(released) + 1
    for t, (n, k) in enumerate(zip(released, survived, strict=True)):
        rows += [(("0" * t + ch).ljust(size, "0"), freq, group) for ch, freq in (("11", -k), ("1", n - k))]
    return pd.DataFrame([row for row in rows if row[1]], columns=["ch", "freq", "group"])


ONE = binomial(RELEASED, SURVIVED)
TWO = pd.concat([ONE, binomial(RELEASED[::-1], OTHERS, "b")])
YEARS = Design(occasions=9, animals=900, p=0.5, phi=(0.8, 0.55, 0.85, 0.7, 0.5, 0.8, 0.75, 0.6))


def named(model, parameter):
    return [row for row in model.estimates if row.parameter == parameter]


@pytest.mark.parametrize(
    ("data", "formula", "coefficients", "errors", "sds", "m2logl", "first_rates"),
    [
        (ONE, "~(1|time)", [0.6890], [0.1707], [0.5180], 916.9461, [0.6795, 0.5345, 0.7942]),
        (
            ONE,
            "~rain+(1|time)",
            [0.6859, 0.4291],
            [0.1297, 0.1484],
            [0.3487],
            910.6003,
            [0.7191, 0.5478, 0.7791],
        ),
        (
            TWO,
            "~group+(1|group:time)",
            [0.6897, -0.5705],
            [0.1758, 0.2474],
            [0.5381],
            1909.7889,
            [0.6797, 0.5320, 0.7960],
        ),
        (
            TWO,
            "~group+(1|time)+(1|group:time)",
            [0.6897, -0.5705],
            [0.1758, 0.2474],
            [0, 0.5381],
            1909.7889,
            [0.6797, 0.5320, 0.7960],
        ),
    ],
)
def test_glmer(data, formula, coefficients, errors, sds, m2logl, first_rates):
    model = ucarepy.fit(data, phi=formula, covariates=RAIN).models[0]
    fixed = model.coefficients[: len(coefficients)]
    assert [row.estimate for row in fixed] == pytest.approx(coefficients, abs=0.012)
    assert [row.se for row in fixed] == pytest.approx(errors, rel=0.01)
    assert [row.estimate for row in named(model, "sd_phi")] == pytest.approx(sds, abs=0.003)
    assert [row.estimate for row in model.estimates[:3]] == pytest.approx(first_rates, abs=0.002)
    assert model._marginal_m2logl == pytest.approx(m2logl, abs=0.01)
    assert model.npar == len(coefficients) + len(sds) + 1


def test_glmer_on_few_animals_whose_fixed_effects_are_those_of_its_mode():
    model = ucarepy.fit(
        binomial([12] * 12, [12, 7, 11, 10, 6, 12, 9, 11, 8, 12, 10, 5]), phi="~(1|time)"
    ).models[0]
    found = (model.coefficients[0].estimate, model.coefficients[0].se, named(model, "sd_phi")[0].estimate)
    assert (*found, model._marginal_m2logl) == pytest.approx((1.4928, 0.3986, 1.122, 140.6193), abs=0.003)


def test_the_limits_of_the_spread_are_glmers_where_the_occasions_are_many():
    """Ours are restricted and glmer's are not, which with 80 occasions differ by about 1%."""
    model = ucarepy.fit(binomial([10] * 80, [7, 9, 5, 8, 10, 6, 8, 3, 9, 7] * 8), phi="~(1|time)").models[0]
    (sd,) = named(model, "sd_phi")
    assert (sd.lower, sd.upper) == pytest.approx((0.528, 1.05), abs=0.02)


def test_the_effective_number_of_parameters_by_hand():
    """The trace of (information + precision)⁻¹·information, and one for p."""
    model = ucarepy.fit(ONE, phi="~(1|time)").models[0]
    phi, sd = np.array([row.estimate for row in named(model, "phi")]), named(model, "sd_phi")[0].estimate
    design = np.column_stack([np.ones(12), np.eye(12)])
    information = design.T * (RELEASED * phi * (1 - phi)) @ design
    count = 1 + np.trace(np.linalg.solve(information + np.diag([0] + [sd**-2] * 12), information))
    assert model.effective_npar == pytest.approx(count, abs=1e-3)
    m2logl = -2 * (SURVIVED @ np.log(phi) + np.subtract(RELEASED, SURVIVED) @ np.log(1 - phi))
    assert model.m2logl == pytest.approx(m2logl, abs=1e-3)
    assert model.aicc == pytest.approx(
        m2logl + 2 * count * sum(RELEASED) / (sum(RELEASED) - count - 1), abs=0.01
    )


def test_years_that_do_not_vary_give_the_constant_model_and_an_upper_limit():
    data = binomial([50] * 12, [35] * 12)
    random, constant = (ucarepy.fit(data, phi=phi).models[0] for phi in ("~(1|time)", "~1"))
    (sd,) = named(random, "sd_phi")
    assert (sd.estimate, sd.lower, sd.note) == (0, 0, "boundary")
    # Each year has the information 10.5, and 11 contrasts of 0 cost 11·ln(1 + 10.5σ²) in -2logL.
    assert sd.upper == pytest.approx(np.sqrt(np.expm1(3.8415 / 11) / 10.5), rel=0.01)
    assert (random.m2logl, random.aicc) == pytest.approx((constant.m2logl, constant.aicc), abs=0.01)


def test_four_copies_of_each_animal_and_a_c_hat_of_4_change_nothing():
    once, copied = (
        ucarepy.fit(ONE.assign(freq=ONE.freq * n), phi="~(1|time)", c_hat=n).models[0] for n in (1, 4)
    )
    for parameter in ("phi", "sd_phi"):
        for a, b in zip(named(once, parameter), named(copied, parameter), strict=True):
            assert (b.estimate, b.se, b.lower, b.upper) == pytest.approx(
                (a.estimate, a.se, a.lower, a.upper), rel=0.01
            )
    assert copied.effective_npar == pytest.approx(once.effective_npar, abs=0.02)


def test_the_unit_of_time_changes_little_but_the_unit():
    """The effect is on the logit per unit of time, whose spread is all but that of ln mortality."""
    days, hours = (ucarepy.fit(ONE, phi="~(1|time)", intervals=[n] * 12) for n in (365, 8760))
    assert days.survival[0].estimate ** 365 == pytest.approx(hours.survival[0].estimate ** 8760, abs=1e-3)


def test_the_last_survival_and_capture_are_not_confounded():
    model = ucarepy.fit(ucarepy.simulate(YEARS), phi="~(1|time)", p="~(1|time)").models[0]
    assert all(row.lower < row.estimate < row.upper for row in named(model, "phi") + named(model, "p"))


@pytest.mark.parametrize(
    ("command", "design", "options"),
    [
        (ucarepy.fit, {"moves": ((0.7, 0.3), (0.4, 0.6))}, {"phi": "~stratum+(1|time)"}),
        (
            ucarepy.fit,
            {"p": 0.0, "recovery": 0.4, "animals": 5000, "phi": (*YEARS.phi, 0.7)},
            {"phi": "~(1|time)"},
        ),
        (ucarepy.fit, {"sigma": 0.8}, {"phi": "~(1|time)", "heterogeneity": "normal"}),
        (
            ucarepy.abundance,
            {"entries": (400, 150), "animals": Design.animals},
            {"phi": "~(1|time)", "p": "~1"},
        ),
        (ucarepy.abundance, {}, {"phi": "~(1|time)", "transients": True}),
    ],
)
def test_every_family_finds_the_spread_and_passes_its_check(command, design, options):
    histories = ucarepy.simulate(
        Design(**{name: getattr(YEARS, name) for name in ("occasions", "animals", "p", "phi")} | design)
    )
    result = command(histories, resamples=39, **options)
    (sd,) = named(result.models[0], "sd_phi")
    assert 0 < sd.lower < np.std(logit(YEARS.phi), ddof=1) < sd.upper
    assert json.loads(result.render("json"))["gof"]["failed"] == 0
    assert next(row for row in result.tests if row.test == "gof.overall").p_value > 0.025


def test_a_closed_model_shrinks_capture_towards_its_mean():
    p = expit(np.array([-1.5, -0.5, -1.2, 0.1, -0.9, -0.3]))
    histories = ucarepy.simulate(Design(closed=True, occasions=6, animals=150, p=tuple(p)))
    free, shrunk = (
        logit([row.estimate for row in named(ucarepy.closed(histories, p=formula).models[0], "p")])
        for formula in ("~time", "~(1|time)")
    )
    assert 0.7 < shrunk.std() / free.std() < 1


def test_the_check_rejects_what_a_random_effect_does_not_explain_and_says_what_does():
    histories = ucarepy.simulate(Design(occasions=9, animals=900, p=0.4, phi=YEARS.phi, trap=1.5))
    result = ucarepy.fit(histories, phi="~(1|time)", resamples=39).to_dict()
    assert result["gof"]["missing"] == ["trap_response"]
    assert "(1|time)" in json.dumps(result["gof"])


def test_reports_name_the_spread_and_the_effective_number(tmp_path):
    result = ucarepy.fit(TWO, phi="~group+(1|group:time)")
    text, model = " ".join(result.render(details=True).split()), result.to_dict()["models"][0]
    assert "sd_phi group:time 0.539" in text
    assert f"{model['effective_npar']:.1f} effective parameters" in " ".join(
        result.render("markdown").split()
    )
    assert isinstance(model["npar"], int)
    result.plot(tmp_path / "survival.svg")
    assert "Survival by model" in (tmp_path / "survival.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phi": "~(1|group)"}, "no random effect of time"),
        ({"phi": "~(1|cohort:time)"}, "no random effect of time"),
        ({"phi": "~(1|Time)"}, "no random effect of time"),
        ({"phi": "~(1|group/time)"}, "no random effect of time"),
        ({"phi": "~(1|id)"}, "no variable id"),
        ({"phi": "~(Time|time)"}, "random slope"),
        ({"phi": "~(1+new|time)"}, "random slope"),
        ({"phi": "~1|time"}, "in brackets"),
        ({"phi": "~group*(1|time)"}, "can only be added"),
        ({"phi": "~time+(1|time)"}, "too few occasions"),
        ({"phi": "~0+(1|time)"}, "no fixed terms"),
        ({"tau": "~(1|time)"}, "tau cannot have a random effect"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        ucarepy.fit(TWO, **options)


def test_a_spread_needs_four_intervals():
    with pytest.raises(InputError, match="3 levels, too few to estimate a spread"):
        ucarepy.fit(ucarepy.simulate(Design(occasions=4)), p="~(1|time)")
    assert named(ucarepy.fit(ucarepy.simulate(Design(occasions=5)), p="~(1|time)").models[0], "sd_p")


def test_a_sparse_study_does_not_send_the_spread_or_its_limit_to_the_end_of_the_scale():
    """Far from the mode such a likelihood is nothing like a quadratic. An SD of 10 would mean all or none."""
    for seed in range(15):
        phi = expit(2.2 + 0.3 * np.random.default_rng(seed).normal(size=10))
        histories = ucarepy.simulate(Design(occasions=11, animals=300, phi=phi.tolist(), p=0.5), seed=seed)
        (sd,) = named(ucarepy.fit(histories, phi="~(1|time)").models[0], "sd_phi")
        assert sd.estimate < sd.upper < 5


def test_a_spread_at_the_end_of_the_scale_is_on_its_boundary():
    """In each year all survive, or none."""
    model = ucarepy.fit(binomial([500] * 12, [500, 0] * 6), phi="~(1|time)").models[0]
    assert [(row.note, row.lower) for row in named(model, "sd_phi")] == [("boundary", None)]


def test_the_refusal_names_the_built_in_time_if_a_column_has_taken_its_name():
    with pytest.raises(InputError, match=r"Write \(1\|design.time\)"):
        ucarepy.fit(ucarepy.read(TWO.rename(columns={"group": "time"}), by="time"), phi="~(1|time)")


@pytest.mark.parametrize("spread", [0, 0.8])
def test_the_spread_of_moves_over_time_is_found(spread):
    """Each of two moves has a logit of its own in each of 14 intervals."""
    rng, first = np.random.default_rng(1), np.arange(2800) % 14
    effects = spread * rng.normal(size=(15, 2))
    state, alive, codes = rng.integers(2, size=2800), np.zeros(2800, bool), np.zeros((2800, 15), int)
    for t in range(15):
        alive &= rng.random(2800) < 0.8
        state = np.where(alive & (rng.random(2800) < expit(effects[t, state] - 1)), 1 - state, state)
        codes[:, t] = (state + 1) * ((first == t) | (alive & (rng.random(2800) < 0.8)))
        alive |= first == t
    psi = "~-1+stratum:tostratum+(1|stratum:tostratum:time)"
    (row,) = named(ucarepy.fit(ucarepy.read(codes), phi="~1", p="~1", psi=psi).models[0], "sd_psi")
    # The SD of the effects as they fell. Each is known to about 0.15, so their SD to 0.15/√28 = 0.03.
    drawn = np.sqrt(effects[1:].var(axis=0, ddof=1).mean())
    assert row.estimate == pytest.approx(drawn, abs=0.15)
    assert row.lower <= drawn <= row.upper < drawn + 0.4
