"""Survival as one number, and the rates, averaged over fitted models by their Akaike weights."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ucarepy.analyses.survival import Survival, averaged, logit_interval, mean_survival, survival_rows
from ucarepy.arrays import Bools, Floats, divide
from ucarepy.data.histories import Histories, labels_of
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, Estimate
from ucarepy.models.core.family import Fit
from ucarepy.models.core.optimise import Optimum, jacobian, unaffected
from ucarepy.models.core.quick import quick_fit

_NEGLIGIBLE_WEIGHT = 0.001
_TOLERATED_WEIGHT = 0.05
"""Of the models in which a rate is confounded. With more, so is its average."""
_STUCK_WEIGHT = 0.2
"""Of the models in which a rate is on its boundary. With more, its average has no honest error."""
_ON_BOUNDARY = 1e-5
"""A rate that moves less than this with any parameter is stuck at 0 or 1."""


class Average:
    """`weights` has one for each fit, or None where the sample is too small for AICc."""

    def __init__(
        self, histories: Histories, fits: Sequence[Fit], weights: Sequence[float | None], c_hat: float
    ) -> None:
        weighed = [(fit, w) for fit, w in zip(fits, weights, strict=True) if w and w > _NEGLIGIBLE_WEIGHT]
        self._fits, kept = zip(*weighed or [(fits[0], 1.0)], strict=True)
        self._histories, self._weights, self._c_hat = histories, np.array(kept) / sum(kept), c_hat
        self._likelihoods = [
            fit.family.likelihood(fit.records, fit.model.coarse(fit.records.n_occasions), by_group=True)
            for fit in self._fits
        ]

    def survival(self) -> tuple[list[Survival], bool]:
        """Also whether the study is so short that first intervals had to serve."""
        intervals, found = labels_of(self._histories).intervals, []
        for fit, likelihood in zip(self._fits, self._likelihoods, strict=True):
            mean = mean_survival(fit.family, likelihood, fit.point, intervals)
            values, variances = mean.values, mean.variances(fit.optimum.covariance)
            is_confounded, alive = (
                not _is_known(mean.slopes, fit.optimum).all(),
                fit.family.alive(likelihood, fit.point),
            )
            is_one = alive.survival(fit.point)[alive.animals > 0] > 1 - _ON_BOUNDARY / np.median(intervals)
            if is_confounded or (is_one.any() and not is_one.all()):
                # Rates that are confounded or stuck at 1 have no variance: take that under a ridge.
                steady = quick_fit(fit.family, fit.records, fit.model, start=fit.point.clip(-12, 12))
                smooth = mean_survival(fit.family, steady.likelihood, steady.point, intervals)
                if np.isfinite(steady.m2logl):
                    values = smooth.values if is_confounded else values
                    variances = smooth.variances(steady.covariance) + (smooth.values - values) ** 2
                elif is_confounded:
                    values = np.full_like(values, np.nan)
            found.append((values, variances * self._c_hat))
        values, variances = np.array(found).swapaxes(0, 1)
        return survival_rows(
            self._histories, *averaged(self._weights, values, variances)
        ), mean.is_of_new_animals

    def rates(self) -> list[Estimate]:
        """φ and p, each as its mean over the marked animals alive, told apart as far as any model does."""
        rates = ("phi", "p") if self._histories.data_type == "live" else ("phi",)
        return [row for rate in rates for row in self._averaged(rate)]

    def _averaged(self, rate: str) -> list[Estimate]:
        predictors = [fit.model.predictors[rate] for fit in self._fits]
        shown = {
            variable.shown_as
            for each in predictors
            if each.formula
            for variable in each.formula.variables.values()
        }
        by_age = bool(shown & {"new", "tsm", "age"}) or (
            rate == "phi" and any("tau" in fit.model.places for fit in self._fits)
        )
        # p by state is by the state reached, which is not how the animals alive are counted.
        kept = ["group" in shown, "occasion" in shown, by_age, "stratum" in shown and rate == "phi"]
        merged = tuple(axis for axis, is_kept in enumerate(kept) if not is_kept)
        found = []
        for fit, likelihood in zip(self._fits, self._likelihoods, strict=True):
            alive = fit.family.alive(likelihood, fit.point)
            means = partial(_means, (rate == "p" and alive.capture) or alive.survival, alive.animals, merged)
            slopes = np.nan_to_num(jacobian(means, fit.point))
            variances = ((slopes @ fit.optimum.covariance) * slopes).sum(axis=1) * self._c_hat
            found.append((means(fit.point), variances, _is_known(slopes, fit.optimum)))
        shape = alive.animals.sum(axis=merged, keepdims=True).shape
        rows = []
        for cell, (values, variances, is_known) in zip(np.ndindex(shape), np.transpose(found), strict=True):
            if not np.isnan(values).any():
                weights = self._weights * is_known
                is_confounded = weights.sum() < 1 - _TOLERATED_WEIGHT
                value, error = map(
                    float, averaged(self._weights if is_confounded else weights, values, variances)
                )
                row = replace(self._label(rate, cell, kept), estimate=value)
                lower, upper = logit_interval(value, error)
                if (
                    is_confounded
                    or lower is None
                    or self._weights @ (variances < _ON_BOUNDARY**2) > _STUCK_WEIGHT
                ):
                    rows.append(replace(row, note=CONFOUNDED if is_confounded else BOUNDARY))
                else:
                    rows.append(replace(row, se=error, lower=lower, upper=upper))
        return rows

    def _label(self, rate: str, cell: tuple[int, ...], kept: Sequence[bool]) -> Estimate:
        histories, (group, interval, is_later, state) = self._histories, cell
        occasion = interval + (rate == "p")
        return Estimate(
            rate,
            group=histories.groups[group] if kept[0] and len(histories.groups) > 1 else None,
            occasion=occasion + 1 if kept[1] else None,
            occasion_label=histories.occasions[occasion] if kept[1] else None,
            status=("new", "later")[is_later] if kept[2] else None,
            state=histories.states[state] if kept[3] else None,
            unit=histories.time_unit if rate == "phi" else None,
        )


def _means(
    by_cell: Callable[[Floats], Floats], animals: Floats, merged: tuple[int, ...], at: Floats
) -> Floats:
    return divide(
        (by_cell(at) * animals).sum(axis=merged), np.asarray(animals.sum(axis=merged)), np.nan
    ).ravel()


def _is_known(slopes: Floats, optimum: Optimum) -> Bools:
    return np.asarray(
        unaffected(slopes, optimum.flat) | (np.linalg.norm(slopes @ optimum.flat, axis=1) < _ON_BOUNDARY)
    )
