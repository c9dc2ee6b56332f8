"""ĉ from the observed and expected counts of histories, by MARK's arithmetic."""

from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows, tally
from ucarepy.data.counts import removal_by_state
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import traits_of

_FEW = 3
UNRELIABLE_C_HAT = "Fletcher's ĉ is unreliable"


@dataclass(frozen=True)
class Dispersion:
    """Each ĉ is None where it has no degrees of freedom or overflows."""

    records: Records
    log_expected: Floats
    possible: float
    """The number of histories that could have been observed."""
    cohorts: int
    npar: float
    ratio_constraints: int
    """What is taken from ΣO/E and from the number of histories in Fletcher's correction."""
    unsampled: Bools | None = None

    @property
    def expected(self) -> Floats:
        return np.exp(self.log_expected)

    @property
    def deviance(self) -> float:
        observed = self.records.counts
        return max(0.0, 2 * float(observed @ (np.log(observed) - self.log_expected)))

    @property
    def deviance_c_hat(self) -> float | None:
        df = len(self.records) - self.cohorts - self.npar
        return self.deviance / df if df > 0 else None

    def _scaled(self) -> tuple[float, Floats, Floats]:
        """O/E and the terms of Pearson's X², divided by a factor that keeps them finite; and its log."""
        observed = self.records.counts
        log_ratio = np.log(observed) - self.log_expected
        log_scale = max(0.0, float(log_ratio.max(initial=0)) - 600)
        ratio = np.exp(log_ratio - log_scale)
        return log_scale, ratio, ratio * (observed - self.expected) ** 2 / observed

    def _pearson(self) -> float:
        log_scale, _, terms = self._scaled()
        unobserved = max(0.0, float((self.records.counts - self.expected).sum()))
        return float(terms.sum() + unobserved * np.exp(-log_scale))

    @property
    def pearson_c_hat(self) -> float | None:
        df = self.possible - self.cohorts - self.npar
        log_scale, x2 = self._scaled()[0], self._pearson()
        if df <= 0 or log_scale > 690 or np.log(max(x2 / df, 1e-300)) + log_scale > 690:
            return None
        return float(x2 / df * np.exp(log_scale))

    @property
    def fletcher_c_hat(self) -> float | None:
        df = self.possible - self.cohorts - self.npar
        log_scale, ratio, _ = self._scaled()
        correction = float(ratio.sum() - self.ratio_constraints * np.exp(-log_scale))
        if df <= 0 or correction <= 1e-9:
            return None
        return self._pearson() / correction * ((self.possible - self.ratio_constraints) / df)

    @property
    def rests_on_rare_histories(self) -> bool:
        """Whether very unlikely histories make up most of both sums, which drags Fletcher's ĉ to 1."""
        _, ratio, terms = self._scaled()
        rare = [row for row in np.argsort(ratio)[-_FEW:] if self.log_expected[row] <= np.log(0.05)]
        is_most = ratio[rare].sum() > ratio.sum() / 2 and terms[rare].sum() > self._pearson() / 2
        is_all = ratio[self.log_expected < np.log(0.001)].sum() > 0.9 * ratio.sum()
        return self.fletcher_c_hat is not None and bool(is_most or is_all)

    def warnings(self, labels: Labels) -> list[str]:
        if not self.rests_on_rare_histories:
            return []
        row = int(self._scaled()[1].argmax())
        history = labels.history(self.records, row)
        group = f" in group {labels.groups[self.records.group[row]]}" if len(labels.groups) > 1 else ""
        return [
            f"{UNRELIABLE_C_HAT}: very unlikely histories, such as {history}{group}, "
            "pull it towards 1 whatever the fit."
        ]


def open_dispersion(
    records: Records,
    log_probabilities: Floats,
    npar: float,
    unsampled: Bools | None = None,
    n_states: int = 1,
    watched: int = 0,
    is_live: bool = True,
) -> Dispersion:
    """For released cohorts. Removal counts as one more outcome of a recapture, at its observed rate by state.

    `unsampled` has each record's dots. Animals with different dots or first states are different cohorts.
    `watched` is the number of intervals in which the dead can be found, and `is_live` whether any are
    recaught.
    """
    size, traits = records.n_occasions, traits_of(records)
    example, cohort = distinct_rows([*traits.values(), records.first_state], len(records))
    log_expected = np.log(tally(cohort, records.counts, len(example)))[cohort] + log_probabilities
    since_marking = np.arange(size) - records.first[example, None]
    sampled, can_be_found = (since_marking > 0) & is_live, (since_marking >= 0) & (np.arange(size) < watched)
    if unsampled is not None:
        sampled &= ~unsampled[example]
    removal = removal_by_state(records, n_states)
    npar += int(np.count_nonzero(removal))
    for t in np.flatnonzero(removal.any(axis=(0, 2))).tolist():
        rows = records.seen[:, t] & (records.first < t)
        rate = removal[records.group[rows], t, records.codes[rows, t] - 1]
        log_expected[rows] += np.log(np.where((records.lost & (records.last == t))[rows], rate, 1 - rate))
    possible = _possible_histories(sampled, can_be_found, removal, records.group[example])
    return Dispersion(records, log_expected, possible, len(example), npar, len(example), unsampled)


def _possible_histories(sampled: Bools, can_be_found: Bools, removal: Floats, group: Ints) -> float:
    """Summed over the cohorts, which are the rows of `sampled`. The count stops short of overflowing."""
    going_on, ended = np.ones(len(sampled)), np.zeros(len(sampled))
    ways_to_end, ways_to_go_on = (removal > 0).sum(axis=2), (removal < 1).sum(axis=2)
    for t, is_sampled in enumerate(sampled.T):
        ended += going_on * is_sampled * ways_to_end[group, t]
        going_on = np.minimum(going_on * (1 + is_sampled * ways_to_go_on[group, t]), 2.0**980)
        ended += going_on * can_be_found[:, t]
    return float(going_on.sum() + ended.sum())


def closed_dispersion(
    records: Records, log_probabilities: Floats, npar: float, unsampled: Bools | None = None
) -> Dispersion:
    """For animals caught at least once, as White and Cooch (2017) define it."""
    example, kind = distinct_rows([records.group, traits_of(records)["profile"]], len(records))
    log_expected = np.log(tally(kind, records.counts, len(example)))[kind] + log_probabilities
    sampled = np.full(len(example), records.n_occasions) - (
        0 if unsampled is None else unsampled[example].sum(axis=1)
    )
    return Dispersion(
        records, log_expected, float((2.0**sampled - 1).sum()), len(example), npar, 0, unsampled
    )
