"""The statistics that are compared with their draws. Each large value says that the model lacks something.

    deviance         2ΣO·ln(O/E) over the observed histories, as in MARK
    freeman.tukey    Σ(√O - √E)² over the groups' m-arrays

The others are directional, and say what it lacks. They need no distribution of their own, since the draws
give it. Each has a value for all groups together and then, if there are a few, one for each.
"""

import numpy as np

from ucarepy.arrays import Array, Floats, divide, tally
from ucarepy.contingency.independence import expected_counts
from ucarepy.contingency.trend import trend
from ucarepy.data.ages import captures_by_age, returns_by_age
from ucarepy.data.counts import m_array, occasion_counts, state_m_array, state_releases
from ucarepy.data.records import Records
from ucarepy.diagnostics.closed.otis import otis_test
from ucarepy.diagnostics.specific.age_capture import age_capture_test
from ucarepy.diagnostics.specific.age_survival import age_survival_scores
from ucarepy.diagnostics.specific.heterogeneity import heterogeneity_scores
from ucarepy.diagnostics.specific.scores import Score
from ucarepy.diagnostics.specific.transience import transience_scores

TWO_SIDED = ("trap", "age.capture", "age.survival")
_MOST_GROUPS = 8
_NOT_CAUGHT_BEFORE = np.array([1.0, 0.0])


def open_statistics(records: Records, expected: Floats) -> dict[str, Floats]:
    """`expected` is the m-array. The sign of `trap` is that of 2.CT."""
    return {
        "freeman.tukey": _given_releases(m_array(records), expected, _expected_releases(records, expected))
    } | _directional(records)


def multistate_statistics(records: Records, expected: Floats, releases: Floats) -> dict[str, Floats]:
    """With the m-array and the releases by occasion and state. Only `memory` tells the states apart."""
    n_states = releases.shape[1] // records.n_occasions
    distance = _given_releases(state_m_array(records, n_states), expected, releases)
    return {"freeman.tukey": distance, "memory": _z(*_going_back(records, n_states))} | _directional(records)


def _going_back(records: Records, n_states: int) -> tuple[Floats, Floats]:
    """The animals next seen where they were last, less those expected, in WBWA's tables summed over time."""
    tables = np.zeros((records.n_groups, n_states, n_states, n_states))
    for g, group in enumerate(records.batches()):
        for _, releases in state_releases(group, n_states):
            tables[g] += releases[:, 1:, :-1].reshape(n_states, n_states, -1, n_states).sum(axis=2)
    observed, expected = (np.einsum("gsii->g", each) for each in (tables, expected_counts(tables)))
    return observed - expected, expected


def _directional(records: Records) -> dict[str, Floats]:
    captures, returns, groups = captures_by_age(records), returns_by_age(records), records.n_groups
    age = age_capture_test(captures, [""] * groups, [True] * groups)
    by_group = age.by_group if 1 < groups <= _MOST_GROUPS else []
    return {
        "age.capture": np.array([row.z or 0.0 for row in (age.overall, *by_group)]),
        "heterogeneity": _z_of(heterogeneity_scores(records)),
        "trap": _z(*trend(captures.sum(axis=3), _NOT_CAUGHT_BEFORE)),
        "age.survival": _z_of(age_survival_scores(returns)),
        "transience": _z_of(transience_scores(returns)),
    }


def closed_statistics(records: Records, expected: Floats) -> dict[str, Floats]:
    """`expected` is the m-array, with the first captures on its diagonal."""
    size, due = records.n_occasions, expected.sum(axis=1)
    observed = m_array(records)[:, :, :-1] + records.by_occasion(records.first)[:, :, None] * np.eye(size)
    return {
        "freeman.tukey": _freeman_tukey(observed, expected),
        "time": _freeman_tukey(observed.sum(axis=1), due),
        "closure": np.array([-(otis_test(records).z or 0.0)]),
        "heterogeneity": _z(*_lasting_differences(records)),
        "trap": _z(*trend(_new_and_marked(records), _NOT_CAUGHT_BEFORE)),
    }


def _freeman_tukey(observed: Array, expected: Floats) -> Floats:
    return np.array([((np.sqrt(observed) - np.sqrt(np.maximum(expected, 0))) ** 2).sum()])


def _expected_releases(records: Records, expected: Floats) -> Floats:
    counts = occasion_counts(records)
    return np.asarray(counts.new + expected.sum(axis=1) * (1 - counts.removal))


def _given_releases(observed: Array, expected: Floats, releases: Floats) -> Floats:
    """Each row is scaled to its real number of releases, so that one chance surplus is not counted many
    times.
    """
    rows = np.concatenate([expected, (releases - expected.sum(axis=2))[..., None]], axis=2)
    return _freeman_tukey(observed, rows * divide(observed.sum(axis=2), releases)[..., None])


def _new_and_marked(records: Records) -> Floats:
    """By group, occasion, whether caught before, and whether caught now."""
    tables = np.zeros((records.n_groups, records.n_occasions, 2, 2))
    for t in range(1, records.n_occasions):
        cell = records.group * 4 + (records.first < t) * 2 + records.seen[:, t]
        present = records.counts * ~(records.lost & (records.last < t))
        tables[:, t] = tally(cell, present, 4 * records.n_groups).reshape(-1, 2, 2)
    return tables


def _lasting_differences(records: Records) -> tuple[Floats, Floats]:
    """As `heterogeneity.specific`, but over every occasion after marking, which no behavioural response
    trips.
    """
    excess, u, v = np.zeros(len(records)), np.zeros(records.n_groups), np.zeros(records.n_groups)
    for t in range(1, records.n_occasions):
        marked = (records.first < t) & ~(records.lost & (records.last < t))
        p = divide(records.by_group(marked & records.seen[:, t]), records.by_group(marked))[records.group]
        surprise = marked * (records.seen[:, t] - p)
        u += records.by_group(excess * surprise)
        v += records.by_group(marked * excess**2 * p * (1 - p))
        excess += surprise
    return u, v


def _z_of(scores: list[Score]) -> Floats:
    return _z(np.array([score.value for score in scores]), np.array([score.variance for score in scores]))


def _z(u: Floats, v: Floats) -> Floats:
    by_group = slice(None) if 1 < len(u) <= _MOST_GROUPS else slice(0)
    return divide(np.append(u.sum(), u[by_group]), np.sqrt(np.append(v.sum(), v[by_group]).round(9)))
