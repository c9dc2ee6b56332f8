"""The size of the population on each occasion, from a CJS model: N = Σ 1/p over the animals caught.

Under a hidden effect, 1/p is its mean given the animal's history. A new animal counts as 1 - τ of a resident,
and has the p of one marked on the occasion before, had that not been caught for a long time.

Source: Horvitz and Thompson's estimator; see docs/abundance.md.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import expit

from ucarepy.arrays import Floats, distinct_rows, tally
from ucarepy.data.records import Records, stack
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.design.design_data import gap_class, traits_of
from ucarepy.models.segments.likelihood import OpenLikelihood


class Census:
    """`records` has every animal, even those first caught on the last occasion. Results go by group, after
    all the groups together, and by occasion.
    """

    def __init__(self, model: CJSModel, records: Records) -> None:
        records = model.merging(records)
        self._model, self._likelihood = model, OpenLikelihood(records.take(records.released), model)
        records = stack([self._likelihood.records, records.take(~records.released)], records.n_groups)
        self._records, (row, before) = records, np.nonzero(records.seen[:, 1:])
        is_first = records.first[row] > before
        places = {
            name: values[row] * (name == "group" or model.reads(name))
            for name, values in traits_of(records).items()
        }
        places["cohort"] = np.minimum(places["cohort"], before)
        earlier = np.where(np.diff(row, prepend=-1) == 0, np.roll(before, 1), -1)
        places |= {
            "interval": before,
            "caught": np.where(is_first, 0, gap_class(before - earlier, max(model.gaps, 2))),
            "new": is_first * records.is_new[row] * 1,
        }
        kept, cell = distinct_rows(list(places.values()), len(row))
        self._counts = csr_matrix(
            (records.counts[row], (cell, row)), (len(kept), len(records)), dtype=np.float64
        )
        places = {name: values[kept] for name, values in places.items()}
        self._is_new, self._caught = places.pop("new"), places["caught"][:, None]
        self._place = places["group"] * records.n_occasions + places["interval"] + 1
        classes = (0, 1) if model.p.varies_with("mixture") else (0,)
        self._p = np.stack(
            [model.p.matrix_at(places | {"mixture": 0 * kept + each}) for each in classes], axis=1
        )
        self._fixed_p = np.stack(
            [model.p.offset_at(places | {"mixture": 0 * kept + each}) for each in classes], axis=1
        )
        marking = np.minimum(places["interval"] + 1, records.n_occasions - 2)
        at_marking = {"tau": places | {"cohort": marking, "interval": marking}, "sigma": places}
        self._parts = {
            name: each.matrix_at(at_marking[name]) if each.formula else np.ones((len(kept), 1))
            for name, each in model.parts.items()
            if name in at_marking
        }
        self._fixed_tau = model.tau.offset_at(at_marking["tau"])

    def _cells(self, parameters: Floats, rare: float) -> tuple[Floats, Floats, Floats]:
        """For each kind of capture and class: the animals, their p, and the share of residents."""
        model, parts = self._model, self._model.split(parameters)
        effects, log_share = model.classes(parts)
        prior = np.exp(log_share)
        posterior = np.tile(prior, (len(self._records), 1))
        if len(prior) > 1:
            released = self._likelihood.posterior(parameters)
            posterior[: len(released)] = released
        logit, log_scale = model.capture(
            self._p @ parts["p"] + self._fixed_p, self._caught, np.array([0, 1]), parts
        )
        if "sigma" in parts:
            logit = logit + model.sigmas(self._parts["sigma"] @ parts["sigma"])[:, None] * effects
        stays = (
            1 - self._is_new * expit(self._parts["tau"] @ parts["tau"] + self._fixed_tau)
            if "tau" in parts
            else np.ones(len(logit))
        )
        animals, p = self._counts @ posterior, expit(np.maximum(logit, -100)) * np.exp(log_scale)
        mean = (p @ prior if p.shape[1] > 1 else p[:, 0])[:, None]
        return animals, np.where(p < rare * mean, mean, p), stays[:, None]

    def _summed(self, by_class: Floats) -> Floats:
        groups, occasions = self._records.n_groups, self._records.n_occasions
        sums = tally(self._place, by_class.sum(axis=1), groups * occasions).reshape(groups, occasions)
        return np.vstack([sums.sum(axis=0), sums])

    def sizes(self, parameters: Floats, rare: float = 0.0) -> Floats:
        """A class whose p is under the share `rare` of the mean is counted as if it had the mean."""
        animals, p, stays = self._cells(parameters, rare)
        return self._summed(animals * stays / p)

    def sampling_variances(self, parameters: Floats, rare: float = 0.0) -> Floats:
        """From the chance in who was caught, and in which of the new animals are residents."""
        animals, p, stays = self._cells(parameters, rare)
        return self._summed(animals * (stays**2 * (1 - p) / p**2 + stays * (1 - stays) / p))

    def residents_caught(self, parameters: Floats) -> Floats:
        animals, _, stays = self._cells(parameters, 0.0)
        return self._summed(animals * stays)
