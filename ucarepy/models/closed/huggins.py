"""Huggins' closed-population models M0 and Mt, with or without a logit-normal effect of the animal."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from ucarepy.arrays import Array, Floats, tally
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.models.core.dispersion import closed_dispersion
from ucarepy.models.core.estimates import Z95, Estimate, ModelFit, Quantity, estimates_of, model_fit
from ucarepy.models.core.optimise import Optimum, maximise
from ucarepy.models.core.quadrature import normal_nodes

CLOSED_MODELS = ("M0", "Mt", "M0RE", "MtRE")
_NODES = 101
_FEWEST_CAUGHT = 1e-3  # An estimate that under this share of the population was seen has run away.


class HugginsLikelihood:
    """The parameters are logit p by group (and occasion), then σ. No group may be empty.

    Given the occasion totals, a history matters only through its group, its number of captures and, for
    an animal removed, when that happened.
    """

    def __init__(self, records: Records, by_time: bool, random_effect: bool) -> None:
        self.records, self.random_effect = records, random_effect
        size = records.n_occasions
        self.shape = (records.n_groups, size if by_time else 1)
        self.caught = records.by_group()
        self.totals = records.caught()
        end = records.group * size + np.where(records.lost, records.last, size - 1)
        kinds, self._kind = np.unique(end * (size + 1) + records.captures, return_inverse=True)
        self._end, self._captures = np.divmod(kinds, size + 1)
        self._counts = tally(self._kind, records.counts, len(kinds))
        self._nodes, self._log_weights = normal_nodes(_NODES if random_effect else 1)

    def starts(self) -> list[Floats]:
        share = self.totals / self.caught[:, None]
        p = logit(np.clip(share if self.shape[1] > 1 else share.mean(axis=1), 0.02, 0.95)).ravel()
        return [np.append(p - sigma / 2, sigma) for sigma in (0.5, 1.5)] if self.random_effect else [p]

    def _terms(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Logit p of the median animal and at each node, the running log of being missed, and p*."""
        sigma = parameters[-1] if self.random_effect else 0.0
        median = np.broadcast_to(parameters[: np.prod(self.shape)].reshape(self.shape), self.totals.shape)
        logits = median[:, :, None] + sigma * self._nodes
        missed = np.cumsum(log_expit(-logits), axis=1)
        return median, logits, missed, -np.expm1(missed[:, -1]) @ np.exp(self._log_weights)

    def _by_kind(self, parameters: Floats, missed: Floats) -> tuple[Floats, Floats]:
        """The log of each kind of history's integral, and the share of it at each node."""
        sigma = parameters[-1] if self.random_effect else 0.0
        joint = missed.reshape(-1, len(self._nodes))[self._end] + self._log_weights
        joint += np.outer(self._captures, sigma * self._nodes)
        integral = np.logaddexp.reduce(joint, axis=1)
        return integral, np.exp(joint - integral[:, None])

    def ever_caught(self, parameters: Floats) -> Floats:
        """p*, by group."""
        return self._terms(parameters)[3]

    def log_probabilities(self, parameters: Floats) -> Floats:
        median, _, missed, ever = self._terms(parameters)
        group = self.records.group
        fixed = sum(median[group, t] * seen for t, seen in enumerate(self.records.seen.T))
        return np.asarray(fixed + self._by_kind(parameters, missed)[0][self._kind] - np.log(ever)[group])

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        median, logits, missed, ever = self._terms(parameters)
        integral, share = self._by_kind(parameters, missed)
        value = (self.totals * median).sum() + self._counts @ integral - self.caught @ np.log(ever)
        # The gradient is captures observed less captures expected, counting the animals never caught.
        animals = share * self._counts[:, None]
        leaving = np.zeros(logits.shape)
        np.add.at(leaving.reshape(-1, len(self._nodes)), self._end, animals)
        leaving[:, -1] += (self.caught / ever)[:, None] * np.exp(missed[:, -1] + self._log_weights)
        expected = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1] * expit(logits)
        on_p = self.totals - expected.sum(axis=2)
        gradient = (on_p if self.shape[1] > 1 else on_p.sum(axis=1)).ravel()
        if self.random_effect:
            gradient = np.append(
                gradient, (self._captures @ animals - expected.sum(axis=(0, 1))) @ self._nodes
            )
        return -float(value), -gradient


def fit_huggins(records: Records, labels: Labels, name: str) -> ModelFit:
    """Fit one of `CLOSED_MODELS`. Each group has its own p and N; σ is shared."""
    likelihood = HugginsLikelihood(records, by_time="t" in name, random_effect=name.endswith("RE"))
    optimum = maximise(likelihood, likelihood.starts())
    groups, occasions = likelihood.shape
    names = labels.groups if groups > 1 else [None]
    times: list[tuple[Any, Any]] = list(enumerate(labels.occasions, 1)) if occasions > 1 else [(None, None)]
    quantities = [
        Quantity(Estimate("p", group=group, occasion=t, occasion_label=label))
        for group in names
        for t, label in times
    ]
    if likelihood.random_effect:
        quantities.append(Quantity(Estimate("sigma"), "size"))
    npar = len(optimum.point)
    dispersion = closed_dispersion(records, likelihood.log_probabilities(optimum.point), npar)
    return model_fit(
        name,
        optimum,
        npar,
        int(likelihood.caught.sum()) * records.n_occasions,
        None if records.lost.any() else dispersion,
        1.0,
        estimates=_abundance(likelihood, optimum, labels) + estimates_of(quantities, np.copy, optimum),
    )


def _abundance(likelihood: HugginsLikelihood, optimum: Optimum, labels: Labels) -> tuple[Estimate, ...]:
    """N of all groups together and, if there are several, of each."""

    def with_total(values: Array) -> Floats:
        return np.append(values.sum(), values if len(values) > 1 else [])

    def abundance(parameters: Floats) -> Floats:
        return with_total(likelihood.caught / likelihood.ever_caught(parameters))

    ever = likelihood.ever_caught(optimum.point)
    sampling = with_total(likelihood.caught * np.maximum(1 - ever, 0) / ever**2)
    errors = np.sqrt(sampling + optimum.standard_errors(abundance) ** 2)
    runs_away = with_total((ever < _FEWEST_CAUGHT) * 1.0) > 0
    columns = (
        [None, *labels.groups],
        with_total(likelihood.caught),
        abundance(optimum.point),
        errors,
        runs_away,
    )
    return tuple(_log_normal(Estimate("N", group=row[0]), *row[1:]) for row in zip(*columns, strict=False))


def _log_normal(label: Estimate, caught: float, size: float, error: float, runs_away: bool) -> Estimate:
    """The interval is log-normal in the number never caught, so it never falls below the number caught."""
    unseen = size - caught
    if unseen < 1e-3:
        return replace(label, estimate=float(caught), note="boundary")
    if runs_away or np.isnan(error):
        return replace(label, note="confounded")
    factor = np.exp(Z95 * np.sqrt(np.log1p((error / unseen) ** 2)))
    lower, upper = float(caught + unseen / factor), float(caught + unseen * factor)
    return replace(label, estimate=float(size), se=float(error), lower=lower, upper=upper)
