"""From a multistate model's parameters to its rates and the probabilities of histories, and back again.

Under a random effect on capture, a history's probability is the weighted sum over the nodes.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from ucarepy.arrays import Array, Floats, Ints, distinct_rows
from ucarepy.data.records import Records
from ucarepy.models.cjs.paths import allow_leaving
from ucarepy.models.core.design.design_data import traits_of
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.core.quadrature import normal_nodes
from ucarepy.models.multistate.forward import Chances, ForwardPass
from ucarepy.models.multistate.model import MEMORY, MultistateModel


class Rates(NamedTuple):
    """Each starts with the context: the kind of animal, the interval, capture last time and the node."""

    phi: Floats
    """By state."""
    psi: Floats
    """By state before, state and next state."""
    p: Floats
    """By state and next state."""


class MultistateLikelihood(Likelihood):
    model: MultistateModel

    def __init__(self, records: Records, model: MultistateModel) -> None:
        self.records, self.model = records, model
        rates, size = [model.phi, model.p, model.psi], records.n_occasions - 1
        rates += [model.sigma] if model.heterogeneity else []
        dots = [] if model.unsampled is None else [traits_of(records)["profile"]]
        example, kind_of_record = distinct_rows(
            [*(each.layout.kinds.of(records) for each in rates), *dots], len(records)
        )
        memories = 2 if model.trap or any(each.varies_with("caught") for each in rates) else 1
        shape = (len(example), size, memories)
        kind, interval, caught = np.indices(shape).reshape(3, -1)
        sampled = np.ones(len(kind), dtype=bool)
        if model.unsampled is not None:
            sampled = ~model.unsampled[dots[0][example][kind], interval + 1]
        # Kinds of animal with the same rates in an interval, such as all the old, share a context.
        rows = [self._rows(each, example, shape) for each in rates]
        columns = [column for each in rows for column in each.reshape(len(kind), -1).T]
        kept, context = distinct_rows([interval, caught, sampled, *columns], len(kind))

        effects, log_share = normal_nodes(model.nodes if model.heterogeneity else 1)
        self.shares, nodes = np.exp(log_share), np.arange(len(effects))
        self.kind = (nodes[:, None] * len(example) + kind_of_record).ravel()
        """Of each of the `copies`."""
        self._context = (nodes[:, None] * len(kept) + context).reshape(-1, size, memories)
        self._effects = effects[:, None, None, None]

        self._phi_rows, self._p_rows, self._psi_rows, *of_sigma = (each[kept] for each in rows)
        self._sigma_rows = of_sigma[0].reshape(-1, 1, 1) if of_sigma else np.zeros(0, dtype=np.int64)
        self._lengths, self._caught = model.intervals[interval[kept], None], caught[kept, None, None]
        self._sampled = sampled[kept, None, None] & model.is_observable
        self._tau_rows = model.tau.at_marking(records) if model.transients else np.zeros(0, dtype=np.int64)

    @cached_property
    def copies(self) -> Records:
        """The records, once for each node."""
        return self.records.take(np.tile(np.arange(len(self.records)), len(self.shares)))

    @cached_property
    def _pass(self) -> ForwardPass:
        return ForwardPass(self.records, self.kind[: len(self.records)], self._context, self.model.n_states)

    def by_copy(self, per_animal: Array | float) -> Floats:
        """A value of each record's animals, summed over them and shared among its copies."""
        return np.outer(self.shares, self.records.counts * per_animal).ravel()

    def _rows(self, predictor: Predictor, example: Ints, shape: tuple[int, ...]) -> Ints:
        """By kind, interval and capture last time together; then by states."""
        rows = predictor.row_at[predictor.layout.kinds.of(self.records)[example], :, :, 0]
        return np.broadcast_to(rows, (*shape, *rows.shape[3:])).reshape(-1, *rows.shape[3:])

    def context(self, kind: Ints, t: int, caught: Ints) -> Ints:
        return np.asarray(self._context[kind, t, caught * (self._context.shape[2] - 1)])

    def _logits(self, parts: dict[str, Floats]) -> tuple[Floats, Floats]:
        """Of φ and of p."""
        model = self.model
        logit_p = model.p.logits(parts["p"])[self._p_rows] + parts.get("trap", 0.0) * self._caught
        if model.heterogeneity:
            logit_p = logit_p + self._sigmas(parts) * self._effects
        return model.phi.logits(parts["phi"])[self._phi_rows], logit_p

    def _sigmas(self, parts: dict[str, Floats]) -> Floats:
        return self.model.sigmas(self.model.sigma.logits(parts["sigma"]))[self._sigma_rows]

    def _rates(self, parameters: Floats) -> Rates:
        """Only p differs among the nodes, which are its first axis."""
        model, parts, a = self.model, self.model.split(parameters), self.model.n_states
        logit_phi, logit_p = self._logits(parts)
        p = expit(np.clip(logit_p, -200, 35)) * self._sampled
        return Rates(
            np.exp(self._lengths * log_expit(logit_phi)) * model.moves.any(axis=1),
            model.moving(model.psi.logits(parts["psi"])[self._psi_rows], parts),
            np.broadcast_to(p, (len(self.shares), len(logit_phi), a, a)),
        )

    def rates(self, parameters: Floats) -> Rates:
        phi, psi, p = self._rates(parameters)
        return Rates(np.concatenate([phi] * len(p)), np.concatenate([psi] * len(p)), np.concatenate(p))

    def stays(self, parameters: Floats) -> Floats:
        """For each record, the chance of not being a transient."""
        if not self.model.transients:
            return np.ones(len(self.records))
        logits = self.model.tau.logits(parameters[self.model.places["tau"]])[self._tau_rows]
        return np.where(self.records.is_new, expit(-logits), 1.0)

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        records, model, rates = self.records, self.model, self._rates(parameters)
        moves_on = rates.phi[:, None, :, None] * rates.psi
        tables = (np.moveaxis(moves_on, 0, -1), (1 - rates.phi).T, rates.p.transpose(2, 3, 0, 1))
        by_node, on_chances = self._pass.log_probabilities(Chances(*map(np.ascontiguousarray, tables)))
        by_node += np.log(self.shares)[:, None]
        log_p, stays = np.logaddexp.reduce(by_node), self.stays(parameters)
        posterior = np.exp(by_node - log_p)
        log_p, on_resident, on_stays = (
            allow_leaving(log_p, records.last > records.first, stays)
            if model.transients
            else (log_p, np.ones(len(records)), np.zeros(len(records)))
        )

        def gradient(weights: Floats) -> Floats:
            on = on_chances(weights * on_resident * posterior)
            on_log_move, on_p = np.moveaxis(on.moves_on, -1, 0) * moves_on, on.p.transpose(2, 3, 0, 1)
            slopes = self._carry_back(parameters, rates, on_log_move, on.dies.T, on_p)
            if model.transients:
                slopes["tau"] = model.tau.gradient(self._tau_rows, -weights * on_stays * (1 - stays))
            return np.concatenate([slopes[name] for name in model.places])

        return log_p, gradient

    def _carry_back(
        self, parameters: Floats, rates: Rates, on_log_move: Floats, on_dying: Floats, on_p: Floats
    ) -> dict[str, Floats]:
        """From gradients in ln(φψ), 1 - φ and p to those in the parameters."""
        model, parts = self.model, self.model.split(parameters)
        logit_phi = self._logits(parts)[0]
        on_log_phi = on_log_move.sum(axis=(1, 3)) - on_dying * rates.phi
        on_logit_psi = on_log_move - rates.psi * on_log_move.sum(axis=3, keepdims=True)
        on_logit_p = on_p * rates.p * (1 - rates.p)
        slopes = {
            "phi": model.phi.gradient(self._phi_rows, on_log_phi * self._lengths * expit(-logit_phi)),
            "p": model.p.gradient(self._p_rows, on_logit_p.sum(axis=0)),
            "psi": model.psi.gradient(
                self._psi_rows, on_logit_psi.sum(axis=1) * (1 - np.eye(model.n_states))
            ),
            "trap": np.array([(on_logit_p * self._caught).sum()]),
        }
        if model.heterogeneity:
            on_sigma = (on_logit_p * self._effects).sum(axis=0) * (
                1.0 if model.sigma.is_saturated else self._sigmas(parts)
            )
            slopes["sigma"] = model.sigma.gradient(self._sigma_rows, on_sigma)
        return slopes | {
            name: np.array([(on_logit_psi * model.remembered[name]).sum()]) for name in MEMORY if model.memory
        }
