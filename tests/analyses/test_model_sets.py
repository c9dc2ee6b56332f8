"""A user's own set of models, the covariance, and survival by age and state."""

import json
from math import exp, sqrt

import numpy as np
import pytest

import ucarepy
from tests.reference import reference
from tests.studies import FIXTURES, animal_by_animal

BOTH = ["~1", "~time"]
SMALL = ucarepy.Design(animals=300, occasions=5, phi=0.7)


def study(counts, **options):
    return ucarepy.read(list(counts), freq=list(counts.values()), **options)


def buckland(weights, rows):
    mean = sum(w * row.estimate for w, row in zip(weights, rows, strict=True))
    return mean, sum(
        w * sqrt(row.se**2 + (row.estimate - mean) ** 2) for w, row in zip(weights, rows, strict=True)
    )


def test_the_four_dipper_models_in_one_command_match_mark(run_json):
    formulas = [word for rate in ("--phi", "--p") for each in BOTH for word in (rate, each)]
    found = run_json("fit", reference("data/dipper.inp"), *formulas)
    mark = {
        "phi(~1) p(~1)": (2, 670.866),
        "phi(~time) p(~1)": (7, 673.998),
        "phi(~1) p(~time)": (7, 678.748),
        "phi(~time) p(~time)": (11, 679.588),
    }
    assert [each["model"] for each in found["models"]] == list(mark)
    assert [(each["npar"], round(each["aicc"], 3)) for each in found["models"]] == list(mark.values())
    weights = np.array([exp(-aicc / 2) for _, aicc in mark.values()])
    assert [each["weight"] for each in found["models"]] == pytest.approx(weights / weights.sum(), abs=1e-3)
    assert (found["options"]["phi"], found["options"]["psi"]) == (BOTH, None)


def test_each_model_of_a_set_is_as_it_is_alone_and_progress_is_told():
    histories, told = ucarepy.simulate(SMALL), []
    result = ucarepy.fit(
        histories, phi=[*BOTH, "~ 1"], p=("~Time",), progress=lambda *step: told.append(step)
    )
    alone = [ucarepy.fit(histories, phi=each, p="~Time").models[0] for each in BOTH]
    assert {each.model: each.m2logl for each in result.models} == {each.model: each.m2logl for each in alone}
    assert told == [(1, 2), (2, 2)]


def test_an_animal_that_lacks_a_covariate_of_one_model_is_left_out_of_all():
    frame = animal_by_animal(ucarepy.simulate(SMALL))
    frame["mass"] = np.where(
        np.arange(len(frame)) % 5, np.random.default_rng(1).normal(size=len(frame)), np.nan
    )
    models = {each.model: each for each in ucarepy.fit(ucarepy.read(frame), phi=["~1", "~mass"]).models}
    weighed = ucarepy.fit(ucarepy.read(frame.dropna()), phi="~1").models[0]
    assert models[weighed.model].m2logl == pytest.approx(weighed.m2logl)


def test_labels_show_what_differs_and_a_key_has_the_long_formulas():
    long = "~group+time+I(Time>3):group"
    text = ucarepy.fit(FIXTURES / "histories.inp", phi=["~1", long], p="~group", transients=True).render()
    ranking = " ".join(text.split("\nModels\n")[1].split("Estimates of")[0].split())
    assert "phi(~1) 4 " in ranking
    assert f"phi(2) is {long}. In full, the best model is phi(" in ranking


def test_a_set_is_refused_before_any_fit():
    many, told = [f"~I(Time>{i})" for i in range(15)], []
    with pytest.raises(ucarepy.InputError, match=r"225 models \(15 for phi × 15 for p\)"):
        ucarepy.fit(ucarepy.simulate(SMALL), phi=many, p=many)
    with pytest.raises(ucarepy.InputError, match="there is no level 9"):
        ucarepy.fit(
            ucarepy.simulate(SMALL), phi=[*BOTH, "~I(time==9)"], progress=lambda *step: told.append(step)
        )
    with pytest.raises(ucarepy.InputError, match="is empty"):
        ucarepy.fit(ucarepy.simulate(SMALL), phi=[])
    assert not told


def test_closed_averages_n():
    result = ucarepy.closed(FIXTURES / "closed.inp", p=["~1", "~Time", "~c"])
    expected = buckland(
        [each.weight for each in result.models], [each.estimates[0] for each in result.models]
    )
    assert (result.averaged[0].estimate, result.averaged[0].se) == pytest.approx(expected)
    assert result.to_dict()["averaged"][0]["lower"] > result.histories.animals


@pytest.mark.parametrize("transients", [False, True])
def test_abundance_averages_n(transients):
    histories = ucarepy.simulate(ucarepy.Design(entries=[150, 40], occasions=6, phi=0.7))
    result = ucarepy.abundance(histories, p=["~1", "~Time"], transients=transients)
    sizes = [
        next(row.estimate for row in each.estimates if (row.parameter, row.occasion) == ("N", 3))
        for each in result.models[:2]
    ]
    assert abs(sizes[0] - sizes[1]) > 0.5
    weighted = np.average(sizes, weights=[each.weight for each in result.models[:2]])
    assert result.abundance[2].estimate == pytest.approx(weighted, abs=abs(sizes[0] - sizes[1]) / 20)
    assert "averaged over 2 models" in result.to_dict()["summary"]


def test_the_covariance_of_two_binomial_logits():
    histories = study({"111": 20, "110": 30, "100": 30})
    result = ucarepy.fit(histories, phi="~time", fix="p=1", c_hat=2)
    first, second = 2 * (1 / 50 + 1 / 30), 2 * (1 / 20 + 1 / 30)
    expected = [[first, -first], [-first, first + second]]
    assert result.models[0].covariance == pytest.approx(np.array(expected), rel=1e-3)
    assert result.to_dict(details=True)["models"][0]["covariance"] == result.models[0].covariance.tolist()
    assert "covariance" not in result.to_dict()["models"][0]


def test_a_confounded_coefficient_has_no_covariance():
    text = ucarepy.fit(ucarepy.simulate(SMALL), phi="~time", p="~time").render("json", details=True)
    (model,) = json.loads(text)["models"]
    errors = [None if row[i] is None else sqrt(row[i]) for i, row in enumerate(model["covariance"])]
    assert None in errors
    assert errors == pytest.approx([row["se"] for row in model["coefficients"]])


def test_survival_by_state_and_age_is_each_share_that_came_back():
    counts = {"AAAA": 8, "AAA0": 4, "AA00": 8, "A000": 30, "BBBB": 25, "BBB0": 5, "BB00": 6, "B000": 4}
    options = {"fix": "p=1", "no_move": "A:B", "phi": "~stratum*new"}
    found = {(row.state, row.status): row for row in ucarepy.fit(study(counts), **options).survival_by}
    shares = {("A", "new"): 0.4, ("A", "later"): 20 / 32, ("B", "new"): 0.9, ("B", "later"): 55 / 66}
    assert {place: found[place].estimate for place in shares} == pytest.approx(shares, abs=1e-4)
    assert found[None, "new"].estimate == pytest.approx(56 / 90, abs=1e-4)
    margin = 1.96 * sqrt(1 / 20 + 1 / 30)
    assert found["A", "new"].upper == pytest.approx(1 / (1 + 1.5 * exp(-margin)), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "places"),
    [
        ({"phi": "~time", "p": "~group*new"}, []),
        ({"phi": "~group"}, [("female", None), ("male", None)]),
        ({"transients": True}, [(None, "new"), (None, "later")]),
    ],
)
def test_only_the_distinctions_that_the_model_makes(options, places):
    rows = ucarepy.fit(FIXTURES / "histories.inp", **options).to_dict()["survival_by"]
    assert [(row["group"], row["status"]) for row in rows] == places


def test_gof_gives_the_first_interval_and_each_state():
    design = ucarepy.Design(
        animals=3000,
        occasions=6,
        moves=[[0.8, 0.2], [0.2, 0.8]],
        phi_by_state=[0.6, 0.9],
        transients=0.4,
        p=0.7,
    )
    result = ucarepy.gof(ucarepy.simulate(design))
    found = {(row.state, row.status): row.estimate for row in result.survival_by}
    a, b = result.histories.states
    truth = {(a, "later"): 0.6, (b, "later"): 0.9, (a, "new"): 0.36, (b, "new"): 0.54}
    assert {place: found[place] for place in truth} == pytest.approx(truth, abs=0.05)
    assert found[None, "later"] == result.survival[0].estimate
    assert "State  Survival per interval       First interval" in result.render()
