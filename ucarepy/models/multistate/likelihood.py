"""The probability of a multistate history, by a forward pass that sums over the states not seen.

From its first capture, an animal's chance is spread over death and its possible states, which under memory
are pairs: the state before, and the state now. Each interval moves it on, and keeps what agrees with the
history. The gradient comes from the same pass run backwards. Under a random effect on capture, each history
has a copy for each node, and its probability is their weighted sum.
"""

from dataclasses import dataclass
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
from ucarepy.models.multistate.model import MEMORY, MultistateModel

_TINY = 1e-300


class Rates(NamedTuple):
    """Each starts with the context: the kind of animal, the interval, capture last time and the node."""

    phi: Floats
    """By state."""
    psi: Floats
    """By state before, state and next state."""
    p: Floats
    """By state and next state."""


@dataclass(frozen=True)
class _Interval:
    """The histories that pass through one interval."""

    rows: Ints
    context: Ints
    starts: Ints
    """Where the rows of each context start."""
    missed: Floats
    sign: Floats
    """The chance of what was seen, in each state reached, is `missed` + `sign` × p."""

    def add(self, by_context: Floats, by_row: Floats) -> None:
        if len(self.rows):
            by_context[self.context[self.starts]] += np.moveaxis(
                np.add.reduceat(by_row, self.starts, axis=-1), -1, 0
            )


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
        self.copies = records.take(np.tile(np.arange(len(records)), len(nodes)))
        """The records, once for each node."""
        self.kind = (nodes[:, None] * len(example) + kind_of_record).ravel()
        """Of each copy."""
        self._context = (nodes[:, None] * len(kept) + context).reshape(-1, size, memories)
        self._effects, kept = np.repeat(effects, len(kept))[:, None, None], np.tile(kept, len(nodes))

        self._phi_rows, self._p_rows, self._psi_rows, *of_sigma = (each[kept] for each in rows)
        self._sigma_rows = of_sigma[0].reshape(-1, 1, 1) if of_sigma else np.zeros(0, dtype=np.int64)
        self._lengths, self._caught = model.intervals[interval[kept], None], caught[kept, None, None]
        self._sampled = sampled[kept, None, None] & model.is_observable
        self._tau_rows = model.tau.at_marking(records) if model.transients else np.zeros(0, dtype=np.int64)

    @cached_property
    def _intervals(self) -> list[_Interval]:
        return [self._interval(t) for t in range(int(self.records.first.min()), self.records.n_occasions - 1)]

    def by_copy(self, per_animal: Array | float) -> Floats:
        """A value of each record's animals, summed over them and shared among its copies."""
        return np.outer(self.shares, self.records.counts * per_animal).ravel()

    def _rows(self, predictor: Predictor, example: Ints, shape: tuple[int, ...]) -> Ints:
        """By kind, interval and capture last time together; then by states."""
        rows = predictor.row_at[predictor.layout.kinds.of(self.records)[example], :, :, 0]
        return np.broadcast_to(rows, (*shape, *rows.shape[3:])).reshape(-1, *rows.shape[3:])

    def context(self, kind: Ints, t: int, caught: Ints) -> Ints:
        return np.asarray(self._context[kind, t, caught * (self._context.shape[2] - 1)])

    def _interval(self, t: int) -> _Interval:
        records = self.copies
        rows = np.flatnonzero((records.first <= t) & ~(records.lost & (records.last <= t)))
        context = self.context(self.kind[rows], t, records.seen[rows, t].astype(np.int64))
        order = np.argsort(context, kind="stable")
        rows, context, code = rows[order], context[order], records.codes[rows[order], t + 1]
        missed, reached = 1.0 * (code == 0), code == np.arange(self.model.n_states)[:, None] + 1
        return _Interval(rows, context, np.unique(context, return_index=True)[1], missed, reached - missed)

    def _logits(self, parts: dict[str, Floats]) -> tuple[Floats, Floats]:
        """Of φ and of p."""
        model = self.model
        logit_p = model.p.logits(parts["p"])[self._p_rows] + parts.get("trap", 0.0) * self._caught
        if model.heterogeneity:
            logit_p = logit_p + self._sigmas(parts) * self._effects
        return model.phi.logits(parts["phi"])[self._phi_rows], logit_p

    def _sigmas(self, parts: dict[str, Floats]) -> Floats:
        return self.model.sigmas(self.model.sigma.logits(parts["sigma"]))[self._sigma_rows]

    def rates(self, parameters: Floats) -> Rates:
        model, parts, a = self.model, self.model.split(parameters), self.model.n_states
        logit_phi, logit_p = self._logits(parts)
        return Rates(
            np.exp(self._lengths * log_expit(logit_phi)) * model.moves.any(axis=1),
            model.moving(model.psi.logits(parts["psi"])[self._psi_rows], parts),
            np.broadcast_to(expit(np.clip(logit_p, -200, 35)) * self._sampled, (len(logit_p), a, a)),
        )

    def stays(self, parameters: Floats) -> Floats:
        """For each record, the chance of not being a transient."""
        if not self.model.transients:
            return np.ones(len(self.records))
        logits = self.model.tau.logits(parameters[self.model.places["tau"]])[self._tau_rows]
        return np.where(self.records.is_new, expit(-logits), 1.0)

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        records, model, rates = self.records, self.model, self.rates(parameters)
        a, n = model.n_states, len(self.copies)
        moves_on = rates.phi[:, None, :, None] * rates.psi
        # From here the last axis is that of the histories, along which arithmetic is quickest.
        tables = [
            np.ascontiguousarray(np.moveaxis(each, 0, -1)) for each in (moves_on, 1 - rates.phi, rates.p)
        ]
        alive, dead, log_p = np.zeros((rates.psi.shape[1], a, n)), np.zeros(n), np.zeros(n)
        alive[-1, self.copies.first_state, np.arange(n)] = 1
        passes = []
        for step in self._intervals:
            (goes, dies, p), before = (
                (each.take(step.context, axis=-1) for each in tables),
                alive.take(step.rows, axis=-1),
            )
            moved, agrees = np.einsum("jsn,jstn->stn", before, goes), step.missed + step.sign * p
            after = moved * agrees
            gone = step.missed * (dead[step.rows] + np.einsum("jsn,sn->n", before, dies))
            total = np.maximum(after.sum(axis=(0, 1)) + gone, _TINY)  # Rescaled, so that nothing underflows.
            after = np.concatenate([after, np.zeros_like(after[:1])]) if model.memory else after.sum(axis=0)
            alive[..., step.rows], dead[step.rows] = after / total, gone / total
            log_p[step.rows] += np.log(total)
            passes.append((goes, dies, before, moved, agrees, total))
        by_node = log_p.reshape(len(self.shares), -1) + np.log(self.shares)[:, None]
        log_p, stays = np.logaddexp.reduce(by_node), self.stays(parameters)
        posterior = np.exp(by_node - log_p)
        log_p, on_resident, on_stays = (
            allow_leaving(log_p, records.last > records.first, stays)
            if model.transients
            else (log_p, np.ones(len(records)), np.zeros(len(records)))
        )

        def gradient(weights: Floats) -> Floats:
            on_dead = (weights * on_resident * posterior).ravel()
            on_alive = on_dead + np.zeros_like(alive)
            on_dying, on_moves_on, on_p = (np.zeros(each.shape) for each in (rates.phi, moves_on, rates.p))
            for step, (goes, dies, before, moved, agrees, total) in zip(
                self._intervals[::-1], passes[::-1], strict=True
            ):
                on_after = on_alive[:a].take(step.rows, axis=-1) / total
                on_gone, on_moved = on_dead[step.rows] * step.missed / total, on_after * agrees
                step.add(on_p, on_after * moved * step.sign)
                step.add(on_moves_on, before[:, :, None] * on_moved)
                step.add(on_dying, on_gone * before.sum(axis=0))
                on_alive[..., step.rows] = np.einsum("jstn,stn->jsn", goes, on_moved) + on_gone * dies
                on_dead[step.rows] = on_gone
            slopes = self._carry_back(parameters, rates, on_moves_on * moves_on, on_dying, on_p)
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
            "p": model.p.gradient(self._p_rows, on_logit_p),
            "psi": model.psi.gradient(
                self._psi_rows, on_logit_psi.sum(axis=1) * (1 - np.eye(model.n_states))
            ),
            "trap": np.array([(on_logit_p * self._caught).sum()]),
        }
        if model.heterogeneity:
            on_sigma = on_logit_p * self._effects * (1.0 if model.sigma.is_saturated else self._sigmas(parts))
            slopes["sigma"] = model.sigma.gradient(self._sigma_rows, on_sigma)
        return slopes | {
            name: np.array([(on_logit_psi * model.remembered[name]).sum()]) for name in MEMORY if model.memory
        }
