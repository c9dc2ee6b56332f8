"""Draws from a POPAN model, and its expected counts, given the number of animals caught in each group."""

import numpy as np

from ucarepy.arrays import Array, Floats, Ints, divide
from ucarepy.data.counts import m_array
from ucarepy.data.records import Records
from ucarepy.models.core.dispersion import Dispersion, closed_dispersion
from ucarepy.models.core.family import Checks, Fit
from ucarepy.models.core.study import Study
from ucarepy.models.popan.likelihood import POPANLikelihood
from ucarepy.models.popan.model import POPANModel


class POPANChecks(Checks[POPANLikelihood]):
    def unfitted_occasions(self, study: Study, fit: Fit) -> list[int]:
        assert isinstance(fit.model, POPANModel)
        is_due = fit.model.rates(fit.point).p.max(axis=0) > 0.01
        return np.flatnonzero(~fit.records.seen.any(axis=0) & is_due).tolist()

    def cohorts(self, records: Records) -> list[Ints]:
        return [records.group]

    def draw(
        self, likelihood: POPANLikelihood, parameters: Floats, animals: Ints, rng: np.random.Generator
    ) -> Records:
        """Animals are removed at the rates observed on each occasion."""
        records, rates = likelihood.records, likelihood.model.rates(parameters)
        group, n = records.group[animals], len(animals)
        removal = divide(records.by_occasion(records.last, records.lost), records.caught())
        so_far = (rates.unmarked * rates.p).cumsum(axis=1)[group]
        first = (rng.random((n, 1)) * so_far[:, -1:] >= so_far).sum(axis=1)
        codes, (alive, lost) = (
            np.zeros((n, records.n_occasions), dtype=np.uint8),
            np.zeros((2, n), dtype=bool),
        )
        for t in range(records.n_occasions):
            alive &= rng.random(n) < rates.phi[group, t - 1]
            codes[:, t] = (first == t) | (alive & (rng.random(n) < rates.p[group, t]))
            lost |= (codes[:, t] > 0) & (rng.random(n) < removal[group, t])
            alive = (alive | (first == t)) & ~lost
        return Records(codes, np.ones(n, dtype=np.int64), lost, group, records.n_groups)

    def expected(self, likelihood: POPANLikelihood, parameters: Floats) -> tuple[Array, Floats]:
        """Given the releases. The first captures are on the diagonal."""
        records, rates = likelihood.records, likelihood.model.rates(parameters)
        observed, t = m_array(records).astype(np.float64), np.arange(records.n_occasions)
        expected, waiting = np.zeros_like(observed), observed.sum(axis=2)
        expected[:, :, -1] = waiting * rates.never_again
        for j in t[1:].tolist():
            waiting[:, :j] *= rates.phi[:, j - 1, None]
            expected[:, :j, j] = waiting[:, :j] * rates.p[:, j, None]
            waiting[:, :j] -= expected[:, :j, j]
        observed[:, t, t] = records.by_occasion(records.first)
        expected[:, t, t] = (likelihood.caught / rates.ever_caught)[:, None] * rates.unmarked * rates.p
        return observed, expected

    def dispersion(self, likelihood: POPANLikelihood, parameters: Floats, npar: float) -> Dispersion | None:
        """Given the numbers caught, which take the place of each group's N."""
        records = likelihood.records
        if records.lost.any():
            return None
        return closed_dispersion(records, likelihood.log_given_caught(parameters), npar - records.n_groups)
