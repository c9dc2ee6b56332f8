"""The robust design, against MARK, the plain reference and identities."""

import json
import shlex
from collections import Counter, defaultdict
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd
import pytest

import ucarepy
from tests.plain.rates import Model, expit
from tests.plain.robust import History
from tests.plain.study import Animal, Occasion, Study
from tests.reference import expected, reference
from tests.studies import request_for
from ucarepy.data.periods import with_visits
from ucarepy.models.core.objective import jacobian
from ucarepy.models.robust.family import Robust

DESIGN = ucarepy.Design(occasions=5, visits=3, animals=500, phi=0.8, p=0.35, absence=(0.25, 0.6))


def rows(model, parameter):
    return [row for row in model.estimates if row.parameter == parameter]


@pytest.mark.parametrize("number", range(6))
def test_marks_figures(run, number):
    entry = expected("robust")[number]
    command, name, *options = shlex.split(entry["command"])
    (model,) = json.loads(run(command, reference(f"data/{name}"), *options, "--format", "json").stdout)[
        "models"
    ]

    def column(parameter, key="estimate"):
        return [row[key] for row in model["estimates"] if row["parameter"] == parameter]

    assert (model["m2logl"], model["npar"]) == (pytest.approx(entry["m2logl"], abs=0.002), entry["npar"])
    assert model["aicc"] == pytest.approx(entry["printed"].get("aicc", model["aicc"]), abs=0.002)
    assert column("N") == pytest.approx(entry["N"], abs=0.02)
    if "se" in entry["printed"]:  # Otherwise MARK's estimates are of the full likelihood.
        for key, printed in (("estimate", entry["printed"]["estimates"]), ("se", entry["printed"]["se"])):
            for parameter, values in printed.items():
                ours = np.broadcast_to(np.array(column(parameter, key), dtype=float), len(values))
                known = [i for i, value in enumerate(values) if value is not None]
                assert ours[known] == pytest.approx(np.array(values)[known], rel=0.003, abs=1e-5)


def field_study(rng):
    """With groups, unequal periods and intervals, losses, dots, and covariates of animal and visit."""
    visits, lengths = rng.permutation([3, 2, 4, 1]), rng.choice([0.5, 1, 2], 3)
    times = np.repeat(np.cumsum([1, *lengths]), visits)
    occasions = tuple(Occasion(str(t), time, round(rng.normal(), 1)) for t, time in enumerate(times, 1))
    design = replace(DESIGN, occasions=4, visits=visits, animals=90, losses=0.1, sigma=1, transients=0.2)
    frame = ucarepy.simulate(
        [design, replace(design, cohorts=[20] * 4)], seed=int(rng.integers(99))
    ).to_frame()
    animals, unvisited = [], np.flatnonzero(np.diff(times) == 0)[rng.integers(6)] + 1
    for row in frame.loc[frame.index.repeat(frame.freq.abs())].itertuples():
        history = list(row.ch)
        if history[unvisited] == "0" and rng.random() < 0.3:
            history[unvisited] = "."
        traits = (("size", float(rng.integers(1, 4))),)
        animals.append(Animal(tuple(history), occasions[row.ch.index("1")], row.freq < 0, row.group, traits))
    table = pd.DataFrame(
        {"ch": "".join(each.history), "freq": 1 - 2 * each.lost, "sex": each.group, **dict(each.traits)}
        for each in animals
    )
    return Study(occasions, tuple(animals)), ucarepy.read(table, by="sex", intervals=np.diff(times))


MODELS = [
    {"absences": "none", "phi": "~time", "p": "~session+c"},
    {"absences": "random", "phi": "~group+new", "p": "~time+group", "leave": "~Time"},
    {
        "absences": "markov",
        "p": "~rain+size",
        "leave": "~size+rain",
        "stay_away": "~time",
        "transients": True,
    },
    {"absences": "markov", "phi": "~Age", "p": "~c*Time+new", "trap": "additive", "leave": "~group+new"},
    {"absences": "random", "p": "~c+pmin(tsm,2)", "heterogeneity": "normal", "tau": "~group"},
    {"absences": "markov", "p": "~caught", "sigma": "~group", "phi": "~caught"},
    {"absences": "random", "p": "~c", "heterogeneity": "proportional", "trap": "proportional"},
    {"absences": "none", "p": "~mixture+session", "phi": "~mixture"},
]


def plain_model(fitted):
    coefficients = defaultdict(dict)
    for row in fitted.coefficients:
        parameter, name = row.parameter.split(":", 1)
        coefficients[parameter][name] = row.estimate
    model = Model(dict(coefficients))
    for row in fitted.estimates:
        if row.parameter in ("trap", "beta", "pi", "alpha"):
            setattr(model, row.parameter, row.estimate)
        elif row.parameter == "sigma":
            model.coefficients.setdefault("sigma", {"Intercept": log(max(row.estimate, 1e-300))})
        elif row.parameter == "tau":
            model.coefficients.setdefault("tau", {"Intercept": log(row.estimate / (1 - row.estimate))})
    return model


@pytest.mark.parametrize("number", range(len(MODELS)))
def test_the_plain_reference(number):
    study, histories = field_study(np.random.default_rng(number))
    rain = {"rain": [each.rain for each in study.occasions]}
    (fitted,) = ucarepy.fit(histories, covariates=rain, **MODELS[number]).models
    model, m2logl, sizes = plain_model(fitted), 0.0, defaultdict(float)
    for animal, count in Counter(study.animals).items():
        chance, own = History(study, model, animal).chance_and_sizes()
        m2logl -= 2 * count * log(chance)
        for group in (None, animal.group):
            sizes[group] += count * own
    assert fitted.m2logl == pytest.approx(m2logl, abs=1e-6)
    assert fitted.sample_size == sum(len(each.captures) for each in study.animals)
    known = [row for row in rows(fitted, "N") if row.estimate is not None]
    assert len(rows(fitted, "N")) == 12
    assert [row.estimate for row in known] == pytest.approx(
        [sizes[r.group][r.occasion - 1] for r in known], 1e-4
    )


@pytest.mark.parametrize("number", range(len(MODELS)))
def test_the_scores_are_the_slopes_of_the_histories(number):
    histories = with_visits(field_study(np.random.default_rng(number))[1])
    options = {name: each for name, each in MODELS[number].items() if "rain" not in str(each)}
    options |= (
        {"transients": True}
        if "tau" in options
        else {"heterogeneity": "normal"}
        if "sigma" in options
        else {}
    )
    family, request = Robust(), request_for(**options)
    study = family.study(histories, request)
    model = replace(family.model(study, request), nodes=7)
    likelihood, point = family.likelihood(model.merging(study.records), model), model.ordinary_point()
    slopes = jacobian(lambda at: likelihood.log_probabilities(at)[0], point)
    counts = likelihood.records.counts
    assert likelihood(point)[1] == pytest.approx(-counts @ slopes, abs=1e-5)
    scores = likelihood.blocks[0].evaluated(point).scores(np.inf, 0.0, by_history=True)
    assert scores == pytest.approx(slopes * np.sqrt(counts)[:, None], abs=1e-5)


def test_each_estimate_of_capture_is_at_its_label():
    (model,) = ucarepy.fit(ucarepy.simulate(DESIGN), p="~session+Time+c", absences="random").models
    term = defaultdict(float, {row.parameter: row.estimate for row in model.coefficients})
    assert len(rows(model, "p")) == 5 * 5
    for row in rows(model, "p"):
        logit = (
            term["p:Intercept"] + term[f"p:session[T.{row.occasion}]"] + term["p:c"] * (row.status == "later")
        )
        assert row.estimate == pytest.approx(expit(logit + term["p:Time"] * (row.covariates["visit"] - 1)))


def test_random_absences_by_time_leave_each_period_its_own_closed_estimate():
    histories = ucarepy.simulate(DESIGN)
    (model,) = ucarepy.fit(histories, phi="~time", p="~session", leave="~time").models
    closed = [
        rows(ucarepy.closed(histories.select_occasions(f"{3 * k + 1}-{3 * k + 3}"), p="~1").models[0], "N")[0]
        for k in range(5)
    ]
    for ours, alone in zip(rows(model, "N"), closed, strict=True):
        assert (ours.estimate, ours.lower, ours.upper) == pytest.approx(
            (alone.estimate, alone.lower, alone.upper), 1e-3
        )
    assert [row.note for row in (rows(model, "phi")[-1], rows(model, "leave")[-1])] == ["confounded"] * 2


def test_absences_fixed_at_nothing_are_none():
    histories = ucarepy.simulate(DESIGN)
    none, fixed = (
        ucarepy.fit(histories, **each).models[0] for each in ({"absences": "none"}, {"fix": "leave=0"})
    )
    assert (fixed.m2logl, fixed.npar) == (pytest.approx(none.m2logl), 2)


def test_a_visit_fixed_at_nothing_is_one_left_out():
    frame = ucarepy.simulate(DESIGN).to_frame()
    frame["ch"] = frame.ch.str[:4] + "0" + frame.ch.str[5:]
    histories = ucarepy.read(
        frame[frame.ch.str.contains("1")].drop(columns="group"), intervals=[0, 0, 1] * 4 + [0, 0]
    )
    fixed = ucarepy.fit(histories, absences="markov", p="~c", fix="p=0 if session==2 & time==2").models[0]
    dropped = ucarepy.fit(histories.drop_empty_occasions(), absences="markov", p="~c").models[0]
    assert (fixed.m2logl, fixed.npar) == (pytest.approx(dropped.m2logl), 5)


def test_draws_have_the_chances_of_the_likelihood():
    histories = with_visits(ucarepy.simulate(replace(DESIGN, occasions=3, visits=2, cohorts=[300, 0, 0])))
    family, request = Robust(), request_for(p="~c+session", absences="markov", heterogeneity="mixture")
    study = family.study(histories, request)
    model = family.model(study, request)
    point, count = model.ordinary_point(), 100_000
    drawn = family.checks.draw(
        family.likelihood(study.records, model), point, np.zeros(count, dtype=int), np.random.default_rng(1)
    ).merged()
    due = count * np.exp(family.likelihood(drawn, model).log_probabilities(point)[0])
    assert len(drawn) == 3 * 2**4
    assert due.sum() == pytest.approx(count)
    assert ((drawn.counts - due) ** 2 / due).sum() < 83  # The 99.9% point of χ² on 47 df.
    assert family.checks.dispersion(family.likelihood(drawn, model), point, 0).possible == len(drawn)
