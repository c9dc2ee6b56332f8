"""The tables for recoveries: against MARK and ESTIMATE, and as parts of a deviance."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import xlogy

import ucarepy
from tests.reference import expected, reference
from tests.studies import request_for
from tests.validation.recovery_designs import random_recoveries
from ucarepy.data.histories import labels_of, records_of
from ucarepy.data.young import stocks_of, young_groups
from ucarepy.diagnostics.recovery.tables import tables_of
from ucarepy.models.recovery.family import Recovery

YOUNG = "~time*I(new*(group=='young'))"


def counts_of(histories):
    labels = labels_of(histories)
    return [
        each.observed
        for each in tables_of(records_of(histories), labels, stocks_of(labels, young_groups(labels)))
    ]


def unpooled(tables):
    """G², X² and df."""
    sums = np.zeros(3)
    for counts in tables:
        if counts.any():
            due = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
            seen, due = counts[due > 0], due[due > 0]
            sums += (
                2 * xlogy(seen, seen / due).sum(),
                ((seen - due) ** 2 / due).sum(),
                np.prod(np.array(counts.shape) - 1),
            )
    return sums


@pytest.mark.parametrize(
    ("name", "options"), [("model1", {}), ("H1", {"data_type": "recoveries", "by": "ReleaseAge"})]
)
def test_the_mallards(name, options):
    entry = next(each for each in expected("recoveries") if each["id"] == f"tables-slv-{name}")
    histories = ucarepy.read(reference(f"data/{entry['data']}"), **options)
    assert unpooled(counts_of(histories))[0] == pytest.approx(
        entry["printed"]["G2"], abs=entry["tolerance"]["G2"]
    )
    # Unlike G², X² does not add up over the parts of a table.
    direct, later = (counts_of(histories)[start::2] for start in (0, 1))
    whole = [np.hstack([first[:, :1], rest]) for first, rest in zip(direct, later, strict=True)]
    assert [*unpooled(whole), *unpooled(direct)] == pytest.approx(list(entry["unpooled"].values()), abs=1e-5)


def test_program_estimate():
    entry = next(each for each in expected("recoveries") if each["id"] == "estimate-slv-model1")
    row = ucarepy.gof(reference(f"data/{entry['data']}"), only="cjs").test("estimate.model1")
    for key, value in {"chi2": row.statistic, "df": row.df, "p": row.p_value}.items():
        assert value == pytest.approx(entry["printed"][key], abs=entry["tolerance"][key])


def simulated(data_type, has_young):
    """The first with enough recoveries to keep the rates by time off their boundaries."""
    studies = (random_recoveries(number, 2, data_type, has_young=has_young) for number in range(99))
    return next(each.histories for each in studies if each.found > 80 * len(each.histories.occasions))


@pytest.mark.parametrize("formula", ["~time", YOUNG])
def test_g2_of_recoveries_is_the_deviance(formula):
    histories = simulated("recoveries", formula == YOUNG)
    deviance = ucarepy.fit(histories, phi=formula, f=formula).models[0].deviance
    assert unpooled(counts_of(histories))[0] == pytest.approx(deviance, abs=1e-3)


def test_g2_of_joint_data_is_the_deviance():
    """Of the model by time with F = 1, against free fates for each occasion's new and old releases."""
    histories, fates = simulated("joint", False), Counter()
    for pairs, count in histories.to_frame()[["ch", "freq"]].to_numpy():
        events = [i for i, symbol in enumerate(pairs) if symbol == "1"]
        for event, following in zip(events, [*events[1:], None], strict=True):
            fates[event, event == events[0], following] += count * (event % 2 == 0)
    released = Counter()
    for (event, is_new, _), count in fates.items():
        released[event, is_new] += count
    saturated = -2 * sum(xlogy(count, count / released[key[:2]]) for key, count in fates.items() if count)
    by_time = fit_with_full_fidelity(histories)
    assert unpooled(counts_of(histories))[0] == pytest.approx(by_time - saturated, abs=1e-3)


def fit_with_full_fidelity(histories):
    request = request_for("~time", "~time", r="~time")
    study = Recovery().study(histories, request)
    likelihood = Recovery().likelihood(study.records, Recovery().model(study, request))

    def objective(parameters):
        value, gradient = likelihood(np.append(parameters, 40.0))
        return value, gradient[:-1]

    return 2 * minimize(objective, likelihood.model.first_guess()[:-1], jac=True).fun


def test_a_matrix_by_hand(tmp_path):
    """In year 2 the earlier cohort has 10 now and 10 later, and the new one 30 and 10."""
    (tmp_path / "m.inp").write_text("recovery matrix group=1;\n20 10 10;\n30 10;\n15;\n200 200 200;\n")
    row = ucarepy.gof(tmp_path / "m.inp", only="cjs").test("recovery.direct")
    assert (row.statistic, row.df, row.z) == pytest.approx((3.75, 1, 3.75**0.5))


def test_young_go_with_the_adults_of_their_sex():
    frame = simulated("recoveries", True).to_frame().rename(columns={"group": "age"})
    both = ucarepy.read(
        pd.concat([frame.assign(sex=sex) for sex in "fm"]), by=["age", "sex"], data_type="recoveries"
    )
    one = ucarepy.read(frame, by="age", data_type="recoveries")
    total, own = (ucarepy.gof(each, only="cjs").test("total") for each in (both, one))
    assert (total.statistic, total.df) == pytest.approx((2 * own.statistic, 2 * own.df))
    assert ucarepy.gof(one, only="cjs", young="none").test("total").statistic > own.statistic
