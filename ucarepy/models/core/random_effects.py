"""Random effects of time: a normal effect of the occasion on the logit of a rate, as in lme4 and marked.

Given their SD, the effects are parameters with a normal prior, so their estimates are shrunk. The SD
maximises the likelihood integrated over them, by Laplace's approximation:

    ln L(σ) = ln L(at the mode) - Σu²/2σ² - ½ ln det(I + σ²·H)

where u are the effects and H is their block of the Hessian. Near the mode the log-likelihood is taken as
quadratic and that determinant as linear, which gives this for every σ nearby at once; the model is fitted
again at the best, until σ settles. The fixed effects are those of the same mode, as with nAGQ = 0 in lme4.

That estimate is low when the occasions are few, because it takes the fixed effects for known. Limits come
from the restricted likelihood (REML), which integrates over those too, with a fit at each σ tried.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ucarepy.arrays import Bools, Floats
from ucarepy.contingency.tails import Z95
from ucarepy.models.core.estimates import BOUNDARY, Estimate
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.objective import Prior, upward
from ucarepy.models.core.optimise import EXACT, ROUGH, Mode, climb
from ucarepy.models.core.optimum import Optimum

L = TypeVar("L", bound=Likelihood)
Term = tuple[str, str]
"""A random term: its rate and its name."""
Spreads = Mapping[Term, float]
"""The SD of each."""

FIRST_SPREAD = 0.5
_SDS = np.geomspace(1e-3, 10, 2_000)
"""Those tried. The first stands for 0."""
_REACH, _NEAR_ZERO = 1.0, 0.2
"""The quadratic is trusted for a rise in σ of this share of σ and a little more."""
_SETTLED, _ROUGHLY_SETTLED, _MOST_ROUNDS = 0.005, 0.05, 20
_FLAT, _VAGUE = 1e-5, 0.03
"""Precisions for the fixed effects: to keep a matrix invertible, and a boundary out of a determinant."""
_BEND = 0.1
"""The step of a second difference, in posterior SDs."""
_CAUTION = 0.5
"""Intervals take each SD at the upper limit of this z. With few occasions that widens them as Student's t
would, and with many it changes little.
"""


def prior_of(model: Model, spreads: Spreads, c_hat: float = 1.0) -> Prior | None:
    """Dividing the log-likelihood by ĉ is the same as multiplying the prior's precision by it."""
    if not model.random_terms:
        return None
    sds = np.full(model.size, np.inf)
    for term, place in model.random_terms.items():
        sds[place] = spreads.get(term, FIRST_SPREAD) / c_hat**0.5
    return Prior.independent(sds)


def with_spreads(mode: Mode[L], c_hat: float) -> tuple[Mode[L], Spreads]:
    """From a fit at the first guess of the SDs: roughly by the information, and then by the Hessian."""
    likelihood, model = mode.likelihood, mode.likelihood.model
    spreads = dict.fromkeys(model.random_terms, FIRST_SPREAD)
    for is_rough in (True, False) if spreads else ():
        reach = dict.fromkeys(spreads, _REACH)
        for _ in range(_MOST_ROUNDS):
            curvature = likelihood.information(mode.point) if is_rough else likelihood.hessian(mode.point)
            near, before = Quadratic.at(model, mode.point, curvature, spreads, c_hat), dict(spreads)
            tilt = 0 * mode.point if is_rough else _tilt(likelihood, mode.point, near, spreads) / c_hat
            for term in [*spreads] * (1 if len(spreads) == 1 else 5):
                nearby = _SDS[before[term] + reach[term] * (before[term] + _NEAR_ZERO) >= _SDS]
                spreads[term] = float(nearby[near.integrated(term, spreads, tilt, nearby).argmax()])
            # After a step back, the steps up are shorter, so that the search cannot go round in circles.
            reach = {term: reach[term] / (2 if spreads[term] < before[term] else 1) for term in spreads}
            posterior = c_hat * (near.curvature + np.diag(_precisions(model, spreads)))
            mode = climb(likelihood, [mode.point], prior_of(model, spreads, c_hat), EXACT, posterior)
            change = max(abs(spreads[term] - before[term]) for term in spreads)
            if change < (_ROUGHLY_SETTLED if is_rough else _SETTLED):
                break
    return mode, spreads


def _tilt(likelihood: Likelihood, point: Floats, near: "Quadratic", spreads: Spreads) -> Floats:
    """The gradient of ½ ln det(I + σ²·H): how the likelihood's own bends along each axis of the posterior."""
    is_random = likelihood.model.is_random
    posterior = near.curvature + np.diag(_precisions(likelihood.model, spreads))
    values, axes = np.linalg.eigh(posterior[np.ix_(is_random, is_random)])
    steps, here = np.zeros((len(values), len(point))), likelihood(point)[1]
    steps[:, is_random] = _BEND * (axes / np.sqrt(values)).T
    bends = [likelihood(point + step)[1] + likelihood(point - step)[1] - 2 * here for step in steps]
    return np.asarray(np.sum(bends, axis=0) / (2 * _BEND**2))


@dataclass(frozen=True)
class Quadratic:
    """The log-likelihood near a mode, over ĉ: linear·θ - θ·curvature·θ/2."""

    model: Model
    curvature: Floats
    linear: Floats

    @classmethod
    def at(cls, model: Model, point: Floats, hessian: Floats, spreads: Spreads, c_hat: float) -> "Quadratic":
        """`hessian` is that of the likelihood alone, whose slope there balances the prior's."""
        values, axes = np.linalg.eigh(hessian / c_hat)
        curvature = (axes * values.clip(0)) @ axes.T
        return cls(model, curvature, curvature @ point + _precisions(model, spreads) * point)

    def integrated(self, term: Term, spreads: Spreads, tilt: Floats, sds: Floats) -> Floats:
        """The log-likelihood at these SDs of one term."""
        own, precisions = np.zeros(self.model.size, dtype=bool), _precisions(self.model, spreads)
        own[self.model.random_terms[term]] = True
        curvature, reduced = self._absorbing(own, ~own, precisions)
        values, axes = np.linalg.eigh(curvature)
        effects = reduced @ self.linear @ axes / (values.clip(0) + 1 / sds[:, None] ** 2)
        gain = effects @ (reduced @ (self.linear / 2 - tilt) @ axes)
        values = np.linalg.eigvalsh(self._absorbing(own, ~own & self.model.is_random, precisions)[0])
        return np.asarray(gain - np.log1p(np.outer(sds**2, values.clip(0))).sum(axis=1) / 2)

    def _absorbing(self, own: Bools, others: Bools, precisions: Floats) -> tuple[Floats, Floats]:
        """The curvature left for some parameters once others have made up for them as far as they can.

        Also the matrix that does the same to a gradient.
        """
        among = self.curvature[np.ix_(others, others)] + np.diag(precisions[others] + _FLAT)
        reduced = np.eye(len(own))[own]
        reduced[:, others] = -np.linalg.solve(among, self.curvature[np.ix_(others, own)]).T
        return reduced @ self.curvature[:, own], reduced


@dataclass(frozen=True)
class Shrinkage:
    """What the random effects add to a fit's summary."""

    estimates: list[Estimate]
    """A row for each SD."""
    cautious: Optimum
    """With each SD somewhat larger, for the other intervals."""
    effects: int
    shrunk_away: float
    """The parameters that the prior takes from the count: the trace of covariance × precision."""
    penalty: float
    """What integrating over the effects adds to -2logL."""

    @classmethod
    def of(cls, likelihood: Likelihood, optimum: Optimum, spreads: Spreads, c_hat: float) -> "Shrinkage":
        model, rows, larger = likelihood.model, [], {}
        precisions = c_hat * _precisions(model, spreads)
        for term, sd in spreads.items():
            sds, z = _profile(likelihood, optimum, spreads, term, c_hat)
            lower, cautiously, upper = np.interp([-Z95, _CAUTION, Z95], z, sds).tolist()
            rows.append(_estimate(*term, sd, lower if lower > _SDS[0] else 0.0, upper))
            larger[term] = max(sd, cautiously)
        cautious = optimum.hessian + np.diag(c_hat * _precisions(model, larger) - precisions)
        return cls(
            rows,
            Optimum.of(optimum.point, cautious, optimum.converged),
            int(model.is_random.sum()),
            float(np.diag(optimum.covariance) @ precisions),
            integration_penalty(model, optimum.point, optimum.hessian, spreads, c_hat),
        )


def integration_penalty(
    model: Model, point: Floats, hessian: Floats, spreads: Spreads, c_hat: float
) -> float:
    """What integrating over the effects adds to -2logL. `hessian` includes their prior."""
    precisions, is_random = c_hat * _precisions(model, spreads), model.is_random
    narrowing = np.linalg.slogdet(hessian[np.ix_(is_random, is_random)] / precisions[is_random])[1]
    return float(precisions @ point**2 + c_hat * narrowing)


def unshrinking(model: Model, optimum: Optimum) -> Floats:
    """From standard normal draws to likely departures from the estimates: shrunk effects vary too little.

    The effects are drawn from their posterior, and the other parameters follow as the data require.
    """
    with_effects = optimum.covariance[:, model.is_random]
    variances, axes = np.linalg.eigh(with_effects[model.is_random])
    return np.asarray(with_effects @ axes / np.sqrt(variances.clip(1e-12)))


def _estimate(rate: str, term: str, sd: float, lower: float, upper: float) -> Estimate:
    """Its standard error is that which would give an interval as wide."""
    if sd <= _SDS[0]:
        return Estimate(f"sd_{rate}", 0.0, None, 0.0, upper, note=BOUNDARY, along=term)
    if sd >= _SDS[-1]:
        return Estimate(f"sd_{rate}", sd, note=BOUNDARY, along=term)
    return Estimate(f"sd_{rate}", sd, (upper - lower) / (2 * Z95), min(lower, sd), max(upper, sd), along=term)


def _profile(
    likelihood: Likelihood, optimum: Optimum, spreads: Spreads, term: Term, c_hat: float
) -> tuple[Floats, Floats]:
    """SDs of one term around its estimate, and the signed root of the restricted likelihood ratio.

    The Hessian is costly and changes slowly. So that at the estimate serves, and is corrected by
    interpolation from where a limit seems to have been passed.
    """
    model, place = likelihood.model, likelihood.model.random_terms[term]
    curvature = upward(optimum.hessian / c_hat - np.diag(_precisions(model, spreads)))
    # A step is about half a standard error of ln σ; and σ is as good as 0 if far below an effect's error.
    ratio = np.exp(min(0.25, 0.5 / np.sqrt(place.stop - place.start)))
    offset = float(np.mean(curvature.diagonal()[place] + 1)) ** -0.5
    values, corrections = dict[float, float](), {spreads[term]: 0.0}

    def falls() -> tuple[Floats, Floats]:
        sds, known = sorted(values), sorted(corrections)
        corrected = [values[sd] for sd in sds] + np.interp(sds, known, [corrections[sd] for sd in known])
        return np.array(sds), corrected.max() - corrected

    for factor, end in ((ratio, -1), (1 / ratio, 0)):
        sd, point = spreads[term], optimum.point
        while True:
            tried = {**spreads, term: sd}
            precisions = np.where(model.is_random, _precisions(model, tried), _VAGUE)
            posterior = c_hat * (curvature + np.diag(precisions))
            mode = climb(likelihood, [point], prior_of(model, tried, c_hat), ROUGH / 10, posterior)
            values[sd] = -mode.value / c_hat - _narrowing(curvature, precisions) / 2
            following = float(np.clip((sd + offset) * factor - offset, _SDS[0], _SDS[-1]))
            if sd not in corrections and (falls()[1][end] > Z95**2 / 2 or following == sd):
                exact = _narrowing(upward(likelihood.hessian(mode.point)) / c_hat, precisions)
                corrections[sd] = (_narrowing(curvature, precisions) - exact) / 2
            if falls()[1][end] > Z95**2 / 2 or following == sd:
                break
            sd, point = following, mode.point
    sds, fall = falls()
    return sds, np.maximum.accumulate(np.sign(sds - sds[fall.argmin()]) * np.sqrt(2 * fall))


def _narrowing(curvature: Floats, precisions: Floats) -> float:
    """ln det(I + σ²·H)."""
    return float(np.linalg.slogdet(curvature + np.diag(precisions))[1] - np.log(precisions).sum())


def _precisions(model: Model, spreads: Spreads) -> Floats:
    prior = prior_of(model, spreads)
    assert prior
    return np.diag(prior.precision)
