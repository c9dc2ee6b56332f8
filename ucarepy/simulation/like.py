"""Designs like a real study."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from ucarepy.arrays import Bools, Floats
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import Histories, labels_of, records_of, require_live
from ucarepy.data.periods import visits_of, with_visits, with_visits_in_records
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.cjs.model import CJSModel
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.predictor import free_rates
from ucarepy.models.core.objective import Prior
from ucarepy.models.core.optimise import climb
from ucarepy.simulation.design import Design


def designs_like(histories: Histories, base: Design | None = None) -> list[Design]:
    """A design for each group, with its occasions, cohorts, states of marking and rate of loss.

    The rates are those of `base`, or else the group's own under φ(.)p(t), which makes the model true. With
    several states that model is φ(state)p(state + t)ψ(move).
    """
    require_live(histories, "power --like")
    histories = with_visits(histories)
    designs, intervals = [], np.array(labels_of(histories).timing.intervals)
    states = None
    if len(histories.states) > 1:
        from ucarepy.simulation.like_states import StatesLike  # Imports scipy.sparse.

        states = StatesLike(histories)
    periods = with_visits_in_records(histories) if visits_of(histories) else histories
    for group in filter(len, records_of(periods).batches()):
        counts = occasion_counts(group)
        cohorts = tuple((counts.new - counts.new_lost)[0].astype(np.int64).tolist())
        if not any(cohorts):
            continue
        if states:
            rates = states.design(group, base)
        else:
            rates = base or (_fitted(group, intervals) if counts.recaptured.any() else Design(p=0.0))
        if visits := labels_of(periods).visits:
            p = _per_visit(group, labels_of(periods).is_visit) if base is None else np.mean(base.p)
            rates = replace(rates, occasions=len(visits), visits=visits, p=p.round(4).tolist())
        losses = _loss_rate(group, states.live if states else np.ones(1, dtype=bool))
        designs.append(replace(rates, occasions=group.n_occasions, cohorts=cohorts, losses=losses))
    if not designs:
        raise InputError("no animal was released", "Give a study with releases.", file=histories.origin.name)
    return designs


def _per_visit(group: Records, is_visit: Bools) -> Floats:
    """In each period, from the visits after an animal's first capture in it; drawn a little to the mean."""
    assert group.visits is not None
    is_later = (group.visits.cumsum(axis=2) > group.visits) & is_visit & ~group.lost[:, None, None]
    caught, tried = (group.counts @ each.sum(axis=2) for each in (is_later & group.visits, is_later))
    mean = (caught.sum() + 0.5) / (tried.sum() + 1)
    return np.asarray((caught + 4 * mean) / (tried + 4) * group.seen.any(axis=0))


def _loss_rate(group: Records, live: Bools) -> float:
    """Among the recaptures of live animals."""
    ends_alive = live[group.codes[np.arange(len(group)), group.last] - 1]
    is_recaptured = group.captures > 1
    lost = group.counts @ (group.lost & is_recaptured & ends_alive)
    recaptures = group.counts @ (group.captures - 1 - (is_recaptured & ~ends_alive))
    return int(lost) / max(int(recaptures), 1)


def _fitted(group: Records, intervals: Floats) -> Design:
    """Each logit p is drawn a little towards the others, since a p of 1 would swamp any fault added to it."""
    from ucarepy.models.segments.likelihood import OpenLikelihood  # Imports scipy.sparse.

    model = CJSModel(free_rates(), free_rates(1, len(intervals)), intervals=intervals)
    likelihood = OpenLikelihood(released_cohorts(group), model)
    sampled = occasion_counts(group).recaptured[0, 1:] > 0
    precision = np.zeros((model.size, model.size))
    precision[1:, 1:] = np.diag(sampled) - np.outer(sampled, sampled) / max(sampled.sum(), 1)
    per_unit, *p = expit(
        climb(likelihood, [model.first_guess()], Prior(precision, np.zeros(model.size))).point
    )
    phi = (per_unit**intervals).round(4).tolist()
    return Design(
        occasions=group.n_occasions,
        phi=phi[0] if len(set(phi)) == 1 else phi,
        p=(np.round(p, 4) * sampled).tolist(),
    )
