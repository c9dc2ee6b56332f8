"""The likelihood of POPAN, as MARK has it. Of a group's N animals, n are caught, and u of them first at t:

    ln L = Σ ln[ψ·p at the first capture × the rest of the history, as in CJS]
           + (N - n)·ln(1 - p*) + ln N! - ln (N - n)! - Σ ln u!

p* = Σψ·p is the chance of ever being caught.
"""

from typing import Self

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import digamma, expit, gammaln

from ucarepy.arrays import Array, Floats, spread, tally
from ucarepy.data.records import Records
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.popan.model import POPANModel, Rates

_EVENTS = 5
"""Being first caught, caught, missed, surviving, and never being seen again."""


class POPANLikelihood(Likelihood):
    model: POPANModel

    def __init__(self, records: Records, model: POPANModel) -> None:
        self.records, self.model, self.caught = records, model, records.by_group()
        row, since_first = spread(records.last - records.first + 1)
        t = records.first[row] + since_first
        seen, is_last = records.seen[row, t], t == records.last[row]
        at, event = np.nonzero(
            np.column_stack([since_first == 0, seen, ~seen, ~is_last, is_last & ~records.lost[row]])
        )
        self._shape = (model.groups, records.n_occasions, _EVENTS)
        entry = np.ravel_multi_index((records.group[row[at]], t[at], event), self._shape)
        self._uses = csr_matrix((np.ones(len(at)), (row[at], entry)), (len(records), np.prod(self._shape)))
        self._totals = self._summed(records.counts)

    def among(self, records: Records) -> Self:
        """Its parameters stand for the same N."""
        other = super().among(records)
        other.caught = self.caught
        return other

    @property
    def sample_size(self) -> int:
        """Captures less losses, the last occasion's too."""
        return int(self.records.by_group(self.records.captures - self.records.lost).sum())

    def _summed(self, weights: Array) -> Floats:
        return np.asarray(self._uses.T @ weights).reshape(self._shape)

    def unseen(self, parameters: Floats) -> Floats:
        return np.exp(parameters[self.model.places["unseen"]])

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        rates, unseen = self.model.rates(parameters), self.unseen(parameters)
        chances, never = _chances(rates), np.maximum(1 - rates.ever_caught, 1e-16)
        size = self.caught + unseen
        value = (self._totals * np.log(chances)).sum() - gammaln(self._totals[..., 0] + 1).sum()
        value += (unseen * np.log(never) + gammaln(size + 1) - gammaln(unseen + 1)).sum()
        on_unseen = np.log(never) + digamma(size + 1) - digamma(unseen + 1)
        return -float(value), -self._carry_back(
            parameters, rates, self._totals / chances, -unseen / never, on_unseen
        )

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        """Times N/n, so that N is identified too: the share of those caught that should have each."""
        rates, group = self.model.rates(parameters), self.records.group
        chances, size = _chances(rates), self.caught + self.unseen(parameters)

        def gradient(weights: Floats) -> Floats:
            on_unseen = tally(group, weights, len(size)) / size
            return self._carry_back(parameters, rates, self._summed(weights) / chances, 0 * size, on_unseen)

        return self._uses @ np.log(chances).ravel() + np.log(size[group] / self.caught[group]), gradient

    def log_given_caught(self, parameters: Floats) -> Floats:
        rates = self.model.rates(parameters)
        return np.asarray(
            self._uses @ np.log(_chances(rates)).ravel() - np.log(rates.ever_caught)[self.records.group]
        )

    def _carry_back(
        self, parameters: Floats, rates: Rates, on_chances: Floats, on_ever: Floats, on_unseen: Floats
    ) -> Floats:
        """From gradients in the chances of the events, in p* and in N, to those in the parameters."""
        model, (phi, p, b, psi, chi), q = self.model, rates, 1 - rates.p
        on_psi, on_p, on_q, on_phi, on_chi = np.moveaxis(on_chances, 2, 0)
        on_psi, on_p = on_psi + on_ever[:, None] * p, on_p - on_q + on_ever[:, None] * psi
        for t in range(phi.shape[1]):
            on_chi[:, t + 1] += on_chi[:, t] * phi[:, t] * q[:, t + 1]
        for t in reversed(range(phi.shape[1])):
            on_psi[:, t] += on_psi[:, t + 1] * q[:, t] * phi[:, t]
        on_phi = on_phi[:, :-1] + on_chi[:, :-1] * ((q * chi)[:, 1:] - 1) + on_psi[:, 1:] * (psi * q)[:, :-1]
        on_p[:, 1:] -= on_chi[:, :-1] * phi * chi[:, 1:]
        on_p[:, :-1] -= on_psi[:, 1:] * psi[:, :-1] * phi
        on_logits = {
            "phi": on_phi * phi * model.intervals * expit(-model.logits("phi", parameters)),
            "p": on_p * p * q,
            "pent": (b * (on_psi - (model.free_shares(parameters) * on_psi).sum(axis=1, keepdims=True)))[
                :, 1:
            ],
        }
        slopes = [model.predictors[name].gradient(model.rows[name], on) for name, on in on_logits.items()]
        return np.concatenate([*slopes, on_unseen * self.unseen(parameters)])


def _chances(rates: Rates) -> Floats:
    survives = np.column_stack([rates.phi, np.ones(len(rates.phi))])
    chances: Floats = np.stack([rates.unmarked, rates.p, 1 - rates.p, survives, rates.never_again], axis=2)
    return chances.clip(1e-300)
