import shlex
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ucarepy
from tests.models.test_draws import COPIES, assert_drawn_from, assert_near, copies_of
from tests.reference import expected, reference
from tests.simulators import arnason_schwarz
from tests.studies import FIXTURES, request_for, study
from ucarepy.data.counts import state_m_array
from ucarepy.models.core.dispersion import open_dispersion
from ucarepy.models.core.estimates import aicc
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.objective import jacobian
from ucarepy.models.multistate.family import Multistate
from ucarepy.models.segments.draws import draw
from ucarepy.models.segments.expected import expected_fates
from ucarepy.models.segments.likelihood import OpenLikelihood

MOVES = "~-1+stratum:tostratum"
CHOICES = [
    request_for("~1", "~1", psi="~1"),
    request_for(
        "~stratum+tsm",
        "~fromstratum*stratum+time",
        psi="~stratum*tostratum+mass",
        transients=True,
        trap="additive",
        memory=True,
    ),
    request_for("~group+caught", "~mass", psi="~tostratum+caught+new", transients=True, memory=True),
]


def fitter_of(losses=False, **request):
    frame, rng = (
        arnason_schwarz(np.random.default_rng(0), animals=500, occasions=4).to_frame(),
        np.random.default_rng(1),
    )
    dotted = (rng.random(len(frame)) < 0.3) & (frame.ch.str[2] == "0")
    frame = frame.assign(
        ch=frame.ch.where(~dotted, frame.ch.str[:2] + "." + frame.ch.str[3:]),
        freq=frame.freq * np.where(losses & (rng.random(len(frame)) < 0.2), -1, 1),
        group=rng.choice(["a", "b"], len(frame)),
        mass=rng.integers(0, 2, len(frame)),
    )
    return Fitter(Multistate(), ucarepy.read(frame, intervals=[1, 2, 0.5]), request_for("~mass", **request))


def estimates(result, parameter):
    return {
        (row.state, row.to_state): row
        for row in result.models[0].estimates
        if row.parameter == parameter and not row.from_state
    }


@pytest.mark.parametrize("number", range(14, 19))
def test_mark(run_json, number):
    mark = expected("mark_models")[number]
    _, name, *options = shlex.split(mark["command"])
    fit, printed = run_json("fit", reference(f"data/{name}"), *options)["models"][0], mark["printed"]
    assert (fit["converged"], fit["npar"]) == (True, printed["npar"])
    assert fit["m2logl"] == pytest.approx(mark["m2logl"], abs=2e-3)
    if mark["id"] == "directional-state-time":  # This run of MARK counted the last captures as releases.
        fit["aicc"] = aicc(fit["m2logl"], fit["npar"], 65_781)
    assert fit["aicc"] == pytest.approx(
        printed["AICc"], abs=2e-3 if "deviance" in printed else 0.5
    )  # As printed.
    assert fit["deviance"] == pytest.approx(printed.get("deviance", fit["deviance"]), abs=2e-3)
    ours = {
        (row["parameter"], row["state"], row["to_state"]): (row["estimate"], row["se"])
        for row in fit["estimates"]
    }
    for row in printed.get("estimates", ()):
        place = (
            {"S": "phi", "p": "p", "Psi": "psi"}[row["parameter"]],
            row["at"]["stratum"],
            row["at"].get("tostratum"),
        )
        assert ours[place] == pytest.approx((row["estimate"], row["se"]), rel=1e-3)


@pytest.mark.long
def test_arnason_schwarz_against_jmv_on_the_geese(no_verdict):
    # An independent fit reached 73420.90 and 73322.03. JMV has estimates on a boundary, which it stopped
    # short of.
    result = ucarepy.fit(reference("data/geese.inp"))
    (jmv,) = (model for model in result.models if "fromstratum" in model.model)
    assert 73322.03 - 0.05 < jmv.m2logl < 73322.03
    row = result.tests[0]
    assert (row.test, row.statistic, row.df) == (
        "lrt.jmv",
        pytest.approx(73420.90 - jmv.m2logl, abs=0.005),
        24,
    )


@pytest.mark.parametrize("choice", CHOICES)
def test_probabilities_sum_to_1(choice):
    fitter = fitter_of(tau="~stratum")
    model, records = fitter.family.model(fitter.study, choice), fitter.study.records
    for row in (0, len(records) // 2, len(records) - 1):
        first, dots = records.first[row], model.unsampled[records.profile[row]]
        futures = np.array(list(product(*(range(1 if dot else 4) for dot in dots[first + 1 :]))))
        every = records.take(np.full(len(futures), row))
        every.codes[:, first + 1 :] = futures
        log_p = OpenLikelihood(every, model).log_probabilities(
            model.jittered(model.first_guess(), np.random.default_rng(2), 1.0)
        )[0]
        assert np.exp(log_p).sum() == pytest.approx(1)


@pytest.mark.parametrize("choice", CHOICES)
def test_gradients_match_finite_differences(choice):
    fitter = fitter_of(losses=True, tau="~stratum")
    model = fitter.family.model(fitter.study, choice)
    likelihood, point = (
        OpenLikelihood(fitter.study.records, model),
        model.jittered(model.first_guess(), np.random.default_rng(2), 1.0),
    )
    assert likelihood(point)[1] == pytest.approx(
        jacobian(lambda at: np.array([likelihood(at)[0]]), point)[0], abs=1e-5
    )


@pytest.mark.parametrize("choice", CHOICES)
def test_draws_agree_with_the_likelihood_and_the_expected_m_array(choice):
    fitter = fitter_of(losses=True)
    model = fitter.family.model(fitter.study, choice)
    likelihood, point = (
        OpenLikelihood(fitter.study.records, model),
        model.jittered(model.first_guess(), np.random.default_rng(2), 1.0),
    )
    drawn = draw(likelihood, point, copies_of(fitter.study.records), np.random.default_rng(1)).merged()
    assert_near(state_m_array(drawn, 3)[:, :-3], COPIES * expected_fates(likelihood, point)[:, :-3])
    assert_drawn_from(
        open_dispersion(drawn, OpenLikelihood(drawn, model).log_probabilities(point)[0], 0, n_states=3)
    )


def test_a_history_by_hand():
    fitter = Fitter(Multistate(), study({"102": 1}), request_for("~1"))
    likelihood = OpenLikelihood(
        fitter.study.records, fitter.family.model(fitter.study, request_for("~1", "~stratum", psi="~1"))
    )
    logits = np.log([0.8 / 0.2, 0.5 / 0.5, 0.6 / 0.4, 0.3 / 0.7])
    assert np.exp(-likelihood(logits)[0]) == pytest.approx(0.8**2 * (0.7 * 0.5 * 0.3 + 0.3 * 0.4 * 0.7) * 0.6)


def test_one_state_gives_the_cjs_fit():
    histories = ucarepy.read(FIXTURES / "histories.inp")
    frame = histories.to_frame()
    apart = frame.assign(ch=frame.ch.where(frame.group == "male", frame.ch.str.replace("1", "2")))
    options = {"p": "~time", "transients": True, "trap": "additive"}
    ours = ucarepy.fit(apart, phi="~stratum", psi="~1", no_move="1:2", **options).models[0]
    assert ours.m2logl == pytest.approx(
        ucarepy.fit(histories, phi="~group", **options).models[0].m2logl, abs=1e-3
    )


def test_without_memory_it_is_arnason_schwarz():
    fitter = fitter_of()
    plain, point = fitter.family.model(fitter.study, CHOICES[0]), np.array([1.0, 0.2, -1.0])
    remembering = OpenLikelihood(fitter.study.records, replace(plain, memory=True))
    assert remembering(np.append(point, [0, 0]))[0] == pytest.approx(
        OpenLikelihood(fitter.study.records, plain)(point)[0]
    )


def test_memory_is_recovered():
    # An animal that has just moved goes back with 0.3 + 0.7 × 0.25; one that has not leaves with 0.7 × 0.25.
    histories = arnason_schwarz(np.random.default_rng(1), animals=20_000, states=2, memory=0.3)
    fit = ucarepy.fit(histories, phi="~stratum", p="~stratum", memory=True).models[0]
    moves = {row.from_state: row for row in fit.estimates if (row.state, row.to_state) == ("1", "2")}
    for before, truth in {"2": 0.475, "1": 0.175, None: 0.175}.items():
        assert abs(moves[before].estimate - truth) < 3.3 * moves[before].se < 0.08


def test_moves_are_a_matrix_whose_rows_sum_to_1_with_forbidden_ones_at_0(run):
    growth = [[0.6, 0.4, 0], [0, 0.7, 0.3], [0, 0, 1]]
    result = ucarepy.fit(
        arnason_schwarz(np.random.default_rng(1), moves=growth), phi="~stratum", no_move="1:3,2:1,3:1,3:2"
    )
    moves = estimates(result, "psi")
    assert np.reshape([row.estimate for row in moves.values()], (2, 3)).sum(axis=1) == pytest.approx(1)
    assert (moves["1", "3"].estimate, moves["1", "3"].note) == (0, "fixed")
    assert moves["1", "2"].lower < 0.4 < moves["1", "2"].upper
    assert result.models[0].npar == 6
    assert "to 3" in result.render("table")


def test_a_covariate_and_an_age_act_on_the_moves():
    frame = arnason_schwarz(np.random.default_rng(1), animals=600, states=2).to_frame()
    frame = frame.assign(mass=np.random.default_rng(1).normal(size=len(frame)))
    result = ucarepy.fit(frame, phi="~1", psi="~mass+I(tsm>0):tostratum")
    rows = pd.DataFrame(vars(row) for row in result.models[0].curves)
    assert rows.estimate.to_numpy().reshape(-1, 2).sum(axis=1) == pytest.approx(1)
    assert "Moves by mass" in result.render("html")


def test_a_terminal_state_does_not_drag_survival_down():
    histories = arnason_schwarz(np.random.default_rng(1), animals=6000, p=[0.6] * 3, terminal=True)
    result = ucarepy.fit(histories, phi="~stratum", p="~1")
    survival = estimates(result, "phi")
    assert list(survival) == [("1", None), ("2", None)]
    for row, truth in zip(survival.values(), (0.75, 0.825), strict=True):
        assert abs(row.estimate - truth) < 3.5 * row.se < 0.08
    (shared,) = estimates(ucarepy.fit(histories, phi="~1", p="~1"), "phi").values()
    assert 0.75 < shared.estimate < 0.825
    assert "fixed at 0" in " ".join(result.warnings)


def test_jmv_against_arnason_schwarz_is_divided_by_c_hat():
    histories = arnason_schwarz(np.random.default_rng(1), animals=800, occasions=4, states=2)
    plain, widened = (
        next(row for row in ucarepy.fit(histories, c_hat=c_hat).tests if row.test == "lrt.jmv")
        for c_hat in (1, 2.5)
    )
    assert plain.statistic > 0.1
    assert (widened.statistic, widened.df) == (pytest.approx(plain.statistic / 2.5), plain.df)
    assert widened.p_value == pytest.approx(stats.chi2.sf(plain.statistic / 2.5, plain.df))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"no_move": "1:2"}, "made a move that --no-move forbids, such as 102"),
        ({"no_move": "1"}, "is not a move"),
        ({"no_move": "1:9"}, "9"),
        ({"phi": "~tostratum"}, "cannot use tostratum for phi"),
        ({"p": "~mixture"}, "cannot use mixture"),
        ({"heterogeneity": "mixture"}, "is for single-state data"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ucarepy.InputError, match=cause):
        ucarepy.fit(study({"102": 5, "211": 4, "110": 3}), **options)


def test_options_for_states_are_refused_on_one():
    with pytest.raises(ucarepy.InputError, match="--memory is for several states"):
        ucarepy.fit(study({"101": 5, "111": 4}), memory=True)


@pytest.mark.long
def test_the_loop_from_verdict_to_checked_model(tmp_path, run_json):
    path = tmp_path / "sites.inp"
    ucarepy.write(arnason_schwarz(np.random.default_rng(1), animals=1200, states=2, memory=0.6), path)
    verdict = run_json("gof", path, "--alpha", "0.002")["verdict"]
    command = shlex.split(verdict["command"])[1:]
    assert (verdict["groups"], "--memory" in command) == ({"memory": ["1"]}, True)
    assert run_json(*command)["models"][0]["model"].endswith("+ memory")
    checked = run_json(
        "fit", path, "--phi", "~stratum", "--p", "~stratum", "--resamples", "39", "--jobs", "2"
    )
    assert checked["gof"]["missing"][0] == "memory"
