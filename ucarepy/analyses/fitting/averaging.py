"""Survival as one number, and the rates, averaged over fitted models by their Akaike weights."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import logit

from ucarepy.analyses.survival import (
    Survival,
    SurvivalBy,
    Whose,
    averaged,
    by_whom,
    logit_interval,
    return_rates,
    weighting,
)
from ucarepy.arrays import Bools, Floats, divide
from ucarepy.data.histories import Histories
from ucarepy.data.periods import visits_of
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, FIXED, Estimate, Quantity
from ucarepy.models.core.family import Fit
from ucarepy.models.segments.expected import alive_in
from ucarepy.models.segments.likelihood import OpenLikelihood

_NEGLIGIBLE_WEIGHT = 0.001
TOLERATED_WEIGHT = 0.05
"""Of the models in which a rate is confounded. With more, so is its average."""
_STUCK_WEIGHT = 0.2
"""Of the models in which a rate is on its boundary. With more, its average has no honest error."""
_AS_GOOD_AS_ZERO = 1e-7
"""Closer to 0 or 1, rounding would swamp the slopes of a logit."""


class Average:
    """`weights` has one for each fit, or None where the sample is too small for AICc.

    If no model has a weight, nothing favours one of them, and all count alike.
    """

    def __init__(
        self, histories: Histories, fits: Sequence[Fit], weights: Sequence[float | None], c_hat: float
    ) -> None:
        weighed = [(fit, w) for fit, w in zip(fits, weights, strict=True) if w and w > _NEGLIGIBLE_WEIGHT]
        self._fits, kept = zip(*weighed or [(fit, 1.0) for fit in fits], strict=True)
        self._histories, self._weights, self._c_hat = histories, np.array(kept) / sum(kept), c_hat

    def survival(self, others: Sequence[Whose] = ()) -> tuple[list[Survival], list[SurvivalBy], bool]:
        """Overall and by group; of the others; and whether first intervals had to serve for all."""
        histories, by_model = self._histories, []
        for fit in self._fits:
            found = weighting(fit.likelihood, fit.point, others)
            by_model.append(self._estimates(fit, found.mean, found.among))
        rows = []
        for estimates in zip(*by_model, strict=True):
            row = _per_unit(self._average(estimates), found.length)
            value = None if row.note == CONFOUNDED else row.estimate
            rows.append(Survival(None, value, row.lower, row.upper, histories.time_unit))
        groups = [None, *histories.groups] if len(histories.groups) > 1 else [None]
        by_group = [
            replace(row, group=group, return_rate=returned)
            for group, returned, row in zip(groups, return_rates(histories), rows, strict=False)
        ]
        return (
            by_group,
            by_whom(histories, others, rows[len(histories.groups) + 1 :]),
            found.is_of_new_animals,
        )

    def _estimates(
        self, fit: Fit, chances: Callable[[Floats], Floats], among: Bools | None = None
    ) -> list[Estimate]:
        """Under one model. A chance that no animal has is NaN, and has no estimate."""
        exists = ~np.isnan(chances(fit.point))

        def logits(at: Floats) -> Floats:
            return np.asarray(logit(np.nan_to_num(chances(at)).clip(_AS_GOOD_AS_ZERO, 1 - _AS_GOOD_AS_ZERO)))

        rows = fit.uncertainty.estimates(
            [Quantity(Estimate(""), is_mean=True)] * len(exists), logits, self._c_hat, among
        )
        return [row if is_there else Estimate("") for row, is_there in zip(rows, exists, strict=True)]

    def _average(self, by_model: Sequence[Estimate]) -> Estimate:
        if len(by_model) == 1 or all(row.estimate is None or row.note == FIXED for row in by_model):
            return by_model[0]
        values, errors = np.array([(row.estimate or 0, row.se or 0) for row in by_model]).T
        is_confounded, is_stuck = (
            np.array([row.note == note or row.estimate is None for row in by_model])
            for note in (CONFOUNDED, BOUNDARY)
        )
        if self._weights @ is_confounded > TOLERATED_WEIGHT:
            return Estimate("", float(self._weights @ values), note=CONFOUNDED)
        value, error = map(float, averaged(self._weights * ~is_confounded, values, errors**2))
        lower, upper = logit_interval(value, error)
        if lower is None or self._weights @ is_stuck > _STUCK_WEIGHT:
            return Estimate("", value, note=BOUNDARY)
        return Estimate("", value, error, lower, upper)

    def rates(self) -> list[Estimate]:
        """φ and p, each as its mean over the marked animals alive, told apart as far as any model does."""
        has_one_p = self._histories.data_type == "live" and not visits_of(self._histories)
        rates = ("phi", "p") if has_one_p else ("phi",)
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
        by_model = []
        for fit in self._fits:
            assert isinstance(fit.likelihood, OpenLikelihood)
            alive = alive_in(fit.likelihood, fit.point)
            means = partial(_means, alive.capture if rate == "p" else alive.survival, alive.animals, merged)
            by_model.append(self._estimates(fit, means))
        cells, rows = np.ndindex(alive.animals.sum(axis=merged, keepdims=True).shape), []
        for cell, estimates in zip(cells, zip(*by_model, strict=True), strict=True):
            if all(each.estimate is not None for each in estimates):
                row = _per_unit(self._average(estimates), alive.length if rate == "phi" else 1.0)
                rows.append(self._labelled(replace(row, parameter=rate), cell, kept))
        return rows

    def _labelled(self, row: Estimate, cell: tuple[int, ...], kept: Sequence[bool]) -> Estimate:
        histories, rate, (group, interval, is_later, state) = self._histories, row.parameter, cell
        occasion = interval + (rate == "p")
        return replace(
            row,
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


def _per_unit(row: Estimate, length: float) -> Estimate:
    """From survival over an interval of this length."""
    if row.estimate is None:
        return row
    value = row.estimate ** (1 / length)
    if row.se is None or row.lower is None or row.upper is None:
        return replace(row, estimate=value)
    error = row.se * value / (length * row.estimate)
    return replace(
        row, estimate=value, se=error, lower=row.lower ** (1 / length), upper=row.upper ** (1 / length)
    )
