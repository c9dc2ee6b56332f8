"""From hand-made rows of tests to the verdict, its ĉ and its command, where no model can be fitted."""

import shlex
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ucarepy.analyses.screening.verdict import decide, multistate_test

from tests.studies import study
from ucarepy.analyses.screening.screening import Screening, _add_verdict, settings_from
from ucarepy.data.histories import records_of
from ucarepy.diagnostics.cjs.components import COMPONENTS
from ucarepy.diagnostics.remainders import remainders
from ucarepy.diagnostics.rows import Row, chi2_row, summed
from ucarepy.diagnostics.specific import scores
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.reports.answer.verdict import in_words

SPECIFIC = {
    "heterogeneity": "heterogeneity.specific",
    "trap_response": "trap.specific",
    "transience": "transience.specific",
    "age_capture": "age.capture",
    "age_survival": "age.survival",
}
QUIET = {"statistics": (9, 9, 9, 9), "z": (0.1, 0.1)}


def rows_of(
    heterogeneity=0.5,
    trap=0.5,
    transience=0.5,
    ages=(None, None),
    trap_z=-1.0,
    statistics=(50, 12, 40, 13),
    z=(6.0, -5.0),
):
    """Each component has 10 df. `z` is that of 3.SR and of 2.CT."""
    components = [
        chi2_row(test, statistic, 10, "", z=each)
        for test, statistic, each in zip(COMPONENTS, statistics, (z[0], None, z[1], None), strict=True)
    ]
    specific = [
        Row(test, p_value=p, n=500, z=trap_z if test == "trap.specific" else 1.0)
        for test, p in zip(SPECIFIC.values(), (heterogeneity, trap, transience, *ages), strict=True)
    ]
    return {row.test: row for row in [*components, summed("total", components, ""), *specific]}


def verdict_of(overall, totals=None):
    """By the screening's own last step, on a study with too few recaptures for a fit to overrule the rows."""
    histories = study({"11111": 1})
    records = records_of(histories)
    specific = SpecificTests(records, ["1"], {None: overall}, 1)
    for cause, test in SPECIFIC.items():
        setattr(specific, cause.removesuffix("_response"), scores.CauseTest(overall[test]))
    totals = totals or remainders(overall, COMPONENTS)
    settings = settings_from(None, 0.05, None, False, None, 1)
    screening = Screening(histories, settings, list(overall.values()), totals, specific=specific)
    _add_verdict(screening)
    assert screening.advice.why_unfitted == "sparse"
    return in_words(screening).verdict


@pytest.mark.parametrize(
    ("p_values", "found"),
    [
        ((0.03, 0.5, 0.5), (None, "none", False)),  # 3 × 0.03 is above 0.05.
        ((0.016, 0.03, 0.5), (True, None, False)),  # The second smallest is doubled.
        ((0.016, 0.024, 0.049), (True, "happy", True)),  # Bonferroni would find only the first.
        ((None, None, 0.03), (None, None, True)),  # Tests that cannot be made cost nothing.
    ],
)
def test_holms_correction_decides_among_the_causes(p_values, found):
    verdict = verdict_of(rows_of(*p_values, **QUIET))
    assert (verdict.heterogeneity, verdict.trap_response, verdict.transience) == found


def test_a_positive_z_is_trap_shyness():
    assert verdict_of(rows_of(trap=0.001, trap_z=3.3)).trap_response == "shy"


@pytest.mark.parametrize(
    ("causes", "c_hat", "options"),
    [
        (["transience"], 65 / 30, []),
        (["trap"], 75 / 30, ["--trap", "additive"]),
        (["trap", "transience"], 25 / 20, ["--trap", "additive"]),
        (["heterogeneity"], (115 - 36 - 25) / 38, ["--heterogeneity", "normal"]),
        (["heterogeneity", "transience"], (65 - 25) / 29, ["--heterogeneity", "normal"]),
    ],
)
def test_the_command_adds_each_cause_and_c_hat_drops_what_it_explains(causes, c_hat, options):
    z = (6.0, -5.0 if {"trap", "heterogeneity"} & set(causes) else 0.0)
    verdict = verdict_of(rows_of(**dict.fromkeys(causes, 0.001), z=z))
    assert verdict.c_hat == pytest.approx(c_hat)
    base = ["ucarepy", "fit", "FILE", "--phi", "~new" if "transience" in causes else "~1", "--p", "~1"]
    assert shlex.split(verdict.command) == [*base, *options, "--c-hat", f"{c_hat:.2f}"]


def test_c_hat_is_never_advised_below_1():
    verdict = verdict_of(rows_of(trap=0.001, transience=0.001, statistics=(50, 4, 40, 6)))
    assert (verdict.c_hat, verdict.overdispersion, "--c-hat" in verdict.command) == (1, False, False)


def test_the_calibrated_c_hat_and_the_exact_p_replace_the_usual_ones():
    overall = rows_of(**QUIET)
    total, *others = remainders(overall, COMPONENTS)
    verdict = verdict_of(overall, [replace(total, c_hat_calibrated=1.6, p_exact=0.01), *others])
    assert (verdict.c_hat, verdict.overdispersion) == (1.6, True)
    assert verdict.command.endswith("--c-hat 1.60")


def test_the_multistate_verdict_drops_what_it_explains():
    tests = {
        "3G.SR": (10, 0.3),
        "3G.SM": (12, None),
        "WBWA": (90, 8.0),
        "M.ITEC": (9, None),
        "M.LTEC": (13, None),
    }
    overall = {test: chi2_row(test, statistic, 10, "", z=z) for test, (statistic, z) in tests.items()}
    overall["total"] = summed("total", list(overall.values()), "")
    own = {"transience": "3G.SR", "memory": "WBWA", "trap_response": "M.ITEC"}
    of_causes = {cause: multistate_test(test, {None: overall}) for cause, test in own.items()}
    verdict = decide(of_causes, {None: overall}, remainders(overall, list(tests)), 0.05).verdict
    assert (verdict.memory, verdict.transience, verdict.trap_response) == (True, False, "none")
    assert verdict.c_hat == pytest.approx(44 / 40)


def test_all_five_causes_share_the_correction():
    assert verdict_of(rows_of(0.011, **QUIET)).heterogeneity
    assert verdict_of(rows_of(0.011, ages=(0.5, 0.5), **QUIET)).heterogeneity is None


def test_a_cause_in_one_of_four_groups_pays_for_the_four_looks_and_for_the_sum():
    groups = [Row("t", str(g), p_value=p) for g, p in enumerate((0.001, 0.4, 0.6, 0.8))]
    assert scores.CauseTest(Row("t", p_value=0.3), groups, [10] * 4).p_in_any_group == pytest.approx(0.008)


def test_a_certain_2ct_that_no_specific_test_claims_is_one_of_two_causes():
    verdict = verdict_of(rows_of(statistics=(9, 9, 40, 9), z=(0.1, -5.0)))
    assert verdict.either == (("heterogeneity", "trap_response"),)
    assert (verdict.heterogeneity, verdict.trap_response, verdict.departure) == (None, None, True)
    assert "the data cannot tell which: heterogeneity and trap response" in verdict.summary
    assert "--heterogeneity normal" in verdict.command or "--trap additive" in verdict.command


def test_a_large_c_hat_with_no_cause_is_only_a_last_resort():
    verdict = verdict_of(rows_of(statistics=(35, 35, 35, 35), z=(0.1, 0.1)))
    assert verdict.c_hat == pytest.approx(3.5)
    assert "That ĉ is a last resort: look for a missing group" in verdict.summary
    assert verdict.command.endswith("--c-hat 3.50")


@pytest.mark.parametrize(("ages", "flag"), [((0.001, 0.5), "--p"), ((0.5, 0.001), "--phi")])
def test_age_goes_into_the_rate_that_shows_it(ages, flag):
    words = shlex.split(verdict_of(rows_of(ages=ages, **QUIET)).command)
    assert [each for each in ("--phi", "--p") if words[words.index(each) + 1] != "~1"] == [flag]


P = st.sampled_from([None, 0.0001, 0.012, 0.04, 0.06, 0.5])
Z = st.sampled_from([-4.0, -2.1, 0.0, 2.1, 4.0])


@settings(max_examples=400)
@given(st.tuples(*[P] * 5), st.tuples(Z, Z), st.tuples(*[st.sampled_from([17, 20, 45])] * 4), P)
def test_a_significant_test_that_no_cause_accounts_for_leaves_a_cause_open(p, z, statistics, gamma):
    overall = rows_of(*p[:3], p[3:], statistics=statistics, z=z) | {
        "gamma.global": Row("gamma.global", p_value=gamma)
    }
    verdict = verdict_of(overall)
    named = {cause for cause in SPECIFIC if getattr(verdict, cause) not in (None, False, "none")}
    can_trip = {test: {cause} for cause, test in SPECIFIC.items()} | {
        "3.SR": set(SPECIFIC) - {"trap_response"},
        "3.SM": {"age_capture", "heterogeneity"},
        **{
            test: {"trap_response", "heterogeneity", "age_capture"}
            for test in ("2.CT", "2.CL", "gamma.global")
        },
    }
    unexplained = [
        test
        for test, causes in can_trip.items()
        if min(overall[test].p_value or 1, overall[test].p_two_sided or 1) < 0.05 and not causes & named
    ]
    for test in set(unexplained) - {"3.SM"}:  # That one is left to ĉ.
        assert any(getattr(verdict, cause) is None for cause in can_trip[test])
        assert test in verdict.summary or verdict.either
    for cause, test in SPECIFIC.items():
        assert test not in unexplained or getattr(verdict, cause) is None
