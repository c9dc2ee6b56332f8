"""`--fix` in each family, against values worked by hand."""

import shlex
from dataclasses import replace
from math import log, sqrt

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gammaln

import ucarepy
from tests.studies import FIXTURES, animal_by_animal, request_for
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.multistate.family import Multistate
from ucarepy.models.popan.family import POPAN

THREE = {"111": 30, "101": 14, "110": 26, "100": 50}
SITES = ucarepy.Design(animals=500, occasions=5, moves=[[0.6, 0.2, 0.2], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]])


def study(counts, **options):
    return ucarepy.read(list(counts), freq=list(counts.values()), **options)


def rows(model, parameter, **place):
    return [
        row
        for row in model.estimates
        if row.parameter == parameter and all(getattr(row, name) == value for name, value in place.items())
    ]


def deviance_of(counts, chances):
    return -2 * sum(count * log(chances[history]) for history, count in counts.items())


def by_hand(phi, p):
    gone = 1 - phi + phi * (1 - p) * (1 - phi * p)
    chances = {
        "111": (phi * p) ** 2,
        "101": phi**2 * (1 - p) * p,
        "110": phi * p * (1 - phi * p),
        "100": gone,
    }
    return deviance_of(THREE, chances)


def test_a_fixed_capture_is_shown_as_fixed_and_counts_as_no_parameter():
    (model,) = ucarepy.fit(study(THREE), fix="p=0.5").models
    best = minimize_scalar(by_hand, args=(0.5,), bounds=(0.01, 0.99), options={"xatol": 1e-8})
    ((phi,), (p,)) = rows(model, "phi"), rows(model, "p")
    assert (model.m2logl, phi.estimate) == pytest.approx((best.fun, best.x), abs=1e-4)
    assert (model.npar, p.estimate, p.se, p.note, model.model) == (1, 0.5, None, "fixed", "phi(~1) p(=0.5)")


def test_every_rate_may_be_fixed():
    result = ucarepy.fit(study(THREE), fix=["phi=0.7", "p = 0.4"])
    assert (result.models[0].m2logl, result.models[0].npar) == (pytest.approx(by_hand(0.7, 0.4)), 0)
    assert "Survival is fixed at 0.7." in result.render()
    assert result.to_dict()["options"]["fix"] == ["phi=0.7", "p=0.4"]


def test_a_last_capture_of_1_makes_the_last_survival_a_binomial_share():
    (model,) = ucarepy.fit(study(THREE), phi="~time", p="~time", fix="p=1 if time==3").models
    (last,) = rows(model, "phi", occasion=2)
    assert (last.estimate, last.se) == pytest.approx((30 / 56, sqrt(30 * 26 / 56**3)), rel=1e-3)
    assert model.npar == 3


def test_a_capture_of_0_is_the_same_as_dots_even_in_one_group():
    frame = animal_by_animal(ucarepy.simulate([ucarepy.Design(animals=300, occasions=6, phi=0.7)] * 2))
    frame = frame[frame.ch.str[:2] != "00"]

    def fitted(code, **options):
        ch = frame.ch.where(frame.group.astype(str) == "1", frame.ch.str[:3] + code + frame.ch.str[4:])
        return ucarepy.fit(ucarepy.read(frame.assign(ch=ch)), phi="~group*time", p="~1", **options).models[0]

    fixed, dots = fitted("0", fix="p=0 if time==4 & group==2"), fitted(".")
    assert (fixed.m2logl, fixed.npar, fixed.c_hat) == (pytest.approx(dots.m2logl), dots.npar, None)
    assert [row.note for row in rows(fixed, "phi")] == [row.note for row in rows(dots, "phi")]
    assert rows(fixed, "phi", group="2", occasion=3)[0].note == "confounded"


def test_a_survival_of_0_stays_0_over_a_short_interval():
    histories = study({"110": 30, "100": 20}, intervals=[1, 0.01])
    (model,) = ucarepy.fit(histories, fix=["p=1", "phi=0 if Age>=1"]).models
    assert model.m2logl == pytest.approx(-2 * (30 * log(0.6) + 20 * log(0.4)))


def test_a_fixed_first_survival_is_no_part_of_that_of_established_animals():
    result = ucarepy.fit(
        study({"1111": 20, "1110": 10, "1100": 20, "1000": 50}), fix=["p=1", "phi=0.3 if new"]
    )
    assert result.survival[0].estimate == pytest.approx(50 / 80, abs=1e-5)
    assert [(row.status, round(row.estimate, 4)) for row in result.survival_by] == [
        ("new", 0.3),
        ("later", 0.625),
    ]


def test_a_fixed_share_of_transients():
    result = ucarepy.fit(study({"11": 30, "10": 70}), fix=["p=1", "tau=0.5"])
    assert rows(result.models[0], "phi")[0].estimate == pytest.approx(0.6, abs=1e-5)
    assert not result.tests


def test_the_free_moves_share_what_a_fixed_move_leaves():
    counts = {"AA": 60, "AB": 10, "AC": 20, "BB": 5, "BA": 5, "BC": 5, "CC": 5, "CA": 5, "CB": 5}
    fix = ["p=1", "phi=1", "psi=0.2 if stratum=='A' & tostratum=='B'"]
    (model,) = ucarepy.fit(study(counts), fix=fix).models
    stay, fixed, free = rows(model, "psi", state="A")
    assert (stay.estimate, free.estimate, free.se) == pytest.approx(
        (0.6, 0.2, 0.8 * sqrt(3 / 16 / 80)), rel=1e-3
    )
    assert (fixed.estimate, fixed.note, model.npar) == (0.2, "fixed", 5)
    assert model.m2logl == pytest.approx(-2 * (60 * log(0.6) + 30 * log(0.2) + 30 * log(1 / 3)))


def test_a_move_fixed_at_0_is_no_move():
    histories = ucarepy.simulate(replace(SITES, moves=[[0.6, 0.4, 0], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]]))
    a, _, c = histories.states
    fixed = ucarepy.fit(histories, fix=f"psi=0 if stratum=='{a}' & tostratum=='{c}'").models[0]
    barred = ucarepy.fit(histories, phi="~1", no_move=f"{a}:{c}").models[0]
    assert (fixed.m2logl, fixed.npar) == (pytest.approx(barred.m2logl), barred.npar)


@pytest.mark.parametrize(
    ("family", "design", "options"),
    [
        (Multistate(), SITES, {"memory": True, "fix": "psi=0.3 if as.numeric(tostratum)==2 & time!=2"}),
        (Multistate(), SITES, {"psi": "~1", "fix": "psi=0.1 if time==1"}),
        (POPAN(), ucarepy.Design(entries=[100, 40], occasions=5), {"fix": "pent=0.15 if time==2"}),
    ],
)
def test_the_gradient_beside_a_fixed_share(family, design, options):
    request = request_for(**options)
    own = Fitter(family, ucarepy.simulate(design), request).study
    likelihood = family.likelihood(own.records, model := family.model(own, request))
    point = model.ordinary_point()
    slopes = [(likelihood(point + h)[0] - likelihood(point - h)[0]) / 2e-5 for h in np.eye(len(point)) * 1e-5]
    assert likelihood(point)[1] == pytest.approx(slopes, abs=1e-4)


def test_fidelity_of_1_in_joint_data():
    counts = {"1010": 30, "1011": 4, "1100": 10, "1001": 3, "1000": 53}

    def deviance(rates):
        s, p, r = rates
        found, not_found = (1 - s) * r, 1 - (1 - s) * r
        never = (1 - s) * (1 - r) + s * (1 - p) * not_found
        chances = [s * p * not_found, s * p * found, found, s * (1 - p) * found, never]
        return deviance_of(counts, dict(zip(counts, chances, strict=True)))

    best = minimize(deviance, [0.5] * 3, bounds=[(0.01, 0.99)] * 3, tol=1e-12)
    result = ucarepy.fit(study(counts, data_type="joint"), fix="fidelity=1")
    assert (result.models[0].m2logl, result.models[0].npar) == (pytest.approx(best.fun), 3)
    assert result.survival[0].estimate == pytest.approx(best.x[0], abs=1e-4)
    assert result.apparent_survival[0].estimate == pytest.approx(best.x[0], abs=1e-4)


@pytest.mark.parametrize(
    ("options", "survival"), [({"fix": "r=0.5"}, 0.6), ({"f": "~1", "fix": "f=0.2"}, 0.6)]
)
def test_a_fixed_recovery_rate(options, survival):
    """With S = 0.6 and r = 0.5, a fifth are found in the first year and 0.12 in the second."""
    histories = study({"1100": 200, "1001": 120, "1000": 680}, data_type="recoveries")
    (model,) = ucarepy.fit(histories, **options).models
    assert (rows(model, "phi")[0].estimate, model.npar) == (pytest.approx(survival, abs=1e-4), 1)


def test_a_fixed_capture_in_a_closed_population():
    size = ucarepy.closed(study(THREE), fix="p=0.5").models[0].estimates[0]
    assert (size.estimate, size.se) == pytest.approx((120 / 0.875, sqrt(120 * 0.125) / 0.875))


def test_popan_with_no_entry_and_no_death_is_a_closed_population():
    counts = {"111": 5, "110": 12, "101": 10, "011": 9, "100": 20, "010": 22, "001": 18}
    caught, captures = sum(counts.values()), sum(n * each.count("1") for each, n in counts.items())

    def loss(size):
        p = captures / (3 * size)
        ways = gammaln(size + 1) - gammaln(size - caught + 1)
        return -ways - captures * log(p) - (3 * size - captures) * log(1 - p)

    result = ucarepy.abundance(study(counts), fix=["phi=1", "pent=0"])
    best = minimize_scalar(loss, bounds=(caught, 500)).x
    assert [row.estimate for row in result.abundance] == pytest.approx([best] * 3, rel=1e-3)
    assert result.models[0].npar == 2


def test_a_fixed_entry_is_that_share():
    histories = ucarepy.simulate(ucarepy.Design(entries=[100, 40], occasions=5))
    (model,) = ucarepy.abundance(histories, fix="pent=0.25 if time==2").models
    assert (rows(model, "pent", occasion=2)[0].estimate, rows(model, "pent", occasion=2)[0].note) == (
        0.25,
        "fixed",
    )
    assert rows(model, "B", occasion=2)[0].estimate == pytest.approx(
        0.25 * rows(model, "N_super")[0].estimate
    )


def test_the_sum_of_1_over_a_fixed_p_and_none_where_it_is_0():
    counts = {"1101": 20, "1100": 20, "1001": 10, "1000": 50, "0100": 20, "0011": 5, "0010": 5}
    result = ucarepy.abundance(study(counts), fix=["p=0.5", "p=0 if time==3", "tau=0.25"])
    assert [row.estimate for row in result.abundance] == pytest.approx(
        [None, (40 + 15) / 0.5, None, 35 / 0.5]
    )


def test_the_next_step_keeps_what_is_fixed():
    histories = ucarepy.simulate(ucarepy.Design(animals=1500, occasions=6, phi=0.8, trap=1.5))
    command = ucarepy.fit(histories, fix="phi=0.8 if Time<=2", gof=True).next_command
    words = shlex.split(command.replace("\\\n", ""))
    assert ("caught" in words[words.index("--p") + 1], words[words.index("--fix") + 1]) == (
        True,
        "phi=0.8 if Time<=2",
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": "p=1"}, "--fix 'p=1' rules out 14 animals, with the histories 101\\."),
        ({"fix": "phi=0 if time==2"}, "rules out 44 animals, with the histories 111 and 101"),
        ({"fix": "p=1.5"}, "p cannot be fixed at 1.5"),
        ({"fix": "p"}, "--fix cannot be 'p'"),
        ({"fix": "fidelity=1"}, "no rate fidelity to fix. Choose phi or p"),
        ({"fix": "p=0 if Time>5"}, "fixes nothing"),
        ({"fix": "p=0 if time"}, "not true or false"),
        ({"fix": "p=0 if moon==1"}, "no variable moon"),
        ({"fix": "p=0.5", "heterogeneity": "normal"}, "would move p"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.fit(study(THREE), **options)


def test_shares_over_1_are_refused():
    with pytest.raises(ucarepy.InputError, match=r"psi is fixed add up to 1\.2"):
        ucarepy.fit(ucarepy.simulate(SITES), fix="psi=0.6")
    with pytest.raises(ucarepy.InputError, match=r"pent is fixed add up to 1\.2"):
        ucarepy.abundance(study(THREE), fix="pent=0.6")


def test_the_command_takes_several(run_json):
    found = run_json("fit", FIXTURES / "histories.inp", "--fix", "p=0.5", "--fix", "p=0.6 if group=='male'")
    assert [row["estimate"] for row in found["models"][0]["estimates"] if row["parameter"] == "p"] == [
        0.5,
        0.6,
    ]


FOUR = {
    "1111": 20,
    "1101": 9,
    "1011": 8,
    "1110": 14,
    "1100": 25,
    "1010": 9,
    "1000": 50,
    "0111": 22,
    "0110": 18,
}


def test_fixed_chances_that_add_up_to_one_rule_out_what_is_left():
    with pytest.raises(ucarepy.InputError, match="rules out"):
        ucarepy.fit(ucarepy.simulate(SITES), fix="psi=0.5")
    with pytest.raises(ucarepy.InputError, match="rules out"):
        ucarepy.abundance(study(FOUR), fix="pent=0.5 if Time<2")


def test_the_first_free_level_is_the_reference():
    model = ucarepy.fit(study(FOUR), phi="~time", fix="phi=0.5 if time==1").models[0]
    terms, second = (
        {row.parameter: row.estimate for row in model.coefficients},
        rows(model, "phi")[1].estimate,
    )
    assert list(terms) == ["phi:Intercept", "phi:time[T.3]", "p:Intercept"]
    assert terms["phi:Intercept"] == pytest.approx(log(second / (1 - second)))


@pytest.mark.parametrize("part", [{"trap": "additive"}, {"heterogeneity": "mixture"}])
def test_a_capture_fixed_at_one_stays_fixed_beside_a_part(part):
    shy = ucarepy.simulate(ucarepy.Design(animals=400, occasions=5, trap=-1))
    model = ucarepy.fit(shy, fix="p=1 if time==5", **part).models[0]
    assert [(row.estimate, row.note) for row in rows(model, "p", occasion=5)] == [(1, "fixed")] * 2


def test_no_interval_goes_below_the_catch_where_capture_is_certain():
    histories = ucarepy.simulate(ucarepy.Design(occasions=5, entries=(60, 30), phi=0.6, p=0.8))
    caught = sum(row.freq for row in histories.to_frame().itertuples() if row.ch[0] == "1")
    for phi in ("~1", "~time"):
        assert (
            ucarepy.abundance(histories, phi=phi, p="~time", fix="p=1 if time==1").abundance[0].lower
            >= caught
        )


def test_one_model_under_two_names_gets_a_warning():
    result = ucarepy.fit(study(FOUR), phi=["~1", "~new"], fix="phi=0.5 if new")
    assert any("twice its weight" in text for text in result.warnings)
    assert not any("twice" in text for text in ucarepy.fit(study(FOUR), phi=["~1", "~new"]).warnings)


def test_fixing_f_asks_for_brownies_model():
    histories = ucarepy.simulate(ucarepy.Design(animals=500, occasions=4, phi=0.6, p=0, recovery=0.3))
    assert "f(=0.1)" in ucarepy.fit(histories, fix="f=0.1").models[0].model


def test_a_mean_of_two_fixed_values_is_not_called_fixed(run):
    fixes = ["--fix", "phi=0.8", "--fix", "phi=0.9 if time==1"]
    assert "Survival is fixed" not in run("fit", FIXTURES / "histories.inp", *fixes).stdout


def test_closed_takes_an_array_of_formulas():
    assert len(ucarepy.closed(FIXTURES / "closed.inp", p=np.array(["~1", "~time"])).models) == 2
