"""From a model's parameters to its rates and the probabilities of histories, and back again for gradients."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, softmax

from ucarepy.arrays import Floats
from ucarepy.data.records import Records
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.cjs.paths import Paths, Rates, Steps, allow_leaving
from ucarepy.models.core.design.predictor import NEVER, dots, free_rates
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.core.quadrature import normal_nodes

_CAUGHT_LAST = np.array([[0], [1]])
_SECOND_CLASS = np.array([0, 1])
_CELLS_AT_ONCE = 3_000_000


class CJSLikelihood(Likelihood):
    model: CJSModel

    def __init__(self, records: Records, model: CJSModel, by_group: bool = False) -> None:
        """`by_group` keeps the groups' steps apart even where they share their rates."""
        self.records, self.model = records, model
        # Where every animal has rates of its own, they are taken a block at a time, to bound the memory.
        classes = (
            len(normal_nodes(model.nodes)[0]) if "sigma" in model.parts else 2 if model.two_classes else 1
        )
        by_animal = any(each.reads("profile") for each in (model.phi, model.p, model.sigma))
        step = (
            max(100, _CELLS_AT_ONCE // (classes * records.n_occasions)) if by_animal else max(len(records), 1)
        )
        self.rows = [slice(start, start + step) for start in range(0, len(records), step)]
        self.blocks = [
            Block(records if len(self.rows) == 1 else records.take(rows), model, by_group)
            for rows in self.rows
        ]

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        value, slope = 0.0, np.zeros(len(parameters))
        for block in self.blocks:
            log_p, gradient = block.log_probabilities(parameters)
            value, slope = value - float(block.counts @ log_p), slope - gradient(block.counts)
        return value, slope

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        if len(self.blocks) == 1:
            return self.blocks[0].log_probabilities(parameters)

        def gradient(weights: Floats) -> Floats:
            parts = zip(self.blocks, self.rows, strict=True)
            return np.asarray(
                sum(block.log_probabilities(parameters)[1](weights[rows]) for block, rows in parts)
            )

        return np.concatenate([block.log_probabilities(parameters)[0] for block in self.blocks]), gradient


class Block:
    def __init__(self, records: Records, model: CJSModel, by_group: bool) -> None:
        self.records, self._model, self.counts = records, model, records.counts.astype(np.float64)
        not_looking = [] if model.unsampled is None else [dots(model.unsampled[:, 1:])]
        by_animal = [model.sigma] if "sigma" in model.parts else []
        groups = [free_rates(records.n_groups)] if by_group else []
        steps = self.steps = Steps(records, [model.phi, model.p, *by_animal, *not_looking, *groups])
        self._paths = Paths(records, steps, model.remembers_capture)
        self._phi_rows, self._p_rows = steps.rows(model.phi), steps.rows(model.p)
        self._sigma_rows = steps.rows(model.sigma) if by_animal else np.zeros(0, dtype=np.int64)
        self._tau_rows = model.tau.at_marking(records) if model.transients else np.zeros(0, dtype=np.int64)
        self._log_sampled = NEVER * steps.rows(not_looking[0]) if not_looking else 0.0
        self.lengths = 1.0 if model.intervals is None else model.intervals[steps.interval, None, None]
        self._seen_again = records.last > records.first

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        model = self._model
        rates, carry_back = self.rates(parameters)
        log_p, on_rates = self._paths.log_probabilities(rates)
        if not model.transients:
            return log_p, lambda weights: carry_back(on_rates(weights))
        stays = self.stays(parameters)
        log_p, on_resident, on_stays = allow_leaving(log_p, self._seen_again, stays)

        def gradient(weights: Floats) -> Floats:
            slope = carry_back(on_rates(weights * on_resident))
            slope[model.places["tau"]] = model.tau.gradient(self._tau_rows, -weights * on_stays * (1 - stays))
            return slope

        return log_p, gradient

    def posterior(self, parameters: Floats) -> Floats:
        """The chance that the animal is of each class, given its history."""
        rates = self.rates(parameters)[0]
        log_p = allow_leaving(
            self._paths.by_class(rates), self._seen_again[:, None], self.stays(parameters)[:, None]
        )[0]
        return np.asarray(softmax(log_p + rates.log_share, axis=1))

    def stays(self, parameters: Floats) -> Floats:
        """For each record, the chance of not being a transient."""
        model = self._model
        if not model.transients:
            return np.ones(len(self.records))
        logits = model.tau.logits(parameters[model.places["tau"]])[self._tau_rows]
        return np.where(self.records.is_new, expit(-logits), 1.0)

    def logit_phi(self, parameters: Floats) -> Floats:
        """Per unit of time."""
        return self._model.phi.logits(parameters[self._model.places["phi"]])[self._phi_rows]

    def rates(self, parameters: Floats) -> tuple[Rates, Callable[[Rates], Floats]]:
        """The rates, and the function that carries a gradient in them back to the parameters."""
        model = self._model
        parts = model.split(parameters)
        effects, log_share = normal_nodes(model.nodes if "sigma" in parts else 1)
        if "pi" in parts:
            log_share = log_expit(parts["pi"] * np.array([1.0, -1.0]))
        logit_phi = self.logit_phi(parameters)
        logit_p, log_scale = model.capture(
            model.p.logits(parts["p"])[self._p_rows], _CAUGHT_LAST, _SECOND_CLASS, parts
        )
        sigma = (
            model.sigmas(model.sigma.logits(parts["sigma"]))[self._sigma_rows] if "sigma" in parts else 0.0
        )
        logit_p, log_scale = np.clip(logit_p + sigma * effects, -200, 200), log_scale + self._log_sampled
        unscaled_p, unscaled_q = expit(logit_p), expit(-logit_p)
        log_p, log_q = np.log(unscaled_p) + log_scale, np.log(unscaled_q - unscaled_p * np.expm1(log_scale))

        def carry_back(on: Rates) -> Floats:
            on_scale = on.log_p - on.log_q * np.exp(log_p - log_q)
            on_logit = on_scale * unscaled_q
            on_sigma = 1.0 if model.sigma.is_saturated else sigma
            derivatives: dict[str, Callable[[Floats], Floats]] = {
                "tau": np.zeros_like,  # Transients act on whole histories: see `log_probabilities`.
                "trap": lambda x: (on_logit * _CAUGHT_LAST).sum(keepdims=True).ravel(),
                "beta": lambda x: (on_scale * model.scaled_by_beta(_CAUGHT_LAST)).sum() * expit(-x),
                "pi": lambda x: on.log_share[0] - on.log_share.sum() * expit(x),
                "gap": lambda x: -on_logit[..., 1].sum() * np.sign(x),
                "alpha": lambda x: on_scale[..., 1].sum() * expit(-x),
                "sigma": lambda x: model.sigma.gradient(
                    self._sigma_rows, (on_logit @ effects)[..., None] * on_sigma
                ),
            }
            on_phi = model.phi.gradient(self._phi_rows, on.log_phi * (self.lengths * expit(-logit_phi)))
            on_p = model.p.gradient(self._p_rows, on_logit)
            return np.concatenate([on_phi, on_p, *(derivatives[name](parts[name]) for name in model.parts)])

        return Rates(self.lengths * log_expit(logit_phi), log_p, log_q, log_share), carry_back
