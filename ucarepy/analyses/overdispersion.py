"""Every ĉ: those of the screening, the one that a verdict leaves, and those from a fitted model's draws.

Fletcher's, Pearson's and the deviance's arithmetic is in `Dispersion`, since every fit carries it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats
from ucarepy.contingency.independence import independence
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import Histories
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.records import Records, stack
from ucarepy.data.young import Stock
from ucarepy.diagnostics.cjs.components import component_tables
from ucarepy.diagnostics.multistate.components import multistate_outcomes
from ucarepy.diagnostics.recovery.components import omnibus
from ucarepy.models.cjs.time_dependent import fit_time_dependent
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.animals import animals_of
from ucarepy.models.core.design.predictor import free_rates
from ucarepy.models.core.dispersion import Dispersion, open_dispersion
from ucarepy.running import DEFAULT_SEED

if TYPE_CHECKING:  # These import scipy.sparse and scipy.linalg.
    from ucarepy.models.core.family import Family
    from ucarepy.models.core.likelihood import Likelihood

LARGE_C_HAT = 3.0
"""More than this is a sign of structure that the model lacks, rather than of overdispersion."""
_DF_DRAWN, _PLAINLY_NONE = (500, 5_000), 0.3
"""Draws are made until they hold the first df and, unless p is then above this, the second: an error of 0.02.
"""
_FEWEST_DRAWS, _MOST_DRAWS = 2, 100
_MOST_ANIMALS, _MOST_DRAWN = 200_000, 300_000
"""In one draw, and in all. A larger study is thinned for this."""
_FEWEST_OF_EACH = 5
"""Draws on each side of the data, for a logistic regression."""
_MOST_RATES_WITH_DOTS = 400
"""Dots rule out the exact fit of φ(t)p(t), and a search among more rates would hold up the screening."""


@dataclass(frozen=True)
class CHat:
    """Estimates of overdispersion. Each is None where it was not asked for or cannot be computed."""

    omnibus: float | None = None
    fletcher: float | None = None
    pearson: float | None = None
    deviance: float | None = None
    calibrated: float | None = None


@dataclass(frozen=True)
class ResampledCHat:
    """From the deviance or, where there is none, from the Freeman-Tukey distance."""

    bootstrap: float | None = None
    median: float | None = None


@dataclass(frozen=True)
class ExcessCHat:
    """A fitted model's, from the classical tests. It varies like a χ² over its df."""

    value: float
    df: float

    def p_value(self, against: float = 1.0) -> float:
        return chi2_tail(max(self.value, 0) / against * self.df, self.df)


def of_time_dependent_model(histories: Histories) -> tuple[CHat, list[str]]:
    """Of φ(t)p(t) in each group, with any caveat."""
    animals = animals_of(histories, ())
    records = released_cohorts(replace(animals.records, marked=None).merged())
    if not (records.last > records.first).any():
        return CHat(), []
    if animals.unsampled is None:
        fit = fit_time_dependent(occasion_counts(records))
        found = open_dispersion(records, fit.log_probabilities(records), fit.npar)
    elif 2 * records.n_groups * records.n_occasions <= _MOST_RATES_WITH_DOTS:
        found = _with_dots(records, animals.unsampled)
    else:
        return CHat(), ["With dots, φ(t)p(t) is too large here for Fletcher's ĉ."]
    return CHat(None, found.fletcher_c_hat, found.pearson_c_hat, found.deviance_c_hat), found.warnings(
        animals.labels
    )


def _with_dots(records: Records, unsampled: Bools) -> Dispersion:
    # These import scipy.sparse and scipy.linalg.
    from ucarepy.models.cjs.identifiability import probe
    from ucarepy.models.cjs.model import CJSModel
    from ucarepy.models.core.identifiability import Identifiability
    from ucarepy.models.core.optimise import climb
    from ucarepy.models.segments.likelihood import OpenLikelihood

    by_time = free_rates(records.n_groups, records.n_occasions - 1)
    model = CJSModel(by_time, by_time, intervals=np.ones(records.n_occasions - 1), unsampled=unsampled)
    likelihood = OpenLikelihood(records, model)
    log_p = likelihood.log_probabilities(climb(likelihood, model.starts(records)).point)[0]
    return open_dispersion(
        records, log_p, Identifiability.at(*probe(likelihood)).npar, unsampled[records.profile]
    )


def of_fitted_model(
    family: "Family[Any, Any]", likelihood: "Likelihood", point: Floats, labels: Labels
) -> ExcessCHat | None:
    """1 + the omnibus ĉ of the data - its mean in data drawn from the model.

    So whatever the model's own parts do to the classical tests is taken out. None if nothing can be tested.
    """
    records, rng = likelihood.records, np.random.default_rng(DEFAULT_SEED)
    totals_of = partial(_totals, labels=labels)
    if labels.has_deaths:
        totals_of = partial(_totals_with_deaths, labels=labels, is_aged=likelihood.model.reads("cohort"))
    counts, excess = records.counts, None
    if counts.sum() > _MOST_ANIMALS:
        counts = rng.binomial(counts, _MOST_ANIMALS / counts.sum())
    ((statistic, df),) = totals_of([replace(records, counts=counts).take(counts > 0)])
    # In an order that does not depend on what the groups are called.
    order = np.lexsort(
        [each[records.group] for each in (records.by_group(records.captures), records.by_group())]
    )
    animals, drawn = np.repeat(order, counts[order]), list[float]()
    for wanted in _DF_DRAWN if df else ():
        count = int(np.clip(min(wanted / df, _MOST_DRAWN / len(animals)), _FEWEST_DRAWS, _MOST_DRAWS))
        more = [family.checks.draw(likelihood, point, animals, rng) for _ in range(count - len(drawn))]
        drawn += [each / own_df for each, own_df in (totals_of(more) if more else ()) if own_df]
        if len(drawn) < _FEWEST_DRAWS:
            return None
        # A cause in the model makes the total vary more than a χ² would.
        variance = max(2 / df, float(np.var(drawn, ddof=1))) * (1 + 1 / len(drawn))
        excess = ExcessCHat(1 + statistic / df - float(np.mean(drawn)), 2 / variance)
        if excess.p_value() > _PLAINLY_NONE:
            break
    return excess


def _totals(data_sets: Sequence[Records], labels: Labels) -> list[tuple[float, float]]:
    """The omnibus χ² and its df. The data sets go through the tests together, as so many more groups."""
    groups = data_sets[0].n_groups
    parts = [
        replace(each, group=i * groups + each.group, profile=None, marked=None, visits=None)
        for i, each in enumerate(data_sets)
    ]
    records, sums = stack(parts, groups * len(parts)).merged(), np.zeros((len(parts), 2))
    if len(labels.states) > 1:
        for outcome in multistate_outcomes(
            records, replace(labels, groups=numbered(records.n_groups)), False
        ):
            sums[(int(outcome.table.group) - 1) // groups] += outcome.row.statistic or 0, outcome.row.df or 0
    else:
        for tables in component_tables(records):
            result = independence(tables.pooled()[0])
            group = tables.first_group + np.arange(len(result.df)) // max(tables.per_group, 1)
            np.add.at(sums, group // groups, np.column_stack([result.statistic, result.df]))
    return [(statistic, df) for statistic, df in sums.tolist()]


def _totals_with_deaths(
    data_sets: Sequence[Records], labels: Labels, is_aged: bool
) -> list[tuple[float, float]]:
    """If the model has ages, the tests leave out the first interval, which would swamp the rest."""
    stocks = [Stock(name, *(((), (g,)) if is_aged else ((g,), ()))) for g, name in enumerate(labels.groups)]
    return [omnibus(each, labels, stocks) for each in data_sets]


def is_too_large(c_hat: float | None) -> bool:
    return (c_hat or 0) > LARGE_C_HAT


def levels_of_c(bootstrap_c_hat: float, count: int) -> Floats:
    """From 1 to well above what the bootstrap suggests, since that is too small on sparse data."""
    return np.linspace(1, np.clip(3 * bootstrap_c_hat - 1, 2, 100), count)


def median_c_hat(c: Floats, drawn: Floats, observed: float) -> float | None:
    """The c at which half the draws, with each animal counted c times, look worse than the real data.

    A logistic regression of "looks worse" on c gives it, as in MARK (Cooch and White, chapter 5). Where that
    has no crossing among the c tried, a straight line through the logs of the statistic and of c is extended.
    `drawn` has the statistic at each c, which may be infinite. None if it does not rise with c.
    """
    worse = drawn > observed
    if min(worse.sum(), (~worse).sum()) >= _FEWEST_OF_EACH:
        intercept, slope = _logistic(c, worse.astype(np.float64))
        if slope > 0 and 1 <= -intercept / slope <= c.max():
            return float(-intercept / slope)
    usable = np.isfinite(drawn) & (drawn > 0)
    if usable.sum() < 2 * _FEWEST_OF_EACH or observed <= 0:
        return None
    x, y = np.log(c[usable]), np.log(drawn[usable])
    slope = np.polyfit(x, y, 1)[0]
    if slope <= 2 * np.std(y - slope * x) / (np.std(x) * len(x) ** 0.5):
        return None
    return float(np.exp((np.log(observed) - np.median(y - slope * x)) / slope))


def _logistic(x: Floats, y: Floats) -> Floats:
    """Intercept and slope by Newton's method, with a slight ridge for outcomes that c separates wholly."""
    design, beta, ridge = np.column_stack([np.ones(len(x)), x - x.mean()]), np.zeros(2), 1e-4
    for _ in range(50):
        p = expit(design @ beta)
        information = (design.T * p * (1 - p)) @ design + ridge * np.eye(2)
        beta += np.linalg.solve(information, design.T @ (y - p) - ridge * beta)
    return np.array([beta[0] - beta[1] * x.mean(), beta[1]])
