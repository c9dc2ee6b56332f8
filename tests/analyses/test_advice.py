"""From hand-made rows of tests to the verdict, its ĉ and its command."""

import shlex
from dataclasses import replace

import pytest

from tests.studies import study
from ucarepy.analyses.advice import explain
from ucarepy.analyses.verdict import multistate_verdict, single_state_verdict
from ucarepy.diagnostics.cjs.components import COMPONENTS
from ucarepy.diagnostics.remainders import remainders
from ucarepy.diagnostics.rows import Row, chi2_row, summed


def rows_of(heterogeneity=0.5, trap=0.5, transience=0.5, trap_z=-1.0, statistics=(50, 12, 40, 13)):
    """Each component has 10 df. 3.SR has z = 6 and 2.CT z = -5."""
    components = [
        chi2_row(test, statistic, 10, "", z=z)
        for test, statistic, z in zip(COMPONENTS, statistics, (6.0, None, -5.0, None), strict=True)
    ]
    specific = [
        Row("heterogeneity.specific", p_value=heterogeneity, n=500),
        Row("trap.specific", p_value=trap, z=trap_z),
        Row("transience.specific", p_value=transience),
    ]
    return {row.test: row for row in [*components, summed("total", components, ""), *specific]}


def verdict_of(overall, totals=None):
    verdict = single_state_verdict(overall, totals or remainders(overall, COMPONENTS), 0.05)
    return explain(verdict, overall, study({"11111": 1}), 0.05)


@pytest.mark.parametrize(
    ("p_values", "found"),
    [
        ((0.03, 0.5, 0.5), (False, "none", False)),  # 3 × 0.03 is above 0.05.
        ((0.016, 0.03, 0.5), (True, "none", False)),  # The second smallest is doubled.
        ((0.016, 0.024, 0.049), (True, "happy", True)),  # Bonferroni would find only the first.
        ((None, None, 0.03), (None, None, True)),  # Tests that cannot be made cost nothing.
    ],
)
def test_holms_correction_decides_among_the_causes(p_values, found):
    verdict = verdict_of(rows_of(*p_values))
    assert (verdict.heterogeneity, verdict.trap_response, verdict.transience) == found


def test_a_positive_z_is_trap_shyness():
    assert verdict_of(rows_of(trap=0.001, trap_z=3.3)).trap_response == "shy"


@pytest.mark.parametrize(
    ("causes", "c_hat", "options"),
    [
        ([], 115 / 40, []),
        (["transience"], 65 / 30, ["--transients"]),
        (["trap"], 75 / 30, ["--trap", "additive"]),
        (["trap", "transience"], 25 / 20, ["--trap", "additive", "--transients"]),
        (["heterogeneity"], (115 - 36 - 25) / 38, ["--heterogeneity", "normal"]),
        (["heterogeneity", "transience"], (65 - 25) / 29, ["--heterogeneity", "normal", "--transients"]),
    ],
)
def test_the_command_adds_each_cause_and_c_hat_drops_what_it_explains(causes, c_hat, options):
    verdict = verdict_of(rows_of(**dict.fromkeys(causes, 0.001)))
    assert verdict.c_hat == pytest.approx(c_hat)
    base = ["ucarepy", "fit", "FILE", "--phi", "~time", "--p", "~time"]
    assert shlex.split(verdict.command) == [*base, *options, "--c-hat", f"{c_hat:.2f}"]


def test_c_hat_is_never_advised_below_1():
    verdict = verdict_of(rows_of(trap=0.001, transience=0.001, statistics=(50, 4, 40, 6)))
    assert (verdict.c_hat, verdict.overdispersion, "--c-hat" in verdict.command) == (1, False, False)


def test_the_calibrated_c_hat_and_the_exact_p_replace_the_usual_ones():
    overall = rows_of(statistics=(9, 9, 9, 9))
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
    verdict = multistate_verdict(overall, remainders(overall, list(tests)), 0.05)
    assert (verdict.memory, verdict.transience, verdict.trap_response) == (True, False, "none")
    assert verdict.c_hat == pytest.approx(44 / 40)
