"""Estimates with standard errors and intervals, and fitted models as reports see them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.contingency.tails import Z95
from ucarepy.models.core.dispersion import Dispersion
from ucarepy.wording import count_of, listing

BOUNDARY, CONFOUNDED, FIXED = "boundary", "confounded", "fixed"
FEWEST_CAUGHT = 1e-3
"""An estimate that under this share of the population was seen has run away."""


@dataclass(frozen=True)
class Estimate:
    """One row of a model's estimates. A label of None means that the value holds for all."""

    parameter: str
    estimate: float | None = None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None
    group: str | None = None
    occasion: int | None = None
    occasion_label: str | None = None
    status: str | None = None
    mixture: int | None = None
    note: str | None = None
    age: float | None = None
    last_age: float | None = None
    """The estimate holds from `age` to this."""
    cohort: str | None = None
    covariates: Mapping[str, float | str] | None = field(default=None, hash=False)
    """The values of the animal's covariates at which it is given."""
    along: str | None = None
    """In a curve, the covariate that varies. For the SD of a random effect, its term."""
    state: str | None = None
    from_state: str | None = None
    """On the occasion before."""
    to_state: str | None = None
    unit: str | None = None
    """Of a survival rate: the time to which it applies."""


@dataclass(frozen=True)
class Quantity:
    """What to report, and the scale on which it is computed.

    That is "logit", "identity", "size" (its absolute value counts) or "inverse logit" (it is 1/expit).
    """

    label: Estimate
    link: str = "logit"
    is_mean: bool = False
    """Of several rates. It keeps its interval, however much a boundary among them widens it."""


@dataclass(frozen=True)
class ModelFit:
    """A fitted model. `c_hat` is Fletcher's; `npar` counts identifiable parameters, even at a bound."""

    model: str
    m2logl: float
    npar: int
    aicc: float | None
    qaicc: float | None
    c_hat: float | None
    deviance: float | None
    sample_size: int
    rank: int
    """Of the Hessian. MARK counts parameters this way, which leaves out those on a boundary."""
    converged: bool
    estimates: tuple[Estimate, ...]
    coefficients: tuple[Estimate, ...] = ()
    """The terms of the formulas, on the logit scale."""
    delta: float | None = None
    """The difference in AICc, or in QAICc under a ĉ, from the best of the models compared."""
    weight: float | None = None
    curves: tuple[Estimate, ...] = ()
    """Each rate along each continuous covariate of the animal."""
    _dispersion: Dispersion | None = field(default=None, repr=False, compare=False)
    effective_npar: float | None = None
    """With random effects of time, the number that AICc counts: a shrunk effect is less than a parameter."""
    _marginal_m2logl: float | None = field(default=None, repr=False)
    """With those effects integrated out, which likelihood ratios need."""
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)), repr=False, compare=False)
    """Of the `coefficients`, in their order. It is NaN for one that has no standard error."""

    def warnings(self) -> list[str]:
        found = [] if self.converged else [f"{self.model} did not converge: do not rely on its numbers."]
        remarks = {
            BOUNDARY: "on a boundary or resting on one, with no standard error",
            CONFOUNDED: "confounded: any value fits as well",
        }
        for note, remark in remarks.items():
            if flagged := [row.parameter for row in self.estimates if row.note == note]:
                names = listing(dict.fromkeys(flagged))
                found.append(f"{self.model}: {count_of(len(flagged), 'estimate')} ({names}) {remark}.")
        return found


@dataclass(frozen=True)
class Maximum:
    """What a likelihood ratio needs of a model. Any random effects of time are integrated out."""

    model: str
    m2logl: float
    npar: int
    converged: bool

    @classmethod
    def of(cls, fit: ModelFit) -> "Maximum":
        return cls(fit.model, fit._marginal_m2logl or fit.m2logl, fit.npar, fit.converged)


def log_normal(label: Estimate, size: float, error: float, least: float) -> Estimate:
    """A number of animals. Its interval is log-normal in the excess over the least that it can be."""
    factor = np.exp(Z95 * np.sqrt(np.log1p((error / (size - least)) ** 2)))
    lower, upper = (float(least + (size - least) * each) for each in (1 / factor, factor))
    return replace(label, estimate=float(size), se=float(error), lower=lower, upper=upper)


def number_of_animals(label: Estimate, caught: float, size: float, error: float, is_known: bool) -> Estimate:
    """From a sum of 1/p*."""
    if is_known and size - caught < 1e-3:
        return replace(label, estimate=float(caught), note=BOUNDARY)
    if not is_known or caught < FEWEST_CAUGHT * size or np.isnan(error):
        return replace(label, note=CONFOUNDED)
    return log_normal(label, size, error, caught)


def aicc(m2logl: float, npar: float, sample_size: float) -> float | None:
    spare = sample_size - npar - 1
    return m2logl + 2 * npar + 2 * npar * (npar + 1) / spare if spare > 0 else None


def criterion(fit: ModelFit) -> float:
    """QAICc under a ĉ, otherwise AICc. Infinite if the sample is too small, or no maximum was reached."""
    return next((value for value in (fit.qaicc, fit.aicc) if value is not None and fit.converged), np.inf)


def ranked(fits: Sequence[ModelFit]) -> tuple[ModelFit, ...]:
    """Best first, with differences and Akaike weights."""
    fits = sorted(fits, key=criterion)
    scores = np.array([score for fit in fits if np.isfinite(score := criterion(fit))])
    deltas = scores - scores[:1]
    weights = np.exp(-deltas / 2) / np.exp(-deltas / 2).sum()
    scored = [
        replace(f, delta=d, weight=w)
        for f, d, w in zip(fits, deltas.tolist(), weights.tolist(), strict=False)
    ]
    return (*scored, *fits[len(scored) :])
