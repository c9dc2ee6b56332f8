"""The statistics that are compared with their draws. Each large value says that the model lacks something.

    deviance         2ΣO·ln(O/E) over the observed histories, as in MARK
    freeman.tukey    Σ(√O - √E)² over the groups' m-arrays

The others are directional, and say what it lacks. They need no distribution of their own, since the draws
give it. Each has a value for all groups together and then, if there are a few, one for each.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Bools, Floats, divide, tally
from ucarepy.contingency.independence import expected_counts
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.counts import state_releases
from ucarepy.data.deaths import deaths_by_age
from ucarepy.data.records import Records
from ucarepy.diagnostics.closed.otis import otis_test
from ucarepy.diagnostics.specific.age_capture import age_capture_test
from ucarepy.diagnostics.specific.age_survival import age_survival_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_scores
from ucarepy.diagnostics.specific.scores import Score
from ucarepy.diagnostics.specific.transience import transience_scores

_MOST_GROUPS = 8
_NOT_CAUGHT_BEFORE = np.array([1.0, 0.0])


@dataclass(frozen=True)
class Tallies:
    """One data set, with its m-array and what the model fitted to it expects of that."""

    records: Records
    n_states: int
    observed: Array
    expected: Floats

    @cached_property
    def captures(self) -> Floats:
        return captures_by_age(self.records)

    @cached_property
    def returns(self) -> Floats:
        return returns_by_age(self.records)

    @cached_property
    def deaths(self) -> Floats:
        return deaths_by_age(self.records)


Statistic = Callable[[Tallies], Floats]


def freeman_tukey(data: Tallies) -> Floats:
    return _freeman_tukey(data.observed, data.expected)


def going_back(data: Tallies) -> Floats:
    """The animals next seen where they were last, less those expected, in WBWA's tables summed over time."""
    records, n_states = data.records, data.n_states
    tables = np.zeros((records.n_groups, n_states, n_states, n_states))
    for g, group in enumerate(records.batches()):
        for _, releases in state_releases(group, n_states):
            tables[g] += releases[:, 1:, :-1].reshape(n_states, n_states, -1, n_states).sum(axis=2)
    observed, expected = (np.einsum("gsii->g", each) for each in (tables, expected_counts(tables)))
    return _z(observed - expected, expected)


def age_in_capture(data: Tallies) -> Floats:
    groups = data.records.n_groups
    test = age_capture_test(data.captures, [""] * groups, [True] * groups)
    by_group = test.by_group if 1 < groups <= _MOST_GROUPS else []
    return np.array([row.z or 0.0 for row in (test.overall, *by_group)])


def unequal_catchability(data: Tallies) -> Floats:
    return z_of(heterogeneity_scores(data.records))


def response_to_last_capture(data: Tallies) -> Floats:
    """Its sign is that of 2.CT."""
    return _z(*trend(data.captures.sum(axis=3), _NOT_CAUGHT_BEFORE))


def age_in_survival(data: Tallies) -> Floats:
    return z_of(age_survival_scores(data.returns))


def loss_of_new_animals(data: Tallies) -> Floats:
    return z_of(transience_scores(data.returns))


def direct_recoveries(data: Tallies) -> Floats:
    return _z(*trend(data.deaths, 1.0 * (np.arange(data.deaths.shape[2]) == 0)))


def age_at_recovery(data: Tallies) -> Floats:
    """Positive if older animals are found sooner."""
    return _z(*trend(data.deaths[:, :, 1:], np.arange(data.deaths.shape[2] - 1.0)))


def catch_by_occasion(data: Tallies) -> Floats:
    return _freeman_tukey(data.observed.sum(axis=1), data.expected.sum(axis=1))


def short_spans(data: Tallies) -> Floats:
    return np.array([-(otis_test(data.records).z or 0.0)])


def response_to_first_capture(data: Tallies) -> Floats:
    return _z(*trend(_new_and_marked(data.records), _NOT_CAUGHT_BEFORE))


def _freeman_tukey(observed: Array, expected: Floats) -> Floats:
    return np.array([((np.sqrt(observed) - np.sqrt(np.maximum(expected, 0))) ** 2).sum()])


def _new_and_marked(records: Records) -> Floats:
    """By group, occasion, whether caught before, and whether caught now."""
    tables = np.zeros((records.n_groups, records.n_occasions, 2, 2))
    for t in range(1, records.n_occasions):
        cell = records.group * 4 + (records.first < t) * 2 + records.seen[:, t]
        present = records.counts * ~(records.lost & (records.last < t))
        tables[:, t] = tally(cell, present, 4 * records.n_groups).reshape(-1, 2, 2)
    return tables


def lasting_differences(data: Tallies) -> Floats:
    """As `heterogeneity.specific`, but over every occasion after marking, which no behavioural response
    trips.
    """
    return _lasting(data.records, data.records.seen[:, None])


def differences_within_periods(data: Tallies) -> Floats:
    """The same over the visits after each period's first capture, when an animal is known to be present."""
    assert data.records.visits is not None
    return _lasting(data.records, data.records.visits)


def _lasting(records: Records, seen: Bools) -> Floats:
    """`seen` goes by record, closed period and occasion."""
    excess, u, v = np.zeros(len(records)), np.zeros(records.n_groups), np.zeros(records.n_groups)
    so_far = seen.cumsum(axis=2)
    is_removed = records.lost[:, None] & (seen.reshape(len(seen), -1)[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)
    at_risk = (so_far > seen).reshape(len(seen), -1) & ~is_removed
    for marked, caught in zip(at_risk.T, seen.reshape(len(seen), -1).T, strict=True):
        p = divide(records.by_group(marked & caught), records.by_group(marked))[records.group]
        surprise = marked * (caught - p)
        u += records.by_group(excess * surprise)
        v += records.by_group(marked * excess**2 * p * (1 - p))
        excess += surprise
    return _z(u, v)


def response_within_periods(data: Tallies) -> Floats:
    """Trap-happiness moves an animal's captures to the end of a period, whatever their number and its p.

    Its sign is that of 2.CT.
    """
    records, visits = data.records, data.records.visits
    assert visits is not None
    size = visits.shape[2] - visits.max(axis=0)[:, ::-1].argmax(axis=1)
    count = visits.sum(axis=2)
    earliness = count * (size - 1) / 2 - visits @ np.arange(visits.shape[2])
    variance = count * (size - count) * (size + 1) / 12
    is_whole = ~(records.lost[:, None] & (np.arange(records.n_occasions) == records.last[:, None]))
    return _z(*(records.by_group((each * is_whole).sum(axis=1)) for each in (earliness, variance)))


def periods_skipped(data: Tallies) -> Floats:
    """The animals next caught after a gap of a period or more, less those expected."""
    observed, expected = (
        np.triu(each[:, :, :-1], 2).sum(axis=(1, 2)) for each in (data.observed, data.expected)
    )
    return _z(observed - expected, expected)


def z_of(scores: list[Score]) -> Floats:
    return _z(np.array([score.value for score in scores]), np.array([score.variance for score in scores]))


def _z(u: Floats, v: Floats) -> Floats:
    by_group = slice(None) if 1 < len(u) <= _MOST_GROUPS else slice(0)
    return divide(np.append(u.sum(), u[by_group]), np.sqrt(np.append(v.sum(), v[by_group]).round(9)))
