"""Survival as one number: that of established animals.

It is the mean of φ from the second interval after marking on, without the study's last. Each φ counts for the
marked animals that the model expects alive, times the length of the interval. The mean is taken over an
interval of the usual length, and then given per unit of time, so that the unit changes nothing else.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Bools, Floats, divide
from ucarepy.contingency.tails import Z95
from ucarepy.data.histories import Histories
from ucarepy.models.core.likelihood import Likelihood

_OF_SURVIVAL = ("phi", "psi", "memory", "memory.stay", "tau", "fidelity", "pi")
"""The parameters that survival depends on, once the animals alive are given."""
_NEARLY_ONE, _WIDEST_AT_BOUNDARY = 0.98, 5.0
"""So near 1 or 0, and with such a margin in logits, a rate is on its boundary: no interval would inform."""


@dataclass(frozen=True)
class Survival:
    """With a 95% interval. A `group` of None means all together, and a value of None that there is none."""

    group: str | None
    estimate: float | None
    lower: float | None
    upper: float | None
    unit: str


@dataclass(frozen=True)
class MeanSurvival:
    """Under one model: of all the groups together, then of each. NaN where no animal counts."""

    values: Floats
    slopes: Floats
    """In the parameters."""
    is_of_new_animals: bool
    """Whether the study is so short that first intervals had to serve."""

    def variances(self, covariance: Floats) -> Floats:
        return np.asarray(((self.slopes @ covariance) * self.slopes).sum(axis=1))


@dataclass(frozen=True)
class Weighting:
    """Of one model's survival rates, by the animals that it expects alive at its estimates."""

    mean: Callable[[Floats], Floats]
    """From the parameters to survival over `length`: of all the groups together, then of each."""
    length: float
    among: Bools
    """The parameters that it depends on."""
    is_of_new_animals: bool


def weighting(likelihood: Likelihood, point: Floats) -> Weighting:
    # These import scipy.sparse.
    from ucarepy.models.segments.expected import FIRST, LATER, alive_in
    from ucarepy.models.segments.likelihood import OpenLikelihood

    assert isinstance(likelihood, OpenLikelihood)
    model, alive, intervals = likelihood.model, alive_in(likelihood, point), likelihood.model.intervals
    # Each group's study ends with its last encounter.
    records = likelihood.records
    ends = records.last if records.dead is None else np.maximum(records.last, records.dead + 1)
    has_later = np.zeros((records.n_groups, len(intervals) + 1), dtype=bool)
    has_later[records.group, ends] = True
    has_later = np.logical_or.accumulate(has_later[:, ::-1], axis=1)[:, ::-1]
    lengths = has_later[:, 2:] * intervals[:-1]
    counted = np.zeros((len(lengths), len(intervals), 2, 1))
    counted[:, :-1, LATER, 0] = lengths
    is_short = not (alive.animals * counted).any()
    if is_short:
        counted[:, :-1, FIRST, 0] = lengths

    def mean(at: Floats) -> Floats:
        # Hidden classes that differ in survival are weighed by their shares, which are parameters too.
        now = alive_in(likelihood, at) if model.predictors["phi"].varies_with("mixture") else alive
        weights = now.animals * counted
        sums, totals = (each.sum(axis=(1, 2, 3)) for each in (weights * now.survival(at), weights))
        return divide(np.append(sums.sum(), sums), np.append(totals.sum(), totals), np.nan)

    among = np.zeros(model.size, dtype=bool)
    for name in _OF_SURVIVAL:
        among[model.places.get(name, slice(0))] = True
    return Weighting(mean, alive.length, among, is_short)


def mean_survival(likelihood: Likelihood, point: Floats, with_slopes: bool = True) -> MeanSurvival:
    found = weighting(likelihood, point)

    def per_unit(at: Floats) -> Floats:
        return np.asarray(found.mean(at) ** (1 / found.length))

    values, slopes = per_unit(point), np.zeros((likelihood.records.n_groups + 1, len(point)))
    for i in np.flatnonzero(found.among & with_slopes):
        slopes[:, i] = np.nan_to_num(per_unit(point + 1e-6 * (np.arange(len(point)) == i)) - values) / 1e-6
    return MeanSurvival(values, slopes, found.is_of_new_animals)


def averaged(weights: Floats, values: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Over models, which are the rows. The error allows for their differences (Buckland et al. 1997)."""
    mean = weights @ values / weights.sum()
    return mean, weights @ np.sqrt(variances + (values - mean) ** 2) / weights.sum()


def logit_interval(value: float, error: float) -> tuple[float | None, float | None]:
    if not (1e-9 < value < 1 - 1e-9 and error > 0):
        return None, None
    margin = Z95 * error / (value * (1 - value))
    if margin > _WIDEST_AT_BOUNDARY and max(value, 1 - value) > _NEARLY_ONE:
        return None, None
    return float(expit(logit(value) - margin)), float(expit(logit(value) + margin))


def survival_rows(histories: Histories, values: Floats, errors: Floats) -> list[Survival]:
    groups = [None, *histories.groups] if len(histories.groups) > 1 else [None]
    return [
        Survival(
            group, None if np.isnan(value) else value, *logit_interval(value, error), histories.time_unit
        )
        for group, value, error in zip(groups, values.tolist(), errors.tolist(), strict=False)
    ]
