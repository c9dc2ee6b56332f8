"""Kernel fits and bootstrap intervals, in studies so simple that the estimates have closed forms."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, stats

import ucarepy
from ucarepy.models.dispersal.kernels import Kernel
from ucarepy.models.dispersal.movements import Movements
from ucarepy.models.dispersal.residence import coverage

CENTRE = np.array([500_000, 4_200_000])
COUNTS = {"111": 54, "110": 66, "101": 36, "100": 244}
HISTORIES = np.repeat(list(COUNTS), list(COUNTS.values()))
MOVES = np.array([20.0, 35, 60, 80, 110, 150, 170, 240, 330, 420, 610, 900])


def square(reach):
    return shapely.box(*(CENTRE - reach), *(CENTRE + reach))


def captures(histories, moves):
    """Every animal is marked at the centre, and is later seen so far to the east."""
    rows = [
        (f"a{animal:03}", 2001 + t, CENTRE[0] + (move if t else 0), CENTRE[1])
        for animal, (history, move) in enumerate(zip(histories, moves, strict=True))
        for t, code in enumerate(history)
        if code == "1"
    ]
    return pd.DataFrame(rows, columns=["id", "occasion", "x", "y"])


def disc(radius):
    """As seen from its centre."""
    return coverage(shapely.Point(0, 0).buffer(radius, quad_segs=512), np.zeros((1, 2)))


@cache
def in_a_vast_plot():
    """Hardly a move can leave it, so the kernels' fits are the textbook ones."""
    histories = ["111", "110", "101"] * 4 + ["100"] * 12
    table = captures(histories, [*MOVES, *[0] * 12])
    return ucarepy.emigration(table, plots=square(400_000), kernel="gaussian", resamples=20)


TEXTBOOK = {
    "gaussian": (stats.rayleigh(scale=np.sqrt(np.mean(MOVES**2) / 2)), 1),
    "exponential": (stats.expon(scale=MOVES.mean()), 1),
    "lognormal": (stats.lognorm(np.log(MOVES).std(), scale=stats.gmean(MOVES)), 2),
}


def textbook_aic(family):
    distribution, parameters = TEXTBOOK[family]
    return -2 * distribution.logpdf(MOVES).sum() + 2 * parameters


@pytest.mark.parametrize("family", TEXTBOOK)
def test_a_kernels_aic_adds_2_for_each_parameter(family):
    (row,) = (each for each in in_a_vast_plot().kernels if each.kernel == family)
    m2logl = -2 * TEXTBOOK[family][0].logpdf(MOVES).sum()
    assert (row.m2logl, row.aic) == pytest.approx((m2logl, textbook_aic(family)), abs=1e-3)


def test_a_kernels_parameters_are_those_of_maximum_likelihood():
    found = {row.kernel: row.parameters for row in in_a_vast_plot().kernels}
    assert found["gaussian"] == pytest.approx({"sigma": np.sqrt(np.mean(MOVES**2) / 2)}, rel=1e-4)
    assert found["exponential"] == pytest.approx({"mean": MOVES.mean()}, rel=1e-4)
    logs = np.log(MOVES)
    assert found["lognormal"] == pytest.approx({"meanlog": logs.mean(), "sdlog": logs.std()}, rel=1e-4)


def test_kernels_are_ranked_by_aic_and_a_poor_choice_is_told_its_distance_from_the_best():
    result = in_a_vast_plot()
    ranked = [row.kernel for row in result.kernels if row.kernel in TEXTBOOK]
    assert ranked == sorted(TEXTBOOK, key=textbook_aic)
    assert [row.kernel for row in result.kernels if row.used] == ["gaussian"]
    lead = textbook_aic("gaussian") - textbook_aic("exponential")
    assert f"The exponential kernel fits the movements better, by {lead:.1f} in AIC." in result.warnings


def test_no_move_counts_as_under_half_the_shortest_and_all_are_conditional_on_being_seen():
    """Three animals moved less than 10, and no move beyond 1,000 could be seen."""

    def m2logl(mean):
        law = stats.expon(scale=mean)
        return -2 * (law.logpdf(MOVES).sum() + 3 * law.logcdf(10) - 15 * law.logcdf(1000))

    best = optimize.minimize_scalar(m2logl, bounds=(50, 1000), method="bounded")
    movements = Movements(np.append(MOVES, [0, 0, 0]), disc(1000).take(np.zeros(15, dtype=int)))
    fit = movements.fit("exponential", np.ones(15))
    assert (fit.kernel.scale, fit.m2logl) == pytest.approx((best.x, best.fun), rel=1e-4)


def test_a_move_drawn_twice_counts_twice():
    weights = np.array([2.0, 0, 1, 3, 0, 1, 1, 0, 2, 1, 0, 1])
    fit = Movements(MOVES, disc(400_000).take(np.zeros(12, dtype=int))).fit("exponential", weights)
    assert fit.kernel.scale == pytest.approx(weights @ MOVES / 12, rel=1e-4)


def test_the_share_of_short_moves_expected_is_among_those_that_can_be_seen():
    share = Movements(MOVES[:1], disc(1000)).expected_within(Kernel("exponential", 500), 250)
    assert share == pytest.approx((1 - np.exp(-0.5)) / (1 - np.exp(-2)), abs=1e-4)


RESIDENCE = (2 * stats.norm.cdf(750 / 500) - 1) ** 2


def by_hand(histories):
    """One cohort over three occasions has three free cells for three rates."""
    n = {history: np.sum(histories == history) for history in COUNTS}
    p, seen = n["111"] / (n["111"] + n["101"]), n["111"] + n["110"]
    first = seen / len(histories) / p
    return {"S_first": first / RESIDENCE, "phi_first": first, "phi_later": n["111"] / seen / p, "p": p}


@cache
def with_a_given_kernel():
    table = captures(HISTORIES, [100] * len(HISTORIES))
    return ucarepy.emigration(table, plots=square(750), kernel="gaussian:500", resamples=79, seed=1)


def test_true_survival_is_apparent_survival_over_residence():
    result = with_a_given_kernel()
    assert result.kernels[0].mean_residence == pytest.approx(RESIDENCE, abs=1e-5)
    assert [row.parameter for row in result.estimates] == ["S_first", "phi_first", "phi_later", "p"]
    assert [row.estimate for row in result.estimates] == pytest.approx(
        [0.5 / RESIDENCE, 0.5, 0.75, 0.6], abs=1e-4
    )


@pytest.mark.parametrize("parameter", ["S_first", "phi_first", "phi_later", "p"])
def test_the_95_percent_limits_of_79_resamples_are_the_second_from_each_end(parameter):
    """(79 + 1) × 0.025 = 2. The animals are drawn here as the same seed draws them there."""
    rng, size = np.random.default_rng(1), len(HISTORIES)
    draws = np.sort([by_hand(HISTORIES[rng.integers(size, size=size)])[parameter] for _ in range(79)])
    assert draws[-1] < 1  # Or the closed form would not be the maximum.
    (row,) = (each for each in with_a_given_kernel().estimates if each.parameter == parameter)
    assert (row.lower, row.upper, row.se) == pytest.approx((draws[1], draws[-2], draws.std(ddof=1)), abs=1e-4)
