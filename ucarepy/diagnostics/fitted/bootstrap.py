"""The parametric bootstrap: draw the same animals from a fitted model, refit it, and measure the misfit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.diagnostics.fitted.statistics import Statistic, Tallies, freeman_tukey
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion
from ucarepy.models.core.family import LINKS, Fit
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.random_effect import with_few_nodes
from ucarepy.models.core.refitting import Refitter

_ANIMALS_PER_COHORT = 4
"""With a covariate that leaves fewer, the deviance says little more than -2logL."""


@dataclass(frozen=True)
class Measures:
    statistics: dict[str, Floats]
    df: int
    """MARK's for the deviance: the observed histories, less cohorts and parameters."""
    oddest: float
    """The largest `oddness` of a history."""


def oddness(log_probabilities: Floats, dispersion: Dispersion | None) -> Floats:
    """How far each history's count exceeds its expectation E: O·ln(O/E) - (O - E). With no E, -ln p."""
    if dispersion is None:
        return -log_probabilities
    observed, expected = dispersion.records.counts, dispersion.expected
    excess = observed * (np.log(observed) - dispersion.log_expected) - (observed - expected)
    return np.where(observed > expected, excess, 0.0)


class Bootstrap:
    """It can be sent to other processes."""

    def __init__(self, fit: Fit, statistics: Mapping[str, Statistic]) -> None:
        family, records = fit.family, fit.records
        model = with_few_nodes(partial(family.likelihood, records), fit.model, fit.point)
        self._family, self.records, self._model, self._point = family, records, model, fit.point
        self._npar, self._statistics = fit.summary.npar, {"freeman.tukey": freeman_tukey, **statistics}
        by_covariates = [*family.cohorts(records), traits_of(records)["profile"]]
        cohorts = len(distinct_rows(by_covariates, len(records))[0])
        self.why_no_deviance = None
        if model.reads("profile") and cohorts * _ANIMALS_PER_COHORT > records.counts.sum():
            self.why_no_deviance = "too few animals share their covariates"
        elif family.dispersion(self._likelihood, fit.point, self._npar) is None:
            self.why_no_deviance = "animals were lost on capture"
        self._cohort = distinct_rows(
            family.cohorts(records) if self.why_no_deviance else by_covariates, len(records)
        )[1]
        sizes = [
            name for name, each in model.predictors.items() if LINKS.get(name) == "size" and each.is_saturated
        ]
        at_least_zero = [i for name in sizes for i in range(model.size)[model.places[name]]]
        self._refit = Refitter.near(self._likelihood, fit.point, at_least_zero)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}

    @cached_property
    def _likelihood(self) -> Any:
        return self._family.likelihood(self.records, self._model, by_group=True)

    def observed(self) -> Measures:
        return self._measures(self._likelihood, self._point, True)

    def drawn(self, rng: np.random.Generator, c: float | None = None) -> Measures | None:
        """Of one data set, or None if it cannot be fitted. With c, only what median ĉ needs."""
        animals, counts = self._animals(rng, c or 1)
        records = replace(
            self._family.draw(self._likelihood, self._point, animals, rng), counts=counts
        ).merged()
        if not records.reencounters.any():
            return None
        likelihood = self._family.likelihood(records, self._model, by_group=True)
        point = self._refit(likelihood)
        return None if point is None else self._measures(likelihood, point, c is None)

    def _animals(self, rng: np.random.Generator, c: float) -> tuple[Ints, Ints]:
        """Rows of the records, in order, and how often each counts.

        A cohort's animals are taken at random, each ⌊c⌋ times or once more, until it has its real size.
        """
        animals = np.repeat(np.arange(len(self.records)), self.records.counts)
        if c == 1:
            return animals, np.ones_like(animals)
        animals = rng.permutation(animals)
        animals = animals[np.argsort(self._cohort[animals], kind="stable")]
        cohort = self._cohort[animals]
        counts = int(c) + (rng.random(len(animals)) < c % 1)
        counted_so_far = np.cumsum(counts) - counts
        first_of_cohort = np.searchsorted(cohort, cohort)
        room_left = np.bincount(cohort)[cohort] - (counted_so_far - counted_so_far[first_of_cohort])
        counts = np.minimum(counts, room_left)
        kept = np.flatnonzero(counts > 0)
        kept = kept[np.argsort(animals[kept], kind="stable")]
        return animals[kept], counts[kept]

    def _measures(self, likelihood: Likelihood, point: Floats, in_full: bool) -> Measures:
        statistics = {}
        if in_full or self.why_no_deviance:
            data = Tallies(
                likelihood.records, self._model.n_states, *self._family.expected(likelihood, point)
            )
            statistics = {name: statistic(data) for name, statistic in self._statistics.items()}
        found = None if self.why_no_deviance else self._family.dispersion(likelihood, point, self._npar)
        log_p = likelihood.log_probabilities(point)[0] if found is None else np.zeros(0)
        oddest = float(oddness(log_p, found).max())
        if found is None:
            return Measures(statistics, 0, oddest)
        df = len(found.records) - found.cohorts - found.npar
        return Measures({"deviance": np.array([found.deviance])} | statistics, df, oddest)
