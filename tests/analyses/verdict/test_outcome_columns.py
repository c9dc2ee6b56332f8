"""A column whose value, or absence, depends on being seen again."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ucarepy

WARNING = "depend on being seen again"
OUTCOMES = ["sex_on_return", "times", "mass_on_return", "days_to_next"]


@cache
def table():
    """Half of the animals are of a kind that mostly leaves at once, so there is a cause to explain."""
    designs = [ucarepy.Design(animals=600, occasions=7, transients=each) for each in (0, 0.6)]
    frame, rng = ucarepy.simulate(designs).to_frame(), np.random.default_rng(1)
    frame = frame.loc[frame.index.repeat(frame.freq)].reset_index(drop=True)
    times, sex = frame.ch.str.count("1").to_numpy(), rng.choice(["F", "M"], len(frame))
    mass, mistyped = rng.normal(20, 2, len(frame)).round(1), times.copy()
    mistyped[[np.argmax(times == 1), np.argmax(times == 3)]] = 3, 1
    columns = {
        "sex_on_return": np.where(times > 1, sex, "U"),
        "times": mistyped,
        "mass_on_return": np.where(times > 1, mass, np.nan),
        "days_to_next": (30 * frame.ch.str.lstrip("0").str[1:].str.find("1") + 30).replace(0, np.nan),
        "kind": "k" + frame.group.astype(str),
        "sex": np.where(rng.random(len(frame)) < 0.3, "U", sex),
        "mass": np.where(rng.random(len(frame)) < 0.3, np.nan, mass),
    }
    return pd.DataFrame({"ch": frame.ch, **columns})


def flagged(result):
    return " ".join(warning for warning in result.warnings if WARNING in warning)


@pytest.mark.parametrize("column", OUTCOMES)
def test_an_outcome_is_never_advised(column):
    result = ucarepy.gof(table()[["ch", column]], only="verdict", alpha=0.002)
    assert (result.verdict.transience, result.verdict.explained_by) == (True, ())
    assert column not in result.verdict.command
    assert column in flagged(result)


def test_an_honest_column_is_advised_from_among_outcomes():
    result = ucarepy.gof(table(), only="verdict", alpha=0.002)
    assert result.verdict.explained_by == ("kind",)
    assert set(flagged(result).replace(",", "").split()) & set(table().columns) == set(OUTCOMES)


@pytest.mark.parametrize("column", [*OUTCOMES, "kind", "sex", "mass"])
def test_fit_warns_of_an_outcome_in_a_formula_and_of_no_other_column(column):
    warning = flagged(ucarepy.fit(table(), phi=f"~{column}", p="~1"))
    assert f"absence of {column} seems" in warning if column in OUTCOMES else not warning


@pytest.mark.parametrize(
    ("by", "phi", "warns"),
    [("sex_on_return", "~group", True), ("sex_on_return", "~1", False), ("sex", "~group", False)],
)
def test_fit_warns_of_groups_made_from_an_outcome_if_it_uses_them(by, phi, warns):
    assert bool(flagged(ucarepy.fit(ucarepy.read(table(), by=by), phi=phi, p="~1"))) == warns


def test_groups_made_from_an_outcome_get_the_tests_and_no_model():
    result = ucarepy.gof(ucarepy.read(table(), by="sex_on_return"))
    assert (result.survival, result.verdict.command, bool(flagged(result))) == ((), None, True)
    assert "Screen the study without those groups" in result.verdict.summary


def test_fit_quotes_no_answer_of_gof_where_gof_gives_none():
    histories = ucarepy.read(table()[["ch", "sex_on_return"]], by="sex_on_return")
    assert "answer of gof" not in " ".join(ucarepy.fit(histories).render().split())


def test_groups_that_lean_on_being_seen_again_keep_their_warning():
    frame, rng = table()[["ch"]], np.random.default_rng(2)
    is_sexed = rng.random(len(frame)) < np.where(frame.ch.str.count("1") > 1, 0.8, 0.6)
    frame = frame.assign(sex=np.where(is_sexed, rng.choice(["F", "M"], len(frame)), "unknown"))
    result = ucarepy.gof(ucarepy.read(frame, by="sex"))
    assert ("Groups made from it" in flagged(result), len(result.survival)) == (True, 4)
