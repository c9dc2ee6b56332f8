"""N over time by Σ1/p, with its error; or only a bound, if it rests on animals hardly ever seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from ucarepy.arrays import Floats, divide
from ucarepy.contingency.tails import Z95
from ucarepy.data.records import Records
from ucarepy.models.cjs.census import Census
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.identifiability import Identifiability
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.uncertainty import Function
from ucarepy.models.robust.family import Robust
from ucarepy.models.robust.likelihood import RobustLikelihood
from ucarepy.models.robust.presence import Presence
from ucarepy.models.segments.likelihood import OpenLikelihood

_HARDLY_SEEN, _SELDOM_SEEN = 1 / 4, 1 / 2
"""Of the mean p. If N rests on the first, the second count in the bound as if they had the mean."""
_RESTS_ON = 1.3
_VAGUE = 0.5
"""The error of ln N at which a hidden effect leaves only a bound."""
_HOPELESS = 1.0
"""And at which an occasion has no N at all, as when it has no recapture."""
_INFINITE = 50.0
"""Such an ln N comes of a p that is fixed at 0."""
_HALVINGS = 50
"""Of the range of ln N, in the search for a quantile."""


@dataclass(frozen=True)
class Series:
    """By group, after all the groups together, and by occasion. NaN where N cannot be estimated."""

    log_size: Floats
    variance: Floats
    """Of that log, with ĉ = 1."""
    least: Floats
    """The residents caught."""
    is_bound: bool
    is_closed: bool = False
    """Whether each N is that of a closed period. Its interval is then log-normal in the number missed."""

    def _log_normal(self, c_hat: float) -> tuple[Floats, Floats, Floats]:
        """The part of N that is certain, the rest, and the SD of the log of the rest."""
        size, variance = np.exp(self.log_size), self.variance * c_hat
        known = self.least * self.is_closed
        rest = np.maximum(size - known, 1e-9)
        return known, rest, np.sqrt(np.log1p(variance * (size / rest) ** 2) if self.is_closed else variance)

    def figures(self, c_hat: float) -> Floats:
        """N, and its lower and upper limits."""
        known, rest, sd = self._log_normal(c_hat)
        lower, upper = known + rest / np.exp(Z95 * sd), known + rest * np.exp(Z95 * sd)
        upper += np.nan if self.is_bound else 0
        return np.array([np.exp(self.log_size), np.maximum(lower, self.least), upper])

    def chance_below(self, sizes: Floats, c_hat: float) -> Floats:
        known, rest, sd = self._log_normal(c_hat)
        return np.asarray(ndtr(np.log(np.maximum(sizes - known, 1e-300) / rest) / np.maximum(sd, 1e-12)))

    def growth_to(self, log_total: Floats) -> float:
        """The share by which another N of all the groups is larger, on the occasions that both have."""
        both = np.isfinite(self.log_size[0]) & np.isfinite(log_total)
        return (
            float(np.exp(log_total[both]).sum() / np.exp(self.log_size[0, both]).sum() - 1)
            if both.any()
            else np.nan
        )


def census_of(likelihood: Likelihood, animals: Records) -> Census | Presence:
    if isinstance(likelihood, RobustLikelihood):
        return Presence(likelihood)
    assert isinstance(likelihood.model, CJSModel)
    return Census(likelihood.model, animals)


def series_of(
    likelihood: Likelihood,
    point: Floats,
    errors: Callable[[Function], Floats],
    animals: Records,
    has_priors: bool = False,
) -> Series:
    """`errors` gives those of a function of the parameters."""
    assert isinstance(likelihood, OpenLikelihood)
    census, is_closed = census_of(likelihood, animals), isinstance(likelihood, RobustLikelihood)
    least = census.residents_caught(point)

    def logs(rare: float, at: Floats) -> Floats:
        return np.log(np.maximum(census.sizes(at, rare), 1e-9)).ravel()

    is_known = (least.ravel() > 0) & (logs(0.0, point) < _INFINITE)
    if not has_priors:
        family = Robust() if is_closed else CJS()
        is_known &= Identifiability.at(*family.probe(likelihood)).identifies(partial(logs, 0.0))

    def series(rare: float) -> Series:
        log_size, by_chance = logs(rare, point), census.sampling_variances(point, rare).ravel()
        variance = errors(partial(logs, rare)) ** 2 + by_chance / np.exp(2 * log_size)
        is_usable = is_known & (variance < _HOPELESS**2)
        log_size, variance = (
            np.where(is_usable, each, np.nan).reshape(least.shape) for each in (log_size, variance)
        )
        log_size[0, np.isnan(log_size[1:][least[1:].any(axis=1)]).any(axis=0)] = np.nan
        return Series(log_size, variance, least, bool(rare), is_closed)

    whole = series(0.0)
    if not {"sigma", "pi"} & likelihood.model.places.keys() or not is_known.any():
        return whole
    rests_on_few = np.median((logs(0.0, point) - logs(_HARDLY_SEEN, point))[is_known]) > np.log(_RESTS_ON)
    is_vague = np.median(np.nan_to_num(whole.variance.ravel()[is_known], nan=np.inf)) > _VAGUE**2
    return series(_SELDOM_SEEN) if rests_on_few or is_vague else whole


def _shares(series: Sequence[Series], weights: Floats) -> Floats:
    """Of the models that have an N there. None has if the first has none."""
    has_one = np.isfinite([each.log_size for each in series])
    shares = weights[:, None, None] * has_one * has_one[0]
    return divide(shares, shares.sum(axis=0), np.nan)


def average(series: Sequence[Series], weights: Floats) -> Series:
    """By Akaike weights. The error allows for the differences, as survival's does."""
    logs, variances = (
        np.array([getattr(each, name) for each in series]) for name in ("log_size", "variance")
    )
    shares = _shares(series, weights)
    mean = (shares * np.nan_to_num(logs)).sum(axis=0)
    error = (shares * np.nan_to_num(np.sqrt(variances + (logs - mean) ** 2))).sum(axis=0)
    least = np.min([each.least for each in series], axis=0)
    return replace(series[0], log_size=mean, variance=error**2, least=least)


def posterior_figures(series: Sequence[Series], weights: Floats, c_hat: float) -> Floats:
    """The median and the 95% limits of the models' distributions of N, mixed by their weights.

    The first is the advised model. Models can differ twofold in N, so a mean would follow the unlikely ones.
    """
    shares, targets = _shares(series, weights), ndtr([0, -Z95, Z95])[:, None, None]
    low = np.full((len(targets), *shares.shape[1:]), -_INFINITE)
    high = -low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        chances = np.nan_to_num([each.chance_below(np.exp(middle), c_hat) for each in series])
        is_short = (shares[:, None] * chances).sum(axis=0) < targets
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    median, lower, upper = np.where(np.isfinite(series[0].log_size), np.exp(high), np.nan)
    least = np.min([each.least for each in series], axis=0)
    return np.array([median, np.maximum(lower, least), upper + (np.nan if series[0].is_bound else 0)])
