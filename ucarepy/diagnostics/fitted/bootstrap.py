"""The parametric bootstrap: draw the same animals from a fitted model, refit it, and measure the misfit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucarepy.arrays import Floats, Ints, distinct_rows
from ucarepy.diagnostics.fitted.statistics import Statistic, Tallies, freeman_tukey
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.dispersion import Dispersion
from ucarepy.models.core.family import Fit
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.objective import upward
from ucarepy.models.core.optimise import Mode, climb
from ucarepy.models.core.random_effects import unshrinking
from ucarepy.models.core.warm_start import warm_start

_ANIMALS_PER_COHORT = 4
"""With a covariate that leaves fewer, the deviance says little more than -2logL."""
_TOLERANCE, _NODES_ERROR = 0.005, 0.2
"""Of a refit, and from fewer nodes of a normal effect. The draws' deviances differ by many times more."""


@dataclass(frozen=True)
class Measures:
    statistics: dict[str, Floats]
    df: float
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
        family, checks, records, model = fit.family, fit.family.checks, fit.records, fit.model
        coarse = model.coarse(records.n_occasions)
        if abs(2 * fit.likelihood.with_nodes(coarse.nodes)(fit.point)[0] - fit.summary.m2logl) < _NODES_ERROR:
            model = coarse
        self._family, self.records, self._model, self._point = family, records, model, fit.point
        self._npar = fit.summary.effective_npar or fit.summary.npar
        self._statistics = {"freeman.tukey": freeman_tukey, **statistics}
        by_covariates = [*checks.cohorts(records), traits_of(records)["profile"]]
        cohorts = len(distinct_rows(by_covariates, len(records))[0])
        self.why_no_deviance = None
        if model.reads("profile") and cohorts * _ANIMALS_PER_COHORT > records.counts.sum():
            self.why_no_deviance = "too few animals share their covariates"
        elif checks.dispersion(fit.likelihood, fit.point, self._npar) is None:
            self.why_no_deviance = "animals were lost on capture"
        self._cohort = distinct_rows(
            checks.cohorts(records) if self.why_no_deviance else by_covariates, len(records)
        )[1]
        self._prior, self._unshrinking = fit.prior, unshrinking(model, fit.optimum)
        self._start = warm_start(model, records, model, fit.point)
        moved = np.abs(self._start - fit.point) > 1e-6
        there = fit.uncertainty.objective.hessian(self._start, moved)
        self._information = upward(np.where(moved | moved[:, None], there, fit.optimum.hessian))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}

    @cached_property
    def _likelihood(self) -> Any:
        return self._family.likelihood(self.records, self._model)

    def observed(self) -> Measures:
        return self._measures(self._likelihood, self._point, True)

    def drawn(self, rng: np.random.Generator, c: float | None = None) -> Measures | None:
        """Of one data set, or None if it cannot be fitted. With c, only what median ĉ needs."""
        animals, counts = self._animals(rng, c or 1)
        truth = self._point + self._unshrinking @ rng.normal(size=self._unshrinking.shape[1])
        records = replace(
            self._family.checks.draw(self._likelihood, truth, animals, rng), counts=counts
        ).merged()
        if not records.reencounters.any():
            return None
        likelihood = self._family.likelihood(records, self._model)
        mode = self.refit(likelihood)
        return self._measures(likelihood, mode.point, c is None) if mode.converged else None

    def refit(self, likelihood: Likelihood) -> Mode[Likelihood]:
        """The data are like the real ones, so their information serves. Random effects keep their SDs."""
        return climb(likelihood, [self._start], self._prior, _TOLERANCE, self._information)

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
                likelihood.records, self._model.n_states, *self._family.checks.expected(likelihood, point)
            )
            statistics = {name: statistic(data) for name, statistic in self._statistics.items()}
        found = (
            None if self.why_no_deviance else self._family.checks.dispersion(likelihood, point, self._npar)
        )
        log_p = likelihood.log_probabilities(point)[0] if found is None else np.zeros(0)
        oddest = float(oddness(log_p, found).max())
        if found is None:
            return Measures(statistics, 0, oddest)
        df = len(found.records) - found.cohorts - found.npar
        return Measures({"deviance": np.array([found.deviance])} | statistics, df, oddest)
